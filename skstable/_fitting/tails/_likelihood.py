"""The likelihood of generalised Pareto excesses: its maximum, and the posterior that it gives.

With shape ``xi`` and scale ``sigma``, write ``rate = 1 / sigma`` and ``theta = xi / sigma``. The
cumulative hazard of an excess y is ``rate * h(y)``, where ``h(y) = log(1 + theta y) / theta``. For
k excesses, the log-likelihood is then

    k log(rate) - S - rate T,    S = sum log(1 + theta y),    T = sum h(y).

A censored excess counts in T alone. With dependent rows, k, S and T are all divided by the design
effect. For a given theta, the data enter only through S and T, and the rate has a gamma
likelihood. So both the maximum and the posterior need a search in one dimension only. Excesses are
divided by the largest, and the variable of the search is ``t = log(1 + theta)``, which may be any
real number.

Reference: Grimshaw, "Computing maximum likelihood estimates for the generalized Pareto
distribution".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skstable._fitting.tails._thresholds import Excesses
from skstable._utils import Array, chunk_slices

# The prior of the shape is a Student t with this many degrees of freedom, so data can overrule it.
_PRIOR_DEGREES = 4
# The posterior of t is kept at this many nodes. Using four times as many moves the 1-in-1,000 value
# of 1,000 rows by well under 1% of the width of its interval.
_N_NODES = 24
# Each pass that narrows the range of t looks at this many nodes.
_N_SURVEYED = 16
# The range is narrow enough once this many of those nodes have a posterior that is not negligible.
_MIN_INSIDE = 6
# A log posterior this far below the largest is negligible.
_NEGLIGIBLE = 11.0
# Each pass narrows the range at least twofold, so this many are enough for any sample.
_MAX_PASSES = 30
# Below this t, the end of the support cannot be told from the largest value in double precision.
_MIN_T = -30.0
# Above this t, theta would overflow.
_MAX_T = 700.0
# The range of t ends where theta times the median excess is exp(this), which is a shape of 17.
_MAX_LOG_PRODUCT = 12.0
# Logarithms taken in one go, so that the work stays in cache.
_CHUNK = 1 << 16
# The rule of Gauss and Hermite with three nodes, which integrates over the rate.
_NORMAL_NODES, _NORMAL_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


def find_root(increasing: Callable[[Array], Array], low: Array, high: Array, n_steps: int) -> Array:
    """Return, for each entry, the point from `low` to `high` at which `increasing` passes 0.

    After `n_steps` bisections, a straight line between the two ends doubles the number of correct
    digits. If there is no root, the result is the nearer end.
    """
    for _ in range(n_steps):
        middle = (low + high) / 2
        is_below = increasing(middle) < 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    at_low, at_high = increasing(low), increasing(high)
    share = np.where(at_high < 0, 1, np.where(at_low < 0, at_low / (at_low - at_high), 0))
    return low + share * (high - low)


def _sums(excesses: Excesses, t: Array) -> tuple[Array, Array, Array]:
    """Return theta, S and T at the nodes `t`. All have shape (n_series, n_nodes)."""
    # The formula for T has only a removable singularity at theta = 0.
    theta = np.where(t == 0, 1e-100, np.expm1(t))
    # The first sum is over the exact excesses, and the second also over the censored ones.
    sums = np.zeros((2, *t.shape))
    for part in chunk_slices(excesses.fractions.shape[1], max(_CHUNK // t.size, 1)):
        logs = np.log1p(excesses.fractions[:, part].T[:, :, None] * theta)
        weights = excesses.weights
        sums += logs.sum(axis=0) if weights is None else np.tensordot(weights[:, part], logs, 1)
    sums /= excesses.effect[:, None]
    return theta, sums[0], sums[1] / theta


def _range_of_t(excesses: Excesses, step: Array | float) -> tuple[Array, Array]:
    """Return bounds of t that keep the end of the support half a `step` above the largest value.

    Without such a margin, ties at the largest value would make the likelihood unbounded.
    """
    margin = step / 2 / excesses.largest
    low = np.fmax(np.log(margin / (1 + margin)), _MIN_T)
    return low, np.fmin(_MAX_LOG_PRODUCT - np.log(excesses.middle), _MAX_T)


def _midpoints(low: Array, high: Array, count: int) -> Array:
    """Return the midpoints of `count` equal cells of each range, of shape (n_series, count)."""
    return low[:, None] + (high - low)[:, None] * ((np.arange(count) + 0.5) / count)


def maximum_likelihood(excesses: Excesses) -> tuple[Array, Array]:
    """Return the shape and the scale that maximise the likelihood, among shapes from -1 up.

    Below -1 the likelihood has no maximum.
    """

    def profile(t: Array) -> tuple[Array, Array, Array]:
        theta, log_sum, hazard_sum = _sums(excesses, t)
        count = (excesses.n_exact / excesses.effect)[:, None]
        rate = np.maximum(count / hazard_sum, -theta)
        return count * np.log(rate) - log_sum - rate * hazard_sum, theta, rate

    def fall(t: Array) -> Array:
        before, after = profile(t[:, None] + np.array([-1e-5, 1e-5]))[0].T
        return before - after

    # The grid is finest near t = 0, where the maximum usually is.
    low, high = np.arcsinh(_range_of_t(excesses, 0.0))
    grid = np.sinh(_midpoints(low, high, 4 * _N_SURVEYED))
    best = np.nan_to_num(profile(grid)[0], nan=-np.inf).argmax(axis=1)
    padded, each = np.column_stack([np.sinh(low), grid, np.sinh(high)]), np.arange(best.size)
    t = find_root(fall, padded[each, best], padded[each, best + 2], 16)
    _, theta, rate = profile(t[:, None])
    return (theta / rate)[:, 0], excesses.largest / rate[:, 0]


class ThresholdPosterior(NamedTuple):
    """The posterior above one threshold. Several thresholds are stacked along a second axis.

    Attributes
    ----------
    weight, theta, rate : ndarray of shape (n_series, n_nodes)
        The probability of each node, its theta, and the mean rate given that theta. The last two
        are in inverse units of the data.
    shape, shape_variance, log_scale, log_scale_variance, covariance : ndarray of shape (n_series,)
        The means, the variances and the covariance of the shape and the log of the scale.
    """

    weight: Array
    theta: Array
    rate: Array
    shape: Array
    shape_variance: Array
    log_scale: Array
    log_scale_variance: Array
    covariance: Array


def posterior(
    excesses: Excesses, step: Array, prior_centre: Array, prior_scale: float
) -> ThresholdPosterior:
    """Return the posterior under a Student t prior of the shape and a flat prior of the log scale.

    Given theta, the likelihood of the rate is that of a gamma law with ``k - 1`` as its shape and T
    as its rate. Integrating the rate out leaves the posterior of t as

        exp(t - S) T ** (1 - k) E[prior(theta / rate)].

    `step` is the smallest gap between recorded values. It and `prior_centre` have shape
    (n_series,).
    """
    degrees = np.maximum(excesses.n_exact / excesses.effect - 1, 2)[:, None]
    # Wilson and Hilferty's cube turns the normal nodes into those of the gamma law.
    spread = 1 / (9 * degrees)
    gamma_nodes = degrees * (1 - spread + _NORMAL_NODES[:, None, None] * np.sqrt(spread)) ** 3

    def evaluate(t: Array) -> tuple[Array, Array, Array]:
        """Return theta, and the rates and log posteriors with a first axis of 3 for the rate."""
        theta, log_sum, hazard_sum = _sums(excesses, t)
        rate = gamma_nodes / hazard_sum
        distance = (theta / rate - prior_centre[:, None]) / prior_scale
        log_prior = -(_PRIOR_DEGREES + 1) / 2 * np.log1p(distance * distance / _PRIOR_DEGREES)
        return theta, rate, t - log_sum - degrees * np.log(hazard_sum) + log_prior

    # 1. Narrow the range of t until it holds little but the bulk of the posterior.
    low, high = _range_of_t(excesses, step)
    for _ in range(_MAX_PASSES):
        t, width = _midpoints(low, high, _N_SURVEYED), (high - low) / _N_SURVEYED
        log_density = evaluate(t)[2][1]
        log_density -= log_density.max(axis=1, keepdims=True)
        inside = log_density > -_NEGLIGIBLE
        first, last = inside.argmax(axis=1), _N_SURVEYED - 1 - inside[:, ::-1].argmax(axis=1)
        narrower = (
            np.maximum(low + (first - 0.5) * width, low),
            np.minimum(low + (last + 1.5) * width, high),
        )
        too_wide = last - first + 1 < _MIN_INSIDE
        if not too_wide.any():
            break
        low, high = np.where(too_wide, narrower, (low, high))

    # 2. Place the nodes closely around the mean, and more widely further from it.
    density = np.exp(log_density)
    density /= density.sum(axis=1, keepdims=True)
    mean = (density * t).sum(axis=1)
    deviation = np.sqrt((density * (t - mean[:, None]) ** 2).sum(axis=1) + width**2 / 12)
    low, high = np.arcsinh((np.array(narrower) - mean) / deviation)
    nodes = _midpoints(low, high, _N_NODES)
    theta, rate, log_density = evaluate(mean[:, None] + deviation[:, None] * np.sinh(nodes))
    mass = np.exp(log_density - log_density.max(axis=(0, 2), keepdims=True))
    mass *= _NORMAL_WEIGHTS[:, None, None] * np.cosh(nodes)
    mass /= mass.sum(axis=(0, 2), keepdims=True)

    # 3. Summarise it in the data's units.
    def expectation(values: Array) -> Array:
        return (mass * values).sum(axis=(0, 2))

    unit, weight = excesses.largest[:, None], mass.sum(axis=0)
    mean_rate = np.where(weight > 0, (mass * rate).sum(axis=0) / weight, rate[1])
    shape, log_scale = theta / rate, np.log(unit / rate)
    mean_shape, mean_log_scale = expectation(shape), expectation(log_scale)
    shape, log_scale = shape - mean_shape[:, None], log_scale - mean_log_scale[:, None]
    return ThresholdPosterior(
        weight,
        theta / unit,
        mean_rate / unit,
        mean_shape,
        expectation(shape * shape),
        mean_log_scale,
        expectation(log_scale * log_scale),
        expectation(shape * log_scale),
    )
