"""Convert the user's data to a float64 table, or raise an error that names the faulty column."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import column_or_1d, validate_data

from skstable._utils import Array, as_floats, column_labeller, name_series, warn
from skstable._utils.tables._frames import (
    as_frame,
    as_table,
    check_numeric_cells,
    column_names,
    frame_to_array,
    refuse_compound_cells,
    row_index,
)


class Table(NamedTuple):
    """The user's data, converted to a 2-D float64 array.

    Attributes
    ----------
    values : ndarray of shape (n_samples, n_columns)
        The data, with NaN for missing values. It may share memory with the input.
    is_1d : bool
        Whether the input was a 1-D series, which has become a single column.
    names : list or None
        The names of the columns, if they have any.
    row_index : pandas.Index or None
        The index of the rows, if the input had one.
    """

    values: Array
    is_1d: bool
    names: list[Any] | None = None
    row_index: Any = None

    @property
    def label(self) -> Callable[[int], str]:
        """A function that maps the position of a column to its name in a message."""
        return column_labeller(self.names)


def _check_not_empty(shape: tuple[int, ...]) -> None:
    """Raise a ValueError if a table of this shape has no columns or no rows."""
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


def _as_float64(X: Any, label: Callable[[int], str]) -> Array:
    """Convert an array to float64, with NaN for missing values. `label` names columns in errors."""
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "fiub":
        X = np.ma.filled(X.astype(float), np.nan)
    if type(X) is np.ndarray and X.ndim in (1, 2):
        if X.dtype.kind in "fiub":
            return X.astype(float, copy=False)
        if X.dtype.kind != "c":
            X = check_numeric_cells(X.reshape(len(X), -1), label).reshape(X.shape)
    return check_array(
        X, dtype=np.float64, ensure_2d=len(X.shape) != 1, ensure_all_finite=False, input_name="X"
    )


def _nan_advice(inner: Any) -> str:
    """Return the advice on missing values, for the estimator `inner` as in `read_table`."""
    if inner is None:
        return 'Drop the missing values, or pass nan_policy="omit".'
    if not hasattr(inner, "nan_policy"):
        return "Drop the rows with missing values."
    return (
        f'Drop the missing values, or use the estimator {type(inner).__name__}(nan_policy="omit").'
    )


def read_table(
    X: Any, *, allow_nan: bool, allow_1d: bool = True, allow_inf: bool = False, inner: Any = None
) -> Table:
    """Validate `X` and convert it to a `Table`. A 1-D series becomes a single column.

    Missing values, 1-D input and infinite values each raise a ValueError, unless the corresponding
    option allows them. A caller that has no `nan_policy` of its own passes the estimator that it
    wraps as `inner`, so that the error can name it.
    """
    X = as_table(X)
    frame, names, index = as_frame(X), None, row_index(X)
    if frame is not None:
        _check_not_empty(frame.shape)
        names, X = column_names(X, frame), frame_to_array(frame)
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
    _check_not_empty(X.shape)
    values = _as_float64(X, label)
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
                f"Input contains NaN in {name_series(missing, label)}. {_nan_advice(inner)}"
            )
    return Table(values, is_1d, names, index)


def fitted_names(estimator: Any) -> list[Any] | None:
    """Return the names of the columns that an estimator was fitted to, or None if they had none.

    Unlike ``feature_names_in_``, this includes names that are not strings, and the name of a
    series.
    """
    state = vars(estimator)
    return (
        state["feature_names_in_"].tolist() if "feature_names_in_" in state else state.get("_names")
    )


def _warn_matched_by_position(estimator: Any, fitted: list[Any], given: list[Any]) -> None:
    """Warn that the `given` column names differ from the `fitted` ones."""
    warn(
        f"{type(estimator).__name__} was fitted to the columns {fitted!r:.200}, but X has "
        f"{given!r:.200}. They are matched by position. If they are the same series, put them in "
        "the fitted order."
    )


def warn_if_columns_swapped(estimator: Any, X: Any) -> None:
    """Warn if the frame `X` has the columns that the estimator was fitted to, in another order.

    Columns that had no names in `fit` are recognised by their numbers, or by the names x0, x1, ...
    that a transformer gives them.
    """
    frame = as_frame(X := as_table(X))
    if frame is None or len(frame.shape) == 1:
        return
    positions = list(range(frame.shape[1]))
    given = column_names(X, frame) or positions
    for fitted in fitted_names(estimator) or positions, [f"x{position}" for position in positions]:
        if set(given) == set(fitted):
            if given != fitted:
                _warn_matched_by_position(estimator, fitted, given)
            return


def read_input(estimator: Any, X: Any, *, reset: bool, allow_1d: bool, **options: Any) -> Table:
    """Read `X` with `read_table`, and record or check the number and names of its columns.

    Parameters
    ----------
    estimator : estimator
        The estimator that receives `X`.
    X : array-like or data frame
        The user's data.
    reset : bool
        True in `fit`, to record the columns on the estimator. False afterwards, to compare them
        with the recorded ones.
    allow_1d : bool
        Whether to accept a 1-D series. After `fit`, this also requires that one column was fitted.
    **options
        `allow_nan`, `allow_inf` and `inner`, which are passed to `read_table`.
    """
    X = as_table(X)
    is_frame = hasattr(X, "columns") and len(getattr(X, "shape", ())) == 2
    if is_frame:
        _check_not_empty(X.shape)
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    table = read_table(X, allow_1d=allow_1d and (reset or estimator.n_features_in_ == 1), **options)
    if not reset:
        if not is_frame and not table.is_1d:
            validate_data(estimator, table.values, reset=False, skip_check_array=True)
        # scikit-learn compares neither the name of a series nor names that are not strings.
        fitted = fitted_names(estimator)
        if not (fitted and table.names):
            warn_if_columns_swapped(estimator, X)
        elif fitted != table.names and not vars(estimator).get("_of_series"):
            _warn_matched_by_position(estimator, fitted, table.names)
        return table
    if not is_frame:
        estimator.n_features_in_ = table.values.shape[1]
        vars(estimator).pop("feature_names_in_", None)
    # `_of_series` turns off the comparison of names after a fit to a series, because a series is
    # often named after its part of the data, such as "train" or "test".
    vars(estimator).update(_names=table.names, _of_series=table.is_1d)
    return table


def warn_if_reordered(name: str, values: Any, index: Any) -> None:
    """Warn if the pandas argument `values` has the same row labels as X, but in another order.

    `name` is the name of the argument, and `index` is the row index of X.
    """
    labels = row_index(values)
    if labels is None or index is None or len(labels) != len(index) or labels.equals(index):
        return
    if labels.isin(index).all():
        warn(
            f"The index of {name} is that of X in another order, and the two are matched by "
            f"position. To match them by label, pass {name}.loc[X.index]."
        )


def warn_if_misaligned(X: Any, **arguments: Any) -> None:
    """Warn about each keyword argument that has the same row labels as `X`, but in another order.

    Call this before a pipeline or a cross-validation split discards the index.
    """
    for name, values in arguments.items():
        warn_if_reordered(name, values, row_index(X))


def read_per_row(name: str, argument: Any, n_rows: int, index: Any) -> Array:
    """Read an argument with a number for each row, or one for all, as an array of shape (n_rows,).

    It may come in any container that X may. `index` is the row index of X, if it has one.
    """
    warn_if_reordered(name, argument, index)
    if np.isscalar(argument) or getattr(argument, "ndim", None) == 0:
        return np.full(n_rows, as_floats(name, argument))
    try:
        table = read_table(argument, allow_nan=True, allow_inf=True)
    except (TypeError, ValueError) as error:
        cause = str(error).partition(". ")[0].replace("X ", "It ").rstrip(".")
        raise ValueError(f"{name} must hold real numbers, one for each row. {cause}.") from None
    values = table.values[:, 0] if table.is_1d else table.values
    if values.shape != (n_rows,):
        raise ValueError(f"{name} must have shape ({n_rows},); got {values.shape}.")
    return values


def read_target(y: Any, n_rows: int, index: Any) -> Array:
    """Return `y` as a vector of `n_rows` finite values. `index` is the pandas index of X."""
    if y is None:
        raise ValueError("A regression requires y to be passed, but the target y is None.")
    warn_if_reordered("y", y, index)
    if hasattr(y, "__len__") and getattr(y, "ndim", None) != 0 and not len(y):
        raise ValueError(f"y is empty, but X has {n_rows} rows.")
    table = read_table(y, allow_nan=True, allow_inf=True)
    values = table.values[:, 0] if table.is_1d else column_or_1d(table.values, warn=True)
    if values.size != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {values.size}.")
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(f"Input y contains NaN or infinity, first in row {wrong[0]}.")
    return values


def read_weights(sample_weight: Any, n_rows: int, index: Any = None) -> Array | None:
    """Validate `sample_weight`, and return it as an array of shape (n_rows,), or None if not given.

    `index` is the row index of the data, if it has one. It serves to detect reordered weights.
    """
    if sample_weight is None:
        return None
    weights = read_per_row("sample_weight", sample_weight, n_rows, index)
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("sample_weight must be finite and non-negative.")
    if not weights.any():
        raise ValueError("sample_weight is all zero: at least one weight must be positive.")
    return weights


def read_censored(censored: Any, n_rows: int, index: Any) -> Array | None:
    """Return the argument `censored` as an array of -1, 0 and 1, or None if no row is censored."""
    if censored is None:
        return None
    sides = read_per_row("censored", censored, n_rows, index)
    if (wrong := np.flatnonzero(~np.isin(sides, (-1, 0, 1)))).size:
        raise ValueError(
            "censored must be 0 where a value is exact, 1 where the true value is at least that, "
            f"and -1 where it is at most that; got {sides[wrong[0]]:g} in row {wrong[0]}."
        )
    return sides if sides.any() else None


def mean_score(rows: Array, sample_weight: Any, index: Any, if_outside: str = "") -> float:
    """Return the weighted mean of the scores of the rows, leaving out NaN.

    Parameters
    ----------
    rows : ndarray of shape (n_rows,)
        The score of each row.
    sample_weight : array-like of shape (n_rows,) or None
        The user's weights, which are validated here.
    index : pandas.Index or None
        The row index of the data.
    if_outside : str, optional
        If given, rows that score -inf cause a warning, in which this text follows "k of n rows".
    """
    weights = read_weights(sample_weight, rows.size, index)
    weights = ~np.isnan(rows) * (1.0 if weights is None else weights)
    used = weights > 0
    if if_outside and (outside := np.count_nonzero(rows[used] == -np.inf)):
        warn(f"The score is -inf: {outside} of {used.sum()} rows {if_outside}")
    return float(np.average(rows[used], weights=weights[used])) if used.any() else np.nan
