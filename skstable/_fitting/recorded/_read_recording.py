"""Find the `Recording` of each series, from a user's `limits` and `resolution` and its values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skstable._fitting.recorded._histogram import Histogram
from skstable._fitting.recorded._piles import as_counts, find_surplus, piles
from skstable._fitting.recorded._recording import Recording
from skstable._fitting.recorded._runs import take_optional
from skstable._fitting.recorded._ticks import find_coarser_tick, find_tick
from skstable._utils import Array, Diagnostics, as_floats, check_choice, check_real

# Four parameters need more values than that.
MIN_VALUES = 5
PILED = "values pile up at an extreme, as if they were clipped ({})"
USE_LIMITS = "if they were, use MaximumLikelihood(limits='auto')"
SET_LIMITS = "if they were, set limits='auto'"
# Under this share of the values, those off the grid are strays and not a second tick.
_STRAY_SHARE = 0.02
# Censored values stand apart if they are at least this many, and this many times their neighbours.
_LEAST_APART = 10
_APART = (
    "the values at a limit stand far from all others, as a code for missing values does and a "
    "clipped tail does not (if they are such a code, leave them out)"
)


@dataclass
class Recorded:
    """Sorted rows as they are to be fitted, with their weights."""

    values: Array
    weights: Array | None
    diagnostics: Diagnostics
    # The entries of a `Recording` for each row; None for a method that takes values as exact.
    recording: Array | None = None
    # The unit of a row is at least this, even if its quartiles are equal.
    least_unit: Array | float = 0.0


def as_exact(values: Array, weights: Array | None, advice: str = USE_LIMITS) -> Recorded:
    """Sorted rows, taken as they are."""
    piled = np.asarray(piles(values, weights).any(axis=1))
    return Recorded(values, weights, Diagnostics({PILED.format(advice): piled}))


def check_recording(limits: Any, resolution: Any) -> None:
    if isinstance(resolution, str):
        check_choice("resolution", resolution, ("auto",))
    elif resolution is not None:
        check_real("resolution", resolution, 0)
    if not (limits is None or (isinstance(limits, str) and limits == "auto")):
        given_limits(limits)


def given_limits(limits: Any) -> Array:
    """A user's pair, with shape (2,), or (n_columns, 2) if either end is an array."""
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


def _limits_of_rows(limits: Any, values: Array, piled: Array, columns: Array | None) -> Array:
    """Of shape (n_rows, 2). `columns` says which of the user's columns each row is."""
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


