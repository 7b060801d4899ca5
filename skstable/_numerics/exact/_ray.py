"""The body of the law: Fourier inversion along a ray turned into the complex plane.

On ``t = r exp(-i angle)`` the factor ``exp(-i t x)`` decays, so the trapezoid rule in ``log r``
converges geometrically, on nodes shared by all ``x`` to the right of the centre. The error is
absolute: values far below the size of the terms are left to Zolotarev's integral.
"""

import math
from functools import lru_cache

import numpy as np

from skstable._numerics.exact._quadrature import double_exponential
from skstable._numerics.exact._shape import Shape, tail_start
from skstable._utils import Array, chunk_slices

# Terms and discretisation errors below exp(-38) are under the rounding error of the sum.
_DECAY = 38.0
# A sum this many times smaller than its terms still holds twelve digits.
_MAX_CANCELLATION = 3e3
# A ray whose last term is above this share of their sum has not died out, and is not used.
_LAST_TERM = 1e-14
# Angles tried, widest first: the step of the rule is proportional to the angle.
_ANGLES = np.array([1.0, 0.75, 0.6, 0.5, 0.42, 0.35, 0.28, 0.22, 0.17, 0.12])
# Values of log(r ** alpha) on which the angles are tried.
_PROBES = np.linspace(-2.0, 6.0, 25)
# The integrand may reach exp(1.5) on the edge of the strip in which it must be analytic.
_MAX_GROWTH = 1.5
# Rows of the kernel evaluated at once, so that it stays in cache.
_ROWS = 128
# The terms of the sum for the distribution function add up, in size, to about this.
_CDF_TERMS_SIZE = 4


def _log_cf(shape: Shape, log_t: Array) -> Array:
    """Log characteristic function of the distance from the centre, at complex ``log t``.

    With c the S0 abscissa of the centre, it is ``-(1 + i zeta) t**alpha + i (zeta - c) t``.
    """
    if shape.centred_on_zeta:
        return -np.exp(shape.alpha * log_t) * complex(1, shape.zeta)
    # Near alpha = 1 zeta is huge; in t ** (alpha - 1) - 1 its two terms do not cancel.
    t = np.exp(log_t)
    excess = np.expm1(shape.epsilon * log_t)
    return -t * (complex(1, shape.centre + shape.origin) + complex(1, shape.zeta) * excess)


def choose_ray(shape: Shape) -> tuple[float, float]:
    """The widest safe angle, and the ``log r`` at which the integrand has died out.

    An angle is safe if the integrand dies out along its ray, and until then stays small at twice
    the angle, the edge of the strip that sets the error of the trapezoid rule.
    """
    log_r = _PROBES / shape.alpha
    # log |cf| at each angle and at twice that angle, both of shape (n_angles, n_probes).
    on_ray, on_edge = _log_cf(shape, log_r - 1j * np.outer([1, 2], _ANGLES)[..., None]).real
    negligible = on_ray + log_r < -_DECAY
    end = negligible.argmax(axis=1)
    growth = np.maximum.accumulate(on_edge, axis=1)[np.arange(len(end)), end]
    safe = negligible.any(axis=1) & (growth < _MAX_GROWTH)
    best = int(safe.argmax()) if safe.any() else -1  # failing that, the narrowest
    return float(_ANGLES[best]), float(log_r[end[best]])


class _Ray:
    """Quadrature along the ray for ``I(d) = (1 / pi) int t**power cf(t) exp(-i t d) dt / t``.

    It serves every distance d from the centre up to the start of the right tail. Each node has a
    `radius` r, and its term at d = 0 is ``weight * exp(i phase)``.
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
        if not self.weight[-1] < _LAST_TERM * self.weight.sum():
            self.weight[:] = np.nan  # every sum is then left to Zolotarev's integral

    def integrate(self, distance: Array, wave: np.ufunc) -> tuple[Array, Array]:
        """A part of ``I(distance)``, and the total size of its terms; all of shape (n,).

        `wave` is ``np.cos`` for the real part and ``np.sin`` for the imaginary part.
        """
        total, size = np.empty((2, distance.size))
        sine, cosine = math.sin(self.angle), math.cos(self.angle)
        for rows in chunk_slices(distance.size, _ROWS):
            # exp(-i t d) = exp(-r d sin(angle)) exp(-i r d cos(angle)), built in place.
            product = distance[rows, None] * self.radius
            # Negligible terms are capped: exp and cos are slow on huge arguments.
            np.minimum(product, 3 * _DECAY / sine, out=product)
            damping = np.exp(-sine * product)
            size[rows] = damping @ self.weight
            product *= -cosine
            product += self.phase
            damping *= wave(product, out=product)
            total[rows] = damping @ self.weight
        return total, size


# One call returns to each half of a law several times. A ray is small, and is never changed.
_ray_of = lru_cache(maxsize=8)(_Ray)


def log_density(shape: Shape, distance: Array) -> Array:
    """Log of the density ``Re I``, at power 1; NaN where too few digits survive."""
    total, size = _ray_of(shape, 1).integrate(distance, np.cos)
    return np.log(np.where(total * _MAX_CANCELLATION > size, total, np.nan))


def log_odds(shape: Shape, distance: Array) -> Array:
    """``log(cdf / sf)`` right of the centre; NaN where too few digits survive.

    Gil-Pelaez's formula on the ray is ``sf = 1/2 + Im I - angle / pi``, at power 0. The last term
    comes from turning the path around the pole at t = 0.
    """
    ray = _ray_of(shape, 0)
    excess = ray.integrate(distance, np.sin)[0] - ray.angle / math.pi
    smaller_tail = 0.5 - np.abs(excess)
    excess[smaller_tail * _MAX_CANCELLATION < _CDF_TERMS_SIZE] = np.nan
    return np.log((0.5 - excess) / (0.5 + excess))


def density_slope(shape: Shape, x: float) -> float:
    """Derivative of the density at a point of the body: ``Im I``, at power 2."""
    if x < shape.centre:
        return -density_slope(shape.mirrored(), -x)
    slope, _ = _ray_of(shape, 2).integrate(np.array([x - shape.centre]), np.sin)
    return float(slope[0])
