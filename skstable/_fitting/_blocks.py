"""Apply a method to every series of a table: sort, group by length, standardise, share out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from skstable._fitting._sample import Estimate, Sample
from skstable._numerics import sorted_quantiles
from skstable._utils import Array, occurring

# Four parameters need more values than that.
MIN_VALUES = 5
# Below this many values no method here has a standard error of alpha under 0.25.
FEW_VALUES = 30
# Values per block: 1 MB, which bounds the memory of a wide fit.
_BLOCK_VALUES = 1 << 17
# However short a series is, its share of the work arrays is about this many values.
_LEAST_FOOTPRINT = 128
# Standardised values are capped here, so that differences of them stay finite.
_FARTHEST = 1e305
# glibc returns freed memory to the system once it passes twice the largest block yet freed. Work
# arrays would then be faulted in anew at every step, which takes up to 40% of a fit. Freeing one
# untouched block of this many bytes raises that threshold, and is harmless elsewhere.
_ALLOCATOR_HINT = 1 << 23
_QUARTILES = np.array([0.25, 0.5, 0.75])

Method: TypeAlias = Callable[[Sample], Estimate]


@dataclass
class Fits:
    """Results for all series, in the data's units. Series that failed hold NaN."""

    parameters: Array
    n_values: Array
    statistics: dict[str, Array] = field(default_factory=dict)
    warnings: dict[str, Array] = field(default_factory=dict)
    failures: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def empty(cls, count: int) -> "Fits":
        return cls(np.full((count, 4), np.nan), np.zeros(count))

    def take(self, rows: Array | slice) -> "Fits":
        kept = {name: values[rows] for name, values in self.statistics.items()}
        return Fits(self.parameters[rows], self.n_values[rows], kept)

    def record(self, rows: Array | slice, part: "Fits") -> None:
        count = len(self.parameters)
        self.parameters[rows], self.n_values[rows] = part.parameters, part.n_values
        for name, values in part.statistics.items():
            if name not in self.statistics:
                blank = np.nan if values.dtype.kind == "f" else 0
                self.statistics[name] = np.full((count, *values.shape[1:]), blank, values.dtype)
            self.statistics[name][rows] = values
        for mine, theirs in ((self.warnings, part.warnings), (self.failures, part.failures)):
            for cause, mask in theirs.items():
                mine.setdefault(cause, np.zeros(count, dtype=bool))[rows] = mask


@cache
def _keep_freed_memory() -> None:
    np.empty(_ALLOCATOR_HINT, dtype=np.uint8)


def _fit_sample(method: Method, sample: Sample, size: Array) -> Fits:
    """Standardise the sample in place, fit it, and go back to the data's units."""
    values = sample.values
    values -= sample.centre[:, None]
    values /= sample.unit[:, None]
    if np.count_nonzero(values[:, -1] - values[:, 0] > _FARTHEST):
        np.clip(values, -_FARTHEST, _FARTHEST, out=values)
    estimate = method(sample)
    parameters, notes, failures = (
        estimate.parameters,
        estimate.warnings,
        occurring(estimate.failures),
    )
    parameters[:, 2:] *= sample.unit[:, None]
    parameters[:, 3] += sample.centre
    notes[f"fewer than {FEW_VALUES} values give unreliable estimates"] = size < FEW_VALUES
    sound = np.isfinite(parameters.sum(axis=1)) & (parameters[:, 2] > 0)
    if failures or not sound.all():
        failed = np.any([np.zeros_like(sound), *failures.values()], axis=0)
        failures["the method has no finite solution for these values"] = ~sound & ~failed
        parameters[failed | ~sound] = np.nan
        notes = {cause: mask & sound & ~failed for cause, mask in notes.items()}
    return Fits(parameters, size, estimate.statistics, occurring(notes), occurring(failures))


def _fit_equal_lengths(method: Method, values: Array, weights: Array | None, seed: int) -> Fits:
    count, n = values.shape
    size = np.full(count, float(n)) if weights is None else weights.sum(axis=1)
    if n < MIN_VALUES and (n < 2 or size.min() < MIN_VALUES):
        cause = f"too few values (got {n} sample{'s' * (n != 1)}, need at least {MIN_VALUES})"
        return Fits(np.full((count, 4), np.nan), size, failures={cause: np.ones(count, dtype=bool)})
    quartiles = sorted_quantiles(values, _QUARTILES, weights)
    sample = Sample(values, quartiles[:, 1], (quartiles[:, 2] - quartiles[:, 0]) / 2, weights, seed)
    usable = sample.unit > 0
    if np.count_nonzero(usable) == count:
        return _fit_sample(method, sample, size)
    constant = values[:, 0] == values[:, -1]
    causes = {
        "it is constant": constant,
        "its lower and upper quartiles are equal, so it has no scale": ~usable & ~constant,
    }
    fits = Fits(np.full((count, 4), np.nan), size, failures=occurring(causes))
    if usable.any():
        fits.record(usable, _fit_sample(method, sample.take(usable), size[usable]))
    return fits


def _fit_block(method: Method, series: Array, weights: Array | None, seed: int) -> Fits:
    _keep_freed_memory()
    with np.errstate(all="ignore"):
        if weights is None:
            values = np.array(series, order="C")
            values.sort(axis=1)
        else:
            order = series.argsort(axis=1)
            values, weights = np.take_along_axis(series, order, axis=1), weights[order]
        count, n = values.shape
        if not np.count_nonzero(np.isnan(values[:, -1])):
            return _fit_equal_lengths(method, values, weights, seed)
        # Sorting has moved the missing values to the end.
        fits, lengths = Fits.empty(count), n - np.isnan(values).sum(axis=1)
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            kept = None if weights is None else weights[rows, :length]
            fits.record(rows, _fit_equal_lengths(method, values[rows, :length], kept, seed))
        return fits


def block_height(length: int) -> int:
    """The number of series of this length in a block."""
    return max(_BLOCK_VALUES // max(length, _LEAST_FOOTPRINT), 1)


def fit_blocks(
    method: Method,
    blocks: Iterable[Array],
    *,
    weights: Array | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Iterator[Fits]:
    """Fit the rows of each block, in order. Only a few blocks are held at a time."""
    if effective_n_jobs(n_jobs) == 1:
        return (_fit_block(method, block, weights, seed) for block in blocks)
    tasks = (delayed(_fit_block)(method, block, weights, seed) for block in blocks)
    return iter(Parallel(n_jobs, return_as="generator", max_nbytes=None)(tasks))


def fit_rows(
    method: Method,
    series: Array,
    *,
    weights: Array | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    ragged: bool = False,
    footprint: int = 0,
) -> Fits:
    """Fit each row of `series`, leaving it unchanged. If `ragged`, like lengths share a block."""
    if weights is not None and not weights.all():
        series, weights = series[:, weights > 0], weights[weights > 0]
    count, height = len(series), block_height(max(series.shape[1], footprint))
    if count <= height:
        return _fit_block(method, series, weights, seed)
    groups: list[Array | slice] = [slice(top, top + height) for top in range(0, count, height)]
    if ragged:
        missing = np.concatenate([np.isnan(series[rows]).sum(axis=1) for rows in groups])
        if missing.any():
            order = missing.argsort(kind="stable")
            groups = [order[rows] for rows in groups]
    fits = Fits.empty(count)
    parts = fit_blocks(
        method, (series[rows] for rows in groups), weights=weights, seed=seed, n_jobs=n_jobs
    )
    for rows, part in zip(groups, parts, strict=True):
        fits.record(rows, part)
    return fits
