"""Turn a user's data into a table of doubles, or say which column is wrong and why."""

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_array, validate_data

from skstable._utils._typing import Array
from skstable._utils._warnings import name_series

_DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class Table(NamedTuple):
    """Samples by columns, with NaN for missing values. It may share memory with the input."""

    values: Array
    is_1d: bool
    label: Callable[[int], str]


def _content(dtype: Any, column: Callable[[], Any]) -> str | None:
    """What a column holds, if that is not numbers."""
    kind = getattr(dtype, "kind", None)
    if kind is None:  # polars
        if (
            not hasattr(dtype, "is_numeric")
            or dtype.is_numeric()
            or str(dtype) in ("Boolean", "Null")
        ):
            return None
        return "dates or times" if dtype.is_temporal() else "text or other objects"
    if kind in "mM" or str(dtype).startswith("period"):
        return "dates or times"
    if kind in "US":
        return "text"
    if kind == "O":
        types = set(map(type, column()))
        if any(issubclass(found, _DATES) for found in types):
            return "dates or times"
        if any(issubclass(found, str | bytes) for found in types):
            return "text"
    return None


def _require_numbers(X: Any, label: Callable[[int], str]) -> None:
    if isinstance(X, np.ndarray) and X.dtype.kind in "fiub":
        return
    if len(X.shape) == 1:
        contents = [_content(X.dtype, lambda: X)]
    elif hasattr(X, "dtypes"):
        cells = getattr(X, "iloc", X)
        contents = [_content(dtype, lambda j=j: cells[:, j]) for j, dtype in enumerate(X.dtypes)]  # type: ignore[misc]
    elif isinstance(X, np.ndarray) and X.ndim == 2:
        contents = [_content(X.dtype, lambda j=j: X[:, j]) for j in range(X.shape[1])]  # type: ignore[misc]
    else:
        return
    if found := sorted({content for content in contents if content}):
        wrong = name_series(np.array([content is not None for content in contents]), label)
        raise ValueError(
            f"Found {' and '.join(found)}, not numbers, in {wrong}. Drop or convert it."
        )


def _as_doubles(X: Any, is_1d: bool) -> Array:
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    elif hasattr(X, "iloc") and "O" in {dtype.kind for dtype in ([X.dtype] if is_1d else X.dtypes)}:
        X = X.to_numpy(dtype=object, na_value=np.nan)
    if not (type(X) is np.ndarray and X.dtype == float and X.size and X.ndim <= 2 and X.ndim):
        X = check_array(
            X, dtype=np.float64, ensure_2d=not is_1d, ensure_all_finite=False, input_name="X"
        )
    return X[:, None] if is_1d else X


def read_table(X: Any, *, allow_nan: bool, allow_1d: bool = True, allow_inf: bool = False) -> Table:
    """Check and convert `X`. A 1-D series is one column."""
    if not hasattr(X, "shape"):
        converted = np.asarray(X)
        X = np.asarray(X, dtype=object) if converted.dtype.kind in "US" else converted
    is_1d = len(X.shape) == 1
    if is_1d and not allow_1d:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data with X.reshape(-1, 1) "
            "if it is one column, or X.reshape(1, -1) if it is one row."
        )
    names = [getattr(X, "name", None) or 0] if is_1d else getattr(X, "columns", None)

    def label(index: int) -> str:
        name = index if names is None else names[index]
        return repr(str(name)) if isinstance(name, str) else str(name)

    _require_numbers(X, label)
    values = _as_doubles(X, is_1d)
    if not np.isfinite(values).all():
        if not allow_inf and (infinite := np.isinf(values).any(axis=0)).any():
            raise ValueError(
                f"Input contains infinity (inf) in {name_series(infinite, label)}. "
                "In returns this usually comes from a price of zero."
            )
        if not allow_nan and (missing := np.isnan(values).any(axis=0)).any():
            raise ValueError(
                f"Input contains NaN in {name_series(missing, label)}. "
                'Drop the missing values, or pass nan_policy="omit".'
            )
    return Table(values, is_1d, label)


def read_input(estimator: Any, X: Any, *, reset: bool, allow_1d: bool, **options: bool) -> Table:
    """`read_table`, also recording or checking the number and names of the columns."""
    framed = hasattr(X, "columns")
    if framed:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    table = read_table(X, allow_1d=allow_1d and (reset or estimator.n_features_in_ == 1), **options)
    if reset and not framed:
        estimator.n_features_in_ = table.values.shape[1]
        vars(estimator).pop("feature_names_in_", None)
    elif not framed and not table.is_1d:
        validate_data(estimator, table.values, reset=False, skip_check_array=True)
    return table


def read_weights(sample_weight: Any, n_rows: int) -> Array | None:
    if sample_weight is None:
        return None
    weights = np.asarray(sample_weight, dtype=float)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weights.shape}.")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("sample_weight must be finite and non-negative.")
    if not weights.any():
        raise ValueError("sample_weight is all zero: at least one weight must be positive.")
    return weights
