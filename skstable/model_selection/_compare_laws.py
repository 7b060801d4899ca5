"""A comparison of different laws on each column of a table."""

from collections import deque
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, KFold, PredefinedSplit

from skstable._fitting.recorded import tie_counts
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    advance,
    check_choice,
    check_jobs,
    map_in_parallel,
    tracking,
)
from skstable._utils.tables import column_causes, read_groups, read_table, read_weights
from skstable.model_selection._decisive_rows import decisive_cause, suspects
from skstable.model_selection._folds import list_splits
from skstable.model_selection._held_out import TIE_ERRORS, Splits, gaps_to_best, standard_error
from skstable.model_selection._law_scores import (
    LEVELS,
    MIN_VALUES,
    Assessment,
    ComparedColumn,
    assess,
)
from skstable.model_selection._laws import LawCandidate, read_laws
from skstable.model_selection._table import ResultTable

# The second test of a gap caps the largest differences, up to this share of the rows.
_CAPPED_SHARE = 0.01
# A gap is always a tie if it adds up to this over all rows, as for one family under two names.
_NEGLIGIBLE_LOSS = 0.5
# A law is not tied if its log density at some value is lower than the best law's by this much.
_MAX_ROW_LOSS = 50.0
# Whole weights are expanded into at most this many rows.
_MAX_REPEATED_ROWS = 10**7


def _is_tied(gap: float, gap_error: float, best: Assessment, other: Assessment) -> bool:
    """Return whether the gap between two laws may be chance.

    A law with far too light a tail loses enormously on a few rows, which makes the error as large
    as the gap. Capping those losses only helps the law, so if it still loses, the gap is real. It
    is also real if the law all but rules out a value that the best one allows.
    """
    if gap * best.rows.size <= _NEGLIGIBLE_LOSS:
        return True
    if not gap <= TIE_ERRORS * gap_error or (best.rows - other.rows).max() > _MAX_ROW_LOSS:
        return False
    differences = best.held_out.deviations - other.held_out.deviations
    capped = np.minimum(differences, np.quantile(differences, 1 - _CAPPED_SHARE))
    return bool(gap + capped.sum() <= TIE_ERRORS * standard_error(capped - capped.mean()))


def _data_quantiles(column: ComparedColumn) -> Array:
    if column.weights is None or not column.values.size:
        return np.quantile(column.values, LEVELS) if column.values.size else np.full(2, np.nan)
    weights = column.weights[order := column.values.argsort()]
    return np.interp(LEVELS * weights.sum(), weights.cumsum() - weights / 2, column.values[order])


def _rows_of_column(
    column: ComparedColumn, laws: list[LawCandidate], results: list[Assessment]
) -> list[dict[str, Any]]:
    """Return the rows of the table for one column, best first."""
    means = np.array([result.held_out.scores.mean() for result in results])
    gaps, errors = gaps_to_best([result.held_out for result in results])
    order, (low, high) = np.argsort(-means, kind="stable"), _data_quantiles(column)
    return [
        {
            "law": laws[k].name,
            "mean_score": means[k],
            "gap": gaps[k],
            "gap_error": errors[k],
            "tied": _is_tied(gaps[k], errors[k], results[order[0]], results[k]),
            "q001": results[k].details["q001"],
            "data_q001": low,
            "q999": results[k].details["q999"],
            "data_q999": high,
        }
        | results[k].details
        for k in order.tolist()
    ]


def _compare(
    jobs: Iterable[tuple[ComparedColumn, list[LawCandidate]]], n_jobs: Any
) -> Iterator[tuple[ComparedColumn, list[dict[str, Any]]]]:
    """Yield each column, once prepared, with its rows of the table."""
    started: deque[tuple[ComparedColumn, list[LawCandidate]]] = deque()

    def tasks() -> Iterator[tuple[ComparedColumn, LawCandidate]]:
        for column, laws in jobs:
            started.append((prepared := column.prepared(), laws))
            yield from ((prepared, law) for law in laws)

    results = []
    for result in map_in_parallel(assess, tasks(), n_jobs):
        results.append(result)
        advance(1, "law")
        if len(results) == len(started[0][1]):
            column, laws = started.popleft()
            yield column, _rows_of_column(column, laws, results)
            results = []


def _rows_to_use(weights: Array | None, n_rows: int) -> tuple[Array, Array | None]:
    """Return the rows, each repeated as often as a whole weight says, and any other weights."""
    if weights is None:
        return np.arange(n_rows), None
    if tie_counts(weights) is None:
        return np.flatnonzero(weights), weights[weights > 0] / weights[weights > 0].mean()
    if weights.sum() > max(_MAX_REPEATED_ROWS, n_rows):
        raise ValueError(
            f"Whole numbers in sample_weight repeat their rows, and may add up to at most "
            f"{_MAX_REPEATED_ROWS:,}. If they are a survey's weights, divide them by their mean."
        )
    return np.arange(n_rows).repeat(weights.astype(int)), None


def _splits(cv: Any, X: Array, rows: Array, groups: Array | None) -> Splits:
    """Return the splits of the `rows` of `X`, as positions among those rows."""
    if rows.size < MIN_VALUES:
        return []
    if cv is None or isinstance(cv, Integral):
        kind = KFold if groups is None else GroupKFold
        cv = kind(5 if cv is None else cv, shuffle=True, random_state=0)
    if hasattr(cv, "split") and not isinstance(cv, PredefinedSplit):
        return list_splits([], cv, X[rows], None, groups)
    return [
        (np.flatnonzero(np.isin(rows, train)), np.flatnonzero(np.isin(rows, test)))
        for train, test in list_splits([], cv, X, None, None)
    ]


