"""Forecast from a fitted volatility model.

- `_forecasts` gives the one-step forecasts of all columns.
- `_risk` computes the value at risk and the expected shortfall.
- `_simulation` draws paths.
"""

from skstable.time_series._forecasting._forecasts import (
    OneStepForecasts,
    check_horizon,
    check_level,
    risk_table,
)
from skstable.time_series._forecasting._risk import Tails, tracking_factors
from skstable.time_series._forecasting._simulation import (
    MAX_SIMULATED_VALUES,
    joint_draws,
    simulate_paths,
)

__all__ = [
    "MAX_SIMULATED_VALUES",
    "OneStepForecasts",
    "Tails",
    "check_horizon",
    "check_level",
    "joint_draws",
    "risk_table",
    "simulate_paths",
    "tracking_factors",
]
