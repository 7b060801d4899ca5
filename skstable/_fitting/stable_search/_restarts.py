"""Restarts of the local search, each for one way in which it can miss the global maximum.

The *short side* of a skewed sample is the side opposite to the sign of beta. At beta = -1 or 1 the
tail on that side is light, and for alpha < 1 the support ends there, at zeta.
"""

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

# A start that leaves values outside the support is moved, further each time, up to this many times.
_SUPPORT_ATTEMPTS = 12
# Beyond this |beta|, one value on the short side can create a second maximum.
SKEWED_BETA = 0.75
# One value has that much influence only in samples smaller than this.
_MAX_SKEWED_SIZE = 2000
# A law with beta = -1 or 1 cannot be that maximum if the short side extends this many half
# interquartile ranges from the median.
_MAX_SHORT_SIDE = 2.5
# If beta is known, a second maximum can arise beyond this |beta|.
_NEARLY_ONE_SIDED_BETA = 0.98
# This |beta| leaves a few percent of the probability on the short side of zeta.
_INNER_BETA = 0.9
# A start whose total objective is lower than the best by more than this has never been seen to win,
# and converges slowly.
_MAX_TOTAL_LOSS = 400.0


def _enter_support(search: StableLocalSearch, rows: Array) -> None:
    """Restart the series for which a known beta of ±1 left some values outside the support.

    Depending on which parameters are free, the new start has a larger alpha, a location beyond the
    outermost value, or a larger scale.
    """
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
    """Continue unconverged searches with the S1 location in place of S0, or the reverse.

    This applies to a free location, where alpha has moved into the range in which the other
    parameterisation is better conditioned.
    """
    alpha, in_s1 = search.point[rows, ALPHA], search.in_s1[rows]
    should_switch = np.where(in_s1, alpha >= S1_SEARCH_ALPHA_MAX, alpha < S1_SEARCH_ALPHA_MAX)
    should_switch &= ~search.converged[rows]
    if search.free[LOC] and should_switch.any():
        rows, in_s1 = rows[should_switch], ~in_s1[should_switch]
        search.maximise_from(rows, search.best_point(rows, in_s1), in_s1)


def leave_normal(search: StableLocalSearch, rows: Array) -> None:
    """Restart the fits that ended at or near alpha = 2, from beta = -1 and from beta = 1.

    At alpha = 2 the derivative with respect to alpha is linear in beta. If any beta makes a smaller
    alpha better, one of these two therefore does.
    """
    for beta in (-1, 1):
        rows = rows[search.point[rows, ALPHA] > BETA_UNCERTAIN_ABOVE]
        if not rows.size:
            return
        start = search.point[rows]
        start[:, ALPHA], start[:, BETA] = 2, beta
        search.maximise_from(rows, start, search.in_s1[rows])


def _small_skewed_fits(search: StableLocalSearch, rows: Array, min_beta: float) -> Array:
    """Return the `rows` in which one value on the short side could create a second maximum.

    These are small samples whose fits have a low alpha and ``|beta| > min_beta``.
    """
    alpha, beta = search.point[rows, SHAPE].T
    skewed = (np.abs(beta) > min_beta) & (alpha < SECOND_MAXIMUM_BELOW)
    if not np.count_nonzero(skewed):
        return rows[:0]
    # A fit on the tie guard's bound is reported as unconverged whatever its beta, so it is skipped.
    on_tie_guard = search.free[ALPHA] & (alpha == search.lower[rows, ALPHA]) & (alpha > ALPHA_MIN)
    return rows[skewed & ~on_tie_guard & (search.sample.effective_size()[rows] < _MAX_SKEWED_SIZE)]


