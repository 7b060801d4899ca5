"""Read a regression's features, target and lists of columns."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from skstable._utils import Array, name_series
from skstable._utils.tables import read_input

_NO_NAMES = (
    " X has no column names. After a transformer, keep them with set_output(transform='pandas'); a "
    "ColumnTransformer also puts the name of each step before them."
)


def read_features(estimator: Any, X: Any, *, reset: bool) -> tuple[Any, Any]:
    """Return `X` as a dense or CSR matrix of doubles, and its pandas index if it has one.

    With `reset`, the estimator records the number and the names of the columns. Otherwise they are
    checked against those of the fit.
    """
    if sparse.issparse(X):
        X = validate_data(estimator, X, reset=reset, accept_sparse="csr", dtype=np.float64)
        if reset:
            vars(estimator)["_names"] = None
        return sparse.csr_array(X), None
    table = read_input(estimator, X, reset=reset, allow_1d=False, allow_nan=True)
    if np.isnan(table.values.min()):
        missing = np.isnan(table.values)
        if (empty := missing.all(axis=0)).any() and reset:
            columns = name_series(empty, table.label)
            raise ValueError(f"Input contains only NaN in {columns}. Leave out what is empty.")
        columns = name_series(missing.any(axis=0), table.label)
        raise ValueError(f"Input contains NaN in {columns}. Drop or impute the missing values.")
    return table.values, table.row_index


def chosen_columns(name: str, chosen: Any, names: list[Any] | None, width: int) -> Array:
    """Return the numbers of the columns that the setting called `name` selects.

    Its value `chosen` is None, "all", or one or more names or numbers of columns. X has `width`
    columns, whose `names` may be None.
    """
    if chosen is None:
        return np.zeros(0, dtype=int)
    if isinstance(chosen, str) and chosen == "all":
        return np.arange(width)
    numbers = []
    for entry in [chosen] if isinstance(chosen, str) or not np.iterable(chosen) else chosen:
        is_number = isinstance(entry, Integral) and not isinstance(entry, bool)
        if is_number and -width <= int(entry) < width:
            numbers.append(int(entry) % width)
        elif names and entry in names:
            numbers.append(names.index(entry))
        else:
            known = f", or names among {names!r:.200}" if names else ""
            hint = _NO_NAMES * (isinstance(entry, str) and not names)
            raise ValueError(
                f"{name} must be None, 'all', or numbers of columns below {width}{known}; "
                f"got {entry!r}.{hint}"
            )
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"{name} must not list a column twice; got {chosen!r}.")
    return np.array(numbers, dtype=int)
