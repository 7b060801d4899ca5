"""The climbs that follow a regression's first, each for one way in which that can miss."""

from itertools import product
from typing import NamedTuple

import numpy as np

from skstable._fitting.families import LawFit
from skstable._fitting.search import Problem, SingleSearch
from skstable._utils import Array
from skstable.linear_model._channels import LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._design import dense
from skstable.linear_model._likelihood import RegressionLikelihood
from skstable.linear_model._problem import RegressionProblem
from skstable.linear_model._start import solve_free

# Pairs of starts that are tried around the best point.
_N_JUMPS = 3
# Starts from the fits of a few rows; the rows for each coefficient in those; and the number of
# such fits that they are chosen from.
_N_DISTANT, _ROWS_EACH, _N_TRIED = 4, 2, 60
# Each of those takes so many steps under a Cauchy law of this share of the scale.
_CAUCHY_STEPS, _NARROW = 6, 0.5
# A climb that only prepares another stops at a step this short.
_ROUGH_TOL = 1e-2
# The rows' scales differ if a score test says so at this many standard deviations.
_HETEROSCEDASTIC = 5.0
# A maximum is a rival within this much of the best total, if some slope differs by this many of the
# errors that the slope would have with the others known.
_RIVAL_GAP, _RIVAL_DISTANCE = 3.0, 2.0


class _Peak(NamedTuple):
    value: float
    slopes: Array


class RegressionSearch(SingleSearch):
    """It also keeps the derivatives at the best point, and every maximum that it has met."""

    def __init__(self, problem: Problem, likelihood: RegressionLikelihood) -> None:
        super().__init__(problem)
        self.likelihood, self.derivatives = likelihood, likelihood.last
        self.channels = likelihood.channels
        self._slopes = slice(self.channels.first[LOC] + 1, None)
        self._peaks: list[_Peak] = []

    def maximise_from(self, start: Array) -> bool:
        found = self.problem.maximise_from(start)
        if found.converged[0]:
            self._peaks.append(_Peak(found.value[0], found.point[0, self._slopes]))
        if kept := self.keep_if_best(found):
            self.derivatives = self.likelihood.last
        return kept

    def has_rival(self, n_rows: float) -> bool:
        best = self.best
        if self.derivatives is None:
            return False
        precision = np.sqrt(n_rows * np.abs(self.derivatives.curvature.diagonal()[self._slopes]))
        return any(
            (best.value - value) * n_rows < _RIVAL_GAP
            and (np.abs(slopes - best.point[self._slopes]) * precision > _RIVAL_DISTANCE).any()
            for value, slopes in self._peaks
        )


def with_law(channels: Channels, point: Array, law: LawFit) -> Array:
    """`point`, moved so that its residuals are standard if they had this law."""
    point, first = channels.with_shape(point, law.shape), channels.first
    point[first[LOC]] += law.loc * np.exp(point[first[LOG_SCALE]])
    point[first[LOG_SCALE]] += np.log(law.scale)
    return point


def scales_differ(search: RegressionSearch, regression: RegressionProblem) -> bool:
    """Whether the columns tell of the size of the errors, beyond what the model lets them."""
    design, free = regression.design, regression.free[regression.channels.places[LOC]]
    if search.derivatives is None or regression.rank < 2:
        return False
    scores = search.derivatives.scores[LOG_SCALE]
    pull = design.matrix.T @ (design.bounded_influence_weights * scores)
    statistic = pull @ solve_free(design.bounded_influence_gram, pull, free)
    statistic /= np.average(scores * scores, weights=design.weights)
    return bool(statistic > regression.rank + _HETEROSCEDASTIC * np.sqrt(2 * regression.rank))


def try_other_shapes(search: RegressionSearch) -> None:
    """The family's own restarts."""
    channels, point = search.channels, search.best.point
    for shape in channels.family.restarts(channels.shape(point)):
        search.maximise_from(channels.with_shape(point, shape))


def refit_law(search: RegressionSearch) -> None:
    """Give the residuals to the family's search for one law, and climb from what that finds."""
    channels, best = search.channels, search.best
    if (law := channels.rules.fit_residuals(search.likelihood.sample(best.point))) is not None:
        start = with_law(channels, best.point, law)
        if np.abs(start - best.point).max() > 1e-3 or not best.converged:
            search.maximise_from(start)


def _free_coefficients(search: RegressionSearch) -> Array:
    problem = search.problem
    return np.flatnonzero((problem.lower < problem.upper)[search.channels.places[LOC]])


def jump(search: RegressionSearch, rng: np.random.Generator) -> None:
    """Climb from coefficients that are a few standard errors away."""
    channels, free = search.channels, _free_coefficients(search)
    gram = search.likelihood.design.bounded_influence_gram[np.ix_(free, free)]
    root = np.linalg.cholesky(gram + 1e-9 * np.diag(gram.diagonal() + 1))
    for _ in range(_N_JUMPS):
        point = search.best.point
        size = 2 * np.exp(point[channels.first[LOG_SCALE]]) * rng.uniform(0.5, 2)
        size *= min(1.0, 2 * channels.rules.peak_width(channels.shape(point)))
        move = size * np.linalg.solve(root.T, rng.normal(size=free.size))
        for sign in 1, -1:
            start = channels.with_shape(point, channels.rules.interior_shape(channels.shape(point)))
            start[channels.first[LOC] + free] += sign * move
            if search.best.converged:
                search.maximise_from(start)


def try_distant_planes(search: RegressionSearch, rng: np.random.Generator) -> None:
    """Climb from the likeliest of many planes that each fit a few rows.

    If the errors are small in one part of the table, a plane through that part may be the highest.
    """
    channels, likelihood, point = search.channels, search.likelihood, search.best.point
    design, free, family = likelihood.design, _free_coefficients(search), channels.family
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
    shapes = {
        (*family.with_known(each),)
        for each in channels.rules.heavier_tailed_shapes(channels.shape(point))
    }
    for move, shape in product(moves[distinct[:_N_DISTANT]], sorted(shapes)):
        start = channels.with_shape(point, np.array(shape))
        start[channels.first[LOC] + free] += move
        # The shape is held at first, or it would lead straight back.
        held = np.isin(np.arange(start.size), channels.first[SHAPE])
        lower, upper = (np.where(held, start, ends) for ends in search.problem[1:3])
        settled = search.problem._replace(lower=lower, upper=upper, tol=_ROUGH_TOL).maximise_from(
            start
        )
        search.n_iter += settled.n_iter
        search.maximise_from(settled.point[0])
