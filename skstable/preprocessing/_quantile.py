"""The probability integral transform under the fitted law."""

import inspect
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri_exp
from sklearn.compose import TransformedTargetRegressor
from sklearn.preprocessing import QuantileTransformer

from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import MIN_VALUES
from skstable._utils import Array, Diagnostics, check_choice, check_flag, column_labeller
from skstable._utils.tables import fitted_names
from skstable.preprocessing._base import match_input_shape
from skstable.preprocessing._continued_odds import ContinuedOdds
from skstable.preprocessing._fallback import ScalerWithFallback

# No normal score is larger than this, whose square fits a float32.
_MAX_NORMAL_SCORE = 1e12
# The inverse transform replaces the probabilities 0 and 1 by these, which have finite log-odds.
_OPEN_UNIT_INTERVAL = np.finfo(float).tiny, 1 - np.finfo(float).epsneg
# A fallback column is described by at most this many quantiles, which is scikit-learn's default.
_MAX_QUANTILES = 1000
# A result of the inverse transform is far out if it misses the training range by over this many
# widths of that range.
_FAR_OUT = 2.0
# New values of a heavy-tailed column are often that far out too. So unless the scores are known to
# be predictions, a warning also needs under this many new values to be expected so far out.
_MIN_EXPECTED = 0.002

_EXPLODES = (
    "some results of inverse_transform lie far outside the training range, since a heavy tail "
    "turns a slightly too large score into a huge value (if they are predictions, as in "
    "TransformedTargetRegressor, set clip=True)"
)


