"""The body of the law, by Fourier inversion along a ray in the complex plane.

On the ray ``t = r exp(-i angle)``, the factor ``exp(-i t x)`` decays instead of only oscillating.
The trapezoid rule in ``log r`` then converges geometrically, and all points to the right of the
centre can share its nodes. The error is absolute, so a result that is far smaller than the terms of
its sum is returned as NaN, and the caller uses Zolotarev's integral instead.
"""

import math
from functools import lru_cache

import numpy as np

from skstable._numerics.exact._quadrature import double_exponential
from skstable._numerics.exact._shape import Shape, tail_start
from skstable._utils import Array, chunk_slices

# Terms and discretisation errors below exp(-38) are less than the rounding error of the sum.
_DECAY = 38.0
# A sum that is this many times smaller than its terms still has twelve correct digits.
_MAX_CANCELLATION = 3e3
# If the last term exceeds this fraction of the sum of all terms, the integrand has not decayed, and
# the ray is not used.
_MAX_LAST_TERM = 1e-14
# These angles are tried, widest first, because the step of the rule is proportional to the angle.
_ANGLES = np.array([1.0, 0.75, 0.6, 0.5, 0.42, 0.35, 0.28, 0.22, 0.17, 0.12])
# Each angle is tested by evaluating the integrand at these values of log(r ** alpha).
_TRIAL_POINTS = np.linspace(-2.0, 6.0, 25)
# The integrand may grow to exp(1.5) on the edge of the strip in which it must be analytic.
_MAX_GROWTH = 1.5
# This many points are evaluated at once, so that the matrix of points by nodes stays in cache.
_CHUNK_SIZE = 128
# The absolute values of the terms of the sum for the distribution function add up to about this.
_CDF_TERMS_SIZE = 4


def _log_cf(shape: Shape, log_t: Array) -> Array:
    """Return the log characteristic function of ``X - centre``, at complex values of ``log t``.

    With c the S0 value of the centre, it is ``-(1 + i zeta) t**alpha + i (zeta - c) t``.
    """
    if shape.centred_on_zeta:
        return -np.exp(shape.alpha * log_t) * complex(1, shape.zeta)
    # Near alpha = 1 zeta is huge. Combining its two terms through t ** (alpha - 1) - 1 avoids their
    # cancellation.
    t = np.exp(log_t)
    excess = np.expm1(shape.epsilon * log_t)
    return -t * (complex(1, shape.centre + shape.origin) + complex(1, shape.zeta) * excess)


def choose_ray(shape: Shape) -> tuple[float, float]:
    """Return the widest safe angle of the ray, and the ``log r`` at which the integral can end.

    An angle is safe if the integrand becomes negligible along its ray, and until then stays small
    at twice the angle. That is the edge of the strip that determines the error of the trapezoid
    rule.
    """
    log_r = _TRIAL_POINTS / shape.alpha
    # Compute log |cf| at each angle and at twice that angle, as arrays of shape (n_angles,
    # n_trials).
    on_ray, on_edge = _log_cf(shape, log_r - 1j * np.outer([1, 2], _ANGLES)[..., None]).real
    negligible = on_ray + log_r < -_DECAY
    end = negligible.argmax(axis=1)
    growth = np.maximum.accumulate(on_edge, axis=1)[np.arange(len(end)), end]
    safe = negligible.any(axis=1) & (growth < _MAX_GROWTH)
    # If no angle is safe, take the narrowest.
    best = int(safe.argmax()) if safe.any() else -1
    return float(_ANGLES[best]), float(log_r[end[best]])


