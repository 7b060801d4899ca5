"""Light tails and their shoulders: Zolotarev's integral, in logarithms.

The integrand is positive, so the result keeps its relative accuracy however small it is. With
``g = exp(u(x) + v(eta))`` the density is proportional to the integral of ``g exp(-g)`` over the
angle ``eta``, and a tail to that of ``exp(-g)``. The angle is counted from the end at which ``g``
is least. As |beta| goes to 1 or alpha to 2, the `gap` at that end closes and the tail turns light.

Reference: Nolan, "Numerical calculation of stable densities and distribution functions".
"""

import math

import numpy as np
from scipy.special import expit

from skstable._numerics.exact._quadrature import gauss_rule
from skstable._numerics.exact._shape import Shape, by_reflection
from skstable._utils import Array

# Gauss-Legendre panels this wide in v, and in the logit of the angle, are exact to rounding.
_NODES_PER_PANEL = 12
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
# Bound on |log g|, which keeps g inside the range of floats.
_MAX_LOG_G = 600
# The least positive float: a distance whose log is still finite.
_SMALLEST_FLOAT = 5e-324
# Points evaluated at once, so that the matrix of points by nodes stays in cache.
_ROWS = 64


class _Integrand:
    """The function ``log g = u(x) + v(eta)``, for the points to the right of zeta.

    The angle eta runs from 0 to `span`, and is given by the logit of ``eta / span``. The
    `exponent` is ``alpha / |alpha - 1|``, and ``gap + max(alpha, 1) span = pi``.
    """

    def __init__(self, shape: Shape) -> None:
        alpha, beta, tangent = shape.alpha, shape.beta, abs(shape.tangent)
        self.shape = shape
        self.exponent = alpha / abs(shape.epsilon)
        # arctan(tangent) + arctan(beta tangent), in a form that is exactly 0 at beta = -1.
        angle_sum = math.atan2((1 + beta) * tangent, 1 - beta * tangent**2)
        if shape.epsilon > 0:
            self.gap = angle_sum
            self.span = (math.pi - angle_sum) / alpha
        else:
            self.gap = math.atan2((1 - beta) * tangent, 1 + beta * tangent**2) / alpha
            self.span = angle_sum / alpha

    def u(self, x: Array, distance: Array) -> Array:
        """``alpha / (alpha - 1) log(distance / s) + log s``, with ``s = sqrt(1 + zeta**2)``.

        `distance` is that of `x` from zeta.
        """
        zeta = self.shape.zeta
        log_secant = math.log(math.hypot(1, zeta))
        if zeta < -1 and not self.shape.from_zeta:
            # Near alpha = 1 the ratio is close to 1, and only x still holds its digits.
            log_ratio = np.log1p(x / -zeta) - 0.5 * math.log1p(zeta**-2)
            log_ratio = np.where(distance > -zeta / 2, log_ratio, np.log(distance) - log_secant)
        else:
            log_ratio = np.log(distance) - log_secant
        return self.shape.alpha / self.shape.epsilon * log_ratio + log_secant

    def v(self, logit: Array) -> Array:
        """``log(sine / divisor) - exponent log(outer / inner)``, which increases with eta.

        With ``low <= high`` the numbers alpha and 1, ``inner = sin(low eta)``,
        ``outer = sin(gap + high eta)`` and ``sine = sin(gap + (high - low) eta)``. The divisor is
        `inner` for alpha >= 1, and otherwise `outer`.
        """
        low, high = sorted((self.shape.alpha, 1.0))
        eta, rest = self.span * expit(logit), self.span * expit(-logit)
        difference = self.gap + abs(self.shape.epsilon) * eta
        # Each sine is taken of the smaller of its angle and the supplement.
        inner = np.sin(np.minimum(low * eta, difference + high * rest))
        outer = np.sin(np.minimum(self.gap + high * eta, high * rest))
        sine = np.sin(np.minimum(difference, high * rest + low * eta))
        # outer / inner - 1, by the addition formula: near alpha = 1 its log meets a huge exponent.
        excess = sine * np.cos(low * eta) / inner - 2 * np.sin(difference / 2) ** 2
        close = (difference < 0.5) & (excess > -0.5)
        log_ratio = np.where(close, np.log1p(excess), np.log(outer / inner))
        divisor = inner if self.shape.epsilon > 0 else outer
        return np.log(sine / divisor) - self.exponent * log_ratio

    def rule(self, u: Array, least_v: float) -> tuple[Array, Array]:
        """One quadrature in eta for every `u`: ``v`` at its nodes, and their weights.

        `least_v` is ``v`` at eta = 0. Both results have shape (n_nodes,).
        """
        v = np.maximum.accumulate(self.v(_SURVEY))
        # The rule ends at the v beyond which exp(-g) is negligible for every u.
        last_v = np.logaddexp(least_v, math.log(_G_RANGE) - u.min())
        # It starts at a logit below which the integrand is flat, or negligible.
        first_v = -u.max() - _NEGLIGIBLE
        if self.gap == 0:
            # The peak is at eta = 0, and its width is about g ** -0.5.
            start = -0.5 * math.log(_SADDLE_FROM) - _NEGLIGIBLE / 3
        else:
            negligible, peak = np.interp([first_v, -u.max()], v, _SURVEY)
            start = max(negligible - 0.5, min(peak, 0) - _NEGLIGIBLE)
        used = slice(max(np.searchsorted(_SURVEY, start) - 1, 0), np.searchsorted(v, last_v) + 1)
        # Where v is steep, it reaches the ends of its range well inside a step of the survey.
        ends = np.interp([first_v, last_v + 2], v, _SURVEY).clip(*_SURVEY[used][[0, -1]])
        logit = np.sort(np.concatenate([_SURVEY[used], ends]))

        # Edges are evenly spaced in a running count of the panels that v and the logit need.
        in_range = np.clip(np.interp(logit, _SURVEY, v), first_v, last_v + 2)
        count = in_range / _PANEL_V + logit / _PANEL_LOGIT
        levels = np.linspace(count[0], count[-1], math.ceil(count[-1] - count[0]) + 1)
        edges = np.interp(levels, count, logit)

        # Gauss-Legendre in the logit, times the derivative of eta / span.
        nodes, weight = gauss_rule(edges, _NODES_PER_PANEL)
        weight = weight * expit(nodes) * expit(-nodes)
        # The angles outside the panels are lumped into the end nodes.
        weight[0] += expit(edges[0])
        weight[-1] += expit(-edges[-1])
        return self.v(nodes), weight * self.span

    def log_integrals(self, u: Array, density: bool) -> tuple[Array, Array]:
        """Logs of two integrals over eta, for each `u`; all of shape (n,).

        The first is that of ``g exp(-g)`` if `density`, and otherwise of ``exp(-g)``. The second,
        that of ``1 - exp(-g)``, is computed only for the distribution function at alpha < 1.
        """
        least_v = float(self.v(_SURVEY[:1])[0]) if self.gap == 0 else -np.inf
        least_g = np.exp(u + least_v)
        # The first integral is held times exp(least_g), so that it does not underflow.
        log_scaled = np.zeros(u.size)
        log_complement = np.full(u.size, math.log(self.span))

        # Far into a light tail, the scaled integral is least_g ** power sqrt(pi / (2 alpha)).
        far = least_g > _SADDLE_FROM
        power = 0.5 if density else -0.5
        log_constant = 0.5 * math.log(math.pi / (2 * self.shape.alpha))
        log_scaled[far] = power * (u[far] + least_v) + log_constant

        near = np.flatnonzero(~far)
        if near.size:
            v, weight = self.rule(u[near], least_v)
            for rows in np.array_split(near, math.ceil(near.size / _ROWS)):
                g = np.exp(np.clip(u[rows, None] + v, -_MAX_LOG_G, _MAX_LOG_G))
                terms = np.exp(np.maximum(least_g[rows, None] - g, -2 * _G_RANGE))
                if density:
                    terms *= np.minimum(g, 2 * _SADDLE_FROM)
                elif self.shape.epsilon < 0:
                    log_complement[rows] = np.log(-np.expm1(-g) @ weight)
                log_scaled[rows] = np.log(terms @ weight)
        return np.where(np.isinf(least_g), -np.inf, log_scaled - least_g), log_complement


