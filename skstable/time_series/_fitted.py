"""The settings, the fit and the standard errors that all volatility models share."""

from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.batches import check_known
from skstable._fitting.families import Family, family_named
from skstable._fitting.models import Model
from skstable._utils import (
    Array,
    DensityMixin,
    FitRecord,
    PerColumn,
    check_choice,
    check_count,
    check_iterations,
    column_heading,
    forget_fit,
    settings_of,
)
from skstable._utils.tables import (
    Calendar,
    LongTable,
    Table,
    TimeOrder,
    fitted_names,
    is_daily,
    read_in_time,
    read_input,
)
from skstable.time_series._data_checks import STALE_RUN, latest_rows, stale_tolerance
from skstable.time_series._estimation import (
    VolatilityFits,
    VolatilitySettings,
    fit_each_column,
    uncertainty_of,
)
from skstable.time_series._forecasting import OneStepForecasts
from skstable.time_series._parts import MAX_LAGS, Mean, Recursion, VolatilityParts

# A fit sets these attributes, with a trailing underscore, besides one for each parameter.
_FITTED = (
    "scale", "conditional_scale", "residuals", "log_likelihood", "parameter_names", "n_iter",
    "converged", "ar_coef",
)  # fmt: skip
# With fewer rows than this, confidence intervals may cover well below their level.
_MIN_ROWS_FOR_INTERVALS = 1000
_SHORT = (
    f"the intervals may cover under 90% with fewer than {_MIN_ROWS_FOR_INTERVALS} rows (compare "
    "them with skstable.stats.bootstrap)"
)
_WEAK_SHAPE = (
    "the innovations' shape is on a bound or weakly determined, so intervals are rough (compare "
    "them with skstable.stats.bootstrap)"
)
_NOT_DAILY = "the dates are not daily, and the prior is for daily returns (pass prior=None)"


