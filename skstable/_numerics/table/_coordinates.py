"""The parameter vector in which stable laws are differentiated and fitted.

A *point* holds alpha, beta, the log of the scale and a location. Each law of a batch may have an S0
or an S1 location. Arrays of points have shape (n_laws, 4).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skstable._numerics import ALPHA, BETA, LOC, LOG_SCALE, SCALE
from skstable._numerics.exact import tangent
from skstable._utils import Array


class Shift(NamedTuple):
    """A shift in units of the scale, with its derivatives with respect to the point."""

    value: Array  # (n_laws,)
    gradient: Array  # (n_laws, 4)
    hessian: Array  # (n_laws, 4, 4)


@dataclass(frozen=True)
class Coordinates:
    """The meaning of the location in each point of a batch.

    Attributes
    ----------
    in_s1 : boolean ndarray of shape (n_laws,)
        Whether the location is S1 and not S0.
    log_unit : ndarray of shape (n_laws,)
        The log of the unit in which the data are measured. It matters only in S1 at alpha = 1,
        where the location moves with the log of the scale.
    """

    in_s1: Array
    log_unit: Array

    @classmethod
    def s0(cls, n_laws: int) -> "Coordinates":
        """Return the coordinates in which all `n_laws` locations are S0."""
        return cls(np.zeros(n_laws, dtype=bool), np.zeros(n_laws))

    def take(self, rows: Array | slice) -> "Coordinates":
        """Return the coordinates of the laws that `rows` selects."""
        return Coordinates(self.in_s1[rows], self.log_unit[rows])

    def shift(self, point: Array, from_zeta: Array | float) -> Shift:
        """Return the shift that turns ``(x - loc) / scale`` into a distance from an origin.

        For each law, the origin is zeta where `from_zeta` is 1, and the S0 origin where it is 0.
        The two are ``beta tan(pi alpha / 2)`` apart, or ``beta (2 / pi) log(scale)`` at alpha = 1.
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
        """Convert rows of alpha, beta, scale and S0 location to points."""
        point = parameters.copy()
        point[:, LOG_SCALE] = np.log(parameters[:, SCALE])
        point[:, LOC] += parameters[:, SCALE] * self.shift(point, 0).value
        return point

    def to_s0(self, point: Array) -> Array:
        """Convert points to rows of alpha, beta, scale and S0 location."""
        parameters = point.copy()
        parameters[:, SCALE] = np.exp(point[:, LOG_SCALE])
        parameters[:, LOC] -= parameters[:, SCALE] * self.shift(point, 0).value
        return parameters
