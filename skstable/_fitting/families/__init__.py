"""TODO."""

from skstable._fitting.families._by_name import family_named
from skstable._fitting.families._family import Family, LawFit
from skstable._fitting.families._stable import StableFamily
from skstable._fitting.families._tempered import (
    LOG_RATES,
    MAX_RATE,
    MIN_RATE,
    RATE_PARAMETERS,
    TemperedFamily,
    TemperedTerms,
)

__all__ = [
    "LOG_RATES",
    "MAX_RATE",
    "MIN_RATE",
    "RATE_PARAMETERS",
    "Family",
    "LawFit",
    "StableFamily",
    "TemperedFamily",
    "TemperedTerms",
    "family_named",
]
