"""Read the columns to be tested, fit them, and test each."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skstable._utils import Array, Diagnostics, check_choice, name_series
from skstable._utils.tables import LEVELS, Table, look_like_levels, read_table
from skstable.stats._results import SignificanceResult

# With fewer values the outer deciles, and any statement about a tail, rest on one value.
_LEAST_VALUES = 20


def read_enough(x: Any, nan_policy: str) -> Table:
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    table = read_table(x, allow_nan=nan_policy == "omit")
    if (short := (~np.isnan(table.values)).sum(axis=0) < _LEAST_VALUES).any():
        raise ValueError(
            f"Too few values in {name_series(short, table.label)}: a test needs at least "
            f"{_LEAST_VALUES}."
        )
    return table


def read_series(x: Any, nan_policy: str) -> Table:
    table = read_enough(x, nan_policy)
    Diagnostics({LEVELS: look_like_levels(table.values)}).issue("The test", table.label)
    return table


def each_column(table: Table, test: Callable[[int, Array], tuple[Any, Any]]) -> SignificanceResult:
    """Call ``test(column number, its sorted values)``."""
    with np.errstate(all="ignore"):
        pairs = np.array(
            [test(j, np.sort(column[~np.isnan(column)])) for j, column in enumerate(table.values.T)]
        )
    return SignificanceResult(*(pairs[0].tolist() if table.is_1d else pairs.T))
