"""A histogram of bounded size whose bins adapt to the data, in whatever order they arrive.

A bin consists of the smallest value that it holds, the largest, and their count. Bins never
overlap, so every count is exact. A value that falls between bins starts a new one. When there are
too many bins, those inside one *cell* of a grid are joined. The grid is evenly spaced in
``asinh((x - median) / spread)``. It is recomputed each time, so a stream that is sorted or drifts
gets fine bins wherever it goes. The extremes and some quantiles keep bins of their own, which
preserves large ties.
"""

from typing import NamedTuple

import numpy as np

from skstable._fitting.recorded._runs import run_starts, run_totals, take_optional
from skstable._utils import Array, chunk_slices

# A histogram has at most this many bins, so up to this many distinct values are kept exactly.
MAX_BINS = 4096
# Bins are joined until no more than this many remain, which leaves room for new ones.
_MAX_BINS_AFTER_JOINING = 3 * MAX_BINS // 4
# The grid has this many cells per unit of asinh. Half as many would keep over 99.6% of the
# information for alpha >= 0.5, but would blur the light tail of a law with beta = 1.
_CELLS_PER_UNIT = 64.0
# The quantiles at these levels get cells of their own. They also subdivide the sharp peak of a law
# with a small alpha.
_ISOLATED_LEVELS = np.arange(129) / 128
# This many values are sorted at a time, so that the work stays in the processor's cache.
_VALUES_PER_CHUNK = 1 << 16
# The grid ends at this value of asinh, just before sinh overflows.
_MAX_ASINH = 700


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
        """Return a histogram with one bin for each distinct value among the sorted `values`."""
        return _join_runs(values, values, weights, run_starts(values))

    @classmethod
    def on_grid(cls, values: Array, weights: Array | None, cuts: Array) -> "Histogram":
        """Count sorted values in the cells between `cuts`, each of which starts a cell."""
        starts = _valid_starts(values.searchsorted(cuts), values.size)
        return _join_runs(values, values, weights, starts)

    @classmethod
    def pooled(cls, parts: list["Histogram"]) -> "Histogram":
        """Return all the bins of `parts`, sorted by lower end. They overlap if the parts do."""
        low, high, counts = map(np.concatenate, zip(*parts, strict=True))
        order = low.argsort(kind="stable")
        return cls(low[order], high[order], counts[order])

    @property
    def size(self) -> int:
        """The number of bins."""
        return self.low.size

    @property
    def middle(self) -> Array:
        """The midpoint of each bin, computed so that it cannot overflow."""
        return self.low + (self.high / 2 - self.low / 2)

    @property
    def is_exact(self) -> bool:
        """Whether each bin holds one distinct value."""
        return bool((self.low == self.high).all())

    def joined(self, cuts: Array) -> "Histogram":
        """Join the bins within each cell between `cuts`. A bin that spans a cut is not joined."""
        # Bins pooled from one grid may overlap within a cell.
        high = np.maximum.accumulate(self.high)
        indices = np.append(self.low.searchsorted(cuts), high.searchsorted(cuts))
        return _join_runs(self.low, high, self.counts, _valid_starts(indices, self.size))

    def coarsened(self) -> "Histogram":
        """Return the histogram joined on the finest grid that leaves room for new bins."""
        cells_per_unit, middle = _CELLS_PER_UNIT, self.middle
        while True:
            joined = self.joined(grid_cuts(middle, self.counts, cells_per_unit))
            if joined.size <= _MAX_BINS_AFTER_JOINING:
                return joined
            cells_per_unit /= 2

    def bounded(self) -> "Histogram":
        """Return the histogram, coarsened if it has more than `MAX_BINS` bins."""
        return self if self.size <= MAX_BINS else self.coarsened()

    def with_sorted(self, values: Array, weights: Array | None) -> "Histogram":
        """Return a histogram that also counts these sorted values, whose weights are positive."""
        # The values form alternating runs: before the first bin, in it, before the
        # second, and so on.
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
        """Return a histogram that also counts `values`, except NaN and those of weight 0."""
        histogram = self
        for part in chunk_slices(values.size, _VALUES_PER_CHUNK):
            histogram = histogram.with_sorted(*in_order(values[part], take_optional(weights, part)))
        return histogram


def in_order(values: Array, weights: Array | None = None) -> tuple[Array, Array | None]:
    """Return the sorted values and their weights, without NaN and values of weight 0."""
    if weights is None:
        # Sorting takes just as long if the values are already in order, so that
        # case is tested first.
        values = values[::-1] if values.size and values[0] > values[-1] else values
        if not (values[1:] >= values[:-1]).all():
            values = np.sort(values)
        return values[: values.searchsorted(np.nan)], None
    kept = np.flatnonzero((weights > 0) & ~np.isnan(values))
    kept = kept[values[kept].argsort()]
    return values[kept], weights[kept]


def _valid_starts(indices: Array, size: int) -> Array:
    """Return 0 and the distinct `indices` below `size`, in increasing order."""
    return np.unique(np.append(0, indices[indices < size]))


def _join_runs(low: Array, high: Array, counts: Array | None, starts: Array) -> Histogram:
    """Return a histogram with one bin for each run of entries from one of `starts` to the next."""
    if not low.size:
        return Histogram.empty()
    last = np.append(starts[1:], low.size) - 1
    return Histogram(low[starts], high[last], run_totals(starts, low.size, counts))


def _quantile_bounds(values: Array, weights: Array | None, levels: Array) -> Array:
    """Return the smallest and the largest sample quantile at each level, (2, n_levels).

    Using both makes the result for negated values the mirror image of this one.
    """
    if weights is None:
        ranks = levels * values.size
        indices = np.array([np.ceil(ranks) - 1, np.floor(ranks)]).astype(int)
    else:
        below = weights.cumsum()
        ranks = levels * below[-1]
        indices = np.array([below.searchsorted(ranks), below.searchsorted(ranks, side="right")])
    return values[indices.clip(0, values.size - 1)]


def grid_cuts(
    values: Array, weights: Array | None, cells_per_unit: float = _CELLS_PER_UNIT
) -> Array:
    """Return the increasing left edges of the cells, for sorted values that are not all equal."""
    quantiles = _quantile_bounds(values, weights, _ISOLATED_LEVELS)
    lower, median, upper = (quantiles / 2).sum(axis=0)[np.isin(_ISOLATED_LEVELS, (0.25, 0.5, 0.75))]
    spread = upper / 2 - lower / 2
    if spread == 0:
        spread = np.median(np.abs(values[values != median] - median))
    with np.errstate(over="ignore"):
        asinh_range = np.arcsinh((values[[0, -1]] - median) / spread)
        first, last = asinh_range.clip(-_MAX_ASINH, _MAX_ASINH) * cells_per_unit
        steps = np.arange(np.ceil(first), np.floor(last) + 1)
        grid = median + spread * np.sinh(steps / cells_per_unit)
    isolated = np.append(quantiles, values[[0, -1]])
    return np.unique(np.concatenate([grid, isolated, np.nextafter(isolated, np.inf)]))
