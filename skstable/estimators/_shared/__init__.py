"""Base classes for groups of related estimators.

- `_iterative`: the methods with `max_iter` and `tol`, and the set-up of their search.
- `_cf_regression`: the regressions on the empirical characteristic function.
- `_recorded`: the likelihoods that accept rounded or censored values.
- `_family_likelihood`: the likelihood of any `Family`, maximised for one series at a time.
- `_symmetric`: the methods that fit either a symmetric stable law or a Linnik law.
"""

from skstable.estimators._shared._cf_regression import (
    MAX_POINTS,
    CharacteristicRegression,
    Grid,
    IteratedRegression,
    check_grid,
    line_fitter,
)
from skstable.estimators._shared._family_likelihood import FamilyLikelihood
from skstable.estimators._shared._iterative import IterativeEstimator
from skstable.estimators._shared._recorded import RecordedLikelihood
from skstable.estimators._shared._symmetric import ALPHA_AND_SCALE, SymmetricFamily

__all__ = [
    "ALPHA_AND_SCALE",
    "MAX_POINTS",
    "CharacteristicRegression",
    "FamilyLikelihood",
    "Grid",
    "IteratedRegression",
    "IterativeEstimator",
    "RecordedLikelihood",
    "SymmetricFamily",
    "check_grid",
    "line_fitter",
]
