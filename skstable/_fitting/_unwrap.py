"""Find the estimator in what a user hands to a transformer, test or plot."""

from numbers import Integral
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skstable._fitting._fitted import FittedColumns
from skstable._fitting._method import Method
from skstable._utils import Seed, draw_seed


def check_estimator_type(estimator: Any) -> Method:
    if not isinstance(estimator, Method):
        raise ValueError(
            "estimator must be an instance of a skstable estimator, such as McCulloch(); "
            f"got {estimator!r:.80}."
        )
    return estimator


def working_copy(estimator: Any, *, n_jobs: int | None = None, random_state: Seed = None) -> Method:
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


def final_step(estimator: Any, X: Any) -> tuple[FittedColumns, Any]:
    """The fit inside pipelines and searches, and `X` as it reaches it."""
    while not isinstance(estimator, Method):
        if isinstance(estimator, Pipeline):
            if len(estimator) > 1:
                X = estimator[:-1].transform(X)
            estimator = estimator[-1]
        else:
            if hasattr(estimator, "cv"):
                check_is_fitted(estimator)
            best = getattr(estimator, "best_estimator_", None)
            estimator = check_estimator_type(estimator) if best is None else best
    return FittedColumns(estimator), X