class _Ray:
    """A quadrature along the ray for ``I(d) = (1 / pi) int t**power cf(t) exp(-i t d) dt / t``.

    It is valid for every distance d from the centre up to the start of the right tail. Power 0
    gives the distribution function, power 1 the density, and power 2 the derivative of the density.
    Each node has a `radius` r, and its term at d = 0 is ``weight * exp(i phase)``.
    """

    def __init__(self, shape: Shape, power: int) -> None:
        self.angle, last = choose_ray(shape)
        step = 2 * math.pi * self.angle / _DECAY
        # Below this log r the integrand no longer oscillates, and the nodes thin out.
        knee = -math.log(tail_start(shape.alpha) + 2) - 1.5
        # Towards 0 the integrand falls like r, or for power 0 like r ** min(alpha, 1).
        first = knee - math.log(_DECAY / (1 if power else min(shape.alpha, 1)))
        log_r, jacobian = double_exponential(np.arange(first, last + step, step), knee)
        log_t = log_r - 1j * self.angle
        exponent = _log_cf(shape, log_t) + power * log_t
        self.radius = np.exp(log_t.real)
        self.phase = exponent.imag
        self.weight = np.exp(exponent.real) * jacobian * (step / math.pi)
        if not self.weight[-1] < _MAX_LAST_TERM * self.weight.sum():
            # Every sum is then NaN, so that the caller uses Zolotarev's integral.
            self.weight[:] = np.nan

    def integrate(self, distance: Array, sinusoid: np.ufunc) -> tuple[Array, Array]:
        """Return the real or imaginary part of ``I(distance)``, and the sum of its terms' moduli.

        `sinusoid` is ``np.cos`` for the real part and ``np.sin`` for the imaginary part. `distance`
        and both results have shape (n,).
        """
        total, magnitude = np.empty((2, distance.size))
        sine, cosine = math.sin(self.angle), math.cos(self.angle)
        for rows in chunk_slices(distance.size, _CHUNK_SIZE):
            # Build exp(-i t d) = exp(-r d sin(angle)) exp(-i r d cos(angle)) in place.
            product = distance[rows, None] * self.radius
            # Cap the arguments of negligible terms, because exp and cos are slow on huge ones.
            np.minimum(product, 3 * _DECAY / sine, out=product)
            damping = np.exp(-sine * product)
            magnitude[rows] = damping @ self.weight
            product *= -cosine
            product += self.phase
            damping *= sinusoid(product, out=product)
            total[rows] = damping @ self.weight
        return total, magnitude


# One call needs the ray of each half of a law several times. A ray is small and is never modified,
# so the latest ones are kept.
_cached_ray = lru_cache(maxsize=8)(_Ray)


def log_density(shape: Shape, distance: Array) -> Array:
    """Return the log density at each `distance` to the right of the centre.

    The density is ``Re I`` at power 1. The result is NaN where cancellation leaves too few digits.
    """
    total, magnitude = _cached_ray(shape, 1).integrate(distance, np.cos)
    return np.log(np.where(total * _MAX_CANCELLATION > magnitude, total, np.nan))


def log_odds(shape: Shape, distance: Array) -> Array:
    """Return ``log(cdf / sf)`` at each `distance` to the right of the centre.

    On the ray, the formula of Gil-Pelaez is ``sf = 1/2 + Im I - angle / pi`` at power 0. The last
    term comes from turning the path around the pole at t = 0. The result is NaN where cancellation
    leaves too few digits.
    """
    ray = _cached_ray(shape, 0)
    excess = ray.integrate(distance, np.sin)[0] - ray.angle / math.pi
    smaller_tail = 0.5 - np.abs(excess)
    excess[smaller_tail * _MAX_CANCELLATION < _CDF_TERMS_SIZE] = np.nan
    return np.log((0.5 - excess) / (0.5 + excess))


def density_slope(shape: Shape, x: float) -> float:
    """Return the derivative of the density at a point of the body, which is ``Im I`` at power 2."""
    if x < shape.centre:
        return -density_slope(shape.mirrored(), -x)
    slope, _ = _cached_ray(shape, 2).integrate(np.array([x - shape.centre]), np.sin)
    return float(slope[0])
