"""Find the grid to which values were rounded."""

import math

import numpy as np

from skstable._fitting.recorded._runs import run_starts
from skstable._utils import Array

# Rounding error allowed in a value, in units of its size: a few operations in double precision.
_DOUBLE_NOISE = 1e-15
# The same in single precision.
_SINGLE_NOISE = 1.2e-7
# And in units of the typical gap, since a difference of prices keeps the errors of the prices.
_INHERITED_NOISE = 1e-8
# A gap tests a tick only if its error is under this share of the tick.
_SHARP_SHARE = 0.01
# Fewer gaps than this could be multiples of some number by chance.
_LEAST_GAPS = 4
# Prices in single precision miss their grid by less than this many ticks.
_ROUGHLY = 0.1
# A heap has this many times the values of its neighbours, and this many more. So many heaps show a
# grid, if it holds this share of the values other than the commonest.
_HEAP_RATIO, _LEAST_HEAP, _LEAST_HEAPS, _LEAST_COARSE_SHARE = 3, 5, 3, 0.1


def _common_divisor(gaps: Array, noise: Array) -> float:
    """The largest number of which all gaps are multiples, to within their errors; or NaN.

    This is Euclid's algorithm, with the error of each divisor carried along. It gives up once that
    error leaves most gaps untested.
    """
    real = gaps > 2 * noise
    gaps, noise = gaps[real], noise[real]
    if not gaps.size:
        return np.nan
    needed = max(gaps.size // 2, min(gaps.size, _LEAST_GAPS))
    tick, error = gaps.min(), noise[gaps.argmin()]
    while True:
        multiple = np.round(gaps / tick)
        remainder, slack = np.abs(gaps - multiple * tick), noise + multiple * error
        tested = slack < _SHARP_SHARE * tick
        if np.count_nonzero(tested) < needed:
            return np.nan
        wrong = np.flatnonzero(tested & (remainder > slack))
        if not wrong.size:
            return float(gaps[tested].sum() / multiple[tested].sum())
        sharpest = wrong[slack[wrong].argmin()]
        tick, error = remainder[sharpest], slack[sharpest]


def _shortest_decimal(tick: float, tolerance: float) -> float:
    """`tick` in three digits or fewer, if that changes it by no more than rounding error."""
    short = float(f"{tick:.3g}")
    return short if abs(short - tick) <= tolerance * tick else tick


def _decimal_behind(points: Array, tick: float) -> float:
    """The decimal tick of differences of single-precision prices; 0 if these are none.

    They lie exactly on the grid of the floats, a power of 2, and only roughly on that of the
    prices.
    """
    power = math.log2(tick)
    if power > -8 or abs(power - round(power)) > 1e-6:
        return 0.0
    offsets = points - points[points.size // 2]
    for exponent in range(1, math.floor(math.log10(tick)), -1):
        for decimal in (float(f"{digits}e{exponent}") for digits in (5, 2.5, 2, 1)):
            steps = offsets / decimal
            if decimal > 16 * tick and np.abs(steps - np.round(steps)).max() < _ROUGHLY:
                cells = run_starts(np.round(steps)).size
                if _LEAST_GAPS < cells < points.size:
                    return decimal
    return 0.0


def find_tick(values: Array) -> float:
    """The step of the coarsest even grid that holds all the sorted 1-D `values`; NaN if none."""
    points = values[run_starts(values)]
    if points.size < 2:
        return np.nan
    gaps, size = np.diff(points), np.maximum(np.abs(points[1:]), np.abs(points[:-1]))
    quartiles = points[points.size // 4], points[-1 - points.size // 4]
    typical = max((quartiles[1] - quartiles[0]) / points.size, 1e-6 * np.median(gaps))
    # Decimals that were once stored in single precision lie on their grid only roughly.
    whole = (points == np.round(points)).all()
    single = not whole and (points == points.astype(np.float32)).all()
    if single and (tick := _common_divisor(gaps, _SINGLE_NOISE * size)) > 0:
        return _decimal_behind(points, tick) or _shortest_decimal(tick, 1e-4)
    tick = _common_divisor(gaps, _DOUBLE_NOISE * size + _INHERITED_NOISE * typical)
    if tick > 0 and (decimal := _decimal_behind(points, tick)):
        return decimal
    if single and tick < 4 * _SINGLE_NOISE * np.median(size):
        return np.nan  # only the grid of the floats themselves
    return _shortest_decimal(tick, 1e-8)


def find_coarser_tick(points: Array, counts: Array, tick: float) -> tuple[float, float]:
    """A grid that holds far more of the values than its share, and the share that it holds.

    `points` are distinct and increasing, and on the grid of `tick` unless that is NaN. The coarser
    grid is that of the *heaps*: points with many more values than a tick away on either side. Both
    results are NaN if there is none.
    """
    beside = np.zeros(points.size)
    adjacent = np.diff(points) < 1.5 * tick
    beside[1:] = counts[:-1] * adjacent
    beside[:-1] = np.maximum(beside[:-1], counts[1:] * adjacent)
    heaps = np.flatnonzero(counts >= _HEAP_RATIO * beside + _LEAST_HEAP)
    top = counts.argmax()
    if heaps.size < _LEAST_HEAPS or top not in heaps:
        return np.nan, np.nan
    # The smaller heaps may be those of a second grid, or of chance.
    heaps = heaps[np.argsort(-counts[heaps], kind="stable")]
    for count in (heaps.size, _LEAST_HEAPS):
        coarse = find_tick(np.sort(points[heaps[:count]]))
        steps = (points - points[top]) / coarse
        on_grid = counts @ (np.abs(steps - np.round(steps)) < 1e-4)
        by_chance = np.nan_to_num(tick / coarse)
        share_of_rest = (on_grid - counts[top]) / (counts.sum() - counts[top])
        if by_chance < 0.6 and share_of_rest > max(1.5 * by_chance, _LEAST_COARSE_SHARE):
            return coarse, on_grid / counts.sum()
    return np.nan, np.nan
