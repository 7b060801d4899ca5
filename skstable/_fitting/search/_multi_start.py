"""The one search: climb from several starts, keep the best, and say why it stopped."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from skstable._numerics.solvers import Solution, maximize
from skstable._utils import STALLED, UNCONVERGED, Array

# Mean objectives are good to about this. A point that has not converged must be higher by more to
# displace one that has.
_SAME_VALUE = 1e-7

# Under this limit on its steps, a climb that used them all was cut short on purpose.
_FEW_STEPS = 20

# From a point, and the value that it must beat to be of interest, to the mean objective, its
# gradient and its negated Hessian.
Function: TypeAlias = Callable[[Array, float], tuple[float, Array, Array]]


class Maximum(NamedTuple):
    """The best point of one problem, as `MultiStart` has it."""

    point: Array
    value: float
    n_iter: int
    converged: bool
    exhausted: bool


class MultiStart:
    """The best point so far of each of `count` problems that have `size` variables.

    Attributes
    ----------
    point : ndarray of shape (count, size)
    value, converged, exhausted : ndarray of shape (count,)
        The outcome of the climb that found the point; the last says that it used all its steps.
    n_iter : ndarray of shape (count,)
        The steps of all climbs.
    """

    def __init__(self, count: int, size: int, max_iter: int) -> None:
        self.max_iter = max_iter
        self.point = np.full((count, size), np.nan)
        self.value, self.n_iter = np.full(count, -np.inf), np.zeros(count, dtype=int)
        self.converged, self.exhausted = np.zeros((2, count), dtype=bool)

    def keep_best(self, rows: Array, found: Solution) -> Array:
        """Take the results of a climb for the problems in `rows`, and say which were kept."""
        self.n_iter[rows] += found.n_iter
        favour = found.converged.astype(float) - self.converged[rows]
        keep = found.value + _SAME_VALUE * favour >= self.value[rows]
        kept = rows[keep]
        self.point[kept], self.value[kept] = found.point[keep], found.value[keep]
        self.converged[kept] = found.converged[keep]
        self.exhausted[kept] = found.n_iter[keep] >= self.max_iter
        return keep

    @property
    def cut_short(self) -> Array:
        """The problems whose `max_iter` asks for a rough answer, and so for no restart."""
        return self.exhausted & (self.max_iter < _FEW_STEPS)

    def keep_if_best(self, found: Solution) -> bool:
        """The same, if there is one problem."""
        return bool(self.keep_best(np.zeros(1, dtype=int), found)[0])

    @property
    def best(self) -> Maximum:
        """That of the first problem."""
        outcome = self.value, self.n_iter, self.converged, self.exhausted
        return Maximum(self.point[0].copy(), *(part[0].item() for part in outcome))


def why_stopped(unfinished: Array | bool, exhausted: Array | bool) -> dict[str, Array]:
    """The warnings about searches that neither converged nor were stopped by a guard."""
    return {
        UNCONVERGED: np.logical_and(unfinished, exhausted),
        STALLED: np.logical_and(unfinished, np.logical_not(exhausted)),
    }


class Problem(NamedTuple):
    """One function to maximise. Equal bounds fix a variable."""

    function: Function
    lower: Array
    upper: Array
    # From a point to the longest step in each variable.
    max_step: Callable[[Array], Array]
    max_iter: int
    tol: float

    def maximise_from(self, start: Array) -> Solution:
        """Newton's method from `start`, which may be outside the bounds, as a batch of one."""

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
    """`MultiStart` for one problem."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(1, problem.lower.size, problem.max_iter)
        self.problem = problem

    def maximise_from(self, start: Array) -> bool:
        """Search from `start`, and say whether the result was kept."""
        return self.keep_if_best(self.problem.maximise_from(start))
