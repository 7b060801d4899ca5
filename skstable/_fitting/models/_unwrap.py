"""Find the model inside a pipeline, a fitted search, a frozen estimator or a `Holder`."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from skstable._fitting.batches import Method
from skstable._fitting.models._model import Model
from skstable._fitting.models._row_laws import RowLaws
from skstable._utils import Array, Count, Seed, draw_seed
from skstable._utils.tables import split_long_table


class Holder:
    """A mixin for a meta-estimator that tools treat as the model in its ``estimator`` parameter."""

    def _held(self) -> Any:
        """Return the fitted inner model or, before a fit, the model that would be fitted."""
        raise NotImplementedError


def _check_model(estimator: Any) -> Any:
    if not isinstance(estimator, Model):
        raise ValueError(
            "estimator must be an instance of a skstable estimator, such as McCulloch(); "
            f"got {estimator!r:.80}. It must fit a law or a tail, so for TailRegressor or a "
            "transformer use scikit-learn's own tools, such as GridSearchCV."
        )
    return estimator


def _layers(estimator: Any) -> Iterator[Any]:
    """Yield `estimator` and each estimator nested in it, from the outermost to the innermost.

    The next layer is the content of a frozen estimator or a `Holder`, the last step of a pipeline,
    or the best estimator of a search. A search that is not fitted raises an error.
    """
    yield estimator
    if isinstance(estimator, FrozenEstimator):
        yield from _layers(estimator.estimator)
    elif isinstance(estimator, Pipeline):
        yield from _layers(estimator[-1])
    elif isinstance(estimator, Holder):
        yield from _layers(estimator._held())
    elif hasattr(estimator, "best_estimator_"):
        yield from _layers(estimator.best_estimator_)
    elif hasattr(estimator, "cv") and not isinstance(estimator, type):
        check_is_fitted(estimator)


def _pipelines(estimator: Any) -> list[Pipeline]:
    """Return the pipelines among the `_layers` of `estimator`, the outermost first."""
    return [layer for layer in _layers(estimator) if isinstance(layer, Pipeline)]


def unwrap_model(estimator: Any) -> Any:
    """Return the `Model` inside any pipelines, fitted searches and frozen estimators."""
    return _check_model([*_layers(estimator)][-1])


def last_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the model inside a fitted estimator, and `X` transformed by the steps before it."""
    model = unwrap_model(estimator)
    for pipeline in _pipelines(estimator):
        X = pipeline[:-1].transform(X) if len(pipeline) > 1 else X
    return model, X


def needs_target(model: Model) -> bool:
    """Return whether `model` is fitted to a target `y`."""
    return get_tags(model).target_tags.required


def follows_time(estimator: Any) -> bool:
    """Return whether, in the model inside `estimator`, a row's law depends on earlier rows."""
    return unwrap_model(estimator)._in_time_order


def reads_dates(estimator: Any) -> bool:
    """Return whether the model inside `estimator` takes a column of dates as the time."""
    return follows_time(estimator) or unwrap_model(estimator)._reads_dates


def without_time(estimator: Any, X: Any) -> Any:
    """Return `X` without its column of dates, if the model inside `estimator` reads one."""
    return split_long_table(X).data if reads_dates(estimator) else X