def _stands_apart(values: Array, weights: Array | None, inner: slice) -> bool:
    """Whether the censored values at an end of a sorted series have next to no neighbours.

    Those are the values in the first three quarters of the way to the opposite quartile. Even a
    tail with an alpha of 0.3 has half as many there as beyond.
    """
    counts = np.ones(values.size) if weights is None else as_counts(weights)
    inside, within = values[inner], counts[inner]
    quartiles = inside[inside.size // 4], inside[-1 - inside.size // 4]
    sides = (
        (values[0], counts[: inner.start].sum(), inside[0], quartiles[1]),
        (values[-1], counts[inner.stop :].sum(), inside[-1], quartiles[0]),
    )
    for limit, censored, nearest, opposite in sides:
        if censored >= _LEAST_APART and nearest != opposite:
            neighbours = within[np.abs(inside - limit) < 0.75 * abs(opposite - limit)].sum()
            if neighbours < min(censored, within.sum()) / _LEAST_APART:
                return True
    return False


def _tallied(values: Array, weights: Array | None) -> tuple[Array, Array]:
    """The distinct values of a sorted series, and their counts."""
    tally = Histogram.of_sorted(values, None if weights is None else as_counts(weights))
    return tally.low, tally.counts


def _find_grid(found: Recorded, row: int, inner: slice) -> tuple[float, float]:
    """`Recording.tick` and `fine`. Values that miss the grid by rounding error are put on it."""
    values = found.values[row, inner]
    tick, origin = find_tick(values), values[values.size // 2]
    if tick > 0:
        on_grid = origin + tick * np.round((values - origin) / tick)
        if np.abs(on_grid - values).max() > 1e-6 * tick:
            values[:] = np.where(np.abs(on_grid - values) < tick, on_grid, values)
    # Differences of prices tie only to rounding error.
    cells = np.round((values - origin) / tick) * tick + origin if tick > 0 else values
    points, counts = _tallied(cells, take_optional(found.weights, (row, inner)))
    coarse, share = find_coarser_tick(points, counts, tick)
    if np.isnan(coarse):
        return tick, np.nan
    if share < 1 - _STRAY_SHARE:
        finer = "or not at all" if np.isnan(tick) else f"or to a multiple of {tick:.6g}"
        found.diagnostics.warn(
            f"the ticks are mixed: values are rounded to {coarse:.6g} {finer}, and each counts by "
            "the coarsest that it lies on (if the tick changed over time, fit the periods apart)",
            series=row,
        )
    return coarse, np.nan_to_num(tick)


def _thin_surplus(found: Recorded, row: int, inner: slice, recording: Recording) -> Recording:
    """Let the ties of one value count only as far as its neighbours explain them.

    Returns of rounded prices lie on no grid, but their ties show how coarsely they are rounded.
    """
    values, weights = found.values[row], take_optional(found.weights, (row, inner))
    surplus = find_surplus(*_tallied(values[inner], weights), on_grid=recording.tick > 0)
    if surplus is None:
        return recording
    steps = []
    if surplus.kept < surplus.ties:
        found.weights = np.ones(found.values.shape) if found.weights is None else found.weights
        found.weights[row, values == surplus.value] *= surplus.kept / surplus.ties
        steps.append("those that the values next to them do not explain were left out")
    if surplus.width > 1.5 * np.nan_to_num(recording.tick):
        recording = recording._replace(tick=surplus.width, origin=surplus.value)
        steps.append("the values were taken to be rounded by as much as the gap around them")
    if steps:
        ties = f"there are surplus ties at {surplus.value:.6g}, such as the zeros of holidays"
        found.diagnostics.warn(f"{ties}: {', and '.join(steps)}", series=row)
    return recording


def read_recording(
    values: Array,
    weights: Array | None,
    limits: Any,
    resolution: Any,
    *,
    columns: Array | None = None,
    thin: bool = False,
) -> Recorded:
    """For sorted rows and their weights, both of which it may change.

    With `thin` or an automatic resolution, surplus ties lose weight.
    """
    count, piled = len(values), piles(values, weights)
    ends = _limits_of_rows(limits, values, piled, columns)
    recording = np.column_stack([ends, np.tile(Recording()[2:], (count, 1))])
    uncovered = np.column_stack([values[:, 0] > ends[:, 0], values[:, -1] < ends[:, 1]])
    diagnostics = Diagnostics({PILED.format(SET_LIMITS): (piled & uncovered).any(axis=1)})
    found = Recorded(values, weights, diagnostics, recording, least_unit := np.zeros(count))
    if limits is None and resolution is None and not thin:
        return found

    np.clip(values, ends[:, :1], ends[:, 1:], out=values)
    for row, (series, (low, high)) in enumerate(zip(values, ends, strict=True)):
        inner = slice(series.searchsorted(low, side="right"), series.searchsorted(high))
        inside = series[inner]
        size = inside.size if weights is None else max(weights[row, inner].sum(), inside.size)
        if size < MIN_VALUES and inside.size < series.size:
            diagnostics.fail(f"under {MIN_VALUES} of its values are between the limits", series=row)
            continue
        if inside.size < series.size and inside.size >= MIN_VALUES:
            diagnostics.warn(_APART, _stands_apart(series, take_optional(weights, row), inner), row)
        tick, fine, origin = np.nan if resolution is None else resolution, np.nan, inside[0]
        if isinstance(resolution, str):
            tick, fine = _find_grid(found, row, inner)
        if tick > 0:
            points, counts = _tallied(inside, take_optional(weights, (row, inner)))
            origin = points[counts.argmax() if fine >= 0 else points.size // 2]
        entries = Recording(low, high, tick, fine, origin)
        if (thin or isinstance(resolution, str)) and np.isnan(fine):
            entries = _thin_surplus(found, row, inner, entries)
        recording[row], spread = entries, inside[-1 - inside.size // 4] - inside[inside.size // 4]
        least_unit[row] = np.fmax(entries.tick / 4, spread / 2 * (inside.size < series.size))
    return found
