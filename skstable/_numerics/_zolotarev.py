"""Light tails and their shoulders: Zolotarev's integral, in logarithms.

The integrand is positive, so the result keeps its relative accuracy however small it is. With
``g = exp(u(x) + v(eta))`` the density is proportional to the integral of ``g exp(-g)`` over the
angle ``eta``, and a tail to that of ``exp(-g)``. The angle is counted from the end at which ``g``
is least. As |beta| goes to 1 or alpha to 2, the `gap` at that end closes and the tail turns light.

Reference: Nolan, "Numerical calculation of stable densities and distribution functions".
"""

import math

import numpy as np
from scipy.special import expit, roots_legendre

from skstable._numerics._shape import Shape
from skstable._utils import Array

# Gauss-Legendre panels this wide in v, and in the logit of the angle, are exact to rounding.
_NODES, _WEIGHTS = roots_legendre(12)
_PANEL_V, _PANEL_LOGIT = 1.5, 0.75
# Logits on which v is surveyed to place the panels; the lower end serves the closest point.
_SURVEY = np.arange(-190.0, 40.0, 0.5)
# Where the density is positive at zeta, it is constant to rounding within this distance.
_CLOSEST = 1e-40
# Shares of the integral below exp(-37) are lumped into the end nodes.
_NEGLIGIBLE = 37.0
# g may exceed its least value by this much before exp(-g) is negligible at any angle.
_G_RANGE = 220.0
# From this least g on, the saddle-point formula (relative error g ** -2 in the log) is exact.
_SADDLE_FROM = 1e7
_ROWS = 64


class _Integrand:
    """The function ``v`` for the points to the right of zeta."""

    def __init__(self, shape: Shape) -> None:
        alpha, beta, tangent = shape.alpha, shape.beta, abs(shape.tangent)
        self.shape, self.exponent = shape, alpha / abs(shape.epsilon)
        closing = math.atan2((1 + beta) * tangent, 1 - beta * tangent**2)
        if shape.epsilon > 0:
            self.gap, self.span = closing, (math.pi - closing) / alpha
        else:
            self.gap = math.atan2((1 - beta) * tangent, 1 + beta * tangent**2) / alpha
            self.span = closing / alpha

    def u(self, x: Array, distance: Array) -> Array:
        zeta = self.shape.zeta
        log_secant = math.log(math.hypot(1, zeta))
        if zeta < -1 and not self.shape.from_zeta:
            log_ratio = np.log1p(x / -zeta) - 0.5 * math.log1p(zeta**-2)
            log_ratio = np.where(np.isfinite(log_ratio), log_ratio, np.log(distance) - log_secant)
        else:
            log_ratio = np.log(distance) - log_secant
        return self.shape.alpha / self.shape.epsilon * log_ratio + log_secant

    def v(self, logit: Array) -> Array:
        low, high = sorted((self.shape.alpha, 1.0))
        eta, rest = self.span * expit(logit), self.span * expit(-logit)
        # Each sine is taken of the smaller of its angle and the supplement.
        turn = self.gap + abs(self.shape.epsilon) * eta
        inner = np.sin(np.minimum(low * eta, turn + high * rest))
        outer = np.sin(np.minimum(self.gap + high * eta, high * rest))
        sine = np.sin(np.minimum(turn, high * rest + low * eta))
        excess = sine * np.cos(low * eta) / inner - 2 * np.sin(turn / 2) ** 2
        close = (turn < 0.5) & (excess > -0.5)
        log_ratio = np.where(close, np.log1p(excess), np.log(outer / inner))
        divisor = inner if self.shape.epsilon > 0 else outer
        return np.log(sine / divisor) - self.exponent * log_ratio

    def rule(self, u: Array, least_v: float) -> tuple[Array, Array]:
        """Values of ``v`` and weights that serve every ``u``."""
        v = np.maximum.accumulate(self.v(_SURVEY))
        top = np.logaddexp(least_v, math.log(_G_RANGE) - u.min())
        if self.gap == 0:
            start = -0.5 * math.log(_SADDLE_FROM) - _NEGLIGIBLE / 3
        else:
            spent, peak = np.interp([-u.max() - _NEGLIGIBLE, -u.max()], v, _SURVEY)
            start = max(spent - 0.5, min(peak, 0) - _NEGLIGIBLE)
        used = slice(max(np.searchsorted(_SURVEY, start) - 1, 0), np.searchsorted(v, top) + 1)
        logit = _SURVEY[used]
        effort = np.clip(v[used], -u.max() - _NEGLIGIBLE, top + 2) / _PANEL_V + logit / _PANEL_LOGIT
        levels = np.linspace(effort[0], effort[-1], math.ceil(effort[-1] - effort[0]) + 1)
        edges = np.interp(levels, effort, logit)
        half = np.diff(edges)[:, None] / 2
        nodes = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        weight = (half * _WEIGHTS).ravel() * expit(nodes) * expit(-nodes)
        weight[0] += expit(edges[0])
        weight[-1] += expit(-edges[-1])
        return self.v(nodes), weight * self.span

    def log_integrals(self, u: Array, density: bool) -> tuple[Array, Array]:
        """Logs of the integrals of ``g ** density exp(-g)`` and of ``1 - exp(-g)``."""
        least_v = float(self.v(_SURVEY[:1])[0]) if self.gap == 0 else -np.inf
        least_g = np.exp(u + least_v)
        first = np.zeros(u.size)
        second = np.full(u.size, math.log(self.span))
        far = least_g > _SADDLE_FROM
        first[far] = (density - 0.5) * (u[far] + least_v) + 0.5 * math.log(
            math.pi / (2 * self.shape.alpha)
        )
        near = np.flatnonzero(~far)
        if near.size:
            v, weight = self.rule(u[near], least_v)
            for rows in np.array_split(near, math.ceil(near.size / _ROWS)):
                g = np.exp(np.clip(u[rows, None] + v, -600, 600))
                decay = np.exp(np.maximum(least_g[rows, None] - g, -2 * _G_RANGE))
                if density:
                    decay *= np.minimum(g, 2 * _SADDLE_FROM)
                elif self.shape.epsilon < 0:
                    second[rows] = np.log(-np.expm1(-g) @ weight)
                first[rows] = np.log(decay @ weight)
        return np.where(np.isinf(least_g), -np.inf, first - least_g), second


def _right_of_zeta(shape: Shape, x: Array, distance: Array, density: bool) -> Array:
    integrand = _Integrand(shape)
    if integrand.span == 0:  # beyond the end of the support
        return np.full(x.size, -np.inf if density else np.inf)
    distance = np.maximum(distance, _CLOSEST if integrand.gap else 5e-324)
    first, second = integrand.log_integrals(integrand.u(x, distance), density)
    if density:
        return first + math.log(integrand.exponent / math.pi) - np.log(distance)
    if shape.epsilon < 0:
        return np.logaddexp(np.log(integrand.gap), first) - second
    return np.log(math.pi - np.exp(first)) - first


def evaluate(shape: Shape, x: Array, density: bool) -> Array:
    """Log density, or ``log(cdf / sf)``."""
    distance = x + (shape.origin - shape.zeta)
    # Zeta itself goes to the side that the law's support, if it is bounded, leaves out.
    right = distance > 0 if shape.beta > 0 else distance >= 0
    out = np.empty(x.size)
    if right.any():
        out[right] = _right_of_zeta(shape, x[right], distance[right], density)
    if not right.all():
        left = _right_of_zeta(shape.mirrored(), -x[~right], -distance[~right], density)
        out[~right] = left if density else -left
    return out
