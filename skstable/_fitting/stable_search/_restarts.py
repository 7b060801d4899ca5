"""The climbs that follow the first, each for one way in which that can miss the maximum."""

import numpy as np

from skstable._fitting.stable_search._local_search import StableLocalSearch
from skstable._fitting.stable_search._peaks import search_other_peaks
from skstable._fitting.stable_search._start import START_HIGH, location_at_extreme, match_quartiles
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    BETA_UNCERTAIN_ABOVE,
    FRESH_START_ALPHA,
    LOC,
    LOG_SCALE,
    S1_SEARCH_ALPHA_MAX,
    S1_SEARCH_BELOW,
    SECOND_MAXIMUM_BELOW,
    SHAPE,
)
from skstable._numerics.samples import QUARTILES
from skstable._utils import Array

_SUPPORT_ATTEMPTS = 12
# Beyond this beta, below this alpha and under this size, one value on the short side can make a
# second maximum. A law that ends before a value this many half interquartile ranges out cannot.
SKEWED_BETA, _SKEWED_SIZE, _SHORT_SIDE = 0.75, 2000, 2.5
# The same holds for a known beta beyond this.
_NEARLY_ONE_SIDED = 0.98
# A beta that leaves a few values in a hundred beyond zeta.
_INNER_BETA = 0.9
# Starts that lose more than this in the total objective were never seen to win, and climb slowly.
_HOPELESS_TOTAL = 400.0


def _enter_support(search: StableLocalSearch, rows: Array) -> None:
    """Restart the series for which a known beta of ±1 left some values outside the support."""
    free, values = search.free, search.sample.values
    for attempt in range(_SUPPORT_ATTEMPTS):
        rows = rows[search.value[rows] == -np.inf]
        if not rows.size:
            return
        start, in_s1 = search.point[rows], search.in_s1[rows]
        if free[ALPHA] and attempt == 0 and (free[LOC] or not in_s1.any()):
            start[:, ALPHA] = np.maximum(start[:, ALPHA], START_HIGH[ALPHA])
            in_s1[:] = False
        elif free[LOC]:
            side = np.sign(start[:, BETA])
            outermost = np.where(side > 0, values[rows, 0], values[rows, -1])
            start[:, LOC] = outermost - side * np.exp(start[:, LOG_SCALE]) * 0.01 * 2**attempt
        elif free[LOG_SCALE]:
            start[:, LOG_SCALE] += 1 + attempt
            helps = ~in_s1 | (start[:, ALPHA] >= 1)  # no scale moves the end of the support in S1
            rows, start, in_s1 = rows[helps], start[helps], in_s1[helps]
        elif free[ALPHA] and attempt == 0:
            start[:, ALPHA] = START_HIGH[ALPHA]
        else:
            return
        search.maximise_from(rows, start, in_s1)


def _change_location(search: StableLocalSearch, rows: Array) -> None:
    """Go on in the other location, where alpha has left the range in which this is the better."""
    alpha, in_s1 = search.point[rows, ALPHA], search.in_s1[rows]
    wrong = np.where(in_s1, alpha >= S1_SEARCH_ALPHA_MAX, alpha < S1_SEARCH_ALPHA_MAX)
    wrong &= ~search.converged[rows]
    if search.free[LOC] and wrong.any():
        rows, in_s1 = rows[wrong], ~in_s1[wrong]
        search.maximise_from(rows, search.best_point(rows, in_s1), in_s1)


def leave_normal(search: StableLocalSearch, rows: Array) -> None:
    """At alpha = 2 the slope in alpha is linear in beta, so a way down shows at beta = ±1."""
    for beta in (-1, 1):
        rows = rows[search.point[rows, ALPHA] > BETA_UNCERTAIN_ABOVE]
        if not rows.size:
            return
        start = search.point[rows]
        start[:, ALPHA], start[:, BETA] = 2, beta
        search.maximise_from(rows, start, search.in_s1[rows])


def _skewed(search: StableLocalSearch, rows: Array, least_beta: float) -> Array:
    """The rows whose fits are so skewed and small that one value can make a second maximum."""
    alpha, beta = search.point[rows, SHAPE].T
    skewed = (np.abs(beta) > least_beta) & (alpha < SECOND_MAXIMUM_BELOW)
    if not np.count_nonzero(skewed):
        return rows[:0]
    # A fit that ties hold up is reported as unconverged whatever its skew.
    held = search.free[ALPHA] & (alpha == search.lower[rows, ALPHA]) & (alpha > ALPHA_MIN)
    return rows[skewed & ~held & (search.sample.effective_size()[rows] < _SKEWED_SIZE)]


