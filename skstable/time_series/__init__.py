"""Volatility models with stable and tempered stable innovations."""

from skstable.time_series._backtest import BacktestResult, backtest
from skstable.time_series._garch import StableGARCH
from skstable.time_series._two_scale import TwoScaleVolatility

__all__ = ["BacktestResult", "StableGARCH", "TwoScaleVolatility", "backtest"]
