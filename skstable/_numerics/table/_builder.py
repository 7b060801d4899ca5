"""Compute the density table and its error bounds from the exact quadratures.

The symbols are defined in `_layout`.
"""

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics.exact import Shape, integrate_standard
from skstable._numerics.table._layout import (
    BANDS,
    N_BETA_BINS,
    N_CELLS,
    N_TERMS,
    N_Y_BINS,
    SPLINE,
    AlphaBand,
)
from skstable._numerics.table._quotients import law_splines
from skstable._utils import Array

# Singular values below this are dropped, because the splines are no more accurate than that.
_RANK_TOLERANCE = 1e-9
# The variable u is capped here, where the quotients have reached their limits.
_MAX_U = 600.0
# This large weight forces the spline through d = 0, so that the halves of a law add up to 1.
_ORIGIN_WEIGHT = 1e4
# The largest error found on a grid, times this, is taken to bound those between its points.
_ERROR_MARGIN = 2.0


def _spline_matrix(y: Array) -> Array:
    """Return the (len(y), N_TERMS) matrix that maps spline coefficients to values at `y`."""
    cell = np.minimum((y * N_CELLS).astype(int), N_CELLS - 1)
    matrix = np.zeros((y.size, N_TERMS))
    powers = np.vander(y * N_CELLS - cell, 6, increasing=True)
    np.put_along_axis(matrix, cell[:, None] + np.arange(6), powers @ SPLINE.T, axis=1)
    return matrix


def _exact_quotient(band: AlphaBand, alpha: float, beta: float, y: Array, density: bool) -> Array:
    """Compute the quotient of one law's density or tail at `y` by quadrature."""
    shape = Shape.of(float(alpha), float(beta))
    origin = shape.zeta if band.from_zeta else 0.0
    with np.errstate(all="ignore"):
        u = np.minimum(band.u_mid * y / (1 - y), _MAX_U)
        x = band.width * np.expm1(u) + (origin - shape.origin)
        value = integrate_standard(shape, x, density)
        log = value + np.log(band.width) + u if density else -np.logaddexp(0, value)
        return np.exp(log + alpha * u)


def build_band(band: AlphaBand, density: bool) -> tuple[Array, Array]:
    """Compute the two factors of one band's quotient, in the form that `load_band` returns."""
    # Compute exact values at Chebyshev points in alpha and beta, and at two points in each cell.
    y = np.linspace(0, 1, 2 * N_CELLS + 1)
    alphas, betas = chebyshev.chebpts2(band.n_alpha), chebyshev.chebpts2(band.n_beta)
    in_band = np.interp(alphas, [-1, 1], [band.low, band.high])
    values = np.array([[_exact_quotient(band, a, b, y, density) for b in betas] for a in in_band])
    # Fit a spline to each law by least squares.
    weight = np.where(y == 0, _ORIGIN_WEIGHT, 1.0)
    design = _spline_matrix(y)
    table = (values * weight) @ np.linalg.pinv(design * weight[:, None]).T
    # Convert the values at the Chebyshev points to Chebyshev coefficients.
    inverses = [np.linalg.inv(chebyshev.chebvander(x, x.size - 1)) for x in (alphas, betas)]
    table = np.einsum("ia,jb,abk->jik", *inverses, table, optimize=True)
    # The splines span a space of low dimension, so only a basis of that space is stored.
    rows = np.vstack([table.reshape(-1, N_TERMS), _ORIGIN_WEIGHT * design[0]])
    _, singular, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[singular > _RANK_TOLERANCE]
    return table @ basis.T, basis


def _between_nodes(count: int) -> Array:
    """Return the points between `count` Chebyshev nodes, where interpolation errs most."""
    return np.cos(np.pi * (np.arange(count - 1) + 0.5) / (count - 1))


def measure_errors(index: int, density: bool) -> Array:
    """Measure error bounds of the shipped band `index`, of shape (N_BETA_BINS, N_Y_BINS)."""
    band = BANDS[index]
    places = np.concatenate([[-1, 1], _between_nodes(band.n_alpha)[::2]])
    edges = np.linspace(-1, 1, N_BETA_BINS + 1)
    # Test two points in each cell, other than those to which the splines were fitted.
    y = (np.arange(2 * N_CELLS) + 0.45) / (2 * N_CELLS)
    design = _spline_matrix(y)
    out = np.zeros((N_BETA_BINS, N_Y_BINS))
    for alpha in np.interp(places, [-1, 1], [band.low, band.high]):
        for beta in np.concatenate([edges, _between_nodes(band.n_beta)]):
            spline = law_splines(index, np.array([alpha]), np.array([beta]), density, 0)[0, 0, 0]
            error = design @ spline - _exact_quotient(band, alpha, beta, y, density)
            bins = (edges[:-1] <= beta) & (beta <= edges[1:])
            out[bins] = np.maximum(out[bins], np.abs(error).reshape(N_Y_BINS, -1).max(axis=1))
    return _ERROR_MARGIN * out
