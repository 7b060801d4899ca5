"""Far tails: how large the rare values of a column get, whatever law the rest of it follows.

- `_generalized_pareto` holds the estimator, whose mathematics is in ``_fitting.tails``.
- `_reading` turns its input into the `Record` of `_record`, which finds the maxima of blocks and
  prepares weighted, censored and dependent rows for the fit.
- `_fitted` has the methods that evaluate a fit.
"""

from skstable.extremes._generalized_pareto import GeneralizedPareto

__all__ = ["GeneralizedPareto"]
