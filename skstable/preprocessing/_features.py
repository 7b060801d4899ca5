"""Fitted parameters of whole series, as features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from skstable._fitting import BatchFitter
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, read_input, read_ragged, read_table
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import FitFeatures


class TailIndexFeatures(FitFeatures):
    """Turn each row, a series, into the parameters of its fitted law.

    Series may differ in length: pass a list of arrays, or one column of lists, as
    ``groupby(id)[value].agg(list)`` gives. In an ordinary table, NaN pads the shorter ones. A row
    that is too short or too flat to fit gives NaN, and one warning names all such rows.

    Parameters
    ----------
    estimator : estimator, optional
        The method; `KogonWilliams` by default. Its `n_jobs` shares out the rows.
    features : sequence of str, default=("alpha", "beta", "scale", "loc")
        The columns of the output. ``"tail_index"`` is alpha, except that for `Hill` it may pass 2.
        `TemperedMaximumLikelihood` adds ``"left_rate"`` and ``"right_rate"``.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

    See Also
    --------
    RollingTailFeatures : The same for a moving window.

    Examples
    --------
    >>> from skstable import Stable, TailIndexFeatures
    >>> series = Stable([[1.2], [1.7]]).rvs((2, 100_000), random_state=0)
    >>> TailIndexFeatures(features=["alpha"]).fit_transform(series).round(1)
    array([[1.2],
           [1.7]])
    """

    # Whether `fit` saw series of no fixed length.
    _any_width = False

    def __init__(
        self,
        estimator: BaseStableEstimator | None = None,
        features: Sequence[str] = PARAMETER_NAMES,
    ) -> None:
        self.estimator = estimator
        self.features = features

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and record the columns of `X`; `y` is ignored."""
        method, series = self._start_fit(), read_ragged(X)
        listed = isinstance(X, list | tuple)
        self._any_width = series is not None and not (listed and len({*map(len, series)}) == 1)
        if not self._any_width:
            read_input(self, X, reset=True, allow_1d=False, allow_nan=True)
        elif hasattr(X, "columns"):
            validate_data(self, X, skip_check_array=True)
        else:
            self.n_features_in_ = 1
        self.estimator_ = method
        return self

    def transform(self, X: Any) -> Array:
        """The features of each series in `X`, of shape (n_series, n_features_out)."""
        check_is_fitted(self)
        fitter = BatchFitter(self.estimator_)
        if (series := read_ragged(X)) is not None:
            if self._any_width and hasattr(X, "columns"):
                validate_data(self, X, reset=False, skip_check_array=True)
            fits = fitter.fit_series(series)
        else:
            if self._any_width:
                table = read_table(X, allow_1d=False, allow_nan=True)
            else:
                table = read_input(self, X, reset=False, allow_1d=False, allow_nan=True)
            fits = fitter.fit_rows(table.values, ragged=True)
        self._report(fits.warnings, fits.failures, str, "row")
        return self._select(fits)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names in `features`."""
        self._input_names(input_features)
        return np.array(self._names_out(), dtype=object)
