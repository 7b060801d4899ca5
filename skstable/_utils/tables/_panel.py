"""A long table: the series and the time of each row, apart from its values."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, warn
from skstable._utils.tables._date_text import look_like_dates
from skstable._utils.tables._dates import Dates, dates_of
from skstable._utils.tables._frames import as_frame, plain_name, row_index
from skstable._utils.tables._row_order import TimeOrder, looks_stacked


class Labels(NamedTuple):
    """Row i has the label ``names[codes[i]]``, or none if its code is -1."""

    codes: Array
    names: list[Any]


def _labels_of(column: Any) -> Labels:
    """Of a NumPy array, a pandas series or index, or a series of any other library."""
    if hasattr(column, "factorize"):
        codes, names = column.factorize()
        return Labels(codes, names.tolist())
    if isinstance(column, np.ndarray):
        cells = column.tolist()
        names = [name for name in dict.fromkeys(cells) if name is not None and name == name]
        number = {name: code for code, name in enumerate(names)}
        return Labels(np.array([number.get(cell, -1) for cell in cells]), names)
    series = as_frame(column)
    if series.dtype.is_float():
        return _labels_of(series.to_numpy())
    present = series.drop_nulls()
    names, numbers = present.unique(maintain_order=True).to_list(), np.full(len(series), -1)
    if names:
        replaced = present.replace_strict(names, list(range(len(names))))
        numbers[~series.is_null().to_numpy()] = replaced.to_numpy()
    return Labels(numbers, names)


def _series_name(name: Any) -> Any:
    """The same for 7 and 7.0, as when a column of integers has been through a join."""
    return int(name) if isinstance(name, float) and name.is_integer() else plain_name(name)


def _dates_in(column: Any) -> Dates | None:
    """Those of a column that does not hold numbers."""
    series = as_frame(column)
    if series.dtype.is_temporal():
        if getattr(series.dtype, "time_zone", None):
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        if (times := series.to_numpy()).dtype.kind in "mM":
            return Dates.of_times(times)
    if not look_like_dates(series):
        return None
    return Dates.of_text(*_labels_of(column))


class _Columns:
    """The columns of a frame or a 2-D array, by position. A series has none."""

    def __init__(self, X: Any) -> None:
        self.X, self.frame, self.names = X, as_frame(X), []
        if len(getattr(X, "shape", ())) == 2:
            named = X if hasattr(X, "iloc") else self.frame
            self.names = list(range(X.shape[1]) if named is None else named.columns)

    def take(self, which: int | list[int]) -> Any:
        if hasattr(self.X, "iloc"):
            return self.X.iloc[:, which]
        if self.frame is None:
            return np.asarray(self.X)[:, which]
        return self.frame[:, which].to_native()

    def not_numeric(self) -> list[int]:
        if self.frame is None or not self.names or not len(self.frame):
            return []
        dtypes = self.frame.schema.dtypes()
        return [j for j, dtype in enumerate(dtypes) if not dtype.is_numeric()]


class LongTable(NamedTuple):
    """A user's table, taken apart."""

    # The input without the columns at the positions `keys`, which give the series and the dates.
    data: Any
    keys: list[int]
    series: Labels | None
    dates: Dates | None


def split_long_table(X: Any, by: Hashable | None, needs_times: bool) -> LongTable:
    """`by` names a column or an index level. Dates are those of the index.

    If that has none they may be in a column, given `by` or if the caller `needs_times`.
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
            series = _labels_of(columns.take(keys[0]))
        else:
            series = _labels_of(index.get_level_values(by))
        if by in levels:
            index = index.droplevel(by) if len(levels) > 1 else None
        if (unnamed := series.codes < 0).any():
            raise ValueError(f"{by!r} is missing in row {unnamed.argmax()}: each needs a series.")
        series = Labels(series.codes, [*map(_series_name, series.names)])
    dates = dates_of(index)
    if dates is None and (needs_times or by is not None):
        others = [j for j in columns.not_numeric() if j not in keys]
        dated = {j: found for j in others if (found := _dates_in(columns.take(j)))}
        if len(dated) > 1:
            names = [columns.names[j] for j in dated]
            raise ValueError(f"X has several columns of dates, {names!r:.200}. Keep one.")
        keys, dates = [*keys, *dated], next(iter(dated.values()), None)
    if keys:
        X = columns.take([j for j in range(len(columns.names)) if j not in keys])
    return LongTable(X, keys, series, dates)


def _in_time(rows: Array, times: Array, edges: Array) -> Array:
    """`rows`, which run series by series, with each series oldest first."""
    clock, rows = times.view(np.int64)[rows], rows.copy()
    steps = np.diff(clock, prepend=clock[0])
    steps[edges[:-1]] = 0
    rises = np.maximum.reduceat(steps, edges[:-1]) > 0
    for series in np.flatnonzero(np.minimum.reduceat(steps, edges[:-1]) < 0).tolist():
        own = slice(edges[series], edges[series + 1])
        # In a series that runs newest first, so do the rows that share a time.
        order = clock[own].argsort(kind="stable") if rises[series] else slice(None, None, -1)
        rows[own] = rows[own][order]
    return rows


class Panel(NamedTuple):
    """An order of the rows: series by series, and each oldest first."""

    rows: Array | slice
    # In that order, series i has the rows from ``edges[i]`` to before ``edges[i + 1]``.
    edges: Array
    names: list[Any]
    times: Array | None

    @classmethod
    def of(cls, table: LongTable, n_rows: int, owner: str, needs_times: bool) -> "Panel":
        """One series is at most reversed, as by `TimeOrder`, unless the caller `needs_times`."""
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

        orders = [_in_time(rows, times, edges) for times in dates.readings]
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
