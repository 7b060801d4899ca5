"""What the methods for both the stable and the Linnik family share.

Both characteristic functions are a function of ``v = (scale * t) ** alpha``: ``exp(-v)`` for the
stable law and ``1 / (1 + v)`` for the Linnik law.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from skstable._fitting import SYMMETRIC_FAMILIES
from skstable._numerics import ALPHA, SCALE
from skstable._numerics.laws import Law, unchecked_law
from skstable._utils import Array, check_choice
from skstable.distributions import Linnik
from skstable.estimators._base import BaseStableEstimator

# The parameters that are matched where the location is the median.
ALPHA_AND_SCALE = np.isin(np.arange(4), [ALPHA, SCALE])


class SymmetricFamily(BaseStableEstimator):
    """A method for symmetric laws of either family."""

    family: str
    _symmetric = True
    _least_alpha = 0.3

    def _check_settings(self) -> None:
        check_choice("family", self.family, SYMMETRIC_FAMILIES)

    def _law(self, *parameters: Any) -> Law:
        alpha, beta, scale, loc = parameters
        if self.family == "linnik":
            return unchecked_law(Linnik, alpha=alpha, scale=scale, loc=loc)
        return super()._law(alpha, beta, scale, loc)

    def _cf(self, power: Array) -> Array:
        return np.exp(-power) if self.family == "stable" else 1 / (1 + power)

    def _power(self, cf: Array) -> Array:
        """The inverse of `_cf`."""
        return -np.log(cf) if self.family == "stable" else 1 / cf - 1

    def _log_cf_slopes(self, alpha: Array, t: Array) -> Array:
        """Derivatives of the log of the function by the four parameters, at scale 1."""
        power = t**alpha
        by_log_power = -power * (1 if self.family == "stable" else self._cf(power))
        slopes = np.zeros((*power.shape, 4))
        slopes[..., ALPHA], slopes[..., SCALE] = by_log_power * np.log(t), by_log_power * alpha
        return slopes

    def _log_moment(self, alpha: Array, order: Array) -> Array:
        """``log E|X| ** order`` at scale 1."""
        normal = order * np.log(2) + gammaln((order + 1) / 2) - gammaln(0.5)
        log = normal + gammaln(1 - order / alpha) - gammaln(1 - order / 2)
        return log if self.family == "stable" else log + gammaln(1 + order / alpha)

    def _median_variance(self, alpha: Array, n: Array) -> Array:
        """``n`` times the variance of the sample median."""
        if self.family == "stable":
            return (np.pi / 2 * np.exp(-gammaln(1 + 1 / alpha))) ** 2
        # The Linnik peak is a cusp, so its height says little: the variance is matched to the
        # quantile at two standard errors of the median's level.
        return n * (Linnik(alpha.round(3)).ppf(ndtr(np.sqrt(2 * np.pi / n))) / 2) ** 2
