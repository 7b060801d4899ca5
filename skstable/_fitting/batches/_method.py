"""The hooks through which the engine runs a method."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import STABLE_PARAMETERS, Fits
from skstable._fitting.recorded import Recorded, Sample, as_exact
from skstable._fitting.standard_errors import WeakSpot, error_bars, low_coverage_caveat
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
    block_height,
    check_choice,
    check_jobs,
    check_real,
    confidence_intervals,
)
from skstable.distributions import Stable

# The S1 location is called ill-determined within this many 1 / sqrt(n) of alpha = 1: about three
# standard errors of alpha. It always is within 0.05.
_S1_POLE_WIDTH, _S1_POLE_LEAST = 4.0, 0.05


def check_known(owner: Any) -> None:
    """Check those of alpha, beta, scale and loc that `owner` holds fixed."""
    for name, low, high, _ in STABLE_PARAMETERS:
        if (value := getattr(owner, name, None)) is not None:
            check_real(name, value, low, high, "[]" if high < np.inf else "()")


class Method(ABC, Versioned, BaseEstimator):
    """An estimator of one law for each series, as the engine sees it.

    A subclass fills in the hooks. Only `BatchFitter` and `FittedColumns` call them from outside.
    """

    parameterization: str
    nan_policy: str
    on_error: str
    n_jobs: Any
    # Of the methods that draw random numbers.
    random_state: Seed
    # The last fit: `Fits.as_dict`, whether its input was 1-D, and the settings that it had.
    _fits: dict[str, Array]
    _is_1d: bool
    _fitted_with: dict[str, Any]
    # Those after the first four are rates, in inverse units of the data.
    _parameters: ClassVar[tuple[Parameter, ...]] = STABLE_PARAMETERS
    # Whether the method takes beta to be 0.
    _symmetric: ClassVar[bool] = False
    # The alpha from which the method is shown to be consistent.
    _least_alpha: ClassVar[float] = ALPHA_MIN
    # Whether it is given standardised series, which needs their quartiles to differ.
    _standardises: ClassVar[bool] = True
    # Whether it asks a `Sample` only for quantiles and the trimmed mean. A long moving window then
    # need not be written out.
    _reads_quantiles: ClassVar[bool] = False
    # Where its intervals cover too rarely.
    _weak_spots: ClassVar[tuple[WeakSpot, ...]] = ()

    # Hooks

    @abstractmethod
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one law to each column of `X`."""

    @abstractmethod
    def _check_settings(self) -> None:
        """Raise a ValueError for a bad value of one of the method's own parameters."""

    @abstractmethod
    def _estimate(self, sample: Sample) -> Fits:
        """Fit a block of series. Alpha and beta are then brought inside their bounds."""

    @abstractmethod
    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """``n`` times the S0 covariance, (n_series, 4, 4), for laws of these shapes and scale 1."""

    def _law(self, *parameters: Any) -> Law:
        """The law that the method fits, from S0 parameters."""
        return unchecked_law(
            Stable, **dict(zip(PARAMETER_NAMES, parameters, strict=True)), parameterization="S0"
        )

    def _is_random(self) -> bool:
        return False

    def _check_width(self, n_columns: int) -> None:
        """Raise a ValueError if a setting with an entry for each column does not suit so many."""

    def _recorded(self, values: Array, weights: Array | None, columns: Array | None) -> Recorded:
        """Sorted rows as they are to be fitted. `columns` is as in `Block`."""
        return as_exact(values, weights)

    def _footprint(self, n: int) -> int:
        """The work space that a series of n values needs, in values."""
        return n

    def _reported(self, fits: Fits) -> Array:
        """The estimates as the user asked for them, known values to the last digit."""
        out, known = fits.parameters.copy(), self._known
        if self._in_s1:
            out[:, LOC] -= s0_minus_s1(fits.alpha, fits.beta, fits.scale)
        return np.where(np.isnan(known) | np.isnan(out), out, known)

    def _error_bars(self, fits: Fits) -> Uncertainty:
        return error_bars(self._covariance, fits, self._free, self._in_s1)

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        # Beta has no effect at alpha = 2.
        unidentified = (estimates[:, ALPHA, None] == 2) & (np.arange(estimates.shape[1]) == BETA)
        return confidence_intervals(self._parameters, estimates, errors, level, unidentified)

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """For each reason, the series whose error bars are not to be trusted."""
        free = self._free
        spots = self._weak_spots if free.any() else ()
        return {low_coverage_caveat(f"where {spot}"): spot.holds(fits, free) for spot in spots}

    def _limiting_statistics(self, alpha: float) -> dict[str, Array]:
        """The statistics that `_covariance` reads, for an endless sample of a symmetric law."""
        return {}

    def _frequencies(self, fits: Fits) -> Array | None:
        """Where a regression read the modulus of one series, in units of its fitted scale."""
        return None

    # What all methods share

    @property
    def _parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._parameters)

    @property
    def _in_s1(self) -> bool:
        return self.parameterization == "S1"

    @property
    def _known(self) -> Array:
        """The parameters that are not estimated, and NaN for those that are."""
        known = np.array([getattr(self, name, None) for name in self._parameter_names], dtype=float)
        # Beta has no effect at a known alpha of 2.
        if self._symmetric or (known[ALPHA] == 2 and np.isnan(known[BETA])):
            known[BETA] = 0
        return known

    @property
    def _free(self) -> Array:
        return np.isnan(self._known)

    @property
    def _known_loc(self) -> str | None:
        """The parameterisation in which the location is fixed, if it is."""
        return None if self._free[LOC] else self.parameterization

    def _series_per_block(self, n: int) -> int:
        """Return the number of series of length `n` that are fitted together as one block."""
        return block_height(max(n, self._footprint(n)))

    def _check_parameters(self) -> None:
        check_choice("parameterization", self.parameterization, PARAMETERIZATIONS)
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_choice("on_error", self.on_error, ("raise", "nan"))
        check_jobs(self.n_jobs)
        check_known(self)
        self._check_settings()

    def _estimate_inside(self, sample: Sample) -> Fits:
        """`_estimate`, inside the parameter space and with the warnings common to all methods."""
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
            cause = f"alpha is below {self._least_alpha}, outside the range of this method"
            diagnostics.warn(cause, alpha < self._least_alpha)
        if free[BETA]:
            beta[alpha == 2] = 0
            diagnostics.warn(AtBound("beta is at its bound of -1 or 1"), np.abs(beta) == 1)
        if self._in_s1 and free[ALPHA] and free[LOC]:
            near = np.abs(alpha - 1) < max(_S1_POLE_WIDTH / sample.n**0.5, _S1_POLE_LEAST)
            cause = "alpha is near 1, where the S1 location is ill-determined (use S0)"
            diagnostics.warn(cause, near & (beta != 0))
        return estimate
