"""A fitted Pareto tail: the uncertainty of its index, and its probabilities and quantiles."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from skstable._fitting._fits import Fits
from skstable._numerics.power_law import draw_zeta, zeta_at_least, zeta_isf, zeta_log_moments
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

    `k` is the number of extremes that were fitted, and `share` is ``k / n``. With `discrete`, the
    distances from the threshold up follow the zeta law instead, and `k` counts all of them.
    """

    tail_index: Array
    threshold: Array
    k: Array
    share: Array
    discrete: bool

    @classmethod
    def from_fits(cls, fits: Fits, discrete: bool) -> "ParetoTail":
        """Return the tails that `Hill` stored in `fits`, with NaN for the series that failed."""
        index, threshold, k = (
            np.where(fits.succeeded, fits.statistics.get(name, np.nan), np.nan)
            for name in ("tail_index", "threshold", "k")
        )
        return cls(index, threshold, k, k / fits.n_values, discrete)

    def take(self, series: int) -> "ParetoTail":
        """Return the tail of one series, with numbers as its entries."""
        index, threshold, k, share, discrete = self
        return ParetoTail(index[series], threshold[series], k[series], share[series], discrete)

    def errors(self, p: float) -> Array:
        """Return the standard error of each index, estimated with a mean of order `p`."""
        if self.discrete:
            return 1 / np.sqrt(self.k * zeta_log_moments(self.tail_index, self.threshold)[1])
        return np.sqrt(index_variance(self.tail_index, p) / self.k)

    def interval(self, level: float, p: float) -> Array:
        """Return confidence intervals for the indices, of shape (n_series, 2).

        At ``p = 0`` they are exact, because ``k * index / estimate`` has a gamma law with shape k.
        For ``p > 0`` and for the zeta law they use a normal approximation for the log of the index.
        """
        if p > 0 or self.discrete:
            return confidence_intervals(
                [Parameter("index", log_transformed=True)], self.tail_index, self.errors(p), level
            )
        ends = gammaincinv(self.k[:, None], [(1 - level) / 2, (1 + level) / 2])
        return ends * (self.tail_index / self.k)[:, None]

    def _at_least(self, x: Array) -> Array:
        """Return ``P(distance >= x)``, given that the distance is in the tail."""
        if self.discrete:
            return zeta_at_least(np.maximum(x, 1), self.tail_index, self.threshold)
        return (np.maximum(x, 0) / self.threshold) ** -self.tail_index

    def sf(self, x: Array) -> Array:
        """Return the probability of a distance above `x`, capped at 1."""
        with np.errstate(all="ignore"):
            return np.minimum(
                self.share * self._at_least(np.floor(x) + 1 if self.discrete else x), 1
            )

    def isf(self, p: Array) -> Array:
        """Return the least distance that is exceeded with probability `p` or less."""
        with np.errstate(all="ignore"):
            if self.discrete:
                return zeta_isf(p / self.share, self.tail_index, self.threshold)[()]
            return self.threshold * (self.share / p) ** (1 / self.tail_index)

    # The methods below are for the tail of one series.

    def count_in(self, distances: Array) -> int:
        """Return how many of the fitted `distances` lie in the tail, counting the threshold."""
        return int(np.count_nonzero(distances >= self.threshold))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return `size` random distances, given that they are in the tail."""
        uniforms = 1 - rng.random(size)
        if self.discrete:
            draws = draw_zeta(self.tail_index, self.threshold, uniforms)
        else:
            draws = self.threshold * uniforms ** (-1 / self.tail_index)
        return np.minimum(draws, np.finfo(float).max)

    def ks_distance(self, distances: Array) -> float:
        """Return the largest gap between the fitted and the observed ``P(distance >= x)``.

        The `distances` are in decreasing order. The result is NaN for a fit that failed.
        """
        tail = distances[: self.count_in(distances)]
        if not tail.size:
            return np.nan
        last_of_run = np.flatnonzero(np.append(tail[1:] < tail[:-1], True))
        gaps = (last_of_run + 1) / tail.size - self._at_least(tail[last_of_run])
        return float(np.abs(gaps).max())
