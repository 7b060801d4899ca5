"""The intervals on which all laws are fitted and scored if a column has ties.

A density can be made arbitrarily large at a tied value, but the probability of an interval cannot.
Each tied value therefore stands for an interval that reaches halfway to its nearest neighbour. For
rounded data that is the rounding interval. A *heap*, which is a value tied far more often than its
neighbours, shares one interval with the values near it, so that a law gains little from a spike
there. None of this depends on the laws that are compared.
"""

from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import find_tick
from skstable._utils import Array

# A heap occurs more than this many times as often as the next distinct value on either side.
_HEAP_RATIO = 3
# Its count must exceed that multiple by this many square roots of it, so that noise is no heap.
_HEAP_MARGIN = 1.0
# On each side, a heap takes in half as many values as it has, up to this share of all the others.
_MAX_ABSORBED_SHARE = 0.15
# Across one interval, the log density by which ties are spread changes by at most this much.
_MAX_TILT = 6.0
# An interval is scored by the density if it is narrower than this fraction of its distance from
# the median plus the interquartile range. The difference of two probabilities would lose digits.
_MIN_RELATIVE_WIDTH = 1e-4


def _group_starts(points: Array, counts: Array) -> Array:
    """Return the index of the first distinct value in each interval."""
    neighbours = np.maximum(np.append(0, counts[:-1]), np.append(counts[1:], 0))
    is_heap = counts > _HEAP_RATIO * neighbours + _HEAP_MARGIN * np.sqrt(neighbours)
    heaps, group = np.flatnonzero(is_heap), np.arange(points.size)
    if heaps.size:
        nearest = heaps[np.searchsorted(points[heaps[1:]] / 2 + points[heaps[:-1]] / 2, points)]
        others = np.cumsum(counts * ~is_heap)
        # This counts the values from the heap outwards, up to and including each point.
        passed = np.abs(others - others[nearest]) + counts * (group < nearest)
        allowed = np.minimum(counts[nearest] / 2, _MAX_ABSORBED_SHARE * others[-1])
        group = np.where(passed <= allowed, nearest, group)
    return np.flatnonzero(np.diff(group, prepend=-1))


class SharedIntervals(NamedTuple):
    """One column, as it is presented to every law.

    Attributes
    ----------
    spread : ndarray of shape (n,)
        The values, with those that share an interval spread over it. The laws are fitted to these.
    interval : ndarray of shape (n,)
        The number of each value's interval.
    low, high : ndarray of shape (n_intervals,)
        The ends of the intervals, which are equal where a value is scored by the density.
    median : float
    """

    spread: Array
    interval: Array
    low: Array
    high: Array
    median: float

    @classmethod
    def of(cls, values: Array) -> "SharedIntervals":
        """Find the intervals of 1-D `values`, of which none is missing and not all are equal."""
        points, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
        lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
        if points.size == values.size:
            return cls(values, inverse, points, points, median)
        starts = _group_starts(points, counts)
        first, last = points[starts], points[np.append(starts[1:], points.size) - 1]
        sizes, gaps = np.add.reduceat(counts, starts), first[1:] - last[:-1]
        nearest = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
        half = np.where(sizes > 1, nearest, np.nan_to_num(find_tick(points))) / 2
        # The intervals of a positive column stop at 0, so that a lognormal law can be fitted.
        low, high = np.maximum(first - half, 0 if points[0] > 0 else -np.inf), last + half
        interval = starts.searchsorted(inverse, side="right") - 1

        # The values of an interval are spread evenly in probability, in a random order. Their
        # density is exponential, with the slope that the neighbouring intervals show.
        middle = low / 2 + high / 2
        tilt = np.gradient(np.log(sizes / np.gradient(middle))) / np.gradient(middle) * (high - low)
        tilt = np.copysign(np.abs(tilt).clip(1e-6, _MAX_TILT), tilt)[interval]
        order = np.lexsort((np.random.default_rng(0).random(values.size), interval))
        ranks = np.empty(values.size)
        ranks[order] = np.arange(values.size) - np.repeat(sizes.cumsum() - sizes, sizes)
        position = np.log1p((ranks + 0.5) / sizes[interval] * np.expm1(tilt)) / tilt
        spread = np.where(
            sizes[interval] > 1, low[interval] + (high - low)[interval] * position, values
        )
        is_narrow = high - low < _MIN_RELATIVE_WIDTH * (upper - lower + np.abs(middle - median))
        low, high = np.where(is_narrow, middle, [low, high])
        return cls(spread, interval, low, high, median)

    def _log_mean_density(self, law: Any, low: Array, high: Array, limits: Any) -> Array:
        """Return the log of each interval's probability over its width, or else the log density."""
        exact, width, out = low == high, high - low, np.empty(low.size)
        out[exact] = law.logpdf(low[exact])
        low, high = (
            np.where(low < limits[0], -np.inf, low),
            np.where(high > limits[1], np.inf, high),
        )
        # Each side uses its own tail probabilities, which keep their precision far out.
        sides = (
            (low < self.median, law.logcdf, high, low),
            (low >= self.median, law.logsf, low, high),
        )
        for side, log_tail, inner, outer in sides:
            if (wide := side & ~exact).any():
                larger, smaller = log_tail(np.stack([inner[wide], outer[wide]]))
                log_share = np.log(-np.expm1(np.fmin(smaller - larger, 0)))
                out[wide] = larger + log_share - np.log(width[wide])
        return out

    def log_densities(self, law: Any, rows: Array, limits: tuple[float, float]) -> Array:
        """Return the log of the mean density of `law` over the interval of each of `rows`.

        The probability that the law has beyond one of `limits` counts as lying at that limit.
        """
        used, inverse = np.unique(self.interval[rows], return_inverse=True)
        return self._log_mean_density(law, self.low[used], self.high[used], limits)[inverse]
