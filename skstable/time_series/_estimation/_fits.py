"""Fit a volatility model to each column, and give the results in the data's units."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skstable._fitting.recorded import MIN_VALUES, as_exact, surplus_causes
from skstable._numerics.solvers import inverse
from skstable._utils import (
    STALLED,
    UNCONVERGED,
    Array,
    Cause,
    Diagnostics,
    Kind,
    Uncertainty,
    advance,
    tracking,
)
from skstable._utils.tables import column_causes, look_like_levels
from skstable.time_series._data_checks import (
    STALE,
    fitted_unit_causes,
    is_used,
    last_run,
    latest_rows,
    runs_of,
    stale_tolerance,
)
from skstable.time_series._estimation._search import bounds, maximise_volatility, volatility_problem
from skstable.time_series._estimation._series import FittedSeries
from skstable.time_series._parts import (
    Prior,
    VolatilityLikelihood,
    VolatilityParts,
    clip_errors,
    has_unit_root,
    presample_values,
)

# With fewer rows than this, the data hardly determine the parameters of the recursion.
FEW_ROWS = 250
# Tempered innovations cannot explain a value whose distance from the median exceeds this multiple
# of the 99% quantile of such distances, so it is clipped there.
_MAX_OUTLIER_RATIO = 50
_OUTLIER_CLIPPED = (
    f"a value is over {_MAX_OUTLIER_RATIO} times as far out as 99% of them, which these "
    "innovations cannot explain, so it counts as only that far (check it for an error)"
)
_TIED = (
    "so many values are tied (the zeros of a peg, say) that the likelihood is unbounded (fit a "
    "period in which the price moves freely)"
)
_FEW_VALUES = f"fewer than {FEW_ROWS} values give unreliable estimates (use a longer series)"
_CONTRADICTED = "the data contradict the prior, which is for typical daily returns (try prior=None)"
_MOSTLY_PRIOR = "the fit is mostly the prior for daily returns (for other data, pass prior=None)"


class VolatilitySettings(NamedTuple):
    """The validated settings of a fit: the model, the limits of the search, and the prior."""

    parts: VolatilityParts
    max_iter: int
    tol: float
    # The centre and the spread of the prior of each variable that has one, by name.
    prior: Mapping[str, tuple[float, float]] | None = None


class VolatilityFits(NamedTuple):
    """The results of fitting every column. The first axis of each array runs over columns.

    The fit of a single column uses the same record without that axis. The names of the fields are
    the keys of a model's `_fits`, and so are part of the pickle format.
    """

    parameters: Array
    log_likelihood: Array
    n_values: Array
    n_iter: Array
    converged: Array
    # The search works on ``(x - centre) / unit``. In those units, `point` is the maximum that it
    # found, `prior_information` is `Prior.information` there, and `moments` is
    # `LikelihoodEvaluation.moments`.
    centre: Array
    unit: Array
    point: Array
    prior_information: Array
    moments: Array
    # Where the recursion stands after the last row seen, as described in `FittedSeries`.
    state: Array
    recent: Array
    run: Array
    tolerance: Array
    latest: Array

    def series(self, parts: VolatilityParts, column: int) -> FittedSeries:
        """Return what is needed to run the fitted model of one column through new rows."""
        coefficients = parts.split(self.parameters[column])[0]
        variables = parts.split(self.point[column])[1]
        position = (
            part[column]
            for part in (self.state, self.recent, self.run, self.tolerance, self.latest)
        )
        return FittedSeries(parts, coefficients, variables, self.unit[column], *position)


def _in_data_units(
    parts: VolatilityParts, point: Array, centre: float, unit: float
) -> tuple[Array, Array]:
    """Return the parameters in the data's units, and their Jacobian with respect to `point`."""
    mean_variables, recursion_variables, shape = parts.split(point)
    values = parts.family.values(shape)
    slopes = np.where([each.log_transformed for each in parts.family.parameters], values, 1)
    pieces = (
        parts.mean.reported(mean_variables, centre, unit),
        parts.recursion.reported(recursion_variables, unit),
        (values, np.diag(slopes)),
    )
    return np.concatenate([each for each, _ in pieces]), block_diag(*(each for _, each in pieces))


def _clip_outliers(values: Array, parts: VolatilityParts) -> Array:
    """Clip extreme outliers if the innovations are tempered.

    With such light tails, a single extreme value would make the fitted scale far too large.
    """
    if not parts.family.is_tempered:
        return values
    median = np.median(values)
    sizes = np.abs(values - median)
    rank = min(int(0.99 * values.size), values.size - 2)
    limit = _MAX_OUTLIER_RATIO * np.partition(sizes, rank)[rank] or np.inf
    return np.where(sizes > limit, np.clip(values, median - limit, median + limit), values)


