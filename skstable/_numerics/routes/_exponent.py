"""The exponent of the inversion integral, with two derivatives by alpha, beta and the value.

With ``r = i t``, ``eps = alpha - 1`` and ``h = pi eps / 2``, the log of ``cf(t) exp(-i t x)`` is::

    E = -r x + w r**alpha + beta (u F + v r),       F = (r**alpha - r) / eps,
    w = sin(h) + i (1 + beta) cos(h),   u = -eps cos(h)**2 / sin(h),   v = cos(h) tan(h / 2).

Every term is smooth through alpha = 1. At real r the imaginary part carries the weight of the right
tail as a factor, and so keeps its relative accuracy as that weight goes to 0.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from skstable._numerics.exact import epsilon
from skstable._utils import Array

# sin(h) / h as a series in h, exact to rounding up to pi / 2, and its two derivatives.
_SINC = Polynomial([(-1) ** (k // 2) / math.factorial(k + 1) * (k % 2 == 0) for k in range(25)])
_SINC_JET = _SINC, _SINC.deriv(), _SINC.deriv(2)
# Under this |eps log r| the recurrence for the derivatives of F cancels, and a series is used.
_SMALL, _TERMS = 0.03, 8
_H_PER_ALPHA = math.pi / 2


def _product(first: list[Array], second: list[Array]) -> list[Array]:
    """The product of two functions, each given as its value and two derivatives."""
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
    """E at n points, each with its own law. Arrays are columns, of shape (n, 1).

    With `from_zeta`, `x` is the S1 value, and the terms in r that would cancel it are left out.
    """

    x: Array
    alpha: Array
    beta: Array
    from_zeta: bool

    def __getitem__(self, rows: Array) -> "Exponent":
        return Exponent(self.x[rows], self.alpha[rows], self.beta[rows], self.from_zeta)

    def mirrored(self, side: Array) -> "Exponent":
        """The laws of ``side * X`` at ``side * x``; `side` has shape (n,)."""
        sign = side[:, None]
        return Exponent(self.x * sign, self.alpha, self.beta * sign, self.from_zeta)

    @property
    def sin_and_cos(self) -> tuple[Array, Array]:
        """Those of h; the cosine is exactly 0 at alpha = 2."""
        nearest = np.minimum(self.alpha, 2 - self.alpha)
        return np.sin(_H_PER_ALPHA * epsilon(self.alpha)), np.sin(_H_PER_ALPHA * nearest)

    def value(self, log_r: Array) -> Array:
        """E at nodes that broadcast to (n, n_nodes)."""
        (sin, cos), eps = self.sin_and_cos, epsilon(self.alpha)
        if self.from_zeta:
            skew = -cos * cos / sin * np.exp(self.alpha * log_r)
        else:
            skew = np.exp(log_r) * cos * (sin / (1 + cos) - cos / sin * np.expm1(eps * log_r))
        w = sin + 1j * (1 + self.beta) * cos
        return w * np.exp(self.alpha * log_r) + self.beta * skew - np.exp(log_r) * self.x

    def _quotient(self, log_r: Array, r: Array, power: Array) -> list[Array]:
        """F and its two derivatives by alpha."""
        eps = epsilon(self.alpha)
        inverse = 1 / eps
        value = (power if self.from_zeta else power - r) * inverse
        slope = (power * log_r - value) * inverse
        jet = [value, slope, (power * log_r**2 - 2 * slope) * inverse]
        if self.from_zeta:
            return jet
        near = np.abs(eps) * np.abs(log_r) < _SMALL
        log, factor = (np.broadcast_to(part, near.shape)[near] for part in (log_r, r))
        small = np.broadcast_to(eps, near.shape)[near] * log
        for order, part in enumerate(jet):
            factor = factor * log
            series = [1 / (math.factorial(k) * (k + order + 1)) for k in reversed(range(_TERMS))]
            part[near] = factor * np.polyval(series, small)
        return jet

    def derivatives(self, log_r: Array, unit: Array | float = 1.0) -> ExponentDerivatives:
        """E, then its derivatives by alpha, beta, x / unit, (alpha, alpha) and (alpha, beta).

        The other second derivatives are 0.
        """
        (sin, cos), k = self.sin_and_cos, _H_PER_ALPHA
        # Functions of alpha alone, each with its two derivatives.
        cosine, tan = [cos, -k * sin, -k * k * cos], sin / (1 + cos)
        s, s1, s2 = (part(k * (self.alpha - 1)) for part in _SINC_JET)
        ratio = [-1 / (k * s), s1 / s**2, k * (s2 - 2 * s1 * s1 / s) / s**2]
        u = _product(_product(cosine, cosine), ratio)
        v = _product(cosine, [tan, k / (1 + cos), k * k * tan / (1 + cos)])
        w, w1 = sin + 1j * (1 + self.beta) * cos, k * (cos - 1j * (1 + self.beta) * sin)

        r, power = np.exp(log_r), np.exp(self.alpha * log_r)
        skew = _product(u, self._quotient(log_r, r, power))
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
