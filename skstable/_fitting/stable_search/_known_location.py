"""The search with a location that is known in one parameterisation while the data fix the other.

The S0 and S1 locations differ by ``beta scale tan(pi alpha / 2)``. Near alpha = 1 the data
determine the S0 location, and when alpha is small they determine the S1 location. If the other one
is known, the objective is a narrow curved ridge in alpha, beta and the scale, which the pole at
alpha = 1 also cuts in two. Newton's method cannot follow such a ridge.

The location that the data determine, called the *working* location, is therefore made a variable,
and one of the other three is *derived* from it. The ridge is then straight and connected. The
*main* search is the original one, in which the location is fixed.
"""

from dataclasses import dataclass

import numpy as np

from skstable._fitting.stable_search._local_search import StableLocalSearch
from skstable._fitting.stable_search._peaks import search_other_peaks
from skstable._fitting.stable_search._restarts import leave_normal, maximise_with_restarts
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    KNOWN_S0_RIDGE_BELOW,
    KNOWN_S1_RIDGE_BETWEEN,
    LOC,
    LOG_SCALE,
    S1_SEARCH_ALPHA_MAX,
    S1_SEARCH_BELOW,
    SCALE,
    SHAPE,
)
from skstable._numerics.exact import tangent
from skstable._numerics.solvers import transposed
from skstable._numerics.table import Coordinates
from skstable._utils import Array

# A law that lies more than about this many scales from the data is not worth a local search.
_MAX_SCALES_FROM_DATA = 3.0
# Alpha = 1 is tried if the estimate is within this multiple of 1 / sqrt(n) of it, which is about
# six standard errors.
_ALPHA_ONE_WIDTH = 8.0
# A start whose mean objective is this far below that of the fit with a free location finds no
# maximum that the other starts miss.
_MAX_MEAN_LOSS = 0.5
# Freeing the location does not raise the mean objective by this much by chance.
_MIN_CLEAR_GAIN = 0.05


def needs_ridge_search(parameters: Array, in_s1: bool, free: Array) -> Array:
    """Return the mask of the laws, given by S0 `parameters`, that need `maximise_on_ridge`.

    `in_s1` says whether the known location is S1, and `free` marks the estimated parameters.
    """
    alpha = parameters[:, ALPHA]
    if not free[:LOC].any() or (not free[BETA] and not parameters[:, BETA].any()):
        return np.zeros(alpha.size, dtype=bool)
    if not in_s1:
        return alpha < KNOWN_S0_RIDGE_BELOW
    if free[ALPHA]:  # the maximum may be beyond the pole, wherever the search is now
        return np.ones(alpha.size, dtype=bool)
    return (KNOWN_S1_RIDGE_BETWEEN[0] < alpha) & (alpha < KNOWN_S1_RIDGE_BETWEEN[1]) & (alpha != 1)


