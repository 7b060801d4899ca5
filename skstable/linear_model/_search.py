"""Find the maximum of a regression's likelihood, and stay away from where it is unbounded.

Points are in the units of the `FirstFit`: its coefficients are 0, and its scale is 1.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from skstable._fitting import LawFit, Maximum, Problem, SingleSearch
from skstable._numerics import FARTHEST
from skstable._utils import Array
from skstable.linear_model._channels import INDEX, LARGEST_LOGIT, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._likelihood import Likelihood
from skstable.linear_model._problem import FirstFit, Regression
from skstable.linear_model._start import EXACT

# Where the tail index cannot be kept safely high, the scale may fall only this many times.
_SHRINK = 10.0
# A scale that falls this many times below its start is on its way to 0.
_COLLAPSE = 1e4
# Pairs of starts that are tried around the best point, and rounds of restarts while it improves.
_N_JUMPS, _ROUNDS = 3, 3
# Beyond this many rows, or coefficients, rival maxima lie too close together to be worth the time.
_MOST_ROWS_FOR_JUMPS, _MOST_COEFFICIENTS_FOR_JUMPS = 5000, 50
# A gain in the total log-likelihood that shows another maximum.
_CLEAR_GAIN = 1e-3


class Outcome(NamedTuple):
    likelihood: Likelihood
    best: Maximum
    # The negated Hessian there, unless every row is fitted exactly.
    curvature: Array | None
    # Whether only a guard against exact fits has stopped the search.
    held: bool


class _Search(SingleSearch):
    """It also keeps the curvature at the best point."""

    def __init__(self, problem: Problem, likelihood: Likelihood) -> None:
        super().__init__(problem)
        self.likelihood, self.curvature = likelihood, likelihood.last_curvature

    def climb(self, start: Array) -> bool:
        if kept := super().climb(start):
            self.curvature = self.likelihood.last_curvature
        return kept


def _likelihood(regression: Regression, first: FirstFit) -> Likelihood:
    channels, design = regression.channels, regression.design
    prior = channels.blocks.joined(loc=-first.coefficients / first.unit)
    penalty = regression.penalty / regression.total
    penalty[channels.places[LOC]] *= first.unit**2
    fitted = design.matrix @ first.coefficients

    def residuals(values: Array) -> Array:
        out = (values - fitted) / first.unit
        return np.clip(out, -FARTHEST, FARTHEST, out=out, where=np.isfinite(values))

    observed = regression.observed.map(residuals)
    y = observed.low if observed.all_exact else residuals(regression.y)
    return Likelihood(design, observed, y, channels, penalty, prior)


def _max_step(channels: Channels, point: Array) -> Array:
    longest, first = np.ones(point.size), channels.first
    longest[first[SHAPE]] = channels.family.max_step(channels.shape(point))
    longest[channels.places[LOC]] = 3 * np.exp(point[first[LOG_SCALE]])
    if channels.link:
        longest[INDEX] = 1
    return longest


def _problem(regression: Regression, likelihood: Likelihood, first: FirstFit) -> Problem:
    channels, family = regression.channels, regression.channels.family
    upper = np.where(regression.free, np.inf, 0)
    upper[channels.places[INDEX]] = upper[channels.places[INDEX]].clip(None, LARGEST_LOGIT)
    least, most = family.bounds(first.exact_share)
    lower, upper = channels.with_shape(0 - upper, least), channels.with_shape(upper, most)
    shrink = _SHRINK if family.known[INDEX] < family.least_index(first.exact_share) else _COLLAPSE
    lower[channels.first[LOG_SCALE]] = 0 if first.is_left_out else -math.log(shrink)
    max_step = partial(_max_step, channels)
    return Problem(likelihood, lower, upper, max_step, regression.max_iter, regression.tol)


def _with_law(channels: Channels, point: Array, law: LawFit) -> Array:
    """`point`, moved so that its residuals are standard if they had this law."""
    point, first = channels.with_shape(point, law.shape), channels.first
    point[first[LOC]] += law.loc * np.exp(point[first[LOG_SCALE]])
    point[first[LOG_SCALE]] += np.log(law.scale)
    return point


def _start(problem: Problem, likelihood: Likelihood, first: FirstFit) -> Array:
    channels, family = likelihood.channels, likelihood.channels.family
    if first.rows is not None:
        likelihood = likelihood.take(first.rows)
    point = channels.blocks.joined(scale=first.log_scale_slopes)
    law = family.start(likelihood.sample(point), family.bounds(first.exact_share)[0])
    point = _with_law(channels, point, law)
    if first.rows is None:
        return point
    # A part may end on a bound that the outliers of the whole rule out.
    point = problem._replace(function=likelihood).climb(point).point[0]
    return channels.with_shape(point, family.inside(channels.shape(point)))


def _is_collapsing(channels: Channels, best: Maximum) -> bool:
    fall = math.exp(-best.point[channels.first[LOG_SCALE]])
    return fall > (_COLLAPSE / 2 if best.converged else 2 * _SHRINK)


def _try_other_shapes(search: _Search) -> None:
    """The family's own restarts."""
    channels, point = search.likelihood.channels, search.best.point
    for shape in channels.family.restarts(channels.shape(point)):
        search.climb(channels.with_shape(point, shape))


