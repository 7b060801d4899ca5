"""The far right tail: the inversion integral turned onto the imaginary axis.

There it is a Laplace transform whose integrand carries the tail's weight
``(1 + beta) sin(pi alpha / 2)`` as a factor, so it keeps its relative accuracy as that weight goes
to 0. Expanding the integrand gives Bergström's series, which unlike this form fails near alpha = 1.
"""

import math

import numpy as np

from skstable._numerics.exact._quadrature import double_exponential
from skstable._numerics.exact._shape import Shape
from skstable._utils import Array, chunk_slices

# Step and end of the double-exponential rule: its last node is where exp(-tau) is negligible.
_STEP, _LAST = 0.15, 4.35
# Below exp(-300), z ** -alpha only scales the integral, and is kept from underflowing.
MIN_LOG_POWER = -300.0
# Towards tau = 0 the rule stops where the integrand is below exp(-40), under rounding error.
_NEGLIGIBLE = 40
# Points evaluated at once, so that the matrix of points by nodes stays in cache.
_ROWS = 256


def tail_nodes(least_alpha: float, k: int) -> tuple[Array, Array]:
    """``log tau`` and weights for ``(1 / pi) int tau**k exp(-tau) g(tau) dtau / tau``.

    The steps are even in s, with ``log tau = s - exp(-s)``. Near 0, g is like ``tau ** alpha``.
    """
    s = np.arange(_LAST, -math.log(_NEGLIGIBLE / (least_alpha + k)) - _STEP, -_STEP)
    log_tau, jacobian = double_exponential(s)
    return log_tau, np.exp(k * log_tau - np.exp(log_tau)) * jacobian * (_STEP / math.pi)


def log_tail(shape: Shape, z: Array, density: bool) -> Array:
    """Log density or log survival function at S0 abscissae beyond ``shape.tail_start``.

    With k = 1 for the density and 0 for the survival function, and ``r = tau / z``, the value is::

        z**-k / pi * int tau**k exp(-tau) exp(A) sin(B) dtau / tau,    tau > 0
        A = sin(pi epsilon / 2) r**alpha - zeta r (sine r**epsilon - 1)
        B = (1 + beta) sine r**alpha

    where ``sine = sin(pi alpha / 2)``, ``epsilon = alpha - 1``, and ``A + iB`` is the log
    characteristic function at ``-i r``. `z` and the result have shape (n,).
    """
    alpha, epsilon = shape.alpha, shape.epsilon
    k = 1 if density else 0

    log_tau, weight = tail_nodes(alpha, k)
    tau, tau_power = np.exp(log_tau), np.exp(alpha * log_tau)

    # A is the product of by_point, (n, 2), and by_node, (2, n_nodes). What zeta multiplies is
    # written in differences from 1, because zeta is huge near alpha = 1.
    sine = math.sin(math.pi / 2 * min(alpha, 2 - alpha))
    sine_less_one = -2 * math.sin(math.pi / 4 * epsilon) ** 2
    tau_excess = sine * np.expm1(epsilon * log_tau) + sine_less_one
    by_node = np.array(
        [math.sin(math.pi / 2 * epsilon) * tau_power - shape.zeta * tau * tau_excess, tau]
    )
    log_z = np.log(z)
    log_power = np.maximum(-alpha * log_z, MIN_LOG_POWER)
    z_power = np.exp(log_power)
    by_point = np.array([z_power, -shape.zeta * (np.expm1(-epsilon * log_z) / z)]).T

    # B is z ** -alpha times this frequency.
    frequency = (1 + shape.beta) * sine * tau_power
    total = np.empty(z.size)
    for rows in chunk_slices(z.size, _ROWS):
        terms = np.exp(by_point[rows] @ by_node) * np.sin(z_power[rows, None] * frequency)
        total[rows] = terms @ weight
    # The true z ** -alpha takes the place of the floored one.
    return np.log(total) - log_power - (alpha + k) * log_z
