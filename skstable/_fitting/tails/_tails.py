"""Tail probabilities and far quantiles, from the posteriors at one or more thresholds.

Everything follows from the posterior of the cumulative hazard ``H(x) = -log P(X > x)``. Above a
threshold u that is exceeded with probability z, and given theta,

    H(x) = -log z + rate h(x - u),

in the notation of `_likelihood`. With k values above u, z has the posterior ``Beta(k + 1/2,
n - k + 1/2)``. The sum is taken to have the gamma law with its mean and variance. Below u, the
sample's own order statistics give H(x). The posterior of H(x) is the mixture of these gamma laws
over thresholds and values of theta.

The quantile that is exceeded with probability p lies below x exactly when ``H(x) > -log p``. So the
same mixture gives the posterior of every quantile, and the posterior medians of the probability
and of the quantile are inverse functions of each other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, ndtr, zeta

from skstable._fitting import Fits
from skstable._fitting.tails._likelihood import find_root
from skstable._utils import Array

# Order statistics are kept at this many geometrically spaced ranks in the upper half of a sample,
# and at this many evenly spaced ones in the lower half. Interpolating between them changes a
# probability by about 1% at most.
_N_UPPER_RANKS = 96
_N_LOWER_RANKS = 16
# Excesses follow the generalised Pareto law only approximately, and the likelihood does not know
# that. Without this factor on the variance of the rate, the automatic intervals of the 1-in-1,000
# value cover under 90% for stable laws near alpha = 2, whose power tail sets in only very late.
_VARIANCE_FACTOR = 1.4
# This stands for the infinite hazard beyond the end of a bounded tail.
_HUGE_HAZARD = 1e100
# The sinh of the sinh of this number is near the largest double.
_MAX_POSITION = 7.25
# So many bisections leave a relative error of about 1e-9 in the result of `find_root`.
_N_BISECTIONS = 22
# Logs of the hazards at which a probability rounds to 1, and to 0.
_LOG_HAZARD_RANGE = -40.0, 7.0
# The number of nodes in the integral for the mean of a tail.
_N_MEAN_NODES = 16
# That integral reads quantiles up to this much further out in hazard, or a factor of 1e9 in
# probability. Further out, the posterior's nodes are too far apart to give a smooth median.
_MAX_STEP = 20.0


def kept_ranks(n: Array) -> Array:
    """Return the ranks of the order statistics that a fit keeps, from n (the least value) to 1."""
    lower = np.linspace(n, n / 2, _N_LOWER_RANKS, endpoint=False, axis=-1)
    upper = np.geomspace(n / 2, 1, _N_UPPER_RANKS, axis=-1)
    return np.concatenate([lower, upper], axis=-1).round().astype(int)


def _hazard_moments(rank: Array, n: Array) -> Array:
    """Return the mean and the variance of ``-log z``, where z is ``Beta(rank, n + 1 - rank)``."""
    return np.array([digamma(n + 1) - digamma(rank), zeta(2, rank) - zeta(2, n + 1)])


def unit_hazard(excess: Array, theta: Array) -> Array:
    """Return ``log(1 + theta excess) / theta``, which is infinite beyond the end of the support."""
    return np.log1p(np.maximum(theta * excess, -1)) / theta


class FittedTails(NamedTuple):
    """The posterior of the upper tails of some series, which run along the first axis.

    Methods take and return one number for each series. To evaluate one series at many points,
    repeat it with `take`.

    Attributes
    ----------
    parameters : ndarray of shape (n_series, 2)
        The estimates of the shape and the scale. With one threshold they maximise the likelihood,
        and give the point estimates in place of the posterior's median.
    n_values : ndarray of shape (n_series,)
    thresholds, counts : ndarray of shape (n_series, n_thresholds)
        The thresholds, lowest first, and the numbers of values between each and any cap.
    n_capped : ndarray of shape (n_series,)
        The number of values at a cap, which is then the largest value.
    tick : ndarray of shape (n_series,)
        The step of a coarse grid on which the tail lies, or 0.
    order_statistics : ndarray of shape (n_series, n_ranks)
        The values at the `kept_ranks`, in increasing order.
    weight, theta, rate : ndarray of shape (n_series, n_thresholds, n_nodes)
        See `ThresholdPosterior`. The weights of a series add up to 1.
    """

    parameters: Array
    n_values: Array
    thresholds: Array
    counts: Array
    n_capped: Array
    tick: Array
    order_statistics: Array
    weight: Array
    theta: Array
    rate: Array

    def as_statistics(self) -> dict[str, Array]:
        """Return the entries that `Fits.statistics` needs for `of`."""
        return dict(zip(self._fields[2:], self[2:], strict=True))

    @classmethod
    def of(cls, fits: Fits) -> "FittedTails":
        return cls(
            fits.parameters, fits.n_values, *(fits.statistics[name] for name in cls._fields[2:])
        )

    def take(self, series: Array) -> "FittedTails":
        return FittedTails(*(part[series] for part in self))

    @property
    def cap(self) -> Array:
        """The value at which each series is capped, or infinity."""
        return np.where(self.n_capped > 0, self.order_statistics[:, -1], np.inf)

    def _hazard_law(self) -> Callable[[Array], tuple[Array, Array]]:
        """Return the function from x to the mean and the variance of H(x) at each node."""
        n, each = self.n_values[:, None], np.arange(len(self.n_values))
        knots = self.order_statistics
        at_knots = _hazard_moments(kept_ranks(self.n_values), n)
        at_thresholds = _hazard_moments(self.counts + self.n_capped[:, None] + 0.5, n)
        factor = 1 if self._is_classical else _VARIANCE_FACTOR
        relative_variance = (factor / np.maximum(self.counts - 1, 2))[..., None]

        def moments(x: Array) -> tuple[Array, Array]:
            excess, start = x[:, None] - self.thresholds, at_thresholds
            if excess.min() < 0:
                left = np.maximum((knots[:, :-1] <= x[:, None]).sum(axis=1) - 1, 0)
                share = (x - knots[each, left]) / (knots[each, left + 1] - knots[each, left])
                share = np.fmax(np.fmin(share, 1), 0)
                sample = (1 - share) * at_knots[:, each, left] + share * at_knots[:, each, left + 1]
                start = np.where(excess < 0, np.minimum(sample[..., None], start), start)
            beyond = self.rate * unit_hazard(np.maximum(excess, 0)[..., None], self.theta)
            beyond = np.minimum(beyond, _HUGE_HAZARD)
            return start[0, ..., None] + beyond, start[1, ..., None] + relative_variance * beyond**2

        return moments

    def _probability_above(self, hazard: Array, mean: Array, variance: Array) -> Array:
        """Return the probability that H exceeds `hazard`, by Wilson and Hilferty's cube root."""
        spread = variance / (9 * mean * mean)
        z = (1 - spread - np.cbrt(hazard[:, None, None] / mean)) / np.sqrt(spread)
        return (self.weight * ndtr(z)).sum(axis=(1, 2))

    def _posterior_quantile(self, hazard: Array, level: Array | float) -> Array:
        """Return the posterior quantile at `level` of the value x at which ``H(x) = hazard``."""
        moments, origin = self._hazard_law(), self.thresholds[:, 0]
        # A probability of 0 then leads to the end of the tail, if it has one.
        hazard = np.minimum(hazard, np.sqrt(_HUGE_HAZARD))
        unit = 1 / self.rate[:, 0].mean(axis=1)

        def value_at(position: Array) -> Array:
            return origin + unit * np.sinh(np.sinh(position))

        def surplus(position: Array) -> Array:
            return self._probability_above(hazard, *moments(value_at(position))) - level

        least = np.arcsinh(np.arcsinh((self.order_statistics[:, 0] - origin) / unit))
        position = find_root(surplus, least, np.full(least.size, _MAX_POSITION), _N_BISECTIONS)
        x = np.where(position > _MAX_POSITION - 1e-9, np.inf, value_at(position))
        largest = self.order_statistics[:, -1]
        on_grid = largest + self.tick * np.round((x - largest) / self.tick)
        return np.minimum(np.where(self.tick > 0, on_grid, x), self.cap)

    def _median_hazard(self, x: Array) -> Array:
        """Return the posterior median of H(x)."""
        # A value on a grid is above x if its unrounded value is beyond the end of the cell of x.
        largest = self.order_statistics[:, -1]
        cell_end = largest + self.tick * (np.floor((x - largest) / self.tick + 1e-9) + 0.5)
        moments = self._hazard_law()(np.where(self.tick > 0, cell_end, x))

        def surplus(log_hazard: Array) -> Array:
            return 0.5 - self._probability_above(np.exp(log_hazard), *moments)

        low, high = (np.full(x.size, end) for end in _LOG_HAZARD_RANGE)
        hazard = np.exp(find_root(surplus, low, high, _N_BISECTIONS))
        return np.where(x < self.order_statistics[:, 0], 0, hazard)

    @property
    def _is_classical(self) -> bool:
        """Whether the fits are those of maximum likelihood above one threshold."""
        return self.thresholds.shape[1] == 1

    @property
    def _hazard_at_threshold(self) -> Array:
        """``-log(k / n)``, which is the classical estimate of H at the lowest threshold."""
        return np.log(self.n_values / (self.counts[:, 0] + self.n_capped))

    def hazard(self, x: Array) -> Array:
        """Return the estimate of H(x)."""
        if self._is_classical:
            (shape, scale), excess = self.parameters.T, x - self.thresholds[:, 0]
            hazard = self._hazard_at_threshold + unit_hazard(excess / scale, shape)
            if (excess < 0).any():
                in_body = np.minimum(self._median_hazard(x), self._hazard_at_threshold)
                hazard = np.where(excess < 0, in_body, hazard)
        else:
            hazard = self._median_hazard(x)
        return np.where(x >= self.cap, np.inf, hazard)

    def quantile(self, hazard: Array) -> Array:
        """Return the estimate of the value x at which ``H(x) = hazard``."""
        if not self._is_classical:
            return self._posterior_quantile(hazard, 0.5)
        (shape, scale), threshold = self.parameters.T, self.thresholds[:, 0]
        beyond = hazard - self._hazard_at_threshold
        x = threshold + scale * np.expm1(shape * beyond) / shape
        if (beyond < 0).any():
            in_body = np.minimum(self._posterior_quantile(hazard, 0.5), threshold)
            x = np.where(beyond < 0, in_body, x)
        return np.minimum(x, self.cap)

    def interval(self, hazard: Array, level: float) -> Array:
        """Return equal-tailed intervals for `quantile`, of shape (n_series, 2)."""
        twice = np.repeat(np.arange(hazard.size), 2)
        levels = np.tile([(1 - level) / 2, (1 + level) / 2], hazard.size)
        low, high = self.take(twice)._posterior_quantile(hazard[twice], levels).reshape(-1, 2).T
        if self._is_classical:  # With few values, the maximum may be outside the posterior's bulk.
            estimate = self.quantile(hazard)
            low, high = np.minimum(low, estimate), np.maximum(high, estimate)
        return np.column_stack([low, high])

    def mean_beyond(self, hazard: Array) -> Array:
        """Return the mean of the values above `quantile`.

        It is the integral of ``quantile(hazard + s) exp(-s)`` over positive s. Quantiles grow as
        ``exp(shape s)``, so Gauss-Laguerre nodes are stretched by ``1 / (1 - shape)``.
        Beyond `_MAX_STEP`, that growth is used in place of the posterior.
        """
        shape, start = self.parameters[:, 0], self.quantile(hazard)
        growth = np.where(self.n_capped > 0, 0, np.maximum(shape, 0))
        total = np.zeros(hazard.size)
        for node, weight in zip(*np.polynomial.laguerre.laggauss(_N_MEAN_NODES), strict=True):
            step = np.minimum(node / np.abs(1 - growth), _MAX_STEP)
            total += weight * (self.quantile(hazard + step) - start) * np.exp(-growth * step)
        is_infinite = (growth >= 1) | np.isinf(start)
        return np.where(is_infinite, np.inf, start + total / (1 - growth))
