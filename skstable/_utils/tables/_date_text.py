"""Parse dates that are written as text, in the formats that people and spreadsheets use."""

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
# NumPy parses this format, ISO 8601 without a time zone, directly.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
# This matches a time at the end of a label. Its groups are the hour, the minute, the second, the
# "a" or "p" of a 12-hour clock, and the hours and minutes of the offset from UTC.
_TIME_OF_DAY = re.compile(
    r"[t\s,]+(?:at )?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$"
)
# The names of weekdays and the endings of ordinals, as in "1st", add nothing to a date.
_IGNORED_WORDS = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b")
# A field (a year, a month or a day) is a run of characters between separators.
_FIELD = re.compile(r"[^\s,./'\"\ufeff年月日-]+")
# A smaller number in the place of the year is more likely to be part of a code than of a date.
_MIN_YEAR = 1600
# A larger number is also more likely to be part of a code.
_MAX_YEAR = 2200
# As in POSIX, a two-digit year is taken to lie in the hundred years that start with this one.
_MIN_TWO_DIGIT_YEAR = 1969
# Only this many labels are parsed to decide whether a sequence holds dates at all.
_MAX_LABELS_SAMPLED = 15


def _time_of_day(clock: re.Match[str]) -> timedelta:
    """Return the time since midnight for a match of `_TIME_OF_DAY`, in UTC if it has an offset."""
    hour, minute, second, am_or_pm, zone_hours, zone_minutes = clock.groups("")
    hours = int(hour) % 12 + 12 * (am_or_pm == "p") if am_or_pm else int(hour)
    offset = 60 * int(zone_hours or 0) + int(zone_hours[:1] + (zone_minutes or "0"))
    seconds = float(second.replace(",", ".") or 0)
    return timedelta(hours=hours, minutes=int(minute) - offset, seconds=seconds)


def _year_month_day(fields: list[str], day_first: bool) -> tuple[str, str, str]:
    """Return the year, month and day among the `fields` of a date, or raise a ValueError.

    A quarter or a month stands for its first day. `day_first` decides the order in a date such as
    01/02/2020.
    """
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


def _month_number(text: str) -> int:
    """Return the number of a month, given as digits or by its English name; 0 for other text.

    A name may be abbreviated to three or more letters.
    """
    named = (i for i, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text))
    return int(text) if text.isdigit() else next(named, 0)


def _parse_date(label: Any, day_first: bool) -> datetime | None:
    """Return the date and time that `label` spells, or None if it is not a date."""
    text, time = str(label).lower().strip(), timedelta()
    if clock := _TIME_OF_DAY.search(text):
        text, time = text[: clock.start()], _time_of_day(clock)
    fields = _FIELD.findall(_IGNORED_WORDS.sub("", text))
    with suppress(ValueError, OverflowError):
        digits, month, day = _year_month_day(fields, day_first)
        year = int(digits)
        if len(digits) == 2:
            year = _MIN_TWO_DIGIT_YEAR + (year - _MIN_TWO_DIGIT_YEAR) % 100
        if _MIN_YEAR <= year <= _MAX_YEAR:
            return datetime(year, _month_number(month), int(day)) + time
    return None


def look_like_dates(labels: Any) -> bool:
    """Return whether most labels are dates, judging by an evenly spaced sample of them."""
    count = min(len(labels), _MAX_LABELS_SAMPLED)
    sampled = [labels[row] for row in np.linspace(0, len(labels) - 1, count).astype(int).tolist()]
    n_dates = sum(bool(_parse_date(label, False) or _parse_date(label, True)) for label in sampled)
    return 2 * n_dates > count


def parse_dates(labels: Sequence[Any]) -> list[Array]:
    """Return the possible readings of `labels` as datetime64[us] arrays, with NaT for non-dates.

    The list usually has one array. It has two, the month-first reading and then the day-first one,
    if these differ and both parse equally many labels.
    """
    if all(isinstance(label, str) and _ISO_DATE.fullmatch(label) for label in labels):
        with suppress(ValueError):
            return [np.array(labels, dtype="datetime64[us]")]
    readings = [
        np.array([_parse_date(label, day_first) for label in labels], dtype="datetime64[us]")
        for day_first in (False, True)
    ]
    if np.array_equal(readings[0], readings[1], equal_nan=True):
        return readings[:1]
    fewest_unparsed = min(np.isnat(times).sum() for times in readings)
    return [times for times in readings if np.isnat(times).sum() == fewest_unparsed]
