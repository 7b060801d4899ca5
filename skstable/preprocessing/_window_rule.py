"""Define which rows make up each window of a rolling transformer, and which windows are fitted."""

import datetime
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from skstable._fitting.recorded import MIN_VALUES
from skstable._utils import Array, check_choice, check_count
from skstable._utils.tables import parse_span

# A window is held in memory whole, and takes 80 MB at this number of rows.
_MAX_WINDOW = 10**7


class WindowRule(NamedTuple):
    """The validated window settings of a rolling transformer.

    Attributes
    ----------
    n_rows : int
        The number of rows in a window. If `span` is given, it is only an upper limit.
    span : numpy.timedelta64 or None
        The time that a window covers, or None if a window is a number of rows.
    step : int
        The number of rows between successive fits.
    min_values : int
        The number of non-missing values that a window needs in order to be fitted.
    needs_whole_span : bool
        Whether a window is fitted only once its series is at least as old as `span`.
    lag : int
        It is 1 if a row is left out of its own window, and otherwise 0.
    """

    n_rows: int
    span: np.timedelta64 | None
    step: int
    min_values: int
    needs_whole_span: bool
    lag: int

    @classmethod
    def of(cls, window: Any, step: Any, min_periods: Any, closed: Any) -> "WindowRule":
        """Validate the arguments of `RollingTailFeatures`, and fill in a missing `min_periods`."""
        if isinstance(window, str | datetime.timedelta | np.timedelta64):
            n_rows, span, min_values = _MAX_WINDOW, parse_span("window", window), MIN_VALUES
        elif hasattr(window, "freqstr"):
            raise ValueError(
                f"window cannot be a pandas offset; got {window!r}. For business days with a row "
                f"each, pass the number of rows, as in window={abs(window.n)}. For a fixed span of "
                "time, pass text such as '90D'."
            )
        else:
            check_count("window", window, MIN_VALUES, _MAX_WINDOW)
            n_rows, span, min_values = int(window), None, int(window)
        check_count("step", step, 1, 10**9)
        check_choice("closed", closed, ("right", "left"))
        lag = 1 if closed == "left" else 0
        if min_periods is None:
            return cls(n_rows, span, int(step), min_values, span is not None, lag)
        check_count("min_periods", min_periods, 1, n_rows)
        return cls(n_rows, span, int(step), int(min_periods), False, lag)

    @property
    def _side(self) -> Literal["left", "right"]:
        """The side for ``searchsorted``. A span is ``(t - span, t]``, or ``[t - span, t)``."""
        return "left" if self.lag else "right"

    def n_kept(self, times: Array | None) -> int:
        """Return how many of the last rows of a series can affect the features of later rows."""
        if self.span is None or times is None:
            return self.n_rows + self.step - 2 + self.lag
        oldest_fit = times[max(times.size - self.step, 0)]
        # One extra row is kept, to show that the series is as old as the span.
        return times.size - int(times.searchsorted(oldest_fit - self.span, side=self._side)) + 1

    def fitted_rows(self, edges: Array, n_dropped: Array, n_history: Array) -> tuple[Array, Array]:
        """Return the rows whose windows are fitted, and the first row of the series of each.

        The arguments are the fields of a `SeriesStack`. Counting from the true start of a series,
        which includes its `n_dropped` rows, those rows are ``min_values - 1 + lag + k * step`` for
        k = 0, 1, ... The first `n_history` rows in the stack need no features, so one of them is
        listed only if its result is carried forward to a new row.
        """
        # For each series, `origin` is the row of k = 0, and `first_k` the first k listed.
        origin = edges[:-1] - n_dropped + self.min_values - 1 + self.lag
        first_k = np.maximum((edges[:-1] + n_history - origin) // self.step, 0)
        first_k += origin + first_k * self.step < edges[:-1]
        counts = np.maximum((edges[1:] - 1 - origin) // self.step + 1 - first_k, 0)
        rows = np.repeat(origin + self.step * (first_k - counts.cumsum() + counts), counts)
        rows += np.arange(0, self.step * rows.size, self.step)
        return rows, np.repeat(edges[:-1], counts)

    def bounds(
        self, rows: Array, edges: Array, series_starts: Array, times: Array | None
    ) -> tuple[Array, Array]:
        """Return the ``start`` and ``stop`` of each window, given the results of `fitted_rows`."""
        stops = rows + 1 - self.lag
        if self.span is None or times is None:
            return np.maximum(stops - self.n_rows, series_starts), stops
        starts, now = series_starts.copy(), times[rows]
        cuts = rows.searchsorted(edges).tolist()
        for (first, end), (low, high) in zip(pairwise(edges.tolist()), pairwise(cuts), strict=True):
            series, own = times[first:end], slice(low, high)
            starts[own] += series.searchsorted(now[own] - self.span, side=self._side)
            if self.lag:
                stops[own] = first + series.searchsorted(now[own], side="left")
        if rows.size and (longest := (stops - starts).max()) > _MAX_WINDOW:
            raise ValueError(f"A window has {longest} rows; the most is {_MAX_WINDOW}.")
        return starts, stops
