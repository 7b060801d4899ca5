"""The base class of the methods that fit either a symmetric stable law or a Linnik law.

Both characteristic functions depend on t only through the *power* ``v = (scale * t) ** alpha``.
They are ``exp(-v)`` for the stable law and ``1 / (1 + v)`` for the Linnik law.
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

# This mask selects the parameters that remain to be fitted when the location is the sample median.
ALPHA_AND_SCALE = np.isin(np.arange(4), [ALPHA, SCALE])


class SymmetricFamily(BaseStableEstimator):
    """Base class of the methods whose `family` setting is ``"stable"`` or ``"linnik"``."""

    family: str
    _symmetric = True
    _min_alpha = 0.3

    def _check_settings(self) -> None:
        check_choice("family", self.family, SYMMETRIC_FAMILIES)

    def _law(self, *parameters: Any) -> Law:
        alpha, beta, scale, loc = parameters
        if self.family == "linnik":
            return unchecked_law(Linnik, alpha=alpha, scale=scale, loc=loc)
        return super()._law(alpha, beta, scale, loc)

    def _cf(self, power: Array) -> Array:
        """Return the characteristic function, given ``power = (scale * t) ** alpha``."""
        return np.exp(-power) if self.family == "stable" else 1 / (1 + power)

    def _power(self, cf: Array) -> Array:
        """Return the ``(scale * t) ** alpha`` at which the characteristic function equals `cf`."""
        return -np.log(cf) if self.family == "stable" else 1 / cf - 1

    def _log_cf_gradient(self, alpha: Array, t: Array) -> Array:
        """Return the gradient of the log characteristic function at frequencies `t` and scale 1.

        The last axis holds the derivatives with respect to alpha, beta, the scale and the location.
        Those for beta and the location are 0.
        """
        power = t**alpha
        by_log_power = -power * (1 if self.family == "stable" else self._cf(power))
        gradient = np.zeros((*power.shape, 4))
        gradient[..., ALPHA], gradient[..., SCALE] = by_log_power * np.log(t), by_log_power * alpha
        return gradient

    def _log_moment(self, alpha: Array, order: Array) -> Array:
        """Return ``log E|X| ** order`` for the law with scale 1 and location 0."""
        normal = order * np.log(2) + gammaln((order + 1) / 2) - gammaln(0.5)
        stable = normal + gammaln(1 - order / alpha) - gammaln(1 - order / 2)
        return stable if self.family == "stable" else stable + gammaln(1 + order / alpha)

    def _median_variance(self, alpha: Array, n: Array) -> Array:
        """Return ``n`` times the variance of the median of `n` values, at scale 1."""
        if self.family == "stable":
            return (np.pi / 2 * np.exp(-gammaln(1 + 1 / alpha))) ** 2
        # The Linnik density has a cusp at the median, so the usual formula 1 / (2 f(0)) ** 2 is a
        # poor guide. Instead, the variance is matched to the quantile whose level lies two standard
        # errors above 1/2.
        return n * (Linnik(alpha.round(3)).ppf(ndtr(np.sqrt(2 * np.pi / n))) / 2) ** 2
