"""The probability integral transform under the fitted law."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri_exp

from skstable._fitting.batches import FittedColumns
from skstable._fitting.models import only_weights
from skstable._fitting.recorded import MIN_VALUES
from skstable._numerics.laws import log_odds_of, quantile_of
from skstable._utils import Array, check_choice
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

    See Also
    --------
    StableScaler : Only shifts and scales.

    Examples
    --------
    >>> from skstable import Stable, StableQuantileTransformer
    >>> x = Stable(1.5).rvs(1000, random_state=0)
    >>> transformer = StableQuantileTransformer().fit(x)
    >>> transformer.inverse_transform(transformer.transform([1e20, 1e30]))
    array([1.e+20, 1.e+30])
    """

    __metadata_request__fit: ClassVar = {"sample_weight": None}

    def __init__(self, estimator: Any = None, output_distribution: str = "normal") -> None:
        self.estimator = estimator
        self.output_distribution = output_distribution

    def _is_uniform(self) -> bool:
        check_choice("output_distribution", self.output_distribution, ("normal", "uniform"))
        return self.output_distribution == "uniform"

    def fit(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Self:
        """Fit a law to each column of `X`, unless the estimator is a ``FrozenEstimator``.

        A 1-D series is one column, `y` is ignored, and a ``sample_weight`` goes to the estimator.
        """
        self._is_uniform()
        return self._fit(X, y, only_weights(fit_params))

    def transform(self, X: ArrayLike) -> Array:
        """Normal scores, or probabilities, of `X`."""
        table = self._read(X)
        odds = log_odds_of(FittedColumns(self.estimator_).fast_law(), table.values)
        if self._is_uniform():
            return like(table, expit(odds))
        size = np.minimum(-ndtri_exp(log_expit(-np.abs(odds))), _LARGEST_SCORE)
        return like(table, np.copysign(size, odds))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The values that have these normal scores, or probabilities.

        A probability below 0 or above 1 counts as that of the outermost of the n values fitted.
        """
        table, fitted = self._read_output(X), FittedColumns(self.estimator_)
        if not self._is_uniform():
            odds = log_ndtr(table.values) - log_ndtr(-table.values)
        else:
            # A model's predictions may leave [0, 1]. They get the ends of the range fitted.
            least = 0.5 / np.maximum(fitted.fits.n_values, MIN_VALUES)
            inside = np.where(
                table.values < 0, least, np.where(table.values > 1, 1 - least, table.values)
            )
            odds = logit(inside.clip(*_INSIDE))
        largest = np.finfo(float).max
        return like(table, quantile_of(fitted.fast_law(), odds).clip(-largest, largest))
