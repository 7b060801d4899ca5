"""Stable laws of any scale and location, read from the density table with derivatives.

A value ``x`` is read at the distance ``d = (x - loc) / scale + shift``. Derivatives are first taken
in *local* variables: alpha, beta, log scale, and a translation of ``d``. The chain rule then turns
them into derivatives by the point. It is the same for all values of a law, so an objective can sum
over values first.
"""

from typing import Any

import numpy as np

from skstable._numerics import ALPHA, BETA, LOC, LOG_SCALE, SHAPE
from skstable._numerics.solvers import transposed
from skstable._numerics.table._coordinates import Coordinates
from skstable._numerics.table._log_terms import LogTerms
from skstable._numerics.table._quantiles import table_quantiles
from skstable._numerics.table._reader import DensityTable, SingleValueTable, TableValues
from skstable._utils import Array

# Standardised values are capped here, so that differences of them stay finite.
MAX_STANDARDISED = 1e305
# The place of each entry of a symmetric 4 x 4 matrix in a list of ten second derivatives.
_SYMMETRIC = np.array([[0, 1, 3, 5], [1, 2, 4, 6], [3, 4, 7, 8], [5, 6, 8, 9]])
# The last local variable.
_TRANSLATION = LOC
_IDENTITY = np.eye(4)


class LocalDerivatives:
    """The density or tail ``V`` of a standard law at each value, with its local derivatives.

    Attributes
    ----------
    log, log_power, negative, distance, unresolved : ndarray of shape (n_laws, n)
        See `TableValues`.
    score : ndarray of shape (n_laws, 4, n)
        The first derivatives over ``V``. Laws come first, so sums over values are matrix products.
    """

    def __init__(self, table: TableValues, values: Array, standard: Array, distance: Array) -> None:
        self._values = values
        self.log, self.unresolved, self.distance = table.log, table.unresolved, distance
        self.log_power, self.negative, self._second = table.log_power, table.negative, table.second
        # How far d moves with the translation and with the log scale, in the table's units.
        self._translation = 1 / table.stretch
        self._dilation = -standard * self._translation
        by_alpha, by_beta, by_distance = table.first
        self.score = np.array(
            [by_alpha, by_beta, by_distance * self._dilation, by_distance * self._translation]
        ).transpose(1, 0, 2)

    @property
    def infinite(self) -> Array:
        """Which values are infinite. They were read as if they were only very far out."""
        return np.isinf(self._values)

    def _second_derivatives(self) -> Array:
        """The ten distinct second derivatives over ``V``, of shape (10, n_laws, n)."""
        shape_distance, distance_distance = self._second[3:5], self._second[5]
        terms = np.empty((10, *self.log.shape))
        terms[:3] = self._second[:3]
        # Alpha and beta with the log scale, then with the translation.
        np.multiply(shape_distance, self._dilation, out=terms[3:5])
        np.multiply(shape_distance, self._translation, out=terms[5:7])
        # The log scale with itself: d is not linear in it, which takes off its score.
        dilated = distance_distance * self._dilation
        np.multiply(dilated, self._dilation, out=terms[7])
        terms[7] -= self.score[:, LOG_SCALE]
        np.multiply(dilated, self._translation, out=terms[8])
        np.multiply(distance_distance, self._translation * self._translation, out=terms[9])
        return terms

    def total_curvature(self, weight: Array) -> Array:
        """The second derivatives over ``V``, (n_laws, 4, 4), summed with weights (n_laws, n)."""
        terms = self._second_derivatives().transpose(1, 0, 2)
        return (terms @ weight[..., None])[:, _SYMMETRIC, 0]


