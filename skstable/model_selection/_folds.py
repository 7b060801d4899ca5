"""Cross-validate candidates without the warnings that their scores already show.

No warning filter is touched: those are shared by all threads, and do not reach other processes.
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
    model_of,
    needs_target,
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

# Stands for a score of -inf, about which scikit-learn would warn. Its square is finite.
_WORST = -1e150


class Candidate(BaseEstimator):
    """An estimator with its scorer, which are both quiet."""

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
            return float(np.maximum(self.scorer(self.estimator, X, *target, **weights), _WORST))


def restore_infinite(scores: Array) -> Array:
    """Scores of `Candidate`, or their means, with -inf where it stood."""
    return np.where(scores < 1e-9 * _WORST, -np.inf, scores)


def candidate(estimator: Any, nan_policy: str | None) -> Any:
    """A checked copy, whose model has this policy if one is given."""
    copy = copy_to_refit(estimator)
    if nan_policy is None:
        return copy
    model_of(copy).set_params(nan_policy=nan_policy)
    return copy_to_refit(copy)


def omit_nan(candidates: list[Any]) -> bool:
    return all(getattr(model_of(each), "nan_policy", None) == "omit" for each in candidates)


def have_target(candidates: list[Any], y: Any) -> bool:
    """Whether the candidates model `y`, and not X. They must agree."""
    needs = {needs_target(model_of(each)) for each in candidates}
    if len(needs) > 1:
        raise ValueError(
            "A regression scores y and the other estimators score X, so they cannot be compared. "
            "For a baseline, use StableRegressor with a large l2_penalty."
        )
    if True in needs and y is None:
        raise ValueError("A regression requires y to be passed, but the target y is None.")
    return True in needs


def take_tables(candidates: list[Any]) -> bool:
    """Whether X reaches every model as it is, to be read as a table of series."""
    return all(model_of(each) is each and not needs_target(each) for each in candidates)


def list_splits(
    candidates: list[Any], cv: Any, X: Any, y: Any, groups: Any, index: Any
) -> list[tuple[Array, Array]]:
    """If a candidate follows time, so do the splits; `index` has the dates of the rows, if any."""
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
    if isinstance(cv, TimeSeriesSplit):  # it takes the first row for the oldest
        splits = [(time[train], time[test]) for train, test in splits]
    if any(time[train].max() > time[test].min() for train, test in splits):
        warn(
            "Some splits fit a volatility model to rows later than those that it is scored on. "
            "Use cv=TimeSeriesSplit()."
        )
    return splits


class _Search(GridSearchCV):
    """It tries a few candidates at a time if a progress bar is to follow it."""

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
    """scikit-learn's search over grids of ``estimator`` and its parameters, not refitted."""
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
