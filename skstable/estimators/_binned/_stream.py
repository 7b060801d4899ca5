"""The values that an estimator has been given in batches, as plain arrays that it can pickle."""

from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import Histogram
from skstable._utils import Array
from skstable.estimators._binned._fit import BinnedColumn

# Small batches wait until they have this many rows: counting has a fixed cost of some thousand
# rows.
_LEAST_ROWS = 32_768
# Or until there are this many of them.
_MOST_WAITING = 1024


class Stream(NamedTuple):
    """No method changes it, so copies of an estimator can share one."""

    # The three arrays of each column's `Histogram`.
    bins: list[tuple[Array, ...]]
    # Batches that are not counted yet, with their weights or None.
    waiting: tuple[tuple[Array, Any], ...] = ()
    n_waiting: int = 0

    @classmethod
    def of(cls, histograms: list[Histogram]) -> "Stream":
        return cls([tuple(histogram) for histogram in histograms])

    @classmethod
    def empty(cls, n_columns: int) -> "Stream":
        return cls.of([Histogram.empty()] * n_columns)

    def histograms(self) -> list[Histogram]:
        """Those of the values counted so far."""
        return [Histogram(*arrays) for arrays in self.bins]

    def columns(self) -> list[BinnedColumn]:
        """Return the histograms in the form that `fit_binned` takes."""
        return [BinnedColumn(histogram) for histogram in self.histograms()]

    def _count(self, values: Array, weights: Array | None) -> "Stream":
        pairs = zip(self.histograms(), values.T, strict=True)
        return Stream.of([histogram.with_values(column, weights) for histogram, column in pairs])

    def counted(self) -> "Stream":
        """With no batch waiting."""
        if not self.waiting:
            return self
        values, weights = np.concatenate([batch for batch, _ in self.waiting]), None
        if any(own is not None for _, own in self.waiting):
            weights = np.concatenate(
                [np.ones(len(batch)) if own is None else own for batch, own in self.waiting]
            )
        return self._count(values, weights)

    def with_batch(self, values: Array, weights: Array | None) -> "Stream":
        """With these rows too. The caller may go on to change them."""
        if len(values) >= _LEAST_ROWS:
            return self.counted()._count(values, weights)
        batch = values.copy(), None if weights is None else weights.copy()
        longer = Stream(self.bins, (*self.waiting, batch), self.n_waiting + len(values))
        full = longer.n_waiting >= _LEAST_ROWS or len(longer.waiting) >= _MOST_WAITING
        return longer.counted() if full else longer
