"""Maximise the likelihood of one series, or its posterior density if there is a prior."""

from dataclasses import replace

import numpy as np

from skstable._fitting.recorded import Sample
from skstable._fitting.search import Maximum, Problem, SingleSearch, bounds_of
from skstable._utils import Array
from skstable.time_series._parts import Recursion, VolatilityLikelihood, VolatilityParts

# Starting values are computed from at most this many rows, to save time on a long series.
_MAX_START_ROWS = 50_000
# If the likelihood has a maximum at a very sharply peaked law, this many steps reach it.
_SHARP_PEAK_STEPS = 25


def bounds(parts: VolatilityParts, tied_share: float = 0.0) -> tuple[Array, Array]:
    """Return the lower and upper bounds of the vector of search variables.

    `tied_share` is the share of the most common value in the series. Ties raise the lower bound of
    alpha, since they make the likelihood unbounded at small alpha.
    """
    mean_bounds, shape_bounds = bounds_of(parts.mean.variables), parts.family.bounds(tied_share)
    lower, upper = np.hstack([mean_bounds, parts.recursion.bounds(), shape_bounds])
    return lower, upper


def volatility_problem(likelihood: VolatilityLikelihood, max_iter: int, tol: float) -> Problem:
    """Return the maximisation problem of a likelihood, with its bounds and step limits."""
    parts, tied_share = likelihood.parts, Sample.of(likelihood.x).largest_tie()[0][0]
    mean_steps = [each.step for each in parts.mean.variables]

    def max_step(point: Array) -> Array:
        _, variables, shape = parts.split(point)
        steps = mean_steps, parts.recursion.max_step(variables), parts.family.max_step(shape)
        return np.concatenate(steps)

    return Problem(likelihood, *bounds(parts, tied_share), max_step, max_iter, tol)


def _start(problem: Problem, likelihood: VolatilityLikelihood, recursion: Recursion) -> Array:
    """Return a starting point from the data.

    It combines the starting variables of `recursion` with a first estimate of the law of the
    residuals that they leave.
    """
    x, parts = likelihood.start_errors[:_MAX_START_ROWS], likelihood.parts
    variables = recursion.start(x, 1.0)
    z = x / recursion.scale(variables, recursion.states(variables, x, x))[:-1]
    law = parts.family.start(Sample.of(z), problem.lower[parts.blocks["shape"]])
    return parts.blocks.joined(
        mean=likelihood.start_mean, recursion=recursion.start(x, law.scale), shape=law.shape
    )


def _start_at_prior(likelihood: VolatilityLikelihood) -> Array | None:
    """Return the centre of the prior as a starting point, or None if there is no prior.

    The autoregressive coefficients have no prior, and keep their estimates from the data. So does
    the intercept if the prior puts it half a unit or more from the centre of the data, since that
    would be a poor start.
    """
    if likelihood.prior is None:
        return None
    point = likelihood.prior.centre.copy()
    from_data = slice(1 if abs(point[0]) < 0.5 else 0, likelihood.start_mean.size)
    point[from_data] = likelihood.start_mean[from_data]
    return point


def _maximise_from(search: SingleSearch, likelihood: VolatilityLikelihood, start: Array) -> None:
    """Run a local search from `start`. A long series first refines it on its first rows."""
    if likelihood.x.size > 2 * _MAX_START_ROWS:
        head = replace(likelihood, x=likelihood.x[:_MAX_START_ROWS])
        start = search.problem._replace(function=head).maximise_from(start).point[0]
    search.maximise_from(start)


def _search_with_restarts(search: SingleSearch, likelihood: VolatilityLikelihood) -> None:
    """Search from the data's starting point, and from the restarts that the parts suggest."""
    parts, problem = likelihood.parts, search.problem
    _maximise_from(search, likelihood, _start(problem, likelihood, parts.recursion))
    if not search.best.exhausted:
        # After an unconverged search the variables are passed as 0. They then show no clustering,
        # which triggers every restart.
        variables = parts.split(search.best.point)[1] * search.best.converged
        for recursion in parts.recursion.restarts(variables, likelihood.x):
            _maximise_from(search, likelihood, _start(problem, likelihood, recursion))
    if search.best.value > -np.inf and not search.cut_short:
        point = search.best.point
        for shape in parts.family.restarts(parts.split(point)[2]):
            search.maximise_from(parts.blocks.replaced(point, shape=shape))


def maximise_volatility(
    problem: Problem, likelihood: VolatilityLikelihood, previous: Array | None
) -> Maximum:
    """Return the best maximum of the likelihood that several local searches find.

    The searches start from the point `previous` of an earlier fit, then from the centre of the
    prior, and then from the data, until one converges.

    At first they avoid the small alphas at which the family has its sharpest peaks. If the estimate
    ends on that limit, a short search continues below it, and is kept only if it converges to an
    alpha above the lower bound. Unidentified variables are set to 0.
    """
    parts, lower = likelihood.parts, problem.lower.copy()
    index = parts.blocks["shape"].start
    lower[index] = np.clip(parts.family.min_smooth_index, lower[index], problem.upper[index])
    search = SingleSearch(problem._replace(lower=lower))
    for start in previous, _start_at_prior(likelihood):
        if start is not None and not search.best.converged:
            _maximise_from(search, likelihood, start)
    if not search.best.converged and not search.cut_short:
        _search_with_restarts(search, likelihood)

    best = search.best
    if best.converged and best.point[index] == lower[index] > problem.lower[index]:
        sharper = SingleSearch(problem._replace(max_iter=min(problem.max_iter, _SHARP_PEAK_STEPS)))
        sharper.maximise_from(best.point)
        found = sharper.best
        is_maximum = found.converged and found.point[index] > problem.lower[index]
        best = (found if is_maximum else best)._replace(n_iter=best.n_iter + found.n_iter)
    shape = parts.split(best.point)[2]
    shape[parts.family.unidentified(shape)] = 0
    return best
