"""List the windows that a rolling transformer must fit, and assign their features to rows."""

from collections.abc import Iterator

import numpy as np

from skstable._fitting.batches import Windows
from skstable._utils import Array, Diagnostics, advance, chunk_slices
from skstable.preprocessing._past import SeriesStack
from skstable.preprocessing._window_rule import WindowRule

# Windows are listed this many at a time, so that their index arrays stay small.
_WINDOWS_PER_CHUNK = 1 << 17
# Features are carried forward this many cells at a time, which avoids a copy of the whole output.
_CELLS_PER_CHUNK = 1 << 16


class Schedule:
    """The windows to fit in a stack of series. Every column has the same windows.

    A window is *full* if it has enough rows, and covers the whole span where that is required,
    whether or not some of its values are missing. The *warm-up* of a series consists of the rows
    before the first one with a full window.

    Attributes
    ----------
    rows, starts, stops : ndarray of shape (n_windows_per_column,)
        The features of ``rows[i]`` come from the window ``starts[i]:stops[i]``.
    n_windows : int
        The number of windows in all columns together.
    """

    def __init__(self, rule: WindowRule, stack: SeriesStack) -> None:
        if rule.span is not None and stack.times is None:
            raise ValueError("The times in X are not of the kind that was fitted.")
        self.rule, self.stack = rule, stack
        self.rows, series_starts = rule.fitted_rows(stack.edges, stack.n_dropped, stack.n_history)
        self.starts, self.stops = rule.bounds(self.rows, stack.edges, series_starts, stack.times)
        self.n_windows = self.rows.size * stack.values.shape[1]
        self._is_full = self.stops - self.starts >= rule.min_values
        if rule.needs_whole_span and stack.times is not None:
            self._is_full &= stack.times[self.rows] - stack.times[series_starts] >= rule.span
        # The columns are laid end to end. If any value is missing, a cumulative count of the
        # non-missing values gives the number in any window by one subtraction.
        self._values = stack.values.ravel(order="F")
        missing = np.isnan(self._values)
        self._n_values_before = np.append(0, (~missing).cumsum()) if missing.any() else None

    def windows(self) -> Iterator[tuple[Windows, Array, Array]]:
        """Yield the windows that have enough values in chunks, with the row and column of each.

        Their positions refer to the columns laid end to end. The windows that are skipped are
        reported to the progress bar as finished.
        """
        for chunk in chunk_slices(self.n_windows, _WINDOWS_PER_CHUNK):
            numbers = np.arange(chunk.start, chunk.stop)
            column, window = np.divmod(numbers, self.rows.size)
            offset = column * len(self.stack.values)
            start, stop = offset + self.starts[window], offset + self.stops[window]
            n_before = self._n_values_before
            count = stop - start if n_before is None else n_before[stop] - n_before[start]
            usable = self._is_full[window] & (count >= self.rule.min_values)
            advance(numbers.size - int(usable.sum()))
            if usable.any():
                windows = Windows(self._values, start[usable], stop[usable], count[usable])
                yield windows, self.rows[window[usable]], column[usable]

    def carry_forward(self, out: Array, rows: Array | slice) -> Array:
        """Return, for each new row, the features of the latest of `self.rows` up to it.

        `out` has a row for each row of the stack. It holds features in the rows that are fitted
        and NaN elsewhere, and may be overwritten. `rows` gives the position of each new row in the
        result.
        """
        if self.rule.step == 1 and isinstance(rows, slice):
            return out[self.stack.new_rows][rows]
        # Each row copies the latest row that is fitted or starts a series, so that no features
        # pass from one series to the next.
        source = np.zeros(len(out), dtype=np.intp)
        for source_rows in self.stack.edges[:-1], self.rows:
            source[source_rows] = source_rows
        np.maximum.accumulate(source, out=source)
        if not isinstance(rows, slice):
            placed = np.empty_like(rows)
            placed[rows] = source[self.stack.new_rows]
            return out.take(placed, axis=0)
        for chunk in chunk_slices(len(out), max(_CELLS_PER_CHUNK // out.shape[1], 1)):
            out[chunk] = out[source[chunk]]
        return out[self.stack.new_rows][rows]

    def _first_full_rows(self) -> Array:
        """Return the first row of each series that has a full window, or else the series' end."""
        edges = self.stack.edges
        full = np.append(self.rows[self._is_full], edges[-1])
        return np.minimum(full[full.searchsorted(edges[:-1])], edges[1:])

    def n_warm_up_rows(self) -> Array:
        """Return, for each series, the number of new rows before the first with a full window."""
        return np.maximum(self._first_full_rows() - self.stack.edges[:-1] - self.stack.n_history, 0)

    def warn_of_gaps(self, diagnostics: Diagnostics) -> None:
        """Add warnings for the columns where gaps or missing values give NaN after the warm-up."""
        min_values, (n_rows, n_columns) = self.rule.min_values, self.stack.values.shape
        edges = self.stack.edges
        short_rows = self.rows[~self._is_full]
        series = edges.searchsorted(short_rows, side="right") - 1
        if (short_rows > self._first_full_rows()[series]).any():
            cause = f"gaps in time leave fewer than {min_values} rows in some windows"
            diagnostics.warn(f"{cause}, which are NaN (widen window, or lower min_periods)")
        if self._n_values_before is None or not self._is_full.any():
            return
        starts, stops = self.starts[self._is_full], self.stops[self._is_full]
        series_starts = edges[edges.searchsorted(starts, side="right") - 1]
        # A column whose values start late has its own warm-up, and one whose values have ended
        # needs no more features. A result is therefore expected only from a window that ends on a
        # value, in a column that had started before the row in `must_start_before`.
        must_start_before = starts + 1 if self.rule.needs_whole_span else stops - min_values + 1
        cause = (
            f"missing values leave fewer than {min_values} in a window, which then gives NaN "
            "(widen window, or lower min_periods)"
        )
        for column in range(n_columns):
            n_before = self._n_values_before[column * n_rows :]
            is_sparse = n_before[stops] - n_before[starts] < min_values
            has_started = n_before[must_start_before] > n_before[series_starts]
            ends_on_value = n_before[stops] > n_before[stops - 1]
            has_gap = is_sparse.all() or (is_sparse & has_started & ends_on_value).any()
            diagnostics.warn(cause, has_gap, column)
