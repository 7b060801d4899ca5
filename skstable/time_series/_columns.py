"""Fit a GARCH model to each column, and give the results in the data's units."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting import MIN_VALUES
from skstable._utils import LEVELS, Array, advance, look_like_levels, tracking
from skstable.time_series._likelihood import N_VARIABLES
from skstable.time_series._search import SeriesFit, Settings


class ColumnFits(NamedTuple):
    # Each has a row for each column.
    statistics: dict[str, Array]
    # In the shape of the table, with NaN where it has.
    scales: Array
    residuals: Array
    warnings: dict[str, Array]


def _fit_one(
    values: Array, settings: Settings
) -> tuple[dict[str, Any], Array, Array, dict[str, bool]]:
    """The parts of `ColumnFits`, for one series with nothing missing."""
    if values.size < MIN_VALUES:
        raise ValueError(f"it has {values.size} sample(s), and needs at least {MIN_VALUES}")
    fit, innovations, power = SeriesFit(values, settings), settings.innovations, settings.power
    variables, levels = fit.likelihood.variables(fit.point), fit.levels()
    mean, omega, up, down, garch = variables
    shape = innovations.parameters(fit.point[N_VARIABLES:])
    loc, scales = fit.centre + fit.unit * mean, fit.unit * levels ** (1 / power)
    z = (values - loc) / scales[:-1]
    statistics = {
        "parameters": [loc, omega * fit.unit**power, up, down - up, garch, *shape],
        "scale": scales[-1],
        "log_likelihood": (innovations.law([*shape], 1, 0).logpdf(z) - np.log(scales[:-1])).sum(),
        "n_iter": min(fit.n_iter, settings.max_iter),
        "converged": fit.converged and not fit.held,
        # What forecasts and errors need, in the units of the search.
        "unit": fit.unit,
        "point": np.append(variables, fit.point[N_VARIABLES:]),
        "next_level": levels[-1],
        "moments": fit.moments(),
    }
    return statistics, scales[:-1], z, fit.causes(z)


def fit_each_column(values: Array, label: Callable[[int], str], settings: Settings) -> ColumnFits:
    """`values` has its oldest row first. Missing values are skipped."""
    width, rows, notes = values.shape[1], [], {LEVELS: look_like_levels(values)}
    scales, residuals = np.full((2, *values.shape), np.nan)
    with np.errstate(all="ignore"), tracking("StableGARCH", width * (width > 1)):
        for j, column in enumerate(values.T):
            present = ~np.isnan(column)
            try:
                row, scales[present, j], residuals[present, j], causes = _fit_one(
                    column[present], settings
                )
            except ValueError as cause:
                raise ValueError(f"StableGARCH cannot fit column {label(j)}: {cause}.") from None
            rows.append(row)
            for text, applies in causes.items():
                notes.setdefault(text, np.zeros(width, dtype=bool))[j] = applies
            advance(1)
    statistics = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return ColumnFits(statistics, scales, residuals, notes)
