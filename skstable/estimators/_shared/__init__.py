"""TODO."""

from skstable.estimators._shared._cf_regression import (
    MAX_POINTS,
    CharacteristicRegression,
    Grid,
    IteratedRegression,
    check_grid,
    line_fitter,
)
from skstable.estimators._shared._iterative import IterativeEstimator
from skstable.estimators._shared._recorded import RecordedLikelihood
from skstable.estimators._shared._symmetric import ALPHA_AND_SCALE, SymmetricFamily

__all__ = [
    "ALPHA_AND_SCALE",
    "MAX_POINTS",
    "CharacteristicRegression",
    "Grid",
    "IteratedRegression",
    "IterativeEstimator",
    "RecordedLikelihood",
    "SymmetricFamily",
    "check_grid",
    "line_fitter",
]
