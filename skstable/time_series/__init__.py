"""Volatility models with stable and tempered stable innovations.

Every model has the form ``x[t] = mean[t] + scale[t] z[t]``, where the innovations z are
independent. It consists of a mean, a recursion for the scale, and a family of laws for z.

Public interface:

- `_garch` and `_two_scale` define the two models, and `_backtest` evaluates their forecasts.
- `_fitted` is the base class that fits a model and gives its standard errors. `_base` extends it
  with forecasts, updates and simulation.

Parts of a model:

- `_mean` is the autoregressive mean.
- `_recursion` is the interface of a recursion, which `_garch_recursion` and `_two_scale_recursion`
  implement.
- `_prior` is the optional prior on the parameters.

Fitting:

- `_likelihood` computes the log-likelihood and its derivatives, and `_search` maximises it.
- `_fits` standardises and fits each column, and computes the covariance of the estimates.

Forecasting:

- `_series` runs one fitted series through new rows, and `_forecasts` does so for all columns.
- `_risk` computes the value at risk and the expected shortfall, and `_simulation` draws paths.
- `_stale` finds runs of nearly equal values, and `_units` notices a change of units.
"""

from skstable.time_series._backtest import BacktestResult, backtest
from skstable.time_series._garch import StableGARCH
from skstable.time_series._two_scale import TwoScaleVolatility

__all__ = ["BacktestResult", "StableGARCH", "TwoScaleVolatility", "backtest"]
