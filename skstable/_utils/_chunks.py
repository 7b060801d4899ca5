"""Work through many rows or values in chunks, so that temporary arrays stay small."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from skstable._utils._typing import Array

# Values per block: 1 MB, which bounds the memory of a wide fit.
_BLOCK_VALUES = 1 << 17
# However short a series is, its share of the work arrays is about this many values.
_LEAST_FOOTPRINT = 128
# Blocks for each worker in a round: enough to even out their times.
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


def block_height(length: int) -> int:
    """The number of series of this length in a block."""
    return max(_BLOCK_VALUES // max(length, _LEAST_FOOTPRINT), 1)


def _in_rounds(tasks: Iterator[Any], n_jobs: int | None) -> Iterator[Any]:
    with Parallel(n_jobs, max_nbytes=None) as parallel:
        while some := list(islice(tasks, _TASKS_PER_WORKER * effective_n_jobs(n_jobs))):
            yield from parallel(some)


def share_out(
    function: Callable[[Any], Any], blocks: Iterable[Any], n_jobs: int | None
) -> Iterator[Any]:
    """``function(block)`` for each block, in order. Only a few blocks are held at a time."""
    if effective_n_jobs(n_jobs) == 1:
        return map(function, blocks)
    tasks = (delayed(function)(block) for block in blocks)
    try:
        parallel = Parallel(n_jobs, return_as="generator", max_nbytes=None)
    except ValueError:  # the backend returns only lists
        return _in_rounds(tasks, n_jobs)
    return iter(parallel(tasks))
