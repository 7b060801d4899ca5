"""The rows that a rolling transformer keeps from `fit`, and how they are joined to new rows."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from skstable._utils import Array
from skstable._utils.tables import Panel
from skstable.preprocessing._window_rule import WindowRule

# The table seen in `fit` is recognised by a hash of its first `window` rows. If the window is a
# span of time, this many rows are hashed instead.
_N_ROWS_HASHED = 250


def _digest(values: Array) -> bytes:
    """Return a hash of `values`, in which 0.0 equals -0.0 and all NaNs are equal."""
    return hashlib.sha256(np.nan_to_num(values + 0.0, nan=np.inf).tobytes()).digest()


@dataclass
class Past:
    """The last rows of a series seen so far, and a hash by which to recognise its first rows.

    The transformer stores these fields as a dict, so their names are part of the pickle format.

    Attributes
    ----------
    n_rows : int
        The length of the whole series.
    last_rows : ndarray of shape (n_kept, n_columns)
        The rows that are kept, oldest first.
    last_times : ndarray of shape (n_kept,) or None
        The times of those rows, if they are known.
    n_digested : int
        The number of rows at the start of the series that were hashed.
    digest : bytes
        The hash of those rows.
    is_extended : bool
        Whether `partial_fit` has added rows.
    """

    n_rows: int
    last_rows: Array
    last_times: Array | None
    n_digested: int
    digest: bytes
    is_extended: bool = False

    @classmethod
    def of(cls, values: Array, times: Array | None, rule: WindowRule, keeps_rows: bool) -> "Past":
        """Hash the first rows of a series, and with `keeps_rows` keep those that `rule` needs."""
        n_kept = rule.n_kept(times) if keeps_rows else 0
        kept = slice(max(len(values) - n_kept, 0), None)
        head = values[: rule.n_rows if rule.span is None else _N_ROWS_HASHED]
        last_times = None if times is None else times[kept].copy()
        return cls(len(values), values[kept].copy(), last_times, len(head), _digest(head))

    def extended(self, values: Array, times: Array | None, rule: WindowRule) -> "Past":
        """Return the past after further rows. Its times are lost unless both parts have them."""
        kept_times = self._times_like(times)
        if kept_times is None and rule.span is not None:
            raise ValueError("The times in X are not of the kind that was fitted.")
        joined_times = None if kept_times is None else np.append(kept_times, cast(Array, times))
        past = Past.of(np.concatenate([self.last_rows, values]), joined_times, rule, True)
        if self.n_rows > len(self.last_rows):  # The first rows are no longer there to be hashed.
            past.n_digested, past.digest = self.n_digested, self.digest
        past.n_rows, past.is_extended = self.n_rows + len(values), True
        return past

    def _times_like(self, times: Array | None) -> Array | None:
        """Return the kept times if they can be compared with `times`, and otherwise None."""
        kept = self.last_times
        return (
            kept if times is not None and kept is not None and times.dtype == kept.dtype else None
        )

    def _repeats_last_time(self, values: Array, kept_times: Array) -> bool:
        """Return whether `values` begin with the kept rows that have the last time."""
        last = self.last_rows[kept_times.searchsorted(kept_times[-1]) :]
        return np.array_equal(values[: len(last)], last, equal_nan=True)

    def n_seen(self, values: Array, times: Array | None) -> int:
        """Return how many of the first rows of `values` do not come after the kept rows.

        Events may share a time. So a row with the last kept time is new, unless it follows earlier
        rows, or repeats the last row of a series whose times are distinct.
        """
        if (kept := self._times_like(times)) is None or times is None:
            return 0
        n_earlier, n_last = int(times.searchsorted(kept[-1])), int(np.sum(kept == kept[-1]))
        if n_earlier:
            return min(n_earlier + n_last, int(times.searchsorted(kept[-1], side="right")))
        is_distinct = (kept[1:] > kept[:-1]).all()
        return int(is_distinct and times[0] == kept[-1] and self._repeats_last_time(values, kept))

    def has_same_start(self, values: Array) -> bool:
        """Return whether `values` begins with the same rows as the series seen in `fit`."""
        return _digest(values[: self.n_digested]) == self.digest

    def rows_before(self, values: Array, times: Array | None) -> tuple[Array, int]:
        """Return the kept rows that precede `values`, and the number of fitted rows that do so.

        The number includes rows that were not kept, but is 0 if no kept row precedes `values`.
        Without comparable times, `values` is taken to follow the fitted series, unless it begins
        with the same rows. In a stream of events, new values at the last kept time follow it too.
        """
        if (kept := self._times_like(times)) is not None and times is not None:
            count = int(kept.searchsorted(times[0]))
            is_stream = self.is_extended or (kept[1:] == kept[:-1]).any()
            if is_stream and times[0] == kept[-1] and not self._repeats_last_time(values, kept):
                count = kept.size
        else:
            count = 0 if self.has_same_start(values) else len(self.last_rows)
        n_before = self.n_rows - len(self.last_rows) + count
        return self.last_rows[:count], n_before if count else 0


class SeriesStack(NamedTuple):
    """Several series in one array, each oldest first and preceded by its rows kept from `fit`.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_columns)
        The rows of all the series.
    times : ndarray of shape (n_rows,) or None
        The times of the rows, if all are known and of one type.
    edges : ndarray of shape (n_series + 1,)
        Series i occupies the rows ``edges[i]:edges[i + 1]``.
    n_history : ndarray of shape (n_series,)
        The number of rows at the start of each series that were kept from `fit`.
    n_dropped : ndarray of shape (n_series,)
        The number of still earlier rows of each series, which `fit` saw but did not keep.
    """

    values: Array
    times: Array | None
    edges: Array
    n_history: Array
    n_dropped: Array

    @classmethod
    def of(cls, values: Array, panel: Panel, pasts: dict[Any, dict[str, Any]]) -> "SeriesStack":
        """Put the rows kept from `fit` in front of the new rows of each series.

        `values` holds the new rows, in the order of `panel`. `pasts` maps the name of a series to
        the fields of its `Past`, and need not include every series.
        """
        n_history, n_dropped = np.zeros((2, len(panel.names)), dtype=int)
        if not pasts:
            return cls(values, panel.times, panel.edges, n_history, n_dropped)
        parts, time_parts = [], []
        for i, (start, end) in enumerate(pairwise(panel.edges.tolist())):
            times = None if panel.times is None else panel.times[start:end]
            if panel.names[i] in pasts:
                past = Past(**pasts[panel.names[i]])
                history, n_before = past.rows_before(values[start:end], times)
                n_history[i], n_dropped[i] = len(history), n_before - len(history)
                parts.append(history)
                time_parts.append(
                    None if past.last_times is None else past.last_times[: len(history)]
                )
            parts.append(values[start:end])
            time_parts.append(times)
        known = [part for part in time_parts if part is not None]
        is_dated = len(known) == len(time_parts) and len({part.dtype for part in known}) == 1
        edges = panel.edges + np.append(0, n_history.cumsum())
        joined = np.concatenate(known) if is_dated else None
        return cls(np.concatenate(parts), joined, edges, n_history, n_dropped)

    @property
    def new_rows(self) -> Array | slice:
        """The indexer of the rows that are new, and were not kept from `fit`."""
        if self.n_history.size == 1 or not self.n_history.any():
            return slice(self.n_history[0], None)
        shifts = np.repeat(self.n_history.cumsum(), np.diff(self.edges) - self.n_history)
        return np.arange(shifts.size) + shifts
