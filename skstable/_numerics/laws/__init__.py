"""The base classes of the probability distributions, and the broadcasting of their parameters.

- `_interface` defines `Law`, which derives the public methods of a distribution from four abstract
  ones, and the functions through which other layers use a law.
- `_moments_and_risk` adds moments, entropy and risk measures for laws on the real line.
- `_random_variable` presents a law as one of SciPy's random variables.
- `_broadcasting` applies a function of standard laws to arrays of values and parameters.
"""

from skstable._numerics.laws._broadcasting import each_shape, map_rows, map_shapes, shape_groups
from skstable._numerics.laws._interface import (
    FULL_TURN,
    MAX_DRAWS,
    Law,
    draws_from_uniforms,
    log_odds_of,
    parameter_shape,
    quantile_of,
    tabulated,
    unchecked_law,
)
from skstable._numerics.laws._moments_and_risk import RealLineLaw

__all__ = [
    "FULL_TURN",
    "MAX_DRAWS",
    "Law",
    "RealLineLaw",
    "draws_from_uniforms",
    "each_shape",
    "log_odds_of",
    "map_rows",
    "map_shapes",
    "parameter_shape",
    "quantile_of",
    "shape_groups",
    "tabulated",
    "unchecked_law",
]
