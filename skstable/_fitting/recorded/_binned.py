"""The sample of one series whose values are known only through counts in bins."""

from dataclasses import dataclass, field

import numpy as np

from skstable._fitting.recorded._histogram import Histogram, grid_cuts
from skstable._fitting.recorded._recording import Intervals, min_half_width
from skstable._fitting.recorded._runs import take_optional
from skstable._fitting.recorded._sample import Sample
from skstable._fitting.recorded._weights import tie_counts
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array

# With this many cells per unit of asinh, the binned estimate from 1e7 values is within the default
# `tol` of the exact one.
_STARTING_CELLS_PER_UNIT = 128


def finite_ends(histogram: Histogram) -> Array:
    """Return the ends of the bins, of shape (n_bins, 2), with infinite ends made finite.

    An unbounded bin is made as wide as all the bounded bins together.
    """
    ends = np.column_stack([histogram.low, histogram.high])
    finite = ends[np.isfinite(ends)]
    if finite.size == ends.size:
        return ends
    width = np.ptp(finite) or 1.0
    return ends.clip(finite[0] - width, finite[-1] + width)


def _quantile_curve(ends: Array, counts: Array) -> tuple[Array, Array]:
    """Return the knots (probabilities, values) of the quantile function of a histogram."""
    above = counts.cumsum() / counts.sum()
    return np.column_stack([np.append(0, above[:-1]), above]).ravel(), ends.ravel()


def histogram_quantiles(histogram: Histogram, levels: Array) -> Array:
    """Return the quantiles at `levels`, as if each count were spread evenly over its bin."""
    return np.interp(levels, *_quantile_curve(finite_ends(histogram), histogram.counts))


@dataclass(frozen=True)
class BinnedSample(Sample):
    """A `Sample` of one series, with the midpoints of bins as values and counts as weights."""

    # The standardised bins.
    histogram: Histogram = field(default_factory=Histogram.empty)
    # If the user gave the bins, the standardised range outside which nothing was counted.
    span: tuple[float, float] | None = None
    # A starting point for the search, if an earlier fit provides one.
    first: Array | None = None

    @classmethod
    def counted(
        cls,
        histogram: Histogram,
        centre: float,
        unit: float,
        span: Array | None,
        first: Array | None = None,
    ) -> "BinnedSample":
        """Return the sample of a `histogram` and a `span` that are in the data's units."""

        def standardise(ends: Array) -> Array:
            # Half of the allowed range is left free, because `intervals` may widen the bins.
            limit = MAX_STANDARDISED / 2
            return np.where(np.isinf(ends), ends, ((ends - centre) / unit).clip(-limit, limit))

        bins = Histogram(standardise(histogram.low), standardise(histogram.high), histogram.counts)
        return cls(
            finite_ends(bins).mean(axis=1)[None],
            np.full(1, float(centre)),
            np.full(1, float(unit)),
            bins.counts[None],
            counts=tie_counts(bins.counts[None]),
            histogram=bins,
            span=None if span is None else tuple(standardise(span)),
            first=first,
        )

    @classmethod
    def from_row(cls, sample: Sample, row: int) -> "BinnedSample":
        """Count one series of `sample` in fine bins, keeping its standardised units."""
        values, weights = sample.values[row], take_optional(sample.weights, row)
        cuts = grid_cuts(values, weights, _STARTING_CELLS_PER_UNIT)
        bins = Histogram.on_grid(values, weights, cuts)
        centre_and_unit = sample.centre[[row]], sample.unit[[row]]
        weights = bins.counts[None]
        return cls(
            bins.middle[None], *centre_and_unit, weights, counts=tie_counts(weights), histogram=bins
        )

    def effective_size(self) -> Array:
        return np.full(len(self), self.histogram.counts.sum())

    def log_jacobian(self) -> Array:
        if self.span is not None:
            return np.zeros(1)
        is_exact = self.histogram.is_exact
        return super().log_jacobian() if is_exact else self._per_unit_width(self.intervals())

    def quantile_curve(self, row: int) -> tuple[Array, Array]:
        if self.histogram.is_exact:
            return super().quantile_curve(row)
        return _quantile_curve(finite_ends(self.histogram), self.histogram.counts)

    def quantiles(self, probabilities: Array) -> Array:
        return np.tile(histogram_quantiles(self.histogram, probabilities), (len(self), 1))

    def intervals(self) -> Intervals:
        """Return the ends of the bins, of shape (1, n_bins), widened to `min_half_width`."""
        bins, half = self.histogram, min_half_width(self.values)
        return Intervals(
            np.minimum(bins.low, self.values - half), np.maximum(bins.high, self.values + half)
        )
