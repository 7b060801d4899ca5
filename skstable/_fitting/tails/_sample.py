"""Sorted series whose upper tails are to be fitted, with their weights and censored values."""

from typing import NamedTuple

import numpy as np

from skstable._utils import Array


def redistributed(weights: Array, is_bound: Array) -> Array:
    """Return the Kaplan-Meier masses of sorted values, of which some are only lower bounds.

    Each bound passes its weight on to all later values, in proportion to theirs. The bounds after
    the last exact value keep what they have.
    """
    passes = is_bound & (np.cumsum(~is_bound[::-1])[::-1] > 0)
    later = np.append(weights[:0:-1].cumsum()[::-1], 1)
    factors = np.where(passes, 1 + weights / later, 1)
    return np.where(passes, 0, weights * factors.cumprod())


def _position(amounts: Array, from_top: Array) -> Array:
    """Return the indices at which the sum of `amounts`, from the last one down, passes a total."""
    used = np.flatnonzero(amounts)[::-1]
    return used[np.minimum(amounts[used].cumsum().searchsorted(from_top), used.size - 1)]


class TailSample(NamedTuple):
    """Several series of equal length, or else one series with weights or censored values.

    Attributes
    ----------
    values : ndarray of shape (n_series, n)
        The recorded values, in increasing order.
    counts : ndarray of shape (n,), optional
        The number of observations that each entry stands for. Thresholds are placed by these.
    weights : ndarray of shape (n,), optional
        The weights in the likelihood. They differ from `counts` only if they are not whole.
    is_bound : ndarray of shape (n,), optional
        Whether the true value is only known to be at least the recorded one.
    """

    values: Array
    counts: Array | None = None
    weights: Array | None = None
    is_bound: Array | None = None

    @classmethod
    def of_rows(cls, values: Array, counts: Array, weights: Array, is_bound: Array) -> "TailSample":
        """Sort one series, and leave out its rows of weight 0. A bound follows equal values."""
        order = np.lexsort((is_bound, values))
        order = order[weights[order] > 0]
        return cls(values[None, order], counts[order], weights[order], is_bound[order])

    def censored_at_top(self, series: int) -> "TailSample":
        """Return one series, in which the values tied at the maximum are bounds."""
        values, ones = self.values[series], np.ones(self.values.shape[1])
        if self.counts is None:
            return TailSample(values[None], ones, ones, values == values[-1])
        return self._replace(is_bound=self.is_bound | (values == values[-1]))

    @property
    def size(self) -> int:
        """The number of observations in each series."""
        return self.values.shape[1] if self.counts is None else round(self.counts.sum())

    @property
    def total_weight(self) -> float:
        return float(self.size if self.weights is None else self.weights.sum())

    @property
    def exact_counts(self) -> Array | None:
        if self.counts is None or self.is_bound is None:
            return None
        return np.where(self.is_bound, 0, self.counts)

    @property
    def masses(self) -> Array | None:
        """The weights after the bounds have passed theirs on, which estimate the true law."""
        if self.weights is None or self.is_bound is None:
            return None
        return redistributed(self.weights, self.is_bound)

    def at_ranks(self, ranks: Array, amounts: Array | None) -> Array:
        """Return the values at `ranks`, (n_series, k), if each entry is repeated by `amounts`.

        Rank 0 is the largest value. Ranks beyond either end give that end.
        """
        if amounts is not None:
            return self.values[0, _position(amounts, ranks + 0.5)]
        n = self.values.shape[1]
        return np.take_along_axis(self.values, (n - 1 - ranks).clip(0, n - 1), axis=1)

    def above(self, limits: Array, amounts: Array | None) -> Array:
        """Return the total of `amounts` strictly above each of `limits`, (n_series, k)."""
        if len(self.values) > 1:
            return np.column_stack([(self.values > each[:, None]).sum(axis=1) for each in limits.T])
        starts = self.values[0].searchsorted(limits, side="right")
        if amounts is None:
            return self.values.shape[1] - starts
        return np.append(amounts[::-1].cumsum()[::-1], 0)[starts]
