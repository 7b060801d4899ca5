"""Read collections of series that are not the rows of an ordinary table.

*Ragged* input is a list of arrays, or a column of lists, whose series may differ in length. Input
with several *channels* has several such series for each sample, one for each measured variable.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skstable._utils import Array, column_labeller, name_series
from skstable._utils.tables._frames import as_frame, as_table, column_names
from skstable._utils.tables._input import read_table


def _is_series(cell: Any) -> bool:
    """Return whether `cell` is a sequence of values, and not a single value, text or a dict."""
    return hasattr(cell, "__len__") and not isinstance(cell, str | bytes | dict)


def _single_column_cells(X: Any) -> Sequence[Any] | Array | None:
    """Return the entries of a list or of a single column, or None if they cannot be series."""
    if isinstance(X, list | tuple):
        return X
    if (frame := as_frame(X)) is not None:
        if frame.shape[1:] not in ((), (1,)):
            return None
        column = frame[:, 0] if len(frame.shape) == 2 else frame
        return None if column.dtype.is_numeric() else list(column.to_numpy())
    if isinstance(X, np.ndarray) and X.dtype == object and X.ndim and X.size == len(X):
        return X.ravel()
    return None


def _as_series(cell: Any, row: int) -> Array:
    """Convert one cell to a 1-D numeric array. `row` is its position, for error messages."""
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


def _read_series(cells: Sequence[Any] | Array) -> list[Array]:
    """Convert every cell to a 1-D numeric array, and refuse infinite values."""
    series = [_as_series(cell, row) for row, cell in enumerate(cells)]
    infinite = [np.isinf(values).any() for values in series]
    if any(infinite):
        raise ValueError(f"Input contains infinity (inf) in {name_series(infinite, str, 'row')}.")
    return series


def read_ragged(X: Any) -> list[Array] | None:
    """Return the series in `X` as 1-D numeric arrays, or None if `X` is an ordinary table."""
    cells = _single_column_cells(X)
    return None if cells is None or not any(map(_is_series, cells)) else _read_series(cells)


def _channel_cells(X: Any) -> tuple[list[Any], list[Any] | None]:
    """Return the cells of each possible channel of `X`, and the channel names if there are any.

    The list is empty if the type or the shape of `X` rules out channels.
    """
    if (frame := as_frame(X := as_table(X))) is not None:
        if frame.shape[1:] in ((), (1,)) or all(t.is_numeric() for t in frame.schema.dtypes()):
            return [], None
        return [list(each.to_numpy()) for each in frame.iter_columns()], column_names(X, frame)
    if isinstance(X, list | tuple):
        first = next(iter(X[0]), None) if X and np.iterable(X[0]) else None
        if first is None or not (_is_series(first) and np.ndim(first)):
            return [], None
        if not all(_is_series(row) and len(row) == len(X[0]) for row in X):
            raise ValueError(f"Every series must have {len(X[0])} channels, as the first has.")
        return list(zip(*X, strict=True)), None
    if getattr(X, "ndim", None) == 3:
        if not all(X.shape):
            raise ValueError(f"X must have series, channels and times; got shape {X.shape}.")
        return list(np.asanyarray(X).swapaxes(0, 1)), None
    is_table = isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2 and X.shape[1] > 1
    return list(X.T) if is_table else [], None


def read_channels(X: Any) -> tuple[list[Array | list[Array]], list[Any] | None]:
    """Return the series of each channel of `X`, and the channel names if there are any.

    Input with channels is an array of shape (n_series, n_channels, n_times), a list of 2-D arrays,
    or a table with several columns of lists. Each channel is returned as an array of shape
    (n_series, n_times) or as a list of 1-D arrays. For any other input the list of channels is
    empty.
    """
    columns, names = _channel_cells(X)
    holds_series = [any(map(_is_series, cells)) for cells in columns]
    if not any(holds_series):
        return [], None
    label = column_labeller(names)
    if not all(holds_series):
        offending = name_series(np.logical_not(holds_series), label)
        raise ValueError(f"Found single values in {offending}, beside columns of lists. Drop it.")
    channels: list[Array | list[Array]] = []
    for number, cells in enumerate(columns):
        try:
            if getattr(cells, "ndim", None) == 2:
                channels.append(read_table(cells, allow_nan=True).values)
            else:
                channels.append(_read_series(cells))
        except ValueError as error:
            raise ValueError(f"Cannot read channel {label(number)}. {error}") from None
    return channels, names