def compare_laws(
    X: ArrayLike,
    laws: Any = None,
    *,
    cv: Any = 5,
    nan_policy: str = "raise",
    n_jobs: Count | None = None,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> ResultTable:
    """Find which law describes each column best, and which others are as good.

    Each law is fitted to part of the rows, and scored by its log-likelihood on the others, so a
    law gains nothing from having more parameters. Every row is scored, however long the column is.
    Inside ``with skstable.progress():`` there is a progress bar.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        The data. Each column is judged on its own.
    laws : list, or dict by name, optional
        Any mixture of these:

        - the names ``"normal"``, ``"student t"``, ``"skewed t"``, ``"stable"``,
          ``"tempered stable"`` and ``"lognormal"``;
        - SciPy's continuous distributions, such as ``scipy.stats.gamma``. All their parameters
          are fitted, including the location;
        - fixed laws, which are scored as they are, such as ``Stable(1.5)``,
          ``scipy.stats.t(4)`` and ``scipy.stats.Normal()``;
        - estimators of one law, such as ``MaximumLikelihood(beta=0)``.

        The default is all six names, with ``"lognormal"`` only for positive columns.
    cv : int, splitter or iterable, default=5
        An integer gives that many folds of shuffled rows, which are the same in every call, and
        keep any `groups` together. To score only on later rows, pass ``TimeSeriesSplit()``.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is judged on the values that it has.
    n_jobs : int, optional
        Number of joblib workers among which the laws and columns are shared.
    sample_weight : array-like of shape (n_samples,), optional
        Whole numbers give the result of repeated rows, and may add up to ten million. Other
        weights, such as a survey's, count only relative to each other.
    groups : array-like of shape (n_samples,), optional
        Labels of rows that belong together, such as the returns of one quarter. They go to the
        splitter, and ``gap_error`` then takes the groups as independent, and not the rows.

    Returns
    -------
    ResultTable
        A row for each ``column`` and ``law``, best first within each column, with these entries:

        ``mean_score``
            The mean log-likelihood of the held-out rows.
        ``gap``, ``gap_error``
            The best score minus this one, and the standard error of that difference, paired over
            the rows. Without `groups`, it is too small if the rows are dependent.
        ``tied``
            Whether the gap may be chance: it is at most twice its error, and remains so when the
            law's worst 1% of the rows are capped. A law that all but rules out a value is not tied.
        ``q001``, ``data_q001``, ``q999``, ``data_q999``
            The 0.1% and 99.9% quantiles of the law, each beside that of the data.
        ``tail_check``
            Whether the law's tails agree with the extreme values. The best law can fail this too;
            far quantiles should then come from `GeneralizedPareto`.
        ``reason``
            Why the score is NaN or ``-inf``, if it is.
        ``distribution``
            The law fitted to all the rows, with methods such as ``ppf``, ``rvs`` and
            ``to_random_variable``, or None.

    See Also
    --------
    compare_estimators : Compares methods of fitting one law, and also takes models.

    Notes
    -----
    If values are tied, each stands for an interval, which is the same for every law. The laws are
    fitted to values spread over those intervals, and scored by their mean density in them. No law
    can then win with a spike: see :doc:`/comparing_laws`. If a few wild values decide the scores, a
    warning names them, and gives the order of the laws without them.

    Examples
    --------
    >>> import numpy as np
    >>> from skstable.model_selection import compare_laws
    >>> x = np.random.default_rng(0).lognormal(size=500)
    >>> table = compare_laws(x, ["normal", "lognormal", "stable"])
    >>> table["law"].tolist(), table["tied"].tolist()
    (['lognormal', 'stable', 'normal'], [True, False, False])
    >>> round(float(table["distribution"][0].median()), 1)
    1.0
    """
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    check_jobs(n_jobs)
    table = read_table(X, allow_nan=nan_policy == "omit")
    (n_rows, n_columns), index = table.values.shape, table.row_index
    candidates = [read_laws(laws, j, n_columns) for j in range(n_columns)]
    rows, weights = _rows_to_use(read_weights(sample_weight, n_rows, index), n_rows)
    labels = read_groups(groups, n_rows, index)
    labels = None if labels is None else labels[rows]
    splits = _splits(cv, table.values, rows, labels)

    def laws_for(j: int, values: Array) -> list[LawCandidate]:
        drops_lognormal = laws is None and (values <= 0).any()
        return [
            each for each in candidates[j] if not (drops_lognormal and each.name == "lognormal")
        ]

    lists = [laws_for(j, table.values[rows, j]) for j in range(n_columns)]
    columns = (ComparedColumn(rows, x[rows], weights, labels, splits) for x in table.values.T)
    jobs = zip((column.only(~np.isnan(column.values)) for column in columns), lists, strict=True)
    diagnostics = Diagnostics(column_causes(table.values), n_series=n_columns)
    found, with_suspects = [], []
    with tracking("compare_laws", sum(map(len, lists)), "law"):
        for j, (column, own) in enumerate(_compare(jobs, n_jobs)):
            found += [{"column": str(table.names[j] if table.names else j)} | row for row in own]
            if (suspected := suspects(column)).size:
                with_suspects.append((j, column, suspected, own))
        for j, column, suspected, own in with_suspects:
            rest = column.only(~np.isin(np.arange(column.values.size), suspected))
            [(_, without)] = _compare([(rest, laws_for(j, rest.values))], n_jobs)
            if cause := decisive_cause(column, suspected, own, without):
                diagnostics.warn(cause, series=j)
    diagnostics.issue("compare_laws", table.label)
    return ResultTable._from_rows(found)
