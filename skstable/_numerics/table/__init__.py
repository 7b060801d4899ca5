"""The density table, which gives any stable law with two derivatives in microseconds.

`_layout` defines it, `_builder` computes it, and `_quotients` reads its splines. `_checked` gives
users the values whose error is within bounds. For fits, `_reader`, `_quantiles` and `_fallback`
give densities and tails, and `_law_batch` adds scale and location in the variables of
`_coordinates`. `_log_terms` is the form in which any law gives its derivatives at each observation.
"""

from skstable._numerics.table._builder import build_band, measure_errors
from skstable._numerics.table._checked import (
    TABLE_TOLERANCE,
    rough_quantiles,
    tabulated_cdf,
    tabulated_gradient,
    tabulated_quantiles,
    tabulated_values,
)
from skstable._numerics.table._coordinates import Coordinates
from skstable._numerics.table._law_batch import MAX_STANDARDISED, LawBatch, LocalDerivatives
from skstable._numerics.table._layout import BANDS, N_CELLS, table_name
from skstable._numerics.table._log_terms import LogTerms, tail_difference, with_scale_and_location
from skstable._numerics.table._quantiles import table_quadrature, table_quantiles
from skstable._numerics.table._reader import MIN_QUOTIENT, SQUARE, DensityTable, SingleValueTable

__all__ = [
    "BANDS",
    "MAX_STANDARDISED",
    "MIN_QUOTIENT",
    "N_CELLS",
    "SQUARE",
    "TABLE_TOLERANCE",
    "Coordinates",
    "DensityTable",
    "LawBatch",
    "LocalDerivatives",
    "LogTerms",
    "SingleValueTable",
    "build_band",
    "measure_errors",
    "rough_quantiles",
    "table_name",
    "table_quadrature",
    "table_quantiles",
    "tabulated_cdf",
    "tabulated_gradient",
    "tabulated_quantiles",
    "tabulated_values",
    "tail_difference",
    "with_scale_and_location",
]
