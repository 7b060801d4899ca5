"""Accumulate batches of values into a histogram for each column."""

from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import MISWEIGHTED, Histogram, misstates_size
from skstable._utils import Array
from skstable._utils.tables import as_table, column_causes, read_per_row
from skstable.estimators._binned._fit import BinnedColumn

# Small batches are buffered until they have this many rows in all, because each update of a
# histogram has a fixed cost equal to that of some thousand rows.
_MIN_ROWS_TO_COUNT = 32_768
# A wide table is counted as soon as its buffer holds this many bytes.
_MAX_WAITING_BYTES = 1 << 24
# The buffer is also counted as soon as it holds this many batches.
_MAX_WAITING_BATCHES = 1024


class Stream(NamedTuple):
    """The histogram of each column, and a buffer of batches that are still to be counted.

    No method changes a stream, so copies of an estimator can share one. Its fields hold only
    built-in containers and arrays, so that an estimator can pickle it as an ordinary tuple.
    """

    # The three arrays of each column's `Histogram`.
    bins: list[tuple[Array, ...]]
    # Batches that are not counted yet, with their weights or None.
    waiting: tuple[tuple[Array, Any], ...] = ()
    # The total number of rows in those batches.
    n_waiting: int = 0
    # The warnings about the order and the weights of the counted rows, with masks of columns.
    causes: dict[str, Array] | None = None

    @classmethod
    def from_histograms(cls, histograms: list[Histogram], causes: Any = None) -> "Stream":
        return cls([tuple(histogram) for histogram in histograms], causes=causes)

    @classmethod
    def empty(cls, n_columns: int) -> "Stream":
        return cls.from_histograms([Histogram.empty()] * n_columns)

    def histograms(self) -> list[Histogram]:
        """Return the histogram of each column, without the batches that are still waiting."""
        return [Histogram(*arrays) for arrays in self.bins]

    def columns(self) -> list[BinnedColumn]:
        """Return the histograms in the form that `fit_binned` takes."""
        return [BinnedColumn(histogram) for histogram in self.histograms()]

    def _count(self, values: Array, weights: Array | None) -> "Stream":
        """Return a stream whose histograms also count `values`, and whose buffer is empty."""
        pairs = zip(self.histograms(), values.T, strict=True)
        earlier = self.causes or {}
        found = column_causes(values) | {
            MISWEIGHTED: np.full(len(self.bins), misstates_size(weights))
        }
        causes = {cause: mask | earlier.get(cause, False) for cause, mask in found.items()}
        return Stream.from_histograms(
            [bins.with_values(column, weights) for bins, column in pairs], causes
        )

    def counted(self) -> "Stream":
        """Return a stream in which all the waiting batches are added to the histograms."""
        if not self.waiting:
            return self
        values, weights = np.concatenate([batch for batch, _ in self.waiting]), None
        if any(given is not None for _, given in self.waiting):
            weights = np.concatenate(
                [np.ones(len(batch)) if given is None else given for batch, given in self.waiting]
            )
        return self._count(values, weights)

    def with_batch(self, values: Array, weights: Array | None) -> "Stream":
        """Return a stream that also holds the rows of `values`, (n_rows, n_columns).

        A batch that is buffered is copied, so the caller may reuse its arrays.
        """
        max_rows = min(
            _MIN_ROWS_TO_COUNT, _MAX_WAITING_BYTES // (values.itemsize * values.shape[1])
        )
        if len(values) >= max_rows:
            return self.counted()._count(values, weights)
        batch = values.copy(), None if weights is None else weights.copy()
        longer = self._replace(
            waiting=(*self.waiting, batch), n_waiting=self.n_waiting + len(values)
        )
        full = longer.n_waiting >= max_rows or len(longer.waiting) >= _MAX_WAITING_BATCHES
        return longer.counted() if full else longer


def is_empty_batch(X: Any, sample_weight: Any) -> bool:
    """Return whether a batch has no rows, or gives all of them a weight of 0."""
    X = as_table(X)
    shape = getattr(X, "shape", ()) or (len(X) if hasattr(X, "__len__") else 1,)
    n_rows = shape[0]
    if n_rows == 0 or sample_weight is None:
        return n_rows == 0
    return not read_per_row("sample_weight", sample_weight, n_rows, None).any()
