"""Measure how much less dependent or unequally weighted rows tell of a tail than independent ones.

The *design effect* at a threshold is the variance of the total of a score, divided by the variance
that it would have for independent rows. The total is split into parts that are taken as
independent: groups, overlapping blocks of consecutive rows, or single weighted rows. Two scores are
used, and the larger effect is taken. One is the indicator of an excess, which measures the
probability of the threshold. The other is the empirical cumulative hazard above the threshold,
which measures the sizes of the excesses.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from skstable._utils import Array

# Overlapping blocks start this many times in the length of one block.
_STARTS_PER_BLOCK = 8
# Blocks have sqrt(n) rows. That length is doubled for as long as the effect grows by this factor.
_MIN_GROWTH = 1.25
# Doubling stops before the series would hold fewer blocks than this.
_MIN_BLOCKS = 12
# Large values are said to cluster if the effect is above this, and is significant at this level.
_MIN_CLUSTERING, _CLUSTERING_LEVEL = 1.5, 1e-3


def _block_edges(n: float, length: float) -> Array:
    """Return the positions at which blocks start or end. Blocks may reach beyond the rows."""
    stride = length / _STARTS_PER_BLOCK
    return np.clip(np.arange(-_STARTS_PER_BLOCK, n / stride + _STARTS_PER_BLOCK + 1) * stride, 0, n)


def _variance_from_blocks(cumulative: Array, n: float, length: float) -> Array:
    """Estimate the variance of a total from its centred cumulative sums at the `_block_edges`."""
    sums = cumulative[_STARTS_PER_BLOCK:] - cumulative[:-_STARTS_PER_BLOCK]
    return np.square(sums).sum(axis=0) / _STARTS_PER_BLOCK / (1 - length / n)


def cluster_in_order(values: Array, threshold: Array) -> Array:
    """Return whether the values above each column's `threshold` cluster in the order of the rows.

    `values` has shape (n_rows, n_columns), and may have gaps. For independent rows, the effect is
    about a chi-square variable over its degrees of freedom, which are 1.5 for each block.
    """
    n = len(values)
    length = _STARTS_PER_BLOCK * math.ceil(math.sqrt(n) / _STARTS_PER_BLOCK)
    if n < 4 * length:
        return np.zeros(values.shape[1], dtype=bool)
    stride = length // _STARTS_PER_BLOCK
    places, starts = np.ceil(_block_edges(n, length) / stride).astype(int), np.arange(0, n, stride)
    excesses, present = (
        np.pad(np.add.reduceat(mask, starts, dtype=np.int64).cumsum(axis=0), ((1, 0), (0, 0)))
        for mask in (values > threshold, ~np.isnan(values))
    )
    with np.errstate(all="ignore"):
        share = excesses[-1] / present[-1]
        variance = _variance_from_blocks((excesses - share * present)[places], n, length)
        degrees = 1.5 * present[-1] / length
        critical = np.fmax(chdtri(degrees, _CLUSTERING_LEVEL) / degrees, _MIN_CLUSTERING)
        return variance > critical * excesses[-1] * (1 - share)


class DependentRows(NamedTuple):
    """One series in the order of time. Each array has shape (n_rows,).

    `counts` and `weights` are as in `TailSample`. `groups` holds numbers from 0, or is None. If it
    is None, `is_serial` says whether neighbouring rows may be dependent.
    """

    values: Array
    counts: Array
    weights: Array
    groups: Array | None
    is_serial: bool

    def _scores(self, thresholds: Array) -> Iterator[Array]:
        """Yield the two centred scores at each threshold, of shape (2, n_rows)."""
        rows = np.flatnonzero((self.values > thresholds.min()) & (self.weights > 0))
        _, inverse = np.unique(-self.values[rows], return_inverse=True)
        tied = np.bincount(inverse, self.weights[rows])
        ranks = (tied.cumsum() - tied / 2)[inverse]
        for threshold in thresholds:
            scores, is_above = np.zeros((2, self.values.size)), self.values[rows] > threshold
            above = rows[is_above]
            scores[0, above], scores[1, above] = (
                1,
                np.log(self.weights[above].sum() / ranks[is_above]),
            )
            yield scores - (scores @ self.weights / self.weights.sum())[:, None]

    def _serial_variance(self, scores: Array, length: float) -> Array:
        ends, n = np.append(0, self.counts.cumsum()), self.counts.sum()
        edges = _block_edges(n, length)
        sums = [
            np.interp(edges, ends, np.append(0, each.cumsum())) for each in scores * self.weights
        ]
        return _variance_from_blocks(np.transpose(sums), n, length)

    def _block_length(self, scores: Array) -> float:
        """Return a length of block that holds most of the dependence of the first of `scores`."""
        n = self.counts.sum()
        length = math.sqrt(n)
        variance = self._serial_variance(scores[:1], length)
        while 2 * length * _MIN_BLOCKS <= n:
            longer = self._serial_variance(scores[:1], 2 * length)
            if not longer > _MIN_GROWTH * variance:
                break
            length, variance = 2 * length, longer
        return length

    def _group_variance(self, scores: Array, groups: Array) -> Array:
        shares = np.bincount(groups, self.weights) / self.weights.sum()
        sums = np.array([np.bincount(groups, each) for each in scores * self.weights])
        return np.square(sums).sum(axis=1) / (1 - shares @ shares)

    def effects(self, thresholds: Array) -> Array:
        """Return the design effect at each of the increasing `thresholds`.

        It is at least the effect of the weights alone, and leaves at least two excesses. It is
        noisy at a high threshold, so its ratio to the effect of the weights is not allowed below
        the square root of the median of that ratio so far.
        """
        of_weights: list[float] = []
        ratios: list[float] = []
        length = 0.0
        for threshold, scores in zip(thresholds, self._scores(thresholds), strict=True):
            squares = scores * scores
            variance = unequal = squares @ (self.weights**2 / self.counts)
            if self.groups is not None:
                variance = self._group_variance(scores, self.groups)
            elif self.is_serial:
                length = length or self._block_length(scores)
                variance = self._serial_variance(scores, length)
            of_weights.append(
                np.nan_to_num(np.fmax.reduce(unequal / (squares @ self.weights)), nan=1)
            )
            most = self.weights[self.values > threshold].sum() / of_weights[-1] / 2
            ratio = np.fmax(np.fmax.reduce(variance / unequal), np.median(ratios or 1) ** 0.5)
            ratios.append(max(min(ratio, most), 1))
        return np.multiply(of_weights, ratios)
