"""The dates of a table's rows, from an index, one of its levels, or a column."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array
from skstable._utils.tables._date_text import look_like_dates, readings_of


class Dates(NamedTuple):
    """A date or a duration for each row, in microseconds; NaT where there is none."""

    # Two if day and month cannot be told apart, and otherwise one.
    readings: list[Array]
    # Why the times are not known for sure, and the cure; empty if they are.
    caveat: str = ""

    @classmethod
    def of_times(cls, times: Array) -> "Dates":
        times = times.astype(f"{times.dtype.kind}8[us]", copy=False)
        missing = np.isnat(times)
        if not missing.any():
            return cls([times])
        return cls([times], f"row {missing.argmax()} has no date (NaT): drop or date such rows")

    @classmethod
    def of_text(cls, codes: Array, labels: list[Any]) -> "Dates":
        """Row i has the text ``labels[codes[i]]``, or none if its code is -1."""
        readings = [np.append(each, np.datetime64("NaT"))[codes] for each in readings_of(labels)]
        if (unread := np.isnat(readings[0])).any():
            if codes[row := unread.argmax()] < 0:
                return cls(readings, cls.of_times(readings[0]).caveat)
            label = labels[codes[row]]
            return cls(readings, f"{label!r:.60} in row {row} is no date: drop or date such rows")
        if len(readings) == 1:
            return cls(readings)
        label = labels[codes[(readings[0] != readings[1]).argmax()]]
        return cls(
            readings,
            f"dates such as {label!r:.60} are ambiguous, since the day or the month may come "
            "first: convert them, as with pandas.to_datetime(..., dayfirst=...)",
        )


def _dates_of_level(index: Any) -> Dates | None:
    kind = getattr(index, "inferred_type", None)
    if kind is None or not len(index):
        return None
    if kind == "period":
        index, kind = index.to_timestamp(), "datetime64"
    if getattr(index, "tz", None) is not None:
        index = index.tz_convert(None)  # to UTC
    if kind == "datetime64" and isinstance(index.values, np.ndarray):
        return Dates.of_times(index.values)
    if kind == "timedelta64":
        return Dates.of_times(np.asarray(index.values, dtype="timedelta64[us]"))
    if kind in ("floating", "boolean") or not look_like_dates(index):
        return None
    # Date objects of any other kind print as ISO text.
    codes, labels = index.factorize()
    dates = Dates.of_text(codes, labels.tolist())
    # Integers are dates only if every one is, as 20081031.
    return None if kind == "integer" and dates.caveat else dates


def dates_of(index: Any) -> Dates | None:
    """Those in a pandas index, or in its level that has the most; None if it holds none."""
    if getattr(index, "nlevels", 1) == 1:
        return _dates_of_level(index)
    for level in sorted(range(index.nlevels), key=lambda level: -len(index.levels[level])):
        if dates := _dates_of_level(index.get_level_values(level)):
            return dates
    return None
