"""The preparation of candidates and splits for cross-validation.

A *candidate* is an estimator, or a pipeline that ends in one, that takes part in a search or a
comparison.
"""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import TimeSeriesSplit, check_cv

from skstable._fitting.models import (
    copy_to_refit,
    fits_a_tail,
    follows_time,
    needs_target,
    reads_dates,
    unwrap_model,
)
from skstable._utils import Array, warn
from skstable._utils.tables import split_long_table, time_order
from skstable.model_selection._scorers import scorer_name

# These settings describe the data. Each text says which value wins a search, whatever the truth.
_FAVOURED_RECORDINGS = {
    "limits": "narrower limits make the data coarser, and so more likely",
    "resolution": (
        "the score is a density at the rounded values, which favours ignoring the rounding"
    ),
}


def as_candidate(estimator: Any, nan_policy: str | None) -> Any:
    """Return a checked, unfitted copy of `estimator`, with `nan_policy` set if it is given."""
    if isinstance(estimator, str) or hasattr(estimator, "logpdf"):
        raise ValueError(
            "Each candidate must be an instance of a skstable estimator, such as McCulloch(). To "
            "compare laws by name, or with SciPy's distributions, use compare_laws."
        )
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
    candidates: list[Any], cv: Any, X: Any, y: Any, groups: Any, dated: Any = None
) -> list[tuple[Array, Array]]:
    """Return the training and test rows of each split.

    If any candidate is a time-series model, an integer `cv` means a ``TimeSeriesSplit``, and a
    split that trains on later rows than it tests gives a warning. `dated` is the user's X, whose
    dates give the order of the rows, and each part of a split is then listed oldest first.
    """
    in_time = any(map(follows_time, candidates))
    if in_time and (cv is None or isinstance(cv, Integral)):
        cv = TimeSeriesSplit(5 if cv is None else cv)
    splitter = check_cv(cv)
    splits = [
        tuple(np.arange(np.shape(X)[0])[rows] for rows in split)
        for split in splitter.split(X, y, groups)
    ]
    if not splits:
        raise ValueError("cv gives no splits. If it is a generator, it may have been used already.")
    if not in_time:
        return splits
    time = np.arange(np.shape(X)[0])[time_order(dated, "Cross-validation").rows]
    if isinstance(cv, TimeSeriesSplit):
        # This splitter assumes that the first row is the oldest.
        splits = [(time[train], time[test]) for train, test in splits]
    if any(time[train].max() > time[test].min() for train, test in splits):
        warn(
            "Some splits fit a volatility model to rows later than those that it is scored on. "
            "Use cv=TimeSeriesSplit()."
        )
    return [tuple(rows[time[rows].argsort()] for rows in split) for split in splits]


def without_dates(candidates: list[Any], X: Any) -> Any:
    """Return `X` without its column of dates, if some candidates are models that read one.

    `list_splits` puts the rows in order, so only `all_need_dates` candidates need them later.
    """
    has_reader = all_read_tables(candidates) and any(map(reads_dates, candidates))
    return split_long_table(X).data if has_reader else X


def all_need_dates(candidates: list[Any]) -> bool:
    """Return whether every candidate uses the dates themselves, and not only their order."""
    return all(reads_dates(each) and not follows_time(each) for each in candidates)


def _differ_in(candidates: list[Any], setting: str) -> bool:
    """Return whether the models inside the candidates have several values of one setting."""
    return len({repr(getattr(unwrap_model(each), setting, None)) for each in candidates}) > 1


def check_comparable(candidates: list[Any], scorer: Any) -> None:
    """Refuse to rank tail fits against whole laws, and warn of scores that cannot be compared."""
    if scorer_name(scorer) == "tail" and _differ_in(candidates, "tail"):
        warn(
            "The candidates differ in tail, so they are scored on different values, and the "
            "lightest tail wins. Give every candidate the tail that you need."
        )
    if scorer_name(scorer) != "log_likelihood":
        return
    for setting, favoured in _FAVOURED_RECORDINGS.items():
        if _differ_in(candidates, setting):
            warn(
                f"The candidates differ in {setting}, so their log-likelihoods cannot be compared: "
                f"{favoured}. Set {setting} to how the data were recorded, or use "
                "scoring='pinball'."
            )
    has_density = {hasattr(unwrap_model(each), "score_samples") for each in candidates}
    if len(has_density) > 1:
        raise ValueError(
            "GeneralizedPareto has no log-likelihood to compare with that of a whole law. Use "
            "scoring=make_stable_scorer('pinball', levels=(0.95, 0.99, 0.999))."
        )
    if has_density == {True} and all(map(fits_a_tail, candidates)) and _differ_in(candidates, "k"):
        warn(
            "The log-likelihood of a stable law cannot see a tail index above 2, so it chooses k "
            "badly. Use scoring='tail'."
        )
