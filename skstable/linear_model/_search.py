"""Find the maximum of a regression's likelihood, and stay away from where it is unbounded.

Points are in the units of the `FirstFit`: its coefficients are 0, and its scale is 1.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.search import Maximum, Problem
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._family_rules import MAX_LOGIT
from skstable.linear_model._likelihood import RegressionDerivatives, RegressionLikelihood
from skstable.linear_model._problem import FirstFit, RegressionProblem
from skstable.linear_model._restarts import (
    RegressionSearch,
    jump,
    refit_law,
    scales_differ,
    try_distant_planes,
    try_other_shapes,
    with_law,
)
from skstable.linear_model._start import EXACT

# Where the tail index cannot be kept safely high, the scale may fall only this many times.
_SHRINK = 10.0
# The tail index is guarded against at most this share of exact fits, which keeps it from 1.999 up.
# Against more, the scale may fall only this many times.
_MOST_GUARDED_SHARE, _SHRINK_IF_UNGUARDED = 1.999 / 3.999, 1.5
# A scale that falls this many times below its start is on its way to 0.
_COLLAPSE = 1e4
# Rounds of restarts, while they improve the best point.
_ROUNDS = 3
# Beyond this many rows, or coefficients, rival maxima lie too close together to be worth the time.
_MOST_ROWS_FOR_JUMPS, _MOST_COEFFICIENTS_FOR_JUMPS = 5000, 50
# Intervals smooth those peaks, and cost more.
_MOST_INTERVALS_FOR_JUMPS = 1000
# A gain in the total log-likelihood that shows another maximum.
_CLEAR_GAIN = 1e-3


class Outcome(NamedTuple):
    likelihood: RegressionLikelihood
    best: Maximum
    # Those there, unless every row is fitted exactly.
    derivatives: RegressionDerivatives | None
    # Whether only a guard against exact fits has stopped the search.
    held: bool
    # Whether another maximum is nearly as high.
    has_rival: bool = False
    # Whether the columns tell of the size of the errors, beyond what the model lets them.
    scales_differ: bool = False
    # The lower bound of the tail index.
    least_index: float = 0.0


def _likelihood(regression: RegressionProblem, first: FirstFit) -> RegressionLikelihood:
    channels, design = regression.channels, regression.design
    prior = channels.blocks.joined(loc=-first.coefficients / first.unit)
    penalty = regression.penalty / regression.total
    penalty[channels.places[LOC]] *= first.unit**2
    fitted = design.matrix @ first.coefficients

    def residuals(values: Array) -> Array:
        out = (values - fitted) / first.unit
        return np.clip(out, -MAX_STANDARDISED, MAX_STANDARDISED, out=out, where=np.isfinite(values))

    observed = regression.observed.map(residuals)
    y = observed.low if observed.all_exact else residuals(regression.y)
    return RegressionLikelihood(design, observed, y, channels, penalty, prior)


def _max_step(channels: Channels, point: Array) -> Array:
    longest, first = np.ones(point.size), channels.first
    longest[first[SHAPE]] = channels.family.max_step(channels.shape(point))
    longest[channels.places[LOC]] = 3 * np.exp(point[first[LOG_SCALE]])
    if channels.link:
        longest[INDEX] = 1
    return longest


def _shape_bounds(family: Family, first: FirstFit) -> tuple[Array, Array]:
    """The guard against exact fits stops short of the normal law, which would follow outliers."""
    return family.bounds(min(first.exact_share, _MOST_GUARDED_SHARE))


def _problem(
    regression: RegressionProblem, likelihood: RegressionLikelihood, first: FirstFit
) -> Problem:
    channels, family = regression.channels, regression.channels.family
    upper = np.where(regression.free, np.inf, 0)
    upper[channels.places[INDEX]] = upper[channels.places[INDEX]].clip(None, MAX_LOGIT)
    if first.is_exact:
        upper[channels.places[LOC]] = 0
    least, most = _shape_bounds(family, first)
    lower, upper = channels.with_shape(0 - upper, least), channels.with_shape(upper, most)
    shrink = _SHRINK if least[INDEX] < family.least_index(first.exact_share) else _COLLAPSE
    if shrink == _SHRINK and family.free[INDEX]:
        shrink = _SHRINK_IF_UNGUARDED
    lower[channels.first[LOG_SCALE]] = 0 if first.is_left_out else -math.log(shrink)
    max_step = partial(_max_step, channels)
    return Problem(likelihood, lower, upper, max_step, regression.max_iter, regression.tol)


def _start(problem: Problem, likelihood: RegressionLikelihood, first: FirstFit) -> Array:
    channels, family = likelihood.channels, likelihood.channels.family
    if first.rows is not None:
        likelihood = likelihood.take(first.rows)
    point = channels.blocks.joined(scale=first.log_scale_slopes)
    law = family.start(likelihood.sample(point), _shape_bounds(family, first)[0])
    point = with_law(channels, point, law)
    if first.rows is None:
        return point
    # A part may end on a bound that the outliers of the whole rule out.
    point = problem._replace(function=likelihood).maximise_from(point).point[0]
    return channels.with_shape(point, channels.rules.interior_shape(channels.shape(point)))


def _is_collapsing(channels: Channels, best: Maximum) -> bool:
    fall = math.exp(-best.point[channels.first[LOG_SCALE]])
    return fall > (_COLLAPSE / 2 if best.converged else 2 * _SHRINK)


def _restart(search: RegressionSearch, regression: RegressionProblem, first: FirstFit) -> None:
    channels, rng = regression.channels, np.random.default_rng(0)
    rows_each = regression.total / max(regression.rank, 1)
    most_rows = _MOST_ROWS_FOR_JUMPS if regression.observed.all_exact else _MOST_INTERVALS_FOR_JUMPS
    small = regression.y.size <= most_rows and not (first.is_left_out or first.is_exact)
    small &= 0 < regression.rank <= _MOST_COEFFICIENTS_FOR_JUMPS
    for _ in range(_ROUNDS):
        best = search.best
        on_floor = (best.point == search.problem.lower) & regression.free
        if on_floor[channels.first[[INDEX, LOG_SCALE]]].any() or _is_collapsing(channels, best):
            return  # a higher point would only be closer to an exact fit
        if search.cut_short or (channels.link and not best.converged):
            return
        shape = channels.shape(best.point)
        rugged = channels.rules.may_have_several_maxima(shape, rows_each)
        # Where the scales differ, a few rows carry each coefficient however many there are.
        uneven = small and best.converged and channels.rules.may_have_several_maxima(shape)
        uneven = uneven and scales_differ(search, regression)
        if best.converged and not channels.link:
            try_other_shapes(search)
        if rugged or not (best.converged or best.exhausted):
            refit_law(search)
        if small and (rugged or uneven):
            jump(search, rng)
        if uneven:
            try_distant_planes(search, rng)
        if not (search.best.value - best.value) * regression.total > _CLEAR_GAIN:
            return


def _guarded_search(
    regression: RegressionProblem, likelihood: RegressionLikelihood, first: FirstFit
) -> Outcome:
    channels, problem = regression.channels, _problem(regression, likelihood, first)
    search = RegressionSearch(problem, likelihood)
    search.maximise_from(_start(problem, likelihood, first))
    _restart(search, regression, first)
    best, least = search.best, _shape_bounds(channels.family, first)[0]
    on_floor = (best.point == problem.lower) & (problem.lower < problem.upper)
    held = on_floor[channels.first[LOG_SCALE]]
    held |= channels.family.is_guarded(least) and best.point[INDEX] == problem.lower[INDEX]
    held = (bool(held) or first.is_exact) and not first.is_left_out
    return Outcome(
        likelihood,
        best,
        search.derivatives,
        held,
        search.has_rival(regression.total),
        scales_differ(search, regression),
        least[INDEX],
    )


def maximise_regression(regression: RegressionProblem, first: FirstFit) -> Outcome:
    channels, likelihood = regression.channels, _likelihood(regression, first)
    if first.unit <= EXACT:  # any law will do, and the lightest is taken
        least, most = channels.family.bounds()
        shape = np.append(most[INDEX], np.clip(0, least, most)[1:])
        point = channels.with_shape(np.zeros(channels.size), shape)
        return Outcome(
            likelihood,
            Maximum(point, -np.inf, 1, False, False),
            None,
            held=True,
            least_index=least[INDEX],
        )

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
