"""Fitted parameters of whole series, as features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import BatchFitter
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, read_input, report
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import FitFeatures


class TailIndexFeatures(FitFeatures):
    """Turn each row, a series, into the parameters of its fitted law.

    Shorter series are padded with NaN. A row that is too short or too flat to fit gives NaN, and
    one warning names all such rows.

    Parameters
    ----------
    estimator : estimator, optional
        The method; `KogonWilliams` by default. Its `n_jobs` shares out the rows.
    features : sequence of str, default=("alpha", "beta", "scale", "loc")
        The columns of the output. ``"tail_index"`` is alpha, except that for `Hill` it may pass 2.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

    Examples
    --------
    >>> from skstable import Stable, TailIndexFeatures
    >>> series = Stable([[1.2], [1.7]]).rvs((2, 100_000), random_state=0)
    >>> TailIndexFeatures(features=["alpha"]).fit_transform(series).round(1)
    array([[1.2],
           [1.7]])
    """

    def __init__(
        self,
        estimator: BaseStableEstimator | None = None,
        features: Sequence[str] = PARAMETER_NAMES,
    ) -> None:
        self.estimator = estimator
        self.features = features

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and record the width of `X`; `y` is ignored."""
        return self._prepare(X, allow_1d=False)

    def transform(self, X: ArrayLike) -> Array:
        """The features of each row of `X`, of shape (n_series, n_steps)."""
        check_is_fitted(self)
        series = read_input(self, X, reset=False, allow_1d=False, allow_nan=True).values
        fits = BatchFitter(self.estimator_).fit_rows(series, ragged=True)
        report(type(self).__name__, fits.warnings, fits.failures, str, on_error="nan", noun="row")
        return self._select(fits)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names in `features`."""
        self._input_names(input_features)
        return np.array(self._names(), dtype=object)
