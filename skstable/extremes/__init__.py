"""Far tails: how large the rare values of a column get, whatever law the rest of it follows.

- `_generalized_pareto` holds the estimator, whose mathematics is in ``_fitting.tails``.
- `_reading` turns its input into the `Record` of `_record`, which finds the maxima of blocks and
  prepares weighted, censored and dependent rows for the fit.
- `_fitted` has the methods that evaluate a fit.
- `_tail_regressor` predicts far quantiles from features. `_splits` makes its folds, `_row_models`
  fits the trees of each, and `_standardisation` turns the excesses into one sample for the tail.
"""

from skstable.extremes._generalized_pareto import GeneralizedPareto
from skstable.extremes._tail_regressor import TailRegressor

__all__ = ["GeneralizedPareto", "TailRegressor"]
