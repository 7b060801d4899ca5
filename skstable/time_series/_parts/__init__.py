"""The parts of a volatility model, and the likelihood that joins them.

- `_mean` is the autoregressive mean.
- `_recursion` is the interface of a recursion for the scale, which `_garch_recursion` and
  `_two_scale_recursion` implement.
- `_prior` is the optional prior on the parameters.
- `_likelihood` computes the log-likelihood and its derivatives.
"""

from skstable.time_series._parts._garch_recursion import GarchRecursion
from skstable.time_series._parts._likelihood import VolatilityLikelihood, VolatilityParts
from skstable.time_series._parts._mean import (
    MAX_LAGS,
    Mean,
    error_weights,
    expected_sums,
    has_unit_root,
    lagged,
    presample_values,
)
from skstable.time_series._parts._prior import Prior
from skstable.time_series._parts._recursion import Recursion, clip_errors
from skstable.time_series._parts._two_scale_recursion import TwoScaleRecursion

__all__ = [
    "MAX_LAGS",
    "GarchRecursion",
    "Mean",
    "Prior",
    "Recursion",
    "TwoScaleRecursion",
    "VolatilityLikelihood",
    "VolatilityParts",
    "clip_errors",
    "error_weights",
    "expected_sums",
    "has_unit_root",
    "lagged",
    "presample_values",
]
