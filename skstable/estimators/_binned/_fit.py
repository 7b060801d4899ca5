"""Fit a stable law to the histogram of one series, and compute the covariance of the fit."""

from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import (
    FEW_VALUES,
    NO_SCALE,
    SMALL_SAMPLE,
    BatchFitter,
    too_few_values,
)
from skstable._fitting.recorded import (
    MIN_VALUES,
    USE_LIMITS,
    BinnedSample,
    Histogram,
    extremes_of_bins,
    find_piles,
    histogram_quantiles,
    inner_pile_causes,
    pile_causes,
)
from skstable._fitting.standard_errors import StandardLaws
from skstable._numerics import BETA, LOC, SCALE_AND_LOC
from skstable._numerics.samples import QUARTILES
from skstable._utils import Array, Diagnostics
from skstable.distributions import Stable

# A bin that merges different values costs precision if it holds more than this share of the sample.
_MAX_BIN_SHARE = 0.05
# The previous fit is used as the start only if no quartile has moved by this fraction of half the
# interquartile range.
_MAX_QUARTILE_SHIFT = 0.1
# Beta in that start is clipped to this size, because at -1 or 1 new values may be outside the
# support.
_MAX_START_BETA = 0.99
# A law that has more than this probability outside the user's edges is mostly an extrapolation.
_MAX_OUTSIDE = 1 / 3
# Edges that start at 0 usually mean positive values, so much less may lie below them.
_MAX_BELOW_ZERO = 0.05

_OUTSIDE = (
    "much of the fitted law lies outside the edges, because finite outer edges mean that values "
    "beyond them were not counted (if there were none, as for buckets that start at 0, make the "
    "first edge -np.inf and the last np.inf)"
)
_CROWDED = (
    "many values came into a bin that earlier, wider-spread ones had set, so the fit is coarse "
    "(the law may have changed during the stream: fit the periods apart)"
)
_FEW_COUNTS = (
    f"the counts add up to under {FEW_VALUES}, and the errors take that sum as the sample size "
    "(pass counts, not shares or densities)"
)


class BinnedColumn(NamedTuple):
    """The histogram of one series, with what else its fit needs."""

    histogram: Histogram
    # The edges of all the bins, including empty ones, if the user supplied the bins.
    edges: Array | None = None
    # The S0 estimates and the quartiles at the previous fit of the same stream, if there was one.
    last_fit: tuple[Array, Array] | None = None

    @classmethod
    def given(cls, counts: Array, edges: Array) -> "BinnedColumn":
        """Return the column for a user's `counts`, (n_bins,), and `edges`, (n_bins + 1,)."""
        occupied = counts > 0
        return cls(Histogram(edges[:-1][occupied], edges[1:][occupied], counts[occupied]), edges)


def _failure_cause(column: BinnedColumn, n_free: int) -> str | None:
    """Return the reason why `n_free` parameters cannot be fitted to the column, or None."""
    n_bins, n = column.histogram.size, column.histogram.counts.sum()
    if column.edges is not None:
        if n_bins > max(n_free, 1):
            return None
        return (
            f"too few occupied bins (got {n_bins}, need at least {max(n_free, 1) + 1} for "
            f"{n_free} free parameters: use finer bins, or fix some parameters)"
        )
    if n_bins < MIN_VALUES and n < MIN_VALUES:
        return too_few_values(n)
    if n_bins == 1:
        return "it is constant"
    lower, _, upper = histogram_quantiles(column.histogram, QUARTILES)
    return NO_SCALE if lower == upper else None


def _warm_start(column: BinnedColumn, quartiles: Array, unit: float, free: Array) -> Array | None:
    """Return the previous estimates as a start, of shape (1, 4), or None if they are unsuitable.

    The start is standardised by the current median, ``quartiles[1]``, and by `unit`.
    """
    if column.last_fit is None:
        return None
    parameters, previous_quartiles = column.last_fit
    if not (np.abs(quartiles - previous_quartiles) < _MAX_QUARTILE_SHIFT * unit).all():
        return None
    start = parameters.copy()
    start[LOC] -= quartiles[1]
    start[SCALE_AND_LOC] /= unit
    if free[BETA]:
        start[BETA] = np.clip(start[BETA], -_MAX_START_BETA, _MAX_START_BETA)
    return start[None]


