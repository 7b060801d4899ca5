"""Standard tempered stable laws, and their cumulant function ``K(s) = log E exp(s X)``.

With rates L and R, and shares V of the variance that come from each side,

    K(s) = V_right R**2 h(1 - s / R) + V_left L**2 h(1 + s / L),
    h(u) = (u**alpha - 1 - alpha (u - 1)) / (alpha (alpha - 1)).

It has branch points at -L and R. For alpha < 1, the linear part of h is a drift, at which the law
may have a very sharp peak. So for small alpha, values are measured from there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skstable._numerics.exact import epsilon, peak_width
from skstable._numerics.tempered._complex import complex_exp, complex_expm1, complex_log
from skstable._utils import Array

# Up to this alpha the drift is at most 10 rates from the mean, and costs few digits.
FROM_DRIFT_BELOW = 0.9
# Below this, `complex_expm1` loses the imaginary part, which is all that counts on a cut.
_LOG_TINY_POWER = -25.0


def side_cumulant(s: Array, alpha: Any, rate: Any, tilt: float, from_drift: bool = False) -> Array:
    """The cumulant function of upward jumps, with ``K' = 0`` and ``K'' = 1`` at ``-tilt``.

    At a tilt of 0 they have mean 0 and variance 1. At a tilt of 1 the law has a limit as the rate
    goes to 0, so its scale and location are those of its body. The arguments broadcast.
    With `from_drift`, the linear part ``s (rate + tilt) / (alpha - 1)`` is left out.
    """
    eps, total = epsilon(alpha), rate + tilt
    u, at_zero = (rate - s) / total, rate / total
    log = complex_log(np.asarray(u))
    if from_drift:
        return total * total / (alpha * eps) * (complex_exp(alpha * log) - at_zero**alpha)
    excess = u * complex_expm1(np.asarray(eps * log)) - at_zero * np.expm1(eps * np.log(at_zero))
    return total * total / alpha * (excess / eps + s / total)


@dataclass(frozen=True)
class TemperedShapes:
    """One law for each of n points. `rates` and `shares` have shape (2, n): right, then left."""

    alpha: Array
    rates: Array
    shares: Array
    # Whether values are measured from the drift. All laws of a batch agree in that.
    from_drift: bool

    @classmethod
    def of(cls, alpha: Array, beta: Array, left_rate: Array, right_rate: Array) -> "TemperedShapes":
        weights = np.array([1 + beta, 1 - beta])
        rates = np.where(weights > 0, [right_rate, left_rate], 1.0)
        weights = weights * rates ** (alpha - 2)
        return cls(
            alpha, rates, weights / weights.sum(axis=0), bool((alpha < FROM_DRIFT_BELOW).all())
        )

    def take(self, rows: Array) -> "TemperedShapes":
        return TemperedShapes(
            self.alpha[rows], self.rates[:, rows], self.shares[:, rows], self.from_drift
        )

    def mirrored(self, where: Array) -> "TemperedShapes":
        """The laws of ``-X`` for some points."""
        rates, shares = (np.where(where, part[::-1], part) for part in (self.rates, self.shares))
        return TemperedShapes(self.alpha, rates, shares, self.from_drift)

    @property
    def drift(self) -> Array:
        """For alpha < 1, the value that the law would have without any jump."""
        right, left = self.shares * self.rates
        return (right - left) / epsilon(self.alpha)

    @property
    def origin(self) -> Array:
        """The point from which values are measured, where the mean is 0."""
        return self.drift if self.from_drift else np.zeros(self.alpha.size)

    def powers(self, z: Array, anchor: Any = 0.0) -> tuple[Array, Array]:
        """``u`` and ``u ** (alpha - 1)`` of each side, the latter less 1 unless `from_drift`.

        `z` is ``s - anchor``, which keeps its digits next to that real point. It has shape (k, n),
        and is real or in the upper half plane. The results have shape (2, k, n).
        """
        right, left = self.rates
        u = np.array([-(z - (right - anchor)), z + (anchor + left)])
        # A side with no jumps has no branch point.
        u = u if self.shares.all() else np.where(self.shares[:, None] > 0, u, 1)
        u = np.ascontiguousarray(u)
        # A complex quotient would lose the sign of a zero imaginary part.
        u.view(float).reshape(*u.shape, -1)[...] /= self.rates[:, None, :, None]
        if z.dtype == float:
            log = epsilon(self.alpha) * np.log(np.abs(u))
            return u, np.exp(log) if self.from_drift else np.expm1(log)
        log = epsilon(self.alpha) * complex_log(u)
        if self.from_drift:
            return u, complex_exp(log)
        power = complex_expm1(log)
        if (tiny := log.real < _LOG_TINY_POWER).any():
            power[tiny] = complex_exp(log[tiny]) - 1
        return u, power

    def cumulant(self, u: Array, power: Array) -> Array:
        """K, from the results of `powers`."""
        eps, size = epsilon(self.alpha), (self.shares * self.rates**2 / self.alpha)[:, None]
        terms = (u * power - 1) / eps if self.from_drift else u * (power / eps - 1) + 1
        return (size * terms).sum(axis=0)

    def slope(self, power: Array) -> Array:
        """K'."""
        right, left = (self.shares * self.rates / epsilon(self.alpha))[:, None] * power
        return left - right

    def curvature(self, u: Array, power: Array) -> Array:
        """K''."""
        return (self.shares[:, None] * (power if self.from_drift else power + 1) / u).sum(axis=0)

    def peak(self) -> tuple[Array, Array]:
        """A point near the mode, and the width of the peak."""
        # The scale of the stable law that has the same small jumps.
        intensity = (self.shares * self.rates ** (2 - self.alpha)).sum(axis=0)
        factor = np.pi / 2 * np.sinc((self.alpha - 1) / 2) / self.alpha
        stable_scale = (intensity * factor) ** (1 / self.alpha)
        width = np.minimum(stable_scale * peak_width(self.alpha), 1)
        phase = self.cumulant(*self.powers((1j / width)[None]))[0].imag
        return phase * width, width
