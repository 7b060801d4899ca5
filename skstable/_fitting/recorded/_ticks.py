"""Detect the *tick* of a series: the step of the grid to which its values were rounded."""

import math

import numpy as np

from skstable._fitting.recorded._runs import run_starts
from skstable._utils import Array

# A value may have this relative rounding error, which allows for a few double-precision operations.
_DOUBLE_NOISE = 1e-15
# A value that was stored in single precision may have this relative rounding error.
_SINGLE_NOISE = 1.2e-7
# A further error of this fraction of the typical gap is allowed, because a difference of prices
# inherits the rounding errors of the prices.
_INHERITED_NOISE = 1e-8
# A gap between values can test a candidate tick only if its error is below this
# fraction of the tick.
_MAX_RELATIVE_ERROR = 0.01
# Fewer gaps than this could be multiples of some number by chance.
_MIN_GAPS = 4
# Prices in single precision miss their decimal grid by less than this many ticks.
_MAX_GRID_MISS = 0.1
# A heap is a value that occurs at least this many times as often as its neighbours on the grid.
_HEAP_RATIO = 3
# Its count must exceed that multiple by this many, so that small counts do not qualify.
_MIN_HEAP_EXCESS = 5
# At least this many heaps are needed to show a coarser grid.
_MIN_HEAPS = 3
# That grid must hold more than this share of the values other than the commonest one.
_MIN_COARSE_SHARE = 0.1
# Rounding noise around one value must hold at least this share of a series to be looked for.
_MIN_NOISE_SHARE = 0.1
# All other values must lie at least this many times as far from it as the noise reaches.
_MIN_NOISE_GAP = 1e5
# The log of that ratio times the number of other values must also reach this. Even a stable law
# with alpha = 0.1 leaves such a gap with a probability of only exp(-0.1 times this).
_MIN_GAP_EVIDENCE = 100
# Ordinary values beside a huge code, such as 1e20, also leave such a gap. So if the other values
# are only one or two distinct numbers, the noise must be smaller than this in absolute terms.
_MAX_NOISE_BESIDE_CODES = 1e-9


