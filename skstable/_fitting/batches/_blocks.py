"""Fit one block of series: sort, group by length, standardise, fit, and restore the units."""

from functools import cache
from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches._method import Method
from skstable._fitting.recorded import (
    MIN_VALUES,
    Sample,
    extremes_of_values,
    take_optional,
    tie_counts,
)
from skstable._numerics.samples import QUARTILES, sorted_quantiles
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array

# With fewer values than this, no method here has a standard error of alpha below 0.25.
FEW_VALUES = 30
# glibc returns freed memory to the system once it exceeds twice the largest allocation yet freed.
# Work arrays would then cause new page faults at every step, which takes up to 40% of a fit.
# Freeing one untouched array of this many bytes raises that threshold, and does no harm elsewhere.
_ALLOCATOR_HINT = 1 << 23
SMALL_SAMPLE = (
    f"fewer than {FEW_VALUES} values give unreliable estimates (use more data, or fix the "
    "parameters that you know in MaximumLikelihood)"
)
_SMALL_WEIGHTS = (
    f"sample_weight adds up to under {FEW_VALUES}, and the errors take that sum as the sample size "
    "(scale the weights to add up to the number of rows)"
)
NO_SCALE = (
    "its lower and upper quartiles are equal, so it has no scale (for rounded data use "
    "MaximumLikelihood(resolution='auto'), and for clipped data its limits)"
)


class Block(NamedTuple):
    """Series that are fitted together, one in each row. NaN marks a missing value."""

    series: Array
    # The column of the user's table that each series belongs to, for per-column settings.
    columns: Array | None = None
    # The frequency weights: of shape (n,) before the rows are sorted, and (n_series, n) after.
    weights: Array | None = None


@cache
def keep_freed_memory() -> None:
    """Make glibc keep freed work arrays for reuse, once per process. See `_ALLOCATOR_HINT`."""
    np.empty(_ALLOCATOR_HINT, dtype=np.uint8)


def fit_standardised(method: Method, sample: Sample, size: Array) -> Fits:
    """Fit a standardised `sample`, and return the results in the data's units.

    `size` holds the number of values in each series, or the sum of their weights.
    """
    fits = method._estimate_inside(sample)
    fits.n_values = size
    fits.diagnostics.warn(
        SMALL_SAMPLE if sample.n < FEW_VALUES else _SMALL_WEIGHTS, size < FEW_VALUES
    )
    if method._standardises:
        fits.to_data_units(sample.centre, sample.unit)
    fits.blank_failures()
    return fits


def too_few_values(n: float) -> str:
    """Return the cause of failure for a series that has only `n` values."""
    noun = "sample" if n == 1 else "samples"
    return f"too few values (got {n:g} {noun}, need at least {MIN_VALUES})"


def fit_sorted(method: Method, seed: int, block: Block) -> Fits:
    """Standardise and fit a block whose rows are sorted and have no missing values.

    The block is overwritten. A series that is too short, or has no spread, gets a failure.
    """
    count, n = block.series.shape
    size = np.full(count, float(n)) if block.weights is None else block.weights.sum(axis=1)
    if n < MIN_VALUES and (n < 2 or size.min() < MIN_VALUES):
        fits = Fits.empty(count, method._parameters, size)
        fits.diagnostics.fail(too_few_values(n))
        return fits
    counts = None if tie_counts(block.weights) is None else np.array(block.weights)
    recorded = method._recorded(block.series, block.weights, block.columns)
    values, weights, diagnostics = recorded.values, recorded.weights, recorded.diagnostics
    size = size if weights is None else weights.sum(axis=1)  # surplus ties may have lost some
    # Only a fit to a user's column is ever checked against its extremes.
    extremes = {} if block.columns is None else extremes_of_values(values, weights)
    lower, median, upper = sorted_quantiles(values, QUARTILES, weights).T
    constant = values[:, 0] == values[:, -1]
    unit = np.where(constant, 0, np.maximum((upper - lower) / 2, recorded.min_unit))
    if not method._standardises:
        median, unit = np.zeros(count), np.where(constant, 0.0, 1.0)
    values -= median[:, None]
    values /= unit[:, None]
    if np.count_nonzero(values[:, -1] - values[:, 0] > MAX_STANDARDISED):
        np.clip(values, -MAX_STANDARDISED, MAX_STANDARDISED, out=values)
    sample = Sample(values, median, unit, weights, seed, recorded.recording, counts=counts)
    if np.count_nonzero(unit > 0) == count and not diagnostics.failures:
        fits = fit_standardised(method, sample, size)
    else:
        diagnostics.fail("it is constant", constant & ~diagnostics.failed)
        diagnostics.fail(NO_SCALE, ~(unit > 0) & ~diagnostics.failed)
        fits = Fits.empty(count, method._parameters, size)
        if (usable := ~diagnostics.failed).any():
            fits.record(usable, fit_standardised(method, sample.take(usable), size[usable]))
    # Problems with the data are listed before the problems of the fit that follow from them.
    diagnostics.extend(fits.diagnostics)
    diagnostics.drop_warnings_of_failed()
    fits.diagnostics = diagnostics
    fits.statistics |= extremes
    return fits


def fit_block(method: Method, seed: int, block: Block) -> Fits:
    """Fit each series of `block`, leaving out its missing values. The block is not changed."""
    series, columns, weights = block
    keep_freed_memory()
    with np.errstate(all="ignore"):
        if weights is None:
            values = np.array(series, order="C")
            values.sort(axis=1)
        else:
            order = series.argsort(axis=1)
            values, weights = np.take_along_axis(series, order, axis=1), weights[order]
        count, n = values.shape
        if not np.count_nonzero(np.isnan(values[:, -1])):
            return fit_sorted(method, seed, Block(values, columns, weights))
        # Sorting has moved the missing values to the end.
        fits, lengths = Fits.empty(count, method._parameters), n - np.isnan(values).sum(axis=1)
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            present = rows, slice(length)
            complete = Block(
                values[present], take_optional(columns, rows), take_optional(weights, present)
            )
            fits.record(rows, fit_sorted(method, seed, complete))
        return fits
