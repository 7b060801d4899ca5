"""Turn the excesses of all rows into one sample, whose tail then serves every row.

A row has a threshold u, a scale s, and a factor r for how often it exceeds u. The model is that
``z = (y - u) / s`` has the same tail in every row, apart from that factor:

    odds(z > t | row) = r odds(z > t).
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from skstable._utils import Array
from skstable.extremes._row_models import sample_quantile

# One of these is added to the forest's estimates, whose mean is 1. A larger floor trusts them less.
_FLOORS = 0.02, 0.06, 0.2, 0.6, 2.0, 6.0
# The choice is made by the pinball loss at these levels, for which there are still enough rows.
_CHOICE_LEVELS = np.array([0.99, 0.997])


def pinball_loss(errors: Array, level: Array | float, weights: Array | None) -> float:
    """Return the weighted mean loss of the `errors` ``y - quantile``. Rows are on the last axis."""
    losses = np.maximum(level * errors, (level - 1) * errors)
    return float(np.average(losses, axis=-1, weights=weights).mean())


class Standardisation(NamedTuple):
    """One way to get s and r from the three estimates of the forest.

    Attributes
    ----------
    is_relative : bool
        Whether s comes from the excess relative to the size of the threshold, which suits rows that
        differ by orders of magnitude, or from the excess itself.
    has_rate : bool
        Whether r follows the probability of an excess, which suits a target that is mostly zero, or
        is 1.
    floor : float
        See `_FLOORS`.
    unit : float
        A small typical size of the target.
    means : ndarray of shape (3,)
        The means of the estimates over the training rows.
    """

    is_relative: bool
    has_rate: bool
    floor: float
    unit: float
    means: Array

    def scales_and_rates(self, thresholds: Array, estimates: Array) -> tuple[Array, Array]:
        """Return s and r of rows with these `thresholds`, and `estimates` of shape (n_rows, 3)."""
        excess, relative, share = ((estimates / self.means + self.floor) / (1 + self.floor)).T
        rates = share if self.has_rate else np.ones(share.size)
        sizes = (
            relative * np.hypot(thresholds, self.unit) if self.is_relative else excess * self.unit
        )
        return sizes / rates, rates


def choose_standardisation(
    y: Array, thresholds: Array, estimates: Array, unit: float, weights: Array | None
) -> Standardisation:
    """Return the standardisation under which the sample's own far quantiles fit `y` best."""
    means = np.maximum(np.average(estimates, axis=0, weights=weights), np.finfo(float).tiny)
    odds = ((1 - _CHOICE_LEVELS) / _CHOICE_LEVELS)[:, None]

    def loss(candidate: Standardisation) -> float:
        scales, rates = candidate.scales_and_rates(thresholds, estimates)
        z = sample_quantile((y - thresholds) / scales, rates / (rates + odds), weights)
        quantiles = np.maximum(thresholds + scales * z, y.min())
        return pinball_loss(y - quantiles, _CHOICE_LEVELS[:, None], weights)

    options = product((False, True), (False, True), _FLOORS)
    return min((Standardisation(*option, unit, means) for option in options), key=loss)
