"""Probability laws, as immutable objects with SciPy's method names.

They depend on NumPy and SciPy alone. Each class checks its parameters and handles the scale and the
location, and leaves most of the computation to `skstable._numerics`.

- `_stable`: the stable law.
- `_tempered`: the classical tempered stable law.
- `_skewed_t`: the skewed t law of Fernández and Steel.
- `_linnik`: the symmetric Linnik law, with the quadrature that evaluates it.
- `_wrapped`: the symmetric stable and Linnik laws on the circle.
- `_symmetric`: the constructor that the Linnik and wrapped laws share.
- `_multivariate`: the elliptical stable law.
"""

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
