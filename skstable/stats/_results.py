"""The result of a test."""

from typing import Any, NamedTuple


class SignificanceResult(NamedTuple):
    """The outcome of a test: floats for a 1-D series, and arrays for the columns of a table."""

    statistic: Any
    """The test statistic."""
    pvalue: Any
    """The probability, under the null hypothesis, of a statistic at least as extreme."""
