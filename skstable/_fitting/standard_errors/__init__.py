"""Standard errors of stable fits, from asymptotic covariances.

- `_standard_laws`: the Fisher information, quantiles and scores of laws of scale 1 and location 0.
- `_near_bounds`: turns a method's asymptotic covariance into standard errors in the data's units,
  also for estimates on or near a bound.
- `_weak_spots`: describes the regions in which confidence intervals have too low a coverage.
"""

from skstable._fitting.standard_errors._near_bounds import WIDEST_MARGIN, error_bars, moved_inside
from skstable._fitting.standard_errors._standard_laws import StandardLaws
from skstable._fitting.standard_errors._weak_spots import (
    LIKELIHOOD_WEAK_SPOTS,
    WeakSpot,
    low_coverage_caveat,
)

__all__ = [
    "LIKELIHOOD_WEAK_SPOTS",
    "WIDEST_MARGIN",
    "StandardLaws",
    "WeakSpot",
    "error_bars",
    "low_coverage_caveat",
    "moved_inside",
]
