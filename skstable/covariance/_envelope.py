"""Outlier detection by the distances of an elliptical stable fit."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.models import Holder, last_step, unwrap_model
from skstable._fitting.tails import far_quantiles
from skstable._utils import Array, BaseEstimator, Versioned, check_real, forget_fit
from skstable._utils.tables import read_input
from skstable.covariance._concentration import fit_support
from skstable.covariance._elliptical import EllipticalStable
from skstable.covariance._fit import EllipticalFit

# The sample's own quantile is the threshold if at least this many rows are expected beyond it.
_MIN_ROWS_BEYOND = 1
# Squared distances are cut to this, so that their quantiles are finite.
_MAX_SQUARED = 1e300


def _threshold(squared: Array, contamination: float) -> float:
    """Return the squared distance that a share `contamination` of the rows exceeds.

    Where the sample is too short to show it, it comes from a generalised Pareto tail.
    """
    squared = np.minimum(squared[~np.isnan(squared)], _MAX_SQUARED)
    threshold = -np.quantile(-squared, contamination)
    if contamination * squared.size < _MIN_ROWS_BEYOND:
        (far,) = far_quantiles(np.sqrt(squared), np.array([contamination]))
        if not np.isnan(far):
            threshold = min(far * far, _MAX_SQUARED)
    return float(threshold)


class StableEnvelope(OutlierMixin, Holder, Versioned, BaseEstimator):
    """Flag the rows that lie farthest out under an `EllipticalStable` fit.

    It is used like scikit-learn's ``EllipticEnvelope``. Distances are measured from a fit to
    the most central rows, so that a cluster of outliers cannot hide itself. It suits data that form
    one cloud.

    Parameters
    ----------
    estimator : EllipticalStable, optional
        The estimator to fit, or a pipeline or a search that ends in one. A copy is fitted.
    contamination : float, default=0.1
        The share of the fitted rows to flag, up to 0.5. If that is less than one row, the threshold
        comes from a generalised Pareto tail of the distances, so that it still flags about this
        share of new rows.
    support_fraction : float, default=0.75
        The share of the rows, from 0.5 to 1, whose fit gives the distances. The outliers must be
        fewer than the rest. With 1, or with a ``FrozenEstimator``, the fit to all rows is used.

    Attributes
    ----------
    estimator_ : EllipticalStable
        The copy fitted to all rows. Its law describes the data, outliers included.
    support_ : ndarray of shape (n_samples,)
        The mask of the central rows.
    location_ : ndarray of shape (n_features,)
        The centre of the fit to those rows.
    dist_ : ndarray of shape (n_samples,)
        The squared distances of the rows fitted.
    offset_ : float
        The `score_samples` below which a row is an outlier.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Notes
    -----
    The searches, the bootstrap and the goodness-of-fit test of this package evaluate the inner
    `EllipticalStable`, and so need no labels.

    Examples
    --------
    >>> from skstable import MultivariateStable, StableEnvelope
    >>> X = MultivariateStable(1.8, [[1, 0.9], [0.9, 1]]).rvs(500, random_state=0)
    >>> StableEnvelope(contamination=0.05).fit(X).predict([[2, 2], [2, -2]])
    array([ 1, -1])
    """

    dist_: Array
    # The fit to the central rows as a dict, or None if all rows were used.
    _support_fit: dict[str, Any] | None

    def __init__(
        self, estimator: Any = None, *, contamination: float = 0.1, support_fraction: float = 0.75
    ) -> None:
        self.estimator = estimator
        self.contamination = contamination
        self.support_fraction = support_fraction

    def _upgraded(self, version: int) -> None:
        if version >= 4:
            return
        self.support_fraction = 1.0
        if "estimator_" in vars(self):
            self.support_, self._support_fit = ~np.isnan(self.dist_), None

    def _unfitted(self) -> Any:
        """Return the estimator that was given, or the default one."""
        return EllipticalStable() if self.estimator is None else self.estimator

    def _held(self) -> Any:
        """Return the inner estimator: the fitted copy if there is one, or else the original."""
        return vars(self).get("estimator_", self._unfitted())

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the law to the rows of `X`, and set the threshold. `y` is ignored."""
        forget_fit(self, ["estimator_", "location_", "dist_", "offset_", "support_"])
        check_real("contamination", self.contamination, 0, 0.5, "(]")
        check_real("support_fraction", self.support_fraction, 0.5, 1, "[]")
        unfitted = self._unfitted()
        wrong = f"estimator must be an EllipticalStable; got {unfitted!r:.80}."
        if isinstance(unfitted, type) or not hasattr(unfitted, "get_params"):
            raise ValueError(wrong)
        if isinstance(unfitted, EllipticalStable):
            read_input(
                self, X, reset=True, allow_1d=y is None, allow_nan=self._omits_nan(), inner=unfitted
            )
        fitted = clone(unfitted).fit(X, None)
        model, rows = last_step(fitted, X)
        if not isinstance(model, EllipticalStable):
            raise ValueError(wrong)
        for name in "n_features_in_", "feature_names_in_":
            if hasattr(fitted, name):
                setattr(self, name, getattr(fitted, name))
        fraction = 1 if isinstance(unfitted, FrozenEstimator) else self.support_fraction
        fit, self.support_ = fit_support(model._read(rows), model._fit, model._settings(), fraction)
        self._support_fit = None if fit.shape is model._fit.shape else fit._asdict()
        self.location_, self.dist_ = fit.loc.copy(), model._mahalanobis(rows, fit)
        self.offset_ = -_threshold(self.dist_, self.contamination)
        self.estimator_ = fitted
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Return each row's squared distance from the fit to the central rows.

        Missing entries are treated as in `EllipticalStable.mahalanobis`.
        """
        check_is_fitted(self)
        model, rows = last_step(self.estimator_, X)
        fit = model._fit if self._support_fit is None else EllipticalFit(**self._support_fit)
        return model._mahalanobis(rows, fit)

    def score_samples(self, X: ArrayLike) -> Array:
        """Return the negated squared distance of each row. Lower is more unusual."""
        return -self.mahalanobis(X)

    def decision_function(self, X: ArrayLike) -> Array:
        """Return `score_samples` minus `offset_`. The result is negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Array:
        """Return -1 for outliers and 1 for other rows, including rows with no observed entry."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy of `predict`, for true labels `y` of -1 and 1."""
        return float(accuracy_score(y, self.predict(X), sample_weight=sample_weight))

    def _omits_nan(self) -> bool:
        """Return whether the inner model accepts missing values."""
        try:
            return unwrap_model(self._unfitted()).nan_policy == "omit"
        except ValueError:
            return False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._omits_nan()
        return tags
