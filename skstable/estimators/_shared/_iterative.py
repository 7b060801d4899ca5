"""The base class of the estimators that iterate until they converge."""

from typing import Any, ClassVar

from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import StableSearch
from skstable._utils import check_iterations
from skstable.estimators._base import BaseStableEstimator


class IterativeEstimator(BaseStableEstimator):
    """Base class of the estimators with the settings `max_iter` and `tol`.

    It checks those two settings, and declares the fitted attributes `n_iter_` and `converged_`.
    A subclass stores the settings in its own constructor, and returns the statistics ``"n_iter"``
    and ``"converged"`` from `_estimate`.
    """

    max_iter: Any
    tol: float
    n_iter_: Any
    converged_: Any
    _attributes: ClassVar = {"n_iter": 0, "converged": False}

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_iterations(self.max_iter, self.tol)

    def _check_settings(self) -> None:
        """Check the settings other than `max_iter` and `tol`. By default there are none."""

    def _stable_search(self, sample: Sample, **options: Any) -> StableSearch:
        """Set up a search of `sample` with this estimator's known parameters and stopping rule.

        The `options` are passed on to `StableSearch`.
        """
        return StableSearch(sample, self._known, self._in_s1, self.max_iter, self.tol, **options)
