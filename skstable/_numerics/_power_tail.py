"""The far right tail: the inversion integral turned onto the imaginary axis.

There it is a Laplace transform whose integrand carries the tail's weight
``(1 + beta) sin(pi alpha / 2)`` as a factor, so it keeps its relative accuracy as that weight goes
to 0. Expanding the integrand gives Bergström's series, which unlike this form fails near alpha = 1.
"""

import math

import numpy as np

from skstable._numerics._shape import Shape
from skstable._utils import Array

# Step and end of the double-exponential rule: its last node is where exp(-tau) is spent.
_STEP, _LAST = 0.15, 4.35
# Below exp(-300), z ** -alpha only scales the integral, and is kept from underflowing.
_MIN_LOG_POWER = -300.0
_ROWS = 256


def log_tail(shape: Shape, z: Array, density: bool) -> Array:
    """Log density or log survival function at S0 abscissae beyond ``shape.tail_start``."""
    alpha, epsilon = shape.alpha, shape.epsilon
    s = np.arange(_LAST, -math.log(40 / (alpha + density)) - _STEP, -_STEP)
    stretch = np.exp(-s)
    log_tau = s - stretch
    tau, tau_power = np.exp(log_tau), np.exp(alpha * log_tau)
    weight = np.exp(density * log_tau - tau) * (1 + stretch) * (_STEP / math.pi)

    sine = math.sin(math.pi / 2 * min(alpha, 2 - alpha))
    sine_less_one = -2 * math.sin(math.pi / 4 * epsilon) ** 2
    # With r = tau / z the exponent is sin(pi eps / 2) r^alpha - zeta r (sine r^eps - 1).
    tau_excess = sine * np.expm1(epsilon * log_tau) + sine_less_one
    by_node = np.array(
        [math.sin(math.pi / 2 * epsilon) * tau_power - shape.zeta * tau * tau_excess, tau]
    )
    log_z = np.log(z)
    log_power = np.maximum(-alpha * log_z, _MIN_LOG_POWER)
    by_point = np.array([np.exp(log_power), -shape.zeta * (np.expm1(-epsilon * log_z) / z)]).T

    total = np.empty(z.size)
    frequency = (1 + shape.beta) * sine * tau_power
    for start in range(0, z.size, _ROWS):
        rows = by_point[start : start + _ROWS]
        terms = np.exp(rows @ by_node) * np.sin(rows[:, :1] * frequency)
        total[start : start + _ROWS] = terms @ weight
    return np.log(total) - log_power - (alpha + density) * log_z
