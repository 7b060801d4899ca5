"""The search with a known location, where that is not the one that the data determine.

The two locations differ by ``beta scale tan(pi alpha / 2)``. Near alpha = 1 the data fix the S0
one, and when alpha is small the S1 one. If the other is known, the objective is a narrow curved
ridge in alpha, beta and the scale, which near alpha = 1 is also cut in two. Newton's method cannot
follow that. So the location that the data fix, the *working* one, is made a variable, and one of
the other three is derived from it. The ridge is then straight, and in one piece.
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

# A law this many scales from the data is not worth a climb.
_FAR_SCALES = 3.0
# Alpha = 1 exactly is tried within this many 1 / sqrt(n) of the estimate: some six errors.
_ONE_WITHIN = 8.0
# A start that loses more than this in the mean objective leads nowhere that another does not.
_HOPELESS = 0.5
# A gain in the mean objective that a free location does not bring by chance.
_FAR_BETTER = 0.05


def needs_ridge_search(parameters: Array, in_s1: bool, free: Array) -> Array:
    """Whether laws with these S0 parameters need this search."""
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
    """An objective of working points, in which one variable is derived from the others.

    They are tied by ``c = beta scale tan(pi alpha / 2) - sign (loc - known) = 0``, where `sign` is
    1 if the working location is S0.
    """

    main: StableLocalSearch
    sign: float
    derived: int

    def complete(self, point: Array, rows: Array) -> Array:
        """`point`, with the derived variable solved for. It may be out of bounds, or NaN."""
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
        """Whether completed points are within the bounds, and clear of a pole."""
        lower, upper = self.main.lower[rows, self.derived], self.main.upper[rows, self.derived]
        value = point[:, self.derived]
        clear = point[:, ALPHA] != 1 if self.sign > 0 else point[:, ALPHA] <= S1_SEARCH_ALPHA_MAX
        return (lower <= value) & (value <= upper) & np.isfinite(value) & clear

    def __call__(self, point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        """With J the derivatives of the completed point, and k the derived variable,

        gradient = g J,    curvature = J' (C + (g_k / c_k) c'') J.
        """
        point, count, k = self.complete(point, rows), len(point), self.derived
        out = np.full(count, -np.inf), np.zeros((count, 4)), np.zeros((count, 4, 4))
        inside = self.is_inside(point, rows)
        if not inside.any():
            return out
        point = point[inside]
        value, gradient, curvature = self.main.objective(point, rows[inside], to_beat[inside])

        # The derivatives of c over the scale, from those of beta tan(pi alpha / 2).
        shift, slope, bend = Coordinates.s0(len(point)).shift(point, 1.0)
        slope[:, LOG_SCALE] = shift
        bend[:, LOG_SCALE] = bend[:, :, LOG_SCALE] = slope
        slope[:, LOC] = -self.sign * np.exp(-point[:, LOG_SCALE])

        jacobian = np.zeros(bend.shape) + np.eye(4)
        jacobian[:, k] -= slope / slope[:, k, None]
        curvature += (gradient[:, k] / slope[:, k])[:, None, None] * bend
        out[0][inside] = value
        out[1][inside] = (gradient[:, None] @ jacobian)[:, 0]
        out[2][inside] = transposed(jacobian) @ curvature @ jacobian
        return out

    def to_known(self, point: Array, rows: Array) -> Array:
        """Working points as points of the main search."""
        point = self.complete(point, rows)
        # Near the pole, rounding alpha moves the law. Another variable takes that up.
        if self.derived == ALPHA and self.sign > 0:
            for other in (LOG_SCALE, BETA):
                if self.main.free[other]:
                    helper = _Ridge(self.main, self.sign, other)
                    moved = helper.complete(point, rows)
                    steep = helper.is_inside(moved, rows) & (np.abs(point[:, ALPHA] - 1) < 1e-3)
                    point[steep] = moved[steep]
                    break
        point[:, LOC] = self.main.lower[rows, LOC]
        return point


def _search_ridge(ridge: _Ridge, rows: Array, start: Array, has_peaks: bool) -> None:
    """Climb from working points, and offer the results to the main search."""
    main, working_s1 = ridge.main, ridge.sign < 0
    # To the climber the derived variable is fixed. The ridge replaces it.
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
    """In S1 the laws with alpha = 1 and beta != 0 are limits of no others, and need a climb."""
    size = main.sample.effective_size()[rows]
    near = np.abs(free_fit[:, ALPHA] - 1) < _ONE_WITHIN / np.sqrt(size)
    start = free_fit.copy()
    start[:, ALPHA], start[:, LOC] = 1, main.lower[rows, LOC]
    implied = main.frame(rows, True).to_s0(start)
    growth = 1 + np.abs(start[:, LOG_SCALE] + main.coordinates.log_unit[rows])
    near &= np.abs(implied[:, LOC] - free_fit[:, LOC]) < _FAR_SCALES * implied[:, SCALE] * growth
    near &= main.lower[rows, ALPHA] <= 1
    search, rows = main.with_bounds(ALPHA, 1, 1), rows[near]
    search.maximise_from(rows, start[near], True)
    main.offer(rows, search.solution(rows), True)


def _search_directly(
    main: StableLocalSearch, rows: Array, free_fit: Array, free_value: Array, in_s1: bool
) -> None:
    """For a maximum on a bound, or a location that the data contradict."""
    plain = free_fit.copy()
    plain[:, LOC] = main.lower[rows, LOC]
    value = main.values_at(rows, plain, in_s1)
    worth = (value > free_value - _HOPELESS) | (main.value[rows] == -np.inf)
    main.maximise_from(rows[worth], plain[worth], in_s1)


def _finish(main: StableLocalSearch, rows: Array) -> None:
    """A climb along the ridge stops short where the derived variable meets its bound."""
    maximise_with_restarts(main, rows, main.point[rows], main.in_s1[rows], has_peaks=False)


def maximise_on_ridge(
    main: StableLocalSearch, rows: Array, start: Array, in_s1: bool, *, has_peaks: bool
) -> Array:
    """Search for series whose location is known in S1 or S0, from S0 parameters `start`.

    The result says which of them would fit far better beyond the lower bound of alpha.
    """
    # 1. The fit with a free location.
    relaxed = main.with_bounds(LOC, -np.inf, np.inf)
    sharp = start[:, ALPHA] < S1_SEARCH_BELOW
    first = main.frame(rows, sharp).from_s0(start)
    maximise_with_restarts(relaxed, rows, first, sharp, has_peaks=has_peaks)
    main.n_iter[rows] += relaxed.n_iter[rows]
    free_fit = relaxed.best_point(rows, not in_s1)

    # 2. Each free variable in turn absorbs the difference of the locations.
    for derived in np.flatnonzero(main.free).tolist():
        ridge = _Ridge(main, 1.0 if in_s1 else -1.0, derived)
        value = main.values_at(rows, free_fit, not in_s1, ridge)
        worth = value > relaxed.value[rows] - _HOPELESS
        _search_ridge(ridge, rows[worth], free_fit[worth], has_peaks)

    # 3. The ordinary search, and its restarts.
    _search_directly(main, rows, free_fit, relaxed.value[rows], in_s1)
    if in_s1 and main.free[ALPHA]:
        _try_alpha_one(main, rows, free_fit)
    _finish(main, rows[~main.converged[rows]])
    if main.free[SHAPE].all():
        leave_normal(main, rows)

    # 4. The alpha that the data ask for, without the known location or with it.
    wanted, least = relaxed.point[rows, ALPHA], main.lower[rows, ALPHA]
    if in_s1:
        wanted = np.fmin(wanted, _Ridge(main, 1.0, ALPHA).complete(free_fit, rows)[:, ALPHA])
    beyond = (wanted <= least) & (least > ALPHA_MIN) & main.free[ALPHA]
    return beyond & (relaxed.value[rows] > main.value[rows] + _FAR_BETTER)
