"""Count a Dask array or data frame on its workers, which send back only histograms.

Bins of different partitions overlap unless they share a grid. So the partitions are read twice:
first for a rough sketch, from which the grid is laid, and then to be counted on that grid.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skstable._fitting.recorded import Histogram, grid_cuts, in_order
from skstable._utils import Array, chunk_slices, require
from skstable._utils.tables import read_table

# Results that one task combines.
_FAN_IN = 8


def is_partitioned(X: Any) -> bool:
    return hasattr(X, "__dask_graph__") and hasattr(X, "to_delayed")


def stand_in(X: Any) -> Any:
    """One row of zeros in memory, with the columns and names of `X`."""
    if hasattr(X, "divisions"):
        pandas = require("pandas", "pandas")
        if X.ndim == 1:
            return pandas.Series([0.0], name=X.name)
        return pandas.DataFrame(0.0, index=[0], columns=X.columns)
    if np.isnan(X.shape[1:]).any():
        raise ValueError("The number of columns of X is unknown. Call X.compute_chunk_sizes().")
    return np.zeros((1, *X.shape[1:]))


def _columns(part: Any, n_columns: int, allow_nan: bool) -> Array:
    if not len(part):
        return np.empty((n_columns, 0))
    return read_table(part, allow_nan=allow_nan).values.T


def _sketch(read: Callable[[Any], Array], part: Any) -> list[Histogram]:
    return [Histogram.empty().with_values(column) for column in read(part)]


def _merge_sketches(*parts: list[Histogram]) -> list[Histogram]:
    """Take each bin for a value at its middle. That is exact if no part has joined any."""
    merged = []
    for column in zip(*parts, strict=True):
        pooled = Histogram.pooled(list(column))
        merged.append(Histogram.empty().with_values(pooled.middle, pooled.counts))
    return merged


def _count(read: Callable[[Any], Array], grids: list[Array], part: Any) -> list[Histogram]:
    pairs = zip(read(part), grids, strict=True)
    return [Histogram.on_grid(*in_order(column), cuts) for column, cuts in pairs]


def _merge_counts(grids: list[Array], *parts: list[Histogram]) -> list[Histogram]:
    pairs = zip(zip(*parts, strict=True), grids, strict=True)
    return [Histogram.pooled(list(column)).joined(cuts) for column, cuts in pairs]


def _grid(sketch: Histogram) -> Array:
    """Cuts for the second reading. Few distinct values each get a cell."""
    if sketch.is_exact:
        own = np.append(sketch.low, np.nextafter(sketch.low, np.inf))
        return np.union1d(own, grid_cuts(sketch.low, sketch.counts) if sketch.size > 1 else [])
    return grid_cuts(sketch.middle, sketch.counts)


def _reduce(tasks: list[Any], merge: Callable[..., Any]) -> list[Histogram]:
    while len(tasks) > 1:
        tasks = [merge(*tasks[group]) for group in chunk_slices(len(tasks), _FAN_IN)]
    return tasks[0].compute()


def count_partitions(X: Any, n_columns: int, allow_nan: bool) -> list[Histogram]:
    """The histogram of each column of `X`."""
    delayed = require("dask", "dask").delayed
    if not hasattr(X, "divisions") and X.ndim == 2:
        X = X.rechunk({1: -1})
    parts = X.to_delayed()
    parts = list(parts.ravel() if isinstance(parts, np.ndarray) else parts)
    read = partial(_columns, n_columns=n_columns, allow_nan=allow_nan)
    sketches = _reduce([delayed(_sketch)(read, part) for part in parts], delayed(_merge_sketches))
    grids = delayed([_grid(sketch) for sketch in sketches], traverse=False)
    counted = [delayed(_count)(read, grids, part) for part in parts]
    return [each.bounded() for each in _reduce(counted, partial(delayed(_merge_counts), grids))]
