"""Fit moving windows that overlap so much that they can share one sort.

Neighbouring windows form a *group*, whose union is sorted once. Each window is that union without a
few values, which it *skips*. Its k-th smallest value is therefore found by counting the skipped
values below it.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches._blocks import Block, fit_sorted, fit_standardised, keep_freed_memory
from skstable._fitting.batches._method import Method
from skstable._fitting.recorded import Sample, find_inner_piles
from skstable._numerics.samples import QUARTILES, quantiles_by_rank
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array, chunks

# A window is read by rank only if it has this many values for each one that it skips. The median of
# its group then lies between its quartiles. Other windows are copied out in full.
_MIN_VALUES_PER_SKIPPED = 4


class Overlapping(NamedTuple):
    """Windows in groups. Window i is ``unions[group[i], start[i]:stop[i]]``.

    `group` is non-decreasing, as are `start` and `stop` within a group. `n_values` counts the
    values of each window that are not NaN.
    """

    unions: Array
    group: Array
    start: Array
    stop: Array
    n_values: Array


class _Skipped(NamedTuple):
    """The ranks in its sorted union that window i skips are ``ranks[first[i]:first[i + 1]]``."""

    ranks: Array
    first: Array


class _SortedWindows:
    """The order statistics of `Overlapping` windows, from one sort of each group's union.

    `unions` holds the sorted unions, and `positions` the index that each value had before the sort.
    The argument `indices` of a method selects windows.
    """

    def __init__(self, windows: Overlapping) -> None:
        self.group, self.n_values = windows.group, windows.n_values
        self.start, self.stop = windows.start, windows.stop
        self.width = windows.unions.shape[1]
        self.positions = windows.unions.argsort(axis=1).astype(np.int32)
        self.unions = np.take_along_axis(windows.unions, self.positions, axis=1)

    def sorted_rows(self, indices: Array) -> Array:
        """Return the sorted values of windows with equally many values, one in each row."""
        out = np.empty((indices.size, self.n_values[indices[0]]))
        cuts = np.flatnonzero(np.diff(self.group[indices])) + 1
        for rows, members in zip(np.split(out, cuts), np.split(indices, cuts), strict=True):
            group = self.group[members[0]]
            union = self.unions[group, : self.unions[group].searchsorted(np.nan)]
            positions = self.positions[group, : union.size]
            start, stop = self.start[members, None], self.stop[members, None]
            inside = (positions >= start) & (positions < stop)
            rows[:] = np.broadcast_to(union, inside.shape)[inside].reshape(rows.shape)
        return out

    @cached_property
    def _skippable_ranks(self) -> Array:
        """For each group, the increasing ranks of the values that at least one window skips.

        Other ranks are included where that is needed to give all rows the same length.
        """
        first = np.flatnonzero(np.diff(self.group, prepend=-1))
        last = np.append(first[1:], self.group.size) - 1
        start, stop = self.start[last, None], self.stop[first, None]
        is_shared = (self.positions >= start) & (self.positions < stop)
        is_shared |= np.isnan(self.unions)
        size = self.width - is_shared.sum(axis=1).min()
        return np.sort(is_shared.argsort(axis=1, kind="stable")[:, :size], axis=1)

    @cached_property
    def _skipped(self) -> _Skipped:
        """The ranks that each window skips in the sorted union of its group."""
        positions = np.take_along_axis(self.positions, self._skippable_ranks, axis=1)[self.group]
        skips = (positions < self.start[:, None]) | (positions >= self.stop[:, None])
        ranks = self._skippable_ranks[self.group].ravel().take(np.flatnonzero(skips))
        return _Skipped(ranks, np.append(0, np.count_nonzero(skips, axis=1).cumsum()))

    @cached_property
    def _search_keys(self) -> Array:
        """For each skipped value, the number of its window's values that are ranked below it.

        ``width * i`` is added for window i, so that one binary search serves all windows.
        """
        ranks, first = self._skipped
        offsets = first[:-1] + self.width * np.arange(first.size - 1)
        return ranks - np.arange(ranks.size) + np.repeat(offsets, np.diff(first))

    @cached_property
    def is_near_pile(self) -> Array:
        """Whether the union that each window belongs to has a pile of ties inside its range."""
        return find_inner_piles(self.unions, None)[self.group]

    @property
    def n_skipped(self) -> Array:
        """The number of values that each window skips."""
        return np.diff(self._skipped.first)

    def _skipped_below(self, indices: Array, ranks: Array) -> Array:
        """Return the index in ``_skipped.ranks`` that follows the skipped values below `ranks`."""
        return self._search_keys.searchsorted(self.width * indices[:, None] + ranks, side="right")

    def at(self, indices: Array, ranks: Array) -> Array:
        """Return the order statistics at `ranks`, which are counted from 0 within each window.

        `ranks` has shape (k,) or (n_windows, k), and the result (n_windows, k).
        """
        n_below = self._skipped_below(indices, ranks) - self._skipped.first[indices, None]
        return self.unions.take(self.width * self.group[indices, None] + ranks + n_below)

    @cached_property
    def _running_sums(self) -> tuple[Array, Array, Array]:
        """Each group's median, cumulative sums of deviations from it, and the skipped deviations.

        The sums run outwards from the median, so that an extreme value causes no loss of precision
        in the middle.
        """
        middle = (~np.isnan(self.unions)).sum(axis=1, keepdims=True) // 2
        median = np.take_along_axis(self.unions, middle, axis=1)
        deviations, is_above = self.unions - median, np.arange(self.width) >= middle
        sums = np.zeros((len(median), self.width + 1))
        np.where(is_above, deviations, 0).cumsum(axis=1, out=sums[:, 1:])
        sums[:, :-1] -= np.where(is_above, 0, deviations)[:, ::-1].cumsum(axis=1)[:, ::-1]
        cells = np.repeat(self.width * self.group, self.n_skipped) + self._skipped.ranks
        return median[:, 0], sums, np.append(deviations.take(cells), 0)

    def mean_between(self, indices: Array, low: int, high: int, centre: Array) -> Array:
        """Return the mean of the values with ``low <= rank < high``, minus `centre`."""
        median, sums, skipped = self._running_sums
        group, ranks = self.group[indices], np.array([low, high - 1])
        below = self._skipped_below(indices, ranks)
        first, last = (ranks + below - self._skipped.first[indices, None]).T
        left_out = np.add.reduceat(skipped, below.ravel())[::2]
        total = sums[group, last + 1] - sums[group, first]
        total -= np.where(below[:, 0] < below[:, 1], left_out, 0)
        return total / (high - low) + (median[group] - centre)


@dataclass(frozen=True, kw_only=True)
class _RankedSample(Sample):
    """A `Sample` of equally long windows that gives only quantiles and the trimmed mean.

    It reads them from the shared sorts, so `values` has no columns.
    """

    windows: _SortedWindows
    indices: Array

    @property
    def n(self) -> int:
        return int(self.windows.n_values[self.indices[0]])

    def quantiles(self, probabilities: Array) -> Array:
        def standardised(ranks: Array) -> Array:
            values = self.windows.at(self.indices, ranks)
            return (values - self.centre[:, None]) / self.unit[:, None]

        return quantiles_by_rank(standardised, self.n, probabilities)

    def trimmed_mean(self) -> Array:
        low, high = self.n // 4, self.n - self.n // 4
        return self.windows.mean_between(self.indices, low, high, self.centre) / self.unit


def _fit_by_rank(method: Method, windows: _SortedWindows, indices: Array, fits: Fits) -> Array:
    """Fit the regular windows from their order statistics, and return the indices of the others.

    All the windows have equally many values, and the results are written into `fits`. A window is
    irregular if it has a tie at an extreme, a pile of ties in its group, equal quartiles, values
    too large to standardise, or too many skipped values.
    """
    n, at_ranks = int(windows.n_values[indices[0]]), partial(windows.at, indices)
    smallest, second, second_largest, largest = at_ranks(np.array([0, 1, n - 2, n - 1])).T
    lower, median, upper = quantiles_by_rank(at_ranks, n, QUARTILES).T
    unit = (upper - lower) / 2
    regular = (smallest < second) & (second_largest < largest) & ~windows.is_near_pile[indices]
    regular &= (largest - smallest) / unit < MAX_STANDARDISED
    regular &= _MIN_VALUES_PER_SKIPPED * windows.n_skipped[indices] <= n
    if count := np.count_nonzero(regular):
        rows, centre, unit = indices[regular], median[regular], unit[regular]
        sample = _RankedSample(np.empty((count, 0)), centre, unit, windows=windows, indices=rows)
        fits.record(rows, fit_standardised(method, sample, np.full(count, float(n))))
    return indices[~regular]


def fit_overlapping(method: Method, seed: int, block: Overlapping) -> Fits:
    """Fit overlapping windows, with the results that `fit_block` gives for copies of them."""
    keep_freed_memory()
    fits, windows = Fits.empty(block.n_values.size, method._parameters), _SortedWindows(block)
    with np.errstate(all="ignore"):
        for count in np.unique(block.n_values).tolist():
            indices = np.flatnonzero(block.n_values == count)
            if method._reads_quantiles:
                indices = _fit_by_rank(method, windows, indices, fits)
            for rows in chunks(indices, method._series_per_block(count)):
                fits.record(rows, fit_sorted(method, seed, Block(windows.sorted_rows(rows))))
    return fits
