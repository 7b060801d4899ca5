"""The variables in which derivatives are taken and fits are made.

A *point* holds alpha, beta, the log of the scale and a location, which is S0 or S1 law by law.
Arrays of points have shape (n_laws, 4).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skstable._numerics import ALPHA, BETA, LOC, LOG_SCALE, SCALE
from skstable._numerics.exact import tangent
from skstable._utils import Array


class Shift(NamedTuple):
    """A shift in units of the scale, with its derivatives by the point."""

    value: Array  # (n_laws,)
    gradient: Array  # (n_laws, 4)
    hessian: Array  # (n_laws, 4, 4)


@dataclass(frozen=True)
class Coordinates:
    """For each law, whether its location is S1, and the log of its unit of measurement.

    The unit matters only in S1 at alpha = 1, whose location moves with the log of the scale.
    """

    in_s1: Array
    log_unit: Array

    @classmethod
    def s0(cls, n_laws: int) -> "Coordinates":
        return cls(np.zeros(n_laws, dtype=bool), np.zeros(n_laws))

    def take(self, rows: Array | slice) -> "Coordinates":
        return Coordinates(self.in_s1[rows], self.log_unit[rows])

    def shift(self, point: Array, from_zeta: Array | float) -> Shift:
        """What is added to ``(x - loc) / scale`` to measure it from zeta, or from the S0 origin.

        The two origins are ``beta tan(pi alpha / 2)`` apart, or ``beta (2 / pi) log(scale)`` at
        alpha = 1. `from_zeta` is 1 or 0 for each law.
        """
        count = len(point)
        gradient, hessian = np.zeros((count, 4)), np.zeros((count, 4, 4))
        sign = from_zeta - self.in_s1.astype(float)
        if not np.count_nonzero(sign):
            return Shift(np.zeros(count), gradient, hessian)
        alpha, beta = point[:, ALPHA], point[:, BETA]
        at_one = alpha == 1
        log_scale = point[:, LOG_SCALE] + self.log_unit
        # The shift is sign * beta * slope. These are the derivatives of sign * slope.
        slope = np.where(at_one, 2 / np.pi * log_scale, tangent(alpha))
        by_alpha = np.where(at_one, 0, np.pi / 2 * (1 + slope * slope)) * sign
        by_log_scale = np.where(at_one, 2 / np.pi, 0) * sign
        gradient[:, ALPHA] = beta * by_alpha
        gradient[:, BETA] = sign * slope
        gradient[:, LOG_SCALE] = beta * by_log_scale
        hessian[:, ALPHA, ALPHA] = np.pi * beta * slope * by_alpha
        hessian[:, ALPHA, BETA] = hessian[:, BETA, ALPHA] = by_alpha
        hessian[:, BETA, LOG_SCALE] = hessian[:, LOG_SCALE, BETA] = by_log_scale
        return Shift(sign * beta * slope, gradient, hessian)

    def from_s0(self, parameters: Array) -> Array:
        """The points of laws given by alpha, beta, scale and S0 location."""
        point = parameters.copy()
        point[:, LOG_SCALE] = np.log(parameters[:, SCALE])
        point[:, LOC] += parameters[:, SCALE] * self.shift(point, 0).value
        return point

    def to_s0(self, point: Array) -> Array:
        """The inverse of `from_s0`."""
        parameters = point.copy()
        parameters[:, SCALE] = np.exp(point[:, LOG_SCALE])
        parameters[:, LOC] -= parameters[:, SCALE] * self.shift(point, 0).value
        return parameters
