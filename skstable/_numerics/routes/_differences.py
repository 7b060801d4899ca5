"""The gradient of one standard law's log density by finite differences.

This is the last resort, for points at the very edge of the support and for gradients that are about
to overflow. The differences are one-sided, away from the bounds of the parameters, and are
extrapolated to a step of 0 (Ridders, "Accurate computation of F'(x) and F'(x) F''(x)").
"""

import numpy as np

from skstable._numerics import ALPHA, ARGUMENT, BETA, NEAR_SUPPORT_EDGE_BELOW, S1_SCORES_BELOW
from skstable._numerics.exact import Shape, integrate_standard, split_zeta, unshift_gradient
from skstable._utils import Array

# Each step is half the one before, as the extrapolation assumes. The unit of the steps is half of
# alpha for alpha, 1 for beta, and the distance from the centre for x.
_STEPS = 0.04 * 0.5 ** np.arange(16)
# Extrapolation to a higher order than this adds more noise than it removes bias.
_MAX_ORDER = 6
# This is the noise of the log density, relative to the larger of 1 and its absolute value.
_NOISE = 3e-14
# Below this value the log density itself changes about exponentially.
_DEEP_LOG_DENSITY = -1e3
# If the differences of the log density agree to this relative error, their limit is accepted as the
# derivative, however large it is.
_MAX_SMOOTH_ERROR = 1e-3


def _extrapolate(slopes: Array, noise: Array) -> tuple[Array, Array]:
    """Return the limit of difference quotients as the step goes to 0, and its estimated error.

    `slopes` has shape (n_steps, n), with the quotients for each of `_STEPS`. In a column, the entry
    of Richardson's table with the smallest error is chosen. The error is relative to the larger of
    1 and that entry, and includes the effect of the function's `noise`.
    """
    best, min_error = np.full(slopes.shape[1], np.nan), np.full(slopes.shape[1], np.inf)
    columns = np.arange(slopes.shape[1])
    for order in range(1, _MAX_ORDER + 1):
        slopes = slopes[1:] + np.diff(slopes, axis=0) / (2**order - 1)
        change = np.abs(np.diff(slopes, axis=0))
        # Require two successive agreements, so that one that occurs by chance does not count.
        error = np.maximum(change[1:], change[:-1] / 2**order) + noise / _STEPS[order + 2 :, None]
        error = np.nan_to_num(error / np.maximum(np.abs(slopes[2:]), 1), nan=np.inf, posinf=np.inf)
        row = error.argmin(axis=0)
        better = error[row, columns] < min_error
        best[better] = slopes[row + 2, columns][better]
        min_error[better] = error[row, columns][better]
    return best, min_error


def _log_slope(log_f: Array, stepped: Array) -> Array:
    """Return the derivative of the log density, from its values at step 0 and at `_STEPS`.

    `log_f` has shape (n,), and `stepped` has shape (n_steps, n). In a light tail the log density is
    smoother than the density, and deep in that tail the logarithm of its magnitude is smoother
    still. Where a step makes a power tail emerge, the density itself is smoother. So both the log
    density and the density are extrapolated, and the result with the smaller error is returned.
    """
    change, noise = stepped - log_f, _NOISE * np.maximum(np.abs(log_f), 1)
    smoother = np.where(log_f < _DEEP_LOG_DENSITY, log_f * np.log1p(change / log_f), change)
    from_log, log_error = _extrapolate(smoother / _STEPS[:, None], noise)
    from_density, density_error = _extrapolate(np.expm1(change) / _STEPS[:, None], noise)
    overflows = np.isinf(np.expm1(change[-1]) / _STEPS[-1] * 2**_MAX_ORDER)
    overflows &= log_error > _MAX_SMOOTH_ERROR
    return np.where(overflows, np.inf, np.where(density_error < log_error, from_density, from_log))


def gradient_by_differences(shape: Shape, x: Array, in_s1: bool) -> Array:
    """Return the gradient of the log density in alpha, beta and x, of shape (n, 3).

    `x` holds values of the standard S1 law if `in_s1` is true, and otherwise of the S0 law. The
    result is NaN where the log density is not finite.
    """
    alpha, beta = shape.alpha, shape.beta
    # If the peak is sharp, or the support may end nearby, differentiate at a fixed distance from
    # zeta.
    from_zeta = alpha < S1_SCORES_BELOW or (alpha < NEAR_SUPPORT_EDGE_BELOW and abs(beta) == 1)
    frame = "S1" if from_zeta else "S0"
    high, low = split_zeta(alpha, beta)
    sign = int(from_zeta) - in_s1
    distance = x - sign * high - sign * low
    out = np.full((x.size, 3), np.nan)

    def log_density(alpha: float, beta: float, at: Array) -> Array:
        perturbed = Shape.of(alpha, beta)
        high, low = perturbed.offset(frame)
        return integrate_standard(perturbed, at.ravel() + high + low, True).reshape(at.shape)

    log_f = log_density(alpha, beta, distance)
    inside = np.isfinite(log_f)
    if not inside.any():
        return out
    distance, log_f = distance[inside], log_f[inside]

    direction = (-1 if alpha > 1.5 or from_zeta else 1) * alpha / 2
    stepped = [log_density(alpha + direction * step, beta, distance) for step in _STEPS]
    out[inside, ALPHA] = _log_slope(log_f, np.array(stepped)) / direction
    direction = -1 if beta > 0 else 1
    stepped = [log_density(alpha, beta + direction * step, distance) for step in _STEPS]
    out[inside, BETA] = _log_slope(log_f, np.array(stepped)) / direction if alpha < 2 else 0
    # A step in x leads away from the centre.
    one_sided = from_zeta and abs(beta) == 1
    unit = np.copysign(np.abs(distance) + (0 if one_sided else shape.width), distance)
    stepped_in_x = log_density(alpha, beta, distance + unit * _STEPS[:, None])
    out[inside, ARGUMENT] = _log_slope(log_f, stepped_in_x) / unit
    if sign:
        unshift_gradient(out, np.array(alpha), np.array(beta), sign)
    return out
