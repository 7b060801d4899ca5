"""A fitted Pareto tail: the uncertainty of its index, and its probabilities and quantiles."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from skstable._fitting._fits import Fits
from skstable._utils import Array, Parameter, confidence_intervals


def index_variance(index: Array, p: float) -> Array:
    """Return ``k`` times the asymptotic variance of the mean-of-order-p estimate of the index.

    It is ``index**2 (1 - r)**2 / (1 - 2 r)`` with ``r = p / index``. That is infinite from r = 1/2
    on, so r is capped just below.
    """
    ratio = np.minimum(p / index, 0.49)
    return index**2 * (1 - ratio) ** 2 / (1 - 2 * ratio)


class ParetoTail(NamedTuple):
    """The tail ``P(distance > x) = share * (x / threshold) ** -tail_index`` of each series.

    `k` is the number of extremes that were fitted, and `share` is ``k / n``.
    """

    tail_index: Array
    threshold: Array
    k: Array
    share: Array

    @classmethod
    def from_fits(cls, fits: Fits) -> "ParetoTail":
        """Return the tails that `Hill` stored in `fits`, with NaN for the series that failed."""
        index, threshold, k = (
            np.where(fits.succeeded, fits.statistics.get(name, np.nan), np.nan)
            for name in ("tail_index", "threshold", "k")
        )
        return cls(index, threshold, k, k / fits.n_values)

    def errors(self, p: float) -> Array:
        """Return the standard error of each index, estimated with a mean of order `p`."""
        return np.sqrt(index_variance(self.tail_index, p) / self.k)

    def interval(self, level: float, p: float) -> Array:
        """Return confidence intervals for the indices, of shape (n_series, 2).

        At ``p = 0`` they are exact, because ``k * index / estimate`` has a gamma law with shape k.
        For ``p > 0`` they use a normal approximation for the log of the index.
        """
        if p > 0:
            return confidence_intervals(
                [Parameter("index", log_transformed=True)], self.tail_index, self.errors(p), level
            )
        ends = gammaincinv(self.k[:, None], [(1 - level) / 2, (1 + level) / 2])
        return ends * (self.tail_index / self.k)[:, None]

    def sf(self, x: Array) -> Array:
        """Return the probability of a distance above `x`, capped at 1."""
        with np.errstate(all="ignore"):
            return np.minimum(
                self.share * (np.maximum(x, 0) / self.threshold) ** -self.tail_index, 1
            )

    def isf(self, p: Array) -> Array:
        """Return the distance that is exceeded with probability `p`."""
        with np.errstate(all="ignore"):
            return self.threshold * (self.share / p) ** (1 / self.tail_index)
