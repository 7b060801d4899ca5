"""The gradient of one standard law's log density, where no quadrature gives it.

That is at the very edge of a support, and where it is about to overflow. Differences are one-sided,
away from the bounds, and are extrapolated to a step of 0 (Ridders, "Accurate computation of F'(x)
and F'(x) F''(x)").
"""

import numpy as np

from skstable._numerics import ALPHA, ARGUMENT, BETA, NEAR_SUPPORT_EDGE_BELOW, S1_SCORES_BELOW
from skstable._numerics.exact import Shape, integrate_standard, split_zeta, unshift_gradient
from skstable._utils import Array

# The steps, in alpha and beta or in units of the distance from the centre.
_STEPS = 0.04 * 0.5 ** np.arange(16)
# Columns of the extrapolation: later ones gain less than they add in noise.
_ORDERS = 6
# Noise of the log density, relative to the larger of 1 and its size.
_NOISE = 3e-14
# Below this the log density is itself about an exponential.
_DEEP = -1e3
# A log whose differences agree this well has that slope, however steep.
_SMOOTH = 1e-3


def _extrapolate(slopes: Array, noise: Array) -> tuple[Array, Array]:
    """The best limit of difference quotients at `_STEPS`, (n_steps, n), and its error."""
    best, least = np.full(slopes.shape[1], np.nan), np.full(slopes.shape[1], np.inf)
    columns = np.arange(slopes.shape[1])
    for order in range(1, _ORDERS + 1):
        slopes = slopes[1:] + np.diff(slopes, axis=0) / (2**order - 1)
        change = np.abs(np.diff(slopes, axis=0))
        # Two agreements in a row, so that one by chance does not count.
        error = np.maximum(change[1:], change[:-1] / 2**order) + noise / _STEPS[order + 2 :, None]
        error = np.nan_to_num(error / np.maximum(np.abs(slopes[2:]), 1), nan=np.inf, posinf=np.inf)
        row = error.argmin(axis=0)
        better = error[row, columns] < least
        best[better], least[better] = slopes[row + 2, columns][better], error[row, columns][better]
    return best, least


def _slope(log: Array, moved: Array) -> Array:
    """The derivative, from the log density at 0 and at `_STEPS`.

    In a light tail the log is the smoother, and deep in it the log of that. Where a power tail
    starts to grow out of it, the density itself is. Both are tried.
    """
    change, noise = moved - log, _NOISE * np.maximum(np.abs(log), 1)
    smoother = np.where(log < _DEEP, log * np.log1p(change / log), change)
    of_log, log_error = _extrapolate(smoother / _STEPS[:, None], noise)
    of_density, error = _extrapolate(np.expm1(change) / _STEPS[:, None], noise)
    overflows = np.isinf(np.expm1(change[-1]) / _STEPS[-1] * 2**_ORDERS) & (log_error > _SMOOTH)
    return np.where(overflows, np.inf, np.where(error < log_error, of_density, of_log))


def gradient_by_differences(shape: Shape, x: Array, in_s1: bool) -> Array:
    """Derivatives by alpha, beta and x, (n, 3), at values `x` of the standard S0 or S1 law."""
    alpha, beta = shape.alpha, shape.beta
    # Where the peak is sharp, or the support has an edge nearby, zeta is held still.
    from_zeta = alpha < S1_SCORES_BELOW or (alpha < NEAR_SUPPORT_EDGE_BELOW and abs(beta) == 1)
    frame = "S1" if from_zeta else "S0"
    high, low = split_zeta(alpha, beta)
    sign = int(from_zeta) - in_s1
    distance = x - sign * high - sign * low
    out = np.full((x.size, 3), np.nan)

    def log_density(alpha: float, beta: float, at: Array) -> Array:
        moved = Shape.of(alpha, beta)
        high, low = moved.offset(frame)
        return integrate_standard(moved, at.ravel() + high + low, True).reshape(at.shape)

    log = log_density(alpha, beta, distance)
    inside = np.isfinite(log)
    if not inside.any():
        return out
    distance, log = distance[inside], log[inside]

    way = (-1 if alpha > 1.5 or from_zeta else 1) * alpha / 2
    moved = [log_density(alpha + way * step, beta, distance) for step in _STEPS]
    out[inside, ALPHA] = _slope(log, np.array(moved)) / way
    way = -1 if beta > 0 else 1
    moved = [log_density(alpha, beta + way * step, distance) for step in _STEPS]
    out[inside, BETA] = _slope(log, np.array(moved)) / way if alpha < 2 else 0
    # A step in x leads away from the centre.
    one_sided = from_zeta and abs(beta) == 1
    unit = np.copysign(np.abs(distance) + (0 if one_sided else shape.width), distance)
    along = log_density(alpha, beta, distance + unit * _STEPS[:, None])
    out[inside, ARGUMENT] = _slope(log, along) / unit
    if sign:
        unshift_gradient(out, np.array(alpha), np.array(beta), sign)
    return out
