"""Csentes' two M-estimates of scale, as functions of alpha. `PITEstimator` has the equations.

Arrays with a first axis of 2 hold the Cauchy curve, then the normal one.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import erf

from skstable._utils import Array, chunk_slices
from skstable.distributions import Stable

CAUCHY, NORMAL = range(2)
# Degree at which the series of B1 and B2 on [1, 2] have converged to 1e-11.
_DEGREE = 15
# Longest step in log scale, in location over scale, and in alpha.
_MAX_STEP = 0.4
_VALUES = 1 << 14
# Beyond these the Cauchy and the normal cdf are 0 or 1 to rounding.
_SATURATED = np.array([1e17, 14.0])[:, None, None]


def centred_cdfs(z: Array) -> Array:
    """The Cauchy and the normal cdf less 1/2, of the two planes of `z`."""
    return np.array([np.arctan(z[CAUCHY]) / np.pi, erf(z[NORMAL] / np.sqrt(2)) / 2])


def paper_unit(alpha: Array) -> Array:
    """The paper's scale over ours."""
    return alpha ** (1 / alpha)


@cache
def expected_squares() -> tuple[Chebyshev, ...]:
    """B1 and B2: the mean squares of the two `centred_cdfs` under the paper's standard law."""
    nodes = 1.5 + np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
    y = np.arange(0.05, 30, 0.1)
    mass = 0.2 * np.cosh(y) * Stable(nodes[:, None]).pdf(np.sinh(y))
    z = np.sinh(y) / paper_unit(nodes[:, None])
    squares = (centred_cdfs(np.array([z, z])) ** 2 * mass).sum(axis=2)
    return tuple(Chebyshev.fit(nodes, curve, _DEGREE, [1, 2]) for curve in squares)


def _newton_terms(values: Array, alpha: Array, loc: Array, scale: Array) -> tuple[Array, Array]:
    """Newton's steps, and their slopes in alpha, by (location or log scale, curve, series).

    With ``z = (x - loc) / scale``, the steps solve

        [sum psi'        sum z psi'      ] [step in loc / scale]   [sum psi                ]
        [sum 2 psi psi'  sum 2 z psi psi'] [step in log scale  ] = [sum psi^2 - (n - 1) B].
    """
    n, sums = values.shape[1], np.zeros((6, *loc.shape))
    for columns in chunk_slices(n, _VALUES):
        z = (values[:, columns] - loc[..., None]) / scale[..., None]
        np.minimum(np.maximum(z, -_SATURATED, out=z), _SATURATED, out=z)
        psi = centred_cdfs(z)
        cauchy_density = 1 / (np.pi * (1 + z[CAUCHY] ** 2))
        slope = np.array([cauchy_density, np.exp(-(z[NORMAL] ** 2) / 2) / np.sqrt(2 * np.pi)])
        mixed = 2 * psi * slope
        sums += [term.sum(axis=2) for term in (psi, psi * psi, slope, slope * z, mixed, mixed * z)]
    first, square, a, b, c, d = sums
    expected, shifted = (
        np.array([series(at) for series in expected_squares()]) for at in (alpha, alpha + 1e-7)
    )
    excess, by_alpha = square - (n - 1) * expected, -(n - 1) * ((shifted - expected) / 1e-7)
    determinant = np.maximum(a * d - b * c, 1e-3 * a * d)
    steps = np.array([d * first - b * excess, a * excess - c * first]) / determinant
    return steps, np.array([-b, a]) * by_alpha / determinant


def solve_scale_curves(
    values: Array, alpha: Array, max_iter: int, tol: float, *, move_alpha: bool
) -> tuple[Array, ...]:
    """Alpha, the location and scale of both curves, the steps taken, and convergence."""
    alpha, count = alpha.copy(), len(values)
    loc, scale = np.zeros((2, count)), np.tile(paper_unit(alpha), (2, 1))
    n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    for _ in range(max_iter):
        rows = np.flatnonzero(~converged)
        if not rows.size:
            break
        part = values if rows.size == count else values[rows]
        steps, slopes = _newton_terms(part, alpha[rows], loc[:, rows], scale[:, rows])
        move = np.zeros(rows.size)
        if move_alpha:
            # Alpha moves to where the two curves are predicted to cross.
            (_, scale_step), (_, scale_slope) = steps, slopes
            gap = np.log(scale[CAUCHY, rows] / scale[NORMAL, rows])
            gap = gap + scale_step[CAUCHY] - scale_step[NORMAL]
            move = -gap / np.maximum(np.abs(scale_slope[CAUCHY] - scale_slope[NORMAL]), 1e-3)
            move = (alpha[rows] + move.clip(-_MAX_STEP, _MAX_STEP)).clip(1, 2) - alpha[rows]
        steps = (steps + slopes * move).clip(-_MAX_STEP, _MAX_STEP)
        alpha[rows] += move
        loc[:, rows] += steps[0] * scale[:, rows]
        scale[:, rows] *= np.exp(steps[1])
        # At the Cauchy end the normal curve is not used, and with many ties it has no solution.
        size = np.abs(steps).max(axis=0)
        size[NORMAL] *= (alpha[rows] > 1) | (not move_alpha)
        n_iter[rows] += 1
        converged[rows] = np.maximum(size.max(axis=0), np.abs(move)) <= tol
    return alpha, loc, scale, n_iter, converged
