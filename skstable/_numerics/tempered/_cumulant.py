"""Standard tempered stable laws, and their cumulant function ``K(s) = log E exp(s X)``.

A standard law has mean 0 and variance 1. With the tempering rates L and R of the left and right
tails, and the shares V of the variance that come from the jumps to each side,

    K(s) = V_right R**2 h(1 - s / R) + V_left L**2 h(1 + s / L),
    h(u) = (u**alpha - 1 - alpha (u - 1)) / (alpha (alpha - 1)).

K has branch points at -L and R, with cuts along the real axis beyond them. For alpha < 1, the
linear part of K is the *drift*: the value that X would have without any jump. The density may have
a very sharp peak there, so for small alpha, values are measured from the drift.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skstable._numerics import FROM_DRIFT_BELOW
from skstable._numerics.exact import epsilon, peak_width
from skstable._numerics.tempered._complex import complex_exp, complex_expm1, complex_log
from skstable._utils import Array

# Below this real part, `complex_expm1` loses the imaginary part, which alone matters on a cut.
_LOG_TINY_POWER = -25.0


def side_cumulant(s: Array, alpha: Any, rate: Any, tilt: float, from_drift: bool = False) -> Array:
    """Return the cumulant function of the upward jumps of a tempered stable law.

    It is normalised so that ``K' = 0`` and ``K'' = 1`` at ``s = -tilt``. The arguments broadcast.

    Parameters
    ----------
    s : complex ndarray
        The argument of the cumulant function.
    alpha, rate : float or ndarray
        The index and the tempering rate of the jumps.
    tilt : float
        With 0, the law has mean 0 and variance 1. With 1, it has a limit as the rate goes to 0, so
        its scale and location describe the body of the law and not the tail.
    from_drift : bool
        Whether to leave out the linear part, ``s (rate + tilt) / (alpha - 1)``.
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
    """A batch of n standard tempered stable laws, one for each point to be evaluated.

    Attributes
    ----------
    alpha : ndarray of shape (n,)
        The index of each law.
    rates, shares : ndarray of shape (2, n)
        The tempering rate and the share of the variance of the right side, then of the left.
    from_drift : bool
        Whether values are measured from the drift and not from the mean, for the whole batch.
    """

    alpha: Array
    rates: Array
    shares: Array
    from_drift: bool

    @classmethod
    def of(cls, alpha: Array, beta: Array, left_rate: Array, right_rate: Array) -> "TemperedShapes":
        """Build the batch from parameters of shape (n,), with rates per standard deviation."""
        weights = np.array([1 + beta, 1 - beta])
        rates = np.where(weights > 0, [right_rate, left_rate], 1.0)
        weights = weights * rates ** (alpha - 2)
        return cls(
            alpha, rates, weights / weights.sum(axis=0), bool((alpha < FROM_DRIFT_BELOW).all())
        )

    def take(self, rows: Array) -> "TemperedShapes":
        """Return the laws that `rows` selects."""
        return TemperedShapes(
            self.alpha[rows], self.rates[:, rows], self.shares[:, rows], self.from_drift
        )

    def mirrored(self, where: Array) -> "TemperedShapes":
        """Return the batch in which the laws selected by the mask `where` are those of ``-X``."""
        rates, shares = (np.where(where, part[::-1], part) for part in (self.rates, self.shares))
        return TemperedShapes(self.alpha, rates, shares, self.from_drift)

    @property
    def drift(self) -> Array:
        """The value that X would have without any jump, which has that meaning for alpha < 1."""
        right, left = self.shares * self.rates
        return (right - left) / epsilon(self.alpha)

    @property
    def origin(self) -> Array:
        """The point from which values are measured: the drift, or else the mean of 0."""
        return self.drift if self.from_drift else np.zeros(self.alpha.size)

    def powers(self, z: Array, anchor: Any = 0.0) -> tuple[Array, Array]:
        """Return the argument u of h on each side, and the power ``u ** (alpha - 1)``.

        Unless `from_drift`, 1 is subtracted from the power. `z` is ``s - anchor``, which stays
        accurate when s is close to the real number `anchor`. It has shape (k, n), and is real or in
        the upper half plane. Both results have shape (2, k, n).
        """
        right, left = self.rates
        u = np.array([-(z - (right - anchor)), z + (anchor + left)])
        # A side with no jumps has no branch point.
        u = u if self.shares.all() else np.where(self.shares[:, None] > 0, u, 1)
        u = np.ascontiguousarray(u)
        # Divide the two parts separately: complex division loses the sign of an imaginary zero.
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
        """Return K(s), of shape (k, n), from the results of `powers`."""
        eps, size = epsilon(self.alpha), (self.shares * self.rates**2 / self.alpha)[:, None]
        terms = (u * power - 1) / eps if self.from_drift else u * (power / eps - 1) + 1
        return (size * terms).sum(axis=0)

    def slope(self, power: Array) -> Array:
        """Return the first derivative K'(s), from the second result of `powers`."""
        right, left = (self.shares * self.rates / epsilon(self.alpha))[:, None] * power
        return left - right

    def curvature(self, u: Array, power: Array) -> Array:
        """Return the second derivative K''(s), from the results of `powers`."""
        return (self.shares[:, None] * (power if self.from_drift else power + 1) / u).sum(axis=0)

    def peak(self) -> tuple[Array, Array]:
        """Return a point near the mode, measured from `origin`, and the width of the peak."""
        # Find the scale of the stable law that has the same small jumps.
        intensity = (self.shares * self.rates ** (2 - self.alpha)).sum(axis=0)
        factor = np.pi / 2 * np.sinc((self.alpha - 1) / 2) / self.alpha
        stable_scale = (intensity * factor) ** (1 / self.alpha)
        width = np.minimum(stable_scale * peak_width(self.alpha), 1)
        phase = self.cumulant(*self.powers((1j / width)[None]))[0].imag
        return phase * width, width
