"""The base class whose hooks an estimator implements, so that the engine can run it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import STABLE_PARAMETERS, Fits
from skstable._fitting.recorded import Recorded, Sample, as_exact
from skstable._fitting.standard_errors import LowCoverageRegion, error_bars, low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, PARAMETER_NAMES, SHAPE
from skstable._numerics.exact import PARAMETERIZATIONS, s0_minus_s1
from skstable._numerics.laws import Law, unchecked_law
from skstable._utils import (
    Array,
    AtBound,
    BaseEstimator,
    Parameter,
    Seed,
    Uncertainty,
    Versioned,
    check_choice,
    check_jobs,
    check_real,
    confidence_intervals,
    series_per_block,
)
from skstable.distributions import Stable

# The S1 location is reported as ill-determined if alpha is within this multiple of 1 / sqrt(n) of
# 1, which is about three standard errors of alpha.
_S1_POLE_WIDTH = 4.0
# It is also reported within this distance of alpha = 1, however large the sample is.
_MIN_S1_POLE_WIDTH = 0.05


def check_known(owner: Any) -> None:
    """Raise a ValueError if `owner` fixes alpha, beta, scale or loc at an invalid value."""
    for name, low, high, _ in STABLE_PARAMETERS:
        if (value := getattr(owner, name, None)) is not None:
            check_real(name, value, low, high, "[]" if high < np.inf else "()")


class Method(ABC, Versioned, BaseEstimator):
    """The base class of estimators that fit one law to each series.

    A subclass implements the hooks. Other packages do not call them directly, but go through
    `BatchFitter` and `FittedColumns`.
    """

    parameterization: str
    nan_policy: str
    on_error: str
    n_jobs: Any
    # Only methods that draw random numbers have this parameter.
    random_state: Seed
    # The last fit: its results from `Fits.as_dict`, whether its input was 1-D, and its settings.
    _fits: dict[str, Array]
    _is_1d: bool
    _fitted_with: dict[str, Any]
    # The parameters of the fitted law. Any after the first four are rates, in inverse data units.
    _parameters: ClassVar[tuple[Parameter, ...]] = STABLE_PARAMETERS
    # Whether the method takes beta to be 0.
    _symmetric: ClassVar[bool] = False
    # The smallest alpha at which the method is shown to be consistent.
    _min_alpha: ClassVar[float] = ALPHA_MIN
    # Whether the method is given standardised series, which requires their quartiles to differ.
    _standardises: ClassVar[bool] = True
    # Whether the method uses only the quantiles and the trimmed mean of a `Sample`. Long moving
    # windows then need not be copied out one by one.
    _reads_quantiles: ClassVar[bool] = False
    # The regions in which the method's confidence intervals have too low a coverage.
    _low_coverage_regions: ClassVar[tuple[LowCoverageRegion, ...]] = ()

    # Hooks

    @abstractmethod
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one law to each column of `X`."""

    @abstractmethod
    def _check_settings(self) -> None:
        """Raise a ValueError if one of the method's own parameters is invalid."""

    @abstractmethod
    def _estimate(self, sample: Sample) -> Fits:
        """Fit a block of series in the units of `sample`. The caller clips alpha and beta."""

    @abstractmethod
    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return n times the S0 covariance, (n_series, 4, 4), at these shapes and at scale 1."""

    def _law(self, *parameters: Any) -> Law:
        """Return the law of the family that the method fits, given its S0 parameters."""
        return unchecked_law(
            Stable, **dict(zip(PARAMETER_NAMES, parameters, strict=True)), parameterization="S0"
        )

    def _is_random(self) -> bool:
        """Return whether a fit uses `random_state`."""
        return False

    def _check_width(self, n_columns: int) -> None:
        """Raise a ValueError if a per-column setting does not have `n_columns` entries."""

    def _recorded(self, values: Array, weights: Array | None, columns: Array | None) -> Recorded:
        """Prepare sorted rows for fitting, by finding how they were rounded or censored.

        By default the values are taken as exact. `Block` describes `columns`.
        """
        return as_exact(values, weights)

    def _footprint(self, n: int) -> int:
        """Return the size of the work arrays for one series of length `n`, in numbers."""
        return n

    def _reported(self, fits: Fits) -> Array:
        """Return the estimates in the user's parameterisation, with known values exact."""
        out, known = fits.parameters.copy(), self._known
        if self._in_s1:
            out[:, LOC] -= s0_minus_s1(fits.alpha, fits.beta, fits.scale)
        return np.where(np.isnan(known) | np.isnan(out), out, known)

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

    def _limiting_statistics(self, alpha: float) -> dict[str, Array]:
        """Return the large-sample limits, at beta = 0, of the statistics `_covariance` reads."""
        return {}

    def _frequencies(self, fits: Fits) -> Array | None:
        """Return the frequencies at which one series' characteristic function was regressed.

        They refer to the series divided by its fitted scale. Other kinds of method return None.
        """
        return None

    # Behaviour that all methods share

    @property
    def _parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._parameters)

    @property
    def _in_s1(self) -> bool:
        return self.parameterization == "S1"

    @property
    def _known(self) -> Array:
        """The values of the fixed parameters, with NaN for those that are estimated."""
        known = np.array([getattr(self, name, None) for name in self._parameter_names], dtype=float)
        # Beta has no effect at a known alpha of 2.
        if self._symmetric or (known[ALPHA] == 2 and np.isnan(known[BETA])):
            known[BETA] = 0
        return known

    @property
    def _free(self) -> Array:
        """The mask of the parameters that are estimated."""
        return np.isnan(self._known)

    @property
    def _known_loc(self) -> str | None:
        """The parameterisation in which the location is fixed, or None if it is estimated."""
        return None if self._free[LOC] else self.parameterization

    def _series_per_block(self, n: int) -> int:
        """Return the number of series of length `n` that are fitted together as one block."""
        return series_per_block(max(n, self._footprint(n)))

    def _check_parameters(self) -> None:
        check_choice("parameterization", self.parameterization, PARAMETERIZATIONS)
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_choice("on_error", self.on_error, ("raise", "nan"))
        check_jobs(self.n_jobs)
        check_known(self)
        self._check_settings()

    def _estimate_inside(self, sample: Sample) -> Fits:
        """Run `_estimate`, clip alpha and beta, and add the warnings common to all methods."""
        estimate, free = self._estimate(sample), self._free
        diagnostics = estimate.diagnostics
        alpha, beta = estimate.parameters[:, SHAPE].T
        np.minimum(np.maximum(alpha, ALPHA_MIN), 2, out=alpha)
        np.minimum(np.maximum(beta, -1), 1, out=beta)
        if free[ALPHA]:
            unidentified = ", where beta is not identified" if free[BETA] else ""
            diagnostics.warn(AtBound(f"alpha is at its upper bound of 2{unidentified}"), alpha == 2)
            diagnostics.warn(
                AtBound(f"alpha is at its lower bound of {ALPHA_MIN}"), alpha == ALPHA_MIN
            )
            cause = f"alpha is below {self._min_alpha}, outside the range of this method"
            diagnostics.warn(cause, alpha < self._min_alpha)
        if free[BETA]:
            beta[alpha == 2] = 0
            diagnostics.warn(AtBound("beta is at its bound of -1 or 1"), np.abs(beta) == 1)
        if self._in_s1 and free[ALPHA] and free[LOC]:
            near_pole = np.abs(alpha - 1) < max(_S1_POLE_WIDTH / sample.n**0.5, _MIN_S1_POLE_WIDTH)
            cause = "alpha is near 1, where the S1 location is ill-determined (use S0)"
            diagnostics.warn(cause, near_pole & (beta != 0))
        return estimate
