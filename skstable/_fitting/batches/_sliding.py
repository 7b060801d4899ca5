"""Windows that overlap so much that they can share one sort.

Neighbouring windows form a group, whose union is sorted once. Each window is that union less a few
values, so its k-th least value is found by counting those that it skips.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches._blocks import Block, fit_sorted, fit_standardised, keep_freed_memory
from skstable._fitting.batches._method import Method
from skstable._fitting.recorded import Sample
from skstable._numerics.samples import QUARTILES, quantiles_by_rank
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array, chunks

# A window holds this many times the values that it skips, or is written out in full. The median of
# its group then lies between its quartiles.
_HELD_PER_SKIPPED = 4


class Overlapping(NamedTuple):
    """Window i is ``unions[group[i], start[i]:stop[i]]``, with `n_values` that are not NaN.

    `group` never falls, nor do `start` and `stop` within a group.
    """

    unions: Array
    group: Array
    start: Array
    stop: Array
    n_values: Array


class _Skipped(NamedTuple):
    ranks: Array
    first: Array


class _SortedWindows:
    """The order statistics of `Overlapping` windows."""

    def __init__(self, windows: Overlapping) -> None:
        self.group, self.n_values = windows.group, windows.n_values
        self.start, self.stop = windows.start, windows.stop
        self.width = windows.unions.shape[1]
        self.positions = windows.unions.argsort(axis=1).astype(np.int32)
        self.unions = np.take_along_axis(windows.unions, self.positions, axis=1)

    def in_full(self, which: Array) -> Array:
        """These windows, all of one count, as sorted rows."""
        out = np.empty((which.size, self.n_values[which[0]]))
        cuts = np.flatnonzero(np.diff(self.group[which])) + 1
        for rows, members in zip(np.split(out, cuts), np.split(which, cuts), strict=True):
            group = self.group[members[0]]
            union = self.unions[group, : self.unions[group].searchsorted(np.nan)]
            positions = self.positions[group, : union.size]
            start, stop = self.start[members, None], self.stop[members, None]
            inside = (positions >= start) & (positions < stop)
            rows[:] = np.broadcast_to(union, inside.shape)[inside].reshape(rows.shape)
        return out

    @cached_property
    def _fringe(self) -> Array:
        """For each group, the increasing ranks of the values that some window skips, and others."""
        first = np.flatnonzero(np.diff(self.group, prepend=-1))
        last = np.append(first[1:], self.group.size) - 1
        start, stop = self.start[last, None], self.stop[first, None]
        is_shared = (self.positions >= start) & (self.positions < stop)
        is_shared |= np.isnan(self.unions)
        size = self.width - is_shared.sum(axis=1).min()
        return np.sort(is_shared.argsort(axis=1, kind="stable")[:, :size], axis=1)

    @cached_property
    def _skipped(self) -> _Skipped:
        """The ranks that the windows skip, one window after another; and where each one's start."""
        positions = np.take_along_axis(self.positions, self._fringe, axis=1)[self.group]
        skips = (positions < self.start[:, None]) | (positions >= self.stop[:, None])
        ranks = self._fringe[self.group].ravel().take(np.flatnonzero(skips))
        return _Skipped(ranks, np.append(0, np.count_nonzero(skips, axis=1).cumsum()))

    @cached_property
    def _keys(self) -> Array:
        """How many values a window holds below each that it skips, offset so as to increase."""
        ranks, first = self._skipped
        offsets = first[:-1] + self.width * np.arange(first.size - 1)
        return ranks - np.arange(ranks.size) + np.repeat(offsets, np.diff(first))

    @property
    def n_skipped(self) -> Array:
        return np.diff(self._skipped.first)

    def _skipped_below(self, which: Array, ranks: Array) -> Array:
        """Where, among all that are skipped, these ranks of these windows fall."""
        return self._keys.searchsorted(self.width * which[:, None] + ranks, side="right")

    def at(self, which: Array, ranks: Array) -> Array:
        """The values at `ranks`, (k,) or (n_windows, k), counted from 0 within each window."""
        n_below = self._skipped_below(which, ranks) - self._skipped.first[which, None]
        return self.unions.take(self.width * self.group[which, None] + ranks + n_below)

    @cached_property
    def _running_sums(self) -> tuple[Array, Array, Array]:
        """Each group's median, the sums from it up to each rank, and the skipped deviations.

        The sums run outwards, so that no extreme value costs the middle any digits.
        """
        middle = (~np.isnan(self.unions)).sum(axis=1, keepdims=True) // 2
        median = np.take_along_axis(self.unions, middle, axis=1)
        deviations, is_above = self.unions - median, np.arange(self.width) >= middle
        sums = np.zeros((len(median), self.width + 1))
        np.where(is_above, deviations, 0).cumsum(axis=1, out=sums[:, 1:])
        sums[:, :-1] -= np.where(is_above, 0, deviations)[:, ::-1].cumsum(axis=1)[:, ::-1]
        cells = np.repeat(self.width * self.group, self.n_skipped) + self._skipped.ranks
        return median[:, 0], sums, np.append(deviations.take(cells), 0)

    def mean_between(self, which: Array, low: int, high: int, centre: Array) -> Array:
        """The mean of the values with ranks from `low` to below `high`, less `centre`."""
        median, sums, skipped = self._running_sums
        group, ranks = self.group[which], np.array([low, high - 1])
        below = self._skipped_below(which, ranks)
        first, last = (ranks + below - self._skipped.first[which, None]).T
        left_out = np.add.reduceat(skipped, below.ravel())[::2]
        total = sums[group, last + 1] - sums[group, first]
        total -= np.where(below[:, 0] < below[:, 1], left_out, 0)
        return total / (high - low) + (median[group] - centre)


