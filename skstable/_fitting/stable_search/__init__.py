"""The search for the four stable parameters, for a block of series at once.

Maximum likelihood, spacings and indirect inference all use it, each with its own objective. The
search moves a *point* (alpha, beta, log scale, location), whose location is S0 or S1 series by
series. *Zeta* is the S1 location, at which the density has a narrow spike when alpha is small.

- `_search`: `StableSearch`, the entry point, which sets the bounds and the start, runs the search
  and reports the result.
- `_start`: starting points. `_quantile_table` provides McCulloch's estimates for them.
- `_objectives`: means of log densities or of interval probabilities, with their derivatives.
- `_likelihoods`: the likelihood of exact, rounded, censored and binned samples.
- `_local_search`: Newton's method from one start, keeping the best point of each series.
- `_restarts`: further local searches, each for one way in which the first can miss the maximum.
- `_peaks`: the scan of the many local maxima in the location when alpha is small.
- `_known_location`: the search along the narrow ridge that a known location can create.
- `_tie_guard`: bounds that keep the search away from where ties make the objective unbounded.
"""

from skstable._fitting.stable_search._objectives import Gain, IntervalObjective, log_gain
from skstable._fitting.stable_search._quantile_table import (
    DEFAULT_LEVELS,
    MIN_LEVEL,
    START_LEVELS,
    build_quantile_table,
    five_levels,
    invert_given_alpha,
    invert_quantiles,
    mcculloch_statistics,
    quantile_start,
)
from skstable._fitting.stable_search._restarts import SKEWED_BETA
from skstable._fitting.stable_search._search import StableSearch
from skstable._fitting.stable_search._start import starting_point
from skstable._fitting.stable_search._tie_guard import TieGuard, min_safe_alpha

__all__ = [
    "DEFAULT_LEVELS",
    "MIN_LEVEL",
    "SKEWED_BETA",
    "START_LEVELS",
    "Gain",
    "IntervalObjective",
    "StableSearch",
    "TieGuard",
    "build_quantile_table",
    "five_levels",
    "invert_given_alpha",
    "invert_quantiles",
    "log_gain",
    "mcculloch_statistics",
    "min_safe_alpha",
    "quantile_start",
    "starting_point",
]
