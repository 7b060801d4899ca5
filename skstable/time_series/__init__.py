"""Volatility models with stable and tempered stable innovations.

Every model has the form ``x[t] = mean[t] + scale[t] z[t]``, where the innovations z are
independent. It consists of a mean, a recursion for the scale, and a family of laws for z.

Public interface:

- `_garch` and `_two_scale` define the two models, and `_backtest` evaluates their forecasts.
- `_fitted` is the base class that fits a model and gives its standard errors. `_base` extends it
  with forecasts, updates and simulation.

Subpackages:

- `_parts`: the mean, the recursions and the prior of a model, and its likelihood.
- `_data_checks`: stale prices, and changes of units.
- `_estimation`: fits each column, and runs a fitted series through new rows.
- `_forecasting`: one-step forecasts, risk measures and simulated paths.
"""

from skstable.time_series._backtest import BacktestResult, backtest
from skstable.time_series._garch import StableGARCH
from skstable.time_series._two_scale import TwoScaleVolatility

__all__ = ["BacktestResult", "StableGARCH", "TwoScaleVolatility", "backtest"]
