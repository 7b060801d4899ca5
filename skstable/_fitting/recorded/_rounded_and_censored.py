"""Samples whose values are rounded or censored."""

from dataclasses import dataclass, field, replace

import numpy as np

from skstable._fitting.recorded._recording import Intervals, Recording, min_half_width
from skstable._fitting.recorded._runs import run_starts, run_totals
from skstable._fitting.recorded._sample import Sample
from skstable._utils import Array

# Censored values are imputed from a power tail with this index.
_TAIL_INDEX = 1.5
# That tail has this scale if the limit is at the median, which matches the stable law of its index.
_SCALE_AT_MEDIAN = 0.7
# To keep that match, the scale grows by this much per unit of distance from the
# median to the limit.
_SCALE_GROWTH = 0.6
# A value counts as lying on a grid if it is within this many ticks of a grid point.
_GRID_TOLERANCE = 0.01


@dataclass(frozen=True)
class RoundedSample(Sample):
    """A `Sample` of rounded series, which holds their distinct values with counts as weights.

    A row with fewer distinct values is padded with its last one, at weight 0. Quantiles are
    computed as if each count were spread evenly over its rounding interval.
    """

    # The `effective_size` of each series before its ties were counted.
    size: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def counting(cls, sample: Sample) -> "RoundedSample":
        """Return `sample` with each run of equal values replaced by one value and its count."""
        starts = run_starts(sample.values)
        counts = run_totals(starts, sample.values.size, sample.weights)
        rows = starts // sample.n
        columns = np.arange(starts.size) - rows.searchsorted(rows)
        values = np.repeat(sample.values[:, -1:], columns.max() + 1, axis=1)
        weights = np.zeros(values.shape)
        values[rows, columns], weights[rows, columns] = sample.values.ravel()[starts], counts
        size = sample.effective_size()
        return cls(
            values,
            sample.centre,
            sample.unit,
            weights,
            sample.seed,
            sample.recording,
            size,
            counts=weights,
        )

    @property
    def step(self) -> Array:
        """The tick in the sample's units, of shape (n_series, 1)."""
        return self.recorded.tick

    def effective_size(self) -> Array:
        return self.size

    def log_jacobian(self) -> Array:
        return self._per_unit_width(self.intervals())

    def quantile_curve(self, row: int) -> tuple[Array, Array]:
        shares, values = self.row_shares(row), self.values[row]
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
        """Return a point of each series' grid in the data's units, or NaN if it has no grid."""
        nearest = np.abs(self.values).argmin(axis=1)[:, None]
        origin = np.take_along_axis(self.values, nearest, axis=1)
        ticks = ((self.values - origin) / self.step).clip(-1e9, 1e9)
        off_grid = (np.abs(ticks - np.round(ticks)) > _GRID_TOLERANCE) * self.shares()
        return np.where(off_grid.sum(axis=1) < 0.1, self.centre + origin[:, 0] * self.unit, np.nan)

    def intervals(self) -> Intervals:
        """Return the interval that contains the true values behind each distinct value."""
        return Intervals(*self.recorded.intervals(self.values, min_half_width(self.values)))


@dataclass(frozen=True)
class CensoredSample(Sample):
    """A `Sample` whose censored values are replaced by imputed values from a plausible tail.

    The imputed values serve only to choose starting points. The likelihood uses the limits.
    """

    # For each value: -1 if it is censored below, 1 if it is censored above, and 0 if it is exact.
    side: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def with_imputed_tails(cls, sample: Sample) -> "CensoredSample":
        """Return `sample` with its censored values spread over the quantiles of a power tail."""
        recorded, values = sample.recorded, sample.values.copy()
        side = (values >= recorded.high).astype(np.int8) - (values <= recorded.low)
        shares = np.broadcast_to(sample.shares(), values.shape)
        below = shares.cumsum(axis=1) - shares / 2
        for sign, beyond in (-1, below), (1, 1 - below):
            censored = side == sign
            total = np.broadcast_to((shares * censored).sum(axis=1, keepdims=True), values.shape)
            scale = _SCALE_AT_MEDIAN + _SCALE_GROWTH * np.abs(values[censored])
            excess = (total[censored] / beyond[censored].clip(1e-12)) ** (1 / _TAIL_INDEX) - 1
            values[censored] += sign * scale * excess
        return cls(**{**vars(sample), "values": values, "side": side})

    def largest_tie(self) -> tuple[Array, Array]:
        """Return what `Sample.largest_tie` does. A censored value is no tie, at any weight."""
        if self.weights is None:
            return super().largest_tie()
        weights = np.where(self.side == 0, self.weights, 0)
        share, repeats = Sample.largest_tie(replace(self, weights=weights))
        return share * weights.sum(axis=1) / self.weights.sum(axis=1), repeats

    def log_jacobian(self) -> Array:
        return super().log_jacobian() * (self.shares() * (self.side == 0)).sum(axis=1)


def as_observed(series: Sample) -> tuple[Sample, Intervals]:
    """Return one series in the class that suits its recording, and the interval of each value."""
    recorded = series.recorded
    if recorded.tick > 0:
        counted = RoundedSample.counting(series)
        return counted, counted.intervals().take(0)
    if recorded.is_censored:
        observed = Intervals(*recorded.intervals(series.values)).take(0)
        return CensoredSample.with_imputed_tails(series), observed
    return series, Intervals.exact(series.values[0])
