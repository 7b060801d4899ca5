"""Maximise many small smooth problems at once, inside bounds, by Newton's method."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg

from skstable._utils import Array

# Takes points, the numbers of their problems, and the values they must beat to be of interest.
# Returns the values, the gradients and the negated Hessians.
Objective: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array, Array]]

# Smallest curvature believed, on the scale where each variable's own curvature is 1.
_LEAST_CURVATURE = 1e-10
# Below this predicted gain, values are too close to rank, and the step is trusted.
_NOISE = 1e-8
# The loss allowed to such a step: the mismatch between the bands of the density table.
_SLACK = 1e-6
# A step cut to this fraction has found no way uphill.
_SHORTEST = 1e-7
# A step that fails is cut to this fraction.
_BACKTRACK = 0.4
# Failed steps allowed to a problem, beyond one for each that succeeds: more means a crawl.
_SPARE_TRIALS = 25


class Solution(NamedTuple):
    """Where each problem stopped: `point` has shape (n_problems, k), the rest (n_problems,)."""

    point: Array
    value: Array
    n_iter: Array
    converged: Array


def newton_direction(gradient: Array, curvature: Array, free: Array) -> Array:
    """Newton's step ``|C|^-1 g`` in the free variables.

    ``|C|`` is the curvature, scaled to a unit diagonal, with its eigenvalues made positive. The
    step then goes uphill at a saddle too.
    """
    scale = free / np.sqrt(np.maximum(np.abs(curvature.diagonal(axis1=1, axis2=2)), 1e-30))
    scaled = curvature * (scale[:, None] * scale[..., None])
    if len(gradient) == 1:  # a Cholesky factor, if there is one, is cheaper than eigenvectors
        ridged = scaled[0].copy()
        ridged.flat[:: len(ridged) + 1] += ~free[0] + _LEAST_CURVATURE
        _, solution, indefinite = linalg.lapack.dposv(ridged, (gradient * scale)[0])
        if not indefinite:
            return solution * scale
    eigenvalues, vectors = np.linalg.eigh(scaled)
    along = ((gradient * scale)[:, None] @ vectors)[:, 0]
    along /= np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE)
    return (vectors @ along[..., None])[..., 0] * scale


def _step(
    point: Array, gradient: Array, curvature: Array, lower: Array, upper: Array, max_step: Array
) -> tuple[Array, Array]:
    """A step that stays inside the bounds, and the squared length of the full Newton step."""
    # A variable on a bound is held if the gradient, or the step itself, points outward.
    at_lower, at_upper = point <= lower, point >= upper
    free = ~((at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0)))
    step = newton_direction(gradient, curvature, free)
    while np.count_nonzero(blocked := (at_lower & (step < 0)) | (at_upper & (step > 0))):
        free &= ~blocked
        rows = blocked.any(axis=1)
        step[rows] = newton_direction(gradient[rows], curvature[rows], free[rows])
    # Overshooting a bound by a hair lets the clip that follows land on it exactly.
    room = np.minimum(np.where(step > 0, upper - point, point - lower) * (1 + 1e-9), max_step)
    fraction = np.where(step == 0, 1, room / np.abs(step)).min(axis=1, initial=1)
    return step * fraction[:, None], (step * gradient).sum(axis=1)


def maximize(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    max_step: Callable[[Array], Array],
    *,
    max_iter: int,
    tol: float,
) -> Solution:
    """Climb from each row of `start`, of shape (n_problems, k). Problems do not affect each other.

    Equal bounds fix a variable. `max_step` gives, for points, the longest step in each variable. A
    problem has converged when its Newton step is shorter than `tol` in the metric of its curvature;
    that last step is still taken.
    """
    count = len(start)
    point, value = start.copy(), np.full(count, -np.inf)
    # The step on trial, the share of it that is tried, and the gain that its slope predicts.
    step, fraction, gain = np.zeros_like(point), np.ones(count), np.full(count, np.inf)
    n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    active, n_trials = np.arange(count), 0
    while active.size:
        n_trials += 1
        # 1. Try the steps. The first, of length 0, evaluates the start.
        low, high = lower[active], upper[active]
        trial = point[active] + fraction[active, None] * step[active]
        trial = np.minimum(np.maximum(trial, low), high)
        to_beat = value[active] - np.where(gain[active] < _NOISE, _SLACK, 0)
        reached, gradient, curvature = objective(trial, active, to_beat)
        smooth = np.isfinite(gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
        better = (reached > to_beat) & smooth

        # 2. Shorten those that failed.
        moved = active
        if np.count_nonzero(better) < active.size:
            fraction[active[~better]] *= _BACKTRACK
            moved, trial, reached, gradient, curvature, low, high = (
                part[better] for part in (active, trial, reached, gradient, curvature, low, high)
            )

        # 3. Plan the next step of the others. A tiny one that has stopped shrinking is at the
        # noise of the objective.
        onward, length = _step(trial, gradient, curvature, low, high, max_step(trial))
        done = (length <= tol * tol) | ((length < _NOISE) & (length >= gain[moved]))
        trial[done] = np.minimum(np.maximum(trial + onward, low), high)[done]
        point[moved], value[moved], converged[moved] = trial, reached, done
        step[moved], fraction[moved], gain[moved] = onward, 1, (onward * gradient).sum(axis=1)
        n_iter[moved] += 1

        # A problem whose start is impossible has made no iteration.
        going = ~converged & (n_iter < max_iter) & (fraction > _SHORTEST) & (n_iter > 0)
        active = (going & (n_trials < 2 * n_iter + _SPARE_TRIALS)).nonzero()[0]
    return Solution(point, value, n_iter, converged)
