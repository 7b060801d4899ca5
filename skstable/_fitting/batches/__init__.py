"""TODO."""

from skstable._fitting.batches._blocks import FEW_VALUES, NO_SCALE, too_few_values
from skstable._fitting.batches._fitter import MAX_EXACT_COLUMNS, BatchFitter, FittedColumns
from skstable._fitting.batches._method import Method, check_known
from skstable._fitting.batches._windows import Windows

__all__ = [
    "FEW_VALUES",
    "MAX_EXACT_COLUMNS",
    "NO_SCALE",
    "BatchFitter",
    "FittedColumns",
    "Method",
    "Windows",
    "check_known",
    "too_few_values",
]
