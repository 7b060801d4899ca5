"""Every method on one data set, side by side."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import cross_validate

from skstable._fitting import FittedColumns, Method
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, advance, read_table, tracking, warn
from skstable.model_selection._folds import Candidate, list_splits, restore_infinite
from skstable.model_selection._grids import named
from skstable.model_selection._scorers import resolve_scoring
from skstable.model_selection._search import with_policy
from skstable.model_selection._table import ResultTable


def compare_estimators(
    X: ArrayLike,
    estimators: Any = None,
    *,
    scoring: Any = None,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    nan_policy: str | None = None,
    n_jobs: int | None = None,
) -> ResultTable:
    """Fit several estimators to the same data, and cross-validate each.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        The data.
    estimators : list of estimators, or dict of them by name, optional
        By default, every method at its defaults.
    scoring, cv, nan_policy, n_jobs
        As in `StableSearchCV`.
    groups : array-like of shape (n_samples,), optional
        For the splitter.

    Returns
    -------
    ResultTable
        A row for each estimator and column, best first: ``estimator``, ``column``, the parameters
        fitted to all of `X`, the held-out ``mean_score`` of all columns together, its
        ``std_score`` over the splits, and the mean ``fit_time`` of a split in seconds. An
        estimator that fails gets NaN and a warning.

    Examples
    --------
    >>> from skstable import Hill, MaximumLikelihood, Stable
    >>> from skstable.model_selection import compare_estimators
    >>> x = Stable(1.7).rvs(5000, random_state=0)
    >>> compare_estimators(x, [Hill(), MaximumLikelihood()])["estimator"].tolist()
    ['MaximumLikelihood()', 'Hill()']
    """
    methods = [(name, with_policy(entry, nan_policy)) for name, entry in named(estimators)]
    table = read_table(X, allow_nan=all(method.nan_policy == "omit" for _, method in methods))
    scorer, splits = resolve_scoring(scoring), list_splits(cv, table.values, None, groups)
    columns = [str(name) for name in table.names or range(table.values.shape[1])]
    data = X if hasattr(X, "iloc") else table.values[:, 0] if table.is_1d else table.values
    rows: list[dict[str, Any]] = []
    errors: list[str] = []

    def assess(method: Method) -> tuple[Array, Array]:
        estimates, result = np.full((len(columns), 4), np.nan), np.full(3, np.nan)
        try:
            estimates = FittedColumns(method.fit(X)).estimates()[:, :4]
            folds = cross_validate(
                Candidate(method, scorer), data, cv=splits, n_jobs=n_jobs, error_score="raise"
            )
            scores = restore_infinite(folds["test_score"])
            with np.errstate(invalid="ignore"):
                result[:] = scores.mean(), scores.std(), folds["fit_time"].mean()
        except ValueError as error:
            errors.append(str(error))
        advance(1, "estimator")
        return estimates, result

    with tracking("compare_estimators", len(methods), "estimator"):
        outcomes = [assess(method) for _, method in methods]
    for (name, _), (estimates, result) in zip(methods, outcomes, strict=True):
        outcome = dict(zip(("mean_score", "std_score", "fit_time"), result, strict=True))
        rows += [
            {
                "estimator": name,
                "column": column,
                **dict(zip(PARAMETER_NAMES, row, strict=True)),
                **outcome,
            }
            for column, row in zip(columns, estimates, strict=True)
        ]
    if len(errors) == len(methods):
        raise ValueError(errors[0])
    if errors:
        warn(f"Some estimators have no score. {' '.join(errors)}")
    order = np.argsort([-row["mean_score"] for row in rows], kind="stable")
    return ResultTable._from_rows(rows[index] for index in order)
