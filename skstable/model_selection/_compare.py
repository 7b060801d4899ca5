"""A comparison of several estimators on one data set."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import cross_validate

from skstable._fitting.models import unwrap_model
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, Count, advance, tracking, warn
from skstable._utils.tables import read_table, row_index, warn_if_misaligned
from skstable.model_selection._folds import (
    Candidate,
    all_omit_nan,
    all_read_tables,
    as_candidate,
    check_comparable,
    have_target,
    list_splits,
    restore_infinite,
)
from skstable.model_selection._grids import with_names
from skstable.model_selection._scorers import resolve_scoring
from skstable.model_selection._table import ResultTable


def _stable_parameters(model: Any) -> Array:
    """Return alpha, beta, scale and loc, with a row per series and NaN for any the model lacks."""
    values = (np.atleast_1d(getattr(model, f"{name}_", np.nan)) for name in PARAMETER_NAMES)
    return np.column_stack(np.broadcast_arrays(*values))


def compare_estimators(
    X: ArrayLike,
    estimators: Any = None,
    *,
    y: ArrayLike | None = None,
    scoring: Any = None,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    nan_policy: str | None = None,
    n_jobs: Count | None = None,
) -> ResultTable:
    """Fit several estimators to the same data, and cross-validate each.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        The data.
    estimators : list of estimators, or dict of them by name, optional
        By default, every method at its defaults.
    y : array-like of shape (n_samples,), optional
        The target, if the estimators are regressions.
    scoring, cv, nan_policy, n_jobs
        As in `StableSearchCV`.
    groups : array-like of shape (n_samples,), optional
        Group labels, which are passed to the splitter.

    Returns
    -------
    ResultTable
        A row for each estimator and column, best first: ``estimator``, ``column``, the parameters
        fitted to all of `X`, the held-out ``mean_score`` of all columns together, its
        ``std_score`` over the splits, and the mean ``fit_time`` of a split in seconds. An
        estimator that fails gets NaN and a warning. If a model has other parameters, the table
        shows only those called alpha, beta, scale and loc. A regression has one row, whose column
        is ``y``.

    Examples
    --------
    >>> from skstable import Hill, MaximumLikelihood, Stable
    >>> from skstable.model_selection import compare_estimators
    >>> x = Stable(1.7).rvs(5000, random_state=0)
    >>> compare_estimators(x, [Hill(), MaximumLikelihood()])["estimator"].tolist()
    ['MaximumLikelihood()', 'Hill()']
    """
    methods = [(name, as_candidate(entry, nan_policy)) for name, entry in with_names(estimators)]
    candidates, scorer = [method for _, method in methods], resolve_scoring(scoring)
    warn_if_misaligned(X, y=y, groups=groups)
    data: Any = X
    values: Any = X
    columns = ["y" if have_target(candidates, y) else "0"]
    check_comparable(candidates, scoring)
    if all_read_tables(candidates):
        table = read_table(X, allow_nan=all_omit_nan(candidates))
        values, y = table.values, None
        columns = [str(name) for name in table.names or range(values.shape[1])]
        data = X if hasattr(X, "iloc") else values[:, 0] if table.is_1d else values
    splits = list_splits(candidates, cv, values, y, groups, row_index(X))
    rows: list[dict[str, Any]] = []
    errors: list[str] = []

    def assess(name: str, method: Any) -> None:
        """Fit and cross-validate one estimator, and append its results to `rows` and `errors`."""
        estimates = np.full((len(columns), 4), np.nan)
        scores = fit_times = np.full(1, np.nan)
        try:
            estimates = _stable_parameters(unwrap_model(method.fit(X, y)))
            folds = cross_validate(
                Candidate(method, scorer), data, y, cv=splits, n_jobs=n_jobs, error_score="raise"
            )
            scores, fit_times = restore_infinite(folds["test_score"]), folds["fit_time"]
        except ValueError as error:
            errors.append(str(error))
        with np.errstate(invalid="ignore"):
            score = {"mean_score": scores.mean(), "std_score": scores.std()}
        for j, estimate in enumerate(estimates):
            # Numbers take the place of the names if a pipeline has made other columns.
            column = columns[j] if len(columns) == len(estimates) else str(j)
            row = {"estimator": name, "column": column}
            row.update(zip(PARAMETER_NAMES, estimate, strict=True))
            rows.append(row | score | {"fit_time": fit_times.mean()})

    with tracking("compare_estimators", len(methods), "estimator"):
        for name, method in methods:
            assess(name, method)
            advance(1, "estimator")
    if len(errors) == len(methods):
        raise ValueError(errors[0])
    if errors:
        warn(f"Some estimators have no score. {' '.join(errors)}")
    order = np.argsort([-row["mean_score"] for row in rows], kind="stable")
    return ResultTable._from_rows(rows[index] for index in order)
