"""The base class of the estimators of a stable law, or of a relative that has its parameters.

A subclass supplies only its mathematics, through three hooks of `Method`.
`_check_settings` validates its own parameters. `_estimate` fits a block of sorted, standardised
series and returns S0 parameters. `_covariance` returns ``n`` times the asymptotic covariance of the
estimates for laws of scale 1, with shape (n_series, 4, 4).
"""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from skstable._fitting import STABLE_PARAMETERS, Fits
from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import Sample
from skstable._fitting.standard_errors import LowCoverageRegion, error_bars, low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, PARAMETER_NAMES, SHAPE
from skstable._numerics.exact import PARAMETERIZATIONS, s0_minus_s1
from skstable._numerics.laws import Law, unchecked_law
from skstable._utils import (
    Array,
    Cause,
    Count,
    Kind,
    Parameter,
    PerColumn,
    Uncertainty,
    check_choice,
    confidence_intervals,
)
from skstable.distributions import Stable
from skstable.estimators._law_estimator import LawEstimator

# The S1 location is reported as ill-determined if alpha is within this multiple of 1 / sqrt(n) of
# 1, which is about three standard errors of alpha.
_S1_POLE_WIDTH = 4.0
# It is also reported within this distance of alpha = 1, however large the sample is.
_MIN_S1_POLE_WIDTH = 0.05
# Divided by sqrt(n), this is one or two standard errors of alpha for the less efficient methods.
_ALPHA_MARGIN = 3.5
# The same for beta, whose error also grows as ``1 / (2 - alpha)``.
_BETA_MARGIN = 4.0

_ALPHA_AT_2 = (
    "alpha is at its upper bound of 2{}: this method finds no heavier tails than those of the "
    "normal law (if you expected heavy tails, check with compare_laws)"
)
_ALPHA_AT_MINIMUM = Cause(
    Kind.AT_BOUND,
    f"alpha is at its lower bound of {ALPHA_MIN}: the values span more orders of magnitude than "
    "the supported laws do (check them for errors and ties, or fit their logarithms)",
)
_BETA_AT_BOUND = Cause(
    Kind.AT_BOUND,
    "beta is at its bound of -1 or 1: the data are at least as skewed as any stable law can be, "
    "so the law may not describe them (compare other laws with compare_laws)",
)
_OUT_OF_RANGE = (
    "alpha is below {}, outside the range of this method, so the estimate may be far off (use "
    "MaximumLikelihood)"
)


