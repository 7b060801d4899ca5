"""How far the data support a scale and a tail index that vary. Predictions stay within that."""

import math
from typing import Any, NamedTuple

import numpy as np

from skstable._numerics.laws import tabulated
from skstable._utils import Array
from skstable.linear_model._channels import INDEX, LOG_SCALE
from skstable.linear_model._design import column_ranges, dense
from skstable.linear_model._local_search import RegressionSearch

# A power tail of index a has a 95% quantile of up to this to the power 1 / a, in scales.
_QUANTILE_BASE = 16.0
# No row's 90% interval may reach further than this many times the largest error.
_FARTHEST_REACH = 2.0


class Support(NamedTuple):
    """What the rows that were fitted have shown."""

    # The least and the largest value of each column of X, (2, n_features).
    feature_range: Array
    # Those of the channel of the tail index, and of the log scale.
    index_range: Array
    log_scale_range: Array
    # The largest distance of a target from its location.
    largest_error: float

    @classmethod
    def unlimited(cls, n_features: int) -> "Support":
        ends = np.array([-np.inf, np.inf])
        return cls(ends[:, None].repeat(n_features, axis=1), ends, np.array([-700, 700]), np.inf)

    @classmethod
    def of(cls, X: Any, search: RegressionSearch, calibrated: bool) -> "Support":
        """`unit` is that of the search, in the units of y."""
        likelihood, channels, point = search.likelihood, search.channels, search.best.point
        family, unit = channels.family, search.first.unit * search.regression.target.spread
        locations, log_scales = likelihood.locations_and_log_scales(point)
        largest_error = unit * np.abs(likelihood.y - locations).max() + 1e-300
        if not (channels.link or channels.varies(LOG_SCALE)):
            return cls.unlimited(X.shape[1])._replace(largest_error=largest_error)
        columns = likelihood.design.matrix[:, channels.columns[INDEX]]
        indices = np.quantile(columns @ point[channels.places[INDEX]], [0, 1])
        log_scales = np.quantile(log_scales, [0, 1]) + math.log(unit)
        if channels.link:
            indices = np.maximum(indices, channels.link.channel(search.min_shape[INDEX]))

        if not calibrated:  # the residuals' own quantiles cannot run away, as a law's can
            law = tabulated(family.law([*family.values(search.shape)], 1, 0))
            largest = np.log(_FARTHEST_REACH * largest_error / np.abs(law.ppf([0.05, 0.95])).max())
            log_scales = log_scales.clip(None, max(largest, log_scales[0]))
        return cls(column_ranges(X), indices, log_scales.clip(-700, 700), largest_error)

    def inside(self, X: Any, columns: Array) -> Array:
        return np.clip(dense(X[:, columns]), *self.feature_range[:, columns])

    def least_index(self, scale: Any) -> Any:
        """That at which the 90% interval of a row of this scale reaches as far as it may."""
        room = np.log(_FARTHEST_REACH * self.largest_error) - np.log(scale)
        return math.log(_QUANTILE_BASE) / np.maximum(room, 1e-9)
