"""Standardisation of data that have no variance."""

from numpy.typing import ArrayLike

from skstable._utils import Array
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import ColumnLaws, like


class StableScaler(ColumnLaws):
    """Standardise each column by its fitted location and scale: ``(X - loc_) / scale_``.

    Parameters
    ----------
    estimator : estimator, optional
        The method; `MaximumLikelihood` by default. With ``nan_policy="omit"`` on it, missing values
        pass through.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy.
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        Its estimates.

    Examples
    --------
    >>> from skstable import McCulloch, Stable, StableScaler
    >>> X = Stable(1.5, scale=0.01, loc=5).rvs((1000, 2), random_state=0)
    >>> McCulloch().fit(StableScaler(McCulloch()).fit_transform(X)).scale_.round(6)
    array([1., 1.])
    """

    def __init__(self, estimator: BaseStableEstimator | None = None) -> None:
        self.estimator = estimator

    def transform(self, X: ArrayLike) -> Array:
        """Standardise `X`."""
        table = self._read(X)
        return like(table, (table.values - self.loc_) / self.scale_)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Go back to the original units."""
        table = self._read_output(X)
        return like(table, table.values * self.scale_ + self.loc_)
