"""Sort the rows of a long table by series and by time.

A *long table*, or panel, stacks several series in the same columns. A key column or an index level
says to which series each row belongs, and another may give its date.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics, require, warn
from skstable._utils.tables._date_text import look_like_dates
from skstable._utils.tables._dates import Dates, dates_of
from skstable._utils.tables._frames import TextError, as_frame, as_table, builtin_label, row_index
from skstable._utils.tables._input import Table, warn_if_reordered
from skstable._utils.tables._row_order import TimeOrder, label_causes, looks_stacked

_KEEP_DATES = (
    "If the column holds dates, convert it to a type of dates, since without it the order of the "
    "rows is unknown."
)


class Labels(NamedTuple):
    """A column of labels, encoded as integers.

    Row i has the label ``names[codes[i]]``. Its code is -1 if the label is missing.
    """

    codes: Array
    names: list[Any]


def factorize(column: Any) -> Labels:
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
        return factorize(series.to_numpy())
    present = series.drop_nulls()
    names, numbers = present.unique(maintain_order=True).to_list(), np.full(len(series), -1)
    if names:
        replaced = present.replace_strict(names, list(range(len(names))))
        numbers[~series.is_null().to_numpy()] = replaced.to_numpy()
    return Labels(numbers, names)


def read_groups(groups: Any, n_rows: int, index: Any) -> Array | None:
    """Return the argument `groups`, a label of any kind for each row, as numbers from 0."""
    if groups is None:
        return None
    warn_if_reordered("groups", groups, index)
    column = (
        groups
        if as_frame(groups) is not None or hasattr(groups, "factorize")
        else np.asarray(groups)
    )
    if (shape := getattr(column, "shape", None) or (len(column),)) != (n_rows,):
        raise ValueError(f"groups must have shape ({n_rows},); got {shape}.")
    codes = factorize(column).codes
    if (missing := codes < 0).any():
        raise ValueError(f"groups is missing in row {missing.argmax()}: each row needs a group.")
    return codes


def _series_name(name: Any) -> Any:
    """Normalise the name of a series, so that 7 and 7.0 are the same name.

    A column of integers often becomes a column of floats in a join.
    """
    return int(name) if isinstance(name, float) and name.is_integer() else builtin_label(name)


def _series_of(keys: list[tuple[Any, Any]], as_tuples: bool) -> Labels:
    """Return the series of each row, given the name and the column of each key."""
    parts = [factorize(column) for _, column in keys]
    for (name, _), part in zip(keys, parts, strict=True):
        if (unnamed := part.codes < 0).any():
            raise ValueError(f"{name!r} is missing in row {unnamed.argmax()}: each needs a series.")
    codes = parts[0].codes
    names: list[Any] = [(_series_name(name),) for name in parts[0].names]
    for part in parts[1:]:
        pairs, codes = np.unique(codes * len(part.names) + part.codes, return_inverse=True)
        earlier, own = np.divmod(pairs, len(part.names))
        names = [
            (*names[i], _series_name(part.names[j])) for i, j in zip(earlier, own, strict=True)
        ]
    return Labels(codes, names if as_tuples else [name for (name,) in names])


def _dates_in_column(column: Any) -> Dates | None:
    """Return the dates in a non-numeric column, or None if it holds no dates."""
    if str(getattr(column, "dtype", "")).startswith("period"):
        column = column.dt.to_timestamp()
    series = as_frame(column)
    if series.dtype.is_temporal():
        if is_zoned := bool(getattr(series.dtype, "time_zone", None)):
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        if (times := series.to_numpy()).dtype.kind in "mM":
            return Dates.from_times(times, is_zoned)
    if not look_like_dates(series):
        return None
    return Dates.from_text(*factorize(column))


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
    index : pandas.Index or None
        The index of the rows, without the levels that name the series.
    date_column, date_name
        The user's column of dates and its name, if the dates are in a column.
    """

    data: Any
    keys: list[int]
    series: Labels | None
    dates: Dates | None
    index: Any = None
    date_column: Any = None
    date_name: Any = None

    def read(self, read: Callable[[Any], Table]) -> Table:
        """Return ``read(data)``. If that finds text which may be the dates, say not to drop it."""
        try:
            return read(self.data)
        except TextError as error:
            if self.dates is None:
                raise ValueError(f"{error} {_KEEP_DATES}") from None
            raise

    def row_labels(self) -> Any:
        """Return the pandas index for results: the column of dates, or else any index."""
        if self.date_column is None:
            return self.index
        pandas, column = require("pandas", "pandas"), self.date_column
        if hasattr(column, "iloc"):
            return pandas.Index(column)
        series = as_frame(column)
        if self.dates is None or self.dates.is_zoned is None:
            return pandas.Index(series.to_list(), name=self.date_name)
        labels = pandas.Index(self.dates.readings[0], name=self.date_name)
        return (
            labels.tz_localize("UTC").tz_convert(series.dtype.time_zone)
            if self.dates.is_zoned
            else labels
        )


