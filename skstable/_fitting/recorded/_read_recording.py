"""Find how each series was recorded, from the user's `limits` and `resolution` and the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skstable._fitting.recorded._histogram import Histogram
from skstable._fitting.recorded._piles import find_inner_piles, find_piles, find_surplus
from skstable._fitting.recorded._recording import Recording
from skstable._fitting.recorded._runs import take_optional
from skstable._fitting.recorded._ticks import find_coarser_tick, find_tick
from skstable._fitting.recorded._weights import tie_counts
from skstable._utils import Array, Diagnostics, as_floats, check_choice, check_real

# A fit needs more values than the law has parameters.
MIN_VALUES = 5
_PILED = "values pile up at an extreme, as if they were clipped ({})"
_PILED_AT_ZERO = (
    "values pile up at an extreme of 0, which no continuous law explains (if the zeros are real, "
    "as in amounts or counts, fit the other values apart or use compare_laws; only if the values "
    "were clipped at 0, give that as one of the limits in MaximumLikelihood or StableRegressor)"
)
_PILED_INSIDE = (
    "values pile up inside the range, as if some rows were clipped at limits of their own (if "
    "they were, mark those rows with censored= in StableRegressor.fit; {})"
)
_IF_COARSER = "if some values were rounded more coarsely than others, use {}"
_USE_RESOLUTION = _IF_COARSER.format("MaximumLikelihood(resolution='auto')")
_SET_RESOLUTION = _IF_COARSER.format("resolution='auto'")
_IF_REAL = (
    "if the piles are real, as at a standard working week, no continuous law explains them, so "
    "model their share apart"
)
_SURPLUS = "there are surplus ties at {:.6g}, such as the zeros of holidays"
USE_LIMITS = "if they were, use MaximumLikelihood(limits='auto')"
SET_LIMITS = "if they were, set limits='auto'"
# If less than this share of the values is off the grid, they are strays and not a second grid.
_MAX_STRAY_SHARE = 0.02
# Surplus ties that are left in a fit get a warning if they exceed this share of the values.
_MIN_HARMFUL_SURPLUS = 0.02
# A limit is tested for isolation only if at least this many values are censored there.
_MIN_ISOLATED_COUNT = 10
# It is isolated if the censored values outnumber their neighbours by more than this factor.
_ISOLATION_RATIO = 10
_ISOLATED_WARNING = (
    "the values at a limit stand far from all others, as a code for missing values does and a "
    "clipped tail does not (if they are such a code, leave them out)"
)


@dataclass
class Recorded:
    """Sorted rows that are ready to be fitted, with what was found about how they were recorded."""

    values: Array
    weights: Array | None
    diagnostics: Diagnostics
    # The fields of each row's `Recording`, (n_rows, 5); None if the method takes values as exact.
    recording: Array | None = None
    # A lower bound on the unit that standardises each row, which helps if its quartiles are equal.
    min_unit: Array | float = 0.0


def pile_causes(values: Array, piles: Array, advice: str) -> dict[str, Array]:
    """Return the warnings for the `piles`, (n_rows, 2), at the two ends of sorted rows of `values`.

    `advice` says what to do if the values were clipped. It is not given for a pile of zeros, which
    are usually real. Censoring those would invent a tail beyond them, and inflate the other one.
    """
    is_zero = values[:, [0, -1]] == 0
    return {
        _PILED.format(advice): (piles & ~is_zero).any(axis=1),
        _PILED_AT_ZERO: (piles & is_zero).any(axis=1),
    }


def inner_pile_causes(
    values: Array, weights: Array | None, is_exact: Array | None = None
) -> dict[str, Array]:
    """Return the warning for piles inside sorted rows, for a method that has no `resolution`."""
    return {_PILED_INSIDE.format(_USE_RESOLUTION): find_inner_piles(values, weights, is_exact)}


def surplus_causes(values: Array, advice: str) -> dict[str, bool]:
    """Return a warning if the sorted 1-D `values` have surplus ties that a fit has left in."""
    surplus = find_surplus(*_count_distinct(values, None), on_grid=True)
    if surplus is None or surplus.ties - surplus.kept < _MIN_HARMFUL_SURPLUS * values.size:
        return {}
    harm = "and the tempered law lowers alpha to put a spike on them"
    return {f"{_SURPLUS.format(surplus.value)}, {harm} ({advice})": True}


def as_exact(values: Array, weights: Array | None) -> Recorded:
    """Take sorted rows as exact, and warn of any that appear to be censored."""
    causes = pile_causes(values, find_piles(values, weights), USE_LIMITS)
    return Recorded(values, weights, Diagnostics(causes | inner_pile_causes(values, weights)))


def check_recording(limits: Any, resolution: Any) -> None:
    """Raise a ValueError if the user's `limits` or `resolution` is invalid."""
    if isinstance(resolution, str):
        check_choice("resolution", resolution, ("auto",))
    elif resolution is not None:
        check_real("resolution", resolution, 0)
    if not (limits is None or (isinstance(limits, str) and limits == "auto")):
        given_limits(limits)


