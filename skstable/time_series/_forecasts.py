"""All series of a model taken through new rows, and the table of their risks."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, check_count, check_flag, check_real, name_series, require
from skstable._utils.tables import LEVELS, look_like_levels
from skstable.time_series._risk import (
    MOST_SIMULATED,
    Tails,
    one_step,
    paths_needed,
    several_steps,
    tracking_factors,
)
from skstable.time_series._series import Path, Position, Series
from skstable.time_series._stale import STALE

_MOST_STEPS = 1000
# Tracking widens a distance below the centre, which higher quantiles need not have.
_HIGHEST_TRACKED = 0.25
# The median of n errors is out of all proportion beyond this many units, over sqrt(min(n, 25)).
_FAR_UNITS = 100
_TOO_LARGE = (
    "the values are far larger than those fitted, so they look like levels, such as prices, or "
    "like other units"
)
# So is a standard deviation of this many values or more, under this share of the scale before them.
_ROWS_FOR_SPREAD, _SMALL_SHARE = 10, 0.04
_TOO_SMALL = (
    "the values are far smaller than those fitted, so they look like other units, such as "
    "fractions after per cent"
)


class Ahead(NamedTuple):
    """What was known before each of n new rows, oldest first, and after the last."""

    series: list[Series]
    paths: list[Path]
    # Those after the last row.
    positions: list[Position]
    # Of shape (n + 1, n_columns).
    means: Array
    scales: Array
    # Of shape (n, n_columns). Missing and stale rows have no residual.
    values: Array
    residuals: Array

    @classmethod
    def of(cls, series: list[Series], values: Array) -> "Ahead":
        paths, positions = [], []
        means, scales = np.empty((2, len(values) + 1, len(series)))
        stale = np.empty(values.shape, dtype=bool)
        for j, each in enumerate(series):
            path, position, stale[:, j] = each.follow(values[:, j])
            means[:, j], scales[:, j] = each.means(path), each.scales(path)
            paths.append(path)
            positions.append(position)
        with np.errstate(over="ignore"):
            residuals = np.where(stale, np.nan, (values - means[:-1]) / scales[:-1])
        return cls(series, paths, positions, means, scales, values, residuals)

    def notes(self) -> dict[str, Array]:
        """The columns to warn of, by cause."""
        errors, present = self.values - self.means[:-1], ~np.isnan(self.values)
        count, units = present.sum(axis=0), np.array([each.unit for each in self.series])
        far = np.abs(errors) * np.sqrt(np.minimum(count, 25)) > _FAR_UNITS * units
        levels = look_like_levels(errors, or_sorted=True)
        return {
            LEVELS: levels,
            _TOO_LARGE: (2 * far.sum(axis=0) > count) & ~levels,
            _TOO_SMALL: self._look_too_small(),
            STALE: (present & np.isnan(self.residuals)).any(axis=0),
        }

    def _look_too_small(self) -> Array:
        small = np.zeros(len(self.series), dtype=bool)
        used = ~np.isnan(self.residuals)
        for j in np.flatnonzero(used.sum(axis=0) >= _ROWS_FOR_SPREAD):
            expected = min(self.scales[0, j], self.series[j].unit)
            with np.errstate(all="ignore"):
                small[j] = np.std(self.values[used[:, j], j] / expected) < _SMALL_SHARE
        return small

    def tails(self, law: Any, rows: slice, horizon: int, level: float, seed: int) -> Tails:
        """Those of the sums that start at some rows. `law` has the innovations of each column."""
        if horizon == 1:
            return one_step(law, self.means[rows], self.scales[rows], level)
        columns = [
            several_steps(series, law[j], path.at(rows), horizon, level, seed)
            for j, (series, path) in enumerate(zip(self.series, self.paths, strict=True))
        ]
        return Tails(*np.stack(columns, axis=-1))

    def runs_away(self, rows: slice) -> Array:
        """`Recursion.runs_away` at some rows, (n_rows, n_columns)."""
        columns = [
            series.parts.recursion.runs_away(series.variables, path.at(rows).states)
            for series, path in zip(self.series, self.paths, strict=True)
        ]
        return np.column_stack(columns)

    def tracked(self, law: Any, earlier: Array, level: float) -> Array:
        """The factors of tracking, (n + 1, n_columns), after rows with the `earlier` residuals."""
        residuals = np.vstack([earlier, self.residuals])
        return tracking_factors(residuals, law.ppf(level), level)[len(earlier) :]


def runaway_cause(runs_away: Array, index: Any, label: Callable[[int], str]) -> str:
    """From `Ahead.runs_away`, with its rows in the order of `index`."""
    rows = np.flatnonzero(runs_away.any(axis=1))
    first = rows[0] if index is None else index[rows[0]]
    where = f" in {rows.size} row(s), first at {first}" if len(runs_away) > 1 else ""
    return (
        f"{name_series(runs_away.any(axis=0), label)}: after a shock the fast scale feeds on its "
        f"own simulated values, so the risk of several steps is apt to be too high{where} (compare "
        "StableGARCH)"
    )


def check_level(level: Any, track: Any) -> None:
    check_flag("track", track)
    check_real("level", level, 0, 0.5, "(]")
    if track and level > _HIGHEST_TRACKED:
        raise ValueError(f"level must be at most {_HIGHEST_TRACKED} with track=True; got {level}.")


def check_horizon(horizon: Any, level: float) -> None:
    check_count("horizon", horizon, 1, _MOST_STEPS)
    if horizon > 1 and int(horizon) * paths_needed(level) > MOST_SIMULATED:
        raise ValueError(
            f"A horizon of {horizon} at level {level:g} needs over {MOST_SIMULATED:.0e} simulated "
            "values. Shorten the horizon, or raise the level."
        )


def risk_table(by_name: dict[str, Array], index: Any, names: Sequence[Any] | None) -> Any:
    """From arrays of shape (n, n_columns). Several series give the columns a second level."""
    pandas = require("pandas", "pandas")
    if next(iter(by_name.values())).shape[1] == 1:
        return pandas.DataFrame({name: values[:, 0] for name, values in by_name.items()}, index)
    tables = {name: pandas.DataFrame(values, index, names) for name, values in by_name.items()}
    return pandas.concat(tables, axis=1)
