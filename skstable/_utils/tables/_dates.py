"""Find the date of each row of a table, in its index, in a level of the index, or in a column."""

from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array
from skstable._utils.tables._date_text import look_like_dates, parse_dates


class Dates(NamedTuple):
    """The date or duration of each row of a table.

    Attributes
    ----------
    readings : list of ndarray of shape (n_rows,)
        The times, to the microsecond, with NaT for a row that has none. There are two arrays if
        either the day or the month may come first in the text, and otherwise one.
    caveat : str
        Why the times are uncertain, and what the user can do. It is empty if they are certain.
    is_zoned : bool or None
        Whether the dates had a time zone, in which case they are now in UTC. It is None for text.
    """

    readings: list[Array]
    caveat: str = ""
    is_zoned: bool | None = None

    @classmethod
    def from_times(cls, times: Array, is_zoned: bool = False) -> "Dates":
        """Build the dates from a datetime64 or timedelta64 array."""
        times = times.astype(f"{times.dtype.kind}8[us]", copy=False)
        missing = np.isnat(times)
        caveat = f"row {missing.argmax()} has no date (NaT): drop or date such rows"
        return cls([times], caveat if missing.any() else "", is_zoned)

    @classmethod
    def from_text(cls, codes: Array, labels: list[Any]) -> "Dates":
        """Parse dates from text. Row i has ``labels[codes[i]]``, or no text if its code is -1."""
        readings = [
            np.append(each, np.datetime64("NaT", "us"))[codes] for each in parse_dates(labels)
        ]
        if (unparsed := np.isnat(readings[0])).any():
            if codes[row := unparsed.argmax()] < 0:
                return cls(readings, cls.from_times(readings[0]).caveat)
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


def _dates_in_level(index: Any) -> Dates | None:
    """Return the dates in a pandas index with a single level, or None if it holds no dates."""
    kind = getattr(index, "inferred_type", None)
    if kind is None or not len(index):
        return None
    if kind == "period":
        index, kind = index.to_timestamp(), "datetime64"
    if is_zoned := getattr(index, "tz", None) is not None:
        index = index.tz_convert(None)  # This converts the times to UTC.
    if kind == "datetime64" and isinstance(index.values, np.ndarray):
        return Dates.from_times(index.values, is_zoned)
    if kind == "timedelta64":
        return Dates.from_times(np.asarray(index.values, dtype="timedelta64[us]"))
    if kind in ("floating", "boolean") or not look_like_dates(index):
        return None
    # Date objects of any other type print in ISO format, so they are parsed as text too.
    codes, labels = index.factorize()
    dates = Dates.from_text(codes, labels.tolist())
    # Integers count as dates only if every one of them is a valid date, such as 20081031.
    if kind == "datetime64":
        return dates._replace(is_zoned=is_zoned or getattr(labels[0], "tzinfo", None) is not None)
    return None if kind == "integer" and dates.caveat else dates


def dates_of(index: Any) -> Dates | None:
    """Return the dates in a pandas index, or None if it holds no dates.

    If several levels of a MultiIndex hold dates, the one with the most distinct values is used.
    """
    if getattr(index, "nlevels", 1) == 1:
        return _dates_in_level(index)
    for level in sorted(range(index.nlevels), key=lambda level: -len(index.levels[level])):
        if dates := _dates_in_level(index.get_level_values(level)):
            return dates
    return None
