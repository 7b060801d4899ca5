"""Csentes' M-estimator, built on the probability integral transform."""

import numpy as np

from skstable._fitting import (
    CAUCHY,
    NORMAL,
    Fits,
    centred_cdfs,
    paper_unit,
    solve_scale_curves,
)
from skstable._fitting.recorded import Sample
from skstable._fitting.standard_errors import LowCoverageRegion, StandardLaws
from skstable._numerics.solvers import gram, sandwich, transposed
from skstable._utils import UNCONVERGED, Array, Cause, Count, Kind
from skstable.estimators._shared import IterativeEstimator

_AT_CAUCHY = Cause(
    Kind.AT_BOUND,
    "the scale curves do not cross, so the Cauchy end of the range was taken, and alpha may "
    "well be below 1 (use MaximumLikelihood)",
)
_AT_NORMAL = Cause(
    Kind.AT_BOUND,
    "the scale curves do not cross, so the normal end of the range was taken: this method "
    "finds no heavy tails (if you expected them, check with compare_laws)",
)


class PITEstimator(IterativeEstimator):
    r"""Find the alpha at which a Cauchy and a normal M-estimate of the scale agree.

    With :math:`\psi_1` and :math:`\psi_2` the Cauchy and normal distribution functions less 1/2,
    the location :math:`T_j` and scale :math:`S_j(\alpha)` solve

    .. math::

        \sum \psi_j\left(\frac{x - T_j}{S_j}\right) = 0, \qquad
        \sum \psi_j^2\left(\frac{x - T_j}{S_j}\right) = (n - 1) B_j(\alpha),

    where :math:`B_j` is the mean of :math:`\psi_j^2` under the stable law. The estimate is where
    :math:`S_1 = S_2`, found by Newton's method. The paper's scale is
    ``scale_ * alpha_ ** (1 / alpha_)``. The location is :math:`T_2`, or :math:`T_1` at the Cauchy
    end. Its range is ``1 <= alpha <= 2`` and ``beta = 0``; where the curves :math:`S_1(\alpha)` and
    :math:`S_2(\alpha)` do not cross, it returns the nearer end and warns.

    Parameters
    ----------
    tol : float, default=1e-6
        The search stops at a step smaller than this in alpha and in units of the scale.
    max_iter : int, default=100
        Limit on the number of iterations.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :ref:`parameterisations`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates for each column; floats after a 1-D input.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Iterations made, and whether `tol` was met.

    See Also
    --------
    FamaRoll : A faster method for symmetric laws.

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
    _low_coverage_regions = (
        LowCoverageRegion(alpha_below=1.001),
        LowCoverageRegion(n_below=200, alpha_below=1.1),
    )

    def __init__(
        self,
        *,
        tol: float = 1e-6,
        max_iter: Count = 100,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.tol = tol
        self.max_iter = max_iter
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _estimate(self, sample: Sample) -> Fits:
        """Find the alpha at which the two M-estimates of the scale are equal."""
        start = np.full(len(sample), 1.5)
        alpha, loc, scale, n_iter, converged = solve_scale_curves(
            sample.values, start, self.max_iter, self.tol, move_alpha=True
        )
        cauchy = alpha == 1
        parameters = [
            alpha,
            np.zeros_like(alpha),
            np.where(cauchy, scale[CAUCHY], scale[NORMAL]) / paper_unit(alpha),
            np.where(cauchy, loc[CAUCHY], loc[NORMAL]),
        ]
        causes: dict[str, Array] = {
            _AT_CAUCHY: cauchy,
            _AT_NORMAL: alpha == 2,
            UNCONVERGED: ~converged,
        }
        return Fits(np.column_stack(parameters), {"n_iter": n_iter, "converged": converged}, causes)

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the sandwich covariance of the M-estimator, by quadrature."""
        x, mass, score = StandardLaws(alpha, beta).quadrature()
        psi = centred_cdfs(np.array([x, x]) / paper_unit(alpha)[:, None])
        # There is one estimating function for each parameter. Beta is fixed, so its function is 0.
        terms = [psi[CAUCHY] ** 2, np.zeros_like(x), psi[NORMAL] ** 2, psi[NORMAL]]
        statistics = np.stack(terms, axis=1)
        statistics -= (statistics * mass[:, None]).sum(axis=2, keepdims=True)
        jacobian = (statistics * mass[:, None]) @ transposed(score)
        equations = np.broadcast_to(np.eye(4), jacobian.shape)
        return sandwich(equations, jacobian, gram(statistics, mass), self._free)
