"""Checks of the rows that a volatility model is given.

- `_stale` finds runs of nearly equal values.
- `_units` notices a change of units.
"""

from skstable.time_series._data_checks._stale import (
    STALE,
    STALE_RUN,
    is_used,
    last_run,
    runs_of,
    stale_tolerance,
)
from skstable.time_series._data_checks._units import (
    TOO_LARGE,
    fitted_unit_causes,
    latest_rows,
    unit_causes,
)

__all__ = [
    "STALE",
    "STALE_RUN",
    "TOO_LARGE",
    "fitted_unit_causes",
    "is_used",
    "last_run",
    "latest_rows",
    "runs_of",
    "stale_tolerance",
    "unit_causes",
]
