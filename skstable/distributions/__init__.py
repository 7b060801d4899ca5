"""Probability laws. They depend on NumPy and SciPy alone."""

from skstable.distributions._linnik import Linnik
from skstable.distributions._multivariate import MultivariateStable
from skstable.distributions._skewed_t import SkewedT
from skstable.distributions._stable import Stable
from skstable.distributions._tempered import TemperedStable
from skstable.distributions._wrapped import WrappedLinnik, WrappedStable

__all__ = [
    "Linnik",
    "MultivariateStable",
    "SkewedT",
    "Stable",
    "TemperedStable",
    "WrappedLinnik",
    "WrappedStable",
]
