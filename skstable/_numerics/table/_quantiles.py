"""Quantiles from the density table, and a rule for integrals over its laws."""

import numpy as np

from skstable._numerics.table._layout import N_CELLS, N_TERMS, SPLINE
from skstable._numerics.table._reader import DensityTable
from skstable._utils import Array

# Minus the log of the smallest tail that the first guess tells apart, and a gap beyond that.
_DEEPEST, _GAP = 60, 64
# The first guess is within 1e-4, and two of Newton's steps take it to the table's own error.
_NEWTON_STEPS = 2


def _first_guess(table: DensityTable, tail: Array, left: Array) -> Array:
    """The ``u`` at which each tail is reached, by straight lines between the knots."""
    # Minus the log tail at the knots, in a row for each half of each law.
    knots = np.arange(N_CELLS) / N_CELLS
    u = np.repeat(table.bend * (knots / (1 - knots)), 2, axis=0)
    halves = table.splines[0].reshape(-1, N_TERMS)
    quotient = sum(SPLINE[k, 0] * halves[:, k : k + N_CELLS] for k in range(5))
    depth = np.repeat(table.alpha, 2)[:, None] * u - np.log(np.maximum(quotient, 1e-12))
    # Each half gets its own stretch of one increasing axis, so that one call interpolates all.
    axis = np.maximum.accumulate(np.minimum(depth, _DEEPEST), axis=1)
    axis += _GAP * np.arange(len(halves))[:, None]
    half = 2 * np.arange(table.alpha.size)[:, None] + left
    wanted = np.maximum(_GAP * half - np.log(tail), axis[half, 0])
    return np.interp(wanted, axis.ravel(), u.ravel())


def table_quantiles(table: DensityTable, probabilities: Array) -> tuple[Array, Array, Array]:
    """The quantiles of a table of tails, at `probabilities` of shape (k,) or (n_laws, k).

    Returns
    -------
    distance : ndarray of shape (n_laws, k)
        From the origin of each law's band.
    slopes : ndarray of shape (2, n_laws, k)
        Its derivatives by alpha and beta: ``-(dF / dtheta) / f``.
    density : ndarray of shape (n_laws, k)
    """
    mass_on_left = table.splines[0, :, 1, :6] @ SPLINE[:, 0]
    left = probabilities < mass_on_left[:, None]
    tail = np.where(left, probabilities, 1 - probabilities)
    signed_width = np.where(left, -table.width, table.width)
    u = _first_guess(table, tail, left)
    for _ in range(_NEWTON_STEPS):
        values = table.at(signed_width * np.expm1(np.maximum(u, 1e-15)))
        # The log tail falls at this rate in u. A step is limited to one cell.
        hazard = np.maximum(np.abs(values.first[2]), 1e-9)
        cell = (u + table.bend) ** 2 / (table.bend * N_CELLS)
        u = np.maximum(u + np.clip((values.log - np.log(tail)) / hazard, -cell, cell), 0)
    slopes = values.first[:2] * (np.sign(signed_width) * values.stretch / hazard)
    return signed_width * np.expm1(u), slopes, tail * hazard / values.stretch


def table_quadrature(table: DensityTable) -> tuple[Array, Array]:
    """Distances and weights, of shape (n_laws, N_CELLS), of the midpoint rule in ``y``."""
    y = (np.arange(N_CELLS // 2) + 0.5) / (N_CELLS // 2)
    u = np.minimum(table.bend * y / (1 - y), 300)
    weight = table.width * np.exp(u) * table.bend / (1 - y) ** 2 / y.size
    distance = table.width * np.expm1(u)
    return np.hstack([-distance, distance]), np.hstack([weight, weight])