def _transforms_a_target() -> bool:
    """Return whether the present call comes from a ``TransformedTargetRegressor``.

    Nothing in the scores themselves shows whether they are predictions or transformed data.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), TransformedTargetRegressor):
        frame = frame.f_back
    return frame is not None


class StableQuantileTransformer(ScalerWithFallback):
    """Map each column through its fitted distribution function.

    Unlike a transform based on ranks, this one extrapolates beyond the training data. Normal scores
    are computed from the logarithm of the smaller tail probability, so values of any size stay
    distinct and the inverse recovers them. Uniform output cannot distinguish right-tail
    probabilities below 1e-16. Where the fitted law has a light tail or a bounded support, the
    scores beyond the training data grow as slowly as in a power tail of index 2. With more than
    eight columns, both directions interpolate in a precomputed table of the law, which is accurate
    to 1e-6.

    **To transform a target, set** ``clip=True``. Otherwise a predicted score that is slightly too
    large becomes a huge value, with a warning.

    A column with no sound stable fit, such as an indicator or one that is mostly zeros, is
    transformed by its ranks, as by scikit-learn's ``QuantileTransformer``, with one warning.

    Parameters
    ----------
    estimator : estimator, optional
        The estimation method. By default it is ``MaximumLikelihood(nan_policy="omit")``, so that
        missing values are ignored in `fit` and stay missing in `transform`. An estimator that you
        pass keeps its own `nan_policy`.
    output_distribution : {"normal", "uniform"}, default="normal"
        The law of the output, if the fitted law is right.
    clip : bool, default=False
        Whether `transform` and `inverse_transform` stay inside the range of the training data.
        A value beyond that range then gets the score of its nearer end.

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
    >>> transformer.transform([2, 1e20, 1e30]).round()
    array([ 1., 11., 14.])
    >>> transformer.set_params(clip=True).transform([2, 1e20, 1e30]).round()
    array([1., 3., 3.])
    """

    _fallback_name = "QuantileTransformer"

    def __init__(
        self, estimator: Any = None, output_distribution: str = "normal", clip: bool = False
    ) -> None:
        self.estimator = estimator
        self.output_distribution = output_distribution
        self.clip = clip

    def _upgraded(self, version: int) -> None:
        super()._upgraded(version)
        if version < 5:
            self.clip = False
            if "estimator_" in vars(self):
                # An unlimited range keeps the results that the transformer gave when it was saved.
                self._range = np.outer([-np.inf, np.inf], np.ones(self.n_features_in_))

    def _is_uniform(self) -> bool:
        """Validate `output_distribution`, and return whether it is ``"uniform"``."""
        check_choice("output_distribution", self.output_distribution, ("normal", "uniform"))
        return self.output_distribution == "uniform"

    def fit(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Self:
        """Fit a law to each column of `X`, unless the estimator is a ``FrozenEstimator``.

        A 1-D series is one column, `y` is ignored, and a ``sample_weight`` goes to the estimator.
        """
        self._is_uniform()
        check_flag("clip", self.clip)
        vars(self).pop("_fallback_quantiles", None)
        return super().fit(X, y, **fit_params)

    def _fit_fallback(self, values: Array, columns: Array, estimates: Array) -> None:
        # Only the quantiles are kept, so that a pickle does not depend on scikit-learn's version.
        ranks = QuantileTransformer(n_quantiles=min(len(values), _MAX_QUANTILES), subsample=None)
        self._fallback_quantiles = ranks.fit(values).quantiles_

    def _learn_range(self, values: Array) -> None:
        self._range = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])

    def _clipped(self, values: Array) -> Array:
        """Return `values`, cut to the training range if `clip` is set."""
        check_flag("clip", self.clip)
        if self.clip and np.isinf(self._range).any():
            raise ValueError("clip needs the training range, which this pickle lacks. Fit again.")
        return values.clip(*self._range) if self.clip else values

    def _by_ranks(self, values: Array, inverse: bool) -> Array:
        """Apply scikit-learn's transformer, or its `inverse`, to the fallback columns.

        It compares values with an absolute tolerance. So that the units do not matter, it is given
        the position of each value among the distinct quantiles of its column.
        """
        quantiles, out = self._fallback_quantiles, np.empty(values.shape)
        ranks = QuantileTransformer(
            n_quantiles=len(quantiles), output_distribution=self.output_distribution, subsample=None
        )
        for j, column in enumerate(values.T):
            points, positions = np.unique(quantiles[:, j], return_inverse=True)
            grid, fitted = np.arange(points.size), positions[:, None].astype(float)
            ranks.fit(fitted).quantiles_ = fitted
            if inverse:
                out[:, j] = np.interp(ranks.inverse_transform(column[:, None])[:, 0], grid, points)
            else:
                out[:, j] = ranks.transform(np.interp(column, points, grid)[:, None])[:, 0]
        return np.where(np.isnan(values), np.nan, out)

    def _by_column(self, values: Array, inverse: bool) -> Array:
        """Transform the fitted columns by their laws, and the others by their ranks."""
        fallback, by_law = np.atleast_1d(self.fallback_), self._values if inverse else self._scores
        if not fallback.any():
            return by_law(values, ~fallback)
        out = np.empty(values.shape)
        if not fallback.all():
            out[:, ~fallback] = by_law(values[:, ~fallback], ~fallback)
        out[:, fallback] = self._by_ranks(values[:, fallback], inverse)
        return out

    def _odds(self, columns: Array) -> tuple[ContinuedOdds, Array]:
        """Return the map to log odds for a mask of `columns`, and their numbers of values."""
        fitted = FittedColumns(self.estimator_)
        sizes = np.maximum(fitted.fits.n_values[columns], MIN_VALUES)
        return ContinuedOdds.of(fitted.fast_law(columns), self._range[:, columns], sizes), sizes

    def transform(self, X: ArrayLike) -> Array:
        """Return the normal scores of `X`, or its cumulative probabilities for uniform output."""
        table = self._read(X)
        return match_input_shape(table, self._by_column(self._clipped(table.values), inverse=False))

    def _scores(self, values: Array, columns: Array) -> Array:
        log_odds = self._odds(columns)[0].log_odds(values)
        if self._is_uniform():
            return expit(log_odds)
        magnitude = np.minimum(-ndtri_exp(log_expit(-np.abs(log_odds))), _MAX_NORMAL_SCORE)
        return np.copysign(magnitude, log_odds)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the values that have the normal scores, or the cumulative probabilities, in `X`.

        A probability below 0 is replaced by ``0.5 / n``, and one above 1 by ``1 - 0.5 / n``. These
        correspond to the smallest and the largest of the n values fitted. Without `clip`, there is
        a warning if a ``TransformedTargetRegressor`` gets results that miss the training range by
        over twice its width, or if any call gets results much further out than new values would be.
        """
        table = self._read_output(X)
        values = self._clipped(self._by_column(table.values, inverse=True))
        diagnostics = Diagnostics({_EXPLODES: self._explode(values)})
        diagnostics.issue(type(self).__name__, column_labeller(fitted_names(self)))
        return match_input_shape(table, values)

    def _values(self, scores: Array, columns: Array) -> Array:
        odds, sizes = self._odds(columns)
        if not self._is_uniform():
            log_odds = log_ndtr(scores) - log_ndtr(-scores)
        else:
            # The predictions of a model that was trained on uniform output may leave [0, 1].
            outermost = 0.5 / sizes
            probabilities = np.where(
                scores < 0, outermost, np.where(scores > 1, 1 - outermost, scores)
            )
            log_odds = logit(probabilities.clip(*_OPEN_UNIT_INTERVAL))
        largest = np.finfo(float).max
        return odds.values(log_odds).clip(-largest, largest)

    def _explode(self, values: Array) -> Array:
        """Return whether each column has a result far out that is no plausible new value.

        Of m new values, about m / n pass an end of n training values. The fitted tail gives the
        share of those that also pass the result.
        """
        ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
        with np.errstate(all="ignore"):
            is_far = np.abs(ends - ends.clip(*self._range)) > _FAR_OUT * np.ptp(self._range, axis=0)
        if (columns := is_far.any(axis=0)).any() and not _transforms_a_target():
            odds, sizes = self._odds(columns)
            result, training = (
                log_expit(-np.abs(odds.log_odds(each[:, columns]))) for each in (ends, self._range)
            )
            is_far[:, columns] &= len(values) / sizes * np.exp(result - training) < _MIN_EXPECTED
        return is_far.any(axis=0)
