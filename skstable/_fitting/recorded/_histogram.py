"""A histogram of bounded size that follows its data, in whatever order they come.

A bin is the smallest value that it holds, the largest, and their count. Bins never overlap, so
every count is exact. A value that falls between bins starts one of its own. When there are too
many, those inside one cell of a grid are joined. The grid is even in ``asinh((x - median) /
spread)``, and is laid anew each time, so a stream that is sorted or drifts gets fine bins wherever
it goes. The extremes and some quantiles keep a bin to themselves, which preserves large ties.
"""

from typing import NamedTuple

import numpy as np

from skstable._fitting.recorded._runs import run_starts, run_totals, take_optional
from skstable._utils import Array, chunk_slices

# Up to this many distinct values are kept as they are.
MAX_BINS = 4096
# Joining goes on until there is room for new bins.
_AFTER_JOINING = 3 * MAX_BINS // 4
# Cells to a unit of asinh. Half as many keep over 99.6% of the information from alpha = 0.5 up,
# but blur the light tail of a law with beta = 1.
_CELLS_PER_UNIT = 64.0
# The quantiles that are kept apart. They also cut up the sharp peak of a small alpha.
_LEVELS = np.arange(129) / 128
# Values sorted in one go, so that the work stays in cache.
_CHUNK = 1 << 16
# Short of the overflow of sinh.
_FARTHEST_ASINH = 700


class Histogram(NamedTuple):
    """The occupied bins of one series, in increasing order: three arrays of shape (n_bins,)."""

    low: Array
    high: Array
    counts: Array

    @classmethod
    def empty(cls) -> "Histogram":
        return cls(*np.empty((3, 0)))

    @classmethod
    def of_sorted(cls, values: Array, weights: Array | None = None) -> "Histogram":
        """A bin for each distinct value."""
        return _runs(values, values, weights, run_starts(values))

    @classmethod
    def on_grid(cls, values: Array, weights: Array | None, cuts: Array) -> "Histogram":
        """Count sorted values in the cells between `cuts`, each of which starts a cell."""
        return _runs(values, values, weights, _starts(values.searchsorted(cuts), values.size))

    @classmethod
    def pooled(cls, parts: list["Histogram"]) -> "Histogram":
        """All the bins of `parts`, by their lower ends. They overlap if the parts do."""
        low, high, counts = map(np.concatenate, zip(*parts, strict=True))
        order = low.argsort(kind="stable")
        return cls(low[order], high[order], counts[order])

    @property
    def size(self) -> int:
        return self.low.size

    @property
    def middle(self) -> Array:
        return self.low + (self.high / 2 - self.low / 2)

    @property
    def is_exact(self) -> bool:
        """Whether each bin holds one distinct value."""
        return bool((self.low == self.high).all())

    def joined(self, cuts: Array) -> "Histogram":
        """Join the bins within each cell between `cuts`. One that spans a cut stays alone."""
        # Bins pooled from one grid may overlap within a cell.
        high = np.maximum.accumulate(self.high)
        places = np.append(self.low.searchsorted(cuts), high.searchsorted(cuts))
        return _runs(self.low, high, self.counts, _starts(places, self.size))

    def coarsened(self) -> "Histogram":
        """On the finest grid that leaves room for new bins."""
        cells_per_unit, middle = _CELLS_PER_UNIT, self.middle
        while True:
            joined = self.joined(grid_cuts(middle, self.counts, cells_per_unit))
            if joined.size <= _AFTER_JOINING:
                return joined
            cells_per_unit /= 2

    def bounded(self) -> "Histogram":
        return self if self.size <= MAX_BINS else self.coarsened()

    def with_sorted(self, values: Array, weights: Array | None) -> "Histogram":
        """A new histogram that also holds these sorted values, whose weights are positive."""
        # The values run: before the first bin, in it, before the second, in it, and so on.
        ends = np.column_stack(
            [values.searchsorted(self.low), values.searchsorted(self.high, side="right")]
        )
        lengths = np.diff(ends.ravel(), prepend=0, append=values.size)
        between = np.repeat(np.arange(lengths.size) % 2 == 0, lengths)
        if weights is None:
            added = lengths[1::2]
        else:
            owners = np.repeat(np.arange(self.size), lengths[1::2])
            added, weights = np.bincount(owners, weights[~between], self.size), weights[between]
        old = self._replace(counts=self.counts + added)
        values = values[between]
        if np.count_nonzero(values[1:] != values[:-1]) < MAX_BINS:
            new = Histogram.of_sorted(values, weights)
        else:
            cuts = np.append(grid_cuts(values, weights), self.low)
            new = Histogram.on_grid(values, weights, cuts)
        return Histogram.pooled([old, new]).bounded()

    def with_values(self, values: Array, weights: Array | None = None) -> "Histogram":
        """A new histogram that also holds these values, but for NaN and those of weight 0."""
        histogram = self
        for part in chunk_slices(values.size, _CHUNK):
            histogram = histogram.with_sorted(*in_order(values[part], take_optional(weights, part)))
        return histogram


def in_order(values: Array, weights: Array | None = None) -> tuple[Array, Array | None]:
    """In increasing order, without the values that are missing or have no weight."""
    if weights is None:
        # A sort takes as long on values that are in order already.
        values = values[::-1] if values.size and values[0] > values[-1] else values
        if not (values[1:] >= values[:-1]).all():
            values = np.sort(values)
        return values[: values.searchsorted(np.nan)], None
    kept = np.flatnonzero((weights > 0) & ~np.isnan(values))
    kept = kept[values[kept].argsort()]
    return values[kept], weights[kept]


def _starts(places: Array, size: int) -> Array:
    return np.unique(np.append(0, places[places < size]))


def _runs(low: Array, high: Array, counts: Array | None, starts: Array) -> Histogram:
    """One bin for each run of entries from one of `starts` to the next."""
    if not low.size:
        return Histogram.empty()
    last = np.append(starts[1:], low.size) - 1
    return Histogram(low[starts], high[last], run_totals(starts, low.size, counts))


def _values_at(values: Array, weights: Array | None, levels: Array) -> Array:
    """The least and the greatest quantile at each level, (2, n_levels). Mirror images agree."""
    if weights is None:
        ranks = levels * values.size
        places = np.array([np.ceil(ranks) - 1, np.floor(ranks)]).astype(int)
    else:
        below = weights.cumsum()
        ranks = levels * below[-1]
        places = np.array([below.searchsorted(ranks), below.searchsorted(ranks, side="right")])
    return values[places.clip(0, values.size - 1)]


def grid_cuts(
    values: Array, weights: Array | None, cells_per_unit: float = _CELLS_PER_UNIT
) -> Array:
    """The increasing points at which cells start, for sorted values that are not all equal."""
    quantiles = _values_at(values, weights, _LEVELS)
    lower, median, upper = (quantiles / 2).sum(axis=0)[np.isin(_LEVELS, (0.25, 0.5, 0.75))]
    spread = upper / 2 - lower / 2
    if spread == 0:
        spread = np.median(np.abs(values[values != median] - median))
    with np.errstate(over="ignore"):
        reach = np.arcsinh((values[[0, -1]] - median) / spread)
        first, last = reach.clip(-_FARTHEST_ASINH, _FARTHEST_ASINH) * cells_per_unit
        steps = np.arange(np.ceil(first), np.floor(last) + 1)
        grid = median + spread * np.sinh(steps / cells_per_unit)
    apart = np.append(quantiles, values[[0, -1]])
    return np.unique(np.concatenate([grid, apart, np.nextafter(apart, np.inf)]))
