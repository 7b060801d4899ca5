"""Extract the values, names and index of a data frame or series of any library, using narwhals."""

import datetime
from collections.abc import Callable
from importlib import import_module
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from skstable._utils import Array, name_series

_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_TEXT_TYPES = (str, bytes)
# A cell of one of these types holds several values. Each entry maps the word used in the error
# message to the names of the types, and to the advice given.
_COMPOUND_TYPES = {
    "intervals": (("Interval",), "Drop it, or use the values that were cut into bins."),
    "lists": (("list", "tuple", "set", "ndarray", "Series"), "Drop or explode it."),
    "records": (("dict",), "Drop it, or give each field a column."),
}
_LAZY = "X is a lazy frame. Collect it first."
_ORDER_IGNORED = (
    " Only the volatility models, RollingTailFeatures and GeneralizedPareto read a column of dates "
    "as the time; here the order of the rows is ignored."
)


class TextError(ValueError):
    """A table that must hold numbers has text, and no dates."""


def _narwhals() -> Any:
    """Return the narwhals module. It is imported on first use, so that arrays never need it."""
    return import_module("narwhals.stable.v2")


def _as_arrow_table(X: Any) -> Any:
    """Return pyarrow data as a Table, with other types in place of those that cannot be read.

    pyarrow cannot compute with the views of strings that polars gives it, and it presents the
    periods of pandas as plain integers. Those become ordinary strings and timestamps.
    """
    pyarrow = import_module("pyarrow")
    table = X if isinstance(X, pyarrow.Table) else pyarrow.Table.from_batches([X])
    for j, field in enumerate(table.schema):
        # Until pandas has registered its types, only the metadata of a field name them.
        marked = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
        if str(getattr(field.type, "value_type", field.type)) == "string_view":
            column = pyarrow.array(table[j].to_pylist())
        elif getattr(field.type, "extension_name", None) == "pandas.period":
            column = pyarrow.array(table[j].to_pandas().dt.to_timestamp())
        elif marked == "pandas.period":
            raise ValueError(
                f"Column {field.name!r} holds the periods of pandas, which pyarrow presents as "
                "plain integers. Read the table with pandas, or convert the column to dates."
            )
        else:
            continue
        table = table.set_column(j, field.name, column)
    return table


def as_table(X: Any) -> Any:
    """Return `X` in a form whose column names other libraries can read, and refuse a lazy frame.

    A pyarrow RecordBatch becomes a Table, and an xarray with labelled columns a pandas frame.
    """
    if isinstance(X, np.ndarray) and len(X.dtype.names or ()) > 1:
        raise ValueError(
            f"X is a record array, with the fields {X.dtype.names!r:.200}. Make a table of it "
            "first, as with pandas.DataFrame(X)."
        )
    if isinstance(X, np.ndarray | list | tuple):
        return X
    if type(X).__name__ in ("RecordBatch", "Table") and type(X).__module__.startswith("pyarrow"):
        return _as_arrow_table(X)
    if hasattr(type(X), "divisions") and hasattr(type(X), "dtypes") and X.ndim == 2:
        raise ValueError(
            "X is a Dask frame, which is lazy. Collect it first, with X.compute(). Only "
            "BinnedMaximumLikelihood.fit reads one in parts."
        )
    if type(X).__name__ == "CensoredData":
        raise ValueError(
            "SciPy's CensoredData is not taken. Pass the values themselves, and give common "
            "limits as MaximumLikelihood(limits=(low, high)). If the limits differ by row, use "
            "censored= in StableRegressor.fit."
        )
    if _narwhals().dependencies.is_polars_lazyframe(X):
        raise ValueError(_LAZY)
    if _is_xarray(X) and X.ndim == 2:
        labels = X.indexes.get(X.dims[1])
        if labels is not None and labels.dtype.kind in "OUiu":
            return import_module("pandas").DataFrame(X.values, row_index(X), labels, copy=False)
    return X


def _is_xarray(X: Any) -> bool:
    return hasattr(type(X), "coords") and hasattr(X, "get_axis_num")


