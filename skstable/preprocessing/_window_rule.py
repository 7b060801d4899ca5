"""Which rows make up each window of a rolling transformer, and which windows are fitted."""

import datetime
import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import MIN_VALUES
from skstable._utils import Array, check_count

# A window is fitted whole: 80 MB at this length.
_MAX_WINDOW = 10**7
# A thousand years, which keeps every time far inside the range of datetime64[us].
_MAX_SPAN = datetime.timedelta(days=365_000)
_UNITS = {
    "weeks": "W|w|weeks?",
    "days": "D|d|days?",
    "hours": "h|H|hours?",
    "minutes": "min|minutes?",
    "seconds": "s|seconds?",
    "milliseconds": "ms",
    "microseconds": "us",
}


def _span_of(window: str | datetime.timedelta | np.timedelta64) -> np.timedelta64:
    span: Any = window
    if isinstance(window, str):
        for unit, spellings in _UNITS.items():
            if match := re.fullmatch(rf"(\d{{1,8}}(?:\.\d+)?) ?(?:{spellings})", window.strip()):
                span = datetime.timedelta(**{unit: float(match[1])})
    elif isinstance(window, np.timedelta64):
        is_fixed = np.datetime_data(window.dtype)[0] not in ("Y", "M", "generic")
        span = window.astype("timedelta64[us]").item() if is_fixed else None
    if not (isinstance(span, datetime.timedelta) and datetime.timedelta() < span <= _MAX_SPAN):
        raise ValueError(
            "window must be an integer number of rows, or a positive span of time of fixed length, "
            f"such as '90D', '12h' or '30min' (months and years vary); got {window!r}."
        )
    return np.timedelta64(span, "us")


class WindowRule(NamedTuple):
    """A transformer's sizes, checked. A window has `n_rows` rows, or else covers a `span`."""

    n_rows: int
    span: np.timedelta64 | None
    step: int
    # The values that a window needs, and whether its series must also be as old as the span.
    least: int
    needs_whole_span: bool

    @classmethod
    def of(cls, window: Any, step: Any, min_periods: Any) -> "WindowRule":
        if isinstance(window, str | datetime.timedelta | np.timedelta64):
            n_rows, span, least = _MAX_WINDOW, _span_of(window), MIN_VALUES
        else:
            check_count("window", window, MIN_VALUES, _MAX_WINDOW)
            n_rows, span, least = int(window), None, int(window)
        check_count("step", step, 1, 10**9)
        if min_periods is None:
            return cls(n_rows, span, int(step), least, span is not None)
        check_count("min_periods", min_periods, 1, n_rows)
        return cls(n_rows, span, int(step), int(min_periods), False)

    def n_kept(self, times: Array | None) -> int:
        """The last rows of a series on which the features of later rows can depend."""
        if self.span is None or times is None:
            return self.n_rows + self.step - 2
        oldest_end = times[max(times.size - self.step, 0)]
        # One row more shows that the series is as old as the span.
        return times.size - int(times.searchsorted(oldest_end - self.span, side="right")) + 1

    def fits(self, edges: Array, n_dropped: Array, n_earlier: Array) -> tuple[Array, Array]:
        """The last row of each window that is due, and the first row of its series.

        Series i lies between ``edges[i]`` and ``edges[i + 1]``. Its first `n_earlier` rows need no
        features, and `n_dropped` came before them. In the whole series, windows end at the rows
        ``least - 1 + k step``.
        """
        origin = edges[:-1] - n_dropped + self.least - 1
        first = np.maximum((edges[:-1] + n_earlier - origin) // self.step, 0)
        first += origin + first * self.step < edges[:-1]
        counts = np.maximum((edges[1:] - 1 - origin) // self.step + 1 - first, 0)
        ends = np.repeat(origin + self.step * (first - counts.cumsum() + counts), counts)
        ends += np.arange(0, self.step * ends.size, self.step)
        return ends, np.repeat(edges[:-1], counts)

    def starts(self, ends: Array, edges: Array, firsts: Array, times: Array | None) -> Array:
        """The first row of each window, given the results of `fits`."""
        if self.span is None or times is None:
            return np.maximum(ends - (self.n_rows - 1), firsts)
        starts, opening = firsts.copy(), times[ends] - self.span
        cuts = ends.searchsorted(edges).tolist()
        for (top, end), (low, high) in zip(pairwise(edges.tolist()), pairwise(cuts), strict=True):
            starts[low:high] += times[top:end].searchsorted(opening[low:high], side="right")
        if ends.size and (longest := (ends - starts).max() + 1) > _MAX_WINDOW:
            raise ValueError(f"A window has {longest} rows; the most is {_MAX_WINDOW}.")
        return starts
