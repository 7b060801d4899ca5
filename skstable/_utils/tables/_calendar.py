"""Remember the dates that a model has seen, and check that new dates follow them."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics
from skstable._utils.tables._row_order import TimeOrder, zone_causes

_DAY = np.timedelta64(1, "D")
# A weekend together with holidays lasts up to a week.
_WEEK = 7 * _DAY
# A longer break between dates counts as usual if it occurs in this share of the steps.
_BREAK_SHARE = 0.003
# Fewer fitted dates than this do not show how long a usual step is.
_MIN_DATES = 10
# In that case, only a step of more than a month counts as a gap.
_MONTH = 32 * _DAY


def _format_time(time: Any) -> str:
    """Format a date, or another kind of time, for a message."""
    return np.datetime_as_string(time, "auto") if time.dtype.kind == "M" else str(time)


def is_daily(times: Array | None) -> bool:
    """Return whether the data may be daily: False only if the dates show another frequency."""
    return times is None or times.size < 2 or 0.5 < np.median(np.diff(times)) / _DAY < 3


class Calendar(NamedTuple):
    """The last date that a model has seen, and the longest step between dates that is no gap.

    Both are None if the data had no dates, and `longest_step` also if they had too few. `is_zoned`
    is as in `TimeOrder`, and `is_behind` says that undated rows have followed the last date. The
    methods take `times` with the oldest first, or None for rows without dates.
    """

    last: Any = None
    longest_step: Any = None
    is_zoned: bool | None = None
    is_behind: bool = False

    @classmethod
    def of(cls, order: TimeOrder) -> "Calendar":
        """Return the calendar of the fitted dates."""
        times = order.times
        if times is None or times.size < _MIN_DATES:
            return cls(None if times is None else times[-1], None, order.is_zoned)
        steps = np.sort(np.diff(times))
        typical, long = steps[steps.size // 2], steps[int((1 - _BREAK_SHARE) * (steps.size - 1))]
        usual = typical * 3 // 2
        return cls(times[-1], usual if long <= usual else max(long, usual, _WEEK), order.is_zoned)

    def after(self, order: TimeOrder) -> "Calendar":
        """Return the calendar once the model has seen these further rows."""
        if order.times is None:
            return self._replace(is_behind=True)
        return self._replace(last=order.times[-1], is_zoned=order.is_zoned, is_behind=False)

    def extended(self, times: Array | None) -> "Calendar":
        """Return the calendar after rows with these `times`, which may be in any order.

        If the usual step is not known, any step that has now been seen counts as usual.
        """
        if times is None:
            return self._replace(is_behind=True)
        joined = np.unique(self._joined(times))
        longest = self.longest_step
        if longest is None and joined.size > 1 and np.diff(joined).max() > _MONTH:
            longest = np.diff(joined).max() * 3 // 2
        return self._replace(last=joined[-1], longest_step=longest, is_behind=False)

    @property
    def _longest(self) -> Any:
        return _MONTH if self.longest_step is None else self.longest_step

    def gap_before(self, times: Array | None) -> tuple[str, str] | None:
        """Return the last date seen and the earliest of `times`, if there is a gap between them."""
        if times is None or self.is_behind:
            return None
        last, first = self._joined(times.min(keepdims=True))[[0, -1]]
        return (_format_time(last), _format_time(first)) if first - last > self._longest else None

    def _joined(self, times: Array | None) -> Array:
        """Return the new dates, preceded by the last date seen if it has the same dtype."""
        if times is None:
            return np.zeros(0, dtype="datetime64[us]")
        comparable = self.last is not None and self.last.dtype == times.dtype
        return np.append(self.last, times) if comparable else times

    def first_repeat(self, times: Array | None) -> str | None:
        """Describe the first date that is not later than its predecessor, if there is one."""
        joined = self._joined(times)
        for row in np.flatnonzero(joined[1:] <= joined[:-1])[:1]:
            return f"{_format_time(joined[row + 1])} is not after {_format_time(joined[row])}"
        return None

    def diagnose(self, order: TimeOrder) -> Diagnostics:
        """Collect warnings about new dates that overlap those seen, or that have a gap."""
        times, diagnostics = order.times, Diagnostics(zone_causes(self.is_zoned, order.is_zoned))
        joined = self._joined(times)
        if times is not None and joined.size > times.size and joined[1] <= joined[0]:
            diagnostics.warn(
                "the dates in X are not after those fitted, but count as such, so the model "
                "has already seen those rows and looks better than it is (pass only later "
                "rows; for the fitted ones, read conditional_scale_)"
            )
        if self.is_behind and times is not None:
            joined = times  # The undated rows may have filled any gap before these.
        for row in np.flatnonzero(np.diff(joined) > self._longest)[:1]:
            diagnostics.warn(
                f"there is a gap in the dates from {_format_time(joined[row])} to "
                f"{_format_time(joined[row + 1])}, so the forecasts after it are out of date "
                "(pass the rows between to update, or put them in X)"
            )
        return diagnostics
