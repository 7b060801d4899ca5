"""The constants of one standard stable law, and conversions between S0 and S1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

import numpy as np
from scipy import special

from skstable._numerics import ALPHA, ARGUMENT, BETA, LOC, SCALE
from skstable._utils import Array

# S0 is Nolan's continuous parameterisation, and S1 is that of Samorodnitsky and Taqqu.
PARAMETERIZATIONS = ("S0", "S1")
# This replaces alpha - 1 at alpha = 1. The formulas are written in expm1 and log1p of multiples of
# alpha - 1, so this value yields their limits to rounding error, without a separate branch.
_EPSILON_AT_ONE = 2.0**-200
# Below alpha = 1 the law is singular at zeta, so points are measured from zeta if |zeta| is at most
# this. A larger shift would lose more digits in the body than it saves near zeta.
_MAX_ORIGIN = 50.0
# The inversion integrals are centred on zeta, but no further from 0 than this, which is where the
# body gives way to the light tail.
MAX_CENTRE = 2.0
# `split_zeta` needs pi to many more digits than a float holds.
_PI = Decimal("3.14159265358979323846264338327950288419716939937510")


def epsilon(alpha: Array | float) -> Array:
    """Return ``alpha - 1``, or a tiny positive number at alpha = 1, so that it can be a divisor."""
    return np.where(alpha == 1, _EPSILON_AT_ONE, np.subtract(alpha, 1.0))


def tangent(alpha: Array | float) -> Array:
    """Return ``tan(pi alpha / 2)``, with full relative precision near alpha = 1 and 2.

    At alpha = 1 the result is huge and negative, but finite: see `epsilon`.
    """
    return -np.sin(np.pi / 2 * np.minimum(alpha, 2 - alpha)) / np.sin(np.pi / 2 * epsilon(alpha))


def s0_minus_s1(alpha: Array, beta: Array, scale: Array) -> Array:
    """Return the S0 location minus the S1 location of the same law.

    It is ``beta scale tan(pi alpha / 2)``, or ``beta scale (2 / pi) log(scale)`` at alpha = 1.
    """
    return beta * scale * np.where(alpha == 1, 2 / np.pi * np.log(scale), tangent(alpha))


def frame_shift(alpha: Array, beta: Array) -> Array:
    """Return the difference between a standard S1 value and the corresponding S0 value.

    It is ``beta tan(pi alpha / 2)``, or 0 at alpha = 1.
    """
    return np.where(alpha == 1, 0, beta * tangent(alpha))


def unshift_gradient(gradient: Array, alpha: Array, beta: Array, sign: int) -> None:
    """Convert a gradient between the S0 and S1 variables by the chain rule, in place.

    The last axis of `gradient` holds the derivatives with respect to alpha, beta and x. On entry
    the first two are taken at a fixed ``x + sign * frame_shift(alpha, beta)``, and on exit at a
    fixed x. So `sign` is 1 to convert from S1 to S0, and -1 for the reverse. At alpha = 1 nothing
    changes.
    """
    tan, slope = tangent(alpha), np.where(alpha == 1, 0, sign * gradient[..., ARGUMENT])
    gradient[..., ALPHA] += slope * (beta * np.pi / 2 * (1 + tan * tan))
    gradient[..., BETA] += slope * tan


def peak_width(alpha: Array) -> Array:
    """Return the width of the density's peak, as in `Shape.width`, for an array of alpha."""
    return np.sqrt(2 * special.gamma(1 / alpha) / special.gamma(3 / alpha))


def tail_start(alpha: Array | float) -> Array:
    """Return the S0 value beyond which the formula for a power tail is used.

    There the light component of the tail, which that formula omits, is below exp(-80).
    """
    return 6 + 14 * np.maximum(alpha - 1, 0) ** 2


def split_zeta(alpha: float, beta: float) -> tuple[float, float]:
    """Return two floats whose sum is ``zeta = -beta tan(pi alpha / 2)`` in extended precision.

    The first is the rounded value, and the second its rounding error. Both are needed because, next
    to zeta, the density can change by orders of magnitude within that error. Both are 0 at alpha =
    1.
    """
    if beta == 0 or alpha in (1, 2):
        return 0.0, 0.0
    with localcontext(Context(prec=48)):
        angle = _PI / 2 * Decimal(min(alpha, 2 - alpha))
        # Sum the Taylor series of both. For an angle up to pi / 2, 22 terms of each are ample.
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
    """A standard stable law, with the constants that are needed to evaluate it.

    Build it with `Shape.of`. Functions of a `Shape` take their argument x in its *frame*, in which
    x is the S0 variable minus `origin`. That is the S1 variable if `from_zeta` is true, and
    otherwise the S0 variable itself.

    Attributes
    ----------
    alpha, beta : float
        The index of stability and the skewness parameter.
    epsilon, tangent : float
        ``alpha - 1`` and ``tan(pi alpha / 2)``, from the functions of the same names.
    """

    alpha: float
    beta: float
    epsilon: float
    tangent: float

    @classmethod
    def of(cls, alpha: float, beta: float) -> "Shape":
        """Return the standard law with these parameters."""
        return cls(alpha, beta, float(epsilon(alpha)), float(tangent(alpha)))

    def mirrored(self) -> "Shape":
        """Return the law of ``-X``, which has the opposite beta."""
        return Shape(self.alpha, -self.beta, self.epsilon, self.tangent)

    @property
    def zeta(self) -> float:
        """The S0 value ``-beta tan(pi alpha / 2)``, at which the S1 variable is 0 if alpha != 1."""
        return -self.beta * self.tangent

    @property
    def from_zeta(self) -> bool:
        """Whether x is measured from zeta, and so is the S1 variable rather than the S0 one."""
        return self.alpha < 1 and abs(self.zeta) <= _MAX_ORIGIN

    @property
    def origin(self) -> float:
        """The S0 value at which x is 0."""
        return self.zeta if self.from_zeta else 0.0

    @property
    def centre(self) -> float:
        """The x that divides the law into two halves, which are integrated separately."""
        if self.alpha >= 1:
            return 0.0
        return min(max(self.zeta, -MAX_CENTRE), MAX_CENTRE) - self.origin

    @property
    def centred_on_zeta(self) -> bool:
        """Whether x is measured from zeta, and the two halves of the law also meet there."""
        return self.from_zeta and self.centre == 0

    @property
    def width(self) -> float:
        """The width of the symmetric density's peak, ``sqrt(2 f(0) / |f''(0)|)``.

        It is 2 at alpha = 2, and 3e-13 at alpha = 0.1.
        """
        return math.sqrt(2 * math.gamma(1 / self.alpha) / math.gamma(3 / self.alpha))

    def offset(self, parameterization: str) -> tuple[float, float]:
        """Return two floats that convert a standard S0 or S1 value to the frame of this law.

        Add them one after the other. Their sum would lose the extra precision of `split_zeta`.
        """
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
    """Return the Jacobian of the S1 parameters (rows) with respect to the S0 ones (columns).

    Its shape is (..., 4, 4), in the order (alpha, beta, scale, loc). Only loc differs between the
    two, by `s0_minus_s1`. At alpha = 1 the S1 location is discontinuous in alpha (unless beta = 0),
    and that entry is left at 0.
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
