"""Fit a volatility model to each column.

- `_search` maximises the likelihood of one series.
- `_fits` standardises and fits each column, and computes the covariance of the estimates.
- `_series` runs one fitted series through new rows.
"""

from skstable.time_series._estimation._fits import (
    FEW_ROWS,
    VolatilityFits,
    VolatilitySettings,
    fit_each_column,
    uncertainty_of,
)
from skstable.time_series._estimation._series import FittedSeries, StatePath

__all__ = [
    "FEW_ROWS",
    "FittedSeries",
    "StatePath",
    "VolatilityFits",
    "VolatilitySettings",
    "fit_each_column",
    "uncertainty_of",
]