@dataclass
class _Ridge:
    """The main objective as a function of points that hold the working location.

    The variable with the index `derived` is computed from the others, through the constraint

        c = beta scale tan(pi alpha / 2) - sign (working location - known location) = 0,

    where `sign` is 1 if the working location is S0, and -1 if it is S1.
    """

    main: StableLocalSearch
    sign: float
    derived: int

    def complete(self, point: Array, rows: Array) -> Array:
        """Return `point` with the derived variable solved for. It may be NaN or out of bounds."""
        point = point.copy()
        alpha, beta, scale = point[:, ALPHA], point[:, BETA], np.exp(point[:, LOG_SCALE])
        gap = self.sign * (point[:, LOC] - self.main.lower[rows, LOC])
        if self.derived == ALPHA:
            point[:, ALPHA] = 1 - 2 / np.pi * np.arctan(beta * scale / gap)
        elif self.derived == BETA:
            point[:, BETA] = gap / (scale * tangent(alpha))
        else:
            point[:, LOG_SCALE] = np.log(gap / (beta * tangent(alpha)))
        return point

    def is_inside(self, point: Array, rows: Array) -> Array:
        """Return whether completed points are within the bounds and away from the pole."""
        lower, upper = self.main.lower[rows, self.derived], self.main.upper[rows, self.derived]
        value = point[:, self.derived]
        off_pole = point[:, ALPHA] != 1 if self.sign > 0 else point[:, ALPHA] <= S1_SEARCH_ALPHA_MAX
        return (lower <= value) & (value <= upper) & np.isfinite(value) & off_pole

    def __call__(self, point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        """Return the value, gradient and curvature (negated Hessian) along the constraint.

        Let g and C be the gradient and curvature of the main objective, J the Jacobian of
        `complete`, and k the derived variable. Then

            gradient = g J,    curvature = J' (C + (g_k / c_k) c'') J.
        """
        point, count, k = self.complete(point, rows), len(point), self.derived
        out = np.full(count, -np.inf), np.zeros((count, 4)), np.zeros((count, 4, 4))
        inside = self.is_inside(point, rows)
        if not inside.any():
            return out
        point = point[inside]
        value, gradient, curvature = self.main.objective(point, rows[inside], to_beat[inside])

        # The derivatives of c, divided by the scale, follow from those of beta tan(pi alpha / 2).
        shift, c_gradient, c_hessian = Coordinates.s0(len(point)).shift(point, 1.0)
        c_gradient[:, LOG_SCALE] = shift
        c_hessian[:, LOG_SCALE] = c_hessian[:, :, LOG_SCALE] = c_gradient
        c_gradient[:, LOC] = -self.sign * np.exp(-point[:, LOG_SCALE])

        jacobian = np.zeros(c_hessian.shape) + np.eye(4)
        jacobian[:, k] -= c_gradient / c_gradient[:, k, None]
        curvature += (gradient[:, k] / c_gradient[:, k])[:, None, None] * c_hessian
        out[0][inside] = value
        out[1][inside] = (gradient[:, None] @ jacobian)[:, 0]
        out[2][inside] = transposed(jacobian) @ curvature @ jacobian
        return out

    def to_known(self, point: Array, rows: Array) -> Array:
        """Convert points with the working location to points of the main search."""
        point = self.complete(point, rows)
        # Near the pole, the rounding error of alpha shifts the law. Another variable compensates.
        if self.derived == ALPHA and self.sign > 0:
            for other in (LOG_SCALE, BETA):
                if self.main.free[other]:
                    ridge = _Ridge(self.main, self.sign, other)
                    moved = ridge.complete(point, rows)
                    near_pole = ridge.is_inside(moved, rows) & (np.abs(point[:, ALPHA] - 1) < 1e-3)
                    point[near_pole] = moved[near_pole]
                    break
        point[:, LOC] = self.main.lower[rows, LOC]
        return point


def _search_ridge(ridge: _Ridge, rows: Array, start: Array, has_peaks: bool) -> None:
    """Search along `ridge` from the working points `start`, and offer the results to its main."""
    main, working_s1 = ridge.main, ridge.sign < 0
    # The local search treats the derived variable as fixed, and the ridge overwrites it.
    fixed = np.zeros(len(main.point))
    fixed[rows] = ridge.complete(start, rows)[:, ridge.derived]
    search = main.with_bounds(LOC, -np.inf, np.inf).with_bounds(ridge.derived, fixed, fixed)
    search.objective = ridge
    search.maximise_from(rows, start, working_s1)
    if has_peaks and working_s1:
        search_other_peaks(search, rows)
    rows = rows[search.value[rows] > -np.inf]
    found = search.solution(rows)._replace(point=ridge.to_known(search.point[rows], rows))
    main.offer(rows, found, not working_s1)


def _try_alpha_one(main: StableLocalSearch, rows: Array, free_fit: Array) -> None:
    """Search with alpha fixed at 1, where the fit with a free location makes that plausible.

    In S1 the laws with alpha = 1 and beta != 0 are not limits of any others, so no other search can
    reach them. `free_fit` holds the points of the fit with a free location.
    """
    size = main.sample.effective_size()[rows]
    near = np.abs(free_fit[:, ALPHA] - 1) < _ALPHA_ONE_WIDTH / np.sqrt(size)
    start = free_fit.copy()
    start[:, ALPHA], start[:, LOC] = 1, main.lower[rows, LOC]
    implied = main.coordinates_for(rows, True).to_s0(start)
    growth = 1 + np.abs(start[:, LOG_SCALE] + main.coordinates.log_unit[rows])
    distance = np.abs(implied[:, LOC] - free_fit[:, LOC])
    near &= distance < _MAX_SCALES_FROM_DATA * implied[:, SCALE] * growth
    near &= main.lower[rows, ALPHA] <= 1
    search, rows = main.with_bounds(ALPHA, 1, 1), rows[near]
    search.maximise_from(rows, start[near], True)
    main.offer(rows, search.solution(rows), True)


def _search_directly(
    main: StableLocalSearch, rows: Array, free_fit: Array, free_value: Array, in_s1: bool
) -> None:
    """Run the main search from `free_fit`, with the known location put in.

    This finds a maximum on a bound, and the best fit if the data contradict the known location.
    `free_value` is the objective at `free_fit`.
    """
    start = free_fit.copy()
    start[:, LOC] = main.lower[rows, LOC]
    value = main.values_at(rows, start, in_s1)
    promising = (value > free_value - _MAX_MEAN_LOSS) | (main.value[rows] == -np.inf)
    main.maximise_from(rows[promising], start[promising], in_s1)


def _finish(main: StableLocalSearch, rows: Array) -> None:
    """Continue the main search, with its restarts, from the best points so far.

    A search along the ridge stops early where the derived variable reaches a bound.
    """
    maximise_with_restarts(main, rows, main.point[rows], main.in_s1[rows], has_peaks=False)


def maximise_on_ridge(
    main: StableLocalSearch, rows: Array, start: Array, in_s1: bool, *, has_peaks: bool
) -> Array:
    """Search for series whose location is known, starting from the S0 parameters `start`.

    `in_s1` says whether the known location is S1, and `has_peaks` is as in
    `maximise_with_restarts`. The results are kept in `main`. Return the mask of the `rows` that
    would fit far better with an alpha below the lower bound of their search.
    """
    # 1. Fit with a free location, and express the result with the working location.
    relaxed = main.with_bounds(LOC, -np.inf, np.inf)
    sharp = start[:, ALPHA] < S1_SEARCH_BELOW
    first = main.coordinates_for(rows, sharp).from_s0(start)
    maximise_with_restarts(relaxed, rows, first, sharp, has_peaks=has_peaks)
    main.n_iter[rows] += relaxed.n_iter[rows]
    free_fit = relaxed.best_point(rows, not in_s1)

    # 2. Search the ridge with each free variable in turn as the derived one.
    for derived in np.flatnonzero(main.free).tolist():
        ridge = _Ridge(main, 1.0 if in_s1 else -1.0, derived)
        value = main.values_at(rows, free_fit, not in_s1, ridge)
        promising = value > relaxed.value[rows] - _MAX_MEAN_LOSS
        _search_ridge(ridge, rows[promising], free_fit[promising], has_peaks)

    # 3. Run the ordinary search and its restarts.
    _search_directly(main, rows, free_fit, relaxed.value[rows], in_s1)
    if in_s1 and main.free[ALPHA]:
        _try_alpha_one(main, rows, free_fit)
    _finish(main, rows[~main.converged[rows]])
    if main.free[SHAPE].all():
        leave_normal(main, rows)

    # 4. Compare the bound with the alpha that the data prefer, with or without the known location.
    preferred, min_alpha = relaxed.point[rows, ALPHA], main.lower[rows, ALPHA]
    if in_s1:
        preferred = np.fmin(preferred, _Ridge(main, 1.0, ALPHA).complete(free_fit, rows)[:, ALPHA])
    below_bound = (preferred <= min_alpha) & (min_alpha > ALPHA_MIN) & main.free[ALPHA]
    return below_bound & (relaxed.value[rows] > main.value[rows] + _MIN_CLEAR_GAIN)
