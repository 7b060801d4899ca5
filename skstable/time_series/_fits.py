"""Fit a volatility model to each column, and give the results in the data's units."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skstable._fitting.recorded import MIN_VALUES, as_exact
from skstable._numerics.solvers import inverse
from skstable._utils import (
    HELD,
    STALLED,
    UNCONVERGED,
    Array,
    Diagnostics,
    Uncertainty,
    advance,
    tracking,
)
from skstable._utils.tables import LEVELS, look_like_levels
from skstable.time_series._likelihood import Parts, VolatilityLikelihood
from skstable.time_series._mean import has_unit_root, mirrored
from skstable.time_series._prior import Prior
from skstable.time_series._recursion import capped
from skstable.time_series._search import bounds, maximise_volatility, problem_of
from skstable.time_series._series import Series
from skstable.time_series._stale import STALE, STALE_RUN, is_used, runs_of

# With fewer rows than this the recursion is hardly determined.
FEW_ROWS = 250
# An error is wild beyond this many times the 99% quantile of their sizes.
_WILD = 50
_WILD_VALUE = (
    f"a value is over {_WILD} times as far out as 99% of them, which these innovations cannot "
    "explain, so it counts as only that far (check it for an error)"
)
_TIED = "so many values are tied (the zeros of a peg, say) that the likelihood is unbounded"
_CONTRADICTED = "the data contradict the prior, which is for typical daily returns (try prior=None)"
_MOSTLY_PRIOR = "the fit is mostly the prior for daily returns (for other data, pass prior=None)"


class VolatilitySettings(NamedTuple):
    parts: Parts
    max_iter: int
    tol: float
    # The centre and the spread of each variable that has a prior, by name.
    prior: Mapping[str, tuple[float, float]] | None = None


class VolatilityFits(NamedTuple):
    """Each has a row for each column."""

    parameters: Array
    log_likelihood: Array
    n_values: Array
    n_iter: Array
    converged: Array
    # What forecasts and errors need, for ``(x - centre) / unit``: the variables, the prior's
    # information, and `Reading.moments`.
    centre: Array
    unit: Array
    point: Array
    prior_information: Array
    moments: Array
    # The `Position` after the last row.
    state: Array
    recent: Array
    run: Array

    def series(self, parts: Parts, column: int) -> Series:
        coefficients, variables = parts.split(self.parameters[column])[0], self.point[column]
        position = self.state[column], self.recent[column], self.run[column]
        return Series(parts, coefficients, parts.split(variables)[1], self.unit[column], *position)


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


def _capped_outliers(values: Array, parts: Parts) -> Array:
    """Light-tailed innovations would take a scale far too large from one wild value."""
    if not parts.family.is_tempered:
        return values
    median = np.median(values)
    sizes = np.abs(values - median)
    rank = min(int(0.99 * values.size), values.size - 2)
    reach = _WILD * np.partition(sizes, rank)[rank] or np.inf
    return np.where(sizes > reach, np.clip(values, median - reach, median + reach), values)


def _standardised(
    values: Array, settings: VolatilitySettings
) -> tuple[VolatilityLikelihood, float, float]:
    """The likelihood of ``(values - centre) / unit``, with that centre and unit."""
    parts = settings.parts
    centre, unit = parts.recursion.units(values)
    if unit == 0:
        raise ValueError("its quartiles are equal: half of it is zeros, or one other value")
    x = capped((values - centre) / unit)
    slopes, constant = parts.mean.first_slopes(x), 0.0
    if slopes.size:
        constant, spread = parts.recursion.units(x - slopes @ parts.mean.regressors(x)[1:])
        if spread < 1e-9:
            raise ValueError("its own past predicts it exactly")
        x, unit, constant = capped(x / spread), unit * spread, constant / spread

    prior = None
    if settings.prior is not None:
        names = [each.name for each in parts.parameters]
        prior = Prior.of(settings.prior, names, free=np.less(*bounds(parts)))
        prior.centre[0] -= centre / unit * (1 - slopes.sum())
    return VolatilityLikelihood(x, parts, np.append(constant, slopes), prior), centre, unit


def _fit_series(
    column: Array, settings: VolatilitySettings, previous: Array | None
) -> tuple[VolatilityFits, Array, Array, dict[str, Any]]:
    """For one series with nothing missing. A ValueError names the cause alone."""
    parts, used = settings.parts, is_used(column)
    least = MIN_VALUES + 3 * parts.mean.lags
    if column.size < least:
        raise ValueError(f"it has {column.size} sample(s), and needs at least {least}")
    if np.ptp(column) == 0:
        raise ValueError("it is constant")
    if used.sum() < least:
        raise ValueError(f"all but {used.sum()} values are in runs of zeros, or of other ties")
    values = _capped_outliers(column[used], parts)
    likelihood, centre, unit = _standardised(values, settings)
    problem = problem_of(likelihood, settings.max_iter, settings.tol)
    best = maximise_volatility(problem, likelihood, previous)
    if best.value == -np.inf:
        raise ValueError("some value is too far out for these innovations, or their known shape")

    # The scales come from the recursion itself, and not from a form rounded for the search.
    (of_mean, variables, shape), errors = parts.split(best.point), likelihood.errors(best.point)
    parameters = _reported(parts, best.point, centre, unit)[0]
    states = parts.recursion.states(variables, likelihood.first_errors, errors)
    scales = unit * parts.recursion.scale(variables, states)
    z = (values - parts.split(parameters)[0] @ parts.mean.regressors(values)) / scales[:-1]
    reading = likelihood.reading(best.point)
    if parts.family.is_tempered and not parts.recursion.is_rounded:
        # The search's own rule is as exact as the law, which would add a third to the time.
        log_likelihood = reading.value_near(best.point) - z.size * np.log(unit)
    else:
        law = parts.family.law([*parts.family.values(shape)], 1, 0)
        log_likelihood = (law.logpdf(z) - np.log(scales[:-1])).sum()

    shape_lower, x = parts.split(problem.lower)[2], likelihood.x
    is_held = parts.family.is_guarded(shape_lower) and shape[0] == shape_lower[0]
    why_held = _TIED if is_held and np.unique(x).size < x.size else f"{x.size} values are too few"
    levels = look_like_levels(errors[:, None], or_sorted=True)[0]
    piles = as_exact(np.sort(values)[None], None).diagnostics.warnings
    causes = {
        **{cause: piled[0] for cause, piled in piles.items()},
        f"{HELD}: {why_held}": is_held,
        UNCONVERGED: not (best.converged or is_held) and best.exhausted,
        STALLED: not (best.converged or is_held or best.exhausted),
        LEVELS: levels or has_unit_root(of_mean[1:], x.size),
        **parts.recursion.causes(variables, z, parts.family.has_variance(shape)),
        STALE: not used.all(),
        _WILD_VALUE: (values != column[used]).any(),
        f"fewer than {FEW_ROWS} values give unreliable estimates": z.size < FEW_ROWS,
    }
    if (prior := likelihood.prior) is not None:
        causes[_CONTRADICTED] = prior.is_contradicted(best.point, scales[:-1], z)
        causes[_MOSTLY_PRIOR] = z.size < FEW_ROWS

    # The position is that before the last run, which later rows may show to be stale.
    run = runs_of(column)[1][-1]
    before = used[: column.size - run].sum()
    earlier = np.append(mirrored(values, parts.mean.lags), values[:before])
    row: Any = (
        parameters,
        log_likelihood,
        values.size,
        best.n_iter,
        best.converged and not is_held,
        centre,
        unit,
        best.point,
        np.zeros(best.point.size) if prior is None else prior.information(best.point),
        reading.moments,
        states[:, before],
        earlier[::-1][: parts.mean.lags],
        np.array([values[-1] if used[-1] else column[-1], min(run, STALE_RUN)]),
    )
    residuals = np.full(column.size, np.nan)
    residuals[used] = z
    return VolatilityFits(*row), scales[used.cumsum() - used], residuals, causes


def fit_each_column(
    owner: str,
    values: Array,
    label: Callable[[int], str],
    settings: VolatilitySettings,
    previous: VolatilityFits | None = None,
) -> tuple[VolatilityFits, Array, Array, Diagnostics]:
    """The fits, the scales and residuals in the shape of `values`, and what to warn of.

    `values` has its oldest row first. Missing values are skipped, and give NaN. Searches start
    from the `previous` fits, if there are any.
    """
    width, rows = values.shape[1], []
    masks: dict[str, Array] = {}
    scales, residuals = np.full((2, *values.shape), np.nan)
    with np.errstate(all="ignore"), tracking(owner, width * (width > 1)):
        for j, column in enumerate(values.T):
            present, start = ~np.isnan(column), None if previous is None else previous.point[j]
            try:
                row, scales[present, j], residuals[present, j], causes = _fit_series(
                    column[present], settings, start
                )
            except ValueError as cause:
                raise ValueError(f"{owner} cannot fit column {label(j)}: {cause}.") from None
            rows.append(row)
            # Causes that do not apply are entered too, which fixes their order in the warning.
            for text, applies in causes.items():
                masks.setdefault(text, np.zeros(width, dtype=bool))[j] = applies
            advance(1)
    fits = VolatilityFits(*map(np.array, zip(*rows, strict=True)))
    return fits, scales, residuals, Diagnostics(masks)


def _covariance(parts: Parts, fit: VolatilityFits) -> Array:
    """The inverse of the expected information, with the prior's, by the point."""
    of_mean, variables, shape = parts.split(fit.point)
    # A row of `moments` goes with the log scale, the location, or each variable of the shape.
    n_own, size = of_mean.size + variables.size, fit.point.size
    rows = [*range(n_own + of_mean.size), *[-1] * shape.size]
    of_law = [*[-2] * n_own, *[-1] * of_mean.size, *range(shape.size)]
    of_one = parts.family.information(shape, float(fit.n_values))
    wide = fit.moments[np.ix_(rows, rows)] * of_one[np.ix_(of_law, of_law)]
    # The mean acts through the scale, and directly.
    places = [*range(n_own), *range(of_mean.size), *range(n_own, size)]
    free = np.eye(size)[:, np.less(*bounds(parts))]
    # What has no effect gets a large error, and not an infinite one.
    information = free[places].T @ wide @ free[places] + np.diag(
        fit.prior_information @ free + 0.01
    )
    return free @ inverse(np.nan_to_num(information)) @ free.T


def uncertainty_of(fits: VolatilityFits, parts: Parts) -> Uncertainty:
    covariances, units = [], []
    with np.errstate(all="ignore"):
        for fit in map(VolatilityFits._make, zip(*fits, strict=True)):
            jacobian = _reported(parts, fit.point, float(fit.centre), float(fit.unit))[1]
            # Each parameter is held in its own unit, so that no square overflows.
            unit = np.abs(jacobian).max(axis=1)
            jacobian /= np.where(unit > 0, unit, 1)[:, None]
            covariances.append(jacobian @ _covariance(parts, fit) @ jacobian.T)
            units.append(unit)
        return Uncertainty.in_units(np.array(covariances), np.array(units))
