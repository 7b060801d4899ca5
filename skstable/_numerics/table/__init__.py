"""The density table, which evaluates any stable law with two derivatives in microseconds.

The table itself:

- `_layout` defines the variables and the shipped arrays. Read it first.
- `_builder` computes those arrays from the exact quadratures.
- `_quotients` evaluates the tabulated splines and their derivatives.

For the methods of a distribution:

- `_checked` returns values, gradients and quantiles wherever their error is within a tolerance.

For fitting:

- `_reader` returns the densities and tails of many standard laws, with two derivatives.
- `_fallback` computes the values that are too small for the table by quadrature.
- `_quantiles` inverts the tails, and gives a quadrature rule for expectations.
- `_coordinates` defines the parameter vector of a fit, with an S0 or S1 location.
- `_law_batch` adds scale and location, and converts derivatives to that parameter vector.
- `_log_terms` holds log-likelihood terms and their derivatives, observation by observation.
"""

from skstable._numerics.table._builder import build_band, measure_errors
from skstable._numerics.table._checked import (
    TABLE_TOLERANCE,
    quantiles_with_errors,
    tabulated_gradient,
    tabulated_quantiles,
    tabulated_values,
)
from skstable._numerics.table._coordinates import Coordinates
from skstable._numerics.table._law_batch import MAX_STANDARDISED, LawBatch, LocalDerivatives
from skstable._numerics.table._layout import BANDS, N_CELLS, table_name
from skstable._numerics.table._log_terms import LogTerms, tail_difference, with_scale_and_location
from skstable._numerics.table._quantiles import table_quadrature, table_quantiles
from skstable._numerics.table._reader import (
    HESSIAN_ROWS,
    MIN_QUOTIENT,
    DensityTable,
    SingleValueTable,
)

__all__ = [
    "BANDS",
    "HESSIAN_ROWS",
    "MAX_STANDARDISED",
    "MIN_QUOTIENT",
    "N_CELLS",
    "TABLE_TOLERANCE",
    "Coordinates",
    "DensityTable",
    "LawBatch",
    "LocalDerivatives",
    "LogTerms",
    "SingleValueTable",
    "build_band",
    "measure_errors",
    "quantiles_with_errors",
    "table_name",
    "table_quadrature",
    "table_quantiles",
    "tabulated_gradient",
    "tabulated_quantiles",
    "tabulated_values",
    "tail_difference",
    "with_scale_and_location",
]