def _refit_law(search: _Search) -> None:
    """Give the residuals to the family's search for one law, and climb from what that finds."""
    channels, best = search.likelihood.channels, search.best
    if (law := channels.family.refit(search.likelihood.sample(best.point))) is not None:
        start = _with_law(channels, best.point, law)
        if np.abs(start - best.point).max() > 1e-3 or not best.converged:
            search.climb(start)


def _jump(search: _Search, rng: np.random.Generator) -> None:
    """Climb from coefficients that are a few standard errors away."""
    channels, problem = search.likelihood.channels, search.problem
    free = np.flatnonzero((problem.lower < problem.upper)[channels.places[LOC]])
    gram = search.likelihood.design.tamed_gram[np.ix_(free, free)]
    root = np.linalg.cholesky(gram + 1e-9 * np.diag(gram.diagonal() + 1))
    for _ in range(_N_JUMPS):
        point, family = search.best.point, channels.family
        size = 2 * np.exp(point[channels.first[LOG_SCALE]]) * rng.uniform(0.5, 2)
        size *= min(1.0, 2 * family.peak_width(channels.shape(point)))
        move = size * np.linalg.solve(root.T, rng.normal(size=free.size))
        for sign in 1, -1:
            start = channels.with_shape(point, family.inside(channels.shape(point)))
            start[channels.first[LOC] + free] += sign * move
            if search.best.converged:
                search.climb(start)


def _restart(search: _Search, regression: Regression, first: FirstFit) -> None:
    channels, rng = regression.channels, np.random.default_rng(0)
    rows_each = regression.total / max(regression.rank, 1)
    small = regression.y.size <= _MOST_ROWS_FOR_JUMPS
    small &= 0 < regression.rank <= _MOST_COEFFICIENTS_FOR_JUMPS and not first.is_left_out
    for _ in range(_ROUNDS):
        best = search.best
        on_floor = (best.point == search.problem.lower) & regression.free
        if on_floor[channels.first[[INDEX, LOG_SCALE]]].any() or _is_collapsing(channels, best):
            return  # a higher point would only be closer to an exact fit
        if search.cut_short or (channels.link and not best.converged):
            return
        rugged = channels.family.has_rival_peaks(channels.shape(best.point), rows_each)
        if best.converged and not channels.link:
            _try_other_shapes(search)
        if rugged or not (best.converged or best.exhausted):
            _refit_law(search)
        if rugged and small:
            _jump(search, rng)
        if not (search.best.value - best.value) * regression.total > _CLEAR_GAIN:
            return


def _guarded_search(regression: Regression, likelihood: Likelihood, first: FirstFit) -> Outcome:
    channels, problem = regression.channels, _problem(regression, likelihood, first)
    search = _Search(problem, likelihood)
    search.climb(_start(problem, likelihood, first))
    _restart(search, regression, first)
    best, least = search.best, channels.family.bounds(first.exact_share)[0]
    on_floor = (best.point == problem.lower) & (problem.lower < problem.upper)
    held = on_floor[channels.first[LOG_SCALE]]
    held |= channels.family.is_guarded(least) and best.point[INDEX] == problem.lower[INDEX]
    return Outcome(likelihood, best, search.curvature, bool(held) and not first.is_left_out)


def find_maximum(regression: Regression, first: FirstFit) -> Outcome:
    channels, likelihood = regression.channels, _likelihood(regression, first)
    if first.unit <= EXACT:  # any law will do, and the lightest is taken
        least, most = channels.family.bounds()
        shape = np.append(most[INDEX], np.clip(0, least, most)[1:])
        point = channels.with_shape(np.zeros(channels.size), shape)
        return Outcome(likelihood, Maximum(point, -np.inf, 1, False, False), None, held=True)

    outcome = _guarded_search(regression, likelihood, first)
    # A collapse shows how many rows can be fitted exactly. They are then guarded against.
    if _is_collapsing(channels, outcome.best):
        exact = np.abs(likelihood.residuals(outcome.best.point)[0]) < _SHRINK
        share = max(float(regression.design.weights @ exact) / regression.total, first.exact_share)
        again = _guarded_search(regression, likelihood, first._replace(exact_share=share))
        n_iter = outcome.best.n_iter + again.best.n_iter
        return again._replace(best=again.best._replace(n_iter=n_iter), held=True)
    if channels.varies(LOG_SCALE) and not outcome.best.converged:
        log_scales = likelihood.residuals(outcome.best.point)[1]
        if np.median(log_scales) - log_scales.min() > math.log(_COLLAPSE):
            return outcome._replace(held=True)
    return outcome
