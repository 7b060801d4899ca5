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

# Decreasing labels with no gaps count as row numbers below this. Counts of days are larger.
_MAX_ROW_NUMBER = 10_000
# Labels that all lie in this range may be years, and so do not count as row numbers.
_YEARS = 1600, 2200

# The next texts are causes for `Diagnostics`.
_STACKED = (
    "the dates repeat, as if several series were stacked, and the rows are taken as one series "
    "(give each a column with unstack or pivot, or name them with by= in RollingTailFeatures)"
)
_UNSORTED = (
    "the dates are not in order, and the rows are taken as they stand, so some may see the future "
    "(sort them by date, as with sort_index(); if they are several series, unstack them)"
)
_UNCONFIRMED = (
    "the order of the rows cannot be confirmed, since their labels {}, and they are taken to run "
    "oldest first (convert the labels to dates, as with pandas.to_datetime; if the order is "
    "right, drop them with reset_index(drop=True))"
)
_ZONE_CHANGED = (
    "the new dates {} a time zone and the fitted ones {}, so their times may be compared wrongly "
    "by some hours (give both a zone, or neither)"
)
_INTEGER_DATES = (
    "its values look like dates written as integers, such as 20081031, and were fitted as "
    "measurements ({})"
)
_CONVERT_DATES = "convert the column with pandas.to_datetime(column, format='%Y%m%d')"
_NEWEST_FIRST = (
    f"they show that the rows run newest first, so {_CONVERT_DATES}; without it the rows would be "
    "taken backwards"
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


def _look_like_integer_dates(values: Array) -> Array:
    """Return whether each column consists of numbers of the form yyyymmdd, judging by a sample."""
    found = (values[-1] > 1e4 * _YEARS[0]) & (values[-1] < 1e4 * _YEARS[1])
    if found.any():
        sampled = values[:: len(values) // _MAX_PAIRS + 1, found]
        (year, month), day = np.divmod(sampled // 100, 100), sampled % 100
        is_date = (np.abs(month - 6.5) < 6) & np.isin(day, np.arange(1, 32))
        is_date &= (year >= _YEARS[0]) & (year < _YEARS[1])
        found[found] = (is_date | np.isnan(sampled)).all(axis=0)
    return found


def column_causes(
    values: Array, are_levels: Array | None = None, *, in_time: bool = False
) -> dict[str, Array]:
    """Return the warnings for the columns that hold dates or levels, and not independent values.

    `are_levels` replaces the result of `look_like_levels`, for a caller with a test of its own.
    `in_time` says that the caller takes the rows to run oldest first, and can read dates.
    """
    are_dates = _look_like_integer_dates(values)
    are_levels = look_like_levels(values) if are_levels is None else are_levels
    if in_time:
        is_falling = values[0] > values[-1]
        causes = {
            _INTEGER_DATES.format(_NEWEST_FIRST): are_dates & is_falling,
            _INTEGER_DATES.format(_CONVERT_DATES): are_dates & ~is_falling,
        }
    else:
        causes = {_INTEGER_DATES.format("drop the column"): are_dates}
    return causes | {LOOKS_LIKE_LEVELS: are_levels & ~are_dates}


def zone_causes(was_zoned: bool | None, is_zoned: bool | None) -> dict[str, bool]:
    """Return a warning if only one of the fitted and the new dates is known to have a time zone."""
    verbs = ("have", "did not") if is_zoned else ("lack", "had one")
    return {_ZONE_CHANGED.format(*verbs): {was_zoned, is_zoned} == {True, False}}


def _are_row_numbers(labels: Array) -> bool:
    """Return whether numeric labels are only the positions that the rows had in some table."""
    low, high = labels.min(), labels.max()
    if not low >= 0 or (_YEARS[0] <= low and high <= _YEARS[1]):
        return False
    return bool(high < 2 * labels.size or (high - low < labels.size and high < _MAX_ROW_NUMBER))


def label_causes(index: Any, rows: Array | slice = slice(None), edges: Any = ()) -> dict[str, bool]:
    """Return a warning unless the labels of an undated `index` are consistent with oldest first.

    Numbers that increase confirm that order, and row numbers say nothing. Any other labels may be
    times that run backwards. For a panel, `rows` puts each series together, and `edges` holds the
    positions at which the series start and end.
    """
    for level in range(getattr(index, "nlevels", 0)):
        labels = index.get_level_values(level)
        is_numeric = labels.inferred_type in ("integer", "floating", "mixed-integer-float")
        keys = np.asarray(
            labels.to_numpy(float, na_value=np.nan) if is_numeric else labels.factorize()[0]
        )
        steps = np.delete(np.diff(keys[rows]), np.asarray(edges[1:-1], dtype=int) - 1)
        if not is_numeric and steps.any():
            return {
                _UNCONFIRMED.format(
                    f"are not dates that we can read, such as {labels[0]!r:.40}"
                ): True
            }
        if not (steps >= 0).all() and not (
            labels.inferred_type == "integer" and _are_row_numbers(keys)
        ):
            return {_UNCONFIRMED.format("are numbers that do not increase, and may be times"): True}
    return {}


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
    is_zoned : bool or None
        As in `Dates`.
    """

    rows: slice
    times: Array | None
    is_zoned: bool | None = None

    @classmethod
    def of(cls, index: Any, owner: str, dates: Dates | None = None) -> "TimeOrder":
        """Find the order of one series, and warn unless its `index` or its `dates` confirm it.

        `owner` is the name that opens the warning. Rows without dates are taken to run oldest
        first.
        """
        if (dates := dates or dates_of(index)) is None:
            Diagnostics(label_causes(index)).issue(owner)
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
        return cls(rows, times[rows] if directions and not dates.caveat else None, dates.is_zoned)
