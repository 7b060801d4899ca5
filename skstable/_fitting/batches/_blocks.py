"""Apply a method to a block of series: sort, group by length, standardise, and go back."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import MIN_VALUES, Recorded, Sample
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


class Job(NamedTuple):
    """What is done to each block."""

    estimate: Callable[[Sample], Fits]
    # From sorted rows, their weights and the columns that they are, to what is fitted.
    record: Callable[[Array, Array | None, Array | None], Recorded]
    seed: int
    # If not, the method gets the values as they are, with centre 0 and unit 1.
    standardises: bool
    n_parameters: int
    # As in `Method`.
    footprint: Callable[[int], int]
    reads_quantiles: bool


@cache
def keep_freed_memory() -> None:
    np.empty(_ALLOCATOR_HINT, dtype=np.uint8)


def fit_standardised(job: Job, sample: Sample, size: Array) -> Fits:
    """Fit a sample whose series have these sizes, and return the results in the data's units."""
    fits = job.estimate(sample)
    fits.n_values = size
    fits.diagnostics.warn(_FEW if sample.n < FEW_VALUES else _LIGHT_WEIGHTS, size < FEW_VALUES)
    fits.to_data_units(sample.centre, sample.unit)
    return fits


def too_few_values(n: float) -> str:
    return f"too few values (got {n:g} sample{'s' * int(n != 1)}, need at least {MIN_VALUES})"


def fit_sorted(job: Job, values: Array, weights: Array | None, columns: Array | None) -> Fits:
    """Fit sorted rows with nothing missing."""
    count, n = values.shape
    size = np.full(count, float(n)) if weights is None else weights.sum(axis=1)
    if n < MIN_VALUES and (n < 2 or size.min() < MIN_VALUES):
        fits = Fits.empty(count, job.n_parameters, size)
        fits.diagnostics.fail(too_few_values(n))
        return fits
    recorded = job.record(values, weights, columns)
    values, weights, diagnostics = recorded.values, recorded.weights, recorded.diagnostics
    size = size if weights is None else weights.sum(axis=1)  # surplus ties may have lost some
    lower, median, upper = sorted_quantiles(values, QUARTILES, weights).T
    constant = values[:, 0] == values[:, -1]
    unit = np.where(constant, 0, np.maximum((upper - lower) / 2, recorded.least_unit))
    if not job.standardises:
        median, unit = np.zeros(count), np.where(constant, 0.0, 1.0)
    values -= median[:, None]
    values /= unit[:, None]
    if np.count_nonzero(values[:, -1] - values[:, 0] > MAX_STANDARDISED):
        np.clip(values, -MAX_STANDARDISED, MAX_STANDARDISED, out=values)
    sample = Sample(values, median, unit, weights, job.seed, recorded.recording)
    if np.count_nonzero(unit > 0) == count and not diagnostics.failures:
        fits = fit_standardised(job, sample, size)
    else:
        diagnostics.fail("it is constant", constant & ~diagnostics.failed)
        diagnostics.fail(NO_SCALE, ~(unit > 0) & ~diagnostics.failed)
        fits = Fits.empty(count, job.n_parameters, size)
        if (usable := ~diagnostics.failed).any():
            fits.record(usable, fit_standardised(job, sample.take(usable), size[usable]))
    # What is wrong with the data is reported before what follows from it.
    diagnostics.extend(fits.diagnostics)
    diagnostics.drop_warnings_of_failed()
    fits.diagnostics = diagnostics
    return fits


class Block(NamedTuple):
    """Series, one to a row, which may hold NaN and are left unchanged."""

    series: Array
    # Which of the user's columns each is, for settings that differ by column.
    columns: Array | None = None


def fit_block(job: Job, block: Block, *, weights: Array | None) -> Fits:
    series, columns = block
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
            return fit_sorted(job, values, weights, columns)
        # Sorting has moved the missing values to the end.
        fits, lengths = Fits.empty(count, job.n_parameters), n - np.isnan(values).sum(axis=1)
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            kept = None if weights is None else weights[rows, :length]
            which = None if columns is None else columns[rows]
            fits.record(rows, fit_sorted(job, values[rows, :length], kept, which))
        return fits
