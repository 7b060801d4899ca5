"""Evaluate the quotient ``Q`` of the density table and its derivatives, within one band of alpha.

There are two ways to do so. For a law with many values, `law_splines` forms its splines and
`read_splines` evaluates them. For a law with a single value, `read_points` computes only the six
coefficients that act there. Both return `Quotients`, a list of up to three arrays whose last axis
runs over the values. The subscripts a, b and p denote derivatives with respect to alpha, beta and
the position ``p = N_CELLS y`` along the spline. At order 2 the arrays hold:

- ``Q, Q_a, Q_b, Q_aa, Q_ab, Q_bb``;
- ``Q_p, Q_ap, Q_bp``;
- ``Q_pp``.

At a lower order, the higher derivatives are left out. `_layout` defines Q and y.
"""

from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics.table._layout import BANDS, N_TERMS, SPLINE, load_band
from skstable._utils import Array, chunks

# These are the orders of differentiation in alpha and in beta of Q, Q_a, Q_b, Q_aa, Q_ab and Q_bb.
_ALPHA_ORDER = np.array([0, 1, 0, 2, 1, 0])
_BETA_ORDER = np.array([0, 0, 1, 0, 1, 2])
# This many of those functions are needed at orders 0, 1 and 2.
_N_FUNCTIONS = 1, 3, 6
# Multiplying by this matrix differentiates a quintic that is given in increasing powers.
_DIFFERENTIATE = np.diag(np.arange(1.0, 6), -1)
# This maps powers of the position in a cell to the weights of a spline and of its two derivatives.
_SPLINE_WEIGHTS = np.vstack([SPLINE @ np.linalg.matrix_power(_DIFFERENTIATE, k) for k in range(3)])
# These are the offsets of the six coefficients that act in a cell.
_WINDOW = np.arange(6)[:, None]
# `read_points` handles this many values at a time, so that the work arrays stay in cache.
_POINTS_PER_CHUNK = 2048
# From this many points, the recurrence of the Chebyshev polynomials is faster than their cosines.
_MIN_POINTS_FOR_RECURRENCE = 100

Quotients: TypeAlias = list[Array]


@cache
def _chebyshev_derivatives(size: int, half_range: float, order: int, mirrored: bool) -> Array:
    """Return the matrix that maps `size` Chebyshev polynomials to their derivatives.

    Its blocks of columns are the derivatives of orders 0 to `order`, with respect to a variable
    that ranges over ``2 * half_range``. If `mirrored`, those of ``T_k(-x)`` follow.
    """
    step = np.vstack([chebyshev.chebder(np.eye(size)), np.zeros(size)]) / half_range
    orders = np.hstack([np.eye(size), step, step @ step][: order + 1])
    if not mirrored:
        return orders
    return np.hstack([orders, orders * np.tile((-1) ** np.arange(size), order + 1)])


def _chebyshev_terms(x: Array, size: int, half_range: float, order: int, mirrored: bool) -> Array:
    """Evaluate ``T_k(x) = cos(k arccos x)`` for ``k < size``, with derivatives.

    The result has a row for each x, and the columns of `_chebyshev_derivatives`.
    """
    if x.size < _MIN_POINTS_FOR_RECURRENCE:
        angle = np.arccos(np.minimum(np.maximum(x, -1), 1))
        polynomials = np.cos(angle[:, None] * np.arange(size))
    else:
        polynomials = _chebyshev_rows(x, size, half_range, 0)[0].T
    return polynomials @ _chebyshev_derivatives(size, half_range, order, mirrored)


def _chebyshev_rows(x: Array, size: int, half_range: float, order: int) -> Array:
    """Evaluate Chebyshev polynomials and derivatives at many points, as (order + 1, size, n).

    The recurrence ``T_(m + k) = 2 T_m T_k - T_(m - k)`` doubles the degree at each step.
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
    """Return the weights of a cell's six coefficients at positions in [0, 1) within the cell.

    The shape is (order + 1, 6, n), and the first axis is the order of the derivative.
    """
    powers = np.empty((6, within.size))
    powers[0], powers[1] = 1, within
    np.multiply(within, within, out=powers[2])
    np.multiply(powers[1:3], powers[2], out=powers[3:5])
    np.multiply(powers[4], within, out=powers[5])
    return (_SPLINE_WEIGHTS[: 6 * (order + 1)] @ powers).reshape(order + 1, 6, -1)


def _evaluate_splines(terms: Array, weights: Array) -> Quotients:
    """Sum spline coefficients, of shape (n_functions, 6, n), with their `_cell_weights`."""
    order = len(weights) - 1
    return [
        np.einsum("fkp,kp->fp", terms[: _N_FUNCTIONS[order - k]], weights[k])
        for k in range(order + 1)
    ]


def law_splines(index: int, alpha: Array, beta: Array, density: bool, order: int) -> Array:
    """Return the spline coefficients of laws in band `index`.

    The shape is (n_functions, n_laws, 2, N_TERMS). The functions are Q and its derivatives in alpha
    and beta up to `order`. The third axis holds the right half of the law, then the left.
    """
    band, count = BANDS[index], _N_FUNCTIONS[order]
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
    """Evaluate the result of `law_splines` at positions along the splines.

    `half` selects the spline of each position: it is twice the law's index, plus 1 on the left.
    """
    cell = position.astype(np.intp)
    weights = _cell_weights((position - cell).ravel(), order)
    cell += half * N_TERMS
    terms = splines.reshape(len(splines), -1).take(cell.ravel() + _WINDOW, axis=1, mode="clip")
    return _evaluate_splines(terms, weights)


@cache
def _full_table(index: int, density: bool) -> Array:
    """Return the product of a band's two factors, of shape (N_TERMS * n_alpha, n_beta)."""
    series, basis = load_band(index, density)
    return np.ascontiguousarray((series @ basis).T).reshape(-1, len(series))


def _window_terms(
    index: int, alpha: Array, beta: Array, cell: Array, density: bool, order: int
) -> Array:
    """Return the six coefficients that act in each law's cell, as (n_functions, 6, n).

    `alpha`, `beta` and `cell` have shape (n,), and `cell` must be sorted.
    """
    band, table = BANDS[index], _full_table(index, density)
    half, n_alpha = (band.high - band.low) / 2, band.n_alpha
    by_alpha = _chebyshev_rows((alpha - band.low) / half - 1, n_alpha, half, order)
    by_beta = _chebyshev_rows(beta, band.n_beta, 1.0, order)
    # The values of one cell share a matrix, which sums over the terms in beta.
    summed = np.empty((order + 1, 6 * n_alpha, cell.size))
    starts = np.flatnonzero(np.diff(cell, prepend=-1)).tolist()
    offsets = (cell[starts] * n_alpha).tolist()
    for offset, (start, end) in zip(offsets, pairwise([*starts, cell.size]), strict=True):
        window = table[offset : offset + 6 * n_alpha]
        np.matmul(window, by_beta[..., start:end], out=summed[..., start:end])
    by_term = summed.reshape(order + 1, 6, n_alpha, -1)
    terms = np.empty((_N_FUNCTIONS[order], 6, cell.size))
    for term, a, b in zip(terms, _ALPHA_ORDER, _BETA_ORDER, strict=False):
        np.einsum("kap,ap->kp", by_term[b], by_alpha[a], out=term)
    return terms


def read_points(
    index: int,
    alpha: Array,
    beta: Array,
    left: Array,
    position: Array,
    density: bool,
    order: int,
    by_shape: bool = True,
) -> Quotients:
    """Evaluate the quotients of n laws, each at one position. All arrays have shape (n,).

    Without `by_shape`, the derivatives in alpha and beta are left out.
    """
    cell, side = position.astype(np.int16), 1.0 - 2.0 * left
    shape_order = order if by_shape else 0
    n_functions = [_N_FUNCTIONS[min(order - k, shape_order)] for k in range(order + 1)]
    out = [np.empty((count, cell.size)) for count in n_functions]
    for rows in chunks(cell.argsort(kind="stable"), _POINTS_PER_CHUNK):
        cells = cell[rows].astype(np.intp)
        laws = alpha[rows], beta[rows] * side[rows]
        terms = _window_terms(index, *laws, cells, density, shape_order)
        # The left half is the right half at -beta.
        terms[np.flatnonzero(_BETA_ORDER[: len(terms)] == 1)] *= side[rows]
        parts = _evaluate_splines(terms, _cell_weights(position[rows] - cells, order))
        for whole, part in zip(out, parts, strict=True):
            whole[:, rows] = part
    return out
