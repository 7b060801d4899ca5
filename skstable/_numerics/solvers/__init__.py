"""Solvers that know no law.

`_newton` maximises many small problems inside bounds, `_matching` matches moments, and `_sandwich`
gives their covariances. `_panels` interpolates a costly function, and `_inversion` inverts one.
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
from skstable._numerics.solvers._panels import BLOCK, Axis, evaluate_in_panels, in_blocks, log_axis
from skstable._numerics.solvers._sandwich import gram, in_batches, inverse, sandwich, transposed

__all__ = [
    "BINDINGS",
    "BLOCK",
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
