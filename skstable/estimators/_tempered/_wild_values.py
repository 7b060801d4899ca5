"""The likelihood of values too far out for the quadrature of the tempered law, such as typos.

Far from the body, the density is proportional to ``exp(-rate d) / d ** (1 + alpha)`` at the
distance d. So such a value can be moved in to a distance D, if the log-likelihood then gains
``-(1 + alpha) log(d / D) - rate (d - D)``.
"""

from typing import NamedTuple

import numpy as np

from skstable._fitting.recorded import Intervals
from skstable._numerics import ALPHA
from skstable._numerics.tempered import POINT_LOG_SCALE, RATE_VARIABLES, TemperedForm
from skstable._utils import Array

# Values are moved in to this many half interquartile ranges from the median. The quadrature reaches
# that far for every alpha, and the formula then holds to about 1%.
_NEAR = 300.0
# They are moved less far if more than this share of the values would have to move.
_MAX_SHARE = 0.01
# A law that reaches the distance d has a mean of about ``d ** (1 - alpha)``. Beyond this size, the
# mean has too few digits to place the body of the law.
_MAX_MEAN = 1e7


class WildValues(NamedTuple):
    """The sums, weighted by the shares of the values, of ``log(d / D)`` and of ``d - D``.

    `distances` has the left side and then the right. `min_alpha` keeps the mean usable.
    """

    log_ratio: float
    distances: Array
    min_alpha: float

    @classmethod
    def moved_in(cls, observed: Intervals, shares: Array) -> "tuple[Intervals, WildValues] | None":
        """Return standardised observations without wild values, or None if they have none."""
        middle = np.nan_to_num(observed.low / 2 + observed.high / 2, posinf=0, neginf=0)
        order = np.argsort(-np.abs(middle))
        ordinary = order[max(int(shares[order].cumsum().searchsorted(_MAX_SHARE)), 1)]
        near = max(_NEAR, abs(middle[ordinary]))
        if not (is_wild := np.abs(middle) > near).any():
            return None
        moved, half = middle.clip(-near, near), observed.high / 2 - observed.low / 2
        ends = np.where(is_wild, [moved - half, moved + half], observed)
        distances = np.maximum([moved - middle, middle - moved], 0) @ shares
        log_ratio = np.log(np.abs(middle[is_wild]) / near) @ shares[is_wild]
        min_alpha = 1 - np.log(_MAX_MEAN) / np.log(np.abs(middle).max())
        return Intervals(*ends), cls(log_ratio, distances, min_alpha)

    def terms(self, form: TemperedForm, point: Array) -> tuple[float, Array, Array]:
        """Return what the mean log-likelihood gains, with its gradient and negated Hessian."""
        rates = form.sides(point[:4])[0][::-1]
        losses = rates * self.distances * np.exp(-point[POINT_LOG_SCALE])
        # These are the derivatives of the log of each rate in its variable.
        slopes, bends = (1 + rates, rates * (1 + rates)) if form.by_share else (1, 0)
        gradients = np.zeros((2, point.size))
        gradients[:, RATE_VARIABLES], gradients[:, POINT_LOG_SCALE] = np.eye(2) * slopes, -1
        gradient, curvature = -losses @ gradients, gradients.T * losses @ gradients
        gradient[ALPHA] = -self.log_ratio
        curvature[RATE_VARIABLES, RATE_VARIABLES] += np.diag(losses * bends)
        return -(1 + point[ALPHA]) * self.log_ratio - losses.sum(), gradient, curvature
