"""How the layers below take hold of an estimator that a user hands them."""

from numbers import Integral
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skstable._utils import Seed, draw_seed
from skstable.estimators._base import BaseStableEstimator


def check_estimator_type(estimator: Any) -> BaseStableEstimator:
    if not isinstance(estimator, BaseStableEstimator):
        raise ValueError(
            "estimator must be an instance of a skstable estimator, such as McCulloch(); "
            f"got {estimator!r:.80}."
        )
    return estimator


def working_copy(
    estimator: Any, *, n_jobs: int | None = None, random_state: Seed = None
) -> BaseStableEstimator:
    """A checked, unfitted copy that gives the same result at every use.

    `random_state` seeds a random method that has no seed of its own.
    """
    method = clone(check_estimator_type(getattr(estimator, "best_estimator_", estimator)))
    if n_jobs is not None:
        method.n_jobs = n_jobs
    method._check_parameters()
    if method._is_random() and not isinstance(own := method.random_state, Integral):
        method.random_state = draw_seed(random_state if own is None else own)
    return method


def final_step(estimator: Any, X: Any) -> tuple[BaseStableEstimator, Any]:
    """The fitted estimator inside pipelines and searches, and `X` as it reaches it."""
    while not isinstance(estimator, BaseStableEstimator):
        if isinstance(estimator, Pipeline):
            X, estimator = estimator[:-1].transform(X) if len(estimator) > 1 else X, estimator[-1]
        else:
            if hasattr(estimator, "cv"):
                check_is_fitted(estimator)
            estimator = getattr(estimator, "best_estimator_", None) or check_estimator_type(
                estimator
            )
    check_is_fitted(estimator)
    return estimator, X
