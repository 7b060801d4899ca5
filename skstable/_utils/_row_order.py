"""What the order of the rows shows: their dates, and prices that were passed for returns."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils._typing import Array
from skstable._utils._warnings import warn

# Pairs of neighbouring rows that are looked at, and the fewest that can show anything.
_PAIRS, _LEAST_PAIRS = 96, 40
# Among independent values, at most 40% of the steps are this many times shorter than a long jump.
# In a random walk of 250 steps, 80% are. The line is drawn four standard errors above the first.
_SHORTER, _SHARE_IF_INDEPENDENT = 3, 0.4
# With this share of the steps in one direction, the values were sorted.
_SHARE_IF_SORTED = 0.97

LEVELS = (
    "neighbouring rows are almost equal, so the data look like levels, such as prices (fit their "
    "differences or returns)"
)


def look_like_levels(values: Array) -> Array:
    """For each column of `values`, whether it moves far less between rows than over its length."""
    n = len(values)
    if n <= _LEAST_PAIRS:
        return np.zeros(values.shape[1], dtype=bool)
    count = min(n - 1, _PAIRS)
    rows = np.arange(count) * (n - 1) // count
    with np.errstate(all="ignore"):
        here = values[rows]
        step, jump = values[rows + 1] - here, values[rows - n // 3] - here
        short = (_SHORTER * np.abs(step) < np.abs(jump)).sum(axis=0)
        if short.max() < _LEAST_PAIRS // 2:
            return np.zeros(values.shape[1], dtype=bool)
        usable = np.maximum((~np.isnan(step + jump)).sum(axis=0), _LEAST_PAIRS)
    up, down = (step > 0).sum(axis=0), (step < 0).sum(axis=0)
    is_sorted = np.maximum(up, down) >= _SHARE_IF_SORTED * (up + down)
    return (short > _SHARE_IF_INDEPENDENT * usable + 2 * np.sqrt(usable)) & ~is_sorted


def _times(index: Any) -> Array | None:
    """The dates or durations in a pandas index, in microseconds; None if it holds none."""
    kind = getattr(index, "inferred_type", None)
    if kind == "period":
        index, kind = index.to_timestamp(), "datetime64"
    if kind in ("datetime64", "datetime", "date"):
        if getattr(index, "tz", None) is not None:
            index = index.tz_convert(None)  # to UTC
        return np.asarray(index.values, dtype="datetime64[us]")
    return np.asarray(index.values, dtype="timedelta64[us]") if kind == "timedelta64" else None


class TimeOrder(NamedTuple):
    """How the rows of a table run in time."""

    # It puts the rows oldest first, and back again.
    rows: slice
    # Their times, oldest first; None unless they have some, and in order.
    times: Array | None

    @classmethod
    def of(cls, index: Any, owner: str) -> "TimeOrder":
        times = _times(index)
        if times is None or (times[1:] >= times[:-1]).all():
            return cls(slice(None), times)
        if (times[1:] <= times[:-1]).all():
            return cls(slice(None, None, -1), times[::-1])
        warn(
            f"{owner}: the dates in the index are not in order, and the rows are taken as they "
            "stand, so some may see the future. Call sort_index() first."
        )
        return cls(slice(None), None)
