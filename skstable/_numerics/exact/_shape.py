"""Constants of one standard stable law, and the frame in which it is evaluated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

import numpy as np
from scipy import special

from skstable._numerics import ALPHA, ARGUMENT, BETA, LOC, SCALE
from skstable._utils import Array

PARAMETERIZATIONS = ("S0", "S1")
# Stands for alpha - 1 at alpha = 1. The formulas are written in expm1 and log1p of multiples of
# alpha - 1, so this value yields their limits to rounding error, without a separate branch.
_EPSILON_AT_ONE = 2.0**-200
# Below alpha = 1 the law is singular at zeta. Points are measured from zeta up to this |zeta|;
# further out the shift would cost more digits in the body than it saves at the edge.
_MAX_ORIGIN = 50.0
# The inversion rays start from zeta, but no further out than the light shoulder of the law.
MAX_CENTRE = 2.0
_PI = Decimal("3.14159265358979323846264338327950288419716939937510")


def epsilon(alpha: Array | float) -> Array:
    """``alpha - 1``, never exactly 0."""
    return np.where(alpha == 1, _EPSILON_AT_ONE, np.subtract(alpha, 1.0))


def tangent(alpha: Array | float) -> Array:
    """``tan(pi alpha / 2)``, to full relative precision near 1 and 2."""
    return -np.sin(np.pi / 2 * np.minimum(alpha, 2 - alpha)) / np.sin(np.pi / 2 * epsilon(alpha))


def s0_minus_s1(alpha: Array, beta: Array, scale: Array) -> Array:
    """The S0 location less the S1 location of the same law.

    It is ``beta scale tan(pi alpha / 2)``, or ``beta scale (2 / pi) log(scale)`` at alpha = 1.
    """
    return beta * scale * np.where(alpha == 1, 2 / np.pi * np.log(scale), tangent(alpha))


def frame_shift(alpha: Array, beta: Array) -> Array:
    """A standard S1 value less the same S0 value: ``beta tan(pi alpha / 2)``, or 0 at alpha = 1."""
    return np.where(alpha == 1, 0, beta * tangent(alpha))


def unshift_gradient(gradient: Array, alpha: Array, beta: Array, sign: int) -> None:
    """Change derivatives at a fixed ``x + sign * frame_shift`` to those at a fixed x, in place.

    The last axis holds those by alpha, beta and x. At alpha = 1 nothing changes.
    """
    tan, slope = tangent(alpha), np.where(alpha == 1, 0, sign * gradient[..., ARGUMENT])
    gradient[..., ALPHA] += slope * (beta * np.pi / 2 * (1 + tan * tan))
    gradient[..., BETA] += slope * tan


def peak_width(alpha: Array) -> Array:
    """`Shape.width`, for arrays."""
    return np.sqrt(2 * special.gamma(1 / alpha) / special.gamma(3 / alpha))


def tail_start(alpha: Array | float) -> Array:
    """The S0 abscissa beyond which the light part of a tail is below exp(-80)."""
    return 6 + 14 * np.maximum(alpha - 1, 0) ** 2


def split_zeta(alpha: float, beta: float) -> tuple[float, float]:
    """``zeta = -beta tan(pi alpha / 2)`` as the sum of two floats.

    Next to zeta the density can change by orders of magnitude within one rounding of zeta.
    """
    if beta == 0 or alpha in (1, 2):
        return 0.0, 0.0
    with localcontext(Context(prec=48)):
        angle = _PI / 2 * Decimal(min(alpha, 2 - alpha))
        # Taylor series of both; 22 terms of each are ample for an angle up to pi / 2.
        cosine = sine = Decimal(0)
        term = Decimal(1)
        for k in range(1, 45, 2):
            cosine += term
            term *= angle / k
            sine += term
            term *= -angle / (k + 1)
        zeta = Context(prec=40).divide(Decimal(beta if alpha > 1 else -beta) * sine, cosine)
        high = float(zeta)
        return high, float(zeta - Decimal(high))


@dataclass(frozen=True)
class Shape:
    """A standard stable law. Its abscissa ``x`` is the S0 variable less `origin`.

    Build it with `of`, which adds ``epsilon = alpha - 1`` and ``tangent = tan(pi alpha / 2)``.
    """

    alpha: float
    beta: float
    epsilon: float
    tangent: float

    @classmethod
    def of(cls, alpha: float, beta: float) -> "Shape":
        return cls(alpha, beta, float(epsilon(alpha)), float(tangent(alpha)))

    def mirrored(self) -> "Shape":
        """The law of ``-X``."""
        return Shape(self.alpha, -self.beta, self.epsilon, self.tangent)

    @property
    def zeta(self) -> float:
        """``-beta tan(pi alpha / 2)``: for alpha != 1, the S0 abscissa of the S1 variable's 0."""
        return -self.beta * self.tangent

    @property
    def from_zeta(self) -> bool:
        """Whether ``x`` is the S1 variable; otherwise it is the S0 one."""
        return self.alpha < 1 and abs(self.zeta) <= _MAX_ORIGIN

    @property
    def origin(self) -> float:
        """The S0 abscissa at which ``x`` is 0."""
        return self.zeta if self.from_zeta else 0.0

    @property
    def centre(self) -> float:
        """The ``x`` at which the two halves of the law are joined."""
        if self.alpha >= 1:
            return 0.0
        return min(max(self.zeta, -MAX_CENTRE), MAX_CENTRE) - self.origin

    @property
    def centred_on_zeta(self) -> bool:
        return self.from_zeta and self.centre == 0

    @property
    def width(self) -> float:
        """Width of the symmetric density's peak, ``sqrt(2 f(0) / |f''(0)|)``.

        It is 2 at alpha = 2, and 3e-13 at alpha = 0.1.
        """
        return math.sqrt(2 * math.gamma(1 / self.alpha) / math.gamma(3 / self.alpha))

    def offset(self, parameterization: str) -> tuple[float, float]:
        """Two floats that, added in turn, take a standardised value to ``x``."""
        if self.from_zeta == (parameterization == "S1"):
            return 0.0, 0.0
        high, low = split_zeta(self.alpha, self.beta)
        return (-high, -low) if self.from_zeta else (high, low)


