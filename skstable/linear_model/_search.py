"""Maximise a regression's likelihood, while keeping away from where it is unbounded.

Points are in the units of the `InitialFit`, in which its coefficients are 0 and its scale is 1.
`_local_search` explains the guards against exact fits.
"""

import math

import numpy as np

from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array
from skstable.linear_model._likelihood import RegressionLikelihood
from skstable.linear_model._linear_predictors import INDEX, LOC, LOG_SCALE
from skstable.linear_model._local_search import COLLAPSE_FACTOR, MAX_SHRINKAGE, RegressionSearch
from skstable.linear_model._problem import InitialFit, RegressionProblem, initial_fit
from skstable.linear_model._restarts import (
    refit_law,
    try_distant_planes,
    try_nearby_coefficients,
    try_other_shapes,
)
from skstable.linear_model._start import EXACT_TOL

# Restarts are repeated for at most this many rounds, as long as they improve the best point.
_MAX_ROUNDS = 3
# With more rows, other maxima lie too close together for restarts from other coefficients to be
# worth the time.
_MAX_ROWS = 5000
# Those restarts are also skipped with more coefficients than this.
_MAX_COEFFICIENTS = 50
# A rounded or censored target smooths those maxima and costs more, so its limit on rows is lower.
_MAX_INTERVALS = 1000
# A gain of more than this in the total log-likelihood shows that a restart found another maximum.
_CLEAR_GAIN = 1e-3


def _likelihood(regression: RegressionProblem, initial: InitialFit) -> RegressionLikelihood:
    """Return the likelihood in the search's units, with the initial residuals as its target."""
    predictors, design = regression.predictors, regression.design
    prior = predictors.blocks.joined(loc=-initial.coefficients / initial.unit)
    penalty = regression.penalty / regression.n_values
    penalty[predictors.slices[LOC]] *= initial.unit**2
    fitted = design.matrix @ initial.coefficients

    def residuals(values: Array) -> Array:
        out = (values - fitted) / initial.unit
        return np.clip(out, -MAX_STANDARDISED, MAX_STANDARDISED, out=out, where=np.isfinite(values))

    observed = regression.target.observed.map(residuals)
    y = observed.low if observed.all_exact else residuals(regression.target.imputed)
    return RegressionLikelihood(design, observed, y, predictors, penalty, prior)


def _start(search: RegressionSearch) -> Array:
    """Return the starting point: the initial fit, with the family's start for its residuals."""
    predictors, likelihood, rows = search.predictors, search.likelihood, search.initial.rows
    if rows is not None:
        likelihood = likelihood.take(rows)
    point = predictors.blocks.joined(scale=search.initial.log_scale_slopes)
    law = predictors.family.start(likelihood.sample(point), search.min_shape)
    point = predictors.with_law(point, law)
    if rows is None:
        return point
    # The maximum for a subsample may lie on a bound that outliers among the other rows rule out.
    point = search.problem._replace(function=likelihood).maximise_from(point).point[0]
    return predictors.with_shape(point, predictors.rules.interior_shape(predictors.shape(point)))


def _restart(search: RegressionSearch) -> None:
    """Run the restarts that the best point calls for, until they no longer improve it."""
    regression, initial, predictors = search.regression, search.initial, search.predictors
    rules, rng = predictors.rules, np.random.default_rng(0)
    rows_per_coefficient = regression.n_values / max(regression.rank, 1)
    all_exact = regression.target.observed.all_exact
    max_rows = _MAX_ROWS if all_exact else _MAX_INTERVALS
    small = len(regression.design) <= max_rows and not (initial.leave_one_out or initial.is_exact)
    small &= 0 < regression.rank <= _MAX_COEFFICIENTS
    for _ in range(_MAX_ROUNDS):
        best = search.best
        on_lower = (best.point == search.problem.lower) & regression.free
        if on_lower[predictors.intercepts[[INDEX, LOG_SCALE]]].any() or search.is_collapsing():
            return  # a higher point would only be closer to an exact fit
        if search.cut_short or (predictors.link and not best.converged):
            return
        multimodal = rules.may_have_several_maxima(search.shape, rows_per_coefficient)
        # If the scales differ, a few rows determine each coefficient, however many there are.
        uneven = small and best.converged and rules.may_have_several_maxima(search.shape)
        uneven = uneven and search.is_heteroscedastic()
        if best.converged and not predictors.link:
            try_other_shapes(search)
        if multimodal or not (best.converged or best.exhausted):
            refit_law(search)
        if small and (multimodal or uneven):
            try_nearby_coefficients(search, rng)
        if uneven:
            try_distant_planes(search, rng)
        if not (search.best.value - best.value) * regression.n_values > _CLEAR_GAIN:
            return


def _guarded_search(
    regression: RegressionProblem, initial: InitialFit, likelihood: RegressionLikelihood
) -> RegressionSearch:
    """Search from the start and from any restarts, within the guards that `initial` implies."""
    search = RegressionSearch(regression, initial, likelihood)
    search.maximise_from(_start(search))
    _restart(search)
    if not initial.leave_one_out:
        search.stopped_by_guard = search.is_on_guard() or initial.is_exact
    return search


def maximise_regression(regression: RegressionProblem) -> RegressionSearch:
    """Maximise the likelihood from a robust initial fit, and return the finished search."""
    predictors, initial = regression.predictors, initial_fit(regression)
    likelihood = _likelihood(regression, initial)
    if initial.unit <= EXACT_TOL:
        # Every row is fitted exactly, so any law will do. The one with the lightest tails is taken.
        search = RegressionSearch(regression, initial, likelihood)
        search.min_shape, max_shape = predictors.family.bounds()
        shape = np.append(max_shape[INDEX], np.clip(0, search.min_shape, max_shape)[1:])
        search.point[0] = predictors.with_shape(np.zeros(predictors.size), shape)
        search.n_iter[0], search.stopped_by_guard = 1, True
        return search

    search = _guarded_search(regression, initial, likelihood)
    if search.is_collapsing():
        # The collapse shows how many rows can be fitted exactly, so a second search can be guarded.
        exact = np.abs(likelihood.residuals(search.best.point)) < MAX_SHRINKAGE
        share = float(regression.design.weights @ exact) / regression.n_values
        initial = initial._replace(exact_share=max(share, initial.exact_share))
        again = _guarded_search(regression, initial, likelihood)
        again.n_iter, again.stopped_by_guard = again.n_iter + search.n_iter, True
        return again
    if predictors.varies(LOG_SCALE) and not search.best.converged:
        # A scale that depends on features can collapse in only some of the rows.
        log_scales = likelihood.locations_and_log_scales(search.best.point)[1]
        if np.median(log_scales) - log_scales.min() > math.log(COLLAPSE_FACTOR):
            search.stopped_by_guard = True
    return search