class BaseStableEstimator(LawEstimator):
    """Base class of the estimators, which fit one law to each column.

    All estimators take the parameters and have the attributes below. The class is public for
    ``isinstance`` checks and annotations; the hooks that subclasses fill in are private.

    Parameters
    ----------
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of `loc_`, and of a known `loc`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN parameters and a warning, and is
        left out of scores.
    n_jobs : int, optional
        Number of joblib workers among which blocks of columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates: floats if the input was a 1-D series. Beta has no effect at ``alpha = 2``,
        where it is not identified and is reported as 0. Standard errors and confidence intervals
        list the four parameters in this order.
    n_features_in_ : int
        Number of columns seen by `fit`.
    feature_names_in_ : ndarray of str
        The names of those columns, if the input had names.
    """

    alpha_: PerColumn
    beta_: PerColumn
    scale_: PerColumn
    loc_: PerColumn
    _parameters: ClassVar[tuple[Parameter, ...]] = STABLE_PARAMETERS
    # Whether the method takes beta to be 0.
    _symmetric: ClassVar[bool] = False
    # Whether an estimate of alpha or beta that lies on its bound gets a warning.
    _warns_of_bounds: ClassVar[bool] = True
    # The smallest alpha at which the method is shown to be consistent.
    _min_alpha: ClassVar[float] = ALPHA_MIN
    # Whether the method is about as precise as maximum likelihood, and how far its estimate of
    # alpha may be biased on stable data. The check of the tails allows for the error of other
    # methods.
    _is_efficient: ClassVar[bool] = False
    _alpha_bias: ClassVar[float] = 0.0
    # The regions in which the method's confidence intervals have too low a coverage.
    _low_coverage_regions: ClassVar[tuple[LowCoverageRegion, ...]] = ()

    def __init__(
        self,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.parameterization = parameterization
        self.nan_policy = nan_policy
        self.on_error = on_error
        self.n_jobs = n_jobs

    if TYPE_CHECKING:

        @property
        def distribution_(self) -> Stable: ...

    # The hooks of the engine, as they apply to stable laws

    def _subject(self) -> str:
        if self._parameter_names != PARAMETER_NAMES:
            return super()._subject()
        return f"{super()._subject()}, {self._fitted_with['parameterization']}"

    def _nearby_laws(self, fits: Fits) -> Iterator[Law]:
        """Yield the laws that differ from `fits` by the margins of a free alpha and beta."""
        if self._is_efficient:
            return
        free, root_n = self._free, np.sqrt(fits.n_values)
        alpha_step = free[ALPHA] * (_ALPHA_MARGIN / root_n + self._alpha_bias)
        beta_step = free[BETA] * _BETA_MARGIN / root_n / np.maximum(2 - fits["alpha"], 1e-3)
        for alpha_sign, beta_sign in product((-1, 0, 1), (-1, 1)):
            alpha = np.clip(fits["alpha"] + alpha_sign * alpha_step, ALPHA_MIN, 2)
            beta = np.clip(fits["beta"] + beta_sign * np.minimum(beta_step, 1), -1, 1)
            yield self._law(alpha, beta, fits["scale"], fits["loc"])

    def _unidentified(self, values: Array) -> Array:
        fitter, unidentified = FittedColumns(self).fitter, super()._unidentified(values)
        if fitter.free[BETA] and fitter.fits_stable_laws:
            unidentified[:, BETA] = values[:, ALPHA] == 2
        return unidentified

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return n times the S0 covariance, (n_series, 4, 4), at these shapes and at scale 1.

        Only a subclass that overrides `_error_bars` can do without it.
        """
        raise NotImplementedError

    def _limiting_statistics(self, alpha: float) -> dict[str, Array]:
        """Return the large-sample limits, at beta = 0, of the statistics `_covariance` reads."""
        return {}

    def _asymptotic_covariance(self, parameters: Array) -> Array:
        limit = Fits(
            parameters[None], self._limiting_statistics(parameters[ALPHA]), n_values=np.ones(1)
        )
        return self._covariance(limit["alpha"], limit["beta"], limit)[0]

    def _law(self, *parameters: Any) -> Law:
        """Return the law of the family that the method fits, given its S0 parameters."""
        return unchecked_law(
            Stable, **dict(zip(PARAMETER_NAMES, parameters, strict=True)), parameterization="S0"
        )

    def _reported_law(self, *parameters: Any) -> Law:
        if not isinstance(law := self._law(*parameters), Stable):
            return law
        return unchecked_law(Stable, **{**vars(law), "parameterization": self.parameterization})

    def _reported(self, fits: Fits) -> Array:
        """Return the estimates in the user's parameterisation, with known values exact."""
        out = super()._reported(fits)
        if self._in_s1 and self._free[LOC]:
            out[:, LOC] -= s0_minus_s1(fits["alpha"], fits["beta"], fits["scale"])
        return out

    def _error_bars(self, fits: Fits) -> Uncertainty:
        """Return the standard errors and covariances of the reported estimates."""
        return error_bars(self._covariance, fits, self._free, self._in_s1)

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        """Return confidence intervals at `level`, of shape (n_series, n_parameters, 2)."""
        # Beta has no effect at alpha = 2.
        unidentified = (estimates[:, ALPHA, None] == 2) & (np.arange(estimates.shape[1]) == BETA)
        return confidence_intervals(self._parameters, estimates, errors, level, unidentified)

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return a mask of series for each reason why standard errors may be unreliable."""
        free = self._free
        spots = self._low_coverage_regions if free.any() else ()
        return {low_coverage_caveat(f"where {spot}"): spot.holds(fits, free) for spot in spots}

    @property
    def _in_s1(self) -> bool:
        return self.parameterization == "S1"

    @property
    def _known(self) -> Array:
        known = super()._known
        # Beta has no effect at a known alpha of 2.
        if self._symmetric or (known[ALPHA] == 2 and np.isnan(known[BETA])):
            known[BETA] = 0
        return known

    @property
    def _known_loc(self) -> str | None:
        """The parameterisation in which the location is fixed, or None if it is estimated."""
        return None if self._free[LOC] else self.parameterization

    def _check_parameters(self) -> None:
        check_choice("parameterization", self.parameterization, PARAMETERIZATIONS)
        super()._check_parameters()

    def _estimate_inside(self, sample: Sample) -> Fits:
        """Run `_estimate`, clip its results, and add the warnings common to all methods."""
        estimate, free = super()._estimate_inside(sample), self._free
        diagnostics = estimate.diagnostics
        alpha, beta = estimate.parameters[:, SHAPE].T
        if free[BETA]:
            beta[alpha == 2] = 0
        if free[ALPHA] and self._warns_of_bounds:
            unidentified = ", where beta is not identified" if free[BETA] else ""
            diagnostics.warn(Cause(Kind.AT_BOUND, _ALPHA_AT_2.format(unidentified)), alpha == 2)
            diagnostics.warn(_ALPHA_AT_MINIMUM, alpha == ALPHA_MIN)
            diagnostics.warn(_OUT_OF_RANGE.format(self._min_alpha), alpha < self._min_alpha)
        if free[BETA] and self._warns_of_bounds:
            diagnostics.warn(_BETA_AT_BOUND, np.abs(beta) == 1)
        if self._in_s1 and free[ALPHA] and free[LOC]:
            near_pole = np.abs(alpha - 1) < max(_S1_POLE_WIDTH / sample.n**0.5, _MIN_S1_POLE_WIDTH)
            cause = (
                "alpha is near 1, where the S1 location is ill-determined (use S0, by setting "
                "parameterization='S0')"
            )
            diagnostics.warn(cause, near_pole & (beta != 0))
        return estimate
