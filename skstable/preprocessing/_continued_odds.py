"""The log odds of a fitted law, continued as a power tail where the law itself has a light one.

Beyond the training data, a light or bounded tail gives enormous or infinite log odds, and one new
row would then ruin a linear model. On such a side, past a junction x0 with log odds t0, they are
limited to those of a power tail with the same slope:

    t0 + index * log(1 + (x - x0) / width),    width = index / slope at x0.

Left tails are mirrored. The smaller of two increasing functions is increasing, and its inverse is
the larger of their inverses.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_expit

from skstable._numerics.laws import Law, log_odds_of, quantile_of
from skstable._utils import Array

# The continuation has the lightest power tail of any stable law, so it never limits a heavy tail.
_INDEX = 2.0
# The left side and the right side are held in this order, on a first axis.
_SIGNS = np.array([[-1.0], [1.0]])
# Log odds beyond this mean that a value is outside the support, or all but so.
_MAX_LOG_ODDS = 1e20


def _light_sides(law: Any) -> Array:
    """Return whether each side of each law, (2, n_laws), is bounded or lighter than a power."""
    rates = np.array([getattr(law, f"{side}_rate", 0 * law.alpha) for side in ("left", "right")])
    return (law.alpha == 2) | (_SIGNS * getattr(law, "beta", 0) == -1) | (rates > 0)


class ContinuedOdds(NamedTuple):
    """The increasing map from values to log odds, for each column of a table.

    Attributes
    ----------
    law : Law
        The fitted law of each column.
    junction, odds, width : ndarray of shape (2, n_columns)
        The x0, t0 and width of each side, with the signs of a right tail. They are NaN on a side
        that is not continued.
    """

    law: Law
    junction: Array
    odds: Array
    width: Array

    @classmethod
    def of(cls, law: Law, ends: Array, n_values: Array) -> "ContinuedOdds":
        """Continue the light sides from the `ends`, (2, n_columns), of the training data.

        The junction is never nearer than the quantile at which the extreme of `n_values` values is
        expected. That quantile is also used if an end lies outside the support. An infinite end
        leaves its side as it is.
        """
        is_continued = _light_sides(law) & np.isfinite(ends)
        if not is_continued.any():
            return cls(law, *np.full((3, *ends.shape), np.nan))
        odds, expected = _SIGNS * log_odds_of(law, ends), np.log(2 * n_values)
        at_end = (odds > expected) & (odds < _MAX_LOG_ODDS)
        odds = np.where(at_end, odds, expected)
        junction = np.where(at_end, ends, quantile_of(law, _SIGNS * odds))
        with np.errstate(all="ignore"):
            width = _INDEX * np.exp(log_expit(odds) + log_expit(-odds) - law.logpdf(junction))
        return cls(law, *np.where(is_continued, [_SIGNS * junction, odds, width], np.nan))

    def log_odds(self, values: Array) -> Array:
        """Return the log odds of `values`, of shape (n_rows, n_columns)."""
        out = log_odds_of(self.law, values)
        for sign, junction, odds, width in zip(_SIGNS, *self[1:], strict=True):
            if (beyond := sign * values > junction).any():
                with np.errstate(all="ignore"):
                    growth = np.logaddexp(0, np.log(sign * values - junction) - np.log(width))
                out = np.where(beyond, sign * np.fmin(sign * out, odds + _INDEX * growth), out)
        return out

    def values(self, log_odds: Array) -> Array:
        """Return the values that have these `log_odds`. This inverts `log_odds`."""
        out = quantile_of(self.law, log_odds)
        for sign, junction, odds, width in zip(_SIGNS, *self[1:], strict=True):
            if (beyond := sign * log_odds > odds).any():
                with np.errstate(all="ignore"):
                    continued = junction + width * np.expm1((sign * log_odds - odds) / _INDEX)
                out = np.where(beyond, sign * np.fmax(sign * out, continued), out)
        return out
