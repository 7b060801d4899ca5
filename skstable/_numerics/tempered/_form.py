"""The coordinates in which a fit describes a tempered stable law.

A *shape* vector has four entries: alpha, the skewness, and the left and the right rate. A *point*
adds the log of the scale and the location. A `TemperedForm` says what those six numbers mean. Every
form describes the same laws, but Newton's method needs far fewer steps in a form that suits the
data.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from skstable._numerics import ALPHA, BETA, FROM_DRIFT_BELOW, LOC, SCALE
from skstable._numerics.exact import epsilon
from skstable._numerics.tempered._cumulant import side_cumulant
from skstable._utils import Array

# These are the positions of the two rates in a shape or a point, and of the rest of a point.
RATE_VARIABLES = slice(2, 4)
POINT_LOG_SCALE = 4
POINT_LOC = 5
# This selects the left and the right rate among the parameters of `TemperedStable`.
RATES = slice(4, 6)
# Arrays with an axis for the two sides have the right side first. These are their directions.
SIGNS = np.array([1.0, -1.0])


class TemperedForm(NamedTuple):
    """A way to write a tempered stable law as ``loc + scale z``, where z has a standard law.

    By default the shape is (alpha, beta, log left rate, log right rate), and z has mean 0 and
    variance 1. Rates are always per unit of the scale.

    Attributes
    ----------
    tilt : float
        How z is standardised; see `side_cumulant`. The mean and the variance depend so much on the
        far tails that they turn the likelihood of heavy-tailed data into a narrow, curved ridge.
        With a positive tilt, the scale describes the body of the law instead.
    anchor : float
        If it is positive, z is shifted so that its characteristic function is real at this
        frequency. With an anchor of about 1 over the width of the peak, the peak then stays in
        place when the shape changes, however sharp it is. With an infinite anchor, z has no drift,
        so the support of a one-sided law with alpha below 1 ends at 0.
    by_share : bool
        Whether the skewness is the right side's weight less the left side's, in place of beta, and
        each rate r is written as ``log(r / (1 + r))``. A side becomes normal as its rate grows.
        That limit is then a straight path to a finite bound. In beta and the log of the rate it is
        an endless curve.
    """

    tilt: float = 0.0
    anchor: float = 0.0
    by_share: bool = False

    def rate_variable(self, rate: Array | float) -> Array:
        """Return the entry of a shape that stands for `rate`."""
        return -np.log1p(1 / np.asarray(rate)) if self.by_share else np.log(rate)

    def sides(self, shape: Array) -> tuple[Array, Array]:
        """Return the rates of the two sides, and their weights in the cumulant function.

        The weights add up to 1. The first axis of `shape` is replaced by an axis for the sides.
        """
        variables, skewness = shape[RATE_VARIABLES][::-1], shape[BETA]
        weights = np.array([1 + skewness, 1 - skewness])
        if self.by_share:
            return 1 / np.expm1(-variables), weights / 2
        rates = np.exp(variables)
        weights = weights * (rates + self.tilt) ** (shape[ALPHA] - 2)
        return rates, weights / weights.sum(axis=0)

    def drift(self, shape: Array) -> Array:
        """Return the coefficient of s in the cumulant function of the law without an anchor."""
        rates, weights = self.sides(shape)
        right, left = weights * (rates + self.tilt)
        return (right - left) / (shape[ALPHA] - 1)

    def origin(self, shape: Array, from_drift: bool) -> Array:
        """Return the z from which `side_cumulant` measures values, given its `from_drift`."""
        if not self.anchor:
            return self.drift(shape) if from_drift else np.zeros(shape.shape[1:])
        if np.isinf(self.anchor):
            return np.zeros(shape.shape[1:]) if from_drift else -self.drift(shape)
        rates, weights = self.sides(shape)
        s = (1j * self.anchor * SIGNS).reshape(2, *[1] * (shape.ndim - 1))
        phases = side_cumulant(s, shape[ALPHA], rates, self.tilt, from_drift).imag
        return -(weights * phases).sum(axis=0) / self.anchor

    def anchor_shift(self, shape: Array) -> float:
        """Return the amount by which the anchor shifts z."""
        from_drift = bool(shape[ALPHA] < FROM_DRIFT_BELOW)
        unanchored = self._replace(anchor=0.0)
        return float(self.origin(shape, from_drift) - unanchored.origin(shape, from_drift))

    def to_parameters(self, point: Array) -> Array:
        """Convert a point to alpha, beta, the deviation, the mean, and the left and right rate."""
        alpha, shape, scale = point[ALPHA], point[:4], np.exp(point[POINT_LOG_SCALE])
        rates, weights = self.sides(shape)
        total = rates + self.tilt
        log_ratio = np.log(rates / total)
        # The mean and the variance are weighted sums of the cumulants of the two sides' jumps.
        means = -total * np.expm1(epsilon(alpha) * log_ratio) / epsilon(alpha)
        mean = point[POINT_LOC] + scale * ((weights * SIGNS) @ means + self.anchor_shift(shape))
        deviation = scale * np.sqrt(weights @ np.exp((alpha - 2) * log_ratio))
        right, left = weights * total ** (2 - alpha)
        beta = (right - left) / (right + left) if self.by_share else point[BETA]
        return np.array([alpha, beta, deviation, mean, *(rates[::-1] / scale)])

    def to_point(self, parameters: Array) -> Array:
        """Convert the parameters of `TemperedStable` to a point. This inverts `to_parameters`."""
        alpha, beta, rates = parameters[ALPHA], parameters[BETA], parameters[RATES][::-1]
        log_deviation, intensities = np.log(parameters[SCALE]), 1 + SIGNS * beta

        def tilted_variances(log_scale: float) -> Array:
            return intensities * (rates + self.tilt * np.exp(-log_scale)) ** (alpha - 2)

        def excess(log_scale: float) -> float:
            """Return the log of the variance under the tilt over the square of the scale."""
            share = tilted_variances(log_scale).sum() / (intensities @ rates ** (alpha - 2))
            return np.log(share) + 2 * (log_deviation - log_scale)

        log_scale = log_deviation
        if self.tilt:
            log_scale = optimize.brentq(excess, log_scale - 300, log_scale + 1e-9, xtol=1e-13)
        right, left = tilted_variances(log_scale)
        skewness = (right - left) / (right + left) if self.by_share else beta
        rate_variables = self.rate_variable(rates[::-1] * np.exp(log_scale))
        point = np.array([alpha, skewness, *rate_variables, log_scale, 0])
        point[POINT_LOC] = parameters[LOC] - self.to_parameters(point)[LOC]
        return point
