"""The search for a batch of stable laws, whose locations are each S0 or S1."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skstable._fitting.recorded import Sample
from skstable._fitting.search import MultiStart
from skstable._numerics import ALPHA, BETA, LOC, LOG_SCALE, S1_SEARCH_ALPHA_MAX
from skstable._numerics.solvers import Objective, Solution, maximize
from skstable._numerics.table import Coordinates
from skstable._utils import Array


def _max_step(point: Array) -> Array:
    """The longest step in each variable."""
    longest = np.empty(point.shape)
    longest[:, ALPHA] = 0.3 * point[:, ALPHA]
    longest[:, BETA], longest[:, LOG_SCALE] = 0.7, 1.0
    longest[:, LOC] = 2 * np.exp(point[:, LOG_SCALE])
    return longest


@dataclass(eq=False)
class StableLocalSearch(MultiStart):
    """The best point so far of one objective, within bounds, for each series of a block.

    Parameters
    ----------
    objective : Objective
        It reads `coordinates`, which are set before each use.
    coordinates : Coordinates
    lower, upper : ndarray of shape (n_series, 4)
        Equal bounds fix a variable.

    Attributes
    ----------
    in_s1 : ndarray of shape (n_series,)
        Whether the location of `point` is S1.
    """

    sample: Sample
    objective: Objective
    coordinates: Coordinates
    lower: Array
    upper: Array
    max_iter: int
    tol: float

    def __post_init__(self) -> None:
        super().__init__(len(self.lower), 4, self.max_iter)
        self.in_s1 = self.coordinates.in_s1.copy()
        self.free: Array = np.asarray((self.lower < self.upper).any(axis=0))

    def with_bounds(self, variable: int, low: Any, high: Any) -> Self:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[:, variable], upper[:, variable] = low, high
        return replace(self, lower=lower, upper=upper)

    def parameters(self, rows: Array) -> Array:
        """Alpha, beta, scale and S0 location at the best points."""
        return self.frame(rows, self.in_s1[rows]).to_s0(self.point[rows])

    def frame(self, rows: Array, in_s1: Array | bool) -> Coordinates:
        return Coordinates(np.full(rows.size, in_s1), self.coordinates.log_unit[rows])

    def best_point(self, rows: Array, in_s1: Array | bool) -> Array:
        return self.frame(rows, in_s1).from_s0(self.parameters(rows))

    def values_at(
        self, rows: Array, point: Array, in_s1: Array | bool, objective: Objective | None = None
    ) -> Array:
        """The objective, or another in the same coordinates, without a climb."""
        self.coordinates.in_s1[rows] = in_s1
        return (objective or self.objective)(point, rows, np.full(rows.size, np.inf))[0]

    def maximise_from(self, rows: Array, start: Array, in_s1: Array | bool) -> None:
        """Search from `start`, for the series with these distinct numbers."""
        if not rows.size:
            return
        self.coordinates.in_s1[rows] = in_s1
        lower, upper = self.lower[rows], self.upper[rows]
        if self.free[LOC] and self.free[ALPHA]:
            sharp = self.coordinates.in_s1[rows]
            upper[sharp, ALPHA] = np.maximum(S1_SEARCH_ALPHA_MAX, lower[sharp, ALPHA])

        def objective(point: Array, active: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            value, gradient, curvature = self.objective(point, rows[active], to_beat)
            normal = point[:, ALPHA] == 2
            if np.count_nonzero(normal):  # beta has no effect there
                gradient[normal, BETA] = curvature[normal, BETA] = curvature[normal, :, BETA] = 0
            return value, gradient, curvature

        start = np.minimum(np.maximum(start, lower), upper)
        found = maximize(
            objective, start, lower, upper, _max_step, max_iter=self.max_iter, tol=self.tol
        )
        # The limit of a search in S1 is not a bound of the parameter.
        at_limit = (found.point[:, ALPHA] == upper[:, ALPHA]) & (upper < self.upper[rows])[:, ALPHA]
        found.converged[at_limit] = False
        self.offer(rows, found, in_s1)

    def maximise_from_s0(self, rows: Array, parameters: Array, in_s1: Array | bool) -> None:
        self.maximise_from(rows, self.frame(rows, in_s1).from_s0(parameters), in_s1)

    def solution(self, rows: Array) -> Solution:
        return Solution(self.point[rows], self.value[rows], self.n_iter[rows], self.converged[rows])

    def offer(self, rows: Array, found: Solution, in_s1: Array | bool) -> None:
        """`keep_best`, for points whose locations are S1 or S0."""
        keep = self.keep_best(rows, found)
        self.in_s1[rows[keep]] = np.full(rows.size, in_s1)[keep]
