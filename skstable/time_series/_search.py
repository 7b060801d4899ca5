"""Find the maximum of one series' likelihood, with its prior if it has one."""

from dataclasses import replace

import numpy as np

from skstable._fitting.recorded import Sample
from skstable._fitting.search import Maximum, Problem, SingleSearch, bounds_of
from skstable._utils import Array
from skstable.time_series._likelihood import Parts, VolatilityLikelihood
from skstable.time_series._recursion import Recursion

# A start is taken from this many rows of a longer series.
_ROWS_FOR_START = 50_000
# A sharp peak that has a maximum gives it up within this many steps.
_SHARP_STEPS = 25


def bounds(parts: Parts, tied_share: float = 0.0) -> tuple[Array, Array]:
    """Those of a point. `tied_share` is that of the commonest value."""
    of_mean, of_shape = bounds_of(parts.mean.variables), parts.family.bounds(tied_share)
    lower, upper = np.hstack([of_mean, parts.recursion.bounds(), of_shape])
    return lower, upper


def problem_of(likelihood: VolatilityLikelihood, max_iter: int, tol: float) -> Problem:
    parts, tied_share = likelihood.parts, Sample.of(likelihood.x).largest_tie()[0][0]
    of_mean = [each.step for each in parts.mean.variables]

    def max_step(point: Array) -> Array:
        _, variables, shape = parts.split(point)
        steps = of_mean, parts.recursion.max_step(variables), parts.family.max_step(shape)
        return np.concatenate(steps)

    return Problem(likelihood, *bounds(parts, tied_share), max_step, max_iter, tol)


def _start(problem: Problem, likelihood: VolatilityLikelihood, recursion: Recursion) -> Array:
    """The recursion's first variables, with the family's first law for their residuals."""
    x, parts = likelihood.first_errors[:_ROWS_FOR_START], likelihood.parts
    variables = recursion.start(x, 1.0)
    z = x / recursion.scale(variables, recursion.states(variables, x, x))[:-1]
    law = parts.family.start(Sample.of(z), problem.lower[parts.blocks["shape"]])
    return parts.blocks.joined(
        mean=likelihood.first_mean, recursion=recursion.start(x, law.scale), shape=law.shape
    )


def _start_at_prior(likelihood: VolatilityLikelihood) -> Array | None:
    """Its centre; but a mean that lies far from the data is not worth a try."""
    if likelihood.prior is None:
        return None
    point = likelihood.prior.centre.copy()
    near = abs(point[0]) < 0.5
    point[int(near) : likelihood.first_mean.size] = likelihood.first_mean[int(near) :]
    return point


def _maximise_from(search: SingleSearch, likelihood: VolatilityLikelihood, start: Array) -> None:
    if likelihood.x.size > 2 * _ROWS_FOR_START:
        head = replace(likelihood, x=likelihood.x[:_ROWS_FOR_START])
        start = search.problem._replace(function=head).maximise_from(start).point[0]
    search.maximise_from(start)


def _search_with_restarts(search: SingleSearch, likelihood: VolatilityLikelihood) -> None:
    """Climb once, and again where the recursion or the family expects a higher point."""
    parts, problem = likelihood.parts, search.problem
    _maximise_from(search, likelihood, _start(problem, likelihood, parts.recursion))
    if not search.best.exhausted:
        # Variables of 0 show no clustering, and so ask for every restart.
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
    """From an earlier fit or the prior, if either leads to a maximum; or else from the data.

    The family's sharpest peaks are tried last. They are kept if they have a maximum of their own.
    """
    parts, lower = likelihood.parts, problem.lower.copy()
    index = parts.blocks["shape"].start
    lower[index] = np.clip(parts.family.least_smooth_index, lower[index], problem.upper[index])
    search = SingleSearch(problem._replace(lower=lower))
    for start in previous, _start_at_prior(likelihood):
        if start is not None and not search.best.converged:
            _maximise_from(search, likelihood, start)
    if not search.best.converged and not search.cut_short:
        _search_with_restarts(search, likelihood)

    best = search.best
    if best.converged and best.point[index] == lower[index] > problem.lower[index]:
        sharper = SingleSearch(problem._replace(max_iter=min(problem.max_iter, _SHARP_STEPS)))
        sharper.maximise_from(best.point)
        found = sharper.best
        is_maximum = found.converged and found.point[index] > problem.lower[index]
        best = (found if is_maximum else best)._replace(n_iter=best.n_iter + found.n_iter)
    shape = parts.split(best.point)[2]
    shape[parts.family.unidentified(shape)] = 0
    return best