def _standardised(
    values: Array, settings: VolatilitySettings
) -> tuple[VolatilityLikelihood, float, float]:
    """Return the likelihood of ``(values - centre) / unit``, and that centre and unit.

    If the mean has lags, the unit is the spread of the errors of a preliminary autoregression.
    """
    parts = settings.parts
    centre, unit = parts.recursion.units(values)
    if unit == 0:
        raise ValueError("its quartiles are equal: half of it is zeros, or one other value")
    x = clip_errors((values - centre) / unit)
    slopes, constant = parts.mean.start_slopes(x), 0.0
    if slopes.size:
        constant, spread = parts.recursion.units(x - slopes @ parts.mean.regressors(x)[1:])
        if spread < 1e-9:
            raise ValueError("its own past predicts it exactly")
        x, unit, constant = clip_errors(x / spread), unit * spread, constant / spread

    prior = None
    if settings.prior is not None:
        names = [each.name for each in parts.parameters]
        prior = Prior.of(settings.prior, names, free=np.less(*bounds(parts)))
        prior.centre[0] -= centre / unit * (1 - slopes.sum())
    return VolatilityLikelihood(x, parts, np.append(constant, slopes), prior), centre, unit


def _fit_series(
    column: Array, settings: VolatilitySettings, previous: Array | None
) -> tuple[VolatilityFits, Array, Array, dict[str, Any]]:
    """Fit one series that has no missing values, starting from the point `previous` if given.

    Return the fit, the conditional scale and the standardised residual of each row, and whether
    each cause for a warning applies. If the series cannot be fitted, raise a ValueError that gives
    only the reason, to which the caller adds the column.
    """
    parts, tolerance = settings.parts, stale_tolerance(column)
    used = is_used(column, tolerance)
    min_values = MIN_VALUES + 3 * parts.mean.lags
    if column.size < min_values:
        raise ValueError(f"it has {column.size} sample(s), and needs at least {min_values}")
    if np.ptp(column) == 0:
        raise ValueError("it is constant")
    if used.sum() < min_values:
        raise ValueError(f"all but {used.sum()} values are in runs of zeros, or of other ties")
    values = _clip_outliers(column[used], parts)
    likelihood, centre, unit = _standardised(values, settings)
    problem = volatility_problem(likelihood, settings.max_iter, settings.tol)
    best = maximise_volatility(problem, likelihood, previous)
    if best.value == -np.inf:
        raise ValueError("some value is too far out for these innovations, or their known shape")

    # The scales come from the exact recursion, and not from the smoothed form that is searched.
    mean_variables, variables, shape = parts.split(best.point)
    errors = likelihood.errors(best.point)
    parameters = _in_data_units(parts, best.point, centre, unit)[0]
    states = parts.recursion.states(variables, likelihood.start_errors, errors)
    scales = unit * parts.recursion.scale(variables, states)
    z = (values - parts.split(parameters)[0] @ parts.mean.regressors(values)) / scales[:-1]
    evaluation = likelihood.evaluation(best.point)
    if parts.family.is_tempered and not parts.recursion.is_smoothed:
        # The quadrature used in the search is as accurate as the law's own density, and evaluating
        # that would add a third to the time.
        log_likelihood = evaluation.value_near(best.point) - z.size * np.log(unit)
    else:
        law = parts.family.law([*parts.family.values(shape)], 1, 0)
        log_likelihood = (law.logpdf(z) - np.log(scales[:-1])).sum()

    # With ties or few values, the search has a raised lower bound on alpha, below which the
    # likelihood is unbounded. An estimate on that bound is not a maximum.
    shape_lower, x = parts.split(problem.lower)[2], likelihood.x
    on_limit = parts.family.is_guarded(shape_lower) and shape[0] == shape_lower[0]
    is_tied = on_limit and np.unique(x).size < x.size
    reason = _TIED if is_tied else f"{x.size} values are too few (use a longer series)"
    levels = look_like_levels(errors[:, None], or_sorted=True)
    levels |= has_unit_root(mean_variables[1:], x.size)
    piles = as_exact(np.sort(values)[None], None).diagnostics.warnings
    rows = np.array([values, z * scales[:-1], scales[:-1]])
    causes = {
        **{cause: piled[0] for cause, piled in piles.items()},
        Cause(Kind.AT_LIMIT, reason): on_limit,
        UNCONVERGED: not (best.converged or on_limit) and best.exhausted,
        STALLED: not (best.converged or on_limit or best.exhausted),
        **{
            cause: mask[0]
            for cause, mask in column_causes(values[:, None], levels, in_time=True).items()
        },
        **parts.recursion.causes(variables, z, parts.family.has_variance(shape)),
        STALE: not used.all(),
        **({} if levels[0] else fitted_unit_causes(rows)),
        _OUTLIER_CLIPPED: (values != column[used]).any(),
        _FEW_VALUES: z.size < FEW_ROWS,
    }
    if parts.family.is_tempered and shape[0] < 1 and not on_limit:
        causes |= surplus_causes(
            np.sort(values), "if they are holidays, make them NaN and set nan_policy='omit'"
        )
    if (prior := likelihood.prior) is not None:
        causes[_CONTRADICTED] = prior.is_contradicted(best.point, scales[:-1], z)
        causes[_MOSTLY_PRIOR] = z.size < FEW_ROWS

    # Keep the state from before the last run of equal values, which may yet turn out stale.
    run = runs_of(column, tolerance)[1][-1]
    before = used[: column.size - run].sum()
    earlier = np.append(presample_values(values, parts.mean.lags), values[:before])
    row: Any = (
        parameters,
        log_likelihood,
        values.size,
        best.n_iter,
        best.converged and not on_limit,
        centre,
        unit,
        best.point,
        np.zeros(best.point.size) if prior is None else prior.information(best.point),
        evaluation.moments,
        states[:, before],
        earlier[::-1][: parts.mean.lags],
        last_run(np.append(column[:-1], values[-1] if used[-1] else column[-1]), run),
        tolerance,
        latest_rows(rows),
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
    """Fit a volatility model to each column of `values`.

    Parameters
    ----------
    owner : str
        The name of the model, for error messages and the progress bar.
    values : ndarray of shape (n_samples, n_columns)
        The data, with the oldest row first. Missing values are skipped.
    label : callable
        It maps the number of a column to its name in a message.
    settings : VolatilitySettings
        The model, and the limits of the search.
    previous : VolatilityFits, optional
        Earlier fits of the same columns, from which the searches start.

    Returns
    -------
    fits : VolatilityFits
        The estimates.
    scales, residuals : ndarray of shape (n_samples, n_columns)
        The conditional scales and the standardised residuals, with NaN for missing values.
    diagnostics : Diagnostics
        The warnings, which the caller has to issue.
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


def _covariance(parts: VolatilityParts, fit: VolatilityFits) -> Array:
    """Return the covariance of the search variables of one column's fit.

    It is the inverse of the sum of the expected information and the prior's information. Fixed
    variables have variance 0.
    """
    mean_variables, variables, shape = parts.split(fit.point)
    # The information is first formed with the mean's variables listed twice, since they act through
    # both the log scale and the location. For each entry of that list, `rows` indexes `moments`,
    # and `law_rows` indexes the law's information by (shape, log scale, location).
    n_dynamic, size = mean_variables.size + variables.size, fit.point.size
    rows = [*range(n_dynamic + mean_variables.size), *[-1] * shape.size]
    law_rows = [*[-2] * n_dynamic, *[-1] * mean_variables.size, *range(shape.size)]
    law_information = parts.family.information(shape, float(fit.n_values))
    expanded = fit.moments[np.ix_(rows, rows)] * law_information[np.ix_(law_rows, law_rows)]
    # Add up the two effects of the mean's variables, and drop the variables that are fixed.
    places = [*range(n_dynamic), *range(mean_variables.size), *range(n_dynamic, size)]
    free = np.eye(size)[:, np.less(*bounds(parts))]
    information = free[places].T @ expanded @ free[places]
    # The small ridge gives a variable without effect a large error instead of an infinite one.
    information += np.diag(fit.prior_information @ free + 0.01)
    return free @ inverse(np.nan_to_num(information)) @ free.T


def uncertainty_of(fits: VolatilityFits, parts: VolatilityParts) -> Uncertainty:
    """Return the covariance of each column's reported parameters, by the delta method."""
    covariances, units = [], []
    with np.errstate(all="ignore"):
        for fit in map(VolatilityFits._make, zip(*fits, strict=True)):
            jacobian = _in_data_units(parts, fit.point, float(fit.centre), float(fit.unit))[1]
            # Each parameter is expressed in its own unit, so that no variance overflows.
            unit = np.abs(jacobian).max(axis=1)
            jacobian /= np.where(unit > 0, unit, 1)[:, None]
            covariances.append(jacobian @ _covariance(parts, fit) @ jacobian.T)
            units.append(unit)
        return Uncertainty.in_units(np.array(covariances), np.array(units))
