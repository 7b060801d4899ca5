"""Apply a method to a block of series: sort, group by length, standardise, and go back."""

from functools import cache
from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches._method import Method
from skstable._fitting.recorded import MIN_VALUES, Sample, take_optional
from skstable._numerics.samples import QUARTILES, sorted_quantiles
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array

# Below this many values no method here has a standard error of alpha under 0.25.
FEW_VALUES = 30
# glibc returns freed memory to the system once it passes twice the largest block yet freed. Work
# arrays would then be faulted in anew at every step, which takes up to 40% of a fit. Freeing one
# untouched block of this many bytes raises that threshold, and is harmless elsewhere.
_ALLOCATOR_HINT = 1 << 23
_FEW = f"fewer than {FEW_VALUES} values give unreliable estimates"
_LIGHT_WEIGHTS = (
    f"sample_weight adds up to under {FEW_VALUES}, and the errors take that sum as the sample size "
    "(scale the weights to add up to the number of rows)"
)
NO_SCALE = (
    "its lower and upper quartiles are equal, so it has no scale (for rounded data use "
    "MaximumLikelihood(resolution='auto'), and for clipped data its limits)"
)


class Block(NamedTuple):
    """Series, one to a row, which may hold NaN and are left unchanged."""

    series: Array
    # Which of the user's columns each is, for settings that differ by column.
    columns: Array | None = None
    weights: Array | None = None


@cache
def keep_freed_memory() -> None:
    np.empty(_ALLOCATOR_HINT, dtype=np.uint8)


def fit_standardised(method: Method, sample: Sample, size: Array) -> Fits:
    """Fit a sample whose series have these sizes, and return the results in the data's units."""
    fits = method._estimate_inside(sample)
    fits.n_values = size
    fits.diagnostics.warn(_FEW if sample.n < FEW_VALUES else _LIGHT_WEIGHTS, size < FEW_VALUES)
    fits.to_data_units(sample.centre, sample.unit)
    return fits


def too_few_values(n: float) -> str:
    return f"too few values (got {n:g} sample{'s' * int(n != 1)}, need at least {MIN_VALUES})"


def fit_sorted(method: Method, seed: int, block: Block) -> Fits:
    """Fit sorted rows with nothing missing."""
    count, n = block.series.shape
    size = np.full(count, float(n)) if block.weights is None else block.weights.sum(axis=1)
    if n < MIN_VALUES and (n < 2 or size.min() < MIN_VALUES):
        fits = Fits.empty(count, len(method._parameters), size)
        fits.diagnostics.fail(too_few_values(n))
        return fits
    recorded = method._recorded(block.series, block.weights, block.columns)
    values, weights, diagnostics = recorded.values, recorded.weights, recorded.diagnostics
    size = size if weights is None else weights.sum(axis=1)  # surplus ties may have lost some
    lower, median, upper = sorted_quantiles(values, QUARTILES, weights).T
    constant = values[:, 0] == values[:, -1]
    unit = np.where(constant, 0, np.maximum((upper - lower) / 2, recorded.least_unit))
    if not method._standardises:
        median, unit = np.zeros(count), np.where(constant, 0.0, 1.0)
    values -= median[:, None]
    values /= unit[:, None]
    if np.count_nonzero(values[:, -1] - values[:, 0] > MAX_STANDARDISED):
        np.clip(values, -MAX_STANDARDISED, MAX_STANDARDISED, out=values)
    sample = Sample(values, median, unit, weights, seed, recorded.recording)
    if np.count_nonzero(unit > 0) == count and not diagnostics.failures:
        fits = fit_standardised(method, sample, size)
    else:
        diagnostics.fail("it is constant", constant & ~diagnostics.failed)
        diagnostics.fail(NO_SCALE, ~(unit > 0) & ~diagnostics.failed)
        fits = Fits.empty(count, len(method._parameters), size)
        if (usable := ~diagnostics.failed).any():
            fits.record(usable, fit_standardised(method, sample.take(usable), size[usable]))
    # What is wrong with the data is reported before what follows from it.
    diagnostics.extend(fits.diagnostics)
    diagnostics.drop_warnings_of_failed()
    fits.diagnostics = diagnostics
    return fits


def fit_block(method: Method, seed: int, block: Block) -> Fits:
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
        fits, lengths = Fits.empty(count, len(method._parameters)), n - np.isnan(values).sum(axis=1)
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            present = rows, slice(length)
            complete = Block(
                values[present], take_optional(columns, rows), take_optional(weights, present)
            )
            fits.record(rows, fit_sorted(method, seed, complete))
        return fits
