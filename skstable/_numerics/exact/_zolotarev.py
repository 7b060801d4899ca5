"""Light and nearly light tails, by Zolotarev's integral in logarithms.

The integrand is positive, so the result keeps its relative accuracy however small it is. With
``g = exp(u(x) + v(eta))``, the density is proportional to the integral of ``g exp(-g)`` over an
angle eta, and a tail probability to the integral of ``exp(-g)``. The angle is measured from the end
of its range at which g is smallest. The `gap` is the angle by which that range falls short of its
largest possible extent. It closes as |beta| goes to 1 or alpha to 2, and the tail becomes light.

Reference: Nolan, "Numerical calculation of stable densities and distribution functions".
"""

import math

import numpy as np
from scipy.special import expit

from skstable._numerics.exact._quadrature import gauss_rule
from skstable._numerics.exact._shape import Shape, by_reflection
from skstable._utils import Array

# Gauss-Legendre panels with this many nodes are exact to rounding error at the two widths below.
_NODES_PER_PANEL = 12
# The function v changes by at most this much across one panel.
_MAX_PANEL_IN_V = 1.5
# The logit of the angle changes by at most this much across one panel.
_MAX_PANEL_IN_LOGIT = 0.75
# The panels are placed from the values of v at these logits of the angle. The grid extends low
# enough for a point at `_MIN_DISTANCE` from zeta.
_LOGIT_GRID = np.arange(-190.0, 40.0, 0.5)
# If the density is positive at zeta, it is constant to rounding error within this distance of it.
_MIN_DISTANCE = 1e-40
# Parts of the integral that are below exp(-37) of the whole are lumped into the end nodes.
_DECAY = 37.0
# Once g exceeds its minimum by this much, exp(-g) is negligible at any angle.
_G_RANGE = 220.0
# If the minimum of g exceeds this, the saddle-point approximation is exact to rounding error,
# because its relative error in the logarithm is g ** -2.
_SADDLE_MIN_G = 1e7
# This bound on |log g| keeps g within the range of floats.
_MAX_LOG_G = 600
# This is the smallest positive float, and so the smallest distance with a finite logarithm.
_SMALLEST_FLOAT = 5e-324
# At most this many points are evaluated at once, so that the matrix of points by nodes stays in
# cache.
_CHUNK_SIZE = 64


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
        """Return the term of ``log g`` that depends on `x`, which lies `distance` from zeta.

        It is ``alpha / (alpha - 1) log(distance / s) + log s``, with ``s = sqrt(1 + zeta**2)``.
        """
        zeta = self.shape.zeta
        log_secant = math.log(math.hypot(1, zeta))
        if zeta < -1 and not self.shape.from_zeta:
            # Near alpha = 1 the ratio is close to 1, and `distance` has lost digits that x still
            # has.
            log_ratio = np.log1p(x / -zeta) - 0.5 * math.log1p(zeta**-2)
            log_ratio = np.where(distance > -zeta / 2, log_ratio, np.log(distance) - log_secant)
        else:
            log_ratio = np.log(distance) - log_secant
        return self.shape.alpha / self.shape.epsilon * log_ratio + log_secant

    def v(self, logit: Array) -> Array:
        """Return the term of ``log g`` that depends on the angle eta, and increases with it.

        It is ``log(sine / divisor) - exponent log(outer / inner)``. With ``low <= high`` the
        numbers alpha and 1, ``inner = sin(low eta)``, ``outer = sin(gap + high eta)`` and
        ``sine = sin(gap + (high - low) eta)``. The divisor is `inner` for alpha >= 1, and otherwise
        `outer`.
        """
        low, high = sorted((self.shape.alpha, 1.0))
        eta, rest = self.span * expit(logit), self.span * expit(-logit)
        difference = self.gap + abs(self.shape.epsilon) * eta
        # For accuracy, each sine is computed from the smaller of its angle and pi minus that angle.
        inner = np.sin(np.minimum(low * eta, difference + high * rest))
        outer = np.sin(np.minimum(self.gap + high * eta, high * rest))
        sine = np.sin(np.minimum(difference, high * rest + low * eta))
        # Compute outer / inner - 1 by the addition formula. Near alpha = 1 the logarithm of that
        # ratio is multiplied by a huge exponent, so it must keep its relative accuracy.
        excess = sine * np.cos(low * eta) / inner - 2 * np.sin(difference / 2) ** 2
        close = (difference < 0.5) & (excess > -0.5)
        log_ratio = np.where(close, np.log1p(excess), np.log(outer / inner))
        divisor = inner if self.shape.epsilon > 0 else outer
        return np.log(sine / divisor) - self.exponent * log_ratio

    def rule(self, u: Array, min_v: float) -> tuple[Array, Array]:
        """Return the values of v and the weights of a quadrature in eta that suits every `u`.

        `min_v` is v at eta = 0. Both results have shape (n_nodes,).
        """
        v = np.maximum.accumulate(self.v(_LOGIT_GRID))
        # The rule ends at the v beyond which exp(-g) is negligible for every u.
        last_v = np.logaddexp(min_v, math.log(_G_RANGE) - u.min())
        # It starts at a logit below which the integrand is flat, or negligible.
        first_v = -u.max() - _DECAY
        if self.gap == 0:
            # The peak is at eta = 0, and its width is about g ** -0.5.
            start = -0.5 * math.log(_SADDLE_MIN_G) - _DECAY / 3
        else:
            negligible, peak = np.interp([first_v, -u.max()], v, _LOGIT_GRID)
            start = max(negligible - 0.5, min(peak, 0) - _DECAY)
        first = max(np.searchsorted(_LOGIT_GRID, start) - 1, 0)
        used = slice(first, np.searchsorted(v, last_v) + 1)
        # Where v is steep, it crosses the ends of its useful range well within one step of the
        # grid, so those two crossings are added as points.
        ends = np.interp([first_v, last_v + 2], v, _LOGIT_GRID).clip(*_LOGIT_GRID[used][[0, -1]])
        logit = np.sort(np.concatenate([_LOGIT_GRID[used], ends]))

        # The edges are evenly spaced in a running count of the panels that v and the logit require.
        in_range = np.clip(np.interp(logit, _LOGIT_GRID, v), first_v, last_v + 2)
        count = in_range / _MAX_PANEL_IN_V + logit / _MAX_PANEL_IN_LOGIT
        levels = np.linspace(count[0], count[-1], math.ceil(count[-1] - count[0]) + 1)
        edges = np.interp(levels, count, logit)

        # The rule is Gauss-Legendre in the logit, so the weights include the derivative of eta /
        # span.
        nodes, weight = gauss_rule(edges, _NODES_PER_PANEL)
        weight = weight * expit(nodes) * expit(-nodes)
        # The angles outside the panels are lumped into the end nodes.
        weight[0] += expit(edges[0])
        weight[-1] += expit(-edges[-1])
        return self.v(nodes), weight * self.span

    def log_integrals(self, u: Array, density: bool) -> tuple[Array, Array]:
        """Return the logarithms of two integrals over eta, each with the shape (n,) of `u`.

        The first integrand is ``g exp(-g)`` if `density` is true, and otherwise ``exp(-g)``. The
        second is ``1 - exp(-g)``, and is integrated only for the distribution function at alpha <
        1.
        """
        min_v = float(self.v(_LOGIT_GRID[:1])[0]) if self.gap == 0 else -np.inf
        min_g = np.exp(u + min_v)
        # The first integral is stored multiplied by exp(min_g), so that it does not underflow.
        log_scaled = np.zeros(u.size)
        log_complement = np.full(u.size, math.log(self.span))

        # Far into a light tail, the scaled integral is min_g ** power sqrt(pi / (2 alpha)).
        far = min_g > _SADDLE_MIN_G
        power = 0.5 if density else -0.5
        log_constant = 0.5 * math.log(math.pi / (2 * self.shape.alpha))
        log_scaled[far] = power * (u[far] + min_v) + log_constant

        near = np.flatnonzero(~far)
        if near.size:
            v, weight = self.rule(u[near], min_v)
            for rows in np.array_split(near, math.ceil(near.size / _CHUNK_SIZE)):
                g = np.exp(np.clip(u[rows, None] + v, -_MAX_LOG_G, _MAX_LOG_G))
                terms = np.exp(np.maximum(min_g[rows, None] - g, -2 * _G_RANGE))
                if density:
                    terms *= np.minimum(g, 2 * _SADDLE_MIN_G)
                elif self.shape.epsilon < 0:
                    log_complement[rows] = np.log(-np.expm1(-g) @ weight)
                log_scaled[rows] = np.log(terms @ weight)
        return np.where(np.isinf(min_g), -np.inf, log_scaled - min_g), log_complement


