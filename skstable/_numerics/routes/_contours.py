"""The inversion integral and its first and second derivatives, along three complex paths.

The density (``k = 1``) and the right tail probability (``k = 0``) are both given by
``V = Im int r**k exp(E) dr / (pi r)``, with the exponent E of `_exponent`. The path is a ray in the
body of the law, the real axis of r in a power tail, and a path through the saddle point of E in a
light tail.

Each path returns *sums*, an array of shape (n, 4, 4) with a symmetric matrix for each point. Entry
(0, 0) is V. The rest of the first row and column is the gradient of V with respect to alpha, beta
and x, and the remaining 3 x 3 block is its Hessian.
"""

import math
from typing import NamedTuple

import numpy as np

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, SHIFT_FREE_SADDLE_WITHIN
from skstable._numerics.exact import double_exponential, epsilon, tail_nodes, tangent
from skstable._numerics.routes._exponent import Exponent, ExponentDerivatives
from skstable._utils import Array

# Terms and discretisation errors below exp(-36) are less than the rounding error of a sum.
_DECAY = 36.0
# This angle between the ray and the real t axis suits every law that is evaluated in S0.
_ANGLE = 0.25
# This angle suits every law whose values are measured from zeta.
_ANGLE_FROM_ZETA = 0.33
# Below this log r the integrand does not oscillate for any point of the body, so the nodes thin
# out.
_KNEE = -4.5
# The ray ends at the first of these values of log(r ** alpha) at which the integrand is negligible.
_TRIAL_POINTS = np.linspace(0.0, 6.5, 27)
# The path leaves the saddle point in this direction, the middle of the sector in which E decreases.
_DEPARTURE = np.exp(1j * (math.pi / 2 + 0.38))
# If the depth -E of the saddle point is at least this, the leading term of the saddle-point
# expansion is more accurate than the sums, which suffer from rounding.
_MAX_INTEGRATED_DEPTH = 1e7
# The end of the real part of the path is sought by bisection, with |log r| at most this.
_MAX_LOG_R = 300.0
# This many bisections locate that end to within 0.01 in log r.
_BISECTIONS = 16
# An imaginary step this short gives a derivative that is exact to rounding error.
_COMPLEX_STEP = 1e-9


def _half_line(step: float, last: float) -> tuple[Array, Array]:
    """Return the nodes and weights of a double-exponential rule from 0 to about ``exp(last)``."""
    log_nodes, jacobian = double_exponential(np.arange(-3.6, last, step))
    nodes = np.exp(log_nodes)
    return nodes, nodes * jacobian * step


# This rule integrates along the real axis, over the distance in log r back from the end of that
# leg.
_REAL_LEG_RULE = _half_line(0.04, 6.2)
# This rule integrates away from the saddle point, in units of the width of the saddle.
_SADDLE_LEG_RULE = _half_line(0.06, 7.0)


def _sums(terms: Array, at_nodes: ExponentDerivatives) -> Array:
    """Return V with its gradient and Hessian, as the sums that the module docstring describes.

    `terms` holds the weighted integrand of V, of shape (n, n_nodes). Differentiating under the
    integral multiplies it by the derivatives of E, which `at_nodes` holds.
    """
    factors = np.stack(np.broadcast_arrays(1.0, *at_nodes.gradient), axis=1)
    out = ((factors * terms[:, None]) @ factors.transpose(0, 2, 1)).imag
    out[:, 1, 1] += np.einsum("pn,pn->p", terms, at_nodes.by_alpha_alpha).imag
    out[:, 1, 2] += np.einsum("pn,pn->p", terms, at_nodes.by_alpha_beta).imag
    out[:, 2, 1] = out[:, 1, 2]
    return out / math.pi


def along_ray(exponent: Exponent, k: int) -> tuple[Array, Array]:
    """Return the sums at points of the body to the right of the centre, by integrating on a ray.

    The second result, of shape (n,), is the total magnitude of the terms of V (taken as 1 for a
    tail probability). Comparing it with V shows how many digits were lost to cancellation.
    """
    angle = _ANGLE_FROM_ZETA if exponent.from_zeta else _ANGLE
    arg_r, step = math.pi / 2 - angle, 2 * math.pi * angle / _DECAY
    # Each point has its own end, beyond which its integrand may grow again.
    trial_log_r = _TRIAL_POINTS / exponent.alpha
    negligible = exponent.value(trial_log_r + 1j * arg_r).real + (k + 2) * trial_log_r < -_DECAY
    last = _TRIAL_POINTS[negligible.argmax(axis=1), None] / exponent.alpha

    # Towards 0 the integrand falls like r, or for k = 0 like r ** min(alpha, 1).
    min_power = 1 if k else min(exponent.alpha.min(), 1)
    s = np.arange(_KNEE - math.log(_DECAY / min_power), last.max() + step, step)
    log_radius, jacobian = double_exponential(s, _KNEE)
    log_r = log_radius + 1j * arg_r
    at_nodes = exponent.derivatives(log_r)
    terms = np.exp(np.where(s < last, at_nodes.value + k * log_r, -np.inf)) * (jacobian * step)
    out = _sums(terms, at_nodes)
    out[~negligible.any(axis=1)] = np.nan
    if k:
        return out, np.abs(terms).sum(axis=1) / math.pi
    # The path turns around the pole at r = 0.
    out[:, 0, 0] += arg_r / math.pi
    return out, np.ones(len(out))


def along_axis(exponent: Exponent, k: int) -> Array:
    """Return the sums far into a power tail, by integrating along the real axis of r.

    To avoid underflow, they are multiplied by ``x**k``, and x is measured in units of its own
    value.
    """
    log_tau, weight = tail_nodes(ALPHA_MIN, k)
    at_nodes = exponent.derivatives(log_tau - np.log(exponent.x), exponent.x)
    # The weights already include exp(-r x) and 1 / pi, so both are cancelled here.
    return _sums(np.exp(at_nodes.value + np.exp(log_tau)) * (math.pi * weight), at_nodes)


class LightTail(NamedTuple):
    """The sums of a light or nearly light tail, whose total is ``power + exp(-depth) * light``.

    Attributes
    ----------
    power : ndarray of shape (n, 4, 4)
        The contribution of the real axis, which is the part that decays like a power of x.
    light : ndarray of shape (n, 4, 4)
        The contribution of the path that leaves the saddle point, multiplied by ``exp(depth)``.
    depth : ndarray of shape (n,)
        The value of -E at the saddle point, or infinity if there is no saddle point.
    curvature : ndarray of shape (n, 3, 3)
        The Hessian of the logarithm of the light part, where that is too deep for its sums to hold
        the Hessian accurately. Elsewhere it is NaN.
    """

    power: Array
    light: Array
    depth: Array
    curvature: Array


def _saddle(exponent: Exponent) -> tuple[Array, Array]:
    """Return ``log r`` at the saddle point, and the curvature ``r**2 Re E''`` there.

    The saddle point minimises ``Re E = c r**alpha - r d`` on the real axis, where d is the S1
    value. If there is no minimum, ``log r`` is infinite. Both results have shape (n, 1).
    """
    x, alpha, beta = exponent.x, exponent.alpha, exponent.beta
    (sin, cos), eps, shift = exponent.sin_and_cos, epsilon(alpha), beta * tangent(alpha)
    c = sin + shift * cos
    log_ratio = np.log((x if exponent.from_zeta else x + shift) / (alpha * c))
    # Near alpha = 1 the ratio is close to 1, so its logarithm is built from small terms.
    log_cos = np.log1p(-sin * sin) / 2
    accurate = np.log1p(x / shift) - np.log1p(eps) - log_cos - np.log1p(sin / (shift * cos))
    near_one = (np.abs(eps) < SHIFT_FREE_SADDLE_WITHIN) & (not exponent.from_zeta)
    log_r = np.where(near_one, accurate, log_ratio) / eps
    log_r[np.isnan(log_r)] = np.inf
    return log_r, c * alpha * eps * np.exp(alpha * log_r)


def _real_leg(exponent: Exponent, log_saddle: Array, k: int) -> Array:
    """Return the sums along the real axis, up to the saddle point or until the terms vanish."""
    # Differentiation multiplies exp(E) by powers of r, which delay its decay most at small alpha.
    floor = -1.5 * _DECAY - 8 / exponent.alpha
    low, high = np.full_like(log_saddle, -_MAX_LOG_R), np.minimum(log_saddle, _MAX_LOG_R)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        negligible = exponent.value(middle).real < floor
        low, high = np.where(negligible, low, middle), np.where(negligible, middle, high)
    nodes, weight = _REAL_LEG_RULE
    log_r = high - nodes
    at_nodes = exponent.derivatives(log_r)
    return _sums(np.exp(at_nodes.value + k * log_r) * weight, at_nodes)


def _leading_term(
    exponent: Exponent, log_saddle: Array, saddle_curvature: Array
) -> tuple[Array, Array]:
    """Approximate a very deep light tail by ``exp(E)`` at the saddle point.

    The first result is the sums, scaled so that V is 1, with only their first row filled. The
    second is the Hessian of ``log V``, which allows for the saddle point moving with alpha, beta
    and x.
    """
    at_saddle = exponent.derivatives(log_saddle)
    stepped = exponent.derivatives(log_saddle + 1j * _COMPLEX_STEP).gradient
    # Differentiate the gradient of E with respect to log r, by a complex step. The entry of a
    # parameter is dropped if changing it creates a power tail, which outweighs this term.
    mixed = np.hstack(stepped).imag / _COMPLEX_STEP / np.sqrt(saddle_curvature)
    mixed[exponent.beta[:, 0] > -1, ALPHA] = mixed[:, BETA] = 0
    curvature = -mixed[:, :, None] * mixed[:, None]
    curvature[:, ALPHA, ALPHA] += at_saddle.by_alpha_alpha[:, 0].real
    sums = np.zeros((len(saddle_curvature), 4, 4))
    sums[:, 0] = np.column_stack([np.ones(len(saddle_curvature)), *at_saddle.gradient]).real
    return sums, curvature


def through_saddle(exponent: Exponent, k: int) -> LightTail:
    """Return the sums of a right tail that is light or nearly light.

    The path has two legs: along the real axis to the saddle point, and from there into the complex
    plane. Neither suffers from cancellation, so V keeps its relative accuracy however small it is.
    """
    log_saddle, saddle_curvature = _saddle(exponent)
    power = _real_leg(exponent, log_saddle, k)
    depth = (saddle_curvature / exponent.alpha)[:, 0]
    light, curvature = np.zeros_like(power), np.full((len(power), 3, 3), np.nan)
    depth[np.isinf(log_saddle[:, 0])] = np.inf

    if (rows := np.flatnonzero(depth < _MAX_INTEGRATED_DEPTH)).size:
        nodes, weight = _SADDLE_LEG_RULE
        stride = _DEPARTURE / np.sqrt(saddle_curvature[rows])
        ratio = 1 + stride * nodes
        log_r = log_saddle[rows] + np.log(ratio)
        at_nodes = exponent[rows].derivatives(log_r)
        terms = np.exp(at_nodes.value + depth[rows, None] + k * log_r) * (stride * weight / ratio)
        light[rows] = _sums(terms, at_nodes)
    if (rows := np.flatnonzero((depth >= _MAX_INTEGRATED_DEPTH) & (depth < np.inf))).size:
        saddle = log_saddle[rows], saddle_curvature[rows]
        light[rows], curvature[rows] = _leading_term(exponent[rows], *saddle)
    return LightTail(power, light, depth, curvature)