def _right_of_zeta(shape: Shape, x: Array, density: bool) -> Array:
    """Log density or log odds at the points `x`, which lie `distance` to the right of zeta.

    With integrals over eta::

        pdf = alpha / (pi |alpha - 1| distance) int g exp(-g)
        pi sf = int exp(-g)                                      for alpha >= 1
        pi sf = int (1 - exp(-g)),  pi cdf = gap + int exp(-g)   for alpha < 1
    """
    integrand = _Integrand(shape)
    if integrand.span == 0:  # beyond the end of the support
        return np.full(x.size, -np.inf if density else np.inf)
    min_distance = _SMALLEST_FLOAT if integrand.gap == 0 else _CLOSEST
    distance = np.maximum(x + (shape.origin - shape.zeta), min_distance)
    log_integral, log_complement = integrand.log_integrals(integrand.u(x, distance), density)
    if density:
        return log_integral + math.log(integrand.exponent / math.pi) - np.log(distance)
    if shape.epsilon < 0:
        return np.logaddexp(np.log(integrand.gap), log_integral) - log_complement
    return np.log(math.pi - np.exp(log_integral)) - log_integral


def evaluate(shape: Shape, x: Array, density: bool) -> Array:
    """Log density, or ``log(cdf / sf)``, at a flat `x`. Left of zeta, the law is mirrored."""
    distance = x + (shape.origin - shape.zeta)
    # Zeta itself goes to the side that the law's support, if it is bounded, leaves out.
    right = distance > 0 if shape.beta > 0 else distance >= 0
    return by_reflection(_right_of_zeta, shape, x, right, density)
