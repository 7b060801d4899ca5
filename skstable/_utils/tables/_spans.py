"""Read a span of time, such as the length of a window or of a block."""

import datetime
import re
from typing import Any

import numpy as np

# A limit of a thousand years keeps every time far inside the range of datetime64[us].
_MAX_SPAN = datetime.timedelta(days=365_000)
# This maps each keyword of `datetime.timedelta` to a regular expression for its accepted spellings.
_UNIT_SPELLINGS = {
    "weeks": "W|w|weeks?",
    "days": "D|d|days?",
    "hours": "h|H|hours?",
    "minutes": "min|minutes?",
    "seconds": "s|seconds?",
    "milliseconds": "ms",
    "microseconds": "us",
}


def parse_span(name: str, given: str | datetime.timedelta | np.timedelta64) -> np.timedelta64:
    """Convert a span of time, such as ``"90D"``, to timedelta64[us], or raise a ValueError.

    `name` is what the error calls the argument.
    """
    span: Any = given
    if isinstance(given, str):
        for unit, spellings in _UNIT_SPELLINGS.items():
            if match := re.fullmatch(rf"(\d{{1,8}}(?:\.\d+)?) ?(?:{spellings})", given.strip()):
                span = datetime.timedelta(**{unit: float(match[1])})
    elif isinstance(given, np.timedelta64):
        is_fixed = np.datetime_data(given.dtype)[0] not in ("Y", "M", "generic")
        span = given.astype("timedelta64[us]").item() if is_fixed else None
    if not (isinstance(span, datetime.timedelta) and datetime.timedelta() < span <= _MAX_SPAN):
        raise ValueError(
            f"{name} must be an integer number of rows, or a positive span of time of fixed "
            f"length, such as '90D', '12h' or '30min' (months and years vary); got {given!r}."
        )
    return np.timedelta64(span, "us")
