"""Tell the user whether the tails of an estimator's fitted laws agree with the data."""

from collections.abc import Callable
from itertools import product

import numpy as np

from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import TailCheck
from skstable._numerics import ALPHA, ALPHA_MIN, BETA
from skstable._numerics.laws import RealLineLaw, tabulated
from skstable._utils import Array, name_series, warn

# Divided by sqrt(n), this is one or two standard errors of alpha for the less efficient methods.
_ALPHA_MARGIN = 3.5
# The same for beta, whose error also grows as ``1 / (2 - alpha)``.
_BETA_MARGIN = 4.0

_TAIL_ADVICE = (
    "Far quantiles and samples of this law are wrong: estimate far quantiles with "
    "GeneralizedPareto, or find a law that fits with model_selection.compare_laws"
)
_PASSED = "Tail check passed: the extreme values agree with the fitted law."
_WITHIN_ERROR = (
    "Tail check passed only within the error of this method: {}. For far quantiles and samples, "
    "use MaximumLikelihood."
)


def _fails_nearby(
    fitted: FittedColumns, columns: Array, verdict: Array, alpha_bias: float
) -> Array:
    """Return whether each of `columns` has a tail that fails for every law near its fit.

    The laws differ from the fit by the margins of alpha and beta, unless those were fixed.
    `verdict` holds the `TailCheck.verdict` of these columns at the fit itself.
    """
    fits, free = fitted.fits.take(columns), fitted.fitter.free
    alpha_step = free[ALPHA] * (_ALPHA_MARGIN / np.sqrt(fits.n_values) + alpha_bias)
    beta_step = (
        free[BETA] * _BETA_MARGIN / np.sqrt(fits.n_values) / np.maximum(2 - fits.alpha, 1e-3)
    )
    fails = np.abs(verdict) == 1
    for alpha_sign, beta_sign in product((-1, 0, 1), (-1, 1)):
        alpha = np.clip(fits.alpha + alpha_sign * alpha_step, ALPHA_MIN, 2)
        beta = np.clip(fits.beta + beta_sign * np.minimum(beta_step, 1), -1, 1)
        law = tabulated(fitted.fitter.law(alpha, beta, fits.scale, fits.loc))
        fails &= TailCheck.of(law, fits).verdict == verdict
    return fails.any(axis=1)


class CheckedTails:
    """The `TailCheck` of an estimator's columns, with its warning and its lines for the summary.

    A quick method can miss the tails even of stable data, as when it puts alpha at 2 or beta at 1.
    Unless the method `is_efficient`, a column therefore fails only if the laws within the error of
    the method fail too. `alpha_bias` adds to that error. A law of angles is not checked.
    """

    def __init__(self, fitted: FittedColumns, is_efficient: bool, alpha_bias: float) -> None:
        law, count = fitted.fast_law(), len(fitted.fits)
        unchecked = TailCheck(*np.full((4, count, 2), np.nan))
        self.check = TailCheck.of(law, fitted.fits) if isinstance(law, RealLineLaw) else unchecked
        self.failed = self.check.failed
        if not is_efficient and (columns := np.flatnonzero(self.failed)).size:
            verdict = self.check.verdict[columns]
            self.failed[columns] = _fails_nearby(fitted, columns, verdict, alpha_bias)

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
