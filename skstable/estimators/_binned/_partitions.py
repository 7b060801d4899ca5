"""Build the histograms of a Dask array or data frame on its workers.

The workers send back only histograms. Bins from different partitions overlap unless they share a
grid, so the partitions are read twice. The first pass makes an approximate histogram, the *sketch*,
from which the grid is chosen. The second pass counts the values on that grid.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skstable._fitting.recorded import Histogram, grid_cuts, in_order
from skstable._utils import Array, chunk_slices, require
from skstable._utils.tables import column_causes, read_table

# Each merging task combines this many partial results.
_FAN_IN = 8


def is_partitioned(X: Any) -> bool:
    """Return whether `X` is a Dask collection, without importing Dask."""
    return hasattr(X, "__dask_graph__") and hasattr(X, "to_delayed")


def placeholder_row(X: Any) -> Any:
    """Return one row of zeros in memory that has the same columns and names as `X`."""
    if hasattr(X, "divisions"):
        pandas = require("pandas", "pandas")
        if X.ndim == 1:
            return pandas.Series([0.0], name=X.name)
        return pandas.DataFrame(0.0, index=[0], columns=X.columns)
    if np.isnan(X.shape[1:]).any():
        raise ValueError("The number of columns of X is unknown. Call X.compute_chunk_sizes().")
    return np.zeros((1, *X.shape[1:]))


def _read_columns(part: Any, n_columns: int, names: list[Any] | None, allow_nan: bool) -> Array:
    """Return the values of a partition, which may be empty, with shape (n_columns, n_rows).

    The columns of a frame are matched to `names`, since Dask does not check their order.
    """
    if not len(part):
        return np.empty((n_columns, 0))
    if names is not None and list(part.columns) != names:
        if len(part.columns) != len(names) or set(part.columns) != set(names):
            raise ValueError(
                f"A partition of X has the columns {list(part.columns)!r:.200}, and not "
                f"{names!r:.200}."
            )
        part = part[names]
    return read_table(part, allow_nan=allow_nan).values.T


def _sketch(read: Callable[[Any], Array], part: Any) -> list[Histogram]:
    """Return a histogram of each column of one partition, with bins chosen for that partition."""
    return [Histogram.empty().with_values(column) for column in read(part)]


def _causes(read: Callable[[Any], Array], part: Any) -> dict[str, Array]:
    """Return the warnings about the order of the rows in one partition."""
    return column_causes(read(part).T) if len(part) else {}


def _merge_sketches(*parts: list[Histogram]) -> list[Histogram]:
    """Merge the sketches of several partitions, column by column.

    Each bin is treated as copies of its midpoint, which is exact if no bin holds different values.
    """
    merged = []
    for column in zip(*parts, strict=True):
        pooled = Histogram.pooled(list(column))
        merged.append(Histogram.empty().with_values(pooled.middle, pooled.counts))
    return merged


def _count(read: Callable[[Any], Array], grids: list[Array], part: Any) -> list[Histogram]:
    """Count each column of one partition on the grid of that column."""
    pairs = zip(read(part), grids, strict=True)
    return [Histogram.on_grid(*in_order(column), cuts) for column, cuts in pairs]


def _merge_counts(grids: list[Array], *parts: list[Histogram]) -> list[Histogram]:
    """Add up the histograms of several partitions that were counted on the same `grids`."""
    pairs = zip(zip(*parts, strict=True), grids, strict=True)
    return [Histogram.pooled(list(column)).joined(cuts) for column, cuts in pairs]


def _grid_from_sketch(sketch: Histogram) -> Array:
    """Return the cut points of the grid for the second pass.

    If the sketch holds every distinct value exactly, each of them gets a cell of its own.
    """
    if sketch.is_exact:
        own = np.append(sketch.low, np.nextafter(sketch.low, np.inf))
        return np.union1d(own, grid_cuts(sketch.low, sketch.counts) if sketch.size > 1 else [])
    return grid_cuts(sketch.middle, sketch.counts)


def _reduce(tasks: list[Any], merge: Callable[..., Any]) -> Any:
    """Merge the results of delayed `tasks` in groups until one is left, and return that task."""
    while len(tasks) > 1:
        tasks = [merge(*tasks[group]) for group in chunk_slices(len(tasks), _FAN_IN)]
    return tasks[0]


def count_partitions(X: Any, n_columns: int, allow_nan: bool) -> tuple[list[Histogram], Any]:
    """Return the histogram of each column of a Dask collection, and its `column_causes`."""
    dask = require("dask", "dask")
    delayed = dask.delayed
    if not hasattr(X, "divisions") and X.ndim == 2:
        X = X.rechunk({1: -1})
    parts = X.to_delayed()
    parts = list(parts.ravel() if isinstance(parts, np.ndarray) else parts)
    names = list(X.columns) if hasattr(X, "divisions") and X.ndim == 2 else None
    read = partial(_read_columns, n_columns=n_columns, names=names, allow_nan=allow_nan)
    sketches = _reduce([delayed(_sketch)(read, part) for part in parts], delayed(_merge_sketches))
    sketches, causes = dask.compute(sketches, delayed(_causes)(read, parts[0]))
    grids = delayed([_grid_from_sketch(sketch) for sketch in sketches], traverse=False)
    counted = [delayed(_count)(read, grids, part) for part in parts]
    merged = _reduce(counted, partial(delayed(_merge_counts), grids)).compute()
    return [each.bounded() for each in merged], causes
