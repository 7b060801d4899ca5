"""The probability integral transform under the fitted law."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri_exp
from sklearn.preprocessing import QuantileTransformer

from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import MIN_VALUES
from skstable._numerics.laws import Law, log_odds_of, quantile_of
from skstable._utils import Array, check_choice
from skstable._utils.tables import Table
from skstable.preprocessing._base import match_input_shape
from skstable.preprocessing._fallback import ScalerWithFallback

# A value outside the fitted support gets a normal score of this size, whose square fits a float32.
_MAX_NORMAL_SCORE = 1e12
# The inverse transform replaces the probabilities 0 and 1 by these, which have finite log-odds.
_OPEN_UNIT_INTERVAL = np.finfo(float).tiny, 1 - np.finfo(float).epsneg
# A fallback column is described by at most this many quantiles, which is scikit-learn's default.
_MAX_QUANTILES = 1000


class StableQuantileTransformer(ScalerWithFallback):
    """Map each column through its fitted distribution function.

    Unlike a transform based on ranks, this one extrapolates beyond the training data. Normal scores
    are computed from the logarithm of the smaller tail probability, so values of any size stay
    distinct and the inverse recovers them. Uniform output cannot distinguish right-tail
    probabilities below 1e-16. A value outside a bounded support gets the normal score -1e12 or
    1e12. With more than eight columns, both directions interpolate in a precomputed table of the
    law, which is accurate to 1e-6.

    A column with no sound stable fit, such as an indicator or one that is mostly zeros, is
    transformed by its ranks, as by scikit-learn's ``QuantileTransformer``, with one warning.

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
        The estimated parameters of each column; NaN in a fallback column.
    fallback_ : ndarray of shape (n_features,), or bool
        Whether each column has no sound stable fit. If the estimator has ``on_error="nan"``, a
        column that it cannot fit gives NaN instead.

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

    _fallback_name = "QuantileTransformer"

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
        vars(self).pop("_fallback_quantiles", None)
        return super().fit(X, y, **fit_params)

    def _fit_fallback(self, values: Array, columns: Array, estimates: Array) -> None:
        # Only the quantiles are kept, so that a pickle does not depend on scikit-learn's version.
        ranks = QuantileTransformer(n_quantiles=min(len(values), _MAX_QUANTILES), subsample=None)
        self._fallback_quantiles = ranks.fit(values).quantiles_

    def _by_column(self, table: Table, by_law: Callable[[Law, Array], Array], method: str) -> Array:
        """Apply `by_law` to the fitted columns, and scikit-learn's `method` to the others."""
        fallback, fitted = np.atleast_1d(self.fallback_), FittedColumns(self.estimator_)
        if not fallback.any():
            return match_input_shape(table, by_law(fitted.fast_law(), table.values))
        out, quantiles = np.empty(table.values.shape), self._fallback_quantiles
        if not fallback.all():
            out[:, ~fallback] = by_law(fitted.fast_law(~fallback), table.values[:, ~fallback])
        ranks = QuantileTransformer(
            n_quantiles=len(quantiles), output_distribution=self.output_distribution, subsample=None
        )
        ranks.fit(quantiles).quantiles_ = quantiles
        out[:, fallback] = getattr(ranks, method)(table.values[:, fallback])
        return match_input_shape(table, out)

    def transform(self, X: ArrayLike) -> Array:
        """Return the normal scores of `X`, or its cumulative probabilities for uniform output."""
        return self._by_column(self._read(X), self._scores, "transform")

    def _scores(self, law: Law, values: Array) -> Array:
        log_odds = log_odds_of(law, values)
        if self._is_uniform():
            return expit(log_odds)
        magnitude = np.minimum(-ndtri_exp(log_expit(-np.abs(log_odds))), _MAX_NORMAL_SCORE)
        return np.copysign(magnitude, log_odds)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the values that have the normal scores, or the cumulative probabilities, in `X`.

        A probability below 0 is replaced by ``0.5 / n``, and one above 1 by ``1 - 0.5 / n``. These
        correspond to the smallest and the largest of the n values fitted.
        """
        return self._by_column(self._read_output(X), self._values, "inverse_transform")

    def _values(self, law: Law, scores: Array) -> Array:
        if not self._is_uniform():
            log_odds = log_ndtr(scores) - log_ndtr(-scores)
        else:
            # The predictions of a model that was trained on uniform output may leave [0, 1].
            sizes = FittedColumns(self.estimator_).fits.n_values[~np.atleast_1d(self.fallback_)]
            outermost = 0.5 / np.maximum(sizes, MIN_VALUES)
            probabilities = np.where(
                scores < 0, outermost, np.where(scores > 1, 1 - outermost, scores)
            )
            log_odds = logit(probabilities.clip(*_OPEN_UNIT_INTERVAL))
        largest = np.finfo(float).max
        return quantile_of(law, log_odds).clip(-largest, largest)
