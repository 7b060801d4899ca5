"""Csentes' M-estimator, built on the probability integral transform."""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import erf

from skstable._fitting import Estimate, Fits, Sample, StandardLaws
from skstable._numerics import gram, sandwich, transposed
from skstable._utils import UNCONVERGED, Array, check_iterations
from skstable.distributions import Stable
from skstable.estimators._base import BaseStableEstimator

# Degree at which the series of B1 and B2 on [1, 2] have converged to 1e-11.
_DEGREE = 15
# Longest step in log scale, in location over scale, and in alpha.
_REACH = 0.4
_VALUES = 1 << 14
# Beyond these the Cauchy and the normal cdf are 0 or 1 to rounding.
_SATURATED = np.array([1e17, 14.0])[:, None, None]


def _psi(z: Array) -> Array:
    """The Cauchy and the normal cdf less 1/2, of the two planes of `z`."""
    return np.array([np.arctan(z[0]) / np.pi, erf(z[1] / np.sqrt(2)) / 2])


def paper_unit(alpha: Array) -> Array:
    """The paper's scale over ours."""
    return alpha ** (1 / alpha)


@cache
def expected_squares() -> tuple[Chebyshev, Chebyshev]:
    """B1 and B2: the mean squares of the two `_psi` under the paper's standard law."""
    nodes = 1.5 + np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
    y = np.arange(0.05, 30, 0.1)
    mass = 0.2 * np.cosh(y) * Stable(nodes[:, None]).pdf(np.sinh(y))
    z = np.sinh(y) / paper_unit(nodes[:, None])
    first, second = (_psi(np.array([z, z])) ** 2 * mass).sum(axis=2)
    return Chebyshev.fit(nodes, first, _DEGREE, [1, 2]), Chebyshev.fit(
        nodes, second, _DEGREE, [1, 2]
    )


def _newton_terms(values: Array, alpha: Array, loc: Array, scale: Array) -> tuple[Array, Array]:
    """For both curves: Newton's steps in location and log scale, and their slopes in alpha."""
    n, sums = values.shape[1], np.zeros((6, *loc.shape))
    for start in range(0, n, _VALUES):
        z = (values[:, start : start + _VALUES] - loc[..., None]) / scale[..., None]
        np.minimum(np.maximum(z, -_SATURATED, out=z), _SATURATED, out=z)
        psi = _psi(z)
        slope = np.array(
            [1 / (np.pi * (1 + z[0] ** 2)), np.exp(-(z[1] ** 2) / 2) / np.sqrt(2 * np.pi)]
        )
        mixed = 2 * psi * slope
        sums += [term.sum(axis=2) for term in (psi, psi * psi, slope, slope * z, mixed, mixed * z)]
    first, square, a, b, c, d = sums
    excess = square - (n - 1) * np.array([series(alpha) for series in expected_squares()])
    by_alpha = -(n - 1) * np.array(
        [(series(alpha + 1e-7) - series(alpha)) / 1e-7 for series in expected_squares()]
    )
    determinant = np.maximum(a * d - b * c, 1e-3 * a * d)
    steps = np.array([d * first - b * excess, a * excess - c * first]) / determinant
    return steps, np.array([-b, a]) * by_alpha / determinant


def solve(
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
            gap = np.log(scale[0, rows] / scale[1, rows]) + steps[1, 0] - steps[1, 1]
            move = -gap / np.maximum(np.abs(slopes[1, 0] - slopes[1, 1]), 1e-3)
            move = (alpha[rows] + move.clip(-_REACH, _REACH)).clip(1, 2) - alpha[rows]
        steps = (steps + slopes * move).clip(-_REACH, _REACH)
        alpha[rows] += move
        loc[:, rows] += steps[0] * scale[:, rows]
        scale[:, rows] *= np.exp(steps[1])
        # At the Cauchy end the normal curve is not used, and with many ties it has no solution.
        size = np.abs(steps).max(axis=0)
        size[1] *= (alpha[rows] > 1) | (not move_alpha)
        n_iter[rows] += 1
        converged[rows] = np.maximum(size.max(axis=0), np.abs(move)) <= tol
    return alpha, loc, scale, n_iter, converged


class PITEstimator(BaseStableEstimator):
    r"""Find the alpha at which a Cauchy and a normal M-estimate of the scale agree.

    With :math:`\psi_1` and :math:`\psi_2` the Cauchy and normal distribution functions less 1/2,
    the location :math:`T_j` and scale :math:`S_j(\alpha)` solve

    .. math::

        \sum \psi_j\left(\frac{x - T_j}{S_j}\right) = 0, \qquad
        \sum \psi_j^2\left(\frac{x - T_j}{S_j}\right) = (n - 1) B_j(\alpha),

    where :math:`B_j` is the mean of :math:`\psi_j^2` under the stable law. The estimate is where
    :math:`S_1 = S_2`, found by Newton's method. The paper's scale is
    ``scale_ * alpha_ ** (1 / alpha_)``. The location is :math:`T_2`, or :math:`T_1` at the Cauchy
    end. Its range is ``1 <= alpha <= 2`` and ``beta = 0``; where the curves do not cross, it
    returns the nearer end and warns.

    Parameters
    ----------
    tol : float, default=1e-6
        The search stops at a step smaller than this in alpha and in units of the scale.
    max_iter : int, default=100
        Most steps.
    parameterization, nan_policy, on_error, n_jobs
        See `BaseStableEstimator`, which also lists the common attributes.

    Attributes
    ----------
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Iterations made, and whether `tol` was met.

    References
    ----------
    Csentes, "Joint robust parameter estimation for symmetric stable distributions".

    Examples
    --------
    >>> from skstable import PITEstimator, Stable
    >>> x = Stable(1.5).rvs(100_000, random_state=0)
    >>> round(PITEstimator().fit(x).alpha_, 1)
    1.5
    """

    _symmetric = True

    def __init__(
        self,
        *,
        tol: float = 1e-6,
        max_iter: int = 100,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.tol = tol
        self.max_iter = max_iter
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_knobs(self) -> None:
        check_iterations(self.max_iter, self.tol)

    def _estimate(self, sample: Sample) -> Estimate:
        start = np.full(len(sample), 1.5)
        alpha, loc, scale, n_iter, converged = solve(
            sample.values, start, self.max_iter, self.tol, move_alpha=True
        )
        cauchy = alpha == 1
        parameters = [
            alpha,
            0 * alpha,
            np.where(cauchy, scale[0], scale[1]) / paper_unit(alpha),
            np.where(cauchy, loc[0], loc[1]),
        ]
        notes = {
            "the scale curves do not cross, so the Cauchy end of the range was taken": cauchy,
            "the scale curves do not cross, so the normal end of the range was taken": alpha == 2,
            UNCONVERGED: ~converged,
        }
        return Estimate(
            np.column_stack(parameters), {"n_iter_": n_iter, "converged_": converged}, notes
        )

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        x, mass, score = StandardLaws(alpha, beta).quadrature()
        psi = _psi(np.array([x, x]) / paper_unit(alpha)[:, None])
        statistics = np.stack([psi[0] ** 2, 0 * x, psi[1] ** 2, psi[1]], axis=1)
        statistics -= (statistics * mass[:, None]).sum(axis=2, keepdims=True)
        slopes = (statistics * mass[:, None]) @ transposed(score)
        return sandwich(0 * slopes + np.eye(4), slopes, gram(statistics, mass), self._free)
