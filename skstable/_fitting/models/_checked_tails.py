"""Tell the user whether the tails of an estimator's fitted laws agree with the data."""

from collections.abc import Callable, Iterable

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import TailCheck
from skstable._numerics.laws import Law, RealLineLaw, tabulated
from skstable._utils import name_series, warn

_TAIL_ADVICE = (
    "Far quantiles and samples of this law are wrong: estimate far quantiles with "
    "GeneralizedPareto, or find a law that fits with model_selection.compare_laws"
)
_PASSED = "Tail check passed: the extreme values agree with the fitted law."
_WITHIN_ERROR = (
    "Tail check passed only within the error of this method: {}. For far quantiles and samples, "
    "use MaximumLikelihood."
)


class CheckedTails:
    """The `TailCheck` of an estimator's columns, with its warning and its lines for the summary.

    A quick method can miss the tails even of its own law's data. So `nearby` maps some fits to the
    laws within the error of the method, and a column fails only if all of those fail too. A law of
    angles is not checked.
    """

    def __init__(self, fitted: FittedColumns, nearby: Callable[[Fits], Iterable[Law]]) -> None:
        law, count = fitted.fast_law(), len(fitted.fits)
        unchecked = TailCheck(*np.full((4, count, 2), np.nan))
        self.check = TailCheck.of(law, fitted.fits) if isinstance(law, RealLineLaw) else unchecked
        self.failed = self.check.failed
        if (columns := np.flatnonzero(self.failed)).size:
            fits, verdict = fitted.fits.take(columns), self.check.verdict[columns]
            fails = np.abs(verdict) == 1
            for other in nearby(fits):
                fails &= TailCheck.of(tabulated(other), fits).verdict == verdict
            self.failed[columns] = fails.any(axis=1)

    def warn(self, owner: str, label: Callable[[int], str]) -> None:
        """Warn if any column fails, with the details of the first one."""
        if not self.failed.any():
            return
        first = int(self.failed.argmax())
        message = f"{owner}: column {label(first)}: {self.check.faults(first)}"
        if (others := self.failed & (np.arange(self.failed.size) > first)).any():
            message += (
                f". A fitted tail is also wrong in {name_series(others, label)} (see summary)"
            )
        warn(f"{message}. {_TAIL_ADVICE}.")

    def notes(self) -> list[list[str]]:
        """Return the result for each column as a sentence, or nothing if it was not checked."""
        notes: list[list[str]] = [[] for _ in self.failed]
        for j in np.flatnonzero(~np.isnan(self.check.verdict[:, 0])).tolist():
            faults = self.check.faults(j)
            if self.failed[j]:
                notes[j].append(f"Tail check failed: {faults}. {_TAIL_ADVICE}.")
            else:
                notes[j].append(_WITHIN_ERROR.format(faults) if faults else _PASSED)
        return notes
