"""Far tails: how large the rare values of a column get, whatever law the rest of it follows.

`_generalized_pareto` holds the estimator, whose mathematics is in ``_fitting.tails``.
"""

from skstable.extremes._generalized_pareto import GeneralizedPareto

__all__ = ["GeneralizedPareto"]
