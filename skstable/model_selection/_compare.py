"""A comparison of several estimators on one data set."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting.models import reads_dates, unwrap_model
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, Count, advance, tracking, warn
from skstable._utils.tables import read_table, warn_if_misaligned
from skstable.model_selection._folds import (
    all_need_dates,
    all_omit_nan,
    all_read_tables,
    as_candidate,
    check_comparable,
    have_target,
    list_splits,
    without_dates,
)
from skstable.model_selection._grids import with_names
from skstable.model_selection._held_out import Rows, cross_validate_each, gaps_to_best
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
        ``std_score`` over the splits, ``gap``, ``gap_error``, and the mean ``fit_time`` of a split
        in seconds. ``gap`` is the best score minus this one, and ``gap_error`` is its standard
        error, as in `StableSearchCV`. A gap of up to twice its error may be chance.

        An estimator that fails gets NaN and a warning. If a model has other parameters, the table
        shows only those called alpha, beta, scale and loc. A regression has one row, whose column
        is ``y``.

    See Also
    --------
    compare_laws : Compares different laws, which matters far more than the method.

    Examples
    --------
    >>> from skstable import Hill, MaximumLikelihood, Stable
    >>> from skstable.model_selection import compare_estimators
    >>> x = Stable(1.7).rvs(5000, random_state=0)
    >>> compare_estimators(x, [Hill(), MaximumLikelihood()])["estimator"].tolist()
    ['MaximumLikelihood()', 'Hill()']
    """
    methods = [(name, as_candidate(entry, nan_policy)) for name, entry in with_names(estimators)]
    candidates = [method for _, method in methods]
    scorer = resolve_scoring(scoring, candidates)
    warn_if_misaligned(X, y=y, groups=groups)
    undated = data = values = without_dates(candidates, X)
    columns = ["y" if have_target(candidates, y) else "0"]
    check_comparable(candidates, scorer)
    if all_read_tables(candidates):
        table = read_table(undated, allow_nan=all_omit_nan(candidates))
        values, y = table.values, None
        columns = [str(name) for name in table.names or range(values.shape[1])]
        data = undated if hasattr(X, "iloc") else values[:, 0] if table.is_1d else values
        data = X if all_need_dates(candidates) else data
    splits = list_splits(candidates, cv, values, y, groups, X)
    fitted, errors = [], []
    with tracking("compare_estimators", len(methods), "estimator"):
        unweighted: list[tuple[Any, dict[str, Any]]] = [(each, {}) for each in candidates]
        held_out = cross_validate_each(unweighted, scorer, Rows(data, y, {}), splits, n_jobs)
        for (name, method), result in zip(methods, held_out, strict=True):
            estimates, error = np.full((len(columns), 4), np.nan), result.error
            try:
                estimates = _stable_parameters(
                    unwrap_model(method.fit(X if reads_dates(method) else undated, y))
                )
            except ValueError as failure:
                error = failure
            if error is not None and not isinstance(error, ValueError):
                raise error
            errors += [] if error is None else [str(error)]
            fitted.append((name, estimates, result))
            advance(1, "estimator")
    if len(errors) == len(methods):
        raise ValueError(errors[0])
    if errors:
        warn(f"Some estimators have no score. {' '.join(errors)}")
    rows, gaps = [], gaps_to_best([result for *_, result in fitted])
    for (name, estimates, result), gap, gap_error in zip(fitted, *gaps, strict=True):
        with np.errstate(invalid="ignore"):
            scores = {"mean_score": result.scores.mean(), "std_score": result.scores.std()}
        scores |= {"gap": gap, "gap_error": gap_error, "fit_time": result.fit_times.mean()}
        for j, estimate in enumerate(estimates):
            # Numbers take the place of the names if a pipeline has made other columns.
            column = columns[j] if len(columns) == len(estimates) else str(j)
            parameters = dict(zip(PARAMETER_NAMES, estimate, strict=True))
            rows.append({"estimator": name, "column": column} | parameters | scores)
    order = np.argsort([-row["mean_score"] for row in rows], kind="stable")
    return ResultTable._from_rows(rows[index] for index in order)
