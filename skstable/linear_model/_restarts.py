"""Further local searches, each for one way in which the first can miss the global maximum."""

from itertools import product

import numpy as np

from skstable.linear_model._design import dense
from skstable.linear_model._linear_predictors import LOC, LOG_SCALE, SHAPE
from skstable.linear_model._local_search import RegressionSearch

# This many pairs of opposite starts are tried around the best point.
_N_NEARBY = 3
# `try_distant_planes` fits this many candidate planes to random subsets of the rows.
_N_CANDIDATES = 60
# Each subset has this many rows for each coefficient.
_ROWS_PER_COEFFICIENT = 2
# Local searches start from this many of the best distinct candidates.
_N_DISTANT = 4
# Each candidate is first improved by this many reweighting steps under a Cauchy law.
_CAUCHY_STEPS = 6
# The scale of that Cauchy law is this multiple of the fitted scale.
_CAUCHY_SCALE = 0.5
# A local search that only prepares the start of another can stop at this loose tolerance.
_PRELIMINARY_TOL = 1e-2


def try_other_shapes(search: RegressionSearch) -> None:
    """Search again from each shape that `Family.restarts` proposes."""
    predictors, point = search.predictors, search.best.point
    for shape in predictors.family.restarts(search.shape):
        search.maximise_from(predictors.with_shape(point, shape))


def refit_law(search: RegressionSearch) -> None:
    """Fit one law to the current residuals by the family's own search, and start from that law."""
    predictors, best = search.predictors, search.best
    if (law := predictors.rules.fit_residuals(search.likelihood.sample(best.point))) is not None:
        start = predictors.with_law(best.point, law)
        if np.abs(start - best.point).max() > 1e-3 or not best.converged:
            search.maximise_from(start)


def try_nearby_coefficients(search: RegressionSearch, rng: np.random.Generator) -> None:
    """Search again from coefficients that are a few standard errors away from the best ones."""
    predictors, free = search.predictors, search.free_location
    gram = search.likelihood.design.bounded_influence_gram[np.ix_(free, free)]
    root = np.linalg.cholesky(gram + 1e-9 * np.diag(gram.diagonal() + 1))
    for _ in range(_N_NEARBY):
        point, shape = search.best.point, search.shape
        size = 2 * np.exp(point[predictors.intercepts[LOG_SCALE]]) * rng.uniform(0.5, 2)
        size *= min(1.0, 2 * predictors.rules.peak_width(shape))
        move = size * np.linalg.solve(root.T, rng.normal(size=free.size))
        for sign in 1, -1:
            start = predictors.with_shape(point, predictors.rules.interior_shape(shape))
            start[predictors.intercepts[LOC] + free] += sign * move
            if search.best.converged:
                search.maximise_from(start)


def try_distant_planes(search: RegressionSearch, rng: np.random.Generator) -> None:
    """Search again from the likeliest of many regression planes that each fit a few rows.

    If the errors are small in one part of the table, a plane through that part may have the highest
    likelihood.
    """
    predictors, likelihood, point = search.predictors, search.likelihood, search.best.point
    design, free, problem = likelihood.design, search.free_location, search.problem
    locations, log_scales = likelihood.locations_and_log_scales(point)
    residuals, matrix = likelihood.y - locations, dense(design.matrix)[:, free]
    chosen = rng.integers(len(design), size=(_N_CANDIDATES, _ROWS_PER_COEFFICIENT * free.size))
    moves = (np.linalg.pinv(matrix[chosen]) @ residuals[chosen][..., None])[..., 0]

    # Each candidate is improved and ranked by a Cauchy likelihood, which is cheap.
    inverse_scales = np.exp(-log_scales)
    for _ in range(_CAUCHY_STEPS):
        z = (residuals - moves @ matrix.T) * inverse_scales
        weights = design.weights * inverse_scales**2 / (_CAUCHY_SCALE**2 + z * z)
        grams = (matrix.T * weights[:, None]) @ matrix + 1e-9 * np.eye(free.size)
        moves = np.linalg.solve(grams, ((weights * residuals) @ matrix)[..., None])[..., 0]
    loss = np.log(_CAUCHY_SCALE**2 + z * z) @ design.weights
    _, distinct = np.unique(np.nan_to_num(loss, nan=np.inf).round(), return_index=True)
    heavier = predictors.rules.heavier_tailed_shapes(search.shape)
    shapes = {tuple(predictors.family.with_known(each)) for each in heavier}
    for move, shape in product(moves[distinct[:_N_DISTANT]], sorted(shapes)):
        start = predictors.with_shape(point, np.array(shape))
        start[predictors.intercepts[LOC] + free] += move
        # The shape is fixed at first, or the search would return straight to the best point.
        fixed = np.isin(np.arange(start.size), predictors.intercepts[SHAPE])
        lower, upper = (np.where(fixed, start, ends) for ends in (problem.lower, problem.upper))
        at_fixed_shape = problem._replace(lower=lower, upper=upper, tol=_PRELIMINARY_TOL)
        settled = at_fixed_shape.maximise_from(start)
        search.n_iter += settled.n_iter
        search.maximise_from(settled.point[0])