def by_reflection(
    formula: Callable[[Shape, Array, bool], Array],
    shape: Shape,
    x: Array,
    right: Array,
    density: bool,
) -> Array:
    """Return the log density or the log odds at all `x`, from a formula for the right side only.

    ``formula(shape, x, density)`` is applied directly where the mask `right` is true. Elsewhere it
    is applied to the law of ``-X`` at ``-x``, which has the same density and the opposite log odds.
    """
    out = np.empty(x.size)
    if right.any():
        out[right] = formula(shape, x[right], density)
    if not right.all():
        left = formula(shape.mirrored(), -x[~right], density)
        out[~right] = left if density else -left
    return out


def s1_jacobian(alpha: Array, beta: Array, scale: Array) -> Array:
    """Derivatives of the S1 parameters (rows) by the S0 ones (columns), of shape (..., 4, 4).

    The order is (alpha, beta, scale, loc). Only loc differs between the two, by `s0_minus_s1`.
    At alpha = 1 the S1 location jumps with alpha (unless beta = 0); that entry is left at 0.
    """
    alpha, beta, scale = np.broadcast_arrays(alpha, beta, scale)
    at_one = alpha == 1
    tan = tangent(alpha)
    shift = np.where(at_one, 2 / np.pi * np.log(scale), tan)
    jacobian = np.tile(np.eye(4), (*alpha.shape, 1, 1))
    jacobian[..., LOC, ALPHA] = np.where(at_one, 0, -beta * scale * np.pi / 2 * (1 + tan**2))
    jacobian[..., LOC, BETA] = -scale * shift
    jacobian[..., LOC, SCALE] = -beta * (shift + np.where(at_one, 2 / np.pi, 0))
    return jacobian
