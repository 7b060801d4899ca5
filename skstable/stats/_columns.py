"""Read the data for a hypothesis test, and apply the test to each column."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skstable._utils import Array, Diagnostics, check_choice, name_series
from skstable._utils.tables import Table, column_causes, read_table
from skstable.stats._results import SignificanceResult

# With fewer values than this, the outer deciles and any statement about a tail rest on one value.
_MIN_TEST_VALUES = 20


def read_test_input(x: Any, nan_policy: str, inner: Any = None) -> Table:
    """Read `x` as a table, and check that every column has enough values for a test.

    `inner` is the estimator from which `nan_policy` comes, if the test has none of its own.
    """
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    table = read_table(x, allow_nan=nan_policy == "omit", inner=inner)
    if (short := (~np.isnan(table.values)).sum(axis=0) < _MIN_TEST_VALUES).any():
        raise ValueError(
            f"Too few values in {name_series(short, table.label)}: a test needs at least "
            f"{_MIN_TEST_VALUES}."
        )
    return table


def read_independent_values(x: Any, nan_policy: str, inner: Any = None) -> Table:
    """Read `x` for a test that assumes independent values, and warn if it looks like prices."""
    table = read_test_input(x, nan_policy, inner)
    Diagnostics(column_causes(table.values)).issue("The test", table.label)
    return table


def apply_to_columns(
    table: Table, test: Callable[[int, Array], tuple[Any, Any]]
) -> SignificanceResult:
    """Apply a test to each column of `table`, and collect the results.

    ``test(position, values)`` gets the position of a column and its sorted non-missing values, and
    returns the statistic and the p-value. The results are floats after a 1-D input.
    """
    with np.errstate(all="ignore"):
        pairs = np.array(
            [test(j, np.sort(column[~np.isnan(column)])) for j, column in enumerate(table.values.T)]
        )
    return SignificanceResult(*(pairs[0].tolist() if table.is_1d else pairs.T))
