"""The quotient ``Q`` of the density table and its derivatives, within one band of alpha.

There are two ways to read it. For a law with many values, its splines are formed first. For a law
with a single value, only the six coefficients that act there are. Both give *quotients*, three
arrays whose last axis runs over the values:

- ``Q, Q_a, Q_b, Q_aa, Q_ab, Q_bb``: derivatives by alpha and beta, as far as the order asks;
- ``Q_p, Q_ap, Q_bp``: the first of those, by the position ``p = N_CELLS y``;
- ``Q_pp``.
"""

from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics.table._layout import BANDS, N_TERMS, SPLINE, load_band
from skstable._utils import Array, chunks

# The orders in alpha and beta of Q, Q_a, Q_b, Q_aa, Q_ab and Q_bb.
_ALPHA_ORDER = np.array([0, 1, 0, 2, 1, 0])
_BETA_ORDER = np.array([0, 0, 1, 0, 1, 2])
# How many of them there are up to each order.
_COUNTS = 1, 3, 6
# From powers of the position in a cell to the weights of a spline and of its two derivatives.
_DIFFERENTIATE = np.diag(np.arange(1.0, 6), -1)
_SPLINE_WEIGHTS = np.vstack([SPLINE @ np.linalg.matrix_power(_DIFFERENTIATE, k) for k in range(3)])
_WINDOW = np.arange(6)[:, None]
# Single values read in one go, so that the work stays in cache.
_POINTS = 1024

Quotients: TypeAlias = list[Array]


@cache
def _chebyshev_derivatives(size: int, half_range: float, order: int, mirrored: bool) -> Array:
    """Maps Chebyshev polynomials to themselves and their derivatives; then to those at ``-x``."""
    step = np.vstack([chebyshev.chebder(np.eye(size)), np.zeros(size)]) / half_range
    orders = np.hstack([np.eye(size), step, step @ step][: order + 1])
    if not mirrored:
        return orders
    return np.hstack([orders, orders * np.tile((-1) ** np.arange(size), order + 1)])


def _chebyshev_terms(x: Array, size: int, half_range: float, order: int, mirrored: bool) -> Array:
    """``T_k(x) = cos(k arccos x)`` for ``k < size``, through `_chebyshev_derivatives`."""
    angle = np.arccos(np.minimum(np.maximum(x, -1), 1))
    polynomials = np.cos(angle[:, None] * np.arange(size))
    return polynomials @ _chebyshev_derivatives(size, half_range, order, mirrored)


def _chebyshev_rows(x: Array, size: int, half_range: float, order: int) -> Array:
    """The same for many points, of shape (order + 1, size, n).

    ``T_(m + k) = 2 T_m T_k - T_(m - k)`` doubles the degree at each step.
    """
    out = np.empty((order + 1, size, x.size))
    rows = out[0]
    rows[0], rows[1], m = 1, x, 1
    while m < size - 1:
        count = min(m, size - 1 - m)
        new = np.multiply(rows[1 : count + 1], 2 * rows[m], out=rows[m + 1 : m + count + 1])
        new -= rows[m - count : m][::-1]
        m += count
    if order:
        derivatives = _chebyshev_derivatives(size, half_range, order, False)[:, size:]
        np.matmul(derivatives.T, rows, out=out[1:].reshape(-1, x.size))
    return out


def _cell_weights(within: Array, order: int) -> Array:
    """Weights of six coefficients at positions in [0, 1), of shape (order + 1, 6, n)."""
    powers = np.empty((6, within.size))
    powers[0], powers[1] = 1, within
    np.multiply(within, within, out=powers[2])
    np.multiply(powers[1:3], powers[2], out=powers[3:5])
    np.multiply(powers[4], within, out=powers[5])
    return (_SPLINE_WEIGHTS[: 6 * (order + 1)] @ powers).reshape(order + 1, 6, -1)


def _along_spline(terms: Array, weights: Array) -> Quotients:
    """From coefficients, (n_functions, 6, n), and their `_cell_weights`."""
    order = len(weights) - 1
    return [
        np.einsum("fkp,kp->fp", terms[: _COUNTS[order - k]], weights[k]) for k in range(order + 1)
    ]


