"""Cross-validate candidates without the warnings that their scores already show.

No warning filter is touched: those are shared by all threads, and do not reach other processes.
"""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn import config_context, get_config
from sklearn.model_selection import GridSearchCV, ParameterGrid, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from skstable._fitting import weight_arguments
from skstable._utils import Array, BaseEstimator, advance, shows_progress, silence, tracking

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


def list_splits(cv: Any, X: Any, y: Any, groups: Any) -> list[tuple[Array, Array]]:
    splitter = check_cv(cv)
    if get_config()["enable_metadata_routing"]:
        wanted = get_routing_for_object(splitter).consumes("split", ["groups"])
        groups = groups if wanted else None
    return list(splitter.split(X, y, groups))


class _Search(GridSearchCV):
    """It tries a few candidates at a time if a progress bar is to follow it."""

    def _run_search(self, evaluate_candidates: Callable[..., Any]) -> None:
        candidates = list(ParameterGrid(self.param_grid))
        size = effective_n_jobs(self.n_jobs) if shows_progress() else len(candidates)
        with tracking("StableSearchCV", len(candidates), "candidate"):
            for start in range(0, len(candidates), size):
                evaluate_candidates(some := candidates[start : start + size])
                advance(len(some), "candidate")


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
