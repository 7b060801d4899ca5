"""Regression with stable errors.

`StableRegressor` is in `_regressor`, and its predictions are in `_predictions`. `_reading` checks
the input. `_model` runs a fit through these steps:

1. `_design` and `_target` standardise X and y, and `_basis` replaces nearly collinear or
   redundant columns. `_linear_predictors` lays out the coefficients in one vector.
2. `_problem` gathers all this, and makes a robust initial fit with the tools of `_start`.
3. `_search` maximises the `_likelihood`. `_local_search` holds the bounds and the best point, and
   `_restarts` looks for other maxima.
4. `_record` converts the result to the data's units. It also keeps the statistics for standard
   errors (`_errors`), the ranges within which predictions stay (`_support`) and the empirical
   quantiles of the residuals (`_calibration`).

`_family_rules` holds all that is particular to the stable or the tempered family.
"""

from skstable.linear_model._regressor import StableRegressor

__all__ = ["StableRegressor"]
