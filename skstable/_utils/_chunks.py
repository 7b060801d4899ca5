"""Work through many rows or values in chunks, so that temporary arrays stay small."""

from collections.abc import Callable, Iterator

import numpy as np

from skstable._utils._typing import Array


def chunk_slices(count: int, size: int) -> Iterator[slice]:
    """Yield consecutive slices that cover ``range(count)``. Only the last may be short."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def chunks(array: Array, size: int) -> Iterator[Array]:
    """Yield consecutive views of `array`, each with at most `size` entries of its first axis."""
    return (array[rows] for rows in chunk_slices(len(array), size))


def map_chunks(function: Callable[[slice], Array], count: int, size: int) -> Array:
    """Concatenate ``function(rows)`` over the `chunk_slices` of a positive `count`."""
    return np.concatenate([function(rows) for rows in chunk_slices(count, size)])
