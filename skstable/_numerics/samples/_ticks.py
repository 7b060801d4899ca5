"""Find the grid to which values were rounded."""

import numpy as np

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


def distinct(values: Array) -> Array:
    """The different values of a sorted 1-D array."""
    return values[np.append(True, values[1:] != values[:-1])]


def find_tick(values: Array) -> float:
    """The step of the coarsest even grid that holds all the sorted 1-D `values`; NaN if none."""
    points = distinct(values)
    if points.size < 2:
        return np.nan
    gaps, size = np.diff(points), np.maximum(np.abs(points[1:]), np.abs(points[:-1]))
    quartiles = points[points.size // 4], points[-1 - points.size // 4]
    typical = max((quartiles[1] - quartiles[0]) / points.size, 1e-6 * np.median(gaps))
    # Decimals that were once stored in single precision lie on their grid only roughly.
    whole = (points == np.round(points)).all()
    single = not whole and (points == points.astype(np.float32)).all()
    if single and (tick := _common_divisor(gaps, _SINGLE_NOISE * size)) > 0:
        return _shortest_decimal(tick, 1e-4)
    tick = _common_divisor(gaps, _DOUBLE_NOISE * size + _INHERITED_NOISE * typical)
    if single and tick < 4 * _SINGLE_NOISE * np.median(size):
        return np.nan  # only the grid of the floats themselves
    return _shortest_decimal(tick, 1e-8)
