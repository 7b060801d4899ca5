"""The rows that a rolling transformer keeps from `fit`, and how they are joined to new rows."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array
from skstable._utils.tables import Panel


def _digest(values: Array) -> bytes:
    """Return a hash of `values`, in which 0.0 equals -0.0 and all NaNs are equal."""
    return hashlib.sha256(np.nan_to_num(values + 0.0, nan=np.inf).tobytes()).digest()


@dataclass
class Past:
    """The last rows of a series seen in `fit`, and a hash by which to recognise its first rows.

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
    """

    n_rows: int
    last_rows: Array
    last_times: Array | None
    n_digested: int
    digest: bytes

    @classmethod
    def of(cls, values: Array, times: Array | None, n_digested: int, n_kept: int) -> "Past":
        """Keep the last `n_kept` rows of a series, and hash its first `n_digested` rows."""
        kept, head = slice(max(len(values) - n_kept, 0), None), values[:n_digested]
        last_times = None if times is None else times[kept].copy()
        return cls(len(values), values[kept].copy(), last_times, len(head), _digest(head))

    def has_same_start(self, values: Array) -> bool:
        """Return whether `values` begins with the same rows as the series seen in `fit`."""
        return _digest(values[: self.n_digested]) == self.digest

    def rows_before(self, values: Array, times: Array | None) -> tuple[Array, int]:
        """Return the kept rows that precede `values`, and the number of fitted rows that do so.

        The number includes rows that were not kept, but is 0 if no kept row precedes `values`.
        Without comparable times, `values` is taken to follow the fitted series, unless it begins
        with the same rows.
        """
        kept_times = self.last_times
        if times is not None and kept_times is not None and times.dtype == kept_times.dtype:
            count = int(kept_times.searchsorted(times[0]))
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
