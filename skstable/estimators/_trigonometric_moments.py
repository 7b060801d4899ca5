"""The trigonometric moment estimator of SenGupta and Roy."""

from typing import Any, ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import Sample
from skstable._fitting.standard_errors import LowCoverageRegion
from skstable._numerics import ALPHA, ALPHA_MIN, LOC, SCALE
from skstable._numerics.laws import FULL_TURN, Law, unchecked_law
from skstable._numerics.samples import empirical_cf, log_cf_covariance
from skstable._numerics.solvers import sandwich
from skstable._utils import Array, Count, PerColumn, check_flag
from skstable.distributions import WrappedLinnik, WrappedStable
from skstable.estimators._shared import SymmetricFamily

# Standardising maps half the interquartile range to this angle, which nearly minimises the variance
# of the estimate for alpha from 1 to 2.
_RADIANS = 0.45
# If the mean resultant length is closer to 1 than this, its distance from 1 has fewer than four
# correct digits.
_MIN_DISPERSION = 1e-12

_NO_DISPERSION = "wrapped, all its values fall on one spot (standardize them)"


class TrigonometricMoments(SymmetricFamily):
    r"""Wrap the data around the circle, and match the first two trigonometric moments.

    With :math:`\bar\theta` the mean direction and :math:`R_k` the mean of
    :math:`\cos k(\theta - \bar\theta)`,

    .. math::

        \hat\alpha = \log_2 \frac{\log R_2}{\log R_1} \quad\text{(stable)}, \qquad
        \hat\alpha = \log_2 \frac{1/R_2 - 1}{1/R_1 - 1} \quad\text{(Linnik)}.

    :math:`R_1` then gives the scale and :math:`\bar\theta` the location. Its range is
    ``alpha >= 0.3`` and ``beta = 0``.

    Parameters
    ----------
    family : {"stable", "linnik"}, default="stable"
        The law fitted.
    standardize : bool, default=True
        Whether to rescale by the quartiles before wrapping. The paper does not: its result depends
        on the data's units, and is sound only for a scale near 1.
    truncate : bool, default=True
        Whether `alpha_` is cut to [0.1, 2]. `distribution_` always uses the cut value.
    circular : bool, default=False
        Whether the input is angles in radians. They are not standardised, and `distribution_` is a
        wrapped law.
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
    raw_alpha_ : ndarray of shape (n_features,), or float
        The estimate of alpha before it is cut to [0.1, 2].

    See Also
    --------
    HermiteCF : More frequencies, for the same two families.
    skstable.stats.alpha_test : A test of alpha that is based on this estimator.

    References
    ----------
    SenGupta and Roy (2023), "Circular-statistics-based estimators and tests for the index parameter
    alpha of distributions for high-volatility financial markets".

    Examples
    --------
    >>> from skstable import Stable, TrigonometricMoments
    >>> x = Stable(1.5).rvs(100_000, random_state=0)
    >>> round(TrigonometricMoments().fit(x).alpha_, 1)
    1.5
    """

    raw_alpha_: PerColumn
    _attributes: ClassVar = {"raw_alpha": np.nan}
    _low_coverage_regions = (
        LowCoverageRegion(n_below=50),
        LowCoverageRegion(n_below=500, alpha_below=0.9),
    )

    def __init__(
        self,
        *,
        family: str = "stable",
        standardize: bool = True,
        truncate: bool = True,
        circular: bool = False,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.family = family
        self.standardize = standardize
        self.truncate = truncate
        self.circular = circular
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        super()._check_settings()
        for name in ("standardize", "truncate", "circular"):
            check_flag(name, getattr(self, name))

    def _law(self, *parameters: Any) -> Law:
        alpha, beta, scale, loc = parameters
        if not self.circular:
            return super()._law(alpha, beta, scale, loc)
        wrapped = WrappedStable if self.family == "stable" else WrappedLinnik
        return unchecked_law(wrapped, alpha=alpha, scale=scale, loc=loc)

    def _limiting_statistics(self, alpha: float) -> dict[str, Array]:
        """Return the limit of "grid_scale": the scale, in radians, of the standardised data."""
        return {"grid_scale": np.array([_RADIANS / self._law(alpha, 0, 1, 0).ppf(0.75)])}

    def _estimate(self, sample: Sample) -> Fits:
        """Solve for alpha, the scale and the location from the first two trigonometric moments."""
        rescale = self.standardize and not self.circular
        radians = np.full(len(sample), _RADIANS) if rescale else sample.unit
        zeros = np.zeros(len(sample))
        first, second = empirical_cf(sample.values, 1 / radians, zeros, 1.0, 1.0, 2).T
        direction = np.arctan2(first.imag, first.real)
        power = self._power(np.abs(first))
        # A second moment of 0 or less is smaller than any alpha allows, so it is raised to a tiny
        # positive number, which gives alpha = 2.
        r2 = np.maximum((second * np.exp(-2j * direction)).real, 1e-300)
        raw_alpha = np.minimum(np.log2(self._power(r2) / power), 10)
        alpha = np.minimum(np.maximum(raw_alpha, ALPHA_MIN), 2)
        grid_scale, loc = power ** (1 / alpha), direction / radians
        if self.circular:
            loc = ((sample.centre + direction) % FULL_TURN - sample.centre) / sample.unit
        return Fits(
            np.array([alpha, zeros, grid_scale / radians, loc]).T,
            {"raw_alpha": raw_alpha, "grid_scale": grid_scale},
            failures={_NO_DISPERSION: power < _MIN_DISPERSION},
        )

    def _reported(self, fits: Fits) -> Array:
        """Return the estimates to report, with the raw alpha if `truncate` is False."""
        out = super()._reported(fits)
        if not self.truncate and fits.statistics:
            out[:, ALPHA] = np.where(fits.succeeded, fits.statistics["raw_alpha"], np.nan)
        return out

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance of the estimates, by the delta method.

        The statistics are the logs of the two moments, and the mean direction.
        """
        t, a = fits.statistics["grid_scale"][:, None] * [1, 2], alpha[:, None]
        jacobian, equations = np.zeros((alpha.size, 3, 4)), np.zeros((alpha.size, 4, 3))
        jacobian[:, :2], jacobian[:, 2, LOC] = self._log_cf_gradient(a, t), t[:, 0]
        equations[:, [ALPHA, SCALE, LOC], [0, 1, 2]] = 1
        cf_cov = log_cf_covariance(lambda at: self._cf(np.abs(at) ** a[..., None]), t, t[:, :1])
        return sandwich(equations, jacobian, cf_cov, self._free)
