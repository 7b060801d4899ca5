"""Standardisation of data that have no variance."""

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from skstable._fitting.models import sample_weight_from
from skstable._utils import Array
from skstable.preprocessing._base import ColumnLawTransformer, match_input_shape


class StableScaler(ColumnLawTransformer):
    """Standardise each column by its fitted location and scale: ``(X - loc_) / scale_``.

    Parameters
    ----------
    estimator : estimator, optional
        The estimation method; `MaximumLikelihood` by default. If it has ``nan_policy="omit"``,
        missing values are ignored in `fit` and stay missing in `transform`.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy of `estimator`.
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimated parameters of each column.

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

    __metadata_request__fit: ClassVar = {"sample_weight": None}

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def fit(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Self:
        """Fit a law to each column of `X`, unless the estimator is a ``FrozenEstimator``.

        A 1-D series is one column, `y` is ignored, and a ``sample_weight`` goes to the estimator.
        """
        return self._fit(X, y, sample_weight_from(fit_params))

    def transform(self, X: ArrayLike) -> Array:
        """Return the standardised values ``(X - loc_) / scale_``."""
        table = self._read(X)
        return match_input_shape(table, (table.values - self.loc_) / self.scale_)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return standardised values to their original units, as ``X * scale_ + loc_``."""
        table = self._read_output(X)
        return match_input_shape(table, table.values * self.scale_ + self.loc_)