def _right_of_zeta(shape: Shape, x: Array, density: bool) -> Array:
    """Return the log density or the log odds at points `x` to the right of zeta.

    With ``distance`` measured from zeta, and integrals over eta::

        pdf = alpha / (pi |alpha - 1| distance) int g exp(-g)
        pi sf = int exp(-g)                                      for alpha >= 1
        pi sf = int (1 - exp(-g)),  pi cdf = gap + int exp(-g)   for alpha < 1
    """
    integrand = _Integrand(shape)
    # The span is 0 if the support ends at zeta, so that all the points lie beyond it.
    if integrand.span == 0:
        return np.full(x.size, -np.inf if density else np.inf)
    min_distance = _SMALLEST_FLOAT if integrand.gap == 0 else _MIN_DISTANCE
    distance = np.maximum(x + (shape.origin - shape.zeta), min_distance)
    log_integral, log_complement = integrand.log_integrals(integrand.u(x, distance), density)
    if density:
        return log_integral + math.log(integrand.exponent / math.pi) - np.log(distance)
    if shape.epsilon < 0:
        return np.logaddexp(np.log(integrand.gap), log_integral) - log_complement
    return np.log(math.pi - np.exp(log_integral)) - log_integral


def evaluate(shape: Shape, x: Array, density: bool) -> Array:
    """Return the log density or the log odds at the 1-D array `x`, in the frame of `shape`."""
    distance = x + (shape.origin - shape.zeta)
    # If the support ends at zeta, then zeta itself counts as outside it.
    right = distance > 0 if shape.beta > 0 else distance >= 0
    return by_reflection(_right_of_zeta, shape, x, right, density)
