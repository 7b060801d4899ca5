"""What every volatility model does. A subclass names its parts."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import Family, Model, Resampling, RowLaws
from skstable._numerics import MAX_DRAWS
from skstable._utils import (
    Array,
    DensityMixin,
    FitRecord,
    PerColumn,
    Seed,
    Table,
    TimeOrder,
    check_choice,
    check_count,
    check_iterations,
    column_heading,
    fitted_names,
    forget_fit,
    read_input,
    read_table,
    read_weights,
    report,
    row_index,
    settings_of,
    silence,
    warn,
)
from skstable.time_series._fits import Settings, VolatilityFits, fit_each_column, uncertainty_of
from skstable.time_series._likelihood import Parts
from skstable.time_series._mean import Mean
from skstable.time_series._recursion import Recursion, capped

_FITTED = (
    "scale", "conditional_scale", "residuals", "log_likelihood", "parameter_names", "n_iter",
    "converged",
)  # fmt: skip
# Intervals are rough with fewer rows than this.
_ROWS_FOR_INTERVALS = 1000
_SHORT = f"the intervals may cover under 90% with fewer than {_ROWS_FOR_INTERVALS} rows"
_WEAK_SHAPE = "the innovations' shape is on a bound or weakly determined, so intervals are rough"


class VolatilityModel(DensityMixin, Model):
    """``x[t] = mean[t] + scale[t] z[t]`` for each column, with rows in time order."""

    innovations: str
    max_iter: int
    tol: float
    nan_policy: str

    loc_: PerColumn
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

    # The first line of a summary, with fields for the settings.
    _title: ClassVar[str] = "{innovations} innovations"
    _in_time_order = True

    @abstractmethod
    def _recursion(self) -> Recursion:
        """From the settings, which it checks."""

    @abstractmethod
    def _family(self) -> Family:
        """The same for the innovations."""

    def _settings(self) -> Settings:
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_iterations(self.max_iter, self.tol)
        family = self._family()
        parts = Parts(Mean(), self._recursion().for_family(family), family)
        return Settings(parts, self.max_iter, self.tol)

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
        return VolatilityFits(**self._fits)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one model to each column of `X`. A 1-D series is one column; `y` is ignored."""
        forget_fit(
            self, [f"{name}_" for name in (*vars(self).get("parameter_names_", ()), *_FITTED)]
        )
        owner, settings, omit = type(self).__name__, self._settings(), self.nan_policy == "omit"
        table = read_input(self, X, reset=True, allow_1d=y is None, allow_nan=omit)
        order, self._is_1d = TimeOrder.of(table.row_index, owner), table.is_1d
        fits, scales, residuals, notes = fit_each_column(
            owner, table.values[order.rows], table.label, settings
        )
        report(owner, notes, {}, table.label, on_error="raise")

        # A pickle holds plain arrays, and names no private class.
        self._fits, self._fitted_with = fits._asdict(), settings_of(self)
        self._last_time = None if order.times is None else order.times[-1]
        parts = settings.parts
        self.parameter_names_ = tuple(parameter.name for parameter in parts.parameters)
        by_column = dict(zip(self.parameter_names_, fits.parameters.T.copy(), strict=True))
        by_column |= {
            name: getattr(fits, name) for name in ("log_likelihood", "n_iter", "converged")
        }
        variables = parts.split(fits.point.T)[1]
        by_column["scale"] = fits.unit * parts.recursion.scale(variables, fits.state.T)
        for name, column in by_column.items():
            setattr(self, f"{name}_", self._shaped(column))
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
    def distribution_(self) -> Any:
        """The law of the step after the last row fitted: `Stable`, or `TemperedStable`."""
        check_is_fitted(self)
        return self._law(self.scale_, self.loc_)

    def _read(self, X: ArrayLike) -> Table:
        omit = self._fitted_with["nan_policy"] == "omit"
        return read_input(self, X, reset=False, allow_1d=True, allow_nan=omit)

    def _forecast(self, X: ArrayLike) -> tuple[Array, Array]:
        """The values of the rows that follow, and the scale of each given those before it."""
        parts, table = self._parts, self._read(X)
        owner, fits = type(self).__name__, self._fit
        order, last = TimeOrder.of(table.row_index, owner), self._last_time
        dated = last is not None and order.times is not None and order.times.dtype == last.dtype
        if dated and order.times is not None and order.times[0] <= last:
            warn(f"{owner}: the dates in X are not after those fitted, but count as such.")
        scales = np.empty(table.values.shape)
        for j, column in enumerate(table.values[order.rows].T):
            present, variables = ~np.isnan(column), parts.split(fits.point[j])[1]
            with np.errstate(over="ignore"):
                errors = (column[present] - fits.parameters[j, 0]) / fits.unit[j]
            states = parts.recursion.advance(variables, fits.state[j], errors)
            scale = fits.unit[j] * parts.recursion.scale(variables, states)
            scales[:, j] = scale[present.cumsum() - present]
        if table.is_1d or self._is_1d:
            return table.values[:, 0], scales[order.rows, 0]
        return table.values, scales[order.rows]

    def predict_distribution(self, X: ArrayLike) -> Any:
        """The law of each row of `X`, from the rows fitted and those before it in `X`.

        `X` holds the rows that follow those fitted. The law's parameters broadcast to its shape.
        """
        return self._law(self._forecast(X)[1], self.loc_)

    def score_samples(self, X: ArrayLike) -> Array:
        """Log density of each row under `predict_distribution`, summed over its columns."""
        values, scales = self._forecast(X)
        with np.errstate(over="ignore"):
            logs = self._law(1, 0).logpdf((values - self.loc_) / scales) - np.log(scales)
        logs = logs.reshape(len(logs), -1)
        return np.where(np.isnan(logs).all(axis=1), np.nan, np.nansum(logs, axis=1))

    def score(
        self, X: ArrayLike, y: Any = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean of `score_samples`, leaving out rows that are missing. `y` is ignored."""
        rows = self.score_samples(X)
        weights = read_weights(sample_weight, rows.size, row_index(X))
        weights = ~np.isnan(rows) * (1.0 if weights is None else weights)
        used = weights > 0
        return float(np.average(rows[used], weights=weights[used])) if used.any() else np.nan

    def _were_fitted(self, values: Array) -> bool:
        """Whether these are the rows of the fit, which keeps only their residuals."""
        scales = self.conditional_scale_.reshape(-1, self.n_features_in_)
        return values.shape == scales.shape and np.allclose(
            (values - self.loc_) / scales, self.residuals_.reshape(scales.shape), equal_nan=True
        )

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        family, values = self._parts.family, self._read(X).values
        fitted = in_sample and self._were_fitted(values)
        scales = self.conditional_scale_ if fitted else self._forecast(X)[1]
        shape = [np.atleast_1d(getattr(self, f"{name}_")) for name in family.names]
        return RowLaws(
            values,
            family.law(shape, 1, 0),
            self.loc_,
            scales.reshape(values.shape),
            kind="standardised residual",
            names=fitted_names(self),
        )

    def _oldest_first(self, X: Any, values: Array) -> Array:
        with silence("all"):  # the fit has warned of dates out of order
            return values.reshape(len(values), -1)[TimeOrder.of(row_index(X), "").rows]

    def _replicates(self, plan: Resampling, count: int) -> Iterator[tuple[Any, Any]]:
        residuals = self._oldest_first(plan.X, self.residuals_)
        missing, (n, width) = np.isnan(residuals), residuals.shape
        if plan.rows is None:
            innovations = self._law(1, 0).rvs((n, count, width), plan.rng)
        else:
            innovations = residuals[plan.rows(count).T]
            for j in np.flatnonzero(missing.any(axis=0)):
                gaps = np.isnan(innovations[..., j])
                innovations[gaps, j] = plan.rng.choice(residuals[~missing[:, j], j], gaps.sum())
        paths = self._paths(innovations).swapaxes(0, 1)
        return ((self._like_input(np.where(missing, np.nan, path)), None) for path in paths)

    def _law_given(self, X: Any) -> Any:
        """The law of the step after `X`, with the recursion run from its first row."""
        parts, fits, scales = self._parts, self._fit, []
        for j, column in enumerate(self._oldest_first(X, read_table(X, allow_nan=True).values).T):
            values, variables = column[~np.isnan(column)], parts.split(fits.point[j])[1]
            centres = parts.recursion.units(values)[0], fits.parameters[j, 0]
            x, errors = (capped((values - centre) / fits.unit[j]) for centre in centres)
            states = parts.recursion.states(variables, x, errors)
            scales.append(fits.unit[j] * parts.recursion.scale(variables, states)[-1])
        return self._law(self._shaped(np.array(scales)), self.loc_)

    def _idle(self, values: Array) -> Array:
        parts, idle = self._parts, super()._idle(values)
        shape = parts.blocks["shape"]
        idle[:, shape] = parts.family.idle(values[:, shape]) & parts.family.free
        return idle

    def _paths(self, innovations: Array) -> Array:
        """The series that go on from the last row: (horizon, n_paths, n_columns), in place."""
        parts, fits = self._parts, self._fit
        variables = parts.split(fits.point.T)[1]
        state = np.repeat(fits.state.T[:, None], innovations.shape[1], axis=1)
        with np.errstate(over="ignore"):
            for step in innovations:
                step *= parts.recursion.scale(variables, state)
                state = parts.recursion.advance(variables, state, step[..., None])[..., 1]
        innovations *= fits.unit
        innovations += fits.parameters[:, 0]
        return innovations

    def simulate(
        self, horizon: SupportsIndex = 1, n_paths: SupportsIndex = 1, random_state: Seed = None
    ) -> Array:
        """Continue the series: shape (horizon, n_paths), and then the columns of a table."""
        check_is_fitted(self)
        check_count("horizon", horizon, 1, 10**7)
        check_count("n_paths", n_paths, 1, MAX_DRAWS // (int(horizon) * self.n_features_in_))
        draws = self._law(1, 0).rvs((horizon, n_paths, self.n_features_in_), random_state)
        return self._like_input(self._paths(draws))

    def _record(self) -> FitRecord:
        parts, fits, names = self._parts, self._fit, fitted_names(self)
        shape = parts.blocks["shape"]

        def doubts(errors: Array) -> dict[str, Array]:
            weak = parts.family.is_weak(fits.parameters[:, shape], errors[:, shape])
            return {_SHORT: fits.n_values < _ROWS_FOR_INTERVALS, _WEAK_SHAPE: weak}

        return FitRecord(
            parts.parameters,
            fits.parameters,
            uncertainty=lambda: uncertainty_of(fits, parts),
            doubts=doubts,
            unidentified=self._idle(fits.parameters),
            title=f"{type(self).__name__}: {self._title.format(**self._fitted_with)}",
            heading=column_heading(fits.n_values, names, self._is_1d),
            labels=names,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags
