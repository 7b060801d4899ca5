"""TODO."""

from skstable._fitting.families._by_name import family_named
from skstable._fitting.families._family import Family, LawFit
from skstable._fitting.families._tempered import LOG_RATES, MAX_RATE, RATE_PARAMETERS, TemperedTerms

__all__ = [
    "LOG_RATES",
    "MAX_RATE",
    "RATE_PARAMETERS",
    "Family",
    "LawFit",
    "TemperedTerms",
    "family_named",
]
