"""The parts of `TemperedMaximumLikelihood`.

- `_series` fits one series. It condenses a long one, and deals with ties. Read it first.
- `_search` chooses the bounds, the starts and the restarts of the shared Newton search.
- `_point` describes a law as a point of that search.
- `_wild_values` gives the likelihood of values that are too far out for the quadrature.
- `_errors` computes the covariance of the estimates.
"""

from skstable.estimators._tempered._errors import (
    TEMPERED_NAMES,
    TEMPERED_PARAMETERS,
    tempered_covariance,
)
from skstable.estimators._tempered._series import TemperedSeries

__all__ = ["TEMPERED_NAMES", "TEMPERED_PARAMETERS", "TemperedSeries", "tempered_covariance"]
