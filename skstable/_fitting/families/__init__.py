"""Families of standard laws, which give a regression or a volatility model the law of its errors.

- `_family` defines `Family`, the interface that a new law implements.
- `_terms` defines `Terms`, the log-likelihood of each observation with its derivatives.
- `_stable` and `_tempered` implement both for the stable and the tempered stable law.
- `_one_law` sums the terms of a sample under a single law, with a free scale and location.
- `_by_name` finds the family that a user's setting names.
"""

from skstable._fitting.families._by_name import family_named
from skstable._fitting.families._family import Family, LawFit
from skstable._fitting.families._one_law import OneLawLikelihood
from skstable._fitting.families._stable import StableFamily
from skstable._fitting.families._tempered import (
    MIN_RATE,
    RATE_PARAMETERS,
    TemperedFamily,
    TemperedTerms,
)

__all__ = [
    "MIN_RATE",
    "RATE_PARAMETERS",
    "Family",
    "LawFit",
    "OneLawLikelihood",
    "StableFamily",
    "TemperedFamily",
    "TemperedTerms",
    "family_named",
]
