"""Standard errors of stable fits, from asymptotic covariances.

- `_standard_laws`: the Fisher information, quantiles and scores of laws of scale 1 and location 0.
- `_near_bounds`: turns a method's asymptotic covariance into standard errors in the data's units,
  also for estimates on or near a bound.
- `_low_coverage`: describes the regions in which confidence intervals have too low a coverage.
"""

from skstable._fitting.standard_errors._low_coverage import (
    LIKELIHOOD_LOW_COVERAGE,
    LowCoverageRegion,
    low_coverage_caveat,
)
from skstable._fitting.standard_errors._near_bounds import MAX_MARGIN, error_bars, moved_inside
from skstable._fitting.standard_errors._standard_laws import StandardLaws

__all__ = [
    "LIKELIHOOD_LOW_COVERAGE",
    "MAX_MARGIN",
    "LowCoverageRegion",
    "StandardLaws",
    "error_bars",
    "low_coverage_caveat",
    "moved_inside",
]
