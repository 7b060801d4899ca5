"""The climbs that follow a regression's first, each for one way in which that can miss."""

from itertools import product

import numpy as np

from skstable.linear_model._channels import LOC, LOG_SCALE, SHAPE
from skstable.linear_model._design import dense
from skstable.linear_model._local_search import RegressionSearch

# Pairs of starts that are tried around the best point.
_N_JUMPS = 3
# Starts from the fits of a few rows; the rows for each coefficient in those; and the number of
# such fits that they are chosen from.
_N_DISTANT, _ROWS_EACH, _N_TRIED = 4, 2, 60
# Each of those takes so many steps under a Cauchy law of this share of the scale.
_CAUCHY_STEPS, _NARROW = 6, 0.5
# A climb that only prepares another stops at a step this short.
_ROUGH_TOL = 1e-2


def try_other_shapes(search: RegressionSearch) -> None:
    """The family's own restarts."""
    channels, point = search.channels, search.best.point
    for shape in channels.family.restarts(search.shape):
        search.maximise_from(channels.with_shape(point, shape))


def refit_law(search: RegressionSearch) -> None:
    """Give the residuals to the family's search for one law, and climb from what that finds."""
    channels, best = search.channels, search.best
    if (law := channels.rules.fit_residuals(search.likelihood.sample(best.point))) is not None:
        start = channels.with_law(best.point, law)
        if np.abs(start - best.point).max() > 1e-3 or not best.converged:
            search.maximise_from(start)


def jump(search: RegressionSearch, rng: np.random.Generator) -> None:
    """Climb from coefficients that are a few standard errors away."""
    channels, free = search.channels, search.free_location
    gram = search.likelihood.design.bounded_influence_gram[np.ix_(free, free)]
    root = np.linalg.cholesky(gram + 1e-9 * np.diag(gram.diagonal() + 1))
    for _ in range(_N_JUMPS):
        point, shape = search.best.point, search.shape
        size = 2 * np.exp(point[channels.first[LOG_SCALE]]) * rng.uniform(0.5, 2)
        size *= min(1.0, 2 * channels.rules.peak_width(shape))
        move = size * np.linalg.solve(root.T, rng.normal(size=free.size))
        for sign in 1, -1:
            start = channels.with_shape(point, channels.rules.interior_shape(shape))
            start[channels.first[LOC] + free] += sign * move
            if search.best.converged:
                search.maximise_from(start)


def try_distant_planes(search: RegressionSearch, rng: np.random.Generator) -> None:
    """Climb from the likeliest of many planes that each fit a few rows.

    If the errors are small in one part of the table, a plane through that part may be the highest.
    """
    channels, likelihood, point = search.channels, search.likelihood, search.best.point
    design, free, problem = likelihood.design, search.free_location, search.problem
    locations, log_scales = likelihood.locations_and_log_scales(point)
    residuals, matrix = likelihood.y - locations, dense(design.matrix)[:, free]
    chosen = rng.integers(len(design), size=(_N_TRIED, _ROWS_EACH * free.size))
    moves = (np.linalg.pinv(matrix[chosen]) @ residuals[chosen][..., None])[..., 0]

    # Each is improved and ranked by a Cauchy likelihood, which is cheap.
    inverse_scales = np.exp(-log_scales)
    for _ in range(_CAUCHY_STEPS):
        z = (residuals - moves @ matrix.T) * inverse_scales
        weights = design.weights * inverse_scales**2 / (_NARROW**2 + z * z)
        grams = (matrix.T * weights[:, None]) @ matrix + 1e-9 * np.eye(free.size)
        moves = np.linalg.solve(grams, ((weights * residuals) @ matrix)[..., None])[..., 0]
    loss = np.log(_NARROW**2 + z * z) @ design.weights
    _, distinct = np.unique(np.nan_to_num(loss, nan=np.inf).round(), return_index=True)
    heavier = channels.rules.heavier_tailed_shapes(search.shape)
    shapes = {tuple(channels.family.with_known(each)) for each in heavier}
    for move, shape in product(moves[distinct[:_N_DISTANT]], sorted(shapes)):
        start = channels.with_shape(point, np.array(shape))
        start[channels.first[LOC] + free] += move
        # The shape is held at first, or it would lead straight back.
        held = np.isin(np.arange(start.size), channels.first[SHAPE])
        lower, upper = (np.where(held, start, ends) for ends in (problem.lower, problem.upper))
        settled = problem._replace(lower=lower, upper=upper, tol=_ROUGH_TOL).maximise_from(start)
        search.n_iter += settled.n_iter
        search.maximise_from(settled.point[0])