def _move_zeta_inside(search: StableLocalSearch, rows: Array) -> None:
    """Restart one-sided laws with a smaller beta, and zeta at the share of values that it implies.

    ``P(X < zeta) = 1 / 2 - arctan(beta tan(pi alpha / 2)) / (pi alpha)``.
    """
    if not rows.size:
        return
    start = search.best_point(rows, True)
    start[:, BETA] = np.sign(start[:, BETA]) * _INNER_BETA
    alpha, beta = start[:, SHAPE].T
    share = 0.5 - np.arctan(beta * np.tan(np.pi * alpha / 2)) / (np.pi * alpha)
    curves = map(search.sample.quantile_curve, rows)
    start[:, LOC] = [np.interp(level, *curve) for level, curve in zip(share, curves, strict=True)]
    search.maximise_from(rows, start, True)


def _try_other_skew(search: StableLocalSearch, rows: Array) -> None:
    """The outermost value on the short side may belong to the light tail or to the power tail."""
    rows = _skewed(search, rows, SKEWED_BETA)
    if not rows.size:
        return
    start = search.point[rows]
    on_bound, side = np.abs(start[:, BETA]) == 1, np.sign(start[:, BETA])
    start[:, BETA] *= SKEWED_BETA
    search.maximise_from(rows[on_bound], start[on_bound], search.in_s1[rows[on_bound]])
    if not search.free[LOC]:
        return
    _move_zeta_inside(search, rows[on_bound & (start[:, ALPHA] < S1_SEARCH_ALPHA_MAX)])
    for sign, column in (1, 0), (-1, -1):
        near = np.abs(search.sample.values[rows, column]) < _SHORT_SIDE
        mine = rows[~on_bound & (side == sign) & near]
        if mine.size:
            start = search.parameters(mine)
            start[:, BETA] = sign
            start[:, LOC] = location_at_extreme(search.sample.take(mine), start, sign)
            in_s1 = start[:, ALPHA] < S1_SEARCH_BELOW
            start = search.frame(mine, in_s1).from_s0(start)
            start = np.clip(start, search.lower[mine], search.upper[mine])
            loss = search.value[mine] - search.values_at(mine, start, in_s1)
            worth = loss * search.sample.effective_size()[mine] < _HOPELESS_TOTAL
            search.maximise_from(mine[worth], start[worth], in_s1[worth])


def _try_other_tail(search: StableLocalSearch, rows: Array) -> None:
    """The same doubt with beta known: fit a beta that leaves no doubt, and come back from there."""
    rows = _skewed(search, rows, _NEARLY_ONE_SIDED)
    rows = rows[np.abs(search.point[rows, BETA]) < 1]
    if not rows.size:
        return
    side = np.sign(search.point[rows[0], BETA])
    for skew in SKEWED_BETA, 1:
        other, mine = search.with_bounds(BETA, side * skew, side * skew), rows
        if skew == 1:
            mine = rows[np.abs(search.sample.values[rows, 0 if side > 0 else -1]) < _SHORT_SIDE]
        start = search.parameters(mine)
        start[:, BETA] = side * skew
        other.maximise_from_s0(mine, start, search.in_s1[mine])
        if skew == 1:
            _enter_support(other, mine)
        mine = mine[other.value[mine] > -np.inf]
        search.maximise_from(mine, other.point[mine], other.in_s1[mine])


def _start_afresh(search: StableLocalSearch, rows: Array) -> None:
    """Give a series that has not converged a new start, far from every hard region."""
    rows = rows[~search.converged[rows]]
    if not rows.size:
        return
    shape = np.clip([FRESH_START_ALPHA, 0], search.lower[rows, SHAPE], search.upper[rows, SHAPE])
    rest = match_quartiles(shape, search.sample.take(rows).quantiles(QUARTILES))
    in_s1 = shape[:, ALPHA] < S1_SEARCH_BELOW if search.free[LOC] else search.in_s1[rows]
    search.maximise_from_s0(rows, np.hstack([shape, rest]), in_s1)
    _change_location(search, rows)


def maximise_with_restarts(
    search: StableLocalSearch, rows: Array, start: Array, in_s1: Array, *, has_peaks: bool
) -> None:
    """Climb from `start`, and again wherever the result may not be the highest point.

    `has_peaks` says whether the objective looks at single values.
    """
    search.maximise_from(rows, start, in_s1)
    rows = rows[~search.cut_short[rows]]
    if not search.converged[rows].all():
        _enter_support(search, rows)
        _change_location(search, rows)
        _start_afresh(search, rows)
    if search.free[SHAPE].all():
        leave_normal(search, rows)
    if has_peaks and search.free[BETA]:
        _try_other_skew(search, rows)
    elif has_peaks and search.free.any():
        _try_other_tail(search, rows)
    if has_peaks and search.free[LOC]:
        search_other_peaks(search, rows)
