"""Anderson and Arnold's fit of the characteristic function at Gauss-Hermite nodes."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.hermite import hermgauss

from skstable._fitting import Fits
from skstable._fitting.recorded import Sample
from skstable._fitting.standard_errors import LowCoverageRegion
from skstable._numerics import ALPHA, ALPHA_MIN, LOC, SCALE
from skstable._numerics.samples import log_cf_covariance
from skstable._numerics.solvers import maximize, sandwich, transposed, weighted_distance
from skstable._utils import UNCONVERGED, Array, Count, check_choice, check_count, check_flag
from skstable.estimators._shared import ALPHA_AND_SCALE, IterativeEstimator, SymmetricFamily

# Nodes with a smaller weight have no noticeable effect on the estimate, and are dropped.
_MIN_WEIGHT = 1e-9
# These are the lower bounds of alpha and the log scale, in units of half the interquartile range.
_LOWER = np.array([ALPHA_MIN, -20.0])
# With these upper bounds, the scale stays within a factor exp(20) of that unit.
_UPPER = np.array([2.0, 20.0])
# Unstandardised data must have a unit within this factor of 1. Otherwise their characteristic
# function is about 0 or about 1 at every node.
_MAX_UNIT_RATIO = 5.0

_OFF_SCALE = (
    "its scale is far from 1, so the nodes miss the part of the characteristic function that "
    "tells alpha (set standardize=True)"
)


@lru_cache(maxsize=16)
def _hermite_rule(n_points: int, weighting: str) -> tuple[Array, Array]:
    """Return the positive Gauss-Hermite nodes and their weights.

    The other nodes add nothing, because the characteristic function is even and equals 1 at 0.
    """
    nodes, weights = hermgauss(n_points)
    if weighting == "equal":
        weights = np.full(n_points, 1 / n_points)
    used = (nodes > 1e-9) & (weights > _MIN_WEIGHT)
    return nodes[used], weights[used]


class HermiteCF(SymmetricFamily, IterativeEstimator):
    r"""Weighted least squares on the characteristic function, at Gauss-Hermite nodes.

    For data centred on their median and divided by half their interquartile range, it minimises
    :math:`\sum_k w_k (\overline{\cos z_k x} - \phi(z_k))^2` over alpha and scale. The location is
    the median. Its range is ``alpha >= 0.3`` and ``beta = 0``.

    Parameters
    ----------
    family : {"stable", "linnik"}, default="stable"
        The law fitted.
    n_points : int, default=20
        Degree of the Hermite polynomial, from 4 to 200.
    weighting : {"hermite", "equal"}, default="hermite"
        The weights :math:`w_k`: those of Gauss-Hermite quadrature, or the same at every node.
        Equal weights give more say to the high frequencies, which are noisier.
    standardize : bool, default=True
        Whether to divide by half the interquartile range. Anderson and Arnold do not: their result
        depends on the data's units, and is sound only for a scale near 1. The data are centred on
        their median in both cases.
    max_iter : int, default=100
        Limit on the number of Gauss-Newton iterations.
    tol : float, default=1e-8
        The search stops at a step that changes the fitted function by less than this.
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
    TrigonometricMoments : Two frequencies, with no search.

    References
    ----------
    Anderson and Arnold (1993), "Linnik distributions and processes".

    Examples
    --------
    >>> from skstable import HermiteCF, Stable
    >>> x = Stable(1.5).rvs(100_000, random_state=0)
    >>> round(HermiteCF().fit(x).alpha_, 1)
    1.5
    """

    _low_coverage_regions = (
        LowCoverageRegion(n_below=50, alpha_below=1.2),
        LowCoverageRegion(n_below=500, alpha_below=0.7),
        LowCoverageRegion(alpha_below=0.45),
    )
    # With fewer nodes in the grid, a search raises the error of alpha on skewed, very heavy data.
    _default_grid: ClassVar = {"n_points": [14, 20, 30]}

    def __init__(
        self,
        *,
        family: str = "stable",
        n_points: Count = 20,
        weighting: str = "hermite",
        standardize: bool = True,
        max_iter: Count = 100,
        tol: float = 1e-8,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.family = family
        self.n_points: Any = n_points
        self.weighting = weighting
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        super()._check_settings()
        check_count("n_points", self.n_points, 4, 200)
        check_choice("weighting", self.weighting, ("hermite", "equal"))
        check_flag("standardize", self.standardize)

    def _upgraded(self, version: int) -> None:
        if version < 4:
            self.standardize = True
            vars(self).get("_fitted_with", {})["standardize"] = True
        if version < 5:
            self.weighting = "hermite"
            vars(self).get("_fitted_with", {})["weighting"] = "hermite"

    def _estimate(self, sample: Sample) -> Fits:
        """Minimise the weighted squared error over alpha and the log scale, by Gauss-Newton."""
        nodes, weights = _hermite_rule(self.n_points, self.weighting)
        # Multiplying by `factor` undoes the standardisation of the sample, if that is not wanted.
        factor = np.ones(len(sample)) if self.standardize else sample.unit
        values = sample.values if self.standardize else sample.values * factor[:, None]
        observed = np.column_stack([np.cos(node * values).mean(axis=1) for node in nodes])
        whitener = np.diag(np.sqrt(weights))

        def objective(point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            alpha, log_scale = point.T[..., None]
            t = nodes * np.exp(log_scale)
            cf = self._cf(t**alpha)
            jacobian = cf[..., None] * self._log_cf_gradient(alpha, t)[..., ALPHA_AND_SCALE]
            return weighted_distance(observed[rows] - cf, jacobian, whitener)

        start = np.column_stack([np.full(len(sample), 1.3), np.log(factor).clip(-10, 2)])
        solution = maximize(
            objective,
            start,
            np.broadcast_to(_LOWER, start.shape),
            np.broadcast_to(_UPPER, start.shape),
            lambda point: np.full(point.shape, 0.5),
            max_iter=self.max_iter,
            tol=self.tol,
        )
        parameters = np.zeros((len(sample), 4))
        alpha, log_scale = solution.point.T
        parameters[:, ALPHA], parameters[:, SCALE] = alpha, np.exp(log_scale) / factor
        statistics = {
            "n_iter": solution.n_iter,
            "converged": solution.converged,
            "grid_scale": np.exp(log_scale),
        }
        off_scale = np.abs(np.log(factor)) > np.log(_MAX_UNIT_RATIO)
        return Fits(
            parameters, statistics, {UNCONVERGED: ~solution.converged, _OFF_SCALE: off_scale}
        )

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance, by the delta method on the normal equations."""
        nodes, weights = _hermite_rule(self.n_points, self.weighting)
        # The frequencies are capped where the characteristic function is practically 0, because it
        # would underflow further out.
        a = alpha[:, None]
        t = np.minimum(fits.statistics["grid_scale"][:, None] * nodes, 8 ** (2 / a))
        jacobian = self._log_cf_gradient(a, t)
        equations = transposed(jacobian) * (weights * self._cf(t**a) ** 2)[:, None]
        cf_cov = log_cf_covariance(lambda at: self._cf(np.abs(at) ** a[..., None]), t, t[:, :0])
        covariance = sandwich(equations, jacobian, cf_cov, ALPHA_AND_SCALE)
        covariance[:, LOC, LOC] = self._median_variance(alpha, fits.n_values)
        return covariance
