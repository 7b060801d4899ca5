"""The variables in which fits are made, and their link to the atlas.

The variables are alpha, beta, log scale and a location, which is S0 or S1 series by series.
Objectives are first differentiated in *local* variables: alpha, beta, log scale and a translation
of the distances that the atlas is read at.
"""

from dataclasses import dataclass

import numpy as np

from skstable._numerics import Atlas, Jet, tangent
from skstable._utils import Array

# Below this alpha the peak at zeta is sharp, and is held still by using the S1 location.
SHARP_ALPHA = 0.6
_FARTHEST = 1e305
# Where each entry of a symmetric 4 x 4 matrix is in the list of ten second derivatives.
_SYMMETRIC = np.array([[0, 1, 3, 5], [1, 2, 4, 6], [3, 4, 7, 8], [5, 6, 8, 9]])


@dataclass(frozen=True)
class Coordinates:
    """For each series, whether its location is S1, and the log of its unit of measurement."""

    s1: Array
    log_unit: Array

    def take(self, rows: Array | slice) -> "Coordinates":
        return Coordinates(self.s1[rows], self.log_unit[rows])

    def shift(self, point: Array, from_zeta: Array | float) -> tuple[Array, Array, Array]:
        """What turns ``(x - loc) / scale`` into a distance in the atlas, with two derivatives."""
        value, first, second = (
            np.zeros(len(point)),
            np.zeros(point.shape),
            np.zeros((len(point), 4, 4)),
        )
        sign = from_zeta - 1.0 * self.s1
        if sign.any():
            alpha, beta = point[:, 0], point[:, 1]
            at_one = alpha == 1
            slope = np.where(at_one, 2 / np.pi * (point[:, 2] + self.log_unit), tangent(alpha))
            growth = np.where(at_one, 0, np.pi / 2 * (1 + slope * slope)) * sign
            value = sign * beta * slope
            first[:, 0], first[:, 1] = beta * growth, sign * slope
            second[:, 0, 0] = np.pi * beta * slope * growth
            second[:, 0, 1] = second[:, 1, 0] = growth
            second[:, 1, 2] = second[:, 2, 1] = at_one * sign * 2 / np.pi
            first[:, 2] = beta * second[:, 1, 2]
        return value, first, second

    def from_s0(self, parameters: Array) -> Array:
        point = parameters.copy()
        point[:, 2] = np.log(parameters[:, 2])
        point[:, 3] += parameters[:, 2] * self.shift(point, 0)[0]
        return point

    def to_s0(self, point: Array) -> Array:
        parameters = point.copy()
        parameters[:, 2] = np.exp(point[:, 2])
        parameters[:, 3] -= parameters[:, 2] * self.shift(point, 0)[0]
        return parameters


class View:
    """The laws at a batch of points of the search."""

    def __init__(
        self, point: Array, coordinates: Coordinates, *, density: bool, order: int = 2
    ) -> None:
        self.atlas = Atlas(point[:, 0], point[:, 1], density=density, order=order)
        self.loc, self.inverse_scale = point[:, 3:], np.exp(-point[:, 2:3])
        self.shift, slope, self.curve = coordinates.shift(point, self.atlas.from_zeta[:, 0])
        slope[:, 3] = -self.inverse_scale[:, 0]
        self.curve[:, 2, 3] = self.curve[:, 3, 2] = self.inverse_scale[:, 0]
        # Derivatives of the local variables by the variables of the search.
        self.jacobian = np.zeros((len(point), 4, 4)) + np.eye(4)
        self.jacobian[:, 3] = slope

    def read(self, values: Array, rows: slice, exact: bool) -> "Reading":
        standard = (values - self.loc[rows]) * self.inverse_scale[rows]
        standard = np.minimum(np.maximum(standard, -_FARTHEST), _FARTHEST)
        distance = standard + self.shift[rows, None]
        return Reading(self.atlas.jet(distance, rows, exact=exact), standard, distance)

    def chain(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """From local derivatives to those in the variables of the search."""
        hessian = self.jacobian.transpose(0, 2, 1) @ hessian @ self.jacobian
        hessian += gradient[:, 3, None, None] * self.curve
        return (gradient[:, None] @ self.jacobian)[:, 0], hessian

    def locate(self, distance: Array, by_shape: Array) -> tuple[Array, Array]:
        """Values at distances that move with alpha and beta, and derivatives on a last axis."""
        standard = distance - self.shift[:, None]
        local = np.stack([*by_shape, standard, np.full(standard.shape, -1.0)], axis=-1)
        scale = 1 / self.inverse_scale
        return self.loc + scale * standard, scale[..., None] * local @ self.jacobian

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Quantiles, their derivatives on a last axis, and the density at them."""
        distance, by_shape, density = self.atlas.quantiles(probabilities)
        return *self.locate(distance, by_shape), density * self.inverse_scale

    def masses(self, values: Array, weight: Array) -> tuple[Array, Array]:
        """The probabilities of the nodes of a quadrature, and the scores there (middle axis)."""
        at = self.read(values, slice(None), exact=False)
        at.score[:, 2] -= 1
        mass = np.where(at.jet.unsure, 0, np.exp(at.log) * weight * self.inverse_scale)
        return mass, self.jacobian.transpose(0, 2, 1) @ at.score


class Reading:
    """``V`` at some values: its log, and local derivatives divided by ``V``."""

    def __init__(self, jet: Jet, standard: Array, distance: Array) -> None:
        self.jet, self.log, self.distance = jet, jet.log, distance
        self.shift = 1 / jet.stretch
        self.dilation = -standard * self.shift
        by_alpha, by_beta, by_distance = jet.first
        # Series first, so that sums over values are matrix products.
        self.score = np.array(
            [by_alpha, by_beta, by_distance * self.dilation, by_distance * self.shift]
        ).transpose(1, 0, 2)

    def curvature(self, weight: Array) -> Array:
        """The weighted sum over values of the second derivatives of ``V``, divided by ``V``."""
        second = self.jet.second
        terms = np.empty((10, *self.log.shape))
        terms[:3] = second[:3]
        np.multiply(second[3:], self.dilation, out=terms[5:8])
        terms[3:5] = terms[5:7]
        np.multiply(second[3:5], self.shift, out=terms[5:7])
        np.multiply(terms[7], self.shift, out=terms[8])
        np.multiply(second[5], self.shift * self.shift, out=terms[9])
        terms[7] *= self.dilation
        terms[7] -= self.score[:, 2]
        return (terms.transpose(1, 0, 2) @ weight[..., None])[:, _SYMMETRIC, 0]


def rough_log_odds(parameters: Array, values: Array) -> Array:
    """``log(cdf / sf)`` of each row under its own S0 law, from the atlas; NaN in light tails."""
    in_s0 = Coordinates(np.zeros(len(values), dtype=bool), np.zeros(len(values)))
    view = View(in_s0.from_s0(parameters), in_s0, density=False, order=1)
    at = view.read(values, slice(None), exact=False)
    odds = at.log - np.log1p(-np.exp(at.log))
    return np.where(at.jet.unsure, np.nan, np.where(at.distance < 0, odds, -odds))
