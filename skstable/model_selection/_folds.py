"""The preparation of candidates and splits for cross-validation.

A *candidate* is an estimator, or a pipeline that ends in one, that takes part in a search or a
comparison. Candidates are cross-validated with the package's warnings silenced, since their scores
already show a poor fit. Python's warning filters are left alone, because all threads share them and
they do not apply in other processes.
"""

from collections.abc import Callable
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn import config_context, get_config
from sklearn.model_selection import GridSearchCV, ParameterGrid, TimeSeriesSplit, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from skstable._fitting.models import (
    copy_to_refit,
    follows_time,
    needs_target,
    unwrap_model,
    weight_arguments,
)
from skstable._utils import (
    Array,
    BaseEstimator,
    advance,
    chunk_slices,
    shows_progress,
    silence,
    tracking,
    warn,
)
from skstable._utils.tables import TimeOrder

# This value replaces a score of -inf, about which scikit-learn would warn. Its square is finite.
_MIN_SCORE = -1e150


class Candidate(BaseEstimator):
    """An estimator and a scorer as one estimator, which fits and scores without our warnings.

    A score of -inf is returned as `_MIN_SCORE`, and `restore_infinite` converts it back.
    """

    __metadata_request__fit: ClassVar = {"sample_weight": True}
    __metadata_request__score: ClassVar = {"sample_weight": True}

    def __init__(self, estimator: Any, scorer: Any) -> None:
        self.estimator = estimator
        self.scorer = scorer

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        with silence("all"):
            self.estimator.fit(X, y, **weight_arguments(self.estimator, sample_weight))
        return self

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        target = () if y is None else (y,)
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        with silence("all"):
            return float(np.maximum(self.scorer(self.estimator, X, *target, **weights), _MIN_SCORE))


def restore_infinite(scores: Array) -> Array:
    """Put -inf back into scores of `Candidate`, or into their means over the splits."""
    return np.where(scores < 1e-9 * _MIN_SCORE, -np.inf, scores)


def as_candidate(estimator: Any, nan_policy: str | None) -> Any:
    """Return a checked, unfitted copy of `estimator`, with `nan_policy` set if it is given."""
    copy = copy_to_refit(estimator)
    if nan_policy is None:
        return copy
    unwrap_model(copy).set_params(nan_policy=nan_policy)
    return copy_to_refit(copy)


def all_omit_nan(candidates: list[Any]) -> bool:
    """Return whether every candidate has ``nan_policy="omit"``."""
    return all(getattr(unwrap_model(each), "nan_policy", None) == "omit" for each in candidates)


def have_target(candidates: list[Any], y: Any) -> bool:
    """Return whether the candidates model `y` and not X. Raise an error if they disagree."""
    needs = {needs_target(unwrap_model(each)) for each in candidates}
    if len(needs) > 1:
        raise ValueError(
            "A regression scores y and the other estimators score X, so they cannot be compared. "
            "For a baseline, use StableRegressor with a large l2_penalty."
        )
    if True in needs and y is None:
        raise ValueError("A regression requires y to be passed, but the target y is None.")
    return True in needs


def all_read_tables(candidates: list[Any]) -> bool:
    """Return whether every candidate reads X directly as a table of series.

    That is false if any is a regression, or is wrapped in a pipeline or another estimator.
    """
    return all(unwrap_model(each) is each and not needs_target(each) for each in candidates)


def list_splits(
    candidates: list[Any], cv: Any, X: Any, y: Any, groups: Any, index: Any
) -> list[tuple[Array, Array]]:
    """Return the training and test rows of each split.

    If any candidate is a time-series model, an integer `cv` means a ``TimeSeriesSplit``, and a
    split that trains on later rows than it tests gives a warning. `index` holds the dates of the
    rows, if there are any, and determines their order in time.
    """
    in_time = any(map(follows_time, candidates))
    if in_time and (cv is None or isinstance(cv, Integral)):
        cv = TimeSeriesSplit(5 if cv is None else cv)
    splitter = check_cv(cv)
    if get_config()["enable_metadata_routing"]:
        wanted = get_routing_for_object(splitter).consumes("split", ["groups"])
        groups = groups if wanted else None
    splits = list(splitter.split(X, y, groups))
    if not in_time:
        return splits
    time = np.arange(np.shape(X)[0])[TimeOrder.of(index, "Cross-validation").rows]
    if isinstance(cv, TimeSeriesSplit):
        # This splitter assumes that the first row is the oldest.
        splits = [(time[train], time[test]) for train, test in splits]
    if any(time[train].max() > time[test].min() for train, test in splits):
        warn(
            "Some splits fit a volatility model to rows later than those that it is scored on. "
            "Use cv=TimeSeriesSplit()."
        )
    return splits


class _Search(GridSearchCV):
    """A grid search that advances the progress bar, if one is shown, after every few candidates."""

    def _run_search(self, evaluate_candidates: Callable[..., Any]) -> None:
        candidates = list(ParameterGrid(self.param_grid))
        size = effective_n_jobs(self.n_jobs) if shows_progress() else len(candidates)
        with tracking("StableSearchCV", len(candidates), "candidate"):
            for batch in chunk_slices(len(candidates), size):
                evaluate_candidates(candidates[batch])
                advance(batch.stop - batch.start, "candidate")


def run_search(
    grids: list[dict[str, list[Any]]],
    scorer: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    **options: Any,
) -> Any:
    """Run scikit-learn's grid search without a refit, and return the fitted search.

    Each of `grids` holds an ``estimator`` and its settings, and `options` go to ``GridSearchCV``.
    Scores of -inf are restored in ``cv_results_``.
    """
    search = _Search(Candidate(grids[0]["estimator"][0], scorer), grids, refit=False, **options)
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    # Only routing gives weights to the score in every version of scikit-learn.
    with config_context(enable_metadata_routing=bool(weights)):
        search.fit(X, y, **weights)
    results = search.cv_results_
    for name in results:
        if name.endswith("test_score") and name.startswith(("split", "mean")):
            results[name] = restore_infinite(results[name])
    results["std_test_score"][results["mean_test_score"] == -np.inf] = np.nan
    return search


def check_comparable(candidates: list[Any], scoring: Any) -> None:
    """Refuse to rank tail fits against whole laws by their own scores, which differ in kind."""
    has_density = {hasattr(unwrap_model(each), "score_samples") for each in candidates}
    if len(has_density) > 1 and scoring in (None, "log_likelihood"):
        raise ValueError(
            "GeneralizedPareto has no log-likelihood to compare with that of a whole law. Use "
            "scoring=make_stable_scorer('pinball', levels=(0.95, 0.99, 0.999))."
        )
