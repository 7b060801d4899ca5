"""Find the estimator in what a user hands to a transformer, test or plot."""

from numbers import Integral
from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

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


def inner_estimator(estimator: Any) -> Method:
    """The estimator itself, or the one that is frozen or that a search has chosen."""
    while not isinstance(estimator, Method):
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            break
    return check_estimator_type(estimator)


def working_copy(estimator: Any, *, n_jobs: int | None = None, random_state: Seed = None) -> Method:
    """A checked, unfitted copy that gives the same result at every use.

    `random_state` seeds a random method that has no seed of its own.
    """
    method = clone(inner_estimator(estimator))
    if n_jobs is not None:
        method.n_jobs = n_jobs
    method._check_parameters()
    if method._is_random() and not isinstance(own := method.random_state, Integral):
        method.random_state = draw_seed(random_state if own is None else own)
    return method


def last_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """The estimator inside pipelines, searches and frozen ones, and `X` as it reaches it."""
    while True:
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif isinstance(estimator, Pipeline):
            if len(estimator) > 1:
                X = estimator[:-1].transform(X)
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            if hasattr(estimator, "cv"):
                check_is_fitted(estimator)
            return estimator, X


def final_step(estimator: Any, X: Any) -> tuple[FittedColumns, Any]:
    """`last_step`, for an estimator of one law for each column."""
    estimator, X = last_step(estimator, X)
    return FittedColumns(check_estimator_type(estimator)), X


def weight_arguments(estimator: Any, sample_weight: Any) -> dict[str, Any]:
    """The arguments that give `sample_weight` to an estimator's `fit`, if there is one."""
    if sample_weight is None:
        return {}
    if not has_fit_parameter(estimator, "sample_weight"):
        raise ValueError(
            f"{type(estimator).__name__} does not support sample_weight. Use MaximumLikelihood."
        )
    return {"sample_weight": sample_weight}


def only_weights(fit_params: dict[str, Any]) -> Any:
    """The `sample_weight` among the keywords of a meta-estimator's `fit`, which takes no other.

    It cannot be a named parameter: scikit-learn would expect every inner estimator to support it.
    """
    if unknown := set(fit_params) - {"sample_weight"}:
        raise TypeError(f"fit got an unexpected keyword argument {min(unknown)!r}.")
    return fit_params.get("sample_weight")
