"""Notice that a series has changed its units, as from per cent to fractions.

Every window of ten errors is compared with the scale that was expected before it. A model keeps its
last nine rows, so the result does not depend on how new rows are divided into batches.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skstable._utils import Array

# A window has this many rows.
WINDOW = 10
# Its errors are too large if most exceed this multiple of the scale, which no crash has come near.
_MAX_SIZE_RATIO = 20
# They are too small if their standard deviation is below this share of the scale.
_MIN_SPREAD_RATIO = 0.06
# In a fit, the scale before a window comes from this many rows, which is about a quarter of a year.
_REFERENCE_ROWS = 60

TOO_LARGE = (
    "the values are far larger than those fitted, so they look like levels, such as prices, or "
    "like other units (pass returns, in the same units throughout)"
)
_TOO_SMALL = (
    "the values are far smaller than those fitted, so they look like other units, such as "
    "fractions after per cent, or like a price that has almost stopped (pass returns in the same "
    "units throughout, and leave out such a period)"
)


def latest_rows(rows: Array) -> Array:
    """Return the last ``WINDOW - 1`` columns of `rows`, (3, n), padded in front with NaN."""
    return np.hstack([np.full((3, WINDOW), np.nan), rows[:, -WINDOW:]])[:, 1 - WINDOW :]


def fitted_unit_causes(rows: Array) -> dict[str, bool]:
    """Return the `unit_causes` of the fitted rows.

    A fit bends its scales to follow a change of units, so they are replaced by the mean size of the
    errors in the rows before, and the unit by the upper quartile of all their sizes.
    """
    unit = float(np.quantile(np.abs(rows[1]), 0.75))
    sizes = np.append(np.full(_REFERENCE_ROWS, unit), np.abs(rows[1, :-1]))
    means = np.convolve(sizes, np.full(_REFERENCE_ROWS, 1 / _REFERENCE_ROWS), "valid")
    return unit_causes(np.vstack([rows[:2], means]), unit)


def unit_causes(rows: Array, unit: float) -> dict[str, bool]:
    """Return whether some window of a series is too large, and whether one is too small.

    `rows`, of shape (3, n), holds the value, the error and the conditional scale of each row that
    is neither missing nor stale. `unit` is the typical scale of the fitted series.
    """
    if rows.shape[1] < WINDOW:
        return {}
    values, errors = sliding_window_view(rows[:2], WINDOW, axis=1)
    before = rows[2, : len(values)]
    high, low = _MAX_SIZE_RATIO * np.maximum(before, unit), np.minimum(before, unit)
    with np.errstate(all="ignore"):
        n_large = sum(np.abs(errors[:, k]) > high for k in range(WINDOW))
        # Only windows whose ends are close can be too small, and those are few.
        close = np.abs(values[:, -1] - values[:, 0]) < WINDOW * _MIN_SPREAD_RATIO * low
        spread = (values[close] / low[close, None]).std(axis=1)
    return {
        TOO_LARGE: bool(np.any(2 * n_large > WINDOW)),
        _TOO_SMALL: bool((spread < _MIN_SPREAD_RATIO).any()),
    }
