"""What a rolling transformer remembers of the rows that it was fitted to."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array
from skstable._utils.tables import Panel


def _digest(values: Array) -> bytes:
    return hashlib.sha256(np.nan_to_num(values + 0.0, nan=np.inf).tobytes()).digest()


@dataclass
class Past:
    """The end of a series, oldest row first, and enough to recognise its start."""

    n_rows: int
    last_rows: Array
    last_times: Array | None
    n_digested: int
    digest: bytes

    @classmethod
    def of(cls, values: Array, times: Array | None, n_digested: int, n_kept: int) -> "Past":
        kept, start = slice(max(len(values) - n_kept, 0), None), values[:n_digested]
        last_times = None if times is None else times[kept].copy()
        return cls(len(values), values[kept].copy(), last_times, len(start), _digest(start))

    def starts(self, values: Array) -> bool:
        """Whether `values` start as the series did."""
        return _digest(values[: self.n_digested]) == self.digest

    def before(self, values: Array, times: Array | None) -> tuple[Array, int]:
        """The rows kept that come before `values`, and the number of all such rows."""
        mine = self.last_times
        if times is not None and mine is not None and times.dtype == mine.dtype:
            count = int(mine.searchsorted(times[0]))
        else:
            count = 0 if self.starts(values) else len(self.last_rows)
        n_before = self.n_rows - len(self.last_rows) + count
        return self.last_rows[:count], n_before if count else 0


class Stack(NamedTuple):
    """Series one below the other, each oldest first and after what is remembered of it."""

    values: Array
    times: Array | None
    # Series i has the rows from ``edges[i]`` to before ``edges[i + 1]``.
    edges: Array
    # For each series, the rows at its top that are remembered, and those before them that are not.
    n_earlier: Array
    n_dropped: Array

    @classmethod
    def of(cls, values: Array, panel: Panel, pasts: dict[Any, dict[str, Any]]) -> "Stack":
        """`values` are in the panel's order. `pasts` has the fields of a `Past` for some names."""
        n_earlier, n_dropped = np.zeros((2, len(panel.names)), dtype=int)
        if not pasts:
            return cls(values, panel.times, panel.edges, n_earlier, n_dropped)
        parts, clocks = [], []
        for i, (top, end) in enumerate(pairwise(panel.edges.tolist())):
            times = None if panel.times is None else panel.times[top:end]
            if panel.names[i] in pasts:
                past = Past(**pasts[panel.names[i]])
                earlier, n_before = past.before(values[top:end], times)
                n_earlier[i], n_dropped[i] = len(earlier), n_before - len(earlier)
                parts.append(earlier)
                clocks.append(None if past.last_times is None else past.last_times[: len(earlier)])
            parts.append(values[top:end])
            clocks.append(times)
        known = [clock for clock in clocks if clock is not None]
        is_dated = len(known) == len(clocks) and len({clock.dtype for clock in known}) == 1
        edges = panel.edges + np.append(0, n_earlier.cumsum())
        joined = np.concatenate(known) if is_dated else None
        return cls(np.concatenate(parts), joined, edges, n_earlier, n_dropped)

    @property
    def new_rows(self) -> Array | slice:
        """Those that are not remembered ones."""
        if self.n_earlier.size == 1 or not self.n_earlier.any():
            return slice(self.n_earlier[0], None)
        shifts = np.repeat(self.n_earlier.cumsum(), np.diff(self.edges) - self.n_earlier)
        return np.arange(shifts.size) + shifts
