"""Find the maximum of a regression's likelihood, and stay away from where it is unbounded.

Points are in the units of the `FirstFit`: its coefficients are 0, and its scale is 1.
"""

import math

import numpy as np

from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE
from skstable.linear_model._likelihood import RegressionLikelihood
from skstable.linear_model._local_search import COLLAPSE_FACTOR, MAX_SHRINKAGE, RegressionSearch
from skstable.linear_model._problem import FirstFit, RegressionProblem, first_fit
from skstable.linear_model._restarts import (
    jump,
    refit_law,
    try_distant_planes,
    try_other_shapes,
)
from skstable.linear_model._start import EXACT

# Rounds of restarts, while they improve the best point.
_ROUNDS = 3
# Beyond this many rows, or coefficients, rival maxima lie too close together to be worth the time.
_MOST_ROWS_FOR_JUMPS, _MOST_COEFFICIENTS_FOR_JUMPS = 5000, 50
# Intervals smooth those peaks, and cost more.
_MOST_INTERVALS_FOR_JUMPS = 1000
# A gain in the total log-likelihood that shows another maximum.
_CLEAR_GAIN = 1e-3


def _likelihood(regression: RegressionProblem, first: FirstFit) -> RegressionLikelihood:
    channels, design = regression.channels, regression.design
    prior = channels.blocks.joined(loc=-first.coefficients / first.unit)
    penalty = regression.penalty / regression.total
    penalty[channels.places[LOC]] *= first.unit**2
    fitted = design.matrix @ first.coefficients

    def residuals(values: Array) -> Array:
        out = (values - fitted) / first.unit
        return np.clip(out, -MAX_STANDARDISED, MAX_STANDARDISED, out=out, where=np.isfinite(values))

    observed = regression.target.observed.map(residuals)
    y = observed.low if observed.all_exact else residuals(regression.target.imputed)
    return RegressionLikelihood(design, observed, y, channels, penalty, prior)


def _start(search: RegressionSearch) -> Array:
    """Return the starting point: the initial fit, with the family's start for its residuals."""
    channels, likelihood, rows = search.channels, search.likelihood, search.first.rows
    if rows is not None:
        likelihood = likelihood.take(rows)
    point = channels.blocks.joined(scale=search.first.log_scale_slopes)
    point = channels.with_law(
        point, channels.family.start(likelihood.sample(point), search.min_shape)
    )
    if rows is None:
        return point
    # The maximum for a subsample may lie on a bound that outliers among the other rows rule out.
    point = search.problem._replace(function=likelihood).maximise_from(point).point[0]
    return channels.with_shape(point, channels.rules.interior_shape(channels.shape(point)))


def _restart(search: RegressionSearch) -> None:
    regression, first, channels = search.regression, search.first, search.channels
    rng = np.random.default_rng(0)
    rows_each = regression.total / max(regression.rank, 1)
    all_exact = regression.target.observed.all_exact
    most_rows = _MOST_ROWS_FOR_JUMPS if all_exact else _MOST_INTERVALS_FOR_JUMPS
    small = len(regression.design) <= most_rows and not (first.is_left_out or first.is_exact)
    small &= 0 < regression.rank <= _MOST_COEFFICIENTS_FOR_JUMPS
    for _ in range(_ROUNDS):
        best = search.best
        on_floor = (best.point == search.problem.lower) & regression.free
        if on_floor[channels.first[[INDEX, LOG_SCALE]]].any() or search.is_collapsing():
            return  # a higher point would only be closer to an exact fit
        if search.cut_short or (channels.link and not best.converged):
            return
        rugged = channels.rules.may_have_several_maxima(search.shape, rows_each)
        # Where the scales differ, a few rows carry each coefficient however many there are.
        uneven = small and best.converged and channels.rules.may_have_several_maxima(search.shape)
        uneven = uneven and search.is_heteroscedastic()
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
    regression: RegressionProblem, first: FirstFit, likelihood: RegressionLikelihood
) -> RegressionSearch:
    """Search from the start and from any restarts, within the guards that `first` implies."""
    search = RegressionSearch(regression, first, likelihood)
    search.maximise_from(_start(search))
    _restart(search)
    search.stopped_by_guard = (search.is_on_guard() or first.is_exact) and not first.is_left_out
    return search


def maximise_regression(regression: RegressionProblem) -> RegressionSearch:
    """Maximise the likelihood from a robust initial fit, and return the finished search."""
    channels, first = regression.channels, first_fit(regression)
    likelihood = _likelihood(regression, first)
    if first.unit <= EXACT:
        # Every row is fitted exactly, so any law will do. The one with the lightest tails is taken.
        search = RegressionSearch(regression, first, likelihood)
        search.min_shape, max_shape = channels.family.bounds()
        shape = np.append(max_shape[INDEX], np.clip(0, search.min_shape, max_shape)[1:])
        search.point[0] = channels.with_shape(np.zeros(channels.size), shape)
        search.n_iter[0], search.stopped_by_guard = 1, True
        return search

    search = _guarded_search(regression, first, likelihood)
    if search.is_collapsing():
        # The collapse shows how many rows can be fitted exactly, so a second search can be guarded.
        exact = np.abs(likelihood.residuals(search.best.point)) < MAX_SHRINKAGE
        share = max(float(regression.design.weights @ exact) / regression.total, first.exact_share)
        again = _guarded_search(regression, first._replace(exact_share=share), likelihood)
        again.n_iter, again.stopped_by_guard = again.n_iter + search.n_iter, True
        return again
    if channels.varies(LOG_SCALE) and not search.best.converged:
        # A scale that depends on features can collapse in only some of the rows.
        log_scales = likelihood.locations_and_log_scales(search.best.point)[1]
        if np.median(log_scales) - log_scales.min() > math.log(COLLAPSE_FACTOR):
            search.stopped_by_guard = True
    return search
