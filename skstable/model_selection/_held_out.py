"""Cross-validate candidates, and measure whether the differences of their scores are real.

Most of the variation of a score between splits comes from the rows, and is the same for every
candidate. The error of a difference is therefore computed from paired differences. If ``d_i`` is
the difference in the score of held-out row i, and there are n such rows, it is
``sqrt(sum((d_i - mean(d))**2) / (n (n - 1)))``. scikit-learn's searches keep only the mean score of
each split, so they cannot provide this.

Candidates are fitted with the package's warnings silenced, since their scores already show a poor
fit. Python's warning filters are left alone, because all threads share them.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, product
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skstable._utils import Array, map_in_parallel, silence
from skstable._utils.tables import mean_score, take_rows
from skstable.model_selection._scorers import score_rows

# A gap of at most this many standard errors counts as a tie.
TIE_ERRORS = 2.0
# Beyond this many rows, neighbouring rows are paired in groups, which bounds the memory of a
# search.
_MAX_PAIRS = 100_000

Splits = Sequence[tuple[Array, Array]]


class SplitScore(NamedTuple):
    """The result of one candidate on one split. A failure has a score of NaN and an `error`."""

    score: float
    # The score of each held-out row, or None if the scorer has no value for each row.
    rows: Array | None = None
    fit_time: float = np.nan
    score_time: float = np.nan
    error: Exception | None = None


class HeldOut(NamedTuple):
    """The results of one candidate on all splits.

    Attributes
    ----------
    scores, fit_times, score_times : ndarray of shape (n_splits,)
    deviations : ndarray
        What each held-out row, or else each split, adds to the error of the mean score. They sum
        to 0, and are NaN if that mean is not finite.
    error : Exception or None
        The first failure, if there was one.
    """

    scores: Array
    fit_times: Array
    score_times: Array
    deviations: Array
    error: Exception | None

    @classmethod
    def of(
        cls,
        parts: list[SplitScore],
        splits: Splits,
        weights: Array | None = None,
        groups: Array | None = None,
    ) -> "HeldOut":
        """Combine the results on each of `splits`, given the `weights` of all the rows.

        With the `groups` of all the rows, numbered from 0, there is one deviation for each group.
        """
        means, rows, fit_times, score_times, errors = zip(*parts, strict=True)
        scores, error = np.array(means), next(filter(None, errors), None)
        if not np.isfinite(scores).all():
            deviations = np.full(1, np.nan)
        elif any(each is None for each in rows):
            deviations = (scores - scores.mean()) / scores.size
        else:
            shares = []
            for values, (_, test) in zip(rows, splits, strict=True):
                share = ~np.isnan(values) * (1.0 if weights is None else weights[test])
                shares.append(share / share.sum() / scores.size)
            share, tested = np.concatenate(shares), np.concatenate([test for _, test in splits])
            terms = share * np.where(share > 0, np.concatenate(rows) - scores.mean(), 0)
            # A row that several splits hold out is still only one observation.
            units = tested // (tested.max() // _MAX_PAIRS + 1) if groups is None else groups[tested]
            deviations = np.bincount(units, terms)[np.bincount(units) > 0]
        return cls(scores, np.array(fit_times), np.array(score_times), deviations, error)


def standard_error(deviations: Array) -> float:
    """Return the standard error of a mean to which independent terms add these `deviations`."""
    count = deviations.size
    return (
        float(np.hypot.reduce(deviations) * np.sqrt(count / (count - 1))) if count > 1 else np.nan
    )


def gaps_to_best(results: Sequence[HeldOut]) -> tuple[Array, Array]:
    """Return the best mean score minus each mean score, and the standard errors of those gaps."""
    means = np.array([each.scores.mean() for each in results])
    best = int(np.where(np.isnan(means), -np.inf, means).argmax())
    errors = [standard_error(results[best].deviations - each.deviations) for each in results]
    with np.errstate(invalid="ignore"):
        return means[best] - means, np.array(errors)


class Rows(NamedTuple):
    """A data set. `arguments` holds the keyword arguments of a fit or of a score."""

    X: Any
    y: Any
    arguments: dict[str, Any]

    def take(self, rows: Array) -> "Rows":
        """Return these rows. An argument that has no entry for each row is kept whole."""
        n_rows = np.shape(self.X)[:1] if hasattr(self.X, "shape") else (len(self.X),)
        arguments = {
            name: take_rows(value, rows) if np.shape(value)[:1] == n_rows else value
            for name, value in self.arguments.items()
        }
        y = None if self.y is None else take_rows(self.y, rows)
        return Rows(take_rows(self.X, rows), y, arguments)


def _score_split(scorer: Any, data: Rows, task: tuple[Any, Any]) -> SplitScore:
    """Fit a copy of a candidate to the training rows of a split, and score it on the others."""
    (candidate, fit_arguments), (train, test) = task
    X, y, arguments = data._replace(arguments=fit_arguments).take(train)
    try:
        with silence("all"):
            start = perf_counter()
            fit = clone(candidate).fit(X, y, **arguments)
            fitted = perf_counter()
            X, y, arguments = data.take(test)
            if (rows := score_rows(scorer, fit, X, y, **arguments)) is not None:
                score = mean_score(rows, arguments.get("sample_weight"), None)
            else:
                score = float(scorer(fit, X, *(() if y is None else (y,)), **arguments))
    except Exception as error:  # As in scikit-learn, one failure does not end a long search.
        return SplitScore(np.nan, error=error)
    return SplitScore(score, rows, fitted - start, perf_counter() - fitted)


def cross_validate_each(
    candidates: list[tuple[Any, dict[str, Any]]],
    scorer: Any,
    data: Rows,
    splits: Splits,
    n_jobs: Any,
) -> Iterator[HeldOut]:
    """Yield the results of each candidate on all the splits.

    Each candidate is paired with the arguments of its fit. Those of `data` go to the scorer.
    """
    parts = map_in_parallel(
        partial(_score_split, scorer, data), product(candidates, splits), n_jobs
    )
    while batch := list(islice(parts, len(splits))):
        yield HeldOut.of(batch, splits, data.arguments.get("sample_weight"))
