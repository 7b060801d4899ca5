"""The probability integral transform under the fitted law."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri_exp

from skstable._fitting.batches import FittedColumns
from skstable._fitting.models import sample_weight_from
from skstable._fitting.recorded import MIN_VALUES
from skstable._numerics.laws import log_odds_of, quantile_of
from skstable._utils import Array, check_choice
from skstable.preprocessing._base import ColumnLawTransformer, match_input_shape

# A value outside the fitted support gets a normal score of this size, whose square fits a float32.
_MAX_NORMAL_SCORE = 1e12
# The inverse transform replaces the probabilities 0 and 1 by these, which have finite log-odds.
_OPEN_UNIT_INTERVAL = np.finfo(float).tiny, 1 - np.finfo(float).epsneg


class StableQuantileTransformer(ColumnLawTransformer):
    """Map each column through its fitted distribution function.

    Unlike a transform based on ranks, this one extrapolates beyond the training data. Normal scores
    are computed from the logarithm of the smaller tail probability, so values of any size stay
    distinct and the inverse recovers them. Uniform output cannot distinguish right-tail
    probabilities below 1e-16. A value outside a bounded support gets the normal score -1e12 or
    1e12. With more than eight columns, both directions interpolate in a precomputed table of the
    law, which is accurate to 1e-6.

    Parameters
    ----------
    estimator : estimator, optional
        The estimation method; `MaximumLikelihood` by default. If it has ``nan_policy="omit"``,
        missing values are ignored in `fit` and stay missing in `transform`.
    output_distribution : {"normal", "uniform"}, default="normal"
        The law of the output, if the fitted law is right.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy of `estimator`.
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimated parameters of each column.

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
        """Validate `output_distribution`, and return whether it is ``"uniform"``."""
        check_choice("output_distribution", self.output_distribution, ("normal", "uniform"))
        return self.output_distribution == "uniform"

    def fit(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Self:
        """Fit a law to each column of `X`, unless the estimator is a ``FrozenEstimator``.

        A 1-D series is one column, `y` is ignored, and a ``sample_weight`` goes to the estimator.
        """
        self._is_uniform()
        return self._fit(X, y, sample_weight_from(fit_params))

    def transform(self, X: ArrayLike) -> Array:
        """Return the normal scores of `X`, or its cumulative probabilities for uniform output."""
        table = self._read(X)
        log_odds = log_odds_of(FittedColumns(self.estimator_).fast_law(), table.values)
        if self._is_uniform():
            return match_input_shape(table, expit(log_odds))
        magnitude = np.minimum(-ndtri_exp(log_expit(-np.abs(log_odds))), _MAX_NORMAL_SCORE)
        return match_input_shape(table, np.copysign(magnitude, log_odds))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the values that have the normal scores, or the cumulative probabilities, in `X`.

        A probability below 0 is replaced by ``0.5 / n``, and one above 1 by ``1 - 0.5 / n``. These
        correspond to the smallest and the largest of the n values fitted.
        """
        table, fitted = self._read_output(X), FittedColumns(self.estimator_)
        if not self._is_uniform():
            log_odds = log_ndtr(table.values) - log_ndtr(-table.values)
        else:
            # The predictions of a model that was trained on uniform output may leave [0, 1].
            outermost = 0.5 / np.maximum(fitted.fits.n_values, MIN_VALUES)
            probabilities = np.where(
                table.values < 0, outermost, np.where(table.values > 1, 1 - outermost, table.values)
            )
            log_odds = logit(probabilities.clip(*_OPEN_UNIT_INTERVAL))
        largest = np.finfo(float).max
        values = quantile_of(fitted.fast_law(), log_odds)
        return match_input_shape(table, values.clip(-largest, largest))