def as_frame(X: Any) -> Any:
    """Return `X` as a narwhals DataFrame or Series, or None if it is neither a frame nor a series.

    The columns of a pandas frame are renamed 0, 1, ... in the result. Use `column_names` to get
    their original names.
    """
    if isinstance(X, np.ndarray | list | tuple):
        return None
    narwhals, X = _narwhals(), as_table(X)
    if narwhals.dependencies.is_pandas_like_dataframe(X):
        # narwhals accepts neither duplicate column names nor a MultiIndex of columns.
        X = X.copy(deep=False)
        X.columns = range(X.shape[1])
    frame = narwhals.from_native(X, allow_series=True, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        raise ValueError(_LAZY)
    return frame if isinstance(frame, narwhals.DataFrame | narwhals.Series) else None


def builtin_label(name: Any) -> Any:
    """Convert a label to an int, a str or a tuple of these, so that it unpickles without pandas."""
    if isinstance(name, tuple):
        return tuple(map(builtin_label, name))
    return int(name) if isinstance(name, Integral) else str(name)


def column_names(X: Any, frame: Any) -> list[Any] | None:
    """Return the column names of `X`, or None if its columns are unnamed or numbered 0, 1, ...

    `frame` is ``as_frame(X)``. A series counts as one column.
    """
    if len(frame.shape) == 1:
        return None if frame.name is None or frame.name == "" else [builtin_label(frame.name)]
    names = frame.columns if row_index(X) is None else X.columns.tolist()
    return None if names == list(range(len(names))) else [*map(builtin_label, names)]


def row_index(X: Any) -> Any:
    """Return the pandas index of the rows of a pandas or xarray object, or None for other input.

    For xarray, a coordinate of dates along the rows is preferred to a missing or numeric index.
    """
    if hasattr(X, "iloc") and not hasattr(X, "divisions"):
        return X.index
    if not (_is_xarray(X) and X.ndim):
        return None
    row_coords = [each for each in X.coords.values() if each.dims == X.dims[:1]]
    index = X.indexes.get(X.dims[0])
    date_coords = [each for each in row_coords if each.dtype.kind == "M"]
    if date_coords and (index is None or index.dtype.kind in "iuf"):
        return date_coords[0].to_index()
    return index


def take_rows(X: Any, rows: Array) -> Any:
    """Return the rows of any container at the positions `rows`, in a container of the same kind."""
    if hasattr(X := as_table(X), "iloc"):
        return X.iloc[rows]
    if (frame := as_frame(X)) is not None:
        return frame[rows].to_native()
    if isinstance(X, list | tuple):
        return [X[row] for row in rows.tolist()]
    if sparse.issparse(X):
        return X.tocsr()[rows]
    return X[rows] if hasattr(X, "shape") and hasattr(X, "__getitem__") else np.asarray(X)[rows]


def frame_to_array(frame: Any) -> Array:
    """Return the values of a narwhals frame or series as a NumPy array of the same shape.

    The array is numeric if every column has an integer or float type, and otherwise holds objects.
    """
    dtypes = {frame.dtype} if len(frame.shape) == 1 else set(frame.schema.dtypes())
    int128 = {_narwhals().Int128, _narwhals().UInt128}
    if any(type(dtype) in int128 for dtype in dtypes):
        # NumPy has no 128-bit integers, so these columns are converted to floats first.
        double = _narwhals().Float64
        if len(frame.shape) == 1:
            return frame_to_array(frame.cast(double))
        columns = [each.cast(double) for each in frame.iter_columns() if type(each.dtype) in int128]
        return frame_to_array(frame.with_columns(columns))
    if all(dtype.is_float() or dtype.is_integer() for dtype in dtypes):
        return frame.to_numpy()
    columns = [frame] if len(frame.shape) == 1 else list(frame.iter_columns())
    cells = np.empty((len(frame), len(columns)), dtype=object)
    for j, column in enumerate(columns):
        cells[:, j] = np.fromiter(column.to_list(), dtype=object, count=len(frame))
    return cells.reshape(frame.shape)


def refuse_compound_cells(cells: Array, label: Callable[[int], str]) -> None:
    """Raise a ValueError that names the columns whose cells hold intervals, lists or records."""
    if cells.dtype != object:
        return
    cell_types = [set(map(type, column)) for column in cells.reshape(len(cells), -1).T]
    for what, (names, advice) in _COMPOUND_TYPES.items():
        if any(mask := [any(kind.__name__ in names for kind in each) for each in cell_types]):
            raise ValueError(f"Found {what}, not numbers, in {name_series(mask, label)}. {advice}")


def _is_number(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def check_numeric_cells(cells: Array, label: Callable[[int], str]) -> Array:
    """Return a 2-D array as an array of objects, with NaN in place of None and pandas' NA.

    Text and dates raise a ValueError, in which `label` names the columns that hold them.
    """
    out, contents, example = cells.astype(object), {}, ""
    for j, column in enumerate(cells.T):
        cell_types = set(map(type, column))
        if cells.dtype.kind in "mM" or any(
            issubclass(kind, _DATE_TYPES) or kind.__name__ == "Period" for kind in cell_types
        ):
            contents[j] = "dates or times"
        elif any(issubclass(kind, _TEXT_TYPES) for kind in cell_types):
            contents[j] = "text"
            rows = [row for row, cell in enumerate(column) if isinstance(cell, _TEXT_TYPES)]
            row = next((row for row in rows if not _is_number(column[row])), rows[0])
            example = example or f" The first bad value is {str(column[row])!r:.60}, in row {row}."
        elif missing := {kind for kind in cell_types if kind.__name__ in ("NoneType", "NAType")}:
            out[[type(cell) in missing for cell in column], j] = np.nan
    if contents:
        invalid = name_series(np.isin(np.arange(cells.shape[1]), list(contents)), label)
        what = " and ".join(sorted(set(contents.values())))
        message = f"Found {what}, not numbers, in {invalid}. Drop or convert it.{example}"
        raise TextError(message) if what == "text" else ValueError(message + _ORDER_IGNORED)
    return out
