"""Run all columns of a fitted model through new rows, and tabulate their risk."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics, check_count, check_flag, check_real, require
from skstable._utils.tables import LOOKS_LIKE_LEVELS, look_like_levels
from skstable.time_series._data_checks import STALE, TOO_LARGE, latest_rows, unit_causes
from skstable.time_series._estimation import FittedSeries, StatePath
from skstable.time_series._forecasting._risk import (
    MAX_FORECAST_DRAWS,
    Tails,
    paths_needed,
    simulated_tails,
)

# The horizon is limited because a forecast of several steps simulates each of them.
_MAX_HORIZON = 1000
# Tracking widens the distance of a quantile below the centre. At levels higher than this, the
# quantile need not lie below the centre.
_MAX_TRACK_LEVEL = 0.25
# New values are implausibly large if the median size of their n errors exceeds this many units of
# the fitted series, divided by ``sqrt(min(n, 25))``.
_MAX_ERROR_IN_UNITS = 100


class OneStepForecasts(NamedTuple):
    """The one-step forecasts for n new rows, oldest first, and for the step after them.

    Attributes
    ----------
    series : list of FittedSeries
        The fitted model of each column, advanced past the new rows.
    paths : list of StatePath
        The states of each column before each row, and after the last.
    means, scales : ndarray of shape (n + 1, n_columns)
        The conditional mean and scale of each row, and of the step after the last.
    values, residuals : ndarray of shape (n, n_columns)
        The new rows, and their standardised residuals. Missing and stale rows have a NaN residual.
    unit_causes : list of dict
        The warnings about the units of each column.
    """

    series: list[FittedSeries]
    paths: list[StatePath]
    means: Array
    scales: Array
    values: Array
    residuals: Array
    unit_causes: list[dict[str, bool]]

    @classmethod
    def of(cls, series: list[FittedSeries], values: Array) -> "OneStepForecasts":
        """Run each of the fitted `series` through its column of `values`."""
        paths, advanced, causes = [], [], []
        means, scales = np.empty((2, len(values) + 1, len(series)))
        stale = np.empty(values.shape, dtype=bool)
        for j, each in enumerate(series):
            path, after, stale[:, j] = each.follow(values[:, j])
            means[:, j], scales[:, j] = each.means(path), each.scales(path)
            paths.append(path)
            with np.errstate(over="ignore"):
                rows = np.array([values[:, j], values[:, j] - means[:-1, j], scales[:-1, j]])
            rows = np.hstack([each.latest, rows[:, ~stale[:, j] & ~np.isnan(rows[0])]])
            advanced.append(after._replace(latest=latest_rows(rows)))
            causes.append(unit_causes(rows, each.unit))
        with np.errstate(over="ignore"):
            residuals = np.where(stale, np.nan, (values - means[:-1]) / scales[:-1])
        return cls(advanced, paths, means, scales, values, residuals, causes)

    def diagnose(self) -> Diagnostics:
        """Collect warnings about columns that look like prices, other units, or stale data."""
        errors, present = self.values - self.means[:-1], ~np.isnan(self.values)
        count, units = present.sum(axis=0), np.array([each.unit for each in self.series])
        far = np.abs(errors) * np.sqrt(np.minimum(count, 25)) > _MAX_ERROR_IN_UNITS * units
        levels, used = look_like_levels(errors, or_sorted=True), ~np.isnan(self.residuals)
        diagnostics = Diagnostics({LOOKS_LIKE_LEVELS: levels})
        diagnostics.warn(TOO_LARGE, (2 * far.sum(axis=0) > count) & ~levels)
        for j, causes in enumerate(self.unit_causes):
            for cause, applies in causes.items():
                diagnostics.warn(cause, applies and not levels[j], j)
        diagnostics.warn(STALE, (present & ~used).any(axis=0))
        return diagnostics

    def tails(self, law: Any, rows: slice, level: float, horizon: int = 1, seed: int = 0) -> Tails:
        """Return the lower tail of the sum of `horizon` values that starts at each of `rows`.

        `law` is the law of the innovations of each column. One step is exact, and several steps are
        simulated with `seed`.
        """
        if horizon == 1:
            means, scales = self.means[rows], self.scales[rows]
            return Tails(means, scales * law.ppf(level), -scales * law.expected_shortfall(level))
        columns = [
            simulated_tails(series, law[j], path.at(rows), horizon, level, seed)
            for j, (series, path) in enumerate(zip(self.series, self.paths, strict=True))
        ]
        return Tails(*np.stack(columns, axis=-1))


def check_level(level: Any, track: Any) -> None:
    """Raise a ValueError if the level of the value at risk, or `track`, is invalid."""
    check_flag("track", track)
    if isinstance(level, float) and 0.5 < level < 1:
        raise ValueError(
            "level must be at most 0.5, since it is the chance of a loss beyond the value at "
            f"risk; got {level}. For a confidence of {level}, pass level={1 - level:.6g}."
        )
    check_real("level", level, 0, 0.5, "(]")
    if track and level > _MAX_TRACK_LEVEL:
        raise ValueError(f"level must be at most {_MAX_TRACK_LEVEL} with track=True; got {level}.")


def check_horizon(horizon: Any, level: float) -> None:
    """Raise a ValueError if the horizon is invalid, or needs too large a simulation."""
    check_count("horizon", horizon, 1, _MAX_HORIZON)
    if horizon > 1 and int(horizon) * paths_needed(level) > MAX_FORECAST_DRAWS:
        raise ValueError(
            f"A horizon of {horizon} at level {level:g} needs over {MAX_FORECAST_DRAWS:.0e} "
            "simulated values. Shorten the horizon, or raise the level."
        )


def risk_table(by_name: dict[str, Array], index: Any, names: Sequence[Any] | None) -> Any:
    """Return a pandas table of named arrays, each of shape (n, n_columns).

    With several series, the columns of the table have a second level that names the series.
    """
    pandas = require("pandas", "pandas")
    if next(iter(by_name.values())).shape[1] == 1:
        return pandas.DataFrame({name: values[:, 0] for name, values in by_name.items()}, index)
    tables = {name: pandas.DataFrame(values, index, names) for name, values in by_name.items()}
    return pandas.concat(tables, axis=1)
