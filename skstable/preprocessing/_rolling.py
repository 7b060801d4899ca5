"""Fitted parameters of a moving window, as features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import MIN_VALUES, BatchFitter
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import (
    LEVELS,
    Array,
    Count,
    TimeOrder,
    check_count,
    check_flag,
    look_like_levels,
    read_input,
    silence,
    tracking,
)
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import FitFeatures
from skstable.preprocessing._past import Past

# A window is fitted whole: 80 MB at this length.
_MAX_WINDOW = 10**7
# Rows of the output that are moved in one go.
_ROWS = 1 << 12


def _windows(values: Array, ends: Array, columns: Array, width: int, least: int) -> Array:
    """The windows that end at these cells, in increasing rows; all NaN if too few values remain."""
    if ends[0] >= width - 1:
        block = sliding_window_view(values, width, axis=0)[ends - (width - 1), columns]
    else:
        rows = ends[:, None] + np.arange(1 - width, 1)
        block = np.where(rows < 0, np.nan, values[np.maximum(rows, 0), columns[:, None]])
    missing = np.isnan(block)
    if missing.any():
        block[missing.sum(axis=1) > width - least] = np.nan
    return block


class RollingTailFeatures(FitFeatures):
    """Give each row the parameters fitted to the window of rows that ends with it.

    Rows are in time order, and no row sees a later one. A pandas index of dates may also run
    newest first. Each call of `transform` starts afresh, unless `history` is set.

    Parameters
    ----------
    estimator : estimator, optional
        The method; `KogonWilliams` by default. Its `n_jobs` shares out the windows.
    window : int, default=250
        Rows in a window, from 5 to 1e7.
    step : int, default=1
        Rows between fits. The first ends at row ``min_periods - 1``, and each is carried forward
        to the next.
    min_periods : int, optional
        A window with fewer values that are not missing gives NaN. By default, `window`.
    features : sequence of str, default=("alpha", "beta", "scale", "loc")
        The output for each input column, as in `TailIndexFeatures`.
    history : bool, default=False
        Whether `transform` continues from the rows that `fit` saw, so that new rows get what they
        would in the whole series. With an index of dates, only rows from before the new ones are
        used. Without one, a table that starts with the first `window` rows fitted starts afresh.
        The transformer, and so its pickle, then holds the last ``window + step - 2`` rows.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

    See Also
    --------
    TailIndexFeatures : The same for whole series.

    Examples
    --------
    >>> from skstable import RollingTailFeatures
    >>> from skstable.datasets import load_index_returns
    >>> rolling = RollingTailFeatures(window=500, features=["alpha"])
    >>> rolling.fit_transform(load_index_returns().data).shape
    (5030, 2)
    >>> rolling.get_feature_names_out(["sp500", "nasdaq"]).tolist()
    ['sp500_alpha', 'nasdaq_alpha']
    """

    def __init__(
        self,
        estimator: BaseStableEstimator | None = None,
        window: Count = 250,
        step: Count = 1,
        min_periods: Count | None = None,
        features: Sequence[str] = PARAMETER_NAMES,
        history: bool = False,
    ) -> None:
        self.estimator = estimator
        self.window: Any = window
        self.step: Any = step
        self.min_periods: Any = min_periods
        self.features = features
        self.history = history

    def _least(self) -> int:
        """Check the sizes, and return the number of values that a window needs."""
        check_count("window", self.window, MIN_VALUES, _MAX_WINDOW)
        check_flag("history", self.history)
        check_count("step", self.step, 1, 10**9)
        if self.min_periods is None:
            return self.window
        check_count("min_periods", self.min_periods, 1, self.window)
        return self.min_periods

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Record the columns of `X`, and with `history` its last rows; `y` is ignored."""
        method, _ = self._start_fit(), self._least()
        table = read_input(self, X, reset=True, allow_1d=y is None, allow_nan=True)
        with silence("all"):  # `transform` says the same
            order = TimeOrder.of(table.row_index, type(self).__name__)
        kept = self.window + self.step - 2 if self.history else 0
        self._past = vars(Past.of(table.values[order.rows], order.times, self.window, kept))
        self.estimator_ = method
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Any:
        """Fit, and give the features of `X` itself, which has nothing before it."""
        return self.fit(X, y)._transform(X, afresh=True)

    def transform(self, X: ArrayLike) -> Array:
        """The features of each row, column by column. A 1-D series is one column."""
        check_is_fitted(self)
        return self._transform(X, afresh=False)

    def _transform(self, X: ArrayLike, afresh: bool) -> Array:
        table = read_input(self, X, reset=False, allow_1d=True, allow_nan=True)
        order = TimeOrder.of(table.row_index, type(self).__name__)
        new, least = table.values[order.rows], self._least()
        past = Past(**self._past) if self._past and not afresh else None
        is_new = past is not None and not past.starts(new)
        earlier, n_before = past.before(new, order.times) if past and self.history else (new[:0], 0)

        # Windows end at rows least - 1 + k step of the whole series. Each new row takes the last.
        which = (n_before + np.arange(len(new)) - (least - 1)) // self.step
        first = max(int(which[0]), 0)
        ends = least - 1 + self.step * np.arange(first, which[-1] + 1) - (n_before - len(earlier))
        values = np.vstack([earlier, new]) if len(earlier) else new
        out = np.full((len(new), new.shape[1], len(self._names_out())), np.nan)
        notes, failures = self._fit_windows(values, ends, out[: ends.size])
        # The fits are at the top of `out`, and move down to their rows from the last one up.
        for stop in range(len(new), 0, -_ROWS):
            rows = slice(max(stop - _ROWS, 0), stop)
            out[rows] = out[np.maximum(which[rows] - first, 0)]
        out[which < 0] = np.nan

        notes[LEVELS] = look_like_levels(new)
        notes |= self._gaps(values, len(earlier), np.isnan(out[..., 0]), is_new)
        self._report(notes, failures, table.label, "some windows of column")
        return out.reshape(len(new), -1)[order.rows]

    def _fit_windows(
        self, values: Array, ends: Array, out: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Write the features of the windows that end at `ends` into `out`; give what went wrong."""
        fitter, n_columns = BatchFitter(self.estimator_), values.shape[1]
        width, least = min(self.window, len(values)), self._least()
        count, height = ends.size * n_columns, fitter.block_height(width)
        tops = range(0, count, height)

        def cells(top: int) -> tuple[Array, Array]:
            return np.divmod(np.arange(top, min(top + height, count)), n_columns)

        blocks = (
            _windows(values, ends[which], columns, width, least)
            for which, columns in map(cells, tops)
        )
        notes: dict[str, Array] = {}
        failures: dict[str, Array] = {}
        with tracking(type(self).__name__, count):
            for (which, columns), fits in zip(
                map(cells, tops), fitter.fit_blocks(blocks), strict=True
            ):
                out[which, columns] = self._select(fits)
                for mine, theirs in ((notes, fits.warnings), (failures, fits.failures)):
                    for cause, mask in theirs.items():
                        if (hit := columns[mask & (fits.n_values > 0)]).size:
                            mine.setdefault(cause, np.zeros(n_columns, dtype=bool))[hit] = True
        return notes, failures

    def _gaps(self, values: Array, n_earlier: int, blank: Array, is_new: bool) -> dict[str, Array]:
        """Why most or all of a column's features are `blank`, where the cause is too few values."""
        least, (n_rows, n_columns) = self._least(), blank.shape
        warm_up = least - 1 - n_earlier
        if warm_up >= n_rows or (is_new and warm_up > n_rows / 2):
            cure = "lower window or min_periods"
            if not self.history:
                cure += ", or set history=True to continue from the rows fitted"
            cause = (
                f"a window needs {least} values, so {min(warm_up, n_rows)} of {n_rows} rows are NaN"
            )
            return {f"{cause} ({cure})": np.ones(n_columns, dtype=bool)}
        # A column that starts late has a warm-up of its own.
        missing = np.isnan(values)
        n_due = n_rows - np.maximum(missing.argmin(axis=0) + warm_up, 0)
        sparse_rows = (~blank).sum(axis=0) < np.maximum(n_due / 2, 1)
        cause = f"missing values leave fewer than {least} in most windows, which are NaN"
        return {f"{cause} (lower min_periods)": sparse_rows & missing.any(axis=0)}

    def _upgraded(self, version: int) -> None:
        if version == 1:
            self.history, self._past = False, {}

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Names such as ``sp500_alpha``."""
        columns = self._input_names(input_features)
        return np.array(
            [f"{column}_{name}" for column in columns for name in self._names_out()], object
        )
