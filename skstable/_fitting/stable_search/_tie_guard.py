"""Keep a search away from the corner in which ties make its objective unbounded."""

from typing import Any

import numpy as np

from skstable._fitting.recorded import Sample, find_tick
from skstable._numerics import ALPHA_MIN
from skstable._utils import HELD, Array, Diagnostics

# With a share s of values at one point, the likelihood is unbounded for alpha < s / (1 - s). Alpha
# is kept above twice that; where it cannot be, the scale is kept above a tenth of its start.
_MARGIN, _SHRINK = 2.0, 10.0
_UNBOUNDED = "the objective is unbounded as alpha and scale go to 0"
_TIES = f"so many values are tied that {_UNBOUNDED}"
_FEW = f"one value has so large a share of the sample that {_UNBOUNDED}"


def least_safe_alpha(share: Any) -> Any:
    """The alpha to stay above if this share of the values can be fitted exactly. It may pass 2."""
    return _MARGIN * share / np.maximum(1 - share, 1e-9)


class TieGuard:
    """Lower bounds of alpha and the scale, and the warnings that go with them."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        share, self.repeats = sample.largest_tie()
        self.safe_alpha = least_safe_alpha(share)
        self.least_alpha = np.clip(self.safe_alpha, ALPHA_MIN, 2)

    def least_log_scale(self, known_alpha: float, log_scale: Array) -> Array:
        exposed = np.fmin(known_alpha, 2) < self.safe_alpha
        return np.where(exposed, log_scale - np.log(_SHRINK), -np.inf)

    def _advice(self, row: int) -> str:
        sample = self.sample
        tick = find_tick(sample.values[row]) * sample.unit[row]
        if np.isnan(tick):
            return "the values lie on no grid, so leave out or model apart the one that repeats"
        return f"the values are rounded to {tick:.6g}: use MaximumLikelihood(resolution='auto')"

    def diagnose(self, held: Array) -> Diagnostics:
        """Warn of the series whose estimate is `held` on one of these bounds, and of ties."""
        diagnostics = Diagnostics({f"{HELD}: {_FEW}": held & ~self.repeats})
        unbounded = self.safe_alpha > _MARGIN * ALPHA_MIN
        for row in np.flatnonzero(self.repeats & (held | unbounded)).tolist():
            cause = f"{HELD}: {_TIES}" if held[row] else f"{_TIES}, and the search was kept away"
            diagnostics.warn(f"{cause} ({self._advice(row)})", series=row)
        return diagnostics
