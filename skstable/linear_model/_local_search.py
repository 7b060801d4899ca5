"""The state of a search for a regression's maximum likelihood, and the bounds that guard it.

If many rows can be fitted exactly, the likelihood is unbounded as the scale and the tail index go
to 0. A *guard* is a lower bound on one of these two that keeps the search away from there.
"""

import math
from functools import partial

import numpy as np

from skstable._fitting.search import Problem, SingleSearch
from skstable._utils import Array
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._family_rules import MAX_LOGIT
from skstable.linear_model._likelihood import RegressionLikelihood
from skstable.linear_model._problem import FirstFit, RegressionProblem
from skstable.linear_model._start import solve_free

# Where the tail index cannot be kept safely high, the scale may fall only this many times.
MAX_SHRINKAGE = 10.0
# The tail index is guarded against at most this share of exact fits, which keeps it from 1.999 up.
# Against more, the scale may fall only this many times.
_MOST_GUARDED_SHARE, _SHRINK_IF_UNGUARDED = 1.999 / 3.999, 1.5
# A scale that falls this many times below its start is on its way to 0.
COLLAPSE_FACTOR = 1e4
# The rows' scales differ if a score test says so at this many standard deviations.
_HETEROSCEDASTIC = 5.0
# A maximum is a rival within this much of the best total, if some slope differs by this many of the
# errors that the slope would have with the others known.
_RIVAL_GAP, _RIVAL_DISTANCE = 3.0, 2.0


def _max_step(channels: Channels, point: Array) -> Array:
    longest, first = np.ones(point.size), channels.first
    longest[first[SHAPE]] = channels.family.max_step(channels.shape(point))
    longest[channels.places[LOC]] = 3 * np.exp(point[first[LOG_SCALE]])
    if channels.link:
        longest[INDEX] = 1
    return longest


class RegressionSearch(SingleSearch):
    """The local searches of one regression, and the best point that they have found.

    Points are in the units of the `FirstFit`, in which its coefficients are 0 and its scale is 1.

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
        self, regression: RegressionProblem, first: FirstFit, likelihood: RegressionLikelihood
    ) -> None:
        self.regression, self.first, self.likelihood = regression, first, likelihood
        self.channels, family = regression.channels, regression.channels.family
        self.min_shape, max_shape = family.bounds(min(first.exact_share, _MOST_GUARDED_SHARE))
        bounds, max_step = self._bounds(max_shape), partial(_max_step, self.channels)
        super().__init__(
            Problem(likelihood, *bounds, max_step, regression.max_iter, regression.tol)
        )
        self.derivatives, self.stopped_by_guard = likelihood.last, False
        # The value and the point of every local maximum that has been found.
        self._maxima: list[tuple[float, Array]] = []

    def _bounds(self, max_shape: Array) -> tuple[Array, Array]:
        """Return the lower and upper bounds of a point. Both are 0 for a coefficient left out."""
        channels, family, first = self.channels, self.channels.family, self.first
        upper = np.where(self.regression.free, np.inf, 0)
        upper[channels.places[INDEX]] = upper[channels.places[INDEX]].clip(None, MAX_LOGIT)
        if first.is_exact:
            upper[channels.places[LOC]] = 0
        lower = channels.with_shape(0 - upper, self.min_shape)
        shrink = COLLAPSE_FACTOR
        if self.min_shape[INDEX] < family.least_index(first.exact_share):
            shrink = _SHRINK_IF_UNGUARDED if family.free[INDEX] else MAX_SHRINKAGE
        lower[channels.first[LOG_SCALE]] = 0 if first.is_left_out else -math.log(shrink)
        return lower, channels.with_shape(upper, max_shape)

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
        return self.channels.shape(self.best.point)

    @property
    def free_location(self) -> Array:
        """The numbers of the design's columns whose coefficients in the location may move."""
        return np.flatnonzero((self.problem.lower < self.problem.upper)[self.channels.places[LOC]])

    def is_on_guard(self) -> bool:
        """Return whether the scale or the tail index of the best point lies on its guard."""
        on_lower = self.best.point == self.problem.lower
        index_is_guarded = self.channels.family.is_guarded(self.min_shape)
        return bool(
            on_lower[self.channels.first[LOG_SCALE]] or (index_is_guarded and on_lower[INDEX])
        )

    def is_collapsing(self) -> bool:
        """Return whether the scale has fallen so far that it must be on its way to 0."""
        shrinkage = math.exp(-self.best.point[self.channels.first[LOG_SCALE]])
        return shrinkage > (COLLAPSE_FACTOR / 2 if self.best.converged else 2 * MAX_SHRINKAGE)

    def has_rival(self) -> bool:
        """Return whether a maximum with clearly different slopes is nearly as high as the best."""
        if self.derivatives is None:
            return False
        best, n_rows, slopes = self.best, self.regression.total, self.channels.slopes[LOC]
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
        free = self.regression.free[self.channels.places[LOC]]
        gradient = design.matrix.T @ (design.bounded_influence_weights * scores)
        statistic = gradient @ solve_free(design.bounded_influence_gram, gradient, free)
        statistic /= np.average(scores * scores, weights=design.weights)
        return bool(statistic > rank + _HETEROSCEDASTIC * np.sqrt(2 * rank))
