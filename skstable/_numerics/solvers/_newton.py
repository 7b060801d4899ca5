"""Maximise many small smooth problems at once, inside bounds, by Newton's method."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg

from skstable._utils import Array

# ``objective(points, rows, to_beat)`` returns the values, the gradients and the *curvatures*
# (negated Hessians). `rows` gives the problem of each point. A point whose value does not exceed
# `to_beat` will be rejected, so its derivatives are not used.
Objective: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array, Array]]

# Eigenvalues of the curvature, scaled to a unit diagonal, are not trusted below this.
_MIN_CURVATURE = 1e-10
# Below this predicted gain, the two values are too close to compare, and the step is trusted.
_NEGLIGIBLE_GAIN = 1e-8
# Such a step may lower the value by this much: the mismatch between bands of the density table.
_ALLOWED_LOSS = 1e-6
# A search stops when its step has been cut to this fraction without finding a higher value.
_MIN_STEP_FRACTION = 1e-7
# A step that fails is cut to this fraction.
_BACKTRACK = 0.4
# A problem may have this many failed steps beyond one for each success. More mean it has stalled.
_SPARE_TRIALS = 25


class Solution(NamedTuple):
    """The end of each search. `point` has shape (n_problems, k), and the rest (n_problems,)."""

    point: Array
    value: Array
    n_iter: Array
    converged: Array


def newton_direction(gradient: Array, curvature: Array, free: Array) -> Array:
    """Return Newton's step ``|C|^-1 g``, in which only the `free` variables move.

    ``|C|`` is the curvature (the negated Hessian), scaled to a unit diagonal, with its eigenvalues
    made positive. The step then goes uphill near a saddle point too. `gradient` and the mask `free`
    have shape (n_problems, k), and `curvature` has shape (n_problems, k, k).
    """
    scale = free / np.sqrt(np.maximum(np.abs(curvature.diagonal(axis1=1, axis2=2)), 1e-30))
    scaled = curvature * (scale[:, None] * scale[..., None])
    if len(gradient) == 1:  # a Cholesky factor, if there is one, is cheaper than eigenvectors
        ridged = scaled[0].copy()
        ridged.flat[:: len(ridged) + 1] += ~free[0] + _MIN_CURVATURE
        _, solution, indefinite = linalg.lapack.dposv(ridged, (gradient * scale)[0])
        if not indefinite:
            return solution * scale
    eigenvalues, vectors = np.linalg.eigh(scaled)
    components = ((gradient * scale)[:, None] @ vectors)[:, 0]
    components /= np.maximum(np.abs(eigenvalues), _MIN_CURVATURE)
    return (vectors @ components[..., None])[..., 0] * scale


def _step(
    point: Array, gradient: Array, curvature: Array, lower: Array, upper: Array, max_step: Array
) -> tuple[Array, Array]:
    """Return a Newton step that is shortened to respect the bounds and `max_step`.

    The second result is the squared Newton decrement ``g' |C|^-1 g`` of the unshortened step.
    """
    # A variable on a bound is fixed if the gradient, or the step itself, points outward.
    at_lower, at_upper = point <= lower, point >= upper
    free = ~((at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0)))
    step = newton_direction(gradient, curvature, free)
    while np.count_nonzero(blocked := (at_lower & (step < 0)) | (at_upper & (step > 0))):
        free &= ~blocked
        rows = blocked.any(axis=1)
        step[rows] = newton_direction(gradient[rows], curvature[rows], free[rows])
    # Overshooting a bound very slightly lets the later clipping land on it exactly.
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
    """Maximise a batch of independent problems within bounds, by Newton's method.

    Parameters
    ----------
    objective : Objective
        It returns the values, gradients and negated Hessians at a batch of points.
    start, lower, upper : ndarray of shape (n_problems, k)
        The starting points and the bounds. Equal bounds fix a variable.
    max_step : callable
        It maps points to the longest step allowed in each variable.
    max_iter : int
        The largest number of accepted points for each problem, counting the start.
    tol : float
        A problem has converged when its Newton step is shorter than this, in the metric of its
        curvature. That last step is still taken.
    """
    count = len(start)
    point, value = start.copy(), np.full(count, -np.inf)
    # Each problem has a proposed step, the fraction of it to try, and the gain that the gradient
    # predicts for it.
    step, fraction, gain = np.zeros_like(point), np.ones(count), np.full(count, np.inf)
    n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    active, n_trials = np.arange(count), 0
    while active.size:
        n_trials += 1
        # 1. Try the steps. The first, of length 0, evaluates the start.
        low, high = lower[active], upper[active]
        trial = point[active] + fraction[active, None] * step[active]
        trial = np.minimum(np.maximum(trial, low), high)
        to_beat = value[active] - np.where(gain[active] < _NEGLIGIBLE_GAIN, _ALLOWED_LOSS, 0)
        attained, gradient, curvature = objective(trial, active, to_beat)
        finite = np.isfinite(gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
        better = (attained > to_beat) & finite

        # 2. Shorten the steps that failed.
        moved = active
        if np.count_nonzero(better) < active.size:
            fraction[active[~better]] *= _BACKTRACK
            moved, trial, low, high = (part[better] for part in (active, trial, low, high))
            attained, gradient, curvature = attained[better], gradient[better], curvature[better]

        # 3. Propose the next step of the other problems. A tiny step that has stopped shrinking has
        # reached the noise level of the objective, and counts as convergence.
        next_step, decrement = _step(trial, gradient, curvature, low, high, max_step(trial))
        at_noise_level = (decrement < _NEGLIGIBLE_GAIN) & (decrement >= gain[moved])
        done = (decrement <= tol * tol) | at_noise_level
        trial[done] = np.minimum(np.maximum(trial + next_step, low), high)[done]
        point[moved], value[moved], converged[moved] = trial, attained, done
        step[moved], fraction[moved], gain[moved] = next_step, 1, (next_step * gradient).sum(axis=1)
        n_iter[moved] += 1

        # A problem whose objective is not finite at the start has made no iteration, and stops.
        unfinished = ~converged & (n_iter < max_iter) & (n_iter > 0)
        progressing = (fraction > _MIN_STEP_FRACTION) & (n_trials < 2 * n_iter + _SPARE_TRIALS)
        active = (unfinished & progressing).nonzero()[0]
    return Solution(point, value, n_iter, converged)