class FittedVolatility(DensityMixin, Model):
    """Base class that fits ``x[t] = mean[t] + scale[t] z[t]`` to each column of a table.

    The rows are in time order. A subclass defines `_recursion`, and may override `_family`,
    `_prior` and `_description`.
    """

    innovations: str
    alpha: float | None
    beta: float | None
    lags: int
    max_iter: int
    tol: float
    nan_policy: str

    loc_: PerColumn
    ar_coef_: Array
    alpha_: PerColumn
    beta_: PerColumn
    left_rate_: PerColumn
    right_rate_: PerColumn
    scale_: PerColumn
    log_likelihood_: PerColumn
    conditional_scale_: Array
    residuals_: Array
    parameter_names_: tuple[str, ...]
    n_iter_: Any
    converged_: Any

    _in_time_order = True

    @abstractmethod
    def _recursion(self) -> Recursion:
        """Check the settings of the recursion for the scale, and return that recursion."""

    def _family(self) -> Family:
        """Check the settings of the innovations, and return their family of laws."""
        check_known(self)
        return family_named("innovations", self.innovations, alpha=self.alpha, beta=self.beta)

    def _prior(self) -> dict[str, Any] | None:
        """Check the setting of the prior, and return the value of `VolatilitySettings.prior`."""
        return None

    def _description(self) -> str:
        """Describe the fitted model, for the first line of a summary."""
        return f"{self._fitted_with['innovations']} innovations"

    def _settings(self) -> VolatilitySettings:
        """Check all constructor arguments, and return them as the settings of a fit."""
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_iterations(self.max_iter, self.tol)
        check_count("lags", self.lags, 0, MAX_LAGS)
        family = self._family()
        parts = VolatilityParts(Mean(int(self.lags)), self._recursion().for_family(family), family)
        return VolatilitySettings(parts, self.max_iter, self.tol, self._prior())

    def _check_parameters(self) -> None:
        self._settings()

    @property
    def _parts(self) -> VolatilityParts:
        """The parts of the model as it was fitted, even if `set_params` was called since."""
        check_is_fitted(self)
        fitted = object.__new__(type(self))
        vars(fitted).update(self._fitted_with)
        return fitted._settings().parts

    @property
    def _fit(self) -> VolatilityFits:
        """The stored results of the fit, as a record."""
        check_is_fitted(self)
        return VolatilityFits(**self._fits)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one model to each column of `X`. A 1-D series is one column; `y` is ignored.

        Dates, in the index or in one column, give the order of the rows. Without dates the rows are
        taken to run oldest first, with a warning if their labels could mean otherwise.
        """
        forget_fit(
            self, [f"{name}_" for name in (*vars(self).get("parameter_names_", ()), *_FITTED)]
        )
        self._check_parameters()
        table, order, _ = self._read(X, reset=True, allow_1d=y is None)
        return self._fit_table(table, order, None)

    def _fit_table(self, table: Table, order: TimeOrder, previous: VolatilityFits | None) -> Self:
        """Fit rows that `_read` returned, starting from the `previous` fits if there are any."""
        owner, settings, self._is_1d = type(self).__name__, self._settings(), table.is_1d
        fits, scales, residuals, diagnostics = fit_each_column(
            owner, table.values[order.rows], table.label, settings, previous
        )
        diagnostics.warn(_NOT_DAILY, settings.prior is not None and not is_daily(order.times))
        diagnostics.issue(owner, table.label)

        # Records are stored as dicts and tuples, so that a pickle names no private class.
        self._fits, self._fitted_with = fits._asdict(), settings_of(self)
        self._calendar: tuple[Any, ...] = tuple(Calendar.of(order))
        # The residuals of the rows given to `update` are kept, so that ``forecast(track=True)`` can
        # compute its correction at any level.
        self._later_residuals = np.zeros((0, self.n_features_in_))
        parts = settings.parts
        self.parameter_names_ = tuple(parameter.name for parameter in parts.parameters)
        by_column = dict(zip(self.parameter_names_, fits.parameters.T.copy(), strict=True))
        for name in "log_likelihood", "n_iter", "converged":
            by_column[name] = getattr(fits, name)
        by_column["ar_coef"] = fits.parameters[:, 1 : 1 + parts.mean.lags].copy()
        for name, column in by_column.items():
            setattr(self, f"{name}_", self._shaped(column))
        self.scale_ = self._shaped(self._one_step_forecasts().scales[-1])
        self.conditional_scale_ = self._like_input(scales[order.rows])
        self.residuals_ = self._like_input(residuals[order.rows])
        return self

    def _upgraded(self, version: int) -> None:
        """Convert the last run, which formats before 4 keep as a value and a count."""
        if version < 4 and (fits := vars(self).get("_fits")):
            (value, count), width = fits["run"].T[..., None], len(fits["run"])
            fits["run"] = np.where(np.arange(STALE_RUN, 0, -1) <= count, value, np.nan)
            # The unit is about half of a typical difference between neighbouring rows.
            fits["tolerance"] = np.array(
                [stale_tolerance(np.array([0, 2 * u])) for u in fits["unit"]]
            )
            fits["latest"] = np.tile(latest_rows(np.empty((3, 0))), (width, 1, 1))

    def _like_input(self, values: Array) -> Array:
        """Drop the last axis of `values`, which runs over columns, if a 1-D series was fitted."""
        return values[..., 0] if self._is_1d else values

    def _law(self, scale: Any, loc: Any) -> Any:
        """Return the law of ``loc + scale z``, where z is an innovation of the fitted model."""
        family = self._parts.family
        return family.law([getattr(self, f"{name}_") for name in family.names], scale, loc)

    @property
    def _innovations(self) -> Any:
        """The law of the innovations. Its parameters are arrays even if one series was fitted."""
        parts = self._parts
        return parts.family.law([*parts.split(self._fit.parameters.T)[2]], 1, 0)

    @property
    def distribution_(self) -> Any:
        """The law of the step after the last row seen: `Stable`, or `TemperedStable`."""
        means = self._shaped(self._one_step_forecasts().means[-1])
        return self._law(self.scale_, means)

    def _read(
        self, X: Any, *, reset: bool = False, allow_1d: bool = True
    ) -> tuple[Table, TimeOrder, LongTable]:
        """Validate rows as `read_in_time` does, and record or check their columns."""
        if not reset:
            check_is_fitted(self)
        omit = (self.nan_policy if reset else self._fitted_with["nan_policy"]) == "omit"
        read = partial(read_input, self, reset=reset, allow_1d=allow_1d, allow_nan=omit)
        return read_in_time(X, read, type(self).__name__)

    def _one_step_forecasts(self, values: Array | None = None) -> OneStepForecasts:
        """Return the one-step forecasts of new rows, oldest first, and of the step after them.

        Without `values`, only the next step is forecast. The model is not changed.
        """
        parts, fits, width = self._parts, self._fit, self.n_features_in_
        series = [fits.series(parts, j) for j in range(width)]
        return OneStepForecasts.of(series, np.zeros((0, width)) if values is None else values)

    def _record(self) -> FitRecord:
        """Return the record from which standard errors, intervals and summaries are made."""
        parts, fits, names = self._parts, self._fit, fitted_names(self)
        shape = parts.blocks["shape"]

        def caveats(errors: Array) -> dict[str, Array]:
            weak = parts.family.has_approximate_intervals(
                fits.parameters[:, shape], errors[:, shape]
            )
            return {_SHORT: fits.n_values < _MIN_ROWS_FOR_INTERVALS, _WEAK_SHAPE: weak}

        return FitRecord(
            parts.parameters,
            fits.parameters,
            uncertainty=lambda: uncertainty_of(fits, parts),
            caveats=caveats,
            unidentified=self._unidentified(fits.parameters),
            title=f"{type(self).__name__}: {self._description()}",
            heading=column_heading(fits.n_values, names, self._is_1d),
            labels=names,
            log_likelihood=fits.log_likelihood,
        )
