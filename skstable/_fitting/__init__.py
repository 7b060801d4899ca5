"""The engine that fits laws to batches of series.

An estimator subclasses `Method` and implements its hooks. `BatchFitter` cuts the data into blocks
of series, sorts and standardises each block into a `Sample`, passes that to the estimator, and
collects the results in the data's units as `Fits`.

Subpackages:

- `recorded`: the `Sample`, and data that are rounded, censored or counted in bins.
- `batches`: `Method` and `BatchFitter`, which apply an estimator to many series or windows.
- `search`: Newton's method from several starting points, for any objective.
- `stable_search`: the objectives, starting points and restarts for the four stable parameters.
- `families`: the error laws of regression and volatility models.
- `tails`: generalised Pareto tails.
- `standard_errors`: asymptotic covariances, and the regions in which they are unreliable.
- `models`: the interface through which scorers, searches, tests and plots use any model.

Modules:

- `_fits`: the results of fitting many series.
- `_pareto_tail`: the power-law tail that `Hill` fits, and that `power_law_test` simulates.
- `_scale_curves`: the M-estimates of scale that `PITEstimator` and its plot share.
- `_build_tables`: the script that rebuilds the shipped tables.
"""

from skstable._fitting._fits import (
    LOC_PARAMETER,
    SCALE_PARAMETER,
    STABLE_PARAMETERS,
    SYMMETRIC_FAMILIES,
    Fits,
    clipped,
    standardised,
)
from skstable._fitting._pareto_tail import ParetoTail
from skstable._fitting._scale_curves import (
    CAUCHY,
    NORMAL,
    centred_cdfs,
    paper_unit,
    solve_scale_curves,
)

__all__ = [
    "CAUCHY",
    "LOC_PARAMETER",
    "NORMAL",
    "SCALE_PARAMETER",
    "STABLE_PARAMETERS",
    "SYMMETRIC_FAMILIES",
    "Fits",
    "ParetoTail",
    "centred_cdfs",
    "clipped",
    "paper_unit",
    "solve_scale_curves",
    "standardised",
]