def given_limits(limits: Any) -> Array:
    """Validate the user's pair of limits, and return it as an array with infinity for None.

    The shape is (2,), or (n_columns, 2) if either limit is an array.
    """
    kinds = "limits must be None, 'auto' or (low, high), each None, a number or one for each column"
    if isinstance(limits, str | set | dict) or not hasattr(limits, "__len__") or len(limits) != 2:
        raise ValueError(f"{kinds}; got {limits!r:.80}.")
    ends = []
    for end, absent in zip(limits, (-np.inf, np.inf), strict=True):
        listed = isinstance(end, list | tuple)
        end = [absent if each is None else each for each in end] if listed else end
        ends.append(as_floats("limits", absent if end is None else end))
    low, high = ends
    if max(low.ndim, high.ndim) > 1 or (low.ndim and high.ndim and low.size != high.size):
        raise ValueError(f"{kinds}; got shapes {low.shape} and {high.shape}.")
    if not (low < high).all():
        raise ValueError(f"limits must have low below high, and no NaN; got {limits!r:.80}.")
    return np.stack(np.broadcast_arrays(low, high), axis=-1)


def _row_limits(limits: Any, values: Array, piled: Array, columns: Array | None) -> Array:
    """Return the lower and upper limit of each sorted row, of shape (n_rows, 2).

    With ``limits="auto"``, the limits are the extremes that `piled` marks. `columns` holds the
    column of the user's table that each row belongs to.
    """
    absent = np.array([-np.inf, np.inf])
    if limits is None or isinstance(limits, str):
        return np.where(piled & (limits is not None), values[:, [0, -1]], absent)
    pairs = given_limits(limits)
    if pairs.ndim == 2 and len(pairs) > 1 and columns is None:
        raise ValueError("Here limits must be the same for all series: give numbers, or 'auto'.")
    ends = np.broadcast_to(pairs if pairs.size == 2 else pairs[columns], (len(values), 2))
    # Values that were clipped in single precision may fall just short of their limit.
    with np.errstate(over="ignore"):
        single = ends.astype(np.float32).astype(float)
    falls_short = np.column_stack([single[:, 0] > ends[:, 0], single[:, 1] < ends[:, 1]])
    return np.where(falls_short & (values[:, [0, -1]] == single), single, ends)


