"""The exponent of the inversion integrand, and its derivatives in alpha, beta and x.

With ``r = i t``, ``eps = alpha - 1`` and ``h = pi eps / 2``, the log of ``cf(t) exp(-i t x)`` is::

    E = -r x + w r**alpha + beta (u F + v r),       F = (r**alpha - r) / eps,
    w = sin(h) + i (1 + beta) cos(h),   u = -eps cos(h)**2 / sin(h),   v = cos(h) tan(h / 2).

Every term is smooth through alpha = 1. At real r the imaginary part has the weight of the right
tail as a factor, and so keeps its relative accuracy as that weight goes to 0.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from skstable._numerics.exact import epsilon
from skstable._utils import Array

# This Taylor series of sin(h) / h is exact to rounding error for |h| up to pi / 2.
_SINC = Polynomial([(-1) ** (k // 2) / math.factorial(k + 1) * (k % 2 == 0) for k in range(25)])
# The derivatives of u with respect to alpha need the first two derivatives of that series.
_SINC_AND_DERIVATIVES = _SINC, _SINC.deriv(), _SINC.deriv(2)
# Below this value of |eps log r| the recurrence for the derivatives of F suffers from cancellation,
# so a Taylor series is used.
_SERIES_BELOW = 0.03
# This many terms of that series are enough for so small an argument.
_N_TERMS = 8
# This is the derivative of h with respect to alpha.
_H_PER_ALPHA = math.pi / 2


def _product_rule(first: list[Array], second: list[Array]) -> list[Array]:
    """Return ``[fg, (fg)', (fg)'']``, given ``[f, f', f'']`` and ``[g, g', g'']``."""
    (f, f1, f2), (g, g1, g2) = first, second
    return [f * g, f1 * g + f * g1, f2 * g + 2 * f1 * g1 + f * g2]


class ExponentDerivatives(NamedTuple):
    """The exponent E and its derivatives, each of which broadcasts to shape (n, n_nodes).

    The second derivatives that are not listed are 0, because E is linear in beta and x.
    """

    value: Array
    # These are the derivatives with respect to alpha, beta and x.
    gradient: list[Array]
    by_alpha_alpha: Array
    by_alpha_beta: Array


@dataclass(frozen=True)
class Exponent:
    """The exponent E at n points, each with its own law.

    Attributes
    ----------
    x, alpha, beta : ndarray of shape (n, 1)
        The points and the parameters of their laws.
    from_zeta : bool
        Whether `x` is an S1 value rather than an S0 one. If so, the terms of E that are linear in r
        and that only shift x from S0 to S1 are left out.
    """

    x: Array
    alpha: Array
    beta: Array
    from_zeta: bool

    def __getitem__(self, rows: Array) -> "Exponent":
        return Exponent(self.x[rows], self.alpha[rows], self.beta[rows], self.from_zeta)

    def mirrored(self, side: Array) -> "Exponent":
        """Return the exponent for ``side * X`` at ``side * x``, where `side` holds n signs."""
        sign = side[:, None]
        return Exponent(self.x * sign, self.alpha, self.beta * sign, self.from_zeta)

    @property
    def sin_and_cos(self) -> tuple[Array, Array]:
        """The sine and cosine of ``h = pi (alpha - 1) / 2``.

        The cosine is exactly 0 at alpha = 2.
        """
        to_0_or_2 = np.minimum(self.alpha, 2 - self.alpha)
        return np.sin(_H_PER_ALPHA * epsilon(self.alpha)), np.sin(_H_PER_ALPHA * to_0_or_2)

    def value(self, log_r: Array) -> Array:
        """Return E at the nodes `log_r`, which broadcast to shape (n, n_nodes)."""
        (sin, cos), eps = self.sin_and_cos, epsilon(self.alpha)
        if self.from_zeta:
            skew = -cos * cos / sin * np.exp(self.alpha * log_r)
        else:
            skew = np.exp(log_r) * cos * (sin / (1 + cos) - cos / sin * np.expm1(eps * log_r))
        w = sin + 1j * (1 + self.beta) * cos
        return w * np.exp(self.alpha * log_r) + self.beta * skew - np.exp(log_r) * self.x

    def _quotient(self, log_r: Array, r: Array, power: Array) -> list[Array]:
        """Return ``F = (r**alpha - r) / eps`` and its first two derivatives with respect to alpha.

        `power` is ``r**alpha``. If `from_zeta` is true, the term ``-r`` is left out.
        """
        eps = epsilon(self.alpha)
        inverse = 1 / eps
        value = (power if self.from_zeta else power - r) * inverse
        slope = (power * log_r - value) * inverse
        derivatives = [value, slope, (power * log_r**2 - 2 * slope) * inverse]
        if self.from_zeta:
            return derivatives
        near = np.abs(eps) * np.abs(log_r) < _SERIES_BELOW
        log, factor = (np.broadcast_to(part, near.shape)[near] for part in (log_r, r))
        small = np.broadcast_to(eps, near.shape)[near] * log
        for order, part in enumerate(derivatives):
            factor = factor * log
            series = [1 / (math.factorial(k) * (k + order + 1)) for k in reversed(range(_N_TERMS))]
            part[near] = factor * np.polyval(series, small)
        return derivatives

    def derivatives(self, log_r: Array, unit: Array | float = 1.0) -> ExponentDerivatives:
        """Return E and its first and second derivatives at the nodes `log_r`.

        The derivative in x is taken with respect to ``x / unit``.
        """
        (sin, cos), k = self.sin_and_cos, _H_PER_ALPHA
        # Each list holds a function of alpha followed by its first and second derivatives.
        cosine, tan = [cos, -k * sin, -k * k * cos], sin / (1 + cos)
        s, s1, s2 = (part(k * (self.alpha - 1)) for part in _SINC_AND_DERIVATIVES)
        ratio = [-1 / (k * s), s1 / s**2, k * (s2 - 2 * s1 * s1 / s) / s**2]
        u = _product_rule(_product_rule(cosine, cosine), ratio)
        v = _product_rule(cosine, [tan, k / (1 + cos), k * k * tan / (1 + cos)])
        w, w1 = sin + 1j * (1 + self.beta) * cos, k * (cos - 1j * (1 + self.beta) * sin)

        r, power = np.exp(log_r), np.exp(self.alpha * log_r)
        skew = _product_rule(u, self._quotient(log_r, r, power))
        if not self.from_zeta:
            skew = [part + factor * r for part, factor in zip(skew, v, strict=True)]
        growth = w1 + w * log_r
        by_alpha = growth * power + self.beta * skew[1]
        return ExponentDerivatives(
            value=w * power + self.beta * skew[0] - r * self.x,
            gradient=[by_alpha, 1j * cos * power + skew[0], -r * unit],
            by_alpha_alpha=((growth + w1) * log_r - k * k * w) * power + self.beta * skew[2],
            by_alpha_beta=1j * (cosine[1] + cos * log_r) * power + skew[1],
        )
