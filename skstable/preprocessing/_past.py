"""What a rolling transformer remembers of the rows that it was fitted to."""

import hashlib
from dataclasses import dataclass

import numpy as np

from skstable._utils import Array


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
