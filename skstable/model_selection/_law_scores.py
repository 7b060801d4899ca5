"""Cross-validate one law on one column, and check its tails."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import Histogram, TailCheck, extremes_of_bins, without_noise
from skstable._utils import Array, silence
from skstable.model_selection._held_out import HeldOut, Splits, SplitScore
from skstable.model_selection._laws import LawCandidate
from skstable.model_selection._scipy_fit import Training
from skstable.model_selection._tied_values import SharedIntervals

# The table shows the quantiles at these levels.
LEVELS = np.array([0.001, 0.999])
# With fewer values than this, a training set is too small for laws with up to six parameters.
MIN_VALUES = 20
# With fewer distinct values than this, nearly every law can match the frequencies.
_MIN_DISTINCT = 4
# An outermost interval is a pile if it holds this many values.
_MIN_PILE = 5
# A value is just beyond the training values if its distance from them is under this many times the
# range of their ten outermost ones. Under 1% of the extremes of an exponential tail lie further.
_MAX_MISS = 5.0
# The typical weight in a tail is that of this many of its outermost intervals.
_N_OUTER = 16


class ComparedColumn(NamedTuple):
    """The rows of one column that are used, and splits that refer to their positions.

    Attributes
    ----------
    rows : ndarray of shape (n,)
        The row of the user's table that each value comes from.
    values : ndarray of shape (n,)
    weights, groups : ndarray of shape (n,), or None
    splits : list of (train, test)
    intervals : SharedIntervals or None
        It is None until the column is `prepared`, and if no law can be fitted.
    refusal : str
        The reason why no law can be fitted, if there is one.
    """

    rows: Array
    values: Array
    weights: Array | None
    groups: Array | None
    splits: Splits
    intervals: SharedIntervals | None = None
    refusal: str = ""

    def only(self, is_kept: Array) -> "ComparedColumn":
        """Return the values that `is_kept` marks as a column, with the splits renumbered."""
        if is_kept.all():
            return self
        positions = is_kept.cumsum() - 1
        splits = [(positions[a[is_kept[a]]], positions[b[is_kept[b]]]) for a, b in self.splits]
        return ComparedColumn._make(
            (*(None if part is None else part[is_kept] for part in self[:4]), splits, None, "")
        )

    def prepared(self) -> "ComparedColumn":
        """Find the intervals of the values, or the reason why no law can be fitted."""
        splits = [(train, test) for train, test in self.splits if train.size and test.size]
        if self.values.size < MIN_VALUES or not splits:
            return self._replace(refusal=f"the column has under {MIN_VALUES} values to split")
        values = without_noise(self.values)
        if (n_distinct := np.unique(values).size) < _MIN_DISTINCT:
            few = "is constant" if n_distinct == 1 else f"has only {n_distinct} distinct values"
            return self._replace(refusal=f"the column {few}")
        with np.errstate(all="ignore"):
            return self._replace(values=values, splits=splits, intervals=SharedIntervals.of(values))


class Assessment(NamedTuple):
    """The scores of one law, those of its held-out rows in turn, and its entries in the table."""

    held_out: HeldOut
    rows: Array
    details: dict[str, Any]


def _tail_verdict(
    law: Any, column: ComparedColumn, limits: tuple[float, float], skips_ends: bool
) -> str:
    """Return the result of `TailCheck` for a law that was fitted to the whole column, in words.

    With `skips_ends`, a lone extreme value next to a fitted end of the support is left out, since
    the end was placed by that very value.
    """
    intervals = column.intervals
    assert intervals is not None
    sizes = np.bincount(intervals.interval)
    counts = np.bincount(intervals.interval, column.weights).astype(float)
    low = np.where(intervals.high > limits[1], limits[1], intervals.low)
    high = np.where(intervals.low < limits[0], limits[0], intervals.high)
    low, high = np.where(low < limits[0], -np.inf, low), np.where(high > limits[1], np.inf, high)
    first, last = np.isfinite(law.support()) & (sizes[[0, -1]] == 1) & skips_ends
    used, faults = slice(int(first), sizes.size - int(last)), []
    for tail, (side, outer) in enumerate(
        [("left", np.s_[:_N_OUTER]), ("right", np.s_[-_N_OUTER:])]
    ):
        # Without weights, the first check serves both tails.
        if tail == 0 or column.weights is not None:
            # A row of great weight tells no more of a far tail than any other row there.
            own = counts[used] * sizes[outer].sum() / counts[outer].sum()
            statistics = extremes_of_bins(Histogram(low[used], high[used], own))
            fits = Fits(np.zeros((1, 4)), statistics, n_values=own.sum(keepdims=True))
            verdicts = TailCheck.of(law, fits).verdict[0]
        if abs(verdicts[tail]) == 1:
            faults.append(f"{side} too {'heavy' if verdicts[tail] > 0 else 'light'}")
    return ", ".join(faults) or "passed"


def _allow_for_ends(scores: Array, law: Any, trained: Array, tested: Array) -> Array:
    """Raise the scores of `tested` values that lie just beyond a fitted end of the support.

    Under any law, a new value lies beyond all n `trained` ones with probability 1 / (n + 1), but a
    fitted end leaves it next to none. Such a value gets at least that probability, spread over
    the distance d as ``s / (s + d)**2``, where s is the range of the three outermost values.
    """
    for sign, end in zip((1, -1), law.support(), strict=True):
        # Some families of SciPy do not declare the end of their support.
        has_end = np.isfinite(end) | (scores == -np.inf)
        if has_end.any() and trained.size >= 10:
            outer = np.sort(np.partition(sign * trained, 9)[:10])
            distance, width = outer[0] - sign * tested, outer[2] - outer[0]
            least = np.log(width / (trained.size + 1)) - 2 * np.log(width + distance)
            is_near = (distance > 0) & (distance <= _MAX_MISS * (outer[9] - outer[0]))
            scores = np.where(has_end & is_near, np.fmax(scores, least), scores)
    return scores


def _training(column: ComparedColumn, candidate: LawCandidate) -> Training:
    intervals = column.intervals
    assert intervals is not None
    values = column.values if candidate.handles_ties else intervals.spread
    ends = zip(intervals.low[[0, -1]], intervals.high[[0, -1]], strict=True)
    is_pile = np.bincount(intervals.interval)[[0, -1]] >= _MIN_PILE
    piles = [(a, b) for (a, b), piled in zip(ends, is_pile, strict=True) if piled and a < b]
    return Training(values, column.weights, tuple(piles)).take(np.arange(values.size))


def assess(task: tuple[ComparedColumn, LawCandidate]) -> Assessment:
    """Cross-validate one law on one prepared column, and describe its fit to all the values."""
    column, candidate = task
    law, quantiles, tails, reason, parts = None, [np.nan, np.nan], "", column.refusal, []
    is_outside = False
    if (intervals := column.intervals) is not None:
        data = _training(column, candidate)
        try:
            with silence("all"), np.errstate(all="ignore"):
                law, limits = candidate.fit(data)
                quantiles = np.clip(law.ppf(LEVELS), *limits)
                tails = _tail_verdict(law, column, limits, candidate.fits_its_ends)
                fit = partial(candidate.refit, law) if candidate.refit else candidate.fit
                for train, test in column.splits:
                    (fitted, limits), held_out = fit(data.take(train)), data.take(test)
                    rows = intervals.log_densities(fitted, test, limits)
                    if candidate.fits_its_ends:
                        spread = intervals.spread
                        rows = _allow_for_ends(rows, fitted, spread[train], spread[test])
                    if not (rows < np.inf).all():
                        raise ValueError("its density is not finite at some held-out values")
                    missed, (low, high) = held_out.values[rows == -np.inf], fitted.support()
                    is_outside |= bool(((missed <= low) | (missed >= high)).any())
                    parts.append(SplitScore(held_out.mean(rows), rows))
        except Exception as error:  # SciPy's families fail in many ways, and the others must go on.
            reason, parts = str(error) or type(error).__name__, []
    rows = np.concatenate([np.zeros(0), *(part.rows for part in parts)])  # type: ignore[list-item]
    if count := np.count_nonzero(rows == -np.inf):
        values = f"{count} held-out value{'s' if count > 1 else ''}"
        reason = f"it gives no probability to {values}"
        if not is_outside:
            reason = f"its tail is so light that its density underflows at {values}"
    details = {"q001": quantiles[0], "q999": quantiles[1], "tail_check": tails, "reason": reason}
    scores = HeldOut.of(parts or [SplitScore(np.nan)], column.splits, column.weights, column.groups)
    return Assessment(scores, rows, details | {"distribution": law})
