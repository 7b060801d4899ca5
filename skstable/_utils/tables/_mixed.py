"""Read a table of features that mixes numbers, dates, categories, text and missing values."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skstable._utils import Array, column_labeller
from skstable._utils.tables._frames import as_frame, as_table, column_names
from skstable._utils.tables._input import read_table
from skstable._utils.tables._panel import factorize

# A sparse matrix is made dense, which at this many cells takes 1.6 GB.
_MAX_DENSE_CELLS = 2 * 10**8


def _columns_of(X: Any) -> list[Any]:
    """Return the columns of `X`, each as an array of floats or, if it holds labels, as it is."""
    frame = as_frame(X)
    if frame is not None and len(frame.shape) == 2 and all(frame.shape):
        return [_from_series(series) for series in frame.iter_columns()]
    if sparse.issparse(X):
        if X.shape[0] * X.shape[-1] > _MAX_DENSE_CELLS:
            raise ValueError(
                f"A sparse X may have at most {_MAX_DENSE_CELLS:,} cells; got shape {X.shape}. "
                "Pass categorical columns as they are, without one-hot encoding."
            )
        X = X.toarray()
    elif isinstance(X, list | tuple):
        X = np.asarray(X, dtype=object)
    cells = check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    return [_from_cells(column) for column in cells.T]


def _from_cells(cells: Array) -> Array:
    if cells.dtype.kind in "mM":
        return (cells - np.zeros((), cells.dtype)) / np.timedelta64(1, "s")
    if cells.dtype.kind in "OUS" and any(isinstance(cell, str | bytes) for cell in cells):
        return cells.astype(object)
    return read_table(cells, allow_nan=True, allow_inf=True).values[:, 0]


def _from_series(series: Any) -> Any:
    kind = type(series.dtype).__name__
    if series.dtype.is_numeric() or kind == "Boolean" or series.is_null().all():
        return read_table(series.to_native(), allow_nan=True, allow_inf=True).values[:, 0]
    if kind in ("Date", "Datetime", "Duration"):
        is_zoned = getattr(series.dtype, "time_zone", None) is not None
        if is_zoned:
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return _from_cells(series.to_numpy())
    native = series.to_native()
    if kind == "Object" and all(isinstance(cell, int | float) for cell in native.dropna()):
        return _from_cells(series.to_numpy())
    return native


def read_mixed(
    estimator: Any, X: Any, categories: list[list[Any] | None] | None = None
) -> tuple[Array, list[list[Any] | None]]:
    """Return `X` as floats of shape (n_rows, n_columns), and the categories of each column.

    A column of numbers has None for its categories, and dates count as numbers of seconds. Any
    other column holds the position of each label among its categories, where None stands for a
    missing label. `fit` leaves `categories` out, and the `estimator` then records the columns.
    Later calls pass those of the fit, and a label that is not among them gets the position -1.
    """
    X = as_table(X)
    columns = _columns_of(X)
    validate_data(estimator, X, reset=categories is None, skip_check_array=True)
    values, found = np.empty((len(columns[0]), len(columns))), []
    for j, column in enumerate(columns):
        known = None if categories is None else categories[j]
        is_numeric = isinstance(column, np.ndarray) and column.dtype == float
        if is_numeric and known is None:
            values[:, j] = column
        elif categories is not None and known is None:
            frame = as_frame(X)
            label = column_labeller(None if frame is None else column_names(X, frame))
            raise ValueError(f"Column {label(j)} held numbers in fit, but now holds labels.")
        else:
            codes, names = factorize(column)
            names = [*(n if isinstance(n, str | int | float) else str(n) for n in names), None]
            known = known or names
            position = {name: k for k, name in enumerate(known)}
            values[:, j] = np.array([position.get(name, -1) for name in names])[codes]
        found.append(known)
    return values, found
