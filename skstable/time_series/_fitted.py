"""The settings, the fit and the error bars of every volatility model."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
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
from skstable._utils.tables import Table, TimeOrder, fitted_names, read_input
from skstable.time_series._calendar import Calendar, is_daily
from skstable.time_series._fits import (
    VolatilityFits,
    VolatilitySettings,
    fit_each_column,
    uncertainty_of,
)
from skstable.time_series._forecasts import Ahead
from skstable.time_series._likelihood import Parts
from skstable.time_series._mean import MOST_LAGS, Mean
from skstable.time_series._recursion import Recursion

_FITTED = (
    "scale", "conditional_scale", "residuals", "log_likelihood", "parameter_names", "n_iter",
    "converged", "ar_coef",
)  # fmt: skip
# Intervals are rough with fewer rows than this.
_ROWS_FOR_INTERVALS = 1000
_SHORT = f"the intervals may cover under 90% with fewer than {_ROWS_FOR_INTERVALS} rows"
_WEAK_SHAPE = "the innovations' shape is on a bound or weakly determined, so intervals are rough"
_NOT_DAILY = "the dates are not daily, and the prior is for daily returns (pass prior=None)"


class FittedVolatility(DensityMixin, Model):
    """``x[t] = mean[t] + scale[t] z[t]`` for each column, with rows in time order."""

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
        """From the settings, which it checks."""

    def _family(self) -> Family:
        check_known(self)
        return family_named("innovations", self.innovations, alpha=self.alpha, beta=self.beta)

    def _prior(self) -> dict[str, Any] | None:
        """The same for `VolatilitySettings.prior`."""
        return None

    def _description(self) -> str:
        """The fitted model, in the first line of a summary."""
        return f"{self._fitted_with['innovations']} innovations"

    def _settings(self) -> VolatilitySettings:
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_iterations(self.max_iter, self.tol)
        check_count("lags", self.lags, 0, MOST_LAGS)
        family = self._family()
        parts = Parts(Mean(int(self.lags)), self._recursion().for_family(family), family)
        return VolatilitySettings(parts, self.max_iter, self.tol, self._prior())

    def _check_parameters(self) -> None:
        self._settings()

    @property
    def _parts(self) -> Parts:
        """Those of the last fit, whatever was set since."""
        check_is_fitted(self)
        fitted = object.__new__(type(self))
        vars(fitted).update(self._fitted_with)
        return fitted._settings().parts

    @property
    def _fit(self) -> VolatilityFits:
        check_is_fitted(self)
        return VolatilityFits(**self._fits)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one model to each column of `X`. A 1-D series is one column; `y` is ignored."""
        return self._fit_from(X, None, allow_1d=y is None)

    def _fit_from(self, X: ArrayLike, previous: VolatilityFits | None, *, allow_1d: bool) -> Self:
        forget_fit(
            self, [f"{name}_" for name in (*vars(self).get("parameter_names_", ()), *_FITTED)]
        )
        owner, settings, omit = type(self).__name__, self._settings(), self.nan_policy == "omit"
        table = read_input(self, X, reset=True, allow_1d=allow_1d, allow_nan=omit)
        order, self._is_1d = TimeOrder.of(table.row_index, owner), table.is_1d
        fits, scales, residuals, diagnostics = fit_each_column(
            owner, table.values[order.rows], table.label, settings, previous
        )
        diagnostics.warn(_NOT_DAILY, settings.prior is not None and not is_daily(order.times))
        diagnostics.issue(owner, table.label)

        # A pickle holds plain arrays, and names no private class.
        self._fits, self._fitted_with = fits._asdict(), settings_of(self)
        self._calendar: tuple[Any, ...] = tuple(Calendar.of(order.times))
        # Those of the rows given to `update`, from which tracking is worked out at any level.
        self._later_residuals = np.zeros((0, self.n_features_in_))
        parts = settings.parts
        self.parameter_names_ = tuple(parameter.name for parameter in parts.parameters)
        by_column = dict(zip(self.parameter_names_, fits.parameters.T.copy(), strict=True))
        for name in "log_likelihood", "n_iter", "converged":
            by_column[name] = getattr(fits, name)
        by_column["ar_coef"] = fits.parameters[:, 1 : 1 + parts.mean.lags].copy()
        for name, column in by_column.items():
            setattr(self, f"{name}_", self._shaped(column))
        self.scale_ = self._shaped(self._through().scales[-1])
        self.conditional_scale_ = self._like_input(scales[order.rows])
        self.residuals_ = self._like_input(residuals[order.rows])
        return self

    def _like_input(self, values: Array) -> Array:
        """Without the last axis, of columns, if a 1-D series was fitted."""
        return values[..., 0] if self._is_1d else values

    def _law(self, scale: Any, loc: Any) -> Any:
        family = self._parts.family
        return family.law([getattr(self, f"{name}_") for name in family.names], scale, loc)

    @property
    def _innovations(self) -> Any:
        """Their law, with an entry for each column."""
        parts = self._parts
        return parts.family.law([*parts.split(self._fit.parameters.T)[2]], 1, 0)

    @property
    def distribution_(self) -> Any:
        """The law of the step after the last row seen: `Stable`, or `TemperedStable`."""
        means = self._shaped(self._through().means[-1])
        return self._law(self.scale_, means)

    def _read(self, X: ArrayLike) -> Table:
        check_is_fitted(self)
        omit = self._fitted_with["nan_policy"] == "omit"
        return read_input(self, X, reset=False, allow_1d=True, allow_nan=omit)

    def _through(self, values: Array | None = None) -> Ahead:
        """The model taken through new rows, oldest first, or through none. It does not change."""
        parts, fits, width = self._parts, self._fit, self.n_features_in_
        series = [fits.series(parts, j) for j in range(width)]
        return Ahead.of(series, np.zeros((0, width)) if values is None else values)

    def _record(self) -> FitRecord:
        parts, fits, names = self._parts, self._fit, fitted_names(self)
        shape = parts.blocks["shape"]

        def caveats(errors: Array) -> dict[str, Array]:
            weak = parts.family.is_weak(fits.parameters[:, shape], errors[:, shape])
            return {_SHORT: fits.n_values < _ROWS_FOR_INTERVALS, _WEAK_SHAPE: weak}

        return FitRecord(
            parts.parameters,
            fits.parameters,
            uncertainty=lambda: uncertainty_of(fits, parts),
            caveats=caveats,
            unidentified=self._unidentified(fits.parameters),
            title=f"{type(self).__name__}: {self._description()}",
            heading=column_heading(fits.n_values, names, self._is_1d),
            labels=names,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags
