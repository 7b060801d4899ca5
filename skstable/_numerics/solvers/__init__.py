"""General numerical solvers, which do not depend on any particular law.

- `_newton` maximises many small problems at once, within bounds.
- `_matching` is the minimum-distance estimator behind indirect inference and the method of moments.
- `_sandwich` computes sandwich covariances, and inverts batches of small matrices.
- `_panels` evaluates a costly function at many points by checked piecewise interpolation.
- `_inversion` computes quantiles from a law's distribution function and density.
"""

from skstable._numerics.solvers._inversion import Inverter
from skstable._numerics.solvers._matching import (
    BINDINGS,
    WEIGHTINGS,
    MatchedModel,
    j_pvalue,
    match_statistics,
    matching_covariance,
    misfit,
    weighted_distance,
    whiten,
)
from skstable._numerics.solvers._newton import Objective, Solution, maximize, newton_direction
from skstable._numerics.solvers._panels import (
    CACHE_CHUNK_SIZE,
    Axis,
    evaluate_in_panels,
    in_blocks,
    log_axis,
)
from skstable._numerics.solvers._sandwich import gram, in_batches, inverse, sandwich, transposed

__all__ = [
    "BINDINGS",
    "CACHE_CHUNK_SIZE",
    "WEIGHTINGS",
    "Axis",
    "Inverter",
    "MatchedModel",
    "Objective",
    "Solution",
    "evaluate_in_panels",
    "gram",
    "in_batches",
    "in_blocks",
    "inverse",
    "j_pvalue",
    "log_axis",
    "match_statistics",
    "matching_covariance",
    "maximize",
    "misfit",
    "newton_direction",
    "sandwich",
    "transposed",
    "weighted_distance",
    "whiten",
]
