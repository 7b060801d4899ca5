"""The Pareto tail that `Hill` fits.

- `_pareto_tail`: confidence intervals for the tail index, and extreme probabilities and quantiles.
- `_threshold`: the choice of the threshold by the Kolmogorov-Smirnov distance.
"""

from skstable.estimators._power_law._pareto_tail import ParetoTail, index_variance
from skstable.estimators._power_law._threshold import power_law_count

__all__ = ["ParetoTail", "index_variance", "power_law_count"]
