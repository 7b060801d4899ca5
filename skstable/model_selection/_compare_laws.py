"""A comparison of different laws on each column of a table."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import KFold

from skstable._fitting import Fits
from skstable._fitting.recorded import Histogram, TailCheck, extremes_of_bins
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    advance,
    check_choice,
    check_jobs,
    map_in_parallel,
    silence,
    tracking,
)
from skstable._utils.tables import column_causes, read_table
from skstable.model_selection._folds import list_splits
from skstable.model_selection._held_out import (
    TIE_ERRORS,
    HeldOut,
    Splits,
    SplitScore,
    gaps_to_best,
    standard_error,
)
from skstable.model_selection._laws import LawCandidate, read_laws
from skstable.model_selection._table import ResultTable
from skstable.model_selection._tied_values import SharedIntervals

# The table shows the quantiles at these levels.
_LEVELS = np.array([0.001, 0.999])
# With fewer values than this, a training set is too small for laws with up to six parameters.
_MIN_VALUES = 20
# With fewer distinct values than this, nearly every law can match the frequencies.
_MIN_DISTINCT = 4
# The second test of a gap caps the largest differences, up to this share of the rows.
_CAPPED_SHARE = 0.01


class _Column(NamedTuple):
    """The values of one column, their intervals, and splits that refer to their positions."""

    values: Array
    intervals: SharedIntervals | None
    splits: Splits
    # The reason why no law can be fitted, if there is one. Then `intervals` is None.
    refusal: str = ""

    @classmethod
    def of(cls, values: Array, splits: Splits) -> "_Column":
        """Leave out the missing values, and any split that then has no rows on one side."""
        if not (present := ~np.isnan(values)).all():
            positions, values = present.cumsum() - 1, values[present]
            splits = [(positions[a[present[a]]], positions[b[present[b]]]) for a, b in splits]
        splits = [(train, test) for train, test in splits if train.size and test.size]
        if values.size < _MIN_VALUES or not splits:
            return cls(values, None, splits, f"the column has under {_MIN_VALUES} values to split")
        if (n_distinct := np.unique(values).size) < _MIN_DISTINCT:
            few = "is constant" if n_distinct == 1 else f"has only {n_distinct} distinct values"
            return cls(values, None, splits, f"the column {few}")
        with np.errstate(all="ignore"):
            return cls(values, SharedIntervals.of(values), splits)


def _tail_verdict(law: Any, intervals: SharedIntervals, limits: tuple[float, float]) -> str:
    """Return the result of `TailCheck` for a law that was fitted to the whole column, in words."""
    counts = np.bincount(intervals.interval).astype(float)
    low = np.where(intervals.high > limits[1], limits[1], intervals.low)
    high = np.where(intervals.low < limits[0], limits[0], intervals.high)
    bins = Histogram(
        np.where(low < limits[0], -np.inf, low), np.where(high > limits[1], np.inf, high), counts
    )
    fits = Fits(np.zeros((1, 4)), extremes_of_bins(bins), n_values=counts.sum(keepdims=True))
    verdicts = zip(("left", "right"), TailCheck.of(law, fits).verdict[0], strict=True)
    faults = [
        f"{side} too {'heavy' if sign > 0 else 'light'}"
        for side, sign in verdicts
        if abs(sign) == 1
    ]
    return ", ".join(faults) or "passed"


def _assess(task: tuple[_Column, LawCandidate]) -> tuple[HeldOut, dict[str, Any]]:
    """Cross-validate one law on one column, and describe its fit to all the values."""
    (values, intervals, splits, reason), candidate = task
    law, quantiles, tails, parts = None, [np.nan, np.nan], "", []
    if intervals is not None:
        x = values if candidate.handles_ties else intervals.spread
        try:
            with silence("all"), np.errstate(all="ignore"):
                law, limits = candidate.fit(x)
                quantiles = np.clip(law.ppf(_LEVELS), *limits)
                tails = _tail_verdict(law, intervals, limits)
                fit = partial(candidate.refit, law) if candidate.refit else candidate.fit
                for train, test in splits:
                    fitted, limits = fit(x[train])
                    rows = intervals.log_densities(fitted, test, limits)
                    if not (rows < np.inf).all():
                        raise ValueError("its density is not finite at some held-out values")
                    parts.append(SplitScore(rows.mean(), rows))
        except Exception as error:  # SciPy's families fail in many ways, and the others must go on.
            reason, parts = str(error) or type(error).__name__, []
    if outside := sum(int(np.count_nonzero(part.rows == -np.inf)) for part in parts):
        reason = f"it gives no probability to {outside} held-out value{'s' * (outside > 1)}"
    details = {"q001": quantiles[0], "q999": quantiles[1], "tail_check": tails, "reason": reason}
    return HeldOut.of(parts or [SplitScore(np.nan)], splits), details | {"distribution": law}


def _is_tied(gap: float, gap_error: float, differences: Array) -> bool:
    """Return whether a gap may be chance. `differences` are the deviations of its terms.

    A law with far too light a tail loses enormously on a few rows, which makes the error as large
    as the gap. Capping those losses only helps the law, so if it still loses, the gap is real.
    """
    if gap == 0:
        return True
    if not gap <= TIE_ERRORS * gap_error:
        return False
    capped = np.minimum(differences, np.quantile(differences, 1 - _CAPPED_SHARE))
    return bool(gap + capped.sum() <= TIE_ERRORS * standard_error(capped - capped.mean()))


def _rows_of_column(
    name: str, values: Array, laws: list[LawCandidate], results: list[tuple[HeldOut, Any]]
) -> Iterator[dict[str, Any]]:
    """Yield the rows of the table for one column, best first."""
    held_out = [result for result, _ in results]
    gaps, errors = gaps_to_best(held_out)
    order = np.argsort([-result.scores.mean() for result in held_out], kind="stable")
    present = values[~np.isnan(values)]
    low, high = np.quantile(present, _LEVELS) if present.size else (np.nan, np.nan)
    for k in order.tolist():
        result, details = results[k]
        yield {
            "column": name,
            "law": laws[k].name,
            "mean_score": result.scores.mean(),
            "gap": gaps[k],
            "gap_error": errors[k],
            "tied": _is_tied(gaps[k], errors[k], held_out[order[0]].deviations - result.deviations),
            "q001": details["q001"],
            "data_q001": low,
            "q999": details["q999"],
            "data_q999": high,
        } | details


def compare_laws(
    X: ArrayLike,
    laws: Any = None,
    *,
    cv: Any = 5,
    nan_policy: str = "raise",
    n_jobs: Count | None = None,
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
          are fitted, including the location. A frozen distribution is scored as it is;
        - estimators of one law, such as ``MaximumLikelihood(beta=0)``.

        The default is all six names, with ``"lognormal"`` only for positive columns.
    cv : int, splitter or iterable, default=5
        An integer gives that many folds of shuffled rows, which are the same in every call. To
        score only on later rows, pass ``TimeSeriesSplit()``.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is judged on the values that it has.
    n_jobs : int, optional
        Number of joblib workers among which the laws and columns are shared.

    Returns
    -------
    ResultTable
        A row for each ``column`` and ``law``, best first within each column, with these entries:

        ``mean_score``
            The mean log-likelihood of the held-out rows.
        ``gap``, ``gap_error``
            The best score minus this one, and the standard error of that difference, paired over
            the rows. It takes the rows as independent, and is too small if they are not.
        ``tied``
            Whether the gap may be chance: it is at most twice its error, and remains so when the
            law's worst 1% of the rows are capped.
        ``q001``, ``data_q001``, ``q999``, ``data_q999``
            The 0.1% and 99.9% quantiles of the law, each beside that of the data.
        ``tail_check``
            Whether the law's tails agree with the extreme values. The best law can fail this too;
            far quantiles should then come from `GeneralizedPareto`.
        ``reason``
            Why the score is NaN or ``-inf``, if it is.
        ``distribution``
            The law fitted to all the rows, with methods such as ``ppf`` and ``rvs``, or None.

    See Also
    --------
    compare_estimators : Compares methods of fitting one law, and also takes models.

    Notes
    -----
    If values are tied, each stands for an interval, which is the same for every law. The laws are
    fitted to values spread over those intervals, and scored by their mean density in them. No law
    can then win with a spike: see :doc:`/comparing_laws`.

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
    candidates, table = read_laws(laws), read_table(X, allow_nan=nan_policy == "omit")
    if cv is None or isinstance(cv, Integral):
        cv = KFold(5 if cv is None else cv, shuffle=True, random_state=0)
    splits, columns = list_splits([], cv, table.values, None, None), table.values.T
    diagnostics = Diagnostics(column_causes(table.values))
    diagnostics.issue("compare_laws", table.label)
    lists = [
        [each for each in candidates if each.name != "lognormal"]
        if laws is None and (values <= 0).any()
        else candidates
        for values in columns
    ]
    prepared = (_Column.of(values, splits) for values in columns)
    tasks = ((column, law) for column, each in zip(prepared, lists, strict=True) for law in each)
    rows: list[dict[str, Any]] = []
    with tracking("compare_laws", sum(map(len, lists)), "law"):
        assessed = map_in_parallel(_assess, tasks, n_jobs)  # type: ignore[arg-type]
        for name, values, each in zip(
            table.names or range(len(lists)), columns, lists, strict=True
        ):
            results = []
            for result in islice(assessed, len(each)):
                results.append(result)
                advance(1, "law")
            rows += _rows_of_column(str(name), values, each, results)
        next(assessed, None)  # joblib warns unless its generator is run to the end.
    return ResultTable._from_rows(rows)
