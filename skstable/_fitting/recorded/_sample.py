"""What a method is given, a block of sorted and standardised series, and what it gives back."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skstable._fitting.recorded._recording import Recording
from skstable._fitting.recorded._runs import run_totals, take_optional
from skstable._numerics.samples import sorted_quantiles, tie_runs
from skstable._utils import Array


@dataclass(frozen=True)
class Sample:
    """Series of one length, one to a row, as ``(x - centre) / unit`` in increasing order.

    `centre` is the median and `unit` half the interquartile range. Nothing is missing. For a
    method that uses them, `recording` has the entries of each series' `Recording`, in the data's
    units.
    """

    values: Array
    centre: Array
    unit: Array
    weights: Array | None = None
    seed: int = 0
    recording: Array | None = None

    @classmethod
    def of(cls, values: Array, weights: Array | None = None) -> "Sample":
        """One series in any order, which is taken to be standardised."""
        if weights is None:
            return Sample(np.sort(values)[None], np.zeros(1), np.ones(1))
        order = values.argsort()
        return Sample(values[None, order], np.zeros(1), np.ones(1), weights[None, order])

    @property
    def n(self) -> int:
        return self.values.shape[1]

    @property
    def recorded(self) -> Recording:
        """In the units of `values`, as columns."""
        if self.recording is None:
            return Recording()
        columns = Recording(*self.recording.T[..., None])
        return columns.in_units(self.centre[:, None], self.unit[:, None])

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Self:
        parts = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        by_series: dict[str, Any] = {name: part[rows] for name, part in parts.items()}
        return replace(self, **by_series)

    def effective_size(self) -> Array:
        """Kish's number of equally weighted values that would tell as much, for each series."""
        if self.weights is None:
            return np.full(len(self), float(self.n))
        shares = self.shares()
        return 1 / (shares * shares).sum(axis=1)

    def shares(self) -> Array:
        """Each value's part in a mean: one row for all series, or a row for each."""
        if self.weights is None:
            return np.broadcast_to(1 / self.n, self.n)
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def shares_of(self, row: int) -> Array:
        weights = take_optional(self.weights, row)
        return self.shares() if weights is None else weights / weights.sum()

    def quantile_curve(self, row: int) -> tuple[Array, Array]:
        """Probabilities and values, between which one series' quantiles are straight lines."""
        shares = self.shares_of(row)
        return shares.cumsum() - shares / 2, self.values[row]

    def quantiles(self, probabilities: Array) -> Array:
        return sorted_quantiles(self.values, probabilities, self.weights)

    def trimmed_mean(self) -> Array:
        """The mean of the middle half."""
        cut = self.n // 4
        return self.values[:, cut : self.n - cut].sum(axis=1) / (self.n - 2 * cut)

    def largest_tie(self) -> tuple[Array, Array]:
        """The share of each series held by its commonest value, and whether that value repeats."""
        starts = tie_runs(self.values)
        if self.weights is None and starts.size == self.values.size:
            return np.full(len(self), 1 / self.n), np.zeros(len(self), dtype=bool)
        rows = starts.searchsorted(np.arange(len(self)) * self.n)
        largest = np.maximum.reduceat(run_totals(starts, self.values.size, self.weights), rows)
        if self.weights is None:
            return largest / self.n, largest > 1
        return largest / self.weights.sum(axis=1), largest > np.minimum(self.weights.max(axis=1), 1)
