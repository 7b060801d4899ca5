"""The probability integral transform under the fitted law."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri_exp

from skstable._fitting import FittedColumns
from skstable._numerics import log_odds_of, quantile_of
from skstable._utils import Array, check_choice
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import ColumnLaws, like

# The normal score of a value outside the fitted support: its square still fits a float32.
_LARGEST_SCORE = 1e12
# The probabilities nearest 0 and 1, which stand for them in the inverse.
_INSIDE = np.finfo(float).tiny, 1 - np.finfo(float).epsneg


class StableQuantileTransformer(ColumnLaws):
    """Map each column through its fitted distribution function.

    Unlike ranks, this extrapolates. Normal scores are computed from the logarithm of the nearer
    tail, so values of any size stay apart and the inverse recovers them. Uniform output cannot
    tell apart right-tail probabilities under 1e-16. A value outside a bounded support gets the
    normal score -1e12 or 1e12. With more than eight columns, both directions read the density
    table, which is good to 1e-6.

    Parameters
    ----------
    estimator : estimator, optional
        The method; `MaximumLikelihood` by default. With ``nan_policy="omit"`` on it, missing values
        pass through.
    output_distribution : {"normal", "uniform"}, default="normal"
        The law of the output, if the fitted law is right.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy.
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        Its estimates.

    Examples
    --------
    >>> from skstable import Stable, StableQuantileTransformer
    >>> x = Stable(1.5).rvs(1000, random_state=0)
    >>> transformer = StableQuantileTransformer().fit(x)
    >>> transformer.inverse_transform(transformer.transform([1e20, 1e30]))
    array([1.e+20, 1.e+30])
    """

    def __init__(
        self, estimator: BaseStableEstimator | None = None, output_distribution: str = "normal"
    ) -> None:
        self.estimator = estimator
        self.output_distribution = output_distribution

    def _is_uniform(self) -> bool:
        check_choice("output_distribution", self.output_distribution, ("normal", "uniform"))
        return self.output_distribution == "uniform"

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit a law to each column of `X`. A 1-D series is one column; `y` is ignored."""
        self._is_uniform()
        return super().fit(X, y)

    def transform(self, X: ArrayLike) -> Array:
        """Normal scores, or probabilities, of `X`."""
        table = self._read(X)
        odds = log_odds_of(FittedColumns(self.estimator_).fast_law(), table.values)
        if self._is_uniform():
            return like(table, expit(odds))
        size = np.minimum(-ndtri_exp(log_expit(-np.abs(odds))), _LARGEST_SCORE)
        return like(table, np.copysign(size, odds))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The values that have these normal scores, or probabilities."""
        table = self._read_output(X)
        if not self._is_uniform():
            odds = log_ndtr(table.values) - log_ndtr(-table.values)
        elif ((table.values < 0) | (table.values > 1)).any():
            raise ValueError("With output_distribution='uniform', X must be in [0, 1].")
        else:
            odds = logit(table.values.clip(*_INSIDE))
        return like(table, quantile_of(FittedColumns(self.estimator_).fast_law(), odds))