def row_laws(estimator: Any, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
    """Return the law of each row under any fitted estimator. See `Model._row_laws`."""
    model, X = last_step(estimator, X)
    model._warn_if_censored("This score or plot")
    return model._row_laws(X, y, in_sample=in_sample)


def fits_a_tail(estimator: Any) -> bool:
    """Return whether the model inside `estimator` estimates a tail on its own."""
    return unwrap_model(estimator)._fits_a_tail


def tail_rows(estimator: Any, X: Any) -> RowLaws:
    """Return the rows under the fitted tail of any estimator. See `Model._tail_rows`."""
    model, X = last_step(estimator, X)
    return model._tail_rows(X)


def row_log_likelihoods(estimator: Any, X: Any, y: Any, **censoring: Any) -> Array | None:
    """Return each row's log-likelihood under a fitted estimator, or None if it has no density."""
    model, X = last_step(estimator, X)
    return model._log_likelihoods(X, y, **censoring)


def _seeded_copy(model: Any, n_jobs: Count | None, random_state: Seed) -> Any:
    """Return a validated clone of `model`, with an integer seed if its fit is random."""
    copy = clone(model)
    if n_jobs is not None and hasattr(copy, "n_jobs"):
        copy.n_jobs = n_jobs
    copy._check_parameters()
    if copy._is_random() and not isinstance(own_seed := copy.random_state, Integral):
        copy.random_state = draw_seed(random_state if own_seed is None else own_seed)
    return copy


def inner_estimator(estimator: Any) -> Method:
    """Return the `Method` inside `estimator`, for tools that fit series in batches.

    Raise a ValueError for a pipeline, or for a model that does not fit one law to each column.
    """
    method = unwrap_model(estimator)
    if _pipelines(estimator) or not isinstance(method, Method):
        raise ValueError(
            "estimator must be a skstable estimator of one law for each column, such as "
            f"McCulloch(); got {estimator!r:.80}. Use one on the model's residuals, or give the "
            "model to skstable.stats.bootstrap."
        )
    return method


def working_copy(
    estimator: Any, *, n_jobs: Count | None = None, random_state: Seed = None
) -> Method:
    """Return a validated, unfitted copy of `inner_estimator` whose fits are reproducible.

    `random_state` seeds a random method that has no seed of its own.
    """
    return _seeded_copy(inner_estimator(estimator), n_jobs, random_state)


def copy_to_refit(estimator: Any, *, n_jobs: Count | None = None, random_state: Seed = None) -> Any:
    """Return a validated, unfitted copy of any model, whose fits are reproducible.

    Unlike `working_copy`, it keeps the pipelines and holders around the model.
    """
    if any(isinstance(layer, FrozenEstimator) for layer in _layers(estimator)):
        raise ValueError(
            "The estimator is fitted anew here, so it cannot be frozen. Pass the one inside, its "
            "`.estimator`; or judge the frozen fit on data with make_stable_scorer."
        )
    copy = _seeded_copy(unwrap_model(estimator), n_jobs, random_state)
    for layer in reversed([*_layers(estimator)]):
        if isinstance(layer, Pipeline):
            copy = clone(layer).set_params(**{layer.steps[-1][0]: copy})
        elif isinstance(layer, Holder):
            copy = clone(layer).set_params(estimator=copy)
    return copy


def model_and_input(estimator: Any, X: Any, y: Any, **options: Any) -> tuple[Any, Any, Any]:
    """Return an unfitted copy of the model inside `estimator`, and the X and y to fit it to.

    Any pipeline steps before the model are fitted once, here, and applied to `X`. `options` are
    passed to `copy_to_refit`.
    """
    copy = copy_to_refit(estimator, **options)
    unwrap_model(estimator)._warn_if_censored("Refitting")
    for pipeline in _pipelines(copy):
        X = pipeline[:-1].fit_transform(X, y) if len(pipeline) > 1 else X
    model = unwrap_model(copy)
    if needs_target(model) and y is None:
        raise ValueError(f"{type(model).__name__} needs its target: pass y=.")
    if y is not None and not needs_target(model):
        raise ValueError(f"{type(model).__name__} takes no y. For a target, use StableRegressor.")
    return model, X, y


def default_grid_for(estimator: Any) -> dict[str, list[Any]]:
    """Return the default parameter grid of a model, a model class or a pipeline ending in one."""
    if isinstance(estimator, type) and issubclass(estimator, Model):
        grid, prefix = estimator._default_grid, ""
    else:
        grid = unwrap_model(estimator)._default_grid
        prefix = "".join(f"{pipeline.steps[-1][0]}__" for pipeline in _pipelines(estimator))
        if any(isinstance(layer, Holder) for layer in _layers(estimator)):
            # A holder's estimator may be None, which has no parameters, so whole models are listed.
            models = [
                clone(unwrap_model(estimator)).set_params(**each) for each in ParameterGrid(grid)
            ]
            grid = {"estimator": models}
    return {prefix + name: list(values) for name, values in grid.items()}


def row_arguments(estimator: Any, **given: Any) -> dict[str, Any]:
    """Return those of `sample_weight` and `censored` that are given, if `estimator` takes them."""
    arguments = {name: value for name, value in given.items() if value is not None}
    for name in arguments:
        if not has_fit_parameter(estimator, name):
            other = "StableRegressor" if name == "censored" else "MaximumLikelihood"
            raise ValueError(f"{type(estimator).__name__} does not support {name}. Use {other}.")
    return arguments


def sample_weight_from(fit_params: dict[str, Any]) -> Any:
    """Return the `sample_weight` in a meta-estimator's `fit_params`, and refuse other keywords.

    It cannot be a named parameter: scikit-learn would expect every inner estimator to support it.
    """
    if unknown := set(fit_params) - {"sample_weight"}:
        raise TypeError(f"fit got an unexpected keyword argument {min(unknown)!r}.")
    return fit_params.get("sample_weight")
