"""The quantile estimator of Fama and Roll."""

from typing import ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import MIN_LEVEL, five_levels, invert_quantiles
from skstable._fitting.standard_errors import LowCoverageRegion, StandardLaws
from skstable._numerics import ALPHA, LOC, SCALE
from skstable._numerics.solvers import sandwich
from skstable._utils import Array, Count, check_real
from skstable.estimators._base import BaseStableEstimator

# The quantile at this level lies about 0.827 scales from the centre for every alpha >= 1.
BODY_LEVEL = 0.28
# For a normal law, the quantile at `BODY_LEVEL` is this multiple of the quartile.
_BODY_OVER_QUARTILE = 0.86
# To compute its variance, the trimmed mean is approximated by the mean of these quantiles.
_TRIMMED_LEVELS = 0.25 + (np.arange(20) + 0.5) / 40

_NO_SCALE = (
    "its 28% and 72% quantiles are equal, so it has no scale (for rounded data use "
    "MaximumLikelihood(resolution='auto'))"
)


class FamaRoll(BaseStableEstimator):
    r"""Match two quantile ranges of a symmetric law.

    Alpha is the value at which the law has the sample's ratio
    :math:`(x_{1-t} - x_t) / (x_{0.72} - x_{0.28})`, and the location is the mean of the middle
    half. The scale is :math:`x_{0.72} - x_{0.28}` over its exact value at that alpha, where the
    paper has the constant 1.654. Its range is ``alpha >= 0.3`` and ``beta = 0``.

    Parameters
    ----------
    tail_quantile : float, default=0.05
        The level :math:`t`, from 0.001 to below 0.28.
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
    McCulloch : Also estimates beta.

    References
    ----------
    Fama and Roll (1971), "Parameter estimates for symmetric stable distributions".

    Examples
    --------
    >>> from skstable import FamaRoll, Stable
    >>> x = Stable(1.5).rvs(100_000, random_state=0)
    >>> round(FamaRoll().fit(x).alpha_, 1)
    1.5
    """

    _symmetric = True
    _reads_quantiles = True
    _min_alpha = 0.3
    _low_coverage_regions = (
        LowCoverageRegion(n_below=50, alpha_below=0.8),
        LowCoverageRegion(n_below=200, alpha_below=0.45),
    )
    # With 0.1 in the grid, a search raises the error of alpha on skewed, very heavy data.
    _default_grid: ClassVar = {"tail_quantile": [0.01, 0.025, 0.05]}

    def __init__(
        self,
        *,
        tail_quantile: float = 0.05,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.tail_quantile = tail_quantile
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        check_real("tail_quantile", self.tail_quantile, MIN_LEVEL, BODY_LEVEL, "[)")

    def _estimate(self, sample: Sample) -> Fits:
        """Match the two quantile ranges, and take the trimmed mean as the location."""
        levels = float(self.tail_quantile), BODY_LEVEL
        quantiles = sample.quantiles(five_levels(*levels))
        # Where ties make the 28-72% range zero, it is imputed from the quartiles, which are 2 apart
        # in a standardised sample.
        _, lower, _, upper, _ = quantiles.T
        tied = lower == upper
        lower[tied], upper[tied] = -_BODY_OVER_QUARTILE, _BODY_OVER_QUARTILE
        parameters = invert_quantiles(quantiles, *levels, beta=0)
        parameters[:, LOC] = sample.trimmed_mean()
        return Fits(parameters, warnings={_NO_SCALE: tied})

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance, by the delta method on the sample quantiles."""
        laws = StandardLaws(alpha, beta)
        levels = np.concatenate([five_levels(self.tail_quantile, BODY_LEVEL), _TRIMMED_LEVELS])
        _, jacobian, quantile_cov = laws.quantiles(levels)
        equations = np.zeros((alpha.size, 4, levels.size))
        # Alpha is matched to the tail range, the scale to the 28-72% range, and the location to the
        # trimmed mean.
        equations[:, ALPHA, [0, 4]] = equations[:, SCALE, [1, 3]] = -1, 1
        equations[:, LOC, 5:] = 1
        return sandwich(equations, jacobian, quantile_cov, self._free)
