"""All series of a model taken through new rows, and the table of their risks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import (
    Array,
    Diagnostics,
    check_count,
    check_flag,
    check_real,
    column_labeller,
    name_series,
    require,
)
from skstable._utils.tables import LEVELS, look_like_levels
from skstable.time_series._risk import (
    MOST_SIMULATED,
    Tails,
    paths_needed,
    several_steps,
)
from skstable.time_series._series import Path, Series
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
    # Of shape (n + 1, n_columns).
    means: Array
    scales: Array
    # Of shape (n, n_columns). Missing and stale rows have no residual.
    values: Array
    residuals: Array

    @classmethod
    def of(cls, series: list[Series], values: Array) -> "Ahead":
        paths, moved = [], []
        means, scales = np.empty((2, len(values) + 1, len(series)))
        stale = np.empty(values.shape, dtype=bool)
        for j, each in enumerate(series):
            path, after, stale[:, j] = each.follow(values[:, j])
            means[:, j], scales[:, j] = each.means(path), each.scales(path)
            paths.append(path)
            moved.append(after)
        with np.errstate(over="ignore"):
            residuals = np.where(stale, np.nan, (values - means[:-1]) / scales[:-1])
        return cls(moved, paths, means, scales, values, residuals)

    def diagnose(self) -> Diagnostics:
        errors, present = self.values - self.means[:-1], ~np.isnan(self.values)
        count, units = present.sum(axis=0), np.array([each.unit for each in self.series])
        far = np.abs(errors) * np.sqrt(np.minimum(count, 25)) > _FAR_UNITS * units
        levels, used = look_like_levels(errors, or_sorted=True), ~np.isnan(self.residuals)
        diagnostics = Diagnostics({LEVELS: levels})
        diagnostics.warn(_TOO_LARGE, (2 * far.sum(axis=0) > count) & ~levels)
        for j in np.flatnonzero(used.sum(axis=0) >= _ROWS_FOR_SPREAD):
            with np.errstate(all="ignore"):
                spread = np.std(self.values[used[:, j], j] / min(self.scales[0, j], units[j]))
            diagnostics.warn(_TOO_SMALL, spread < _SMALL_SHARE, j)
        diagnostics.warn(STALE, (present & ~used).any(axis=0))
        return diagnostics

    def tails(self, law: Any, rows: slice, level: float, horizon: int = 1, seed: int = 0) -> Tails:
        """Those of the sums that start at some rows. `law` has the innovations of each column."""
        if horizon == 1:
            means, scales = self.means[rows], self.scales[rows]
            return Tails(means, scales * law.ppf(level), -scales * law.expected_shortfall(level))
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


def runaway_cause(runs_away: Array, index: Any, names: Sequence[Any] | None) -> str:
    """From `Ahead.runs_away`, with its rows in the order of `index`."""
    rows = np.flatnonzero(runs_away.any(axis=1))
    first = rows[0] if index is None else index[rows[0]]
    where = f" in {rows.size} row(s), first at {first}" if len(runs_away) > 1 else ""
    columns = name_series(runs_away.any(axis=0), column_labeller(names))
    return (
        f"{columns}: after a shock the fast scale feeds on its own simulated values, so the risk "
        f"of several steps is apt to be too high{where} (compare StableGARCH)"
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