def split_long_table(X: Any, by: Any = None) -> LongTable:
    """Separate the series labels and the dates of `X` from its values.

    `by` names the column or index level that identifies the series, or is a list of such names. It
    is None for a single series. The dates may be in the index, or in one column.
    """
    X = as_table(X)
    columns, index, keys, labels = _Columns(X), row_index(X), [], []
    for name in [] if by is None else by if isinstance(by, list) and by else [by]:
        levels = list(getattr(index, "names", []))
        if not isinstance(name, Hashable) or name not in columns.names + levels:
            choices = [each for each in levels + columns.names if each is not None]
            raise ValueError(
                f"by must name one column or index level of X, which has {choices!r:.200}, or be a "
                f"list of such names; got {by!r:.80}."
            )
        if name in columns.names:
            keys.append(columns.names.index(name))
            labels.append((name, columns.take(keys[-1])))
        else:
            labels.append((name, index.get_level_values(name)))
        if name in levels:
            index = index.droplevel(name) if len(levels) > 1 else None
    series, dates = _series_of(labels, len(labels) > 1) if labels else None, dates_of(index)

    candidates = [j for j in columns.not_numeric() if j not in keys]
    dated = {j: found for j in candidates if (found := _dates_in_column(columns.take(j)))}
    names, date_column = [columns.names[j] for j in dated], None
    if len(dated) > 1:
        raise ValueError(
            f"X has several columns of dates, {names!r:.200}. Keep one: the time of each row."
        )
    for j, found in dated.items():
        if dates and not np.array_equal(dates.readings[0], found.readings[0]):
            raise ValueError(
                f"X has dates in its index and others in column {names[0]!r}. Keep one: the time "
                "of each row."
            )
        keys, dates, date_column = [*keys, j], found, columns.take(j)
    if keys:
        X = columns.take([j for j in range(len(columns.names)) if j not in keys])
    return LongTable(X, keys, series, dates, index, date_column, *names)


def time_order(X: Any, owner: str) -> TimeOrder:
    """Return the order in time of the rows of `X`. `owner` opens any warning."""
    whole = split_long_table(X)
    return TimeOrder.of(whole.index, owner, whole.dates)


def read_in_time(
    X: Any, read: Callable[[Any], Table], owner: str
) -> tuple[Table, TimeOrder, LongTable]:
    """Read the series in `X` for a class that depends on their order, and find that order.

    `read` converts the data, without any column of dates, to a `Table`. `owner` opens any warning.
    """
    whole = split_long_table(X)
    return whole.read(read), TimeOrder.of(whole.index, owner, whole.dates), whole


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
            order = TimeOrder.of(table.index, owner, dates)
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
            Diagnostics(label_causes(table.index, rows, edges)).issue(owner)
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
