"""What the order of the rows shows: their dates, and prices that were passed for returns."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics
from skstable._utils.tables._dates import Dates, dates_of

# Pairs of neighbouring rows that are looked at, and the fewest that can show anything.
_PAIRS, _LEAST_PAIRS = 96, 40
# Among independent values, at most 40% of the steps are this many times shorter than a long jump.
# In a random walk of 250 steps, 80% are. The line is drawn four standard errors above the first.
_SHORTER, _SHARE_IF_INDEPENDENT = 3, 0.4
# With this share of the steps in one direction, the values were sorted.
_SHARE_IF_SORTED = 0.97
# Events of one series may share a date, but seldom on so many dates in a row.
_STACKED_RUN = 10

STACKED = (
    "the dates repeat, as if several series were stacked, and the rows are taken as one series "
    "(give each a column with unstack or pivot, or name them with by= in RollingTailFeatures)"
)
_UNSORTED = (
    "the dates are not in order, and the rows are taken as they stand, so some may see the future "
    "(sort them by date, as with sort_index(); if they are several series, unstack them)"
)
LEVELS = (
    "neighbouring rows are almost equal, so the data look like levels, such as prices (fit their "
    "differences or returns)"
)


def look_like_levels(values: Array, *, or_sorted: bool = False) -> Array:
    """For each column of `values`, whether it moves far less between rows than over its length.

    Sorted columns do so too, and count only with `or_sorted`.
    """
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
    return (short > _SHARE_IF_INDEPENDENT * usable + 2 * np.sqrt(usable)) & (or_sorted | ~is_sorted)


def looks_stacked(repeats: Array) -> bool:
    """Whether dates in order are those of several series. `repeats` marks equal neighbours."""
    if not repeats.any():
        return False
    is_repeated = np.diff(np.flatnonzero(np.r_[True, ~repeats, True])) > 1
    runs = np.diff(np.flatnonzero(np.r_[True, ~is_repeated, True])) - 1
    return bool(runs.max() >= min(_STACKED_RUN, is_repeated.size))


def _direction(times: Array) -> int:
    """1 if the known times run oldest first, -1 if newest first, and otherwise 0."""
    times = times[~np.isnat(times)]
    return 1 if (times[1:] >= times[:-1]).all() else -int((times[1:] <= times[:-1]).all())


class TimeOrder(NamedTuple):
    """How the rows of a table run in time."""

    # It puts the rows oldest first, and back again.
    rows: slice
    # Their times, oldest first; None unless all are known, and in order.
    times: Array | None

    @classmethod
    def of(cls, index: Any, owner: str) -> "TimeOrder":
        """From the `row_index` of a table, with a warning if its dates leave any doubt."""
        return cls.of_dates(dates_of(index), owner)

    @classmethod
    def of_dates(cls, dates: Dates | None, owner: str) -> "TimeOrder":
        if dates is None:
            return cls(slice(None), None)
        directions = set(map(_direction, dates.readings)) - {0}
        backwards, times = directions == {-1}, dates.readings[0]
        rows = slice(None, None, -1) if backwards else slice(None)
        in_order = times if directions else np.sort(times)
        stacked = looks_stacked(in_order[1:] == in_order[:-1])
        taken = f"the rows are taken to run {'newest' if backwards else 'oldest'} first"
        causes = {
            dates.caveat: bool(dates.caveat),
            STACKED: stacked,
            _UNSORTED: not (stacked or directions),
            taken: bool(dates.caveat and directions),
        }
        Diagnostics(causes).issue(owner)
        return cls(rows, times[rows] if directions and not dates.caveat else None)
