"""Apply an estimator to many series at once: the rows of an array, or moving windows.

A *block* is a set of series that are fitted together by vectorised code. Blocks have a bounded
size, and are the units of work that are shared among parallel jobs.

- `_method`: `Method`, the hooks that an estimator implements.
- `_fitter`: `BatchFitter`, which cuts data into blocks and gathers the results, and
  `FittedColumns`, which gives access to the fit that an estimator holds.
- `_blocks`: sorts and standardises one block, fits it, and restores the data's units.
- `_windows`: arranges moving windows into blocks.
- `_sliding`: lets long, heavily overlapping windows share one sort.
"""

from skstable._fitting.batches._blocks import FEW_VALUES, NO_SCALE, SMALL_SAMPLE, too_few_values
from skstable._fitting.batches._fitter import MAX_EXACT_COLUMNS, BatchFitter, FittedColumns
from skstable._fitting.batches._method import TAIL_ONLY, Method, check_known
from skstable._fitting.batches._windows import Windows

__all__ = [
    "FEW_VALUES",
    "MAX_EXACT_COLUMNS",
    "NO_SCALE",
    "SMALL_SAMPLE",
    "TAIL_ONLY",
    "BatchFitter",
    "FittedColumns",
    "Method",
    "Windows",
    "check_known",
    "too_few_values",
]
