"""Every method on one data set, side by side."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv, cross_validate

from skstable._fitting import FittedColumns
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import read_table, warn
from skstable.model_selection._grids import named
from skstable.model_selection._scorers import resolve_scoring
from skstable.model_selection._search import quiet_folds, with_policy
from skstable.model_selection._table import ResultTable


def compare_estimators(
    X: ArrayLike,
    estimators: Any = None,
    *,
    scoring: Any = None,
    cv: Any = 5,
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
    scorer, splits = resolve_scoring(scoring), list(check_cv(cv).split(table.values))
    columns = [table.label(j).strip("'") for j in range(table.values.shape[1])]
    rows, errors = [], []
    for name, method in methods:
        estimates, result = np.full((len(columns), 4), np.nan), np.full(3, np.nan)
        try:
            estimates = FittedColumns(method.fit(X)).estimates()
            with quiet_folds():
                folds = cross_validate(
                    method, X, scoring=scorer, cv=splits, n_jobs=n_jobs, error_score="raise"
                )
                scores = folds["test_score"]
                result[:] = scores.mean(), scores.std(), folds["fit_time"].mean()
        except ValueError as error:
            errors.append(str(error))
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
