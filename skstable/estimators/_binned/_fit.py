"""Fit the histogram of one series: check it, standardise it, search, and go back."""

from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import FEW_VALUES, NO_SCALE, BatchFitter, too_few_values
from skstable._fitting.recorded import (
    MIN_VALUES,
    BinnedSample,
    Histogram,
    as_exact,
    histogram_quantiles,
)
from skstable._fitting.standard_errors import StandardLaws
from skstable._numerics import BETA, LOC, SCALE_AND_LOC
from skstable._numerics.samples import QUARTILES
from skstable._utils import Array
from skstable.distributions import Stable

# A bin of different values with more than this share costs precision.
_CROWDED_SHARE = 0.05
# The last fit is a good start while no quartile has moved by this share of half their range.
_LEAST_DRIFT = 0.1
# It is moved this far inside |beta| = 1, where new values may be outside the support.
_WARM_BETA = 0.99

_CROWDED = (
    "many values came into a bin that earlier, wider-spread ones had set, so the fit is coarse "
    "(the law may have changed during the stream)"
)
_FEW = f"fewer than {FEW_VALUES} values give unreliable estimates"
_FEW_COUNTS = (
    f"the counts add up to under {FEW_VALUES}, and the errors take that sum as the sample size "
    "(pass counts, not shares or densities)"
)


class BinnedColumn(NamedTuple):
    """What is known of one series."""

    histogram: Histogram
    # All the edges, if the bins were chosen by others.
    edges: Array | None = None
    # The S0 estimates and the quartiles at the last fit of the same stream.
    last_fit: tuple[Array, Array] | None = None

    @classmethod
    def given(cls, counts: Array, edges: Array) -> "BinnedColumn":
        occupied = counts > 0
        return cls(Histogram(edges[:-1][occupied], edges[1:][occupied], counts[occupied]), edges)


def _fault(column: BinnedColumn, n_free: int) -> str | None:
    """Why there can be no fit, if that is so."""
    size, n = column.histogram.size, column.histogram.counts.sum()
    if column.edges is not None:
        if size > max(n_free, 1):
            return None
        return (
            f"too few occupied bins (got {size}, need at least {max(n_free, 1) + 1} for "
            f"{n_free} free parameters: use finer bins, or fix some parameters)"
        )
    if size < MIN_VALUES and n < MIN_VALUES:
        return too_few_values(n)
    if size == 1:
        return "it is constant"
    lower, _, upper = histogram_quantiles(column.histogram, QUARTILES)
    return NO_SCALE if lower == upper else None


def _warm_start(column: BinnedColumn, quartiles: Array, unit: float, free: Array) -> Array | None:
    if column.last_fit is None:
        return None
    parameters, before = column.last_fit
    if not (np.abs(quartiles - before) < _LEAST_DRIFT * unit).all():
        return None
    first = parameters.copy()
    first[LOC] -= quartiles[1]
    first[SCALE_AND_LOC] /= unit
    if free[BETA]:
        first[BETA] = np.clip(first[BETA], -_WARM_BETA, _WARM_BETA)
    return first[None]


def _edges_if_crowded(bins: Histogram) -> Array | None:
    """The edges of our own bins, if they are too coarse to be taken for exact values."""
    wide = bins.counts[bins.low < bins.high]
    if wide.max(initial=0) <= _CROWDED_SHARE * bins.counts.sum():
        return None
    return np.concatenate([[-np.inf], bins.high[:-1] / 2 + bins.low[1:] / 2, [np.inf]])


def fit_binned(fitter: BatchFitter, column: BinnedColumn) -> Fits:
    """The fit of one series. Where the errors depend on the bins, it has the statistic "edges"."""
    bins, edges = column.histogram, column.edges
    size = bins.counts.sum(keepdims=True)
    if fault := _fault(column, int(fitter.free.sum())):
        return Fits(np.full((1, 4), np.nan), failures={fault: True}, n_values=size)
    if edges is None and not bins.is_exact:
        bins = bins.coarsened()
    quartiles = histogram_quantiles(bins, QUARTILES)
    centre, unit = quartiles[1], quartiles[2] / 2 - quartiles[0] / 2
    span = None if edges is None else edges[[0, -1]]
    with np.errstate(all="ignore"):
        first = _warm_start(column, quartiles, unit, fitter.free)
        fits = fitter.fit_sample(BinnedSample.counted(bins, centre, unit, span, first))
        if first is not None and not fits.statistics["converged"][0]:
            fits = fitter.fit_sample(BinnedSample.counted(bins, centre, unit, span))
        fits.to_data_units(np.array([centre]), np.array([unit]))
    fits.n_values, diagnostics = size, fits.diagnostics
    if diagnostics.failures:
        return Fits(fits.parameters, failures=diagnostics.failures, n_values=size)
    diagnostics.warn(_FEW if edges is None else _FEW_COUNTS, size < FEW_VALUES)
    if edges is None:
        # The values in a wider bin are taken to be distinct.
        kept = column.histogram
        ties = np.where(kept.low == kept.high, kept.counts, np.minimum(kept.counts, 1))
        diagnostics.extend(as_exact(kept.low[None], ties[None]).diagnostics)
        edges = _edges_if_crowded(bins)
        diagnostics.warn(_CROWDED, edges is not None)
    fits.statistics["quartiles"] = quartiles[None]
    if edges is not None:
        fits.statistics["edges"] = edges[None]
    return fits


def gather_binned(parts: list[Fits]) -> Fits:
    """The results of `fit_binned`, with a row for each. Shorter edges repeat their last."""
    fits = Fits.empty(len(parts), 4)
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
    """``n`` times the S0 covariance from counts between `edges`, (n_laws, n_edges), at scale 1.

    With ``Q`` the probability of all the bins, the information given that a value is in one is

        (sum P' P' / P - Q' Q' / Q) / Q.
    """
    laws, span = StandardLaws(alpha, beta, known_loc), edges[:, [0, -1]]
    information = laws.binned_information(edges)
    if np.isfinite(span).any():
        law = Stable(alpha[:, None], beta[:, None])
        inside = np.maximum(np.diff(law.cdf(span)), -np.diff(law.sf(span)))
        information = (information - laws.binned_information(span)) / inside[..., None]
    return laws.inverse_information(information, free)
