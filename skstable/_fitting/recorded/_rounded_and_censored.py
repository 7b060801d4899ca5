"""Rounded series, held as their distinct values and counts."""

from dataclasses import dataclass, field

import numpy as np

from skstable._fitting.recorded._recording import Intervals, Recording, least_half_width
from skstable._fitting.recorded._runs import run_starts, run_totals
from skstable._fitting.recorded._sample import Sample
from skstable._utils import Array

# Stand-ins follow a power tail of this index. Its scale is the first figure, plus the second times
# the distance of the limit from the median, which matches the stable law of that index.
_INDEX, _SCALE_AT_MEDIAN, _SCALE_GROWTH = 1.5, 0.7, 0.6
# Values lie on a grid if they are this close to it, in ticks.
_GRID_SLACK = 0.01


@dataclass(frozen=True)
class RoundedSample(Sample):
    """A `Sample` of distinct values, with counts as weights. Shorter rows repeat their last.

    Its quantiles are those of the histogram, as if each count were spread over its interval.
    """

    # The `effective_size` before the values were counted.
    size: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def counting(cls, sample: Sample) -> "RoundedSample":
        starts = run_starts(sample.values)
        counts = run_totals(starts, sample.values.size, sample.weights)
        rows = starts // sample.n
        columns = np.arange(starts.size) - rows.searchsorted(rows)
        values = np.repeat(sample.values[:, -1:], columns.max() + 1, axis=1)
        weights = np.zeros(values.shape)
        values[rows, columns], weights[rows, columns] = sample.values.ravel()[starts], counts
        size = sample.effective_size()
        return cls(values, sample.centre, sample.unit, weights, sample.seed, sample.recording, size)

    @property
    def step(self) -> Array:
        """The tick in the sample's units, of shape (n_series, 1)."""
        return self.recorded.tick

    def effective_size(self) -> Array:
        return self.size

    def quantile_curve(self, row: int) -> tuple[Array, Array]:
        shares, values = self.shares_of(row), self.values[row]
        assert self.recording is not None
        above, half = shares.cumsum(), Recording(*self.recording[row]).tick / self.unit[row] / 2
        levels = np.column_stack([above - shares, above])[shares > 0].ravel()
        ends = np.column_stack([values - half, values + half])[shares > 0].ravel()
        # Intervals overlap if the values are not on a grid.
        return np.maximum.accumulate(levels), np.sort(ends)

    def quantiles(self, probabilities: Array) -> Array:
        curves = map(self.quantile_curve, range(len(self)))
        return np.array([np.interp(probabilities, *curve) for curve in curves])

    def grid_point(self) -> Array:
        """A point of each series' grid, in the data's units; NaN if its values are on none."""
        nearest = np.abs(self.values).argmin(axis=1)[:, None]
        origin = np.take_along_axis(self.values, nearest, axis=1)
        ticks = ((self.values - origin) / self.step).clip(-1e9, 1e9)
        off_grid = (np.abs(ticks - np.round(ticks)) > _GRID_SLACK) * self.shares()
        return np.where(off_grid.sum(axis=1) < 0.1, self.centre + origin[:, 0] * self.unit, np.nan)

    def intervals(self) -> Intervals:
        return Intervals(*self.recorded.intervals(self.values, least_half_width(self.values)))


@dataclass(frozen=True)
class CensoredSample(Sample):
    """Its censored values are stand-ins, spread over a likely tail. Only starts look at them."""

    # -1 for a value that is censored below, 1 above, and 0 for an exact one.
    side: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def with_stand_ins(cls, sample: Sample) -> "CensoredSample":
        recorded, values = sample.recorded, sample.values.copy()
        side = (values >= recorded.high).astype(np.int8) - (values <= recorded.low)
        shares = np.broadcast_to(sample.shares(), values.shape)
        below = shares.cumsum(axis=1) - shares / 2
        for sign, beyond in (-1, below), (1, 1 - below):
            censored = side == sign
            total = np.broadcast_to((shares * censored).sum(axis=1, keepdims=True), values.shape)
            scale = _SCALE_AT_MEDIAN + _SCALE_GROWTH * np.abs(values[censored])
            excess = (total[censored] / beyond[censored].clip(1e-12)) ** (1 / _INDEX) - 1
            values[censored] += sign * scale * excess
        return cls(**{**vars(sample), "values": values, "side": side})
