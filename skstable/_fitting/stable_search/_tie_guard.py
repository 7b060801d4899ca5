"""Keep a search away from the small alphas and scales at which ties make it unbounded."""

from typing import Any

import numpy as np

from skstable._fitting.recorded import Sample, find_tick
from skstable._numerics import ALPHA_MIN
from skstable._utils import Array, Cause, Diagnostics, Kind

# With a share s of the values at one point, the likelihood is unbounded for alpha < s / (1 - s).
# Alpha is kept above this multiple of that threshold.
_SAFETY_FACTOR = 2.0
# Where alpha cannot be kept that high, the scale may shrink from its start by at most this factor.
_MAX_SHRINKAGE = 10.0
_UNBOUNDED = "the objective is unbounded as alpha and scale go to 0"
_TIES = f"so many values are tied that {_UNBOUNDED}"
_FEW = f"one value has so large a share of the sample that {_UNBOUNDED}"


def min_safe_alpha(share: Any) -> Any:
    """Return the smallest safe alpha if this `share` of the values can be fitted exactly.

    The result may exceed 2, in which case no alpha is safe.
    """
    return _SAFETY_FACTOR * share / np.maximum(1 - share, 1e-9)


class TieGuard:
    """Lower bounds on alpha and the scale that keep the objective bounded despite ties.

    Attributes
    ----------
    safe_alpha, min_alpha : ndarray of shape (n_series,)
        The smallest safe alpha of each series, before and after it is clipped to its range.
    repeats : ndarray of shape (n_series,)
        Whether the value with the largest share is a tie, and not a single observation.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        share, self.repeats = sample.largest_tie()
        self.safe_alpha = min_safe_alpha(share)
        self.min_alpha = np.clip(self.safe_alpha, ALPHA_MIN, 2)

    def min_log_scale(self, known_alpha: float, log_scale: Array) -> Array:
        """Return the lower bound of the log scale, given its starting value `log_scale`.

        The bound is finite only where `known_alpha`, or 2 if that is NaN, is not safe.
        """
        at_risk = np.fmin(known_alpha, 2) < self.safe_alpha
        return np.where(at_risk, log_scale - np.log(_MAX_SHRINKAGE), -np.inf)

    def _advice(self, row: int, if_rounded: str) -> str:
        """Return what the user can do about the ties in one series."""
        sample = self.sample
        tick = find_tick(sample.values[row]) * sample.unit[row]
        if np.isnan(tick):
            return "the values lie on no grid, so leave out or model apart the one that repeats"
        return f"the values are rounded to {tick:.6g}: {if_rounded}"

    def diagnose(
        self, held: Array, if_rounded: str = "use MaximumLikelihood(resolution='auto')"
    ) -> Diagnostics:
        """Return warnings of large ties, and of the estimates that are `held` on these bounds.

        `if_rounded` is the advice for values that lie on a grid.
        """
        diagnostics = Diagnostics({Cause(Kind.AT_LIMIT, _FEW): held & ~self.repeats})
        unbounded = self.safe_alpha > _SAFETY_FACTOR * ALPHA_MIN
        for row in np.flatnonzero(self.repeats & (held | unbounded)).tolist():
            advice = self._advice(row, if_rounded)
            if held[row]:
                diagnostics.warn(Cause(Kind.AT_LIMIT, f"{_TIES} ({advice})"), series=row)
            else:
                diagnostics.warn(f"{_TIES}, and the search was kept away ({advice})", series=row)
        return diagnostics