def _limit_is_isolated(values: Array, counts: Array | None, inner: slice) -> bool:
    """Return whether the censored values at either end of a series have almost no neighbours.

    `values` is sorted, and `inner` selects its uncensored part. The neighbours of a limit are the
    values in the first three quarters of the way to the opposite quartile. Even with alpha = 0.3,
    there are half as many of them as there are values beyond the limit.
    """
    counts = np.ones(values.size) if counts is None else counts
    inside, inner_counts = values[inner], counts[inner]
    quartiles = inside[inside.size // 4], inside[-1 - inside.size // 4]
    sides = (
        (values[0], counts[: inner.start].sum(), inside[0], quartiles[1]),
        (values[-1], counts[inner.stop :].sum(), inside[-1], quartiles[0]),
    )
    for limit, censored, nearest, opposite in sides:
        if censored >= _MIN_ISOLATED_COUNT and nearest != opposite:
            neighbours = inner_counts[np.abs(inside - limit) < 0.75 * abs(opposite - limit)].sum()
            if neighbours < min(censored, inner_counts.sum()) / _ISOLATION_RATIO:
                return True
    return False


def _count_distinct(values: Array, counts: Array | None) -> tuple[Array, Array]:
    """Return the distinct values of a sorted series, and their counts."""
    tally = Histogram.of_sorted(values, counts)
    return tally.low, tally.counts


def _find_grid(
    recorded: Recorded, row: int, inner: slice, ties: Array | None
) -> tuple[float, float]:
    """Return `Recording.tick` and `Recording.fine` for the uncensored part `inner` of one row.

    `ties` holds the counts of that part, if it has any. Values that miss the grid by rounding error
    are moved onto it, in place.
    """
    values = recorded.values[row, inner]
    tick, origin = find_tick(values), values[values.size // 2]
    if tick > 0:
        on_grid = origin + tick * np.round((values - origin) / tick)
        if np.abs(on_grid - values).max() > 1e-6 * tick:
            values[:] = np.where(np.abs(on_grid - values) < tick, on_grid, values)
    # Differences of prices are tied only to within rounding error, so they are
    # counted by grid point.
    cells = np.round((values - origin) / tick) * tick + origin if tick > 0 else values
    points, counts = _count_distinct(cells, ties)
    coarse, share = find_coarser_tick(points, counts, tick)
    if np.isnan(coarse):
        return tick, np.nan
    if share < 1 - _MAX_STRAY_SHARE:
        finer = "or not at all" if np.isnan(tick) else f"or to a multiple of {tick:.6g}"
        recorded.diagnostics.warn(
            f"the ticks are mixed: values are rounded to {coarse:.6g} {finer}, and each counts by "
            "the coarsest that it lies on (if the tick changed over time, fit the periods apart)",
            series=row,
        )
    return coarse, np.nan_to_num(tick)


def _reduce_surplus(
    recorded: Recorded, row: int, inner: slice, ties: Array | None, recording: Recording
) -> Recording:
    """Reduce the weight of a row's surplus ties to what the neighbouring values explain.

    The weights change in place. The result is `recording`, with a wider tick if the ties imply one:
    returns of rounded prices lie on no grid, but their ties show how coarse the rounding is.
    """
    values = recorded.values[row]
    surplus = find_surplus(*_count_distinct(values[inner], ties), on_grid=recording.tick > 0)
    if surplus is None:
        return recording
    actions = []
    if surplus.kept < surplus.ties:
        if recorded.weights is None:
            recorded.weights = np.ones(recorded.values.shape)
        recorded.weights[row, values == surplus.value] *= surplus.kept / surplus.ties
        actions.append("those that the values next to them do not explain were left out")
    if surplus.width > 1.5 * np.nan_to_num(recording.tick):
        recording = recording._replace(tick=surplus.width, origin=surplus.value)
        actions.append("the values were taken to be rounded by as much as the gap around them")
    if actions:
        found = _SURPLUS.format(surplus.value)
        advice = "if such ties are part of what you want to predict, model their share apart"
        recorded.diagnostics.warn(f"{found}: {', and '.join(actions)} ({advice})", series=row)
    return recording


def read_recording(
    values: Array,
    weights: Array | None,
    limits: Any,
    resolution: Any,
    *,
    columns: Array | None = None,
    thin: bool = False,
    warns_of_piles: bool = True,
) -> Recorded:
    """Find the limits and the rounding grid of each sorted row.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n)
        Sorted rows without missing values. They may be clipped and moved onto a grid, in place.
    weights : ndarray of shape (n_rows, n) or None
        The frequency weights. Those of surplus ties may be reduced, in place.
    limits, resolution
        The user's settings, as in `MaximumLikelihood`.
    columns : ndarray of shape (n_rows,), optional
        The column of the user's table that each row belongs to, for per-column limits.
    thin : bool, default=False
        Whether to reduce the weight of surplus ties even if `resolution` is not ``"auto"``.
    warns_of_piles : bool, default=True
        Whether a pile at an extreme gets a warning, if no limit explains it.
    """
    count, piled = len(values), find_piles(values, weights)
    ends = _row_limits(limits, values, piled, columns)
    recording = np.tile(Recording(), (count, 1))
    recording[:, :2] = ends  # the fields `low` and `high`
    uncovered = np.column_stack([values[:, 0] > ends[:, 0], values[:, -1] < ends[:, 1]])
    diagnostics = Diagnostics(pile_causes(values, piled & uncovered & warns_of_piles, SET_LIMITS))
    recorded = Recorded(values, weights, diagnostics, recording, min_unit := np.zeros(count))
    if limits is not None:
        np.clip(values, ends[:, :1], ends[:, 1:], out=values)
    is_piled_inside = find_inner_piles(values, weights)
    piled_inside = _PILED_INSIDE.format(_IF_REAL if resolution == "auto" else _SET_RESOLUTION)
    if limits is None and resolution is None and not thin:
        diagnostics.extend(Diagnostics({piled_inside: is_piled_inside}))
        return recorded

    all_ties = tie_counts(weights)
    for row, (series, (low, high)) in enumerate(zip(values, ends, strict=True)):
        inner = slice(series.searchsorted(low, side="right"), series.searchsorted(high))
        inside, ties = series[inner], take_optional(all_ties, (row, inner))
        size = inside.size if weights is None else max(weights[row, inner].sum(), inside.size)
        if size < MIN_VALUES and inside.size < series.size:
            diagnostics.fail(f"under {MIN_VALUES} of its values are between the limits", series=row)
            continue
        if inside.size < series.size and inside.size >= MIN_VALUES:
            isolated = _limit_is_isolated(series, take_optional(all_ties, row), inner)
            diagnostics.warn(_ISOLATED_WARNING, isolated, row)
        tick, fine, origin = np.nan if resolution is None else resolution, np.nan, inside[0]
        if isinstance(resolution, str):
            tick, fine = _find_grid(recorded, row, inner, ties)
            # A second, coarser tick explains the piles, and has its own warning.
            is_piled_inside[row] &= np.isnan(fine)
        if tick > 0:
            points, counts = _count_distinct(inside, ties)
            origin = points[counts.argmax() if fine >= 0 else points.size // 2]
        series_recording = Recording(low, high, tick, fine, origin)
        if (thin or isinstance(resolution, str)) and np.isnan(fine):
            series_recording = _reduce_surplus(recorded, row, inner, ties, series_recording)
        recording[row] = series_recording
        spread = inside[-1 - inside.size // 4] - inside[inside.size // 4]
        min_unit[row] = np.fmax(
            series_recording.tick / 4, spread / 2 if inside.size < series.size else 0
        )
    diagnostics.extend(Diagnostics({piled_inside: is_piled_inside}))
    return recorded
