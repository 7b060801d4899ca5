"""Tail probabilities and far quantiles, from the posteriors at one or more thresholds.

Everything follows from the posterior of the cumulative hazard ``H(x) = -log P(X > x)``. Above a
threshold u that is exceeded with probability z, and given theta,

    H(x) = -log z + rate h(x - u),

in the notation of `_likelihood`. With k values above u, z has the posterior ``Beta(k + 1/2,
n - k + 1/2)``, in which both counts are divided by any design effect. The sum is taken to have the
gamma law with its mean and variance. Below u, the sample's own order statistics give H(x). The
posterior of H(x) is the mixture of these gamma laws over thresholds and values of theta.

The quantile that is exceeded with probability p lies below x exactly when ``H(x) > -log p``. So the
same mixture gives the posterior of every quantile, and the posterior medians of the probability
and of the quantile are inverse functions of each other.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, ndtr, zeta

from skstable._fitting import Fits
from skstable._fitting.tails._likelihood import find_root
from skstable._fitting.tails._thresholds import unit_hazard
from skstable._utils import Array

# Order statistics are kept at this many geometrically spaced ranks in the upper half of a sample,
# and at this many evenly spaced ones in the lower half. Interpolating between them changes a
# probability by about 1% at most.
_N_UPPER_RANKS = 96
_N_LOWER_RANKS = 16
# Draws from the body use the sample's quantiles at these levels, which are closest at the ends.
BODY_LEVELS = np.sin(np.linspace(0, np.pi / 2, 256)) ** 2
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

# A posterior probability, for all series or for each.
Level = Array | float


def kept_ranks(n: Array) -> Array:
    """Return the ranks of the order statistics that a fit keeps, from n (the least value) to 1."""
    lower = np.linspace(n, n / 2, _N_LOWER_RANKS, endpoint=False, axis=-1)
    upper = np.geomspace(n / 2, 1, _N_UPPER_RANKS, axis=-1)
    return np.concatenate([lower, upper], axis=-1).round().astype(int)


def _hazard_moments(count: Array, n: Array, effect: Array | None) -> Array:
    """Return the mean and the variance of ``-log z``, if `count` of `n` values exceed a point."""
    if effect is not None:
        count, n = count / effect, n / effect
    rank = count + 0.5
    return np.array([digamma(n + 1) - digamma(rank), zeta(2, rank) - zeta(2, n + 1)])


def _including(end: Array, level: Level, estimate: Array) -> Array:
    """Return the `end` of an interval, at this posterior `level`, moved to include `estimate`.

    With few values, the maximum of the likelihood may be outside the bulk of the posterior.
    """
    return np.where(level < 0.5, np.minimum(end, estimate), np.maximum(end, estimate))


class FittedTails(NamedTuple):
    """The posterior of the upper tails of some series, which run along the first axis.

    Methods take and return one number for each series. A single series broadcasts against any
    number of points.

    Attributes
    ----------
    parameters : ndarray of shape (n_series, 2)
        The estimates of the shape and the scale. With one threshold they maximise the likelihood,
        and give the point estimates in place of the posterior's median.
    n_values : ndarray of shape (n_series,)
    thresholds, counts : ndarray of shape (n_series, n_thresholds)
        The thresholds, lowest first, and the numbers of exact values above them, each divided by
        its design effect.
    n_capped : ndarray of shape (n_series,)
        The number of values at a cap, which is then the largest value.
    tick : ndarray of shape (n_series,)
        The step of a coarse grid on which the tail lies, or 0.
    order_statistics : ndarray of shape (n_series, n_ranks)
        The values at the `kept_ranks`, in increasing order.
    weight, theta, rate : ndarray of shape (n_series, n_thresholds, n_nodes)
        See `ThresholdPosterior`. The weights of a series add up to 1.
    n_above : ndarray of shape (n_series, n_thresholds)
        The estimated number of true values above each threshold.
    effects, knot_effects : ndarray of shape (n_series, n_thresholds) and (n_series, n_ranks)
        The factors by which dependence, weights and censoring raise the variance of the share of
        values above each threshold and each order statistic. They are None for independent rows.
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
    n_above: Array
    effects: Array | None = None
    knot_effects: Array | None = None

    def as_statistics(self) -> dict[str, Array]:
        """Return the entries that `Fits.statistics` needs for `of`."""
        entries = zip(self._fields[2:], self[2:], strict=True)
        return {name: part for name, part in entries if part is not None}

    @classmethod
    def of(cls, fits: Fits) -> "FittedTails":
        stored = {name: part for name, part in fits.statistics.items() if name in cls._fields}
        return cls(fits.parameters, fits.n_values, **stored)

    def take(self, series: Array) -> "FittedTails":
        return FittedTails._make(None if part is None else part[series] for part in self)

    @property
    def cap(self) -> Array:
        """The value at which each series is capped, or infinity."""
        return np.where(self.n_capped > 0, self.order_statistics[:, -1], np.inf)

    def _hazard_law(self) -> Callable[[Array], tuple[Array, Array]]:
        """Return the function from x to the mean and the variance of H(x) at each node."""
        n, each = self.n_values[:, None], np.arange(len(self.n_values))
        knots = self.order_statistics
        at_knots = _hazard_moments(kept_ranks(self.n_values) - 0.5, n, self.knot_effects)
        at_thresholds = _hazard_moments(self.n_above, n, self.effects)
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

    def _probability_above(self, mean: Array, variance: Array) -> Callable[[Array], Array]:
        """Return the function from a hazard to the probability that H exceeds it.

        Each gamma law is approximated by Wilson and Hilferty's cube root.
        """
        spread = np.sqrt(variance) / (3 * mean)
        intercept, slope = 1 / spread - spread, 1 / (np.cbrt(mean) * spread)

        def probability(hazard: Array) -> Array:
            z = intercept - slope * np.cbrt(hazard)[:, None, None]
            return (self.weight * ndtr(z, out=z)).sum(axis=(1, 2))

        return probability

    def _posterior_quantile(self, hazard: Array, level: Level) -> Array:
        """Return the posterior quantile at `level` of the value x at which ``H(x) = hazard``."""
        moments, origin = self._hazard_law(), self.thresholds[:, 0]
        # A probability of 0 then leads to the end of the tail, if it has one.
        hazard = np.minimum(hazard, np.sqrt(_HUGE_HAZARD))
        unit = 1 / self.rate[:, 0].mean(axis=1)

        def value_at(position: Array) -> Array:
            return origin + unit * np.sinh(np.sinh(position))

        def surplus(position: Array) -> Array:
            return self._probability_above(*moments(value_at(position)))(hazard) - level

        least = np.arcsinh(np.arcsinh((self.order_statistics[:, 0] - origin) / unit))
        low, high, _ = np.broadcast_arrays(least, _MAX_POSITION, hazard)
        position = find_root(surplus, low, high, _N_BISECTIONS)
        x = np.where(position > _MAX_POSITION - 1e-9, np.inf, value_at(position))
        return self.as_recorded(x)

    def as_recorded(self, x: Array) -> Array:
        """Return true values as they would be recorded: on any grid, and under any cap."""
        if self.tick.any():
            largest = self.order_statistics[:, -1]
            x = np.where(
                self.tick > 0, largest + self.tick * np.round((x - largest) / self.tick), x
            )
        return np.minimum(x, self.cap)

    def cell_end(self, x: Array) -> Array:
        """Return the true value beyond which a value on the grid is recorded as above `x`."""
        if not self.tick.any():
            return x
        largest = self.order_statistics[:, -1]
        ends = largest + self.tick * (np.floor((x - largest) / self.tick + 1e-9) + 0.5)
        return np.where(self.tick > 0, ends, x)

    def _posterior_hazard(self, x: Array, level: Level = 0.5) -> Array:
        """Return the posterior quantile of H(x) at `level`."""
        probability_above = self._probability_above(*self._hazard_law()(self.cell_end(x)))

        def surplus(log_hazard: Array) -> Array:
            return 1 - level - probability_above(np.exp(log_hazard))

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
        return np.log(self.n_values / self.n_above[:, 0])

    def hazard(self, x: Array, level: Level | None = None) -> Array:
        """Return the estimate of H(x), or with `level` the end of an interval for it."""
        if level is not None:
            hazard = self._posterior_hazard(x, level)
            hazard = _including(hazard, level, self.hazard(x)) if self._is_classical else hazard
        elif self._is_classical:
            (shape, scale), excess = self.parameters.T, x - self.thresholds[:, 0]
            hazard = self._hazard_at_threshold + unit_hazard(excess / scale, shape)
            if (excess < 0).any():
                in_body = np.minimum(self._posterior_hazard(x), self._hazard_at_threshold)
                hazard = np.where(excess < 0, in_body, hazard)
        else:
            hazard = self._posterior_hazard(x)
        return np.where(x >= self.cap, np.inf, hazard)

    def quantile(self, hazard: Array, level: Level | None = None) -> Array:
        """Return the estimate of the x with ``H(x) = hazard``, or the end of an interval for it."""
        if not self._is_classical:
            return self._posterior_quantile(hazard, 0.5 if level is None else level)
        if level is not None:
            return _including(self._posterior_quantile(hazard, level), level, self.quantile(hazard))
        (shape, scale), threshold = self.parameters.T, self.thresholds[:, 0]
        beyond = hazard - self._hazard_at_threshold
        x = threshold + scale * np.expm1(shape * beyond) / shape
        if (beyond < 0).any():
            in_body = np.minimum(self._posterior_quantile(hazard, 0.5), threshold)
            x = np.where(beyond < 0, in_body, x)
        return np.minimum(x, self.cap)

    def _mean_of(self, quantile: Callable[[Array], Array], hazard: Array, shape: Array) -> Array:
        """Return the integral of ``quantile(hazard + s) exp(-s)`` over positive s.

        Quantiles grow as ``exp(shape s)``, so Gauss-Laguerre nodes are stretched by
        ``1 / (1 - shape)``. Beyond `_MAX_STEP`, that growth is used in place of `quantile`.
        """
        start, growth = quantile(hazard), np.where(self.n_capped > 0, 0, np.maximum(shape, 0))
        total = np.zeros(hazard.size)
        for node, weight in zip(*np.polynomial.laguerre.laggauss(_N_MEAN_NODES), strict=True):
            step = np.minimum(node / np.abs(1 - growth), _MAX_STEP)
            total += weight * (quantile(hazard + step) - start) * np.exp(-growth * step)
        is_infinite = (growth >= 1) | np.isinf(start)
        return np.where(is_infinite, np.inf, start + total / (1 - growth))

    def mean_beyond(self, hazard: Array, level: Level | None = None) -> Array:
        """Return the mean of the values above `quantile`, or the end of an interval for it.

        That end is the mean of the same end of the intervals of the quantiles. This takes their
        errors to be perfectly correlated, which is nearly so, and errs on the wide side.
        """
        estimate = self._mean_of(self.quantile, hazard, self.parameters[:, 0])
        if level is None:
            return estimate
        shapes, weights = (a.reshape(len(a), -1) for a in (self.theta / self.rate, self.weight))
        order = shapes.argsort(axis=1)
        is_beyond = np.take_along_axis(weights, order, axis=1).cumsum(axis=1) >= np.c_[level]
        shape = np.take_along_axis(shapes, order, axis=1)[
            np.arange(len(order)), is_beyond.argmax(1)
        ]
        end = self._mean_of(partial(self.quantile, level=level), hazard, shape)
        return _including(end, level, estimate)
