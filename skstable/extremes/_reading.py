"""Read the user's table, its dates and its other arguments into a `Record`."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, warn
from skstable._utils.tables import (
    Table,
    read_censored,
    read_groups,
    read_input,
    read_table,
    read_weights,
    row_index,
    split_long_table,
    warn_if_reordered,
)
from skstable.extremes._record import Record


class DatedRows(NamedTuple):
    """Values with their times, or None. It stands for a dated frame, without needing pandas."""

    values: Array
    times: Array | None


def _read_sides(censored: Any, shape: tuple[int, ...], index: Any) -> Array | None:
    """Read `censored`, with one entry for each row or for each value, as an array of `shape`."""
    if np.ndim(censored) < 2:
        sides = read_censored(censored, shape[0], index)
        return None if sides is None else np.broadcast_to(sides[:, None], shape)
    sides = read_table(censored, allow_nan=True).values
    if sides.shape != shape:
        raise ValueError(
            f"censored must have shape {shape[:1]} or {shape}; got {np.shape(censored)}."
        )
    warn_if_reordered("censored", censored, index)
    for column in sides.T:
        read_censored(column, shape[0], None)
    return sides if sides.any() else None


def read_record(
    estimator: Any,
    X: Any,
    y: Any,
    allow_nan: bool,
    sample_weight: Any = None,
    censored: Any = None,
    groups: Any = None,
    *,
    reset: bool = False,
) -> tuple[Record, Table, Array | slice]:
    """Return the rows oldest first, the table as it was given, and the order that sorts it.

    With `reset`, the columns are recorded on `estimator`. Otherwise they are checked against it.
    """
    read = partial(read_input, estimator, reset=reset, allow_1d=y is None, allow_nan=allow_nan)
    if isinstance(X, DatedRows):
        table = read(X.values)
        return Record(table.values, X.times), table, slice(None)
    whole, index = split_long_table(X), row_index(X)
    table, dates = whole.read(read), whole.dates
    if dates and dates.caveat:
        warn(f"GeneralizedPareto: {dates.caveat}; the rows are taken as they stand, without dates.")
    times = dates.readings[0] if dates and not dates.caveat else None
    if times is not None and times.min() == times.max():
        times = None
    n_rows = len(table.values)
    record = Record(
        table.values,
        times,
        read_weights(sample_weight, n_rows, index),
        read_groups(groups, n_rows, index),
        _read_sides(censored, table.values.shape, index),
    )
    order: Array | slice = slice(None) if times is None else times.argsort(kind="stable")
    return record.take(order), table, order
