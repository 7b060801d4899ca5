"""Data frames and series of any library, read through narwhals."""

import datetime
from collections.abc import Callable
from importlib import import_module
from numbers import Integral
from typing import Any

import numpy as np

from skstable._utils import Array, name_series

_DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_TEXT = (str, bytes)
# Cells that hold several values: the names of their types, and what to do.
_COMPOUND = {
    "intervals": (("Interval",), "Drop it, or use the values that were cut into bins."),
    "lists": (("list", "tuple", "set", "ndarray", "Series"), "Drop or explode it."),
    "records": (("dict",), "Drop it, or give each field a column."),
}


def _narwhals() -> Any:
    """Imported on use, so that arrays never pay for it."""
    return import_module("narwhals.stable.v2")


def as_table(X: Any) -> Any:
    """A pyarrow record batch as a table, whose names other libraries read; all else as it is."""
    if type(X).__name__ == "RecordBatch" and type(X).__module__.startswith("pyarrow"):
        return import_module("pyarrow").Table.from_batches([X])
    return X


def as_frame(X: Any) -> Any:
    """`X` as a narwhals frame or series, with pandas columns numbered; None if it is neither."""
    if isinstance(X, np.ndarray | list | tuple):
        return None
    narwhals = _narwhals()
    if narwhals.dependencies.is_pandas_like_dataframe(X):
        # narwhals needs distinct names, and those with one level.
        X = X.copy(deep=False)
        X.columns = range(X.shape[1])
    frame = narwhals.from_native(as_table(X), allow_series=True, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        raise ValueError("X is a lazy frame. Collect it first.")
    return frame if isinstance(frame, narwhals.DataFrame | narwhals.Series) else None


def plain_name(name: Any) -> Any:
    """A label in Python's own types, so that a pickle of it needs no library."""
    if isinstance(name, tuple):
        return tuple(map(plain_name, name))
    return int(name) if isinstance(name, Integral) else str(name)


def column_names(X: Any, frame: Any) -> list[Any] | None:
    """The names of the columns of `X`, whose `as_frame` is `frame`; None if it has none."""
    if len(frame.shape) == 1:
        return None if frame.name is None or frame.name == "" else [plain_name(frame.name)]
    names = frame.columns if row_index(X) is None else X.columns.tolist()
    return None if names == list(range(len(names))) else [*map(plain_name, names)]


def row_index(X: Any) -> Any:
    """The index of a pandas object, or the same for an xarray array; None for anything else."""
    if hasattr(X, "iloc"):
        return X.index
    if not (hasattr(X, "coords") and hasattr(X, "get_axis_num") and X.ndim):
        return None
    along_rows = [each for each in X.coords.values() if each.dims == X.dims[:1]]
    index = X.indexes.get(X.dims[0])
    dated = [each for each in along_rows if each.dtype.kind == "M"]
    if dated and (index is None or index.dtype.kind in "iuf"):
        return dated[0].to_index()
    return index


def take_rows(X: Any, rows: Array) -> Any:
    """Some rows of a data frame, by position, as a frame of the same library."""
    return X.iloc[rows] if hasattr(X, "iloc") else as_frame(X)[rows].to_native()


def cells_of(frame: Any) -> Array:
    """The values by row and column: numbers if the types promise that, and otherwise objects."""
    dtypes = {frame.dtype} if len(frame.shape) == 1 else set(frame.schema.dtypes())
    if (wide := {_narwhals().Int128, _narwhals().UInt128}) & {type(dtype) for dtype in dtypes}:
        # NumPy has no such integers.
        double = _narwhals().Float64
        if len(frame.shape) == 1:
            return cells_of(frame.cast(double))
        columns = [each.cast(double) for each in frame.iter_columns() if type(each.dtype) in wide]
        return cells_of(frame.with_columns(columns))
    if all(dtype.is_float() or dtype.is_integer() for dtype in dtypes):
        return frame.to_numpy()
    columns = [frame] if len(frame.shape) == 1 else list(frame.iter_columns())
    cells = np.empty((len(frame), len(columns)), dtype=object)
    for j, column in enumerate(columns):
        cells[:, j] = np.fromiter(column.to_list(), dtype=object, count=len(frame))
    return cells.reshape(frame.shape)


def refuse_compound_cells(cells: Array, label: Callable[[int], str]) -> None:
    """Name the columns of a frame that hold intervals, lists or records."""
    if cells.dtype != object:
        return
    kinds = [set(map(type, column)) for column in cells.reshape(len(cells), -1).T]
    for what, (names, advice) in _COMPOUND.items():
        if any(wrong := [any(kind.__name__ in names for kind in each) for each in kinds]):
            raise ValueError(f"Found {what}, not numbers, in {name_series(wrong, label)}. {advice}")


def _is_number(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def numbers_of(cells: Array, label: Callable[[int], str]) -> Array:
    """A 2-D array of objects, with NaN for its missing values. Text and dates are refused."""
    out, found, example = cells.astype(object), {}, ""
    for j, column in enumerate(cells.T):
        kinds = set(map(type, column))
        if cells.dtype.kind in "mM" or any(
            issubclass(kind, _DATES) or kind.__name__ == "Period" for kind in kinds
        ):
            found[j] = "dates or times"
        elif any(issubclass(kind, _TEXT) for kind in kinds):
            found[j] = "text"
            rows = [row for row, cell in enumerate(column) if isinstance(cell, _TEXT)]
            row = next((row for row in rows if not _is_number(column[row])), rows[0])
            example = example or f" The first bad value is {str(column[row])!r:.60}, in row {row}."
        elif missing := {kind for kind in kinds if kind.__name__ in ("NoneType", "NAType")}:
            out[[type(cell) in missing for cell in column], j] = np.nan
    if found:
        wrong = name_series(np.isin(np.arange(cells.shape[1]), list(found)), label)
        what = " and ".join(sorted(set(found.values())))
        raise ValueError(f"Found {what}, not numbers, in {wrong}. Drop or convert it.{example}")
    return out
