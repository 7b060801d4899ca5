"""The state of a search for a regression's maximum likelihood, and the bounds that guard it.

If many rows can be fitted exactly, the likelihood is unbounded as the scale and the tail index go
to 0. A *guard* is a lower bound on one of these two that keeps the search away from there.
"""

import math
from functools import partial

import numpy as np

from skstable._fitting.search import Problem, SingleSearch
from skstable._utils import Array
from skstable.linear_model._family_rules import MAX_LOGIT
from skstable.linear_model._likelihood import RegressionLikelihood
from skstable.linear_model._linear_predictors import INDEX, LOC, LOG_SCALE, SHAPE, LinearPredictors
from skstable.linear_model._problem import InitialFit, RegressionProblem
from skstable.linear_model._start import solve_normal_equations

# If a known tail index is too low to be safe, the scale may fall by at most this factor.
MAX_SHRINKAGE = 10.0
# The guard on the tail index allows for at most this share of exact fits. It then reaches 1.999,
# and so stops short of the normal law, which would follow outliers.
_MAX_GUARDED_SHARE = 1.999 / 3.999
# If the share is larger, and the tail index is estimated, the scale may fall by only this factor.
_MAX_SHRINKAGE_IF_UNGUARDED = 1.5
# A scale that falls by this factor from its start is on its way to 0.
COLLAPSE_FACTOR = 1e4
# The errors are heteroscedastic if the score statistic is this many standard deviations above its
# mean.
_SCORE_TEST_THRESHOLD = 5.0
# Another maximum is a *rival* only if its total log-likelihood is within this much of the best.
_RIVAL_GAP = 3.0
# A rival must also differ in some slope by this many standard errors, each computed as if the other
# coefficients were known.
_RIVAL_DISTANCE = 2.0


def _max_step(predictors: LinearPredictors, point: Array) -> Array:
    """Return the longest step that Newton's method may take in each coefficient."""
    longest, intercepts = np.ones(point.size), predictors.intercepts
    longest[intercepts[SHAPE]] = predictors.family.max_step(predictors.shape(point))
    longest[predictors.slices[LOC]] = 3 * np.exp(point[intercepts[LOG_SCALE]])
    if predictors.link:
        longest[INDEX] = 1
    return longest


class RegressionSearch(SingleSearch):
    """The local searches of one regression, and the best point that they have found.

    Points are in the units of the `InitialFit`, in which its coefficients are 0 and its scale is 1.

    Attributes
    ----------
    min_shape : ndarray
        The lower bounds of the family's shape, including any guard on the tail index.
    derivatives : RegressionDerivatives or None
        The derivatives at the best point. They are None if every row is fitted exactly.
    stopped_by_guard : bool
        Whether the estimate is not a maximum, but only where a guard has stopped the search.
    """

    def __init__(
        self, regression: RegressionProblem, initial: InitialFit, likelihood: RegressionLikelihood
    ) -> None:
        self.regression, self.initial, self.likelihood = regression, initial, likelihood
        self.predictors, family = regression.predictors, regression.predictors.family
        self.min_shape, max_shape = family.bounds(min(initial.exact_share, _MAX_GUARDED_SHARE))
        bounds, max_step = self._bounds(max_shape), partial(_max_step, self.predictors)
        problem = Problem(likelihood, *bounds, max_step, regression.max_iter, regression.tol)
        super().__init__(problem)
        self.derivatives, self.stopped_by_guard = likelihood.last, False
        # The value and the point of every local maximum that has been found.
        self._maxima: list[tuple[float, Array]] = []

    def _bounds(self, max_shape: Array) -> tuple[Array, Array]:
        """Return the lower and upper bounds of a point. Both are 0 for a coefficient left out."""
        predictors, family, initial = self.predictors, self.predictors.family, self.initial
        upper = np.where(self.regression.free, np.inf, 0)
        upper[predictors.slices[INDEX]] = upper[predictors.slices[INDEX]].clip(None, MAX_LOGIT)
        if initial.is_exact:
            upper[predictors.slices[LOC]] = 0
        lower = predictors.with_shape(0 - upper, self.min_shape)
        shrink = COLLAPSE_FACTOR
        if self.min_shape[INDEX] < family.min_safe_index(initial.exact_share):
            shrink = _MAX_SHRINKAGE_IF_UNGUARDED if family.free[INDEX] else MAX_SHRINKAGE
        lower[predictors.intercepts[LOG_SCALE]] = 0 if initial.leave_one_out else -math.log(shrink)
        return lower, predictors.with_shape(upper, max_shape)

    def maximise_from(self, start: Array) -> bool:
        """Run a local search from `start`, and return whether its result is the best so far."""
        found = self.problem.maximise_from(start)
        if found.converged[0]:
            self._maxima.append((found.value[0], found.point[0]))
        if kept := self.keep_if_best(found):
            self.derivatives = self.likelihood.last
        return kept

    @property
    def shape(self) -> Array:
        """The family's shape at the best point and at the centre of the design."""
        return self.predictors.shape(self.best.point)

    @property
    def free_location(self) -> Array:
        """The numbers of the design's columns whose coefficients in the location may move."""
        may_move = self.problem.lower < self.problem.upper
        return np.flatnonzero(may_move[self.predictors.slices[LOC]])

    def is_on_guard(self) -> bool:
        """Return whether the scale or the tail index of the best point lies on its guard."""
        on_lower = (self.best.point == self.problem.lower)[self.predictors.intercepts]
        index_is_guarded = self.predictors.family.is_guarded(self.min_shape)
        return bool(on_lower[LOG_SCALE] or (index_is_guarded and on_lower[INDEX]))

    def is_collapsing(self) -> bool:
        """Return whether the scale has fallen so far that it must be on its way to 0."""
        shrinkage = math.exp(-self.best.point[self.predictors.intercepts[LOG_SCALE]])
        return shrinkage > (COLLAPSE_FACTOR / 2 if self.best.converged else 2 * MAX_SHRINKAGE)

    def has_rival(self) -> bool:
        """Return whether a maximum with clearly different slopes is nearly as high as the best."""
        if self.derivatives is None:
            return False
        best, n_rows, slopes = self.best, self.regression.n_values, self.predictors.slopes[LOC]
        inverse_errors = np.sqrt(n_rows * np.abs(self.derivatives.curvature.diagonal()[slopes]))
        return any(
            (best.value - value) * n_rows < _RIVAL_GAP
            and (np.abs(point - best.point)[slopes] * inverse_errors > _RIVAL_DISTANCE).any()
            for value, point in self._maxima
        )

    def is_heteroscedastic(self) -> bool:
        """Return whether a score test finds that the scale varies more than the model allows."""
        design, rank = self.regression.design, self.regression.rank
        if self.derivatives is None or rank < 2:
            return False
        scores = self.derivatives.scores[LOG_SCALE]
        free = self.regression.free[self.predictors.slices[LOC]]
        gradient = design.matrix.T @ (design.bounded_influence_weights * scores)
        statistic = gradient @ solve_normal_equations(design.bounded_influence_gram, gradient, free)
        statistic /= np.average(scores * scores, weights=design.weights)
        return bool(statistic > rank + _SCORE_TEST_THRESHOLD * np.sqrt(2 * rank))
