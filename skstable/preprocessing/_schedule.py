"""The windows that are due in a stack of series, and the rows that take their features."""

from collections.abc import Iterator

import numpy as np

from skstable._fitting.batches import Windows
from skstable._utils import Array, Diagnostics, advance, chunk_slices
from skstable.preprocessing._past import Stack
from skstable.preprocessing._window_rule import WindowRule

# Windows that are listed in one go, and cells of the output that are moved in one go.
_WINDOWS, _CELLS = 1 << 17, 1 << 16


class Schedule:
    """Window i of each column has the rows from ``starts[i]`` to ``ends[i]``, both included."""

    def __init__(self, rule: WindowRule, stack: Stack) -> None:
        if rule.span is not None and stack.times is None:
            raise ValueError("The times in X are not of the kind that was fitted.")
        self.rule, self.stack = rule, stack
        self.ends, firsts = rule.fits(stack.edges, stack.n_dropped, stack.n_earlier)
        self.starts = rule.starts(self.ends, stack.edges, firsts, stack.times)
        self.n_windows = self.ends.size * stack.values.shape[1]
        # Whether a window has the rows that it needs, whatever is missing in them.
        self._is_full = self.ends - self.starts >= rule.least - 1
        if rule.needs_whole_span:
            self._is_full &= self.starts > firsts
        # The columns end to end, and the number of values before each place if any is missing.
        self._values = stack.values.ravel(order="F")
        missing = np.isnan(self._values)
        self._before = np.append(0, (~missing).cumsum()) if missing.any() else None

    def windows(self) -> Iterator[Windows]:
        """Those that have enough values, a share at a time, within the columns laid end to end."""
        for chunk in chunk_slices(self.n_windows, _WINDOWS):
            cells = np.arange(chunk.start, chunk.stop)
            column, which = np.divmod(cells, self.ends.size)
            offset = column * len(self.stack.values)
            start, stop = offset + self.starts[which], offset + self.ends[which] + 1
            before = self._before
            count = stop - start if before is None else before[stop] - before[start]
            usable = self._is_full[which] & (count >= self.rule.least)
            advance(cells.size - int(usable.sum()))
            if usable.any():
                yield Windows(self._values, start[usable], stop[usable], count[usable])

    def carried_forward(self, out: Array, rows: Array | slice) -> Array:
        """Each new row's last features, from `out`, which has them where their windows end.

        `rows` are the places of the new rows in the result. `out` is overwritten.
        """
        if self.rule.step == 1 and isinstance(rows, slice):
            return out[self.stack.new_rows][rows]
        source = np.zeros(len(out), dtype=np.intp)
        for own in self.stack.edges[:-1], self.ends:
            source[own] = own
        np.maximum.accumulate(source, out=source)
        if not isinstance(rows, slice):
            placed = np.empty_like(rows)
            placed[rows] = source[self.stack.new_rows]
            return out.take(placed, axis=0)
        for chunk in chunk_slices(len(out), max(_CELLS // out.shape[1], 1)):
            out[chunk] = out[source[chunk]]
        return out[self.stack.new_rows][rows]

    def _first_full(self) -> Array:
        """For each series, the row at which its first full window ends, or else its own end."""
        edges = self.stack.edges
        full = np.append(self.ends[self._is_full], edges[-1])
        return np.minimum(full[full.searchsorted(edges[:-1])], edges[1:])

    def n_waiting(self) -> Array:
        """For each series, the new rows that come before its first full window."""
        return np.maximum(self._first_full() - self.stack.edges[:-1] - self.stack.n_earlier, 0)

    def warn_of_gaps(self, diagnostics: Diagnostics) -> None:
        """For each cause, the columns in which rows get no features after the warm-up."""
        least, (n_rows, n_columns) = self.rule.least, self.stack.values.shape
        edges = self.stack.edges
        thin = self.ends[~self._is_full]
        if (thin > self._first_full()[edges.searchsorted(thin, side="right") - 1]).any():
            cause = f"gaps in time leave fewer than {least} rows in some windows, which are NaN"
            diagnostics.warn(f"{cause} (widen window, or lower min_periods)")
        if self._before is None or not self._is_full.any():
            return
        starts, stops = self.starts[self._is_full], self.ends[self._is_full] + 1
        firsts = edges[edges.searchsorted(starts, side="right") - 1]
        # A column that starts late has a warm-up of its own, and one that has ended needs no more.
        warm_by = starts + 1 if self.rule.needs_whole_span else stops - least + 1
        cause = f"missing values leave fewer than {least} in a window, which then gives NaN"
        for column in range(n_columns):
            before = self._before[column * n_rows :]
            is_sparse = before[stops] - before[starts] < least
            is_due = (before[warm_by] > before[firsts]) & (before[stops] > before[stops - 1])
            has_gap = is_sparse.all() or (is_sparse & is_due).any()
            diagnostics.warn(f"{cause} (lower min_periods)", has_gap, column)