def _move_zeta_inside(search: StableLocalSearch, rows: Array) -> None:
    """Restart one-sided fits with a smaller ``|beta|``, and with zeta inside the sample.

    Zeta starts at the sample quantile whose level is

        P(X < zeta) = 1 / 2 - arctan(beta tan(pi alpha / 2)) / (pi alpha).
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
    """Restart fits with ``|beta| = 1`` from a smaller beta, and other skewed fits from ±1.

    The outermost value on the short side may belong to a light tail (``|beta| = 1``) or to a power
    tail (``|beta| < 1``), and each explanation can give a local maximum.
    """
    rows = _small_skewed_fits(search, rows, SKEWED_BETA)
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
        near = np.abs(search.sample.values[rows, column]) < _MAX_SHORT_SIDE
        selected = rows[~on_bound & (side == sign) & near]
        if selected.size:
            start = search.parameters(selected)
            start[:, BETA] = sign
            start[:, LOC] = location_at_extreme(search.sample.take(selected), start, sign)
            in_s1 = start[:, ALPHA] < S1_SEARCH_BELOW
            start = search.coordinates_for(selected, in_s1).from_s0(start)
            start = np.clip(start, search.lower[selected], search.upper[selected])
            loss = search.value[selected] - search.values_at(selected, start, in_s1)
            promising = loss * search.sample.effective_size()[selected] < _MAX_TOTAL_LOSS
            search.maximise_from(selected[promising], start[promising], in_s1[promising])


def _try_other_tail(search: StableLocalSearch, rows: Array) -> None:
    """Restart fits whose known beta is close to ±1, from fits with other values of beta.

    As in `_try_other_skew`, the outermost value on the short side has two explanations. A fit with
    a smaller ``|beta|`` forces one and a fit with ``|beta| = 1`` the other, and each then serves as
    a start for the known beta.
    """
    rows = _small_skewed_fits(search, rows, _NEARLY_ONE_SIDED_BETA)
    rows = rows[np.abs(search.point[rows, BETA]) < 1]
    if not rows.size:
        return
    side = np.sign(search.point[rows[0], BETA])
    for skew in SKEWED_BETA, 1:
        auxiliary, selected = search.with_bounds(BETA, side * skew, side * skew), rows
        if skew == 1:
            extreme = search.sample.values[rows, 0 if side > 0 else -1]
            selected = rows[np.abs(extreme) < _MAX_SHORT_SIDE]
        start = search.parameters(selected)
        start[:, BETA] = side * skew
        auxiliary.maximise_from_s0(selected, start, search.in_s1[selected])
        if skew == 1:
            _enter_support(auxiliary, selected)
        selected = selected[auxiliary.value[selected] > -np.inf]
        search.maximise_from(selected, auxiliary.point[selected], auxiliary.in_s1[selected])


def _start_afresh(search: StableLocalSearch, rows: Array) -> None:
    """Restart unconverged series from a well-behaved shape that is matched to their quartiles."""
    rows = rows[~search.converged[rows]]
    if not rows.size:
        return
    shape = np.clip([FRESH_START_ALPHA, 0], search.lower[rows, SHAPE], search.upper[rows, SHAPE])
    scale_and_loc = match_quartiles(shape, search.sample.take(rows).quantiles(QUARTILES))
    in_s1 = shape[:, ALPHA] < S1_SEARCH_BELOW if search.free[LOC] else search.in_s1[rows]
    search.maximise_from_s0(rows, np.hstack([shape, scale_and_loc]), in_s1)
    _change_location(search, rows)


def maximise_with_restarts(
    search: StableLocalSearch,
    rows: Array,
    start: Array,
    in_s1: Array,
    *,
    has_peaks: bool,
    scans_peaks: bool = True,
) -> None:
    """Search from the points `start`, and restart wherever the result may not be the maximum.

    The results are kept in `search`. `has_peaks` says whether the objective depends on individual
    values, which can give it several local maxima. Without `scans_peaks`, those that lie inside a
    narrow spike are not looked for.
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
    if has_peaks and scans_peaks and search.free[LOC]:
        search_other_peaks(search, rows)