@dataclass(frozen=True, kw_only=True)
class _RankedSample(Sample):
    """Windows of one count, for a method that `_reads_quantiles`. `values` has no columns."""

    windows: _SortedWindows
    which: Array

    @property
    def n(self) -> int:
        return int(self.windows.n_values[self.which[0]])

    def quantiles(self, probabilities: Array) -> Array:
        def standardised(ranks: Array) -> Array:
            return (self.windows.at(self.which, ranks) - self.centre[:, None]) / self.unit[:, None]

        return quantiles_by_rank(standardised, self.n, probabilities)

    def trimmed_mean(self) -> Array:
        low, high = self.n // 4, self.n - self.n // 4
        return self.windows.mean_between(self.which, low, high, self.centre) / self.unit


def _fit_by_rank(method: Method, windows: _SortedWindows, which: Array, fits: Fits) -> Array:
    """Record the fits of those windows, all of one count, that need no closer look; give the rest.

    The rest may have a pile at an extreme, no scale, or values that are too far out.
    """
    n = int(windows.n_values[which[0]])
    least, second, last_but_one, largest = windows.at(which, np.array([0, 1, n - 2, n - 1])).T
    lower, median, upper = quantiles_by_rank(lambda ranks: windows.at(which, ranks), n, QUARTILES).T
    unit = (upper - lower) / 2
    plain = (least < second) & (last_but_one < largest)
    plain &= (largest - least) / unit < MAX_STANDARDISED
    plain &= _HELD_PER_SKIPPED * windows.n_skipped[which] <= n
    if count := np.count_nonzero(plain):
        values, rows = np.empty((count, 0)), which[plain]
        sample = _RankedSample(values, median[plain], unit[plain], windows=windows, which=rows)
        fits.record(rows, fit_standardised(method, sample, np.full(count, float(n))))
    return which[~plain]


def fit_overlapping(method: Method, seed: int, block: Overlapping) -> Fits:
    """What `fit_block` gives for the same windows written out."""
    keep_freed_memory()
    fits, windows = Fits.empty(block.n_values.size, len(method._parameters)), _SortedWindows(block)
    with np.errstate(all="ignore"):
        for count in np.unique(block.n_values).tolist():
            which = np.flatnonzero(block.n_values == count)
            if method._reads_quantiles:
                which = _fit_by_rank(method, windows, which, fits)
            for rows in chunks(which, method._series_per_block(count)):
                fits.record(rows, fit_sorted(method, seed, Block(windows.in_full(rows))))
    return fits
