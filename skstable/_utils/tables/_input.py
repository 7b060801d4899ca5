"""Turn a user's data into a table of doubles, or say which column is wrong and why."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skstable._utils import Array, as_floats, column_labeller, name_series, warn
from skstable._utils.tables._frames import (
    as_frame,
    as_table,
    cells_of,
    column_names,
    numbers_of,
    refuse_compound_cells,
    row_index,
)


class Table(NamedTuple):
    """Samples by columns, with NaN for missing values. It may share memory with the input."""

    values: Array
    is_1d: bool
    names: list[Any] | None = None
    # That of a pandas input.
    row_index: Any = None

    @property
    def label(self) -> Callable[[int], str]:
        return column_labeller(self.names)


def _require_cells(shape: tuple[int, ...]) -> None:
    if len(shape) == 2 and not shape[1]:
        raise ValueError(
            f"X has no columns: 0 feature(s) (shape={shape}) while a minimum of 1 is required. "
            "Was a file read with the wrong separator, or every column dropped?"
        )
    if shape and not shape[0]:
        raise ValueError(
            f"X has no rows: 0 sample(s) (shape={shape}) while a minimum of 1 is required. "
            "If dropna removed them all, some column is entirely missing."
        )


def _as_doubles(X: Any, label: Callable[[int], str]) -> Array:
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "fiub":
        X = np.ma.filled(X.astype(float), np.nan)
    if type(X) is np.ndarray and X.ndim in (1, 2):
        if X.dtype.kind in "fiub":
            return X.astype(float, copy=False)
        if X.dtype.kind != "c":
            X = numbers_of(X.reshape(len(X), -1), label).reshape(X.shape)
    return check_array(
        X, dtype=np.float64, ensure_2d=len(X.shape) != 1, ensure_all_finite=False, input_name="X"
    )


def read_table(X: Any, *, allow_nan: bool, allow_1d: bool = True, allow_inf: bool = False) -> Table:
    """Check and convert `X`. A 1-D series is one column."""
    frame, names, index = as_frame(X), None, row_index(X)
    if frame is not None:
        _require_cells(frame.shape)
        names, X = column_names(X, frame), cells_of(frame)
        refuse_compound_cells(X, column_labeller(names))
    elif not isinstance(X, np.ndarray) and not sparse.issparse(X):
        converted = np.asarray(X)
        X = np.asarray(X, dtype=object) if converted.dtype.kind in "US" else converted
    is_1d, label = len(X.shape) == 1, column_labeller(names)
    if is_1d and not allow_1d:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data with X.reshape(-1, 1) "
            "if it is one column, or X.reshape(1, -1) if it is one row."
        )
    _require_cells(X.shape)
    values = _as_doubles(X, label)
    values = values[:, None] if is_1d else values
    if not np.isfinite(values).all():
        if not allow_inf and (infinite := np.isinf(values).any(axis=0)).any():
            raise ValueError(
                f"Input contains infinity (inf) in {name_series(infinite, label)}. "
                "In returns this usually comes from a price of zero."
            )
        if not allow_nan and len(values) > 1 and (empty := np.isnan(values).all(axis=0)).any():
            raise ValueError(
                f"Input contains NaN in {name_series(empty, label)}, and nothing else. Drop the "
                "empty column. A separator at the end of each line of a file makes one."
            )
        if not allow_nan and (missing := np.isnan(values).any(axis=0)).any():
            raise ValueError(
                f"Input contains NaN in {name_series(missing, label)}. "
                'Drop the missing values, or pass nan_policy="omit".'
            )
    return Table(values, is_1d, names, index)


def fitted_names(estimator: Any) -> list[Any] | None:
    """The names of the columns that an estimator was fitted to, of whatever type."""
    state = vars(estimator)
    return (
        state["feature_names_in_"].tolist() if "feature_names_in_" in state else state.get("_names")
    )


def _warn_of_positions(estimator: Any, fitted: list[Any], given: list[Any]) -> None:
    warn(
        f"{type(estimator).__name__} was fitted to the columns {fitted!r:.200}, but X has "
        f"{given!r:.200}. They are matched by position."
    )


def warn_if_columns_swapped(estimator: Any, X: Any) -> None:
    """Warn if a frame has the fitted columns in another order.

    Columns that had no names are known by their numbers, and after a transformer as x0, x1...
    """
    frame = as_frame(X)
    if frame is None or len(frame.shape) == 1:
        return
    numbers = list(range(frame.shape[1]))
    given = column_names(X, frame) or numbers
    for fitted in fitted_names(estimator) or numbers, [f"x{number}" for number in numbers]:
        if set(given) == set(fitted):
            if given != fitted:
                _warn_of_positions(estimator, fitted, given)
            return


def read_input(estimator: Any, X: Any, *, reset: bool, allow_1d: bool, **options: bool) -> Table:
    """`read_table`, also recording or checking the number and names of the columns."""
    X = as_table(X)
    framed = hasattr(X, "columns") and len(getattr(X, "shape", ())) == 2
    if framed:
        _require_cells(X.shape)
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    table = read_table(X, allow_1d=allow_1d and (reset or estimator.n_features_in_ == 1), **options)
    if not reset:
        if not framed and not table.is_1d:
            validate_data(estimator, table.values, reset=False, skip_check_array=True)
        # scikit-learn compares neither the name of a series nor names that are not strings.
        fitted = fitted_names(estimator)
        if not (fitted and table.names):
            warn_if_columns_swapped(estimator, X)
        elif fitted != table.names and not vars(estimator).get("_of_series"):
            _warn_of_positions(estimator, fitted, table.names)
        return table
    if not framed:
        estimator.n_features_in_ = table.values.shape[1]
        vars(estimator).pop("feature_names_in_", None)
    # Series are often named for their part of the data, as "train" and "test".
    vars(estimator).update(_names=table.names, _of_series=table.is_1d)
    return table


def warn_if_reordered(name: str, values: Any, index: Any) -> None:
    """Warn if a pandas argument has the labels of `index`, the rows of X, in another order."""
    own = row_index(values)
    if own is None or index is None or len(own) != len(index) or own.equals(index):
        return
    if own.isin(index).all():
        warn(
            f"The index of {name} is that of X in another order, and the two are matched by "
            f"position. To match them by label, pass {name}.loc[X.index]."
        )


def warn_if_misaligned(X: Any, **arguments: Any) -> None:
    """`warn_if_reordered` for each argument, before a pipeline or a split loses the index."""
    for name, values in arguments.items():
        warn_if_reordered(name, values, row_index(X))


def read_weights(sample_weight: Any, n_rows: int, index: Any = None) -> Array | None:
    """`index` is that of the rows that are weighted, if they have one."""
    if sample_weight is None:
        return None
    warn_if_reordered("sample_weight", sample_weight, index)
    weights = as_floats("sample_weight", sample_weight)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weights.shape}.")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("sample_weight must be finite and non-negative.")
    if not weights.any():
        raise ValueError("sample_weight is all zero: at least one weight must be positive.")
    return weights


def mean_score(rows: Array, sample_weight: Any, index: Any, if_outside: str = "") -> float:
    """The weighted mean of the rows' scores, leaving out NaN.

    `if_outside` is what a warning says of rows that score -inf.
    """
    weights = read_weights(sample_weight, rows.size, index)
    weights = ~np.isnan(rows) * (1.0 if weights is None else weights)
    used = weights > 0
    if if_outside and (outside := np.count_nonzero(rows[used] == -np.inf)):
        warn(f"The score is -inf: {outside} of {used.sum()} rows {if_outside}")
    return float(np.average(rows[used], weights=weights[used])) if used.any() else np.nan
