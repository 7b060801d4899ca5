"""TODO."""

from skstable.estimators._power_law._pareto_tail import ParetoTail, index_variance
from skstable.estimators._power_law._threshold import power_law_count

__all__ = ["ParetoTail", "index_variance", "power_law_count"]
