"""Split work into pieces, so that temporary arrays stay small and workers can run in parallel.

A *chunk* is any consecutive range of rows or values. A *block* is a group of series that are fitted
together, and is the unit of work that is sent to a joblib worker.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from skstable._utils._typing import Array

# A block holds at most this many values (1 MB), which bounds the memory used on a wide table.
_BLOCK_VALUES = 1 << 17
# However short a series is, it takes up about this many values in the work arrays of a fit.
_MIN_VALUES_PER_SERIES = 128
# Each worker gets this many blocks per round, which is enough to even out their running times.
_TASKS_PER_WORKER = 8


def chunk_slices(count: int, size: int) -> Iterator[slice]:
    """Yield consecutive slices that cover ``range(count)``. Only the last may be short."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def chunks(array: Array, size: int) -> Iterator[Array]:
    """Yield consecutive views of `array`, each with at most `size` entries of its first axis."""
    return (array[rows] for rows in chunk_slices(len(array), size))


def map_chunks(function: Callable[[slice], Array], count: int, size: int) -> Array:
    """Concatenate ``function(rows)`` over the `chunk_slices` of a positive `count`."""
    return np.concatenate([function(rows) for rows in chunk_slices(count, size)])


def series_per_block(length: int) -> int:
    """Return how many series of the given length fit in one block, which is at least 1."""
    return max(_BLOCK_VALUES // max(length, _MIN_VALUES_PER_SERIES), 1)


def _run_in_rounds(tasks: Iterator[Any], n_jobs: int | None) -> Iterator[Any]:
    """Yield the results of joblib `tasks` in order, submitting only a few per worker at a time."""
    with Parallel(n_jobs, max_nbytes=None) as parallel:
        while batch := list(islice(tasks, _TASKS_PER_WORKER * effective_n_jobs(n_jobs))):
            yield from parallel(batch)


def map_in_parallel(
    function: Callable[[Any], Any], blocks: Iterable[Any], n_jobs: int | None
) -> Iterator[Any]:
    """Return an iterator over ``function(block)`` for each block, computed by `n_jobs` workers.

    The results come in the order of `blocks`. Only a few blocks are held in memory at a time.
    """
    if effective_n_jobs(n_jobs) == 1:
        return map(function, blocks)
    tasks = (delayed(function)(block) for block in blocks)
    try:
        parallel = Parallel(n_jobs, return_as="generator", max_nbytes=None)
    except ValueError:  # This joblib backend cannot return a generator.
        return _run_in_rounds(tasks, n_jobs)
    return iter(parallel(tasks))