class LawBatch:
    """The laws at a batch of points, of shape (n_laws, 4). See `DensityTable` for the options."""

    def __init__(
        self,
        point: Array,
        coordinates: Coordinates,
        *,
        density: bool,
        one_value_each: bool = False,
        **options: Any,
    ) -> None:
        self.one_value_each = one_value_each
        kind = SingleValueTable if one_value_each else DensityTable
        self.table = kind(point[:, ALPHA], point[:, BETA], density=density, **options)
        self.loc = point[:, LOC, None]
        self.inverse_scale = np.exp(-point[:, LOG_SCALE, None])
        # The translation of d is the shift less loc / scale: its two derivatives by the point.
        self.shift, slope, self._bend = coordinates.shift(point, self.table.from_zeta[:, 0])
        slope[:, LOC] = -self.inverse_scale[:, 0]
        self._bend[:, LOG_SCALE, LOC] = self._bend[:, LOC, LOG_SCALE] = self.inverse_scale[:, 0]
        # The derivatives of the local variables by the point.
        self.jacobian = np.zeros((len(point), 4, 4)) + _IDENTITY
        self.jacobian[:, _TRANSLATION] = slope

    def at(self, values: Array, rows: slice = slice(None), **options: bool) -> LocalDerivatives:
        """Read `values`, which has a row for each law in `rows`. See `DensityTable.at`."""
        standard = (values - self.loc[rows]) * self.inverse_scale[rows]
        standard = np.minimum(np.maximum(standard, -MAX_STANDARDISED), MAX_STANDARDISED)
        distance = standard + self.shift[rows, None]
        tabulated = self.table.at(distance, rows, **options)
        return LocalDerivatives(tabulated, values, standard, distance)

    def chain(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """From local derivatives, of shapes (..., n_laws, 4) and (..., 4, 4), to the point's.

        With the Jacobian J, they are ``g J`` and ``J' H J + g_translation * bend``.
        """
        hessian = transposed(self.jacobian) @ hessian @ self.jacobian
        hessian += gradient[..., _TRANSLATION, None, None] * self._bend
        return (gradient[..., None, :] @ self.jacobian)[..., 0, :], hessian

    def terms(self, values: Array, **options: Any) -> tuple[LogTerms, Array, Array]:
        """``log V`` of laws of scale 1 at flat values, by the point.

        There is one law for all values, or one for each. This is `chain`, value by value. It also
        says which values are on the left, and which are unresolved.
        """
        local = self.at(values[:, None] if self.one_value_each else values[None], **options)
        gradient = np.ascontiguousarray(local.score.transpose(1, 0, 2)).reshape(4, -1)
        # (log V)'' = V'' / V - (V' / V)(V' / V)'.
        hessian = local._second_derivatives().reshape(10, -1)[_SYMMETRIC]
        hessian -= gradient * gradient[:, None]
        # At scale 1 the location is minus the translation, which alpha and beta move by the shift.
        along, bend = gradient[_TRANSLATION].copy(), self._bend.transpose(1, 2, 0)
        if self.table.from_zeta.any():
            slopes = self.jacobian[:, _TRANSLATION, SHAPE].T
            gradient[SHAPE] += slopes * along
            hessian[SHAPE] += slopes[:, None] * hessian[_TRANSLATION]
            hessian[:, SHAPE] += slopes * hessian[:, _TRANSLATION, None]
            hessian[SHAPE, SHAPE] += bend[SHAPE, SHAPE] * along
        gradient[LOC] = -along
        hessian[LOG_SCALE, LOC] -= along
        hessian[:LOC, LOC] *= -1
        hessian[LOC, :LOC] = hessian[:LOC, LOC]
        gradient[LOG_SCALE] -= self.table.density
        found = LogTerms(local.log.ravel(), gradient, hessian, bool(local.unresolved.any()))
        return found, local.distance.ravel() < 0, local.unresolved.ravel()

    def locate(self, distance: Array, by_shape: Array) -> tuple[Array, Array]:
        """The values at distances of shape (n_laws, k), and their derivatives on a last axis.

        `by_shape`, of shape (2, n_laws, k), holds those of the distances by alpha and beta.
        """
        standard = distance - self.shift[:, None]
        local = np.stack([*by_shape, standard, np.full(standard.shape, -1.0)], axis=-1)
        scale = 1 / self.inverse_scale
        return self.loc + scale * standard, scale[..., None] * local @ self.jacobian

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Quantiles, their derivatives on a last axis, and the density at them."""
        distance, by_shape, density = table_quantiles(self.table, probabilities)
        return *self.locate(distance, by_shape), density * self.inverse_scale

    def masses(self, nodes: Array, weight: Array) -> tuple[Array, Array]:
        """The probabilities of a quadrature's nodes, and the scores there: (n_laws, 4, n)."""
        local = self.at(nodes)
        local.score[:, LOG_SCALE] -= 1
        mass = np.where(local.unresolved, 0, np.exp(local.log) * weight * self.inverse_scale)
        return mass, transposed(self.jacobian) @ local.score
