"""Compute the density table from the quadratures."""

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics._shape import Shape
from skstable._numerics._standard import integrate_standard
from skstable._numerics._table_layout import N_CELLS, SPLINE, Sheet
from skstable._utils import Array

# Singular values below this are dropped; the splines are no better.
_RANK_TOLERANCE = 1e-9
# Beyond this u the quotients have reached their limits.
_FARTHEST = 600.0


def _spline_matrix(y: Array) -> Array:
    cell = np.minimum((y * N_CELLS).astype(int), N_CELLS - 1)
    matrix = np.zeros((y.size, N_CELLS + 5))
    powers = np.vander(y * N_CELLS - cell, 6, increasing=True)
    np.put_along_axis(matrix, cell[:, None] + np.arange(6), powers @ SPLINE.T, axis=1)
    return matrix


def _quotient(sheet: Sheet, alpha: float, beta: float, u: Array, density: bool) -> Array:
    shape = Shape.of(alpha, beta)
    x = sheet.width * np.expm1(u) + (shape.zeta * sheet.from_zeta - shape.origin)
    value = integrate_standard(shape, x, density)
    log = value + np.log(sheet.width) + u if density else -np.logaddexp(0, value)
    return np.exp(log + alpha * u)


def build_band(sheet: Sheet, density: bool) -> tuple[Array, Array]:
    """Two factors whose product is the table, indexed by (beta term, alpha term, spline term)."""
    y = np.linspace(0, 1, 2 * N_CELLS + 1)
    alphas, betas = chebyshev.chebpts2(sheet.n_alpha), chebyshev.chebpts2(sheet.n_beta)
    with np.errstate(all="ignore"):
        u = np.minimum(sheet.bend * y / (1 - y), _FARTHEST)
        values = np.array(
            [
                [_quotient(sheet, float(alpha), float(beta), u, density) for beta in betas]
                for alpha in np.interp(alphas, [-1, 1], [sheet.low, sheet.high])
            ]
        )
    # The value at d = 0 is matched and then kept exactly, so that the two halves add up to 1.
    weight = np.where(y == 0, 1e4, 1.0)
    design = _spline_matrix(y)
    table = (values * weight) @ np.linalg.pinv(design * weight[:, None]).T
    inverses = [np.linalg.inv(chebyshev.chebvander(x, x.size - 1)) for x in (alphas, betas)]
    table = np.einsum("ia,jb,abk->jik", *inverses, table, optimize=True)
    rows = np.vstack([table.reshape(-1, N_CELLS + 5), 1e4 * design[0]])
    _, singular, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[singular > _RANK_TOLERANCE]
    return table @ basis.T, basis