def _edges_if_crowded(bins: Histogram) -> Array | None:
    """Return edges for automatic bins that are too coarse to pass for exact values, or else None.

    The standard errors must then allow for the binning. Each edge lies midway between two bins.
    """
    wide = bins.counts[bins.low < bins.high]
    if wide.max(initial=0) <= _MAX_BIN_SHARE * bins.counts.sum():
        return None
    return np.concatenate([[-np.inf], bins.high[:-1] / 2 + bins.low[1:] / 2, [np.inf]])


def fit_binned(fitter: BatchFitter, column: BinnedColumn) -> Fits:
    """Check and standardise the histogram of one series, fit it, and return the fit in its units.

    If the standard errors depend on the bins, the statistics of the fit include ``"edges"``.
    """
    bins, edges = column.histogram, column.edges
    size = bins.counts.sum(keepdims=True)
    if cause := _failure_cause(column, int(fitter.free.sum())):
        return Fits(np.full((1, 4), np.nan), failures={cause: True}, n_values=size)
    if edges is None and not bins.is_exact:
        bins = bins.coarsened()
    quartiles = histogram_quantiles(bins, QUARTILES)
    centre, unit = quartiles[1], quartiles[2] / 2 - quartiles[0] / 2
    span = None if edges is None else edges[[0, -1]]
    with np.errstate(all="ignore"):
        start = _warm_start(column, quartiles, unit, fitter.free)
        fits = fitter.fit_sample(BinnedSample.counted(bins, centre, unit, span, start))
        if start is not None and not fits.statistics["converged"][0]:
            fits = fitter.fit_sample(BinnedSample.counted(bins, centre, unit, span))
        fits.to_data_units(np.array([centre]), np.array([unit]))
        fits.blank_failures()
    fits.n_values, diagnostics = size, fits.diagnostics
    if diagnostics.failures:
        return Fits(fits.parameters, failures=diagnostics.failures, n_values=size)
    diagnostics.warn(SMALL_SAMPLE if edges is None else _FEW_COUNTS, size < FEW_VALUES)
    if span is not None and np.isfinite(span).any():
        law = fitter.law(*fits.parameters[0])
        below, above = law.cdf(span[0]), law.sf(span[1])
        diagnostics.warn(
            _OUTSIDE, below + above > _MAX_OUTSIDE or (span[0] == 0 and below > _MAX_BELOW_ZERO)
        )
    if edges is None:
        # Look for ties at the extremes. The values in a bin of positive width count as distinct.
        low, high, counts = column.histogram
        ties = np.where(low == high, counts, np.minimum(counts, 1))
        causes = pile_causes(low[None], find_piles(low[None], ties[None]), USE_LIMITS)
        causes |= inner_pile_causes(low[None], counts[None], (low == high)[None])
        diagnostics.extend(Diagnostics(causes))
        edges = _edges_if_crowded(bins)
        diagnostics.warn(_CROWDED, edges is not None)
    fits.statistics |= {"quartiles": quartiles[None], **extremes_of_bins(column.histogram)}
    if edges is not None:
        fits.statistics["edges"] = edges[None]
    return fits


def gather_binned(parts: list[Fits]) -> Fits:
    """Combine the results of `fit_binned` into one `Fits` with a row for each series.

    Shorter arrays of edges are padded by repeating their last edge.
    """
    fits = Fits.empty(len(parts))
    with_edges = [part.statistics for part in parts if "edges" in part.statistics]
    width = max((statistics["edges"].size for statistics in with_edges), default=0)
    for statistics in with_edges:
        edges = statistics["edges"]
        statistics["edges"] = np.pad(edges, ((0, 0), (0, width - edges.size)), mode="edge")
    for row, part in enumerate(parts):
        fits.record(slice(row, row + 1), part)
    return fits


def binned_covariance(
    alpha: Array, beta: Array, edges: Array, free: Array, known_loc: str | None
) -> Array:
    """Return ``n`` times the S0 covariance of the estimates from binned counts, at scale 1.

    `edges` has shape (n_laws, n_edges). Let ``P`` be the probability of a bin, ``Q`` that of all
    the bins together, and let a prime denote the gradient. Conditional on a value falling in some
    bin, the Fisher information is

        (sum P' P' / P - Q' Q' / Q) / Q.
    """
    laws, span = StandardLaws(alpha, beta, known_loc), edges[:, [0, -1]]
    information = laws.binned_information(edges)
    if np.isfinite(span).any():
        law = Stable(alpha[:, None], beta[:, None])
        inside = np.maximum(np.diff(law.cdf(span)), -np.diff(law.sf(span)))
        information = (information - laws.binned_information(span)) / inside[..., None]
    return laws.inverse_information(information, free)
