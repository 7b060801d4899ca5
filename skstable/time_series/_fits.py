"""Fit a volatility model to each column, and give the results in the data's units."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skstable._fitting import MIN_VALUES, Sample, as_exact, bounds_of, why_stopped
from skstable._numerics import inverse
from skstable._utils import HELD, LEVELS, Array, Uncertainty, advance, look_like_levels, tracking
from skstable.time_series._likelihood import Likelihood, Parts
from skstable.time_series._recursion import capped
from skstable.time_series._search import find_maximum, problem_of

# With fewer rows than this the recursion is hardly determined.
FEW_ROWS = 250


class Settings(NamedTuple):
    parts: Parts
    max_iter: int
    tol: float


class VolatilityFits(NamedTuple):
    """Each has a row for each column."""

    parameters: Array
    log_likelihood: Array
    n_values: Array
    n_iter: Array
    converged: Array
    # What forecasts and errors need, in units of `unit`: the variables, the state after the last
    # row, and `Likelihood.moments`.
    unit: Array
    point: Array
    state: Array
    moments: Array


class _SeriesFit(NamedTuple):
    row: VolatilityFits
    scales: Array
    residuals: Array
    causes: dict[str, Any]


def _reported(parts: Parts, point: Array, centre: float, unit: float) -> tuple[Array, Array]:
    """The parameters, and their derivatives by the point."""
    of_mean, of_recursion, shape = parts.split(point)
    values = parts.family.values(shape)
    slopes = np.where([each.in_logs for each in parts.family.parameters], values, 1)
    pieces = (
        parts.mean.reported(of_mean, centre, unit),
        parts.recursion.reported(of_recursion, unit),
        (values, np.diag(slopes)),
    )
    return np.concatenate([each for each, _ in pieces]), block_diag(*(each for _, each in pieces))


def _fit_series(values: Array, settings: Settings) -> _SeriesFit:
    """For one series with nothing missing. A ValueError names the cause alone."""
    if values.size < MIN_VALUES:
        raise ValueError(f"it has {values.size} sample(s), and needs at least {MIN_VALUES}")
    parts, (recursion, family) = settings.parts, (settings.parts.recursion, settings.parts.family)
    centre, unit = recursion.units(values)
    if unit == 0:
        equal = "its lower and upper quartiles are equal"
        raise ValueError("it is constant" if np.ptp(values) == 0 else equal)
    likelihood = Likelihood(capped((values - centre) / unit), parts)
    tied_share = Sample.of(likelihood.x).largest_tie()[0][0]
    problem = problem_of(likelihood, tied_share, settings.max_iter, settings.tol)
    best = find_maximum(problem, likelihood)
    if best.value == -np.inf:
        raise ValueError("some value is too far out for these innovations, or their known shape")

    # The scales come from the recursion itself, and not from a form rounded for the search.
    (_, variables, shape), least = parts.split(best.point), parts.split(problem.lower)[2]
    parameters = _reported(parts, best.point, centre, unit)[0]
    states = recursion.states(variables, likelihood.x, likelihood.errors(best.point))
    scales = unit * recursion.scale(variables, states)[:-1]
    z = (values - parameters[0]) / scales
    log_likelihood = (family.law([*family.values(shape)], 1, 0).logpdf(z) - np.log(scales)).sum()
    held = family.is_guarded(least) and shape[0] == least[0]
    outcome: Any = log_likelihood, values.size, best.n_iter, best.converged and not held
    for_later: Any = unit, best.point, states[:, -1], likelihood.moments(best.point)
    causes = {
        **{
            cause: piled[0]
            for cause, piled in as_exact(np.sort(values)[None], None).warnings.items()
        },
        f"{HELD}: so many values are tied that the likelihood is unbounded": held,
        **why_stopped(not best.converged and not held, best.exhausted),
        **recursion.causes(variables, z, family.has_variance(shape)),
        f"fewer than {FEW_ROWS} values give unreliable estimates": z.size < FEW_ROWS,
    }
    return _SeriesFit(VolatilityFits(parameters, *outcome, *for_later), scales, z, causes)


def fit_each_column(
    owner: str, values: Array, label: Callable[[int], str], settings: Settings
) -> tuple[VolatilityFits, Array, Array, dict[str, Array]]:
    """The fits, the scales and residuals in the shape of `values`, and what to warn of.

    `values` has its oldest row first. Missing values are skipped, and give NaN.
    """
    width, rows, notes = values.shape[1], [], {LEVELS: look_like_levels(values)}
    scales, residuals = np.full((2, *values.shape), np.nan)
    with np.errstate(all="ignore"), tracking(owner, width * (width > 1)):
        for j, column in enumerate(values.T):
            present = ~np.isnan(column)
            try:
                fit = _fit_series(column[present], settings)
            except ValueError as cause:
                raise ValueError(f"{owner} cannot fit column {label(j)}: {cause}.") from None
            rows.append(fit.row)
            scales[present, j], residuals[present, j] = fit.scales, fit.residuals
            for text, applies in fit.causes.items():
                notes.setdefault(text, np.zeros(width, dtype=bool))[j] = applies
            advance(1)
    return VolatilityFits(*map(np.array, zip(*rows, strict=True))), scales, residuals, notes


def _covariance(parts: Parts, point: Array, moments: Array, n: float) -> Array:
    """The inverse of the expected information, by the point."""
    of_mean, variables, shape = parts.split(point)
    # A row of `moments` goes with the log scale, the location, or each variable of the shape.
    n_own = of_mean.size + variables.size
    rows = [*range(n_own + of_mean.size), *[-1] * shape.size]
    of_law = [*[-2] * n_own, *[-1] * of_mean.size, *range(shape.size)]
    wide = moments[np.ix_(rows, rows)] * parts.family.information(shape, n)[np.ix_(of_law, of_law)]
    # The mean acts through the scale, and directly.
    places = [*range(n_own), *range(of_mean.size), *range(n_own, point.size)]
    lower, upper = np.hstack([bounds_of(parts.mean.variables), parts.recursion.bounds()])
    free = np.eye(point.size)[:, np.append(lower < upper, parts.family.free)]
    # What has no effect gets a large error, and not an infinite one.
    information = free[places].T @ wide @ free[places] + 0.01 * np.eye(free.shape[1])
    return free @ inverse(np.nan_to_num(information)) @ free.T


def uncertainty_of(fits: VolatilityFits, parts: Parts) -> Uncertainty:
    covariances, units = [], []
    with np.errstate(all="ignore"):
        for fit in map(VolatilityFits._make, zip(*fits, strict=True)):
            jacobian = _reported(parts, fit.point, 0.0, float(fit.unit))[1]
            # Each parameter is held in its own unit, so that no square overflows.
            unit = np.abs(jacobian).max(axis=1)
            jacobian /= np.where(unit > 0, unit, 1)[:, None]
            by_point = _covariance(parts, fit.point, fit.moments, float(fit.n_values))
            covariances.append(jacobian @ by_point @ jacobian.T)
            units.append(unit)
        return Uncertainty.in_units(np.array(covariances), np.array(units))
