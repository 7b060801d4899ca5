"""Rounded series, held as their distinct values and counts."""

from dataclasses import dataclass, field

import numpy as np

from skstable._fitting._objectives import IntervalLikelihood
from skstable._fitting._recording import Recording, least_half_width
from skstable._fitting._sample import Sample
from skstable._fitting._terms import Intervals
from skstable._numerics import Coordinates
from skstable._utils import Array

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
        is_new = np.ones(sample.values.shape, dtype=bool)
        np.not_equal(sample.values[:, 1:], sample.values[:, :-1], out=is_new[:, 1:])
        starts = np.flatnonzero(is_new)
        if sample.weights is None:
            counts = np.diff(starts, append=is_new.size)
        else:
            counts = np.add.reduceat(sample.weights.ravel(), starts)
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

    def likelihood(self, coordinates: Coordinates) -> IntervalLikelihood:
        """The mean log probability of the interval around each value."""
        ends = np.stack(self.intervals(), axis=-1).reshape(len(self), -1)
        return IntervalLikelihood(coordinates, ends, self.shares())
