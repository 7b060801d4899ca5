"""McCulloch's quantile estimator."""

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from skstable._fitting import Fits
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import (
    MIN_LEVEL,
    five_levels,
    invert_quantiles,
    mcculloch_statistics,
)
from skstable._fitting.standard_errors import LowCoverageRegion, StandardLaws
from skstable._numerics.solvers import sandwich
from skstable._utils import Array, Count, check_real
from skstable.estimators._base import BaseStableEstimator

_NO_SCALE = (
    "its body quantiles are equal, so it has no scale (for rounded data use "
    "MaximumLikelihood(resolution='auto'))"
)


class McCulloch(BaseStableEstimator):
    r"""Match five sample quantiles to those of the law.

    With :math:`x_p` the quantiles, :math:`t` the tail level and :math:`b` the body level,

    .. math::

        \nu_\alpha = \frac{x_{1-t} - x_t}{x_{1-b} - x_b}, \qquad
        \nu_\beta = \frac{x_{1-t} + x_t - 2 x_{1/2}}{x_{1-t} - x_t}

    give alpha and beta; then :math:`x_{1-b} - x_b` gives the scale and the median the location. It
    is the fastest method, and ignores outliers beyond the tail quantiles. Its range is
    ``alpha >= 0.5`` for any beta. It returns estimates of alpha down to 0.1, but with a warning,
    because there :math:`\nu_\beta` cannot distinguish between large values of beta.

    Parameters
    ----------
    tail_quantile : float, default=0.05
        The level :math:`t`, at least 0.001.
    body_quantile : float, default=0.25
        The level :math:`b`, between `tail_quantile` and 0.5.
    beta : float, optional
        Known skewness.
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

    See Also
    --------
    FamaRoll : An earlier quantile method, for symmetric laws.
    IndirectInference : Many quantiles in place of five.

    References
    ----------
    McCulloch (1986), "Simple consistent estimators of stable distribution parameters".

    Examples
    --------
    >>> from skstable import McCulloch, Stable
    >>> x = Stable(1.5, 0.3).rvs(100_000, random_state=0)
    >>> round(McCulloch().fit(x).alpha_, 1)
    1.5
    """

    _reads_quantiles = True
    _min_alpha = 0.5
    _low_coverage_regions = (
        LowCoverageRegion(n_below=50),
        LowCoverageRegion(beta_above=0.7),
        LowCoverageRegion(n_below=200, alpha_below=0.7),
        LowCoverageRegion(n_below=2000, alpha_above=1.6, beta_above=0.3),
        LowCoverageRegion(tail_below=100),
        LowCoverageRegion(alpha_above=1.8, tail_below=1000),
    )
    _default_grid: ClassVar = {"tail_quantile": [0.01, 0.025, 0.05, 0.1]}

    def __init__(
        self,
        *,
        tail_quantile: float = 0.05,
        body_quantile: float = 0.25,
        beta: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.tail_quantile = tail_quantile
        self.body_quantile = body_quantile
        self.beta = beta
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit one law to each column of `X`, or to a 1-D series; `y` is ignored.

        `sample_weight` says how many times each row counts. Standard errors take its sum as the
        sample size.
        """
        return self._fit(X, y, sample_weight)

    def _check_settings(self) -> None:
        check_real("body_quantile", self.body_quantile, MIN_LEVEL, 0.5)
        check_real("tail_quantile", self.tail_quantile, MIN_LEVEL, self.body_quantile, "[)")

    def _estimate(self, sample: Sample) -> Fits:
        """Solve for the parameters at which the law has the five sample quantiles."""
        levels = float(self.tail_quantile), float(self.body_quantile)
        quantiles = sample.quantiles(five_levels(*levels))
        _, lower, _, upper, _ = quantiles.T
        failures = {_NO_SCALE: lower == upper}
        return Fits(invert_quantiles(quantiles, *levels, self.beta), failures=failures)

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance, by the delta method on the five quantiles."""
        laws = StandardLaws(alpha, beta)
        levels = five_levels(self.tail_quantile, self.body_quantile)
        quantiles, jacobian, quantile_cov = laws.quantiles(levels)
        equations = mcculloch_statistics(quantiles)[1]
        return laws.to_s0(sandwich(equations, jacobian, quantile_cov, self._free))
