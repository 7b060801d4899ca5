"""TODO."""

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