def without_noise(values: Array) -> Array:
    """Return the 1-D `values`, with a cluster that differs only by rounding noise made one value.

    Such noise arises where a zero is computed as a difference, as in ``0.1 + 0.2 - 0.3``. If there
    is none, the result is `values` itself. Missing values are kept.
    """
    ordered = np.sort(values[~np.isnan(values)])
    if (count := math.ceil(_MIN_NOISE_SHARE * ordered.size)) < 2:
        return values
    with np.errstate(all="ignore"):
        centre = ordered[np.argmin(ordered[count:] - ordered[:-count]) + count // 2]
        distances = np.sort(np.abs(ordered - centre))[count:]
        distances = distances[distances > 0]
        log_gaps, n_beyond = np.diff(np.log(distances)), np.arange(distances.size - 1, 0, -1)
        is_gap = (log_gaps > math.log(_MIN_NOISE_GAP)) & (log_gaps * n_beyond > _MIN_GAP_EVIDENCE)
        if not is_gap.any():
            return values
        last = is_gap.argmax()
        reach, others = distances[last], distances[last + 1 :]
        if np.unique(others).size <= 2 and reach > _MAX_NOISE_BESIDE_CODES:
            return values
        return np.where(
            np.abs(values - centre) <= reach, 0 if abs(centre) <= reach else centre, values
        )


def _common_divisor(gaps: Array, noise: Array) -> float:
    """Return the largest number of which all `gaps` are multiples, to within their `noise`.

    This is Euclid's algorithm, with the error of each divisor carried along. It returns NaN once
    that error is so large that most gaps can no longer test the divisor.
    """
    nonzero = gaps > 2 * noise
    gaps, noise = gaps[nonzero], noise[nonzero]
    if not gaps.size:
        return np.nan
    needed = max(gaps.size // 2, min(gaps.size, _MIN_GAPS))
    tick, error = gaps.min(), noise[gaps.argmin()]
    while True:
        multiple = np.round(gaps / tick)
        remainder, tolerance = np.abs(gaps - multiple * tick), noise + multiple * error
        tested = tolerance < _MAX_RELATIVE_ERROR * tick
        if np.count_nonzero(tested) < needed:
            return np.nan
        misfits = np.flatnonzero(tested & (remainder > tolerance))
        if not misfits.size:
            return float(gaps[tested].sum() / multiple[tested].sum())
        most_precise = misfits[tolerance[misfits].argmin()]
        tick, error = remainder[most_precise], tolerance[most_precise]


def _shortest_decimal(tick: float, tolerance: float) -> float:
    """Round `tick` to three significant digits, if the relative change is within `tolerance`."""
    short = float(f"{tick:.3g}")
    return short if abs(short - tick) <= tolerance * tick else tick


def _underlying_decimal_tick(points: Array, tick: float) -> float:
    """Return the decimal tick if `points` are differences of single-precision prices, else 0.

    Such differences lie exactly on the grid of the floating-point numbers, whose step `tick` is a
    power of 2, and only approximately on the decimal grid of the prices.
    """
    power = math.log2(tick)
    if power > -8 or abs(power - round(power)) > 1e-6:
        return 0.0
    offsets = points - points[points.size // 2]
    for exponent in range(1, math.floor(math.log10(tick)), -1):
        for decimal in (float(f"{digits}e{exponent}") for digits in (5, 2.5, 2, 1)):
            steps = offsets / decimal
            if decimal > 16 * tick and np.abs(steps - np.round(steps)).max() < _MAX_GRID_MISS:
                cells = run_starts(np.round(steps)).size
                if _MIN_GAPS < cells < points.size:
                    return decimal
    return 0.0


def find_tick(values: Array) -> float:
    """Return the step of the coarsest regular grid that holds all sorted 1-D `values`, or NaN."""
    points = values[run_starts(values)]
    if points.size < 2:
        return np.nan
    gaps, size = np.diff(points), np.maximum(np.abs(points[1:]), np.abs(points[:-1]))
    quartiles = points[points.size // 4], points[-1 - points.size // 4]
    typical = max((quartiles[1] - quartiles[0]) / points.size, 1e-6 * np.median(gaps))
    # Decimals that were once stored in single precision lie on their grid only approximately.
    is_integer = (points == np.round(points)).all()
    is_single = not is_integer and (points == points.astype(np.float32)).all()
    if is_single and (tick := _common_divisor(gaps, _SINGLE_NOISE * size)) > 0:
        return _underlying_decimal_tick(points, tick) or _shortest_decimal(tick, 1e-4)
    tick = _common_divisor(gaps, _DOUBLE_NOISE * size + _INHERITED_NOISE * typical)
    if tick > 0 and (decimal := _underlying_decimal_tick(points, tick)):
        return decimal
    if is_single and tick < 4 * _SINGLE_NOISE * np.median(size):
        return np.nan  # only the grid of the floats themselves
    return _shortest_decimal(tick, 1e-8)


def find_coarser_tick(points: Array, counts: Array, tick: float) -> tuple[float, float]:
    """Return the step of a coarser grid that holds too many values for chance, and their share.

    `points` are the increasing distinct values, which occur `counts` times. They lie on a grid of
    step `tick`, unless that is NaN. The coarser grid is that of the *heaps*: points that are much
    commoner than those one tick away on either side. Both results are NaN if there is no such grid.
    """
    neighbour_counts = np.zeros(points.size)
    adjacent = np.diff(points) < 1.5 * tick
    neighbour_counts[1:] = counts[:-1] * adjacent
    neighbour_counts[:-1] = np.maximum(neighbour_counts[:-1], counts[1:] * adjacent)
    heaps = np.flatnonzero(counts >= _HEAP_RATIO * neighbour_counts + _MIN_HEAP_EXCESS)
    mode = counts.argmax()
    if heaps.size < _MIN_HEAPS or mode not in heaps:
        return np.nan, np.nan
    # The smaller heaps may come from a second grid or from chance, so the largest
    # are also tried alone.
    heaps = heaps[np.argsort(-counts[heaps], kind="stable")]
    for count in (heaps.size, _MIN_HEAPS):
        coarse = find_tick(np.sort(points[heaps[:count]]))
        steps = (points - points[mode]) / coarse
        on_grid = counts @ (np.abs(steps - np.round(steps)) < 1e-4)
        by_chance = np.nan_to_num(tick / coarse)
        share_of_rest = (on_grid - counts[mode]) / (counts.sum() - counts[mode])
        if by_chance < 0.6 and share_of_rest > max(1.5 * by_chance, _MIN_COARSE_SHARE):
            return coarse, on_grid / counts.sum()
    return np.nan, np.nan
