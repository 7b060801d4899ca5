"""What every volatility model does once it is fitted. A subclass names its parts."""

import math
from collections.abc import Iterator
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.models import Resampling, RowLaws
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
    Table,
    TimeOrder,
    dates_of,
    fitted_names,
    mean_score,
    read_table,
    row_index,
)
from skstable.time_series._calendar import Calendar
from skstable.time_series._fitted import FittedVolatility
from skstable.time_series._forecasts import (
    Ahead,
    check_horizon,
    check_level,
    risk_table,
    runaway_cause,
)
from skstable.time_series._recursion import capped
from skstable.time_series._risk import tracking_factors
from skstable.time_series._simulation import MOST_VALUES, continued, joint_draws
from skstable.time_series._stale import is_used

# Below this tail index, a mean of simulated losses is apt to fall short.
_ROUGH_SHORTFALL = 1.6


class VolatilityModel(FittedVolatility):
    """Forecasts, updates and simulations, and the hooks of the tools."""

    def _ahead(self, table: Table, order: TimeOrder) -> Ahead:
        """`_through` a user's rows, with a warning if they do not seem to be the next ones."""
        owner, ahead = type(self).__name__, self._through(table.values[order.rows])
        Calendar(*self._calendar).diagnose(order.times).issue(owner)
        ahead.diagnose().issue(owner, table.label)
        return ahead

    def _in_order(self, X: ArrayLike) -> tuple[Table, TimeOrder]:
        table = self._read(X)
        return table, TimeOrder.of(table.row_index, type(self).__name__)

    def _forecast(self, X: ArrayLike) -> tuple[Array, Array, Array]:
        """The values of the rows that follow, and the mean and scale of each given those before."""
        table, order = self._in_order(X)
        ahead, columns = self._ahead(table, order), 0 if table.is_1d or self._is_1d else slice(None)
        means, scales = (each[:-1][order.rows, columns] for each in (ahead.means, ahead.scales))
        return table.values[:, columns], means, scales

    def _as_rows(self, X: Any) -> Any:
        """A number, or one row of a pandas table with its date, as a table."""
        check_is_fitted(self)
        if row_index(X) is not None and X.ndim == 1 and X.index.tolist() == fitted_names(self):
            return X.to_frame().T
        return np.atleast_1d(X) if np.isscalar(X) else X

    def update(self, X: ArrayLike) -> Self:
        """Move past the new rows `X` without refitting, and return the model.

        Forecasts, `scale_` and `distribution_` then go on from the last of them. `X` may also be
        a number, or a row such as ``frame.loc[day]``. Dates that were seen already are refused, and
        a gap in them warns. A refused call changes nothing.
        """
        table, order = self._in_order(self._as_rows(X))
        calendar = Calendar(*self._calendar)
        if order.times is None and dates_of(table.row_index) is not None:
            raise ValueError("update needs dates that are all known, and in order.")
        if repeat := calendar.repeat(order.times):
            raise ValueError(f"update has seen these dates already: {repeat}.")
        ahead = self._ahead(table, order)

        self._fits = self._fits | {
            name: np.array([getattr(series, name) for series in ahead.series])
            for name in ("state", "recent", "run")
        }
        self._later_residuals = np.vstack([self._later_residuals, ahead.residuals])
        self.scale_ = self._shaped(ahead.scales[-1])
        if order.times is not None:
            self._calendar = tuple(calendar._replace(last=order.times[-1]))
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
        """The risk of each row of `X`, from the rows before it; with no `X`, of the next step.

        Parameters
        ----------
        X : array-like, optional
            The rows that follow those seen. The model does not move: `update` does that.
        horizon : int, default=1
            The risk is that of the sum of this many values from the row on, up to 1,000. Above 1
            it is simulated, with 1,000 paths beyond the quantile, and is good to 1 or 2%.
        level : float, default=0.01
            The chance of a loss beyond the value at risk.
        track : bool, default=False
            Whether to widen the forecasts after each one-step breach since the fit, and narrow
            them a little after each other row, so that breaches tend to `level`.
        random_state : int, RandomState, Generator or None
            For a horizon above 1.

        Returns
        -------
        pandas.DataFrame
            ``value_at_risk`` and ``expected_shortfall`` as positive losses, under the index of
            `X`. With several series, each of the two has a column for each.
        """
        law = self._innovations
        require("pandas", "pandas")
        check_level(level, track)
        check_horizon(horizon, level)
        check_seed(random_state)
        steps = int(horizon)
        if X is None:
            ahead, rows, as_given, index = self._through(), slice(None), slice(None), ["next"]
        else:
            table, order = self._in_order(X)
            ahead, rows = self._ahead(table, order), slice(-1)
            as_given, index = order.rows, table.row_index
        tails = ahead.tails(law, rows, level, steps, draw_seed(random_state) if steps > 1 else 0)
        if track:
            residuals = np.vstack([self._later_residuals, ahead.residuals])
            factors = tracking_factors(residuals, law.ppf(level), level)
            tails = tails.widened(factors[len(self._later_residuals) :][rows])
        if steps > 1:
            heavy = np.any(self.alpha_ < _ROUGH_SHORTFALL) and not self._parts.family.is_tempered
            diagnostics = Diagnostics(
                {"tails this heavy make a simulated shortfall too low": heavy}
            )
            if (runs_away := ahead.runs_away(rows)[as_given]).any():
                diagnostics.warn(runaway_cause(runs_away, index, fitted_names(self)))
            diagnostics.issue(type(self).__name__)
        names = "value_at_risk", "expected_shortfall"
        by_name = {name: getattr(tails, name)[as_given] for name in names}
        return risk_table(by_name, index, fitted_names(self))

    def predict_distribution(self, X: ArrayLike) -> Any:
        """The law of each row of `X`, from the rows seen and those before it in `X`.

        `X` holds the rows that follow those seen. The law's parameters broadcast to its shape.
        """
        _, means, scales = self._forecast(X)
        return self._law(scales, means if self.ar_coef_.size else self.loc_)

    def score_samples(self, X: ArrayLike) -> Array:
        """Log density of each row under `predict_distribution`, summed over its columns."""
        values, means, scales = self._forecast(X)
        with np.errstate(over="ignore"):
            logs = self._law(1, 0).logpdf((values - means) / scales) - np.log(scales)
        logs = logs.reshape(len(logs), -1)
        return np.where(np.isnan(logs).all(axis=1), np.nan, np.nansum(logs, axis=1))

    def score(
        self, X: ArrayLike, y: Any = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean of `score_samples`, leaving out rows that are missing. `y` is ignored."""
        return mean_score(self.score_samples(X), sample_weight, row_index(X))

    def _means_in_sample(self, X: Any, values: Array) -> Array | None:
        """Those of the rows of the fit, which keeps only their residuals; None for other rows."""
        scales = self.conditional_scale_.reshape(-1, self.n_features_in_)
        if values.shape != scales.shape:
            return None
        residuals, parts = self.residuals_.reshape(scales.shape), self._parts
        means = np.full(values.shape, np.nan)
        used = self._oldest_first(X, ~np.isnan(residuals))
        in_time = self._oldest_first(X, values)
        for j, coefficients in enumerate(parts.split(self._fit.parameters.T)[0].T):
            means[used[:, j], j] = coefficients @ parts.mean.regressors(in_time[used[:, j], j])
        means = self._oldest_first(X, means)
        # A wild value, and the rows just after it, may differ.
        same = np.isclose((values - means) / scales, residuals, equal_nan=True)
        return means if same.mean() > 0.9 else None

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        values = self._read(X).values
        means = self._means_in_sample(X, values) if in_sample else None
        if means is None:
            _, means, scales = self._forecast(X)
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
        parts, fits, scales, means = self._parts, self._fit, [], []
        for j, column in enumerate(self._oldest_first(X, read_table(X, allow_nan=True).values).T):
            series, values = fits.series(parts, j), column[is_used(column)]
            errors = values - series.coefficients @ parts.mean.regressors(values)
            x, errors = (
                capped(each / series.unit) for each in (errors - np.median(errors), errors)
            )
            states = parts.recursion.states(series.variables, x, errors)
            scales.append(series.unit * parts.recursion.scale(series.variables, states)[-1])
            means.append(series.coefficients @ np.append(1, values[::-1][: parts.mean.lags]))
        return self._law(self._shaped(np.array(scales)), self._shaped(np.array(means)))

    def _unidentified(self, values: Array) -> Array:
        parts, unidentified = self._parts, super()._unidentified(values)
        shape = parts.blocks["shape"]
        unidentified[:, shape] = parts.family.unidentified(values[:, shape]) & parts.family.free
        return unidentified

    def _paths(self, innovations: Array) -> Array:
        """The series that go on from the last row: (horizon, n_paths, n_columns), in place."""
        states, recent = (np.hstack(part) for part in zip(*self._through().paths, strict=True))
        return continued(self._parts, self._fit, states, recent, innovations)

    def simulate(
        self,
        horizon: SupportsIndex = 1,
        n_paths: SupportsIndex = 1,
        random_state: Seed = None,
        *,
        dependence: str = "residuals",
    ) -> Array:
        """Continue the series: shape (horizon, n_paths), and then the columns of a table.

        With ``dependence="residuals"`` the innovations of each step have the joint ranks of a
        random row of `residuals_`, so columns move together as they did. With ``"independent"``
        they do not, and a portfolio of them shows too little risk. The limit is 1e9 values.
        """
        check_is_fitted(self)
        check_count("horizon", horizon, 1, 10**7)
        check_count("n_paths", n_paths, 1, MOST_VALUES)
        check_choice("dependence", dependence, ("residuals", "independent"))
        shape = int(horizon), int(n_paths), self.n_features_in_
        if math.prod(shape) > MOST_VALUES:
            raise ValueError(
                f"horizon x n_paths x columns must be at most {MOST_VALUES:.0e} values; got "
                f"{' x '.join(map(str, shape))}. Simulate fewer at a time."
            )
        if dependence == "independent" or self.n_features_in_ == 1:
            draws = self._law(1, 0).rvs(shape, random_state)
        else:
            owner, count, rng = type(self).__name__, shape[0] * shape[1], as_generator(random_state)
            draws = joint_draws(owner, self._innovations, self.residuals_, count, rng)
        return self._like_input(self._paths(draws.reshape(shape)))
