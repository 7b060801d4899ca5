"""The inversion integral and two orders of its derivatives, along three paths.

The density (``k = 1``) and the right tail (``k = 0``) are ``V = Im int r**k exp(E) dr / (pi r)``,
with the E of `_exponent`. Each path gives *sums*: for each point a symmetric 4 x 4 matrix with V in
its corner, the derivatives by alpha, beta and x along its edges, and the second ones inside.
"""

import math
from typing import NamedTuple

import numpy as np

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, SHIFT_FREE_SADDLE_WITHIN
from skstable._numerics.exact import double_exponential, epsilon, tail_nodes, tangent
from skstable._numerics.routes._exponent import Exponent, ExponentDerivatives
from skstable._utils import Array

# Terms and discretisation errors below exp(-36) are under the rounding error of a sum.
_DECAY = 36.0
# Angles of the ray from the real t axis that suit every law in S0, and every law from zeta.
_ANGLE, _ANGLE_FROM_ZETA = 0.25, 0.33
# Below this log r no integrand oscillates within the body, and the nodes thin out.
_KNEE = -4.5
# Values of log(r ** alpha) on which the end of the ray is sought.
_PROBES = np.linspace(0.0, 6.5, 27)
# The path leaves the saddle in this direction, half way through the sector in which E falls.
_DEPARTURE = np.exp(1j * (math.pi / 2 + 0.38))
# From this depth -E of the saddle, the leading term of its expansion beats the rounded sums.
_DEEP = 1e7
# The end of the real leg is bisected within this |log r|, to 0.01.
_MAX_LOG_R, _BISECTIONS = 300.0, 16
# An imaginary step this short gives a derivative to rounding error.
_COMPLEX_STEP = 1e-9


def _half_line(step: float, last: float) -> tuple[Array, Array]:
    """Nodes and weights of a double-exponential rule from 0 to about ``exp(last)``."""
    log_nodes, jacobian = double_exponential(np.arange(-3.6, last, step))
    nodes = np.exp(log_nodes)
    return nodes, nodes * jacobian * step


_REAL_LEG, _SADDLE_LEG = _half_line(0.04, 6.2), _half_line(0.06, 7.0)


def _sums(terms: Array, at_nodes: ExponentDerivatives) -> Array:
    """The sums, from the terms of V, (n, n_nodes), and the derivatives of E at the same nodes."""
    factors = np.stack(np.broadcast_arrays(1.0, *at_nodes.gradient), axis=1)
    out = ((factors * terms[:, None]) @ factors.transpose(0, 2, 1)).imag
    out[:, 1, 1] += np.einsum("pn,pn->p", terms, at_nodes.by_alpha_alpha).imag
    out[:, 1, 2] += np.einsum("pn,pn->p", terms, at_nodes.by_alpha_beta).imag
    out[:, 2, 1] = out[:, 1, 2]
    return out / math.pi


def along_ray(exponent: Exponent, k: int) -> tuple[Array, Array]:
    """The sums right of the centre of the body, and the total size of the terms of V."""
    angle = _ANGLE_FROM_ZETA if exponent.from_zeta else _ANGLE
    turn, step = math.pi / 2 - angle, 2 * math.pi * angle / _DECAY
    # Each point has its own end, beyond which its integrand may grow again.
    probes = _PROBES / exponent.alpha
    negligible = exponent.value(probes + 1j * turn).real + (k + 2) * probes < -_DECAY
    last = _PROBES[negligible.argmax(axis=1), None] / exponent.alpha

    # Towards 0 the integrand falls like r, or for k = 0 like r ** min(alpha, 1).
    least_power = 1 if k else min(exponent.alpha.min(), 1)
    s = np.arange(_KNEE - math.log(_DECAY / least_power), last.max() + step, step)
    log_radius, jacobian = double_exponential(s, _KNEE)
    log_r = log_radius + 1j * turn
    at_nodes = exponent.derivatives(log_r)
    terms = np.exp(np.where(s < last, at_nodes.value + k * log_r, -np.inf)) * (jacobian * step)
    out = _sums(terms, at_nodes)
    out[~negligible.any(axis=1)] = np.nan
    if k:
        return out, np.abs(terms).sum(axis=1) / math.pi
    # The path turns around the pole at r = 0.
    out[:, 0, 0] += turn / math.pi
    return out, np.ones(len(out))


def along_axis(exponent: Exponent, k: int) -> Array:
    """The sums of ``x**k V`` in the far power tail, with derivatives in units of x."""
    log_tau, weight = tail_nodes(ALPHA_MIN, k)
    at_nodes = exponent.derivatives(log_tau - np.log(exponent.x), exponent.x)
    # The weights hold exp(-r x) and 1 / pi already.
    return _sums(np.exp(at_nodes.value + np.exp(log_tau)) * (math.pi * weight), at_nodes)


