"""What follows from a fitted Pareto tail: the interval of its index, and far probabilities."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from skstable._fitting import Fits
from skstable._utils import Array, Parameter, confidence_intervals


def index_variance(index: Array, p: float) -> Array:
    """``k`` times the variance of the mean-of-order-p index."""
    share = np.minimum(p / index, 0.49)
    return index**2 * (1 - share) ** 2 / (1 - 2 * share)


class ParetoTail(NamedTuple):
    """``P(distance > x) = share (x / threshold) ** -tail_index``, series by series."""

    tail_index: Array
    threshold: Array
    k: Array
    share: Array

    @classmethod
    def of(cls, fits: Fits) -> "ParetoTail":
        index, threshold, k = (
            np.where(fits.succeeded, fits.statistics.get(name, np.nan), np.nan)
            for name in ("tail_index", "threshold", "k")
        )
        return cls(index, threshold, k, k / fits.n_values)

    def errors(self, p: float) -> Array:
        return np.sqrt(index_variance(self.tail_index, p) / self.k)

    def interval(self, level: float, p: float) -> Array:
        """Of shape (n_series, 2). At ``p = 0``, k times the index over its estimate is gamma."""
        if p > 0:
            return confidence_intervals(
                [Parameter("index", in_logs=True)], self.tail_index, self.errors(p), level
            )
        ends = gammaincinv(self.k[:, None], [(1 - level) / 2, (1 + level) / 2])
        return ends * (self.tail_index / self.k)[:, None]

    def sf(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.minimum(
                self.share * (np.maximum(x, 0) / self.threshold) ** -self.tail_index, 1
            )

    def isf(self, p: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.threshold * (self.share / p) ** (1 / self.tail_index)
