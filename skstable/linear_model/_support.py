"""The ranges of scale and tail index that the training data support. Predictions stay in them."""

import math
from typing import Any, NamedTuple

import numpy as np

from skstable._numerics.laws import tabulated
from skstable._utils import Array
from skstable.linear_model._design import column_ranges, dense
from skstable.linear_model._linear_predictors import INDEX, LOG_SCALE
from skstable.linear_model._local_search import RegressionSearch

# A power tail of index a has a 95% quantile of at most this number to the power 1 / a, in scales.
_QUANTILE_BASE = 16.0
# No row's 90% interval may extend further than this multiple of the largest residual.
_MAX_INTERVAL_RATIO = 2.0


class Support(NamedTuple):
    """The ranges seen in the training rows, beyond which predictions are not extrapolated.

    The names of the fields are keys of the estimator's stored `_fits`, so they must not change.

    Attributes
    ----------
    feature_range : ndarray of shape (2, n_features)
        The minimum and the maximum of each column of X.
    index_range, log_scale_range : ndarray of shape (2,)
        The ranges of the linear predictors of the tail index and of the log scale.
    largest_error : float
        The largest absolute residual, in the units of y.
    """

    feature_range: Array
    index_range: Array
    log_scale_range: Array
    largest_error: float

    @classmethod
    def unlimited(cls, n_features: int) -> "Support":
        """Return ranges that restrict nothing, except that the scale stays finite and positive."""
        ends = np.array([-np.inf, np.inf])
        return cls(ends[:, None].repeat(n_features, axis=1), ends, np.array([-700, 700]), np.inf)

    @classmethod
    def of(cls, X: Any, search: RegressionSearch, calibrated: bool) -> "Support":
        """Return the ranges of the training rows `X` at the best point of a finished search."""
        likelihood, predictors, point = search.likelihood, search.predictors, search.best.point
        family, unit = predictors.family, search.initial.unit * search.regression.target.spread
        locations, log_scales = likelihood.locations_and_log_scales(point)
        largest_error = unit * np.abs(likelihood.y - locations).max() + 1e-300
        if not (predictors.link or predictors.varies(LOG_SCALE)):
            return cls.unlimited(X.shape[1])._replace(largest_error=largest_error)
        columns = likelihood.design.matrix[:, predictors.columns[INDEX]]
        indices = np.quantile(columns @ point[predictors.slices[INDEX]], [0, 1])
        log_scales = np.quantile(log_scales, [0, 1]) + math.log(unit)
        if predictors.link:
            indices = np.maximum(indices, predictors.link.predictor(search.min_shape[INDEX]))

        if not calibrated:  # the residuals' own quantiles cannot run away, as a law's can
            law = tabulated(family.law([*family.values(search.shape)], 1, 0))
            half_width = np.abs(law.ppf([0.05, 0.95])).max()
            largest = np.log(_MAX_INTERVAL_RATIO * largest_error / half_width)
            log_scales = log_scales.clip(None, max(largest, log_scales[0]))
        return cls(column_ranges(X), indices, log_scales.clip(-700, 700), largest_error)

    def clip(self, X: Any, columns: Array) -> Array:
        """Return some `columns` of `X`, clipped to the range that they had in training."""
        return np.clip(dense(X[:, columns]), *self.feature_range[:, columns])

    def min_index(self, scale: Any) -> Any:
        """Return the smallest tail index at which a 90% interval of this scale is not too wide."""
        log_ratio = np.log(_MAX_INTERVAL_RATIO * self.largest_error) - np.log(scale)
        return math.log(_QUANTILE_BASE) / np.maximum(log_ratio, 1e-9)
