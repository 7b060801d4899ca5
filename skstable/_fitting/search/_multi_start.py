"""Run local searches from several starting points, and keep the best result."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from skstable._numerics.solvers import Solution, maximize
from skstable._utils import Array

# Mean objectives are accurate to about this. An unconverged point must be better by more than this
# to replace a converged one.
_VALUE_TOLERANCE = 1e-7

# A `max_iter` below this asks for a quick approximation, so a search that uses it
# up is not restarted.
_MIN_ITER_FOR_RESTARTS = 20

# A function of a point and of a value to beat, which returns the mean objective, its gradient and
# its negated Hessian. It need not be exact where the objective is below the value to beat.
Function: TypeAlias = Callable[[Array, float], tuple[float, Array, Array]]


class Maximum(NamedTuple):
    """The best point found for a single problem. `MultiStart` describes the fields."""

    point: Array
    value: float
    n_iter: int
    converged: bool
    exhausted: bool


class MultiStart:
    """The best point found so far for each of `count` problems that have `size` variables.

    Attributes
    ----------
    point : ndarray of shape (count, size)
        The best points; NaN before the first local search.
    value : ndarray of shape (count,)
        The objective at those points.
    converged, exhausted : ndarray of shape (count,)
        Whether the local search that found the point converged, and whether it used all of its
        `max_iter` iterations.
    n_iter : ndarray of shape (count,)
        The total number of iterations of all local searches.
    """

    def __init__(self, count: int, size: int, max_iter: int) -> None:
        self.max_iter = max_iter
        self.point = np.full((count, size), np.nan)
        self.value, self.n_iter = np.full(count, -np.inf), np.zeros(count, dtype=int)
        self.converged, self.exhausted = np.zeros((2, count), dtype=bool)

    def keep_best(self, rows: Array, found: Solution) -> Array:
        """Keep each result in `found` that is at least as good as the best for its problem.

        `rows` holds the indices of the problems. Return the mask of the results that were kept.
        """
        self.n_iter[rows] += found.n_iter
        favour = found.converged.astype(float) - self.converged[rows]
        keep = found.value + _VALUE_TOLERANCE * favour >= self.value[rows]
        kept = rows[keep]
        self.point[kept], self.value[kept] = found.point[keep], found.value[keep]
        self.converged[kept] = found.converged[keep]
        self.exhausted[kept] = found.n_iter[keep] >= self.max_iter
        return keep

    @property
    def cut_short(self) -> Array:
        """The mask of the problems that used up a `max_iter` too small to justify restarts."""
        return self.exhausted & (self.max_iter < _MIN_ITER_FOR_RESTARTS)

    def keep_if_best(self, found: Solution) -> bool:
        """Apply `keep_best` to a single problem, and return whether `found` was kept."""
        return bool(self.keep_best(np.zeros(1, dtype=int), found)[0])

    @property
    def best(self) -> Maximum:
        """The best result of the first problem, which is usually the only one."""
        outcome = self.value, self.n_iter, self.converged, self.exhausted
        return Maximum(self.point[0].copy(), *(part[0].item() for part in outcome))


class Problem(NamedTuple):
    """A function to maximise within bounds. Equal lower and upper bounds fix a variable."""

    function: Function
    lower: Array
    upper: Array
    # A function that returns the longest step allowed in each variable from a given point.
    max_step: Callable[[Array], Array]
    max_iter: int
    tol: float

    def maximise_from(self, start: Array) -> Solution:
        """Run Newton's method from `start`, after clipping it to the bounds.

        The arrays of the result have a first axis of length 1.
        """

        def objective(points: Array, _: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            value, gradient, curvature = self.function(points[0], to_beat[0])
            return np.array([value]), gradient[None], curvature[None]

        def max_step(points: Array) -> Array:
            return self.max_step(points[0])[None] if len(points) else points

        inside = np.clip(start, self.lower, self.upper)
        bounds = self.lower[None], self.upper[None]
        return maximize(
            objective, inside[None], *bounds, max_step, max_iter=self.max_iter, tol=self.tol
        )


class SingleSearch(MultiStart):
    """A search of one `Problem` from any number of starting points, which keeps the best."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(1, problem.lower.size, problem.max_iter)
        self.problem = problem

    def maximise_from(self, start: Array) -> bool:
        """Run a local search from `start`, and return whether its result is the best so far."""
        return self.keep_if_best(self.problem.maximise_from(start))
