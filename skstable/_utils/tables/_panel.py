"""Sort the rows of a long table by series and by time.

A *long table*, or panel, stacks several series in the same columns. A key column or an index level
says to which series each row belongs, and another may give its date.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, warn
from skstable._utils.tables._date_text import look_like_dates
from skstable._utils.tables._dates import Dates, dates_of
from skstable._utils.tables._frames import as_frame, builtin_label, row_index
from skstable._utils.tables._row_order import TimeOrder, looks_stacked


class Labels(NamedTuple):
    """A column of labels, encoded as integers.

    Row i has the label ``names[codes[i]]``. Its code is -1 if the label is missing.
    """

    codes: Array
    names: list[Any]


def _factorize(column: Any) -> Labels:
    """Encode a column as `Labels`, numbered in order of first appearance.

    `column` is a NumPy array, a pandas Series or Index, or a series of any other library.
    """
    if hasattr(column, "factorize"):
        codes, names = column.factorize()
        return Labels(codes, names.tolist())
    if isinstance(column, np.ndarray):
        cells = column.tolist()
        names = [name for name in dict.fromkeys(cells) if name is not None and name == name]
        code_of = {name: code for code, name in enumerate(names)}
        return Labels(np.array([code_of.get(cell, -1) for cell in cells]), names)
    series = as_frame(column)
    if series.dtype.is_float():
        return _factorize(series.to_numpy())
    present = series.drop_nulls()
    names, numbers = present.unique(maintain_order=True).to_list(), np.full(len(series), -1)
    if names:
        replaced = present.replace_strict(names, list(range(len(names))))
        numbers[~series.is_null().to_numpy()] = replaced.to_numpy()
    return Labels(numbers, names)


def _series_name(name: Any) -> Any:
    """Normalise the name of a series, so that 7 and 7.0 are the same name.

    A column of integers often becomes a column of floats in a join.
    """
    return int(name) if isinstance(name, float) and name.is_integer() else builtin_label(name)


def _dates_in_column(column: Any) -> Dates | None:
    """Return the dates in a non-numeric column, or None if it holds no dates."""
    series = as_frame(column)
    if series.dtype.is_temporal():
        if getattr(series.dtype, "time_zone", None):
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        if (times := series.to_numpy()).dtype.kind in "mM":
            return Dates.from_times(times)
    if not look_like_dates(series):
        return None
    return Dates.from_text(*_factorize(column))


class _Columns:
    """Access by position to the columns of a data frame or a 2-D array. A series has no columns."""

    def __init__(self, X: Any) -> None:
        self.X, self.frame, self.names = X, as_frame(X), []
        if len(getattr(X, "shape", ())) == 2:
            named = X if hasattr(X, "iloc") else self.frame
            self.names = list(range(X.shape[1]) if named is None else named.columns)

    def take(self, which: int | list[int]) -> Any:
        """Return one column or a list of columns, in the library of the input."""
        if hasattr(self.X, "iloc"):
            return self.X.iloc[:, which]
        if self.frame is None:
            return np.asarray(self.X)[:, which]
        return self.frame[:, which].to_native()

    def not_numeric(self) -> list[int]:
        """Return the positions of the columns of a data frame whose type is not numeric."""
        if self.frame is None or not self.names or not len(self.frame):
            return []
        dtypes = self.frame.schema.dtypes()
        return [j for j, dtype in enumerate(dtypes) if not dtype.is_numeric()]


class LongTable(NamedTuple):
    """A long table, separated into its values, its series labels and its dates.

    Attributes
    ----------
    data : array-like or data frame
        The input without the key columns.
    keys : list of int
        The positions in the input of the key columns, which hold the series labels and the dates.
    series : Labels or None
        The series to which each row belongs, or None if the table is a single series.
    dates : Dates or None
        The date of each row, if the table has dates.
    """

    data: Any
    keys: list[int]
    series: Labels | None
    dates: Dates | None


def split_long_table(X: Any, by: Hashable | None, needs_times: bool) -> LongTable:
    """Separate the series labels and the dates of `X` from its values.

    `by` names the column or index level that identifies the series, and is None for a single
    series. Dates are taken from the index. If it has none, they are looked for among the columns,
    but only if `by` is given or `needs_times` is true.
    """
    columns, index, keys, series = _Columns(X), row_index(X), [], None
    levels = list(getattr(index, "names", []))
    if by is not None:
        if not isinstance(by, Hashable) or by not in columns.names + levels:
            choices = [name for name in levels + columns.names if name is not None]
            raise ValueError(
                f"by must name one column or index level of X, which has {choices!r:.200}; "
                f"got {by!r:.80}."
            )
        if by in columns.names:
            keys.append(columns.names.index(by))
            series = _factorize(columns.take(keys[0]))
        else:
            series = _factorize(index.get_level_values(by))
        if by in levels:
            index = index.droplevel(by) if len(levels) > 1 else None
        if (unnamed := series.codes < 0).any():
            raise ValueError(f"{by!r} is missing in row {unnamed.argmax()}: each needs a series.")
        series = Labels(series.codes, [*map(_series_name, series.names)])
    dates = dates_of(index)
    if dates is None and (needs_times or by is not None):
        candidates = [j for j in columns.not_numeric() if j not in keys]
        dated = {j: found for j in candidates if (found := _dates_in_column(columns.take(j)))}
        if len(dated) > 1:
            names = [columns.names[j] for j in dated]
            raise ValueError(f"X has several columns of dates, {names!r:.200}. Keep one.")
        keys, dates = [*keys, *dated], next(iter(dated.values()), None)
    if keys:
        X = columns.take([j for j in range(len(columns.names)) if j not in keys])
    return LongTable(X, keys, series, dates)


def _sort_by_time(rows: Array, times: Array, edges: Array) -> Array:
    """Return the row numbers `rows`, reordered so that each series runs oldest first.

    On entry, series i has the rows ``rows[edges[i]:edges[i + 1]]``. `times` holds the time of each
    row of the table, in its original order.
    """
    ticks, rows = times.view(np.int64)[rows], rows.copy()
    steps = np.diff(ticks, prepend=ticks[0])
    steps[edges[:-1]] = 0
    ever_rises = np.maximum.reduceat(steps, edges[:-1]) > 0
    for series in np.flatnonzero(np.minimum.reduceat(steps, edges[:-1]) < 0).tolist():
        span = slice(edges[series], edges[series + 1])
        # A series that runs newest first is reversed, which also reverses the rows that share a
        # time.
        order = ticks[span].argsort(kind="stable") if ever_rises[series] else slice(None, None, -1)
        rows[span] = rows[span][order]
    return rows


class Panel(NamedTuple):
    """An ordering of the rows of a table: series by series, with each series oldest first.

    Attributes
    ----------
    rows : ndarray of shape (n_rows,) or slice
        The indexer that puts the rows of the table in this order.
    edges : ndarray of shape (n_series + 1,)
        In this order, series i occupies the positions ``edges[i]:edges[i + 1]``.
    names : list
        The name of each series, or ``[None]`` if the table is a single series.
    times : ndarray of shape (n_rows,) or None
        The times of the rows in this order, if they are known for certain.
    """

    rows: Array | slice
    edges: Array
    names: list[Any]
    times: Array | None

    @classmethod
    def of(cls, table: LongTable, n_rows: int, owner: str, needs_times: bool) -> "Panel":
        """Order the rows of a long table, and warn or raise if its dates leave the order uncertain.

        A single series is not sorted unless `needs_times` is true: it is only reversed if it runs
        newest first, as in `TimeOrder`. `owner` is the name that opens any message.
        """
        dates = table.dates
        if table.series is None and not needs_times:
            order = TimeOrder.of_dates(dates, owner)
            return cls(order.rows, np.array([0, n_rows]), [None], order.times)
        if dates is None and needs_times:
            raise ValueError(
                f"{owner}: a window that is a span of time needs dates, in the index or a column."
            )
        if dates and dates.caveat and (needs_times or np.isnat(dates.readings[0]).any()):
            raise ValueError(f"{owner} cannot place the rows in time: {dates.caveat}.")
        codes, names = table.series or Labels(np.zeros(n_rows, dtype=int), [None])
        # NumPy sorts short integers in linear time.
        rows = codes.astype(np.min_scalar_type(len(names))).argsort(kind="stable")
        edges = np.append(0, np.bincount(codes).cumsum())
        if dates is None:
            return cls(rows, edges, names, None)

        orders = [_sort_by_time(rows, times, edges) for times in dates.readings]
        if dates.caveat:
            agree = np.array_equal(orders[0], orders[1])
            taken = "both give one order" if agree else "the rows are taken as they stand"
            warn(f"{owner}: {dates.caveat}; {taken}.")
            return cls(orders[0] if agree else rows, edges, names, None)
        times = dates.readings[0][orders[0]]
        repeats = times[1:] == times[:-1]
        repeats[edges[1:-1] - 1] = False
        if looks_stacked(repeats):
            cause = "the dates repeat within a series, as if several were stacked"
            warn(f"{owner}: {cause} (unstack them, or name each with by=).")
        return cls(orders[0], edges, names, times)
