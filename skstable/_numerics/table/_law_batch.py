"""Stable laws of any scale and location, read from the density table with derivatives.

A value ``x`` is read at the distance ``d = (x - loc) / scale + shift``. Derivatives are first taken
in four *local* variables: alpha, beta, the log scale, and a translation of ``d``. The chain rule
then converts them to derivatives with respect to the *point*, the parameter vector that
`_coordinates` defines. That conversion is the same for all values of a law, so an objective can sum
over the values first.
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
# Entry (i, j) is the position of that second derivative in the list of the ten distinct ones.
_SYMMETRIC = np.array([[0, 1, 3, 5], [1, 2, 4, 6], [3, 4, 7, 8], [5, 6, 8, 9]])
# The translation is the last local variable, so it has the index of the location.
_TRANSLATION = LOC
_IDENTITY = np.eye(4)


class LocalDerivatives:
    """The density or tail ``V`` of a standard law at each value, with its local derivatives.

    Attributes
    ----------
    log, log_power, negative, unresolved : ndarray of shape (n_laws, n)
        See `TableValues`.
    distance : ndarray of shape (n_laws, n)
        The signed distance d of each value from the origin of its law's band.
    score : ndarray of shape (n_laws, 4, n)
        The derivatives of ``log V`` in the local variables. Laws come first, so that sums over
        values are matrix products.
    """

    def __init__(self, table: TableValues, values: Array, standard: Array, distance: Array) -> None:
        self._values = values
        self.log, self.unresolved, self.distance = table.log, table.unresolved, distance
        self.log_power, self.negative, self._second = table.log_power, table.negative, table.second
        # These are the derivatives of d in the translation and the log scale, divided by `stretch`.
        self._translation = 1 / table.stretch
        self._dilation = -standard * self._translation
        by_alpha, by_beta, by_distance = table.first
        self.score = np.array(
            [by_alpha, by_beta, by_distance * self._dilation, by_distance * self._translation]
        ).transpose(1, 0, 2)

    @property
    def infinite(self) -> Array:
        """The mask of the infinite values, which were read as very large finite ones."""
        return np.isinf(self._values)

    def _second_derivatives(self) -> Array:
        """Return the ten distinct second derivatives of ``V`` over ``V``, as (10, n_laws, n)."""
        shape_distance, distance_distance = self._second[3:5], self._second[5]
        terms = np.empty((10, *self.log.shape))
        terms[:3] = self._second[:3]
        # These are the mixed derivatives of alpha and beta with the log scale and the translation.
        np.multiply(shape_distance, self._dilation, out=terms[3:5])
        np.multiply(shape_distance, self._translation, out=terms[5:7])
        # The distance is not linear in the log scale, which subtracts its score from this entry.
        distance_scale = distance_distance * self._dilation
        np.multiply(distance_scale, self._dilation, out=terms[7])
        terms[7] -= self.score[:, LOG_SCALE]
        np.multiply(distance_scale, self._translation, out=terms[8])
        np.multiply(distance_distance, self._translation * self._translation, out=terms[9])
        return terms

    def total_curvature(self, weight: Array) -> Array:
        """Return the weighted sum over the values of ``V'' / V``, of shape (n_laws, 4, 4).

        ``V''`` is the Hessian in the local variables, and `weight` has shape (n_laws, n).
        """
        terms = self._second_derivatives().transpose(1, 0, 2)
        return (terms @ weight[..., None])[:, _SYMMETRIC, 0]


class LawBatch:
    """The tabulated densities or tails of a batch of stable laws with scale and location.

    Parameters
    ----------
    point : ndarray of shape (n_laws, 4)
        The alpha, beta, log scale and location of each law.
    coordinates : Coordinates
        Whether each location is S0 or S1.
    density : bool
        Whether ``V`` is the density or the tail.
    one_value_each : bool
        Whether each law will be read at a single value, so that it needs no whole splines.
    **options
        Passed to `DensityTable`.

    Attributes
    ----------
    shift : ndarray of shape (n_laws,)
        What is added to ``(x - loc) / scale`` to give the distance d.
    jacobian : ndarray of shape (n_laws, 4, 4)
        The derivatives of the local variables (rows) with respect to the point (columns).
    """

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
        # The translation of d is the shift minus loc / scale. Its gradient and Hessian with respect
        # to the point are therefore those of the shift, with extra entries for the location.
        self.shift, gradient, hessian = coordinates.shift(point, self.table.from_zeta[:, 0])
        gradient[:, LOC] = -self.inverse_scale[:, 0]
        hessian[:, LOG_SCALE, LOC] = hessian[:, LOC, LOG_SCALE] = self.inverse_scale[:, 0]
        self._translation_hessian = hessian
        self.jacobian = np.zeros((len(point), 4, 4)) + _IDENTITY
        self.jacobian[:, _TRANSLATION] = gradient

    def at(self, values: Array, rows: slice = slice(None), **options: bool) -> LocalDerivatives:
        """Return ``log V`` and its local derivatives at `values`.

        `values` has a row for each law in `rows`. The options are passed to `DensityTable.at`.
        """
        standard = (values - self.loc[rows]) * self.inverse_scale[rows]
        standard = np.minimum(np.maximum(standard, -MAX_STANDARDISED), MAX_STANDARDISED)
        distance = standard + self.shift[rows, None]
        tabulated = self.table.at(distance, rows, **options)
        return LocalDerivatives(tabulated, values, standard, distance)

    def chain(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Convert a gradient and Hessian in the local variables to those in the point.

        The shapes are (..., n_laws, 4) and (..., n_laws, 4, 4). With the Jacobian J and the Hessian
        T of the translation, the results are ``g J`` and ``J' H J + g_translation T``.
        """
        hessian = transposed(self.jacobian) @ hessian @ self.jacobian
        hessian += gradient[..., _TRANSLATION, None, None] * self._translation_hessian
        return (gradient[..., None, :] @ self.jacobian)[..., 0, :], hessian

    def terms(self, values: Array, **options: Any) -> tuple[LogTerms, Array, Array]:
        """Return ``log V`` at each value, with its derivatives with respect to the point.

        The laws must have scale 1. There is either one law for all the flat `values`, or one law
        for each. The conversion is that of `chain`, applied to each value separately.

        Returns
        -------
        terms : LogTerms
            The logs, gradients and Hessians.
        left, unresolved : boolean ndarray of shape (n,)
            Which values are left of the origin, and which the table does not resolve.
        """
        local = self.at(values[:, None] if self.one_value_each else values[None], **options)
        gradient = np.ascontiguousarray(local.score.transpose(1, 0, 2)).reshape(4, -1)
        # (log V)'' = V'' / V - (V' / V)(V' / V)'.
        hessian = local._second_derivatives().reshape(10, -1)[_SYMMETRIC]
        hessian -= gradient * gradient[:, None]
        # At scale 1 the translation is the shift, a function of alpha and beta, minus the location.
        by_translation = gradient[_TRANSLATION].copy()
        shift_hessian = self._translation_hessian.transpose(1, 2, 0)
        if self.table.from_zeta.any():
            slopes = self.jacobian[:, _TRANSLATION, SHAPE].T
            gradient[SHAPE] += slopes * by_translation
            hessian[SHAPE] += slopes[:, None] * hessian[_TRANSLATION]
            hessian[:, SHAPE] += slopes * hessian[:, _TRANSLATION, None]
            hessian[SHAPE, SHAPE] += shift_hessian[SHAPE, SHAPE] * by_translation
        gradient[LOC] = -by_translation
        hessian[LOG_SCALE, LOC] -= by_translation
        hessian[:LOC, LOC] *= -1
        hessian[LOC, :LOC] = hessian[:LOC, LOC]
        gradient[LOG_SCALE] -= self.table.density
        found = LogTerms(local.log.ravel(), gradient, hessian, bool(local.unresolved.any()))
        return found, local.distance.ravel() < 0, local.unresolved.ravel()

    def locate(self, distance: Array, by_shape: Array) -> tuple[Array, Array]:
        """Convert distances from the origin to values x, with derivatives in the point.

        `distance` has shape (n_laws, k). `by_shape`, of shape (2, n_laws, k), holds its derivatives
        with respect to alpha and beta. The results have shapes (n_laws, k) and (n_laws, k, 4).
        """
        standard = distance - self.shift[:, None]
        local = np.stack([*by_shape, standard, np.full(standard.shape, -1.0)], axis=-1)
        scale = 1 / self.inverse_scale
        return self.loc + scale * standard, scale[..., None] * local @ self.jacobian

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Return the quantiles, their derivatives in the point, and the density at them.

        The batch must hold tails. The shapes are (n_laws, k), (n_laws, k, 4) and (n_laws, k).
        """
        distance, by_shape, density = table_quantiles(self.table, probabilities)
        return *self.locate(distance, by_shape), density * self.inverse_scale

    def masses(self, nodes: Array, weight: Array) -> tuple[Array, Array]:
        """Return the probability mass and the score at each node of a quadrature rule.

        The mass, of shape (n_laws, n), is the density times `weight`, or 0 where the table does not
        resolve the density. The score, (n_laws, 4, n), is with respect to the point.
        """
        local = self.at(nodes)
        local.score[:, LOG_SCALE] -= 1
        mass = np.where(local.unresolved, 0, np.exp(local.log) * weight * self.inverse_scale)
        return mass, transposed(self.jacobian) @ local.score
