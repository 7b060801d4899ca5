"""Csentes' two M-estimates of scale, as functions of alpha. `PITEstimator` has the equations.

One estimate takes its score function psi from the Cauchy cdf, and the other from the normal cdf.
Plotted against alpha, each is a *scale curve*, and the curves cross at the estimate of alpha.
Arrays with a first axis of length 2 hold the Cauchy curve and then the normal one.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import erf

from skstable._utils import Array, chunk_slices
from skstable.distributions import Stable

CAUCHY, NORMAL = range(2)
# At this degree the Chebyshev series of B1 and B2 on [1, 2] have converged to 1e-11.
_DEGREE = 15
# No step in the log scale, in the location over the scale, or in alpha is longer than this.
_MAX_STEP = 0.4
# Sums are accumulated over this many values at a time, so that temporary arrays stay small.
_VALUES_PER_CHUNK = 1 << 14
# Beyond these arguments the Cauchy and the normal cdf are 0 or 1 to within rounding error.
_SATURATED = np.array([1e17, 14.0])[:, None, None]


def centred_cdfs(z: Array) -> Array:
    """Return the Cauchy cdf of ``z[CAUCHY]`` and the normal cdf of ``z[NORMAL]``, minus 1/2."""
    return np.array([np.arctan(z[CAUCHY]) / np.pi, erf(z[NORMAL] / np.sqrt(2)) / 2])


def paper_unit(alpha: Array) -> Array:
    """Return ``alpha ** (1 / alpha)``, the ratio of Csentes' scale to this package's scale."""
    return alpha ** (1 / alpha)


@cache
def expected_squares() -> tuple[Chebyshev, ...]:
    """Return B1(alpha) and B2(alpha) as Chebyshev series on [1, 2].

    They are the means of the squares of the two `centred_cdfs` under the paper's standard law.
    """
    nodes = 1.5 + np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
    y = np.arange(0.05, 30, 0.1)
    mass = 0.2 * np.cosh(y) * Stable(nodes[:, None]).pdf(np.sinh(y))
    z = np.sinh(y) / paper_unit(nodes[:, None])
    squares = (centred_cdfs(np.array([z, z])) ** 2 * mass).sum(axis=2)
    return tuple(Chebyshev.fit(nodes, curve, _DEGREE, [1, 2]) for curve in squares)


def _newton_terms(values: Array, alpha: Array, loc: Array, scale: Array) -> tuple[Array, Array]:
    """Return the Newton steps of both M-estimates, and their derivatives with respect to alpha.

    Both results have shape (2, 2, n_series). The first axis is the location or the log scale, and
    the second is the curve. With ``z = (x - loc) / scale``, the steps solve

        [sum psi'        sum z psi'      ] [step in loc / scale]   [sum psi                ]
        [sum 2 psi psi'  sum 2 z psi psi'] [step in log scale  ] = [sum psi^2 - (n - 1) B].
    """
    n, sums = values.shape[1], np.zeros((6, *loc.shape))
    for columns in chunk_slices(n, _VALUES_PER_CHUNK):
        z = (values[:, columns] - loc[..., None]) / scale[..., None]
        np.minimum(np.maximum(z, -_SATURATED, out=z), _SATURATED, out=z)
        psi = centred_cdfs(z)
        cauchy_density = 1 / (np.pi * (1 + z[CAUCHY] ** 2))
        slope = np.array([cauchy_density, np.exp(-(z[NORMAL] ** 2) / 2) / np.sqrt(2 * np.pi)])
        cross = 2 * psi * slope
        sums += [term.sum(axis=2) for term in (psi, psi * psi, slope, slope * z, cross, cross * z)]
    sum_psi, sum_psi_squared, a, b, c, d = sums
    expected, shifted = (
        np.array([series(at) for series in expected_squares()]) for at in (alpha, alpha + 1e-7)
    )
    excess = sum_psi_squared - (n - 1) * expected
    by_alpha = -(n - 1) * ((shifted - expected) / 1e-7)
    determinant = np.maximum(a * d - b * c, 1e-3 * a * d)
    steps = np.array([d * sum_psi - b * excess, a * excess - c * sum_psi]) / determinant
    return steps, np.array([-b, a]) * by_alpha / determinant


def solve_scale_curves(
    values: Array, alpha: Array, max_iter: int, tol: float, *, move_alpha: bool
) -> tuple[Array, ...]:
    """Solve the two M-estimates of location and scale for each row of standardised `values`.

    With `move_alpha`, `alpha` is only a start, and is moved within [1, 2] to where the two scales
    agree. Otherwise it is fixed.

    Returns
    -------
    alpha : ndarray of shape (n_series,)
    loc, scale : ndarray of shape (2, n_series)
        The estimates on each curve. The scale is that of the paper: see `paper_unit`.
    n_iter, converged : ndarray of shape (n_series,)
    """
    alpha, count = alpha.copy(), len(values)
    loc, scale = np.zeros((2, count)), np.tile(paper_unit(alpha), (2, 1))
    n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    for _ in range(max_iter):
        rows = np.flatnonzero(~converged)
        if not rows.size:
            break
        unfinished = values if rows.size == count else values[rows]
        steps, slopes = _newton_terms(unfinished, alpha[rows], loc[:, rows], scale[:, rows])
        alpha_step = np.zeros(rows.size)
        if move_alpha:
            # Alpha moves to where the two curves are predicted to cross.
            (_, scale_step), (_, scale_slope) = steps, slopes
            gap = np.log(scale[CAUCHY, rows] / scale[NORMAL, rows])
            gap = gap + scale_step[CAUCHY] - scale_step[NORMAL]
            alpha_step = -gap / np.maximum(np.abs(scale_slope[CAUCHY] - scale_slope[NORMAL]), 1e-3)
            new_alpha = alpha[rows] + alpha_step.clip(-_MAX_STEP, _MAX_STEP)
            alpha_step = new_alpha.clip(1, 2) - alpha[rows]
        steps = (steps + slopes * alpha_step).clip(-_MAX_STEP, _MAX_STEP)
        alpha[rows] += alpha_step
        loc[:, rows] += steps[0] * scale[:, rows]
        scale[:, rows] *= np.exp(steps[1])
        # At the Cauchy end the normal curve is not used, and with many ties it has no solution.
        size = np.abs(steps).max(axis=0)
        size[NORMAL] *= (alpha[rows] > 1) | (not move_alpha)
        n_iter[rows] += 1
        converged[rows] = np.maximum(size.max(axis=0), np.abs(alpha_step)) <= tol
    return alpha, loc, scale, n_iter, converged
