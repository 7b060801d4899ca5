"""The base class whose hooks an estimator implements, so that the engine can run it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import STABLE_PARAMETERS, Fits, clipped
from skstable._fitting.recorded import Recorded, Sample, as_exact
from skstable._numerics.laws import Law
from skstable._utils import (
    Array,
    BaseEstimator,
    Parameter,
    Seed,
    Uncertainty,
    Versioned,
    check_choice,
    check_jobs,
    check_real,
    series_per_block,
)

TAIL_ONLY = (
    "{} models only the tail of a column, and this needs a whole law, such as that of "
    "TemperedMaximumLikelihood. To judge the fitted tail, use plotting.TailDisplay or the score."
)


def check_known(owner: Any, declared: tuple[Parameter, ...] = STABLE_PARAMETERS) -> None:
    """Raise a ValueError if `owner` fixes one of the `declared` parameters at an invalid value."""
    for name, low, high, *_ in declared:
        if (value := getattr(owner, name, None)) is not None:
            check_real(name, value, low, high, "[]" if high < np.inf else "()")


class Method(ABC, Versioned, BaseEstimator):
    """The base class of estimators that fit one law, or one tail, to each series.

    A subclass implements the hooks. Other packages do not call them directly, but go through
    `BatchFitter` and `FittedColumns`.
    """

    nan_policy: str
    on_error: str
    n_jobs: Any
    # Only methods that draw random numbers have this parameter.
    random_state: Seed
    # The last fit: its results from `Fits.as_dict`, whether its input was 1-D, and its settings.
    _fits: dict[str, Array]
    _is_1d: bool
    _fitted_with: dict[str, Any]
    # The parameters of the fitted law. Standardising, clipping and the marking of failures follow
    # from what they declare. The first is the tail index, unless `Fits.tail_index` gives it.
    _parameters: ClassVar[tuple[Parameter, ...]]
    # Whether the method is given standardised series, which requires their quartiles to differ.
    _standardises: ClassVar[bool] = True
    # Whether the method uses only the quantiles and the trimmed mean of a `Sample`. Long moving
    # windows then need not be copied out one by one.
    _reads_quantiles: ClassVar[bool] = False
    # The parameters of the law from which the series were simulated, if they were. A search may
    # start there. Only `BatchFitter.near` sets it, on its own copy.
    _drawn_from: Array | None = None

    # Hooks

    @abstractmethod
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one law to each column of `X`."""

    @abstractmethod
    def _check_settings(self) -> None:
        """Raise a ValueError if one of the method's own parameters is invalid."""

    @abstractmethod
    def _estimate(self, sample: Sample) -> Fits:
        """Fit a block of series in the units of `sample`."""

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
        """Return the estimates as the user sees them, with a row for each series."""
        return fits.parameters.copy()

    @abstractmethod
    def _error_bars(self, fits: Fits) -> Uncertainty:
        """Return the standard errors and covariances of the reported estimates."""

    @abstractmethod
    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        """Return confidence intervals at `level`, of shape (n_series, n_parameters, 2)."""

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return a mask of series for each reason why standard errors may be unreliable."""
        return {}

    # Hooks of the methods that fit a whole law. A method that fits only a tail leaves them alone.

    def _law(self, *parameters: Any) -> Law:
        """Return the law of the family that the method fits, given the parameters of a fit."""
        raise ValueError(TAIL_ONLY.format(type(self).__name__))

    def _reported_law(self, *parameters: Any) -> Law:
        """Return that law, given its parameters as `_reported` has them."""
        return self._law(*parameters)

    def _asymptotic_covariance(self, parameters: Array) -> Array:
        """Return n times the large-sample covariance of the estimates, under one standard law."""
        raise NotImplementedError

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
    def _free(self) -> Array:
        """The mask of the parameters that are estimated."""
        return np.ones(len(self._parameters), dtype=bool)

    def _series_per_block(self, n: int) -> int:
        """Return the number of series of length `n` that are fitted together as one block."""
        return series_per_block(max(n, self._footprint(n)))

    def _check_parameters(self) -> None:
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_choice("on_error", self.on_error, ("raise", "nan"))
        check_jobs(self.n_jobs)
        self._check_settings()

    def _estimate_inside(self, sample: Sample) -> Fits:
        """Run `_estimate`, and make sure that the estimates are inside the parameter space."""
        fits = self._estimate(sample)
        fits.parameters, fits.declared = (
            clipped(self._parameters, fits.parameters),
            self._parameters,
        )
        return fits
