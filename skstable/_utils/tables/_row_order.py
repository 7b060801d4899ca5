"""Check the order of the rows: their direction in time, and prices passed instead of returns."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics
from skstable._utils.tables._dates import Dates, dates_of

# `look_like_levels` samples at most this many pairs of neighbouring rows, however long the table
# is.
_MAX_PAIRS = 96
# Fewer pairs than this cannot distinguish a random walk from independent values.
_MIN_PAIRS = 40
# A step between neighbouring rows is "short" if a jump between distant rows is this many times
# longer. In a random walk of 250 steps, 80% of the steps are short.
_JUMP_TO_STEP_RATIO = 3
# Among independent values, at most this share of the steps is short.
_MAX_SHARE_IF_INDEPENDENT = 0.4
# If at least this share of the steps goes in one direction, the values are taken to be sorted.
_MIN_SHARE_IF_SORTED = 0.97
# The events of a single series may share a date, but seldom on this many consecutive dates.
_MIN_STACKED_RUN = 10

# The next three texts are causes for `Diagnostics`.
_STACKED = (
    "the dates repeat, as if several series were stacked, and the rows are taken as one series "
    "(give each a column with unstack or pivot, or name them with by= in RollingTailFeatures)"
)
_UNSORTED = (
    "the dates are not in order, and the rows are taken as they stand, so some may see the future "
    "(sort them by date, as with sort_index(); if they are several series, unstack them)"
)
LOOKS_LIKE_LEVELS = (
    "neighbouring rows are almost equal, so the data look like levels, such as prices (fit their "
    "differences or returns)"
)


def look_like_levels(values: Array, *, or_sorted: bool = False) -> Array:
    """Return, for each column, whether it looks like levels (such as prices) and not like returns.

    Levels change far less in a step between neighbouring rows than in a jump over a third of the
    column. A column is flagged if its number of short steps is four standard errors above the most
    that independent values would give. Sorted values also take short steps, but are flagged only if
    `or_sorted` is true.
    """
    n = len(values)
    if n <= _MIN_PAIRS:
        return np.zeros(values.shape[1], dtype=bool)
    count = min(n - 1, _MAX_PAIRS)
    rows = np.arange(count) * (n - 1) // count
    with np.errstate(all="ignore"):
        current = values[rows]
        step, jump = values[rows + 1] - current, values[rows - n // 3] - current
        n_short = (_JUMP_TO_STEP_RATIO * np.abs(step) < np.abs(jump)).sum(axis=0)
        if n_short.max() < _MIN_PAIRS // 2:
            return np.zeros(values.shape[1], dtype=bool)
        n_usable = np.maximum((~np.isnan(step + jump)).sum(axis=0), _MIN_PAIRS)
    up, down = (step > 0).sum(axis=0), (step < 0).sum(axis=0)
    is_sorted = np.maximum(up, down) >= _MIN_SHARE_IF_SORTED * (up + down)
    # The standard error of a binomial count is at most sqrt(n_usable) / 2.
    threshold = _MAX_SHARE_IF_INDEPENDENT * n_usable + 2 * np.sqrt(n_usable)
    return (n_short > threshold) & (or_sorted | ~is_sorted)


def looks_stacked(repeats: Array) -> bool:
    """Return whether sorted dates repeat so regularly that they seem to belong to several series.

    ``repeats[i]`` says whether dates i and i + 1 are equal. The answer is yes if `_MIN_STACKED_RUN`
    consecutive distinct dates, or all of them, occur more than once.
    """
    if not repeats.any():
        return False
    is_repeated = np.diff(np.flatnonzero(np.r_[True, ~repeats, True])) > 1
    runs = np.diff(np.flatnonzero(np.r_[True, ~is_repeated, True])) - 1
    return bool(runs.max() >= min(_MIN_STACKED_RUN, is_repeated.size))


def _direction(times: Array) -> int:
    """Return 1 if the known times run oldest first, -1 if newest first, and 0 if unsorted."""
    times = times[~np.isnat(times)]
    return 1 if (times[1:] >= times[:-1]).all() else -int((times[1:] <= times[:-1]).all())


class TimeOrder(NamedTuple):
    """The direction in which the rows of a table run in time.

    Attributes
    ----------
    rows : slice
        The slice that puts the rows oldest first. Applying it again restores the original order.
    times : ndarray of shape (n_rows,) or None
        The times, oldest first. It is None unless all of them are known and in order.
    """

    rows: slice
    times: Array | None

    @classmethod
    def of(cls, index: Any, owner: str) -> "TimeOrder":
        """Find the order from the `row_index` of a table, and warn if its dates leave it uncertain.

        `owner` is the name that opens the warning. Rows without dates are taken to run oldest
        first.
        """
        return cls.of_dates(dates_of(index), owner)

    @classmethod
    def of_dates(cls, dates: Dates | None, owner: str) -> "TimeOrder":
        """Find the order from parsed dates, and warn if they leave it uncertain."""
        if dates is None:
            return cls(slice(None), None)
        directions = set(map(_direction, dates.readings)) - {0}
        backwards, times = directions == {-1}, dates.readings[0]
        rows = slice(None, None, -1) if backwards else slice(None)
        in_order = times if directions else np.sort(times)
        stacked = looks_stacked(in_order[1:] == in_order[:-1])
        assumption = f"the rows are taken to run {'newest' if backwards else 'oldest'} first"
        causes = {
            dates.caveat: bool(dates.caveat),
            _STACKED: stacked,
            _UNSORTED: not (stacked or directions),
            assumption: bool(dates.caveat and directions),
        }
        Diagnostics(causes).issue(owner)
        return cls(rows, times[rows] if directions and not dates.caveat else None)
