"""Local searches for a batch of stable laws, each with its location in S0 or in S1."""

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
    """Return the longest step allowed in each variable from each point, (n_series, 4)."""
    longest = np.empty(point.shape)
    longest[:, ALPHA] = 0.3 * point[:, ALPHA]
    longest[:, BETA], longest[:, LOG_SCALE] = 0.7, 1.0
    longest[:, LOC] = 2 * np.exp(point[:, LOG_SCALE])
    return longest


@dataclass(eq=False)
class StableLocalSearch(MultiStart):
    """Runs bounded local searches of one objective, and keeps the best point of each series.

    In every method, `rows` holds distinct indices of series. Other array arguments have one entry
    for each of those, and `in_s1` says whether their locations are S1 or S0.

    Parameters
    ----------
    sample : Sample
        The series, which the restarts use to choose their starting points.
    objective : Objective
        The function to maximise. It reads `coordinates`, which are set before each call.
    coordinates : Coordinates
    lower, upper : ndarray of shape (n_series, 4)
        The bounds of the point. Equal bounds fix a variable.
    max_iter, tol
        The limit on iterations and the tolerance of each local search.

    Attributes
    ----------
    in_s1 : ndarray of shape (n_series,)
        Whether the location of the best `point` is S1.
    free : ndarray of shape (4,)
        The mask of the variables that are not fixed.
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
        """Return a new search, with no results yet, in which one variable has other bounds."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[:, variable], upper[:, variable] = low, high
        return replace(self, lower=lower, upper=upper)

    def parameters(self, rows: Array) -> Array:
        """Return alpha, beta, the scale and the S0 location at the best points."""
        return self.coordinates_for(rows, self.in_s1[rows]).to_s0(self.point[rows])

    def coordinates_for(self, rows: Array, in_s1: Array | bool) -> Coordinates:
        """Return the coordinates that convert between S0 parameters and points of these series."""
        return Coordinates(np.full(rows.size, in_s1), self.coordinates.log_unit[rows])

    def best_point(self, rows: Array, in_s1: Array | bool) -> Array:
        """Return the best points, with their locations converted to S1 or S0 as `in_s1` says."""
        return self.coordinates_for(rows, in_s1).from_s0(self.parameters(rows))

    def values_at(
        self, rows: Array, point: Array, in_s1: Array | bool, objective: Objective | None = None
    ) -> Array:
        """Evaluate the search's objective, or another one in the same coordinates, at `point`."""
        self.coordinates.in_s1[rows] = in_s1
        return (objective or self.objective)(point, rows, np.full(rows.size, np.inf))[0]

    def maximise_from(self, rows: Array, start: Array, in_s1: Array | bool) -> None:
        """Run Newton's method from the points `start`, and keep each result that is the best."""
        if not rows.size:
            return
        self.coordinates.in_s1[rows] = in_s1
        lower, upper = self.lower[rows], self.upper[rows]
        if self.free[LOC] and self.free[ALPHA]:
            is_s1 = self.coordinates.in_s1[rows]
            upper[is_s1, ALPHA] = np.maximum(S1_SEARCH_ALPHA_MAX, lower[is_s1, ALPHA])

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
        # A search in S1 must stop before the pole at alpha = 1. Reaching that
        # limit is not convergence.
        at_limit = (found.point[:, ALPHA] == upper[:, ALPHA]) & (upper < self.upper[rows])[:, ALPHA]
        found.converged[at_limit] = False
        self.offer(rows, found, in_s1)

    def maximise_from_s0(self, rows: Array, parameters: Array, in_s1: Array | bool) -> None:
        """Run `maximise_from`, starting at the laws with these S0 `parameters`."""
        self.maximise_from(rows, self.coordinates_for(rows, in_s1).from_s0(parameters), in_s1)

    def solution(self, rows: Array) -> Solution:
        """Return the best results of these series, in a form that another search can be offered."""
        return Solution(self.point[rows], self.value[rows], self.n_iter[rows], self.converged[rows])

    def offer(self, rows: Array, found: Solution, in_s1: Array | bool) -> None:
        """Keep each result in `found` that is the best so far, with its kind of location."""
        keep = self.keep_best(rows, found)
        self.in_s1[rows[keep]] = np.full(rows.size, in_s1)[keep]
