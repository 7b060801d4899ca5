"""Dates written as text, in the forms that people and spreadsheets save."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from skstable._utils import Array

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_CLOCK = re.compile(
    r"[t\s,]+(?:at )?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$"
)
# Weekdays, and the endings of "1st" to "4th".
_PADDING = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b")
_FIELD = re.compile(r"[^\s,./'\"\ufeff年月日-]+")
# Other numbers in the place of a year are more likely to be part of a code.
_FIRST_YEAR, _LAST_YEAR = 1600, 2200
# Years of two digits start here, as in POSIX.
_FIRST_SHORT_YEAR = 1969
# So many labels are tried to see whether they are dates at all.
_TRIED = 15


def _time_of_day(clock: re.Match[str]) -> timedelta:
    """From midnight in UTC, if the text gives its offset."""
    hour, minute, second, half, zone_hours, zone_minutes = clock.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = 60 * int(zone_hours or 0) + int(zone_hours[:1] + (zone_minutes or "0"))
    seconds = float(second.replace(",", ".") or 0)
    return timedelta(hours=hours, minutes=int(minute) - offset, seconds=seconds)


def _year_month_day(fields: list[str], day_first: bool) -> tuple[str, str, str]:
    """Raises a ValueError if the fields are not those of a date."""
    if len(fields) == 1:
        if quarter := re.fullmatch(r"(\d{4})q([1-4])", fields[0]):
            return quarter[1], str(3 * int(quarter[2]) - 2), "1"
        if len(digits := fields[0]) == len("yyyymmdd"):
            return digits[:4], digits[4:6], digits[6:]
    if len(fields) == 2:
        year, month = fields if len(fields[0]) == 4 and fields[0].isdigit() else fields[::-1]
        if len(year) == 4:
            return year, month, "1"
    first, second, third = fields
    if len(first) == 4 and first.isdigit():
        return first, second, third
    if second.isalpha() or (day_first and first.isdigit()):
        return third, second, first
    return third, first, second


def _month(text: str) -> int:
    named = (i for i, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text))
    return int(text) if text.isdigit() else next(named, 0)


def _date(label: Any, day_first: bool) -> datetime | None:
    text, time = str(label).lower().strip(), timedelta()
    if clock := _CLOCK.search(text):
        text, time = text[: clock.start()], _time_of_day(clock)
    with suppress(ValueError, OverflowError):
        digits, month, day = _year_month_day(_FIELD.findall(_PADDING.sub("", text)), day_first)
        year = int(digits)
        if len(digits) == 2:
            year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
        if _FIRST_YEAR <= year <= _LAST_YEAR:
            return datetime(year, _month(month), int(day)) + time
    return None


def look_like_dates(labels: Any) -> bool:
    """Whether most of a few `labels`, from all along the sequence, read as dates."""
    count = min(len(labels), _TRIED)
    tried = [labels[row] for row in np.linspace(0, len(labels) - 1, count).astype(int).tolist()]
    return 2 * sum(bool(_date(label, False) or _date(label, True)) for label in tried) > count


def readings_of(labels: Sequence[Any]) -> list[Array]:
    """The labels as datetime64[us], with NaT for those that are no dates.

    There are two readings if they make as much sense with the month first as with the day first.
    """
    if all(isinstance(label, str) and _PLAIN_ISO.fullmatch(label) for label in labels):
        with suppress(ValueError):
            return [np.array(labels, dtype="datetime64[us]")]
    both = [
        np.array([_date(label, day_first) for label in labels], dtype="datetime64[us]")
        for day_first in (False, True)
    ]
    if np.array_equal(both[0], both[1], equal_nan=True):
        return both[:1]
    unread = [np.isnat(times).sum() for times in both]
    return [times for times, count in zip(both, unread, strict=True) if count == min(unread)]
