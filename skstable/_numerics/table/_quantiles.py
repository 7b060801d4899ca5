"""Quantiles from the density table, and a quadrature rule for expectations under its laws."""

import numpy as np

from skstable._numerics.table._layout import N_CELLS, N_TERMS, SPLINE
from skstable._numerics.table._reader import DensityTable
from skstable._utils import Array

# The first guess does not distinguish tail probabilities below exp(-60).
_MAX_NEG_LOG_TAIL = 60
# Successive halves of laws are offset by more than that on one axis, so that they do not overlap.
_HALF_OFFSET = 64
# The first guess is within 1e-4, and two of Newton's steps take it to the table's own error.
_NEWTON_STEPS = 2


def _first_guess(table: DensityTable, tail: Array, left: Array) -> Array:
    """Estimate the ``u`` of each tail probability by linear interpolation between knots."""
    # Compute minus the log tail at the knots, in a row for each half of each law.
    knots = np.arange(N_CELLS) / N_CELLS
    u = np.repeat(table.u_mid * (knots / (1 - knots)), 2, axis=0)
    halves = table.splines[0].reshape(-1, N_TERMS)
    quotient = sum(SPLINE[k, 0] * halves[:, k : k + N_CELLS] for k in range(5))
    neg_log_tail = np.repeat(table.alpha, 2)[:, None] * u - np.log(np.maximum(quotient, 1e-12))
    # Each half gets its own segment of one increasing axis, so that one call interpolates all.
    axis = np.maximum.accumulate(np.minimum(neg_log_tail, _MAX_NEG_LOG_TAIL), axis=1)
    axis += _HALF_OFFSET * np.arange(len(halves))[:, None]
    half = 2 * np.arange(table.alpha.size)[:, None] + left
    wanted = np.maximum(_HALF_OFFSET * half - np.log(tail), axis[half, 0])
    return np.interp(wanted, axis.ravel(), u.ravel())


def table_quantiles(table: DensityTable, probabilities: Array) -> tuple[Array, Array, Array]:
    """Compute the quantiles of a batch of standard laws, with their derivatives.

    Parameters
    ----------
    table : DensityTable
        A table of tails (``density=False``).
    probabilities : ndarray of shape (k,) or (n_laws, k)
        The values of the cdf.

    Returns
    -------
    distance : ndarray of shape (n_laws, k)
        The quantiles, measured from the origin of each law's band.
    slopes : ndarray of shape (2, n_laws, k)
        Their derivatives with respect to alpha and beta, ``-(dF / dtheta) / f``.
    density : ndarray of shape (n_laws, k)
        The density f at the quantiles.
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
        cell = (u + table.u_mid) ** 2 / (table.u_mid * N_CELLS)
        u = np.maximum(u + np.clip((values.log - np.log(tail)) / hazard, -cell, cell), 0)
    slopes = values.first[:2] * (np.sign(signed_width) * values.stretch / hazard)
    return signed_width * np.expm1(u), slopes, tail * hazard / values.stretch


def table_quadrature(table: DensityTable) -> tuple[Array, Array]:
    """Return the nodes and weights of a rule for integrals over the whole real line.

    It is the midpoint rule in ``y`` on each half of each law. The nodes are distances from the
    origin of the band, and both arrays have shape (n_laws, N_CELLS).
    """
    y = (np.arange(N_CELLS // 2) + 0.5) / (N_CELLS // 2)
    u = np.minimum(table.u_mid * y / (1 - y), 300)
    weight = table.width * np.exp(u) * table.u_mid / (1 - y) ** 2 / y.size
    distance = table.width * np.expm1(u)
    return np.hstack([-distance, distance]), np.hstack([weight, weight])
