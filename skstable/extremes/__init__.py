"""Far tails: how large the rare values of a column get, whatever law the rest of it follows.

`_generalized_pareto` holds the estimator. It fits through `_fit`, which takes its thresholds and
excesses from `_thresholds`, and the maximum and the posterior at each from `_likelihood`. `_tails`
turns those posteriors into probabilities and quantiles.
"""

from skstable.extremes._generalized_pareto import GeneralizedPareto

__all__ = ["GeneralizedPareto"]
