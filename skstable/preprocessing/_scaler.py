"""Standardisation of data that have no variance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.preprocessing import RobustScaler

from skstable._fitting.recorded import without_noise
from skstable._numerics import LOC, SCALE
from skstable._utils import Array
from skstable.preprocessing._base import match_input_shape
from skstable.preprocessing._fallback import ScalerWithFallback


class StableScaler(ScalerWithFallback):
    """Standardise each column by its fitted location and scale: ``(X - loc_) / scale_``.

    A column with no sound stable fit, such as an indicator or one that is mostly zeros, is
    standardised as by scikit-learn's ``RobustScaler``, with one warning.

    Parameters
    ----------
    estimator : estimator, optional
        The estimation method. By default it is ``MaximumLikelihood(nan_policy="omit")``, so that
        missing values are ignored in `fit` and stay missing in `transform`. An estimator that you
        pass keeps its own `nan_policy`.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy of `estimator`.
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimated parameters of each column. In a fallback column, alpha and beta are NaN, and
        the scale and the location are those of ``RobustScaler``.
    fallback_ : ndarray of shape (n_features,), or bool
        Whether each column has no sound stable fit. If the estimator has ``on_error="nan"``, a
        column that it cannot fit gives NaN instead.

    See Also
    --------
    StableQuantileTransformer : Also makes the tails light.

    Examples
    --------
    >>> from skstable import McCulloch, Stable, StableScaler
    >>> X = Stable(1.5, scale=0.01, loc=5).rvs((1000, 2), random_state=0)
    >>> McCulloch().fit(StableScaler(McCulloch()).fit_transform(X)).scale_.round(6)
    array([1., 1.])
    """

    _fallback_name = "RobustScaler"

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def _fit_fallback(self, values: Array, columns: Array, estimates: Array) -> None:
        robust = RobustScaler().fit(np.column_stack([*map(without_noise, values.T)]))
        estimates[SCALE, columns], estimates[LOC, columns] = robust.scale_, robust.center_

    def transform(self, X: ArrayLike) -> Array:
        """Return the standardised values ``(X - loc_) / scale_``."""
        table = self._read(X)
        return match_input_shape(table, (table.values - self.loc_) / self.scale_)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return standardised values to their original units, as ``X * scale_ + loc_``."""
        table = self._read_output(X)
        return match_input_shape(table, table.values * self.scale_ + self.loc_)
