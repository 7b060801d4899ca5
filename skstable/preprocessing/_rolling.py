"""Fitted parameters of a moving window, as features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import MIN_VALUES, BatchFitter
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, check_count, read_input, report
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import FitFeatures

# A window is fitted whole: 80 MB at this length.
_MAX_WINDOW = 10**7


def _windows(values: Array, ends: Array, columns: Array, width: int, least: int) -> Array:
    """The windows that end at these cells, in increasing rows; all NaN if too few values remain."""
    if ends[0] >= width - 1:
        block = sliding_window_view(values, width, axis=0)[ends - (width - 1), columns]
    else:
        rows = ends[:, None] + np.arange(1 - width, 1)
        block = np.where(rows < 0, np.nan, values[rows, columns[:, None]])
    missing = np.isnan(block)
    if missing.any():
        block[missing.sum(axis=1) > width - least] = np.nan
    return block


class RollingTailFeatures(FitFeatures):
    """Give each row the parameters fitted to the window of rows that ends with it.

    Rows are in time order, and no row sees a later one. Each call of `transform` starts afresh,
    so pass it the history that its first windows need.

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

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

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
        window: int = 250,
        step: int = 1,
        min_periods: int | None = None,
        features: Sequence[str] = PARAMETER_NAMES,
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.step = step
        self.min_periods = min_periods
        self.features = features

    def _least(self) -> int:
        """Check the sizes, and return the number of values that a window needs."""
        check_count("window", self.window, MIN_VALUES, _MAX_WINDOW)
        check_count("step", self.step, 1, 10**9)
        if self.min_periods is None:
            return self.window
        check_count("min_periods", self.min_periods, 1, self.window)
        return self.min_periods

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and record the columns of `X`; `y` is ignored."""
        self._least()
        return self._prepare(X, allow_1d=y is None)

    def transform(self, X: ArrayLike) -> Array:
        """The features of each row, column by column. A 1-D series is one column."""
        check_is_fitted(self)
        table = read_input(self, X, reset=False, allow_1d=True, allow_nan=True)
        (n_rows, n_columns), least = table.values.shape, self._least()
        out = np.full((n_rows, n_columns, len(self._names())), np.nan)
        ends, width = np.arange(least - 1, n_rows, self.step), min(self.window, n_rows)
        fitter = BatchFitter(self.estimator_)
        count, height = ends.size * n_columns, fitter.block_height(width)
        tops = range(0, count, height)

        def cells(top: int) -> tuple[Array, Array]:
            which, columns = np.divmod(np.arange(top, min(top + height, count)), n_columns)
            return ends[which], columns

        blocks = (_windows(table.values, *cells(top), width, least) for top in tops)
        notes: dict[str, Array] = {}
        failures: dict[str, Array] = {}
        for top, fits in zip(tops, fitter.fit_blocks(blocks), strict=True):
            rows, columns = cells(top)
            out[rows, columns] = self._select(fits)
            for mine, theirs in ((notes, fits.warnings), (failures, fits.failures)):
                for cause, mask in theirs.items():
                    if (hit := columns[mask & (fits.n_values > 0)]).size:
                        mine.setdefault(cause, np.zeros(n_columns, dtype=bool))[hit] = True
        noun = "some windows of column"
        report(type(self).__name__, notes, failures, table.label, on_error="nan", noun=noun)
        if self.step > 1:
            for top in range(least, n_rows, height):
                rows = np.arange(top, min(top + height, n_rows))
                out[rows] = out[ends[(rows - ends[0]) // self.step]]
        return out.reshape(n_rows, -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Names such as ``sp500_alpha``."""
        columns = self._input_names(input_features)
        return np.array(
            [f"{column}_{name}" for column in columns for name in self._names()], object
        )
