"""What a method is given, a block of sorted and standardised series, and what it gives back."""

from dataclasses import dataclass, field, replace

import numpy as np

from skstable._numerics import sorted_quantiles, tie_runs
from skstable._utils import Array


@dataclass(frozen=True)
class Sample:
    """Series of one length, one to a row, as ``(x - centre) / unit`` in increasing order.

    `centre` is the median and `unit` half the interquartile range. Nothing is missing.
    """

    values: Array
    centre: Array
    unit: Array
    weights: Array | None = None
    seed: int = 0

    @property
    def n(self) -> int:
        return self.values.shape[1]

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> "Sample":
        weights = None if self.weights is None else self.weights[rows]
        return replace(
            self,
            values=self.values[rows],
            centre=self.centre[rows],
            unit=self.unit[rows],
            weights=weights,
        )

    def quantiles(self, probabilities: Array) -> Array:
        return sorted_quantiles(self.values, probabilities, self.weights)

    def trimmed_mean(self) -> Array:
        """The mean of the middle half."""
        return self.values[:, self.n // 4 : self.n - self.n // 4].sum(axis=1) / (
            self.n - self.n // 4 * 2
        )

    def largest_tie(self) -> tuple[Array, Array]:
        """The share of each series held by its commonest value, and whether that value repeats."""
        starts = tie_runs(self.values)
        if self.weights is None and starts.size == self.values.size:
            return np.full(len(self), 1 / self.n), np.zeros(len(self), dtype=bool)
        rows = starts.searchsorted(np.arange(len(self)) * self.n)
        if self.weights is None:
            largest = np.maximum.reduceat(np.diff(starts, append=self.values.size), rows)
            return largest / self.n, largest > 1
        largest = np.maximum.reduceat(np.add.reduceat(self.weights.ravel(), starts), rows)
        return largest / self.weights.sum(axis=1), largest > np.minimum(self.weights.max(axis=1), 1)


@dataclass
class Estimate:
    """A method's results for a block, in the standardised units of its `Sample`."""

    # Alpha, beta, scale and S0 location of each series.
    parameters: Array
    # The method's own results, and what its error bars need.
    statistics: dict[str, Array] = field(default_factory=dict)
    # For each cause, the series that are to be warned about, and those that have no fit.
    warnings: dict[str, Array] = field(default_factory=dict)
    failures: dict[str, Array] = field(default_factory=dict)
