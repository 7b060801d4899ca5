"""The base class of the volatility models, with the methods that use a fitted model."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.models import Resampling, RowLaws
from skstable._numerics import SIMULATED_SHORTFALL_LOW_BELOW
from skstable._utils import (
    Array,
    Diagnostics,
    Seed,
    as_generator,
    check_choice,
    check_count,
    check_seed,
    draw_seed,
    require,
    silence,
)
from skstable._utils.tables import (
    Calendar,
    Table,
    TimeOrder,
    fitted_names,
    mean_score,
    read_table,
    row_index,
    split_long_table,
    time_order,
)
from skstable.time_series._data_checks import is_used
from skstable.time_series._fitted import FittedVolatility
from skstable.time_series._forecasting import (
    MAX_SIMULATED_VALUES,
    OneStepForecasts,
    check_horizon,
    check_level,
    joint_draws,
    risk_table,
    simulate_paths,
    tracking_factors,
)
from skstable.time_series._parts import clip_errors

_SHORTFALL_TOO_LOW = (
    "tails this heavy make a simulated shortfall too low (use innovations='tempered', or rely on "
    "the value at risk)"
)


class VolatilityModel(FittedVolatility):
    """Base class that adds forecasts, updates and simulation to `FittedVolatility`.

    It also implements the hooks of `Model`, which the scorers, the bootstrap and the tests use.
    """

    def _checked_forecasts(self, table: Table, order: TimeOrder) -> OneStepForecasts:
        """Return the one-step forecasts of new rows, and warn if the rows look wrong.

        The warnings concern dates that do not follow those seen, and values that do not resemble
        those fitted.
        """
        owner, forecasts = type(self).__name__, self._one_step_forecasts(table.values[order.rows])
        Calendar(*self._calendar).diagnose(order).issue(owner)
        forecasts.diagnose().issue(owner, table.label)
        return forecasts

    def _values_means_scales(self, X: ArrayLike) -> tuple[Array, Array, Array]:
        """Return the values of new rows, and the conditional mean and scale of each.

        The rows keep the order of `X`. The arrays are 1-D if `X` or the fitted data are.
        """
        table, order, _ = self._read(X)
        forecasts = self._checked_forecasts(table, order)
        rows, columns = order.rows, 0 if table.is_1d or self._is_1d else slice(None)
        means, scales = forecasts.means[:-1], forecasts.scales[:-1]
        return table.values[:, columns], means[rows, columns], scales[rows, columns]

    def _as_rows(self, X: Any) -> Any:
        """Turn a number, or one dated row of a pandas table, into a table of one row.

        Any other input is returned unchanged.
        """
        check_is_fitted(self)
        if hasattr(X, "iloc") and X.ndim == 1 and 0 <= len(X) - self.n_features_in_ <= 1:
            # The row of a frame with a column of dates holds objects, one of which is the date.
            values = (
                X.index[[isinstance(cell, Real) for cell in X]] if X.dtype == object else X.index
            )
            if values.tolist() == fitted_names(self):
                return X.to_frame().T.infer_objects()
        return np.atleast_1d(X) if np.isscalar(X) else X

    def update(self, X: ArrayLike) -> Self:
        """Advance the model past the new rows `X` without refitting, and return it.

        Forecasts, `scale_` and `distribution_` then continue from the last of those rows. `X` may
        also be a number, or a row such as ``frame.loc[day]``. Dates that were seen already raise an
        error, and a gap in the dates gives a warning. A call that raises changes nothing.
        """
        table, order, whole = self._read(self._as_rows(X))
        calendar = Calendar(*self._calendar)
        if order.times is None and whole.dates is not None:
            raise ValueError("update needs dates that are all known, and in order.")
        if first_repeat := calendar.first_repeat(order.times):
            raise ValueError(f"update has seen these dates already: {first_repeat}.")
        forecasts = self._checked_forecasts(table, order)

        self._fits = self._fits | {
            name: np.array([getattr(series, name) for series in forecasts.series])
            for name in ("state", "recent", "run", "latest")
        }
        self._later_residuals = np.vstack([self._later_residuals, forecasts.residuals])
        self.scale_ = self._shaped(forecasts.scales[-1])
        self._calendar = tuple(calendar.after(order))
        return self

    def forecast(
        self,
        X: ArrayLike | None = None,
        *,
        horizon: SupportsIndex = 1,
        level: float = 0.01,
        track: bool = False,
        random_state: Seed = None,
    ) -> Any:
        """Forecast the risk of each row of `X` from earlier rows, or else of the next step.

        Parameters
        ----------
        X : array-like, optional
            The rows that follow those seen. The model is not changed; use `update` for that.
        horizon : int, default=1
            The number of steps, up to 1,000. The risk refers to the sum of this many values,
            starting at the row. Above 1 it is simulated, with at least 1,000 paths beyond the
            quantile, and is accurate to 1 or 2%.
        level : float, default=0.01
            The chance of a loss beyond the value at risk.
        track : bool, default=False
            Whether to widen the forecasts after each one-step breach since the fit, and narrow
            them a little after each other row, so that the breach rate tends to `level`.
        random_state : int, RandomState, Generator or None
            The source of the simulated paths, for a horizon above 1.

        Returns
        -------
        pandas.DataFrame
            ``value_at_risk`` and ``expected_shortfall`` as positive losses, under the dates or
            the index of `X`. With several series, each of the two measures has a column for each
            series.
        """
        law = self._innovations
        require("pandas", "pandas")
        check_level(level, track)
        check_horizon(horizon, level)
        check_seed(random_state)
        steps = int(horizon)
        if X is None:
            forecasts, rows = self._one_step_forecasts(), slice(None)
            input_order, index = slice(None), ["next"]
        else:
            table, order, whole = self._read(X)
            forecasts, rows = self._checked_forecasts(table, order), slice(-1)
            input_order, index = order.rows, whole.row_labels()
        seed = draw_seed(random_state) if steps > 1 else 0
        tails = forecasts.tails(law, rows, level, steps, seed)
        if track:
            residuals = np.vstack([self._later_residuals, forecasts.residuals])
            factors = tracking_factors(residuals, law.ppf(level), level)
            tails = tails.widened(factors[len(self._later_residuals) :][rows])
        if steps > 1:
            heavy = (
                np.any(self.alpha_ < SIMULATED_SHORTFALL_LOW_BELOW)
                and not self._parts.family.is_tempered
            )
            Diagnostics({_SHORTFALL_TOO_LOW: heavy}).issue(type(self).__name__)
        names = "value_at_risk", "expected_shortfall"
        by_name = {name: getattr(tails, name)[input_order] for name in names}
        return risk_table(by_name, index, fitted_names(self))

    def predict_distribution(self, X: ArrayLike) -> Any:
        """Return the conditional law of each row of `X`, given all earlier rows.

        `X` holds the rows that follow those seen by `fit` and `update`. The parameters of the law
        broadcast to the shape of `X`.
        """
        _, means, scales = self._values_means_scales(X)
        return self._law(scales, means if self.ar_coef_.size else self.loc_)

    def score_samples(self, X: ArrayLike) -> Array:
        """Return each row's log density under `predict_distribution`, summed over columns."""
        values, means, scales = self._values_means_scales(X)
        with np.errstate(over="ignore"):
            logpdf = self._law(1, 0).logpdf((values - means) / scales) - np.log(scales)
        logpdf = logpdf.reshape(len(logpdf), -1)
        return np.where(np.isnan(logpdf).all(axis=1), np.nan, np.nansum(logpdf, axis=1))

    def score(
        self, X: ArrayLike, y: Any = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean of `score_samples`, leaving out missing rows. `y` is ignored."""
        return mean_score(self.score_samples(X), sample_weight, row_index(X))

    def _means_in_sample(self, X: Any, values: Array) -> Array | None:
        """Return the conditional means of the rows if they are those fitted, or else None.

        A fit does not keep its data. The rows are recognised by whether they reproduce
        `residuals_`.
        """
        scales = self.conditional_scale_.reshape(-1, self.n_features_in_)
        if values.shape != scales.shape:
            return None
        residuals, parts = self.residuals_.reshape(scales.shape), self._parts
        means = np.full(values.shape, np.nan)
        used = self._oldest_first(X, ~np.isnan(residuals))
        by_time = self._oldest_first(X, values)
        for j, coefficients in enumerate(parts.split(self._fit.parameters.T)[0].T):
            means[used[:, j], j] = coefficients @ parts.mean.regressors(by_time[used[:, j], j])
        means = self._oldest_first(X, means)
        # An outlier that the fit clipped, and the rows just after it, may not match.
        same = np.isclose((values - means) / scales, residuals, equal_nan=True)
        return means if same.mean() > 0.9 else None

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        """Return each row's conditional law. With `in_sample`, fitted rows get the fit's."""
        with silence("all"):  # Any warning is given when the rows are used.
            values = self._read(X)[0].values
        means = self._means_in_sample(X, values) if in_sample else None
        if means is None:
            _, means, scales = self._values_means_scales(X)
        else:
            values, scales = np.where(np.isnan(means), np.nan, values), self.conditional_scale_
        return RowLaws(
            values,
            self._innovations,
            means.reshape(values.shape),
            scales.reshape(values.shape),
            kind="standardised residual",
            names=fitted_names(self),
        )

    def _oldest_first(self, X: Any, values: Array) -> Array:
        """Return `values` as a 2-D array with the oldest row first, by the dates of `X`.

        Applying this twice restores the original order.
        """
        with silence("all"):  # the fit has warned of dates out of order
            return values.reshape(len(values), -1)[time_order(X, "").rows]

    def _replicates(self, plan: Resampling, count: int) -> Iterator[tuple[Any, Any]]:
        """Return `count` bootstrap series, which have the missing values of the residuals.

        Their innovations are drawn from the fitted law, or resampled from the residuals if the
        `plan` selects rows.
        """
        residuals = self._oldest_first(plan.X, self.residuals_)
        missing, (n, width) = np.isnan(residuals), residuals.shape
        if plan.rows is None:
            innovations = self._law(1, 0).rvs((n, count, width), plan.rng)
        else:
            innovations = residuals[plan.rows(count).T]
            for j in np.flatnonzero(missing.any(axis=0)):
                gaps = np.isnan(innovations[..., j])
                innovations[gaps, j] = plan.rng.choice(residuals[~missing[:, j], j], gaps.sum())
        paths = self._paths(innovations, exact=True).swapaxes(0, 1)
        return ((self._like_input(np.where(missing, np.nan, path)), None) for path in paths)

    def _law_given(self, X: Any) -> Any:
        """Return the law of the step after `X`, with the recursion run from its first row."""
        parts, fits, scales, means = self._parts, self._fit, [], []
        table = read_table(split_long_table(X).data, allow_nan=True)
        for j, column in enumerate(self._oldest_first(X, table.values).T):
            series, values = fits.series(parts, j), column[is_used(column, fits.tolerance[j])]
            errors = values - series.coefficients @ parts.mean.regressors(values)
            centred = clip_errors((errors - np.median(errors)) / series.unit)
            errors = clip_errors(errors / series.unit)
            states = parts.recursion.states(series.variables, centred, errors)
            scales.append(series.unit * parts.recursion.scale(series.variables, states)[-1])
            means.append(series.coefficients @ np.append(1, values[::-1][: parts.mean.lags]))
        return self._law(self._shaped(np.array(scales)), self._shaped(np.array(means)))

    def _unidentified(self, values: Array) -> Array:
        """Mark the estimated parameters of the innovations that have no effect at `values`."""
        parts, unidentified = self._parts, super()._unidentified(values)
        shape = parts.blocks["shape"]
        unidentified[:, shape] = parts.family.unidentified(values[:, shape]) & parts.family.free
        return unidentified

    def _paths(self, innovations: Array, exact: bool = False) -> Array:
        """Turn innovations, in place, into paths that continue from the last row seen.

        The array has shape (horizon, n_paths, n_columns). `simulate_paths` explains `exact`.
        """
        states, recent = map(np.hstack, zip(*self._one_step_forecasts().paths, strict=True))
        return simulate_paths(self._parts, self._fit, states, recent, innovations, exact)

    def simulate(
        self,
        horizon: SupportsIndex = 1,
        n_paths: SupportsIndex = 1,
        random_state: Seed = None,
        *,
        dependence: str = "residuals",
    ) -> Array:
        """Simulate paths that continue the series from the last row seen.

        Parameters
        ----------
        horizon : int, default=1
            The number of steps in each path.
        n_paths : int, default=1
            The number of paths. The result may hold up to 1e9 values in all.
        random_state : int, RandomState, Generator or None
            The source of the random draws.
        dependence : {"residuals", "independent"}, default="residuals"
            With ``"residuals"``, the innovations of each step have the joint ranks of a random row
            of `residuals_`, so the columns move together as they did in the data. With
            ``"independent"`` they do not, and a portfolio of the columns shows too little risk.

        Returns
        -------
        ndarray of shape (horizon, n_paths, n_features)
            The simulated values. The last axis is absent if a 1-D series was fitted.
        """
        check_is_fitted(self)
        check_count("horizon", horizon, 1, 10**7)
        check_count("n_paths", n_paths, 1, MAX_SIMULATED_VALUES)
        check_choice("dependence", dependence, ("residuals", "independent"))
        shape = int(horizon), int(n_paths), self.n_features_in_
        if math.prod(shape) > MAX_SIMULATED_VALUES:
            raise ValueError(
                f"horizon x n_paths x columns must be at most {MAX_SIMULATED_VALUES:.0e} values; "
                f"got {' x '.join(map(str, shape))}. Simulate fewer at a time."
            )
        if dependence == "independent" or self.n_features_in_ == 1:
            draws = self._law(1, 0).rvs(shape, random_state)
        else:
            owner, count, rng = type(self).__name__, shape[0] * shape[1], as_generator(random_state)
            draws = joint_draws(owner, self._innovations, self.residuals_, count, rng)
        return self._like_input(self._paths(draws.reshape(shape)))
