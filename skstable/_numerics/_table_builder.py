"""Compute the density table from the quadratures."""

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics._shape import Shape
from skstable._numerics._standard import integrate_standard
from skstable._numerics._table_layout import N_CELLS, N_TERMS, SPLINE, AlphaBand
from skstable._utils import Array

# Singular values below this are dropped; the splines are no better.
_RANK_TOLERANCE = 1e-9
# Beyond this u the quotients have reached their limits.
_FARTHEST = 600.0
# The weight that pins the value at d = 0, so that the two halves of a law add up to 1.
_ORIGIN_WEIGHT = 1e4


def _spline_matrix(y: Array) -> Array:
    """The matrix, of shape (len(y), N_TERMS), from spline coefficients to values at `y`."""
    cell = np.minimum((y * N_CELLS).astype(int), N_CELLS - 1)
    matrix = np.zeros((y.size, N_TERMS))
    powers = np.vander(y * N_CELLS - cell, 6, increasing=True)
    np.put_along_axis(matrix, cell[:, None] + np.arange(6), powers @ SPLINE.T, axis=1)
    return matrix


def _quotient(band: AlphaBand, alpha: float, beta: float, u: Array, density: bool) -> Array:
    """The exact quotient of one law at the positions `u`."""
    shape = Shape.of(alpha, beta)
    origin = shape.zeta if band.from_zeta else 0.0
    value = integrate_standard(shape, band.width * np.expm1(u) + (origin - shape.origin), density)
    log = value + np.log(band.width) + u if density else -np.logaddexp(0, value)
    return np.exp(log + alpha * u)


def build_band(band: AlphaBand, density: bool) -> tuple[Array, Array]:
    """The two factors that `load_band` returns."""
    # Exact values, at Chebyshev points in alpha and beta and at two points in each cell.
    y = np.linspace(0, 1, 2 * N_CELLS + 1)
    alphas, betas = chebyshev.chebpts2(band.n_alpha), chebyshev.chebpts2(band.n_beta)
    with np.errstate(all="ignore"):
        u = np.minimum(band.bend * y / (1 - y), _FARTHEST)
        values = np.array(
            [
                [_quotient(band, float(alpha), float(beta), u, density) for beta in betas]
                for alpha in np.interp(alphas, [-1, 1], [band.low, band.high])
            ]
        )
    # A least-squares spline for each law.
    weight = np.where(y == 0, _ORIGIN_WEIGHT, 1.0)
    design = _spline_matrix(y)
    table = (values * weight) @ np.linalg.pinv(design * weight[:, None]).T
    # From values at the Chebyshev points to coefficients.
    inverses = [np.linalg.inv(chebyshev.chebvander(x, x.size - 1)) for x in (alphas, betas)]
    table = np.einsum("ia,jb,abk->jik", *inverses, table, optimize=True)
    # The splines span few dimensions, and only a basis of those is kept.
    rows = np.vstack([table.reshape(-1, N_TERMS), _ORIGIN_WEIGHT * design[0]])
    _, singular, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[singular > _RANK_TOLERANCE]
    return table @ basis.T, basis
