"""Find the maximum of one series' likelihood."""

from dataclasses import replace

import numpy as np

from skstable._fitting import Maximum, Problem, Sample, SingleSearch, bounds_of
from skstable._utils import Array
from skstable.time_series._likelihood import Likelihood
from skstable.time_series._recursion import Recursion

# A start is taken from this many rows of a longer series.
_ROWS_FOR_START = 50_000


def problem_of(likelihood: Likelihood, tied_share: float, max_iter: int, tol: float) -> Problem:
    """`tied_share` is that of the commonest value."""
    parts = likelihood.parts
    ends = (
        bounds_of(parts.mean.variables),
        parts.recursion.bounds(),
        parts.family.bounds(tied_share),
    )
    lower, upper = np.hstack(ends)
    of_mean = [each.step for each in parts.mean.variables]

    def max_step(point: Array) -> Array:
        _, variables, shape = parts.split(point)
        steps = of_mean, parts.recursion.max_step(variables), parts.family.max_step(shape)
        return np.concatenate(steps)

    return Problem(likelihood, lower, upper, max_step, max_iter, tol)


def _start(problem: Problem, likelihood: Likelihood, recursion: Recursion) -> Array:
    """The recursion's first variables, with the family's first law for their residuals."""
    x, family, blocks = (
        likelihood.x[:_ROWS_FOR_START],
        likelihood.parts.family,
        likelihood.parts.blocks,
    )
    variables = recursion.start(x, 1.0)
    z = x / recursion.scale(variables, recursion.states(variables, x, x))[:-1]
    law = family.start(Sample.of(z), problem.lower[blocks["shape"]])
    start = blocks.joined(recursion=recursion.start(x, law.scale), shape=law.shape)
    if likelihood.x.size > 2 * _ROWS_FOR_START:
        return problem._replace(function=replace(likelihood, x=x)).climb(start).point[0]
    return start


def find_maximum(problem: Problem, likelihood: Likelihood) -> Maximum:
    """Climb once, and again where the recursion or the family expects a higher point."""
    parts, search = likelihood.parts, SingleSearch(problem)
    search.climb(_start(problem, likelihood, parts.recursion))
    if not search.best.exhausted:
        # Variables of 0 show no clustering, and so ask for every restart.
        variables = parts.split(search.best.point)[1] * search.best.converged
        for recursion in parts.recursion.restarts(variables, likelihood.x):
            search.climb(_start(problem, likelihood, recursion))
    if search.best.value > -np.inf and not search.cut_short:
        point = search.best.point
        for shape in parts.family.restarts(parts.split(point)[2]):
            search.climb(parts.blocks.replaced(point, shape=shape))
    best = search.best
    shape = parts.split(best.point)[2]
    shape[parts.family.idle(shape)] = 0
    return best
