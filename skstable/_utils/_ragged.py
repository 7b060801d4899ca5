"""Series of different lengths: a list of arrays, or one column of lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skstable._utils._frames import as_frame
from skstable._utils._input import read_table
from skstable._utils._typing import Array
from skstable._utils._warnings import name_series


def _is_series(cell: Any) -> bool:
    return hasattr(cell, "__len__") and not isinstance(cell, str | bytes | dict)


def _cells(X: Any) -> Sequence[Any] | Array | None:
    """The entries of a list or of a single column, if they could be series."""
    if isinstance(X, list | tuple):
        return X
    if (frame := as_frame(X)) is not None:
        if frame.shape[1:] not in ((), (1,)):
            return None
        column = frame[:, 0] if len(frame.shape) == 2 else frame
        if column.dtype.is_numeric():
            return None
        cells = column.to_numpy()
        return list(cells)
    if isinstance(X, np.ndarray) and X.dtype == object and X.ndim and X.size == len(X):
        return X.ravel()
    return None


def _as_series(cell: Any, row: int) -> Array:
    if not _is_series(cell):
        cell = [cell]
    values = np.asarray(cell)
    if values.ndim != 1:
        raise ValueError(f"The series in row {row} must be 1-D; got shape {values.shape}.")
    if values.dtype.kind not in "fiub" or isinstance(cell, np.ma.MaskedArray):
        try:
            values = read_table(cell, allow_nan=True).values[:, 0] if values.size else np.empty(0)
        except ValueError as error:
            raise ValueError(f"Cannot read the series in row {row}. {error}") from None
    return values


def read_ragged(X: Any) -> list[Array] | None:
    """The series in `X`, as 1-D arrays of numbers; None if `X` is an ordinary table."""
    cells = _cells(X)
    if cells is None or not any(map(_is_series, cells)):
        return None
    series = [_as_series(cell, row) for row, cell in enumerate(cells)]
    infinite = [np.isinf(values).any() for values in series]
    if any(infinite):
        raise ValueError(f"Input contains infinity (inf) in {name_series(infinite, str, 'row')}.")
    return series