def law_splines(index: int, alpha: Array, beta: Array, density: bool, order: int) -> Array:
    """Spline coefficients of laws of one band, of shape (n_functions, n_laws, 2, N_TERMS).

    The functions are Q and its derivatives. The third axis is the right half, then the left.
    """
    band, count = BANDS[index], _COUNTS[order]
    series, basis = load_band(index, density)
    half = (band.high - band.low) / 2
    by_alpha = _chebyshev_terms((alpha - band.low) / half - 1, band.n_alpha, half, order, False)
    by_beta = _chebyshev_terms(beta, band.n_beta, 1.0, order, True)
    # Sum over the terms in beta, then in alpha: (law, half, beta order, alpha order, rank).
    summed = by_beta.reshape(-1, band.n_beta) @ series.reshape(band.n_beta, -1)
    summed = summed.reshape(alpha.size, 2, order + 1, band.n_alpha, -1)
    summed = by_alpha.reshape(-1, 1, 1, order + 1, band.n_alpha) @ summed
    if order:
        summed = summed.transpose(3, 2, 0, 1, 4)[_ALPHA_ORDER[:count], _BETA_ORDER[:count]]
    return (summed.reshape(-1, len(basis)) @ basis).reshape(count, alpha.size, 2, N_TERMS)


def read_splines(splines: Array, half: Array, position: Array, order: int) -> Quotients:
    """The quotients of `law_splines`. `half` is twice the number of a law, plus 1 on its left."""
    cell = position.astype(np.intp)
    weights = _cell_weights((position - cell).ravel(), order)
    cell += half * N_TERMS
    terms = splines.reshape(len(splines), -1).take(cell.ravel() + _WINDOW, axis=1, mode="clip")
    return _along_spline(terms, weights)


@cache
def _expanded(index: int, density: bool) -> Array:
    """The product of a band's two factors, of shape (N_TERMS * n_alpha, n_beta)."""
    series, basis = load_band(index, density)
    return np.ascontiguousarray((series @ basis).T).reshape(-1, len(series))


def _window_terms(
    index: int, alpha: Array, beta: Array, cell: Array, density: bool, order: int
) -> Array:
    """The coefficients that act in sorted cells, of shape (n_functions, 6, n)."""
    band, table = BANDS[index], _expanded(index, density)
    half, height = (band.high - band.low) / 2, band.n_alpha
    by_alpha = _chebyshev_rows((alpha - band.low) / half - 1, height, half, order)
    by_beta = _chebyshev_rows(beta, band.n_beta, 1.0, order)
    # The values of one cell share a matrix, which sums over the terms in beta.
    summed = np.empty((order + 1, 6 * height, cell.size))
    starts = np.flatnonzero(np.diff(cell, prepend=-1)).tolist()
    tops = (cell[starts] * height).tolist()
    for top, (start, end) in zip(tops, pairwise([*starts, cell.size]), strict=True):
        window = table[top : top + 6 * height]
        np.matmul(window, by_beta[..., start:end], out=summed[..., start:end])
    by_term = summed.reshape(order + 1, 6, height, -1)
    terms = np.empty((_COUNTS[order], 6, cell.size))
    for term, a, b in zip(terms, _ALPHA_ORDER, _BETA_ORDER, strict=False):
        np.einsum("kap,ap->kp", by_term[b], by_alpha[a], out=term)
    return terms


def read_points(
    index: int, alpha: Array, beta: Array, left: Array, position: Array, density: bool, order: int
) -> Quotients:
    """The quotients of one value for each law. All arrays have shape (n,)."""
    cell, side = position.astype(np.int16), 1.0 - 2.0 * left
    out = [np.empty((_COUNTS[order - k], cell.size)) for k in range(order + 1)]
    for rows in chunks(cell.argsort(kind="stable"), _POINTS):
        cells = cell[rows].astype(np.intp)
        terms = _window_terms(index, alpha[rows], beta[rows] * side[rows], cells, density, order)
        # The left half is the right half at -beta.
        terms[np.flatnonzero(_BETA_ORDER[: len(terms)] == 1)] *= side[rows]
        parts = _along_spline(terms, _cell_weights(position[rows] - cells, order))
        for whole, part in zip(out, parts, strict=True):
            whole[:, rows] = part
    return out
