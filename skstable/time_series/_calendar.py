"""The dates that a model has seen, and whether new ones follow them."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, Diagnostics

_DAY = np.timedelta64(1, "D")
# A weekend with holidays lasts up to a week. Longer breaks are usual if this share of steps has
# one.
_WEEK, _RARE = 7 * _DAY, 0.003
# It stands for the longest usual step where too few dates were fitted to show that.
_MONTH, _LEAST_DATES = 32 * _DAY, 10


def _text(time: Any) -> str:
    return np.datetime_as_string(time, "auto") if time.dtype.kind == "M" else str(time)


def is_daily(times: Array | None) -> bool:
    """False only if the dates show another frequency."""
    return times is None or times.size < 2 or 0.5 < np.median(np.diff(times)) / _DAY < 3


class Calendar(NamedTuple):
    """Both are None without dates."""

    last: Any = None
    longest_step: Any = None

    @classmethod
    def of(cls, times: Array | None) -> "Calendar":
        if times is None or times.size < _LEAST_DATES:
            return cls(None if times is None else times[-1])
        steps = np.sort(np.diff(times))
        typical, long = steps[steps.size // 2], steps[int((1 - _RARE) * (steps.size - 1))]
        usual = typical * 3 // 2
        return cls(times[-1], usual if long <= usual else max(long, usual, _WEEK))

    def _joined(self, times: Array | None) -> Array:
        """The last date, if it can be compared, and then the new ones."""
        if times is None:
            return np.zeros(0, dtype="datetime64[us]")
        comparable = self.last is not None and self.last.dtype == times.dtype
        return np.append(self.last, times) if comparable else times

    def repeat(self, times: Array | None) -> str | None:
        """Words for the first date that is not after the one before it."""
        joined = self._joined(times)
        for row in np.flatnonzero(joined[1:] <= joined[:-1])[:1]:
            return f"{_text(joined[row + 1])} is not after {_text(joined[row])}"
        return None

    def diagnose(self, times: Array | None) -> Diagnostics:
        """What to warn of, if rows with these dates are taken to come next."""
        joined, diagnostics = self._joined(times), Diagnostics()
        if times is not None and joined.size > times.size and joined[1] <= joined[0]:
            diagnostics.warn("the dates in X are not after those fitted, but count as such")
        longest = _MONTH if self.longest_step is None else self.longest_step
        for row in np.flatnonzero(np.diff(joined) > longest)[:1]:
            diagnostics.warn(
                f"there is a gap in the dates from {_text(joined[row])} to "
                f"{_text(joined[row + 1])}, so the forecasts after it are out of date (pass the "
                "rows between to update, or put them in X)"
            )
        return diagnostics
