"""One series held as counts in bins: its likelihood, and the information in it."""

from dataclasses import dataclass, field

import numpy as np

from skstable._fitting.recorded._histogram import Histogram, grid_cuts
from skstable._fitting.recorded._recording import Intervals, least_half_width
from skstable._fitting.recorded._runs import take_optional
from skstable._fitting.recorded._sample import Sample
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array

# On these cells, the maximum for 1e7 values is within the default `tol` of the exact one.
_STARTING_CELLS_PER_UNIT = 128


def finite_ends(histogram: Histogram) -> Array:
    """The ends of the bins, (n_bins, 2). An open bin is made as wide as all closed ones."""
    ends = np.column_stack([histogram.low, histogram.high])
    known = ends[np.isfinite(ends)]
    if known.size == ends.size:
        return ends
    width = np.ptp(known) or 1.0
    return ends.clip(known[0] - width, known[-1] + width)


def _quantile_curve(ends: Array, counts: Array) -> tuple[Array, Array]:
    above = counts.cumsum() / counts.sum()
    return np.column_stack([np.append(0, above[:-1]), above]).ravel(), ends.ravel()


def histogram_quantiles(histogram: Histogram, levels: Array) -> Array:
    """Quantiles, as if each count were spread evenly over its bin."""
    return np.interp(levels, *_quantile_curve(finite_ends(histogram), histogram.counts))


@dataclass(frozen=True)
class BinnedSample(Sample):
    """A `Sample` of one series, with the middles of bins as values and their counts as weights."""

    # The standardised bins.
    histogram: Histogram = field(default_factory=Histogram.empty)
    # If the bins were chosen by others, the standardised range outside which nothing was counted.
    span: tuple[float, float] | None = None
    # A start for the search, if an earlier fit gives one.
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
        """From bins and a span in the data's units."""

        def standard(ends: Array) -> Array:
            limit = MAX_STANDARDISED / 2
            return np.where(np.isinf(ends), ends, ((ends - centre) / unit).clip(-limit, limit))

        bins = Histogram(standard(histogram.low), standard(histogram.high), histogram.counts)
        return cls(
            finite_ends(bins).mean(axis=1)[None],
            np.full(1, float(centre)),
            np.full(1, float(unit)),
            bins.counts[None],
            histogram=bins,
            span=None if span is None else tuple(standard(span)),
            first=first,
        )

    @classmethod
    def of_row(cls, sample: Sample, row: int) -> "BinnedSample":
        """One series of a block, in the block's own units."""
        values, weights = sample.values[row], take_optional(sample.weights, row)
        cuts = grid_cuts(values, weights, _STARTING_CELLS_PER_UNIT)
        bins = Histogram.on_grid(values, weights, cuts)
        place = sample.centre[[row]], sample.unit[[row]]
        return cls(bins.middle[None], *place, bins.counts[None], histogram=bins)

    def effective_size(self) -> Array:
        return np.full(len(self), self.histogram.counts.sum())

    def quantile_curve(self, row: int) -> tuple[Array, Array]:
        if self.histogram.is_exact:
            return super().quantile_curve(row)
        return _quantile_curve(finite_ends(self.histogram), self.histogram.counts)

    def quantiles(self, probabilities: Array) -> Array:
        return np.tile(histogram_quantiles(self.histogram, probabilities), (len(self), 1))

    def intervals(self) -> Intervals:
        """Return the ends of the bins, of shape (1, n_bins), widened to `least_half_width`."""
        bins, half = self.histogram, least_half_width(self.values)
        return Intervals(
            np.minimum(bins.low, self.values - half), np.maximum(bins.high, self.values + half)
        )