class LightTail(NamedTuple):
    """Sums that total ``power + exp(-depth) * light``: the power part, and the light part."""

    power: Array
    light: Array
    depth: Array
    # The Hessian of the log of a deep light part, which its sums could not hold; otherwise NaN.
    curvature: Array


def _saddle(exponent: Exponent) -> tuple[Array, Array]:
    """``log r`` where Re E is least on the real axis (or inf), and ``r**2 Re E''`` there.

    With d the S1 value, ``Re E = c r**alpha - r d``.
    """
    x, alpha, beta = exponent.x, exponent.alpha, exponent.beta
    (sin, cos), eps, shift = exponent.sin_and_cos, epsilon(alpha), beta * tangent(alpha)
    c = sin + shift * cos
    log_ratio = np.log((x if exponent.from_zeta else x + shift) / (alpha * c))
    log_cos = np.log1p(-sin * sin) / 2
    close = np.log1p(x / shift) - np.log1p(eps) - log_cos - np.log1p(sin / (shift * cos))
    log_r = (
        np.where(
            (np.abs(eps) < SHIFT_FREE_SADDLE_WITHIN) & (not exponent.from_zeta), close, log_ratio
        )
        / eps
    )
    log_r[np.isnan(log_r)] = np.inf
    return log_r, c * alpha * eps * np.exp(alpha * log_r)


def _real_leg(exponent: Exponent, log_saddle: Array, k: int) -> Array:
    """The sums along the real axis, up to the saddle or to where the integrand has died out."""
    # The powers of r that derivatives bring down outlast exp(E) longest at small alpha.
    floor = -1.5 * _DECAY - 8 / exponent.alpha
    low, high = np.full_like(log_saddle, -_MAX_LOG_R), np.minimum(log_saddle, _MAX_LOG_R)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        dead = exponent.value(middle).real < floor
        low, high = np.where(dead, low, middle), np.where(dead, middle, high)
    nodes, weight = _REAL_LEG
    log_r = high - nodes
    at_nodes = exponent.derivatives(log_r)
    return _sums(np.exp(at_nodes.value + k * log_r) * weight, at_nodes)


def _leading_term(exponent: Exponent, log_saddle: Array, bend: Array) -> tuple[Array, Array]:
    """The first row of the sums, and the curvature, of ``exp(E)`` at the moving saddle."""
    at_saddle = exponent.derivatives(log_saddle)
    stepped = exponent.derivatives(log_saddle + 1j * _COMPLEX_STEP).gradient
    # Derivatives by log r. Where a parameter lets in a power tail, that outweighs them.
    drift = np.hstack(stepped).imag / _COMPLEX_STEP / np.sqrt(bend)
    drift[exponent.beta[:, 0] > -1, ALPHA] = drift[:, BETA] = 0
    curvature = -drift[:, :, None] * drift[:, None]
    curvature[:, ALPHA, ALPHA] += at_saddle.by_alpha_alpha[:, 0].real
    sums = np.zeros((len(bend), 4, 4))
    sums[:, 0] = np.column_stack([np.ones(len(bend)), *at_saddle.gradient]).real
    return sums, curvature


def through_saddle(exponent: Exponent, k: int) -> LightTail:
    """A right tail that is light or nearly so: along the real axis to the saddle, then away.

    Neither leg cancels, so V keeps its relative accuracy however small it is.
    """
    log_saddle, bend = _saddle(exponent)
    power = _real_leg(exponent, log_saddle, k)
    depth = (bend / exponent.alpha)[:, 0]
    light, curvature = np.zeros_like(power), np.full((len(power), 3, 3), np.nan)
    depth[np.isinf(log_saddle[:, 0])] = np.inf

    if (rows := np.flatnonzero(depth < _DEEP)).size:
        nodes, weight = _SADDLE_LEG
        stride = _DEPARTURE / np.sqrt(bend[rows])
        ratio = 1 + stride * nodes
        log_r = log_saddle[rows] + np.log(ratio)
        at_nodes = exponent[rows].derivatives(log_r)
        terms = np.exp(at_nodes.value + depth[rows, None] + k * log_r) * (stride * weight / ratio)
        light[rows] = _sums(terms, at_nodes)
    if (rows := np.flatnonzero((depth >= _DEEP) & (depth < np.inf))).size:
        light[rows], curvature[rows] = _leading_term(exponent[rows], log_saddle[rows], bend[rows])
    return LightTail(power, light, depth, curvature)
