"""The far right tail, by Fourier inversion along the imaginary axis.

On that axis the inversion integral is a Laplace transform. Its integrand has the weight of the
tail, ``(1 + beta) sin(pi alpha / 2)``, as a factor, so the result keeps its relative accuracy as
that weight goes to 0. Expanding the integrand gives Bergström's series, which fails near alpha = 1,
whereas the integral does not.
"""

import math

import numpy as np

from skstable._numerics.exact._quadrature import double_exponential
from skstable._numerics.exact._shape import Shape
from skstable._utils import Array, chunk_slices

# This is the step of the trapezoid rule in s, where log tau = s - exp(-s).
_STEP = 0.15
# The rule ends at this s, where exp(-tau) is negligible.
_LAST_NODE = 4.35
# Below exp(-300) the factor z ** -alpha only scales the integral. Its logarithm is floored at this
# value to prevent underflow, and the result is corrected afterwards.
MIN_LOG_POWER = -300.0
# Towards tau = 0 the rule stops where the integrand is below exp(-40), which is less than the
# rounding error.
_DECAY = 40
# This many points are evaluated at once, so that the matrix of points by nodes stays in cache.
_CHUNK_SIZE = 256


def tail_nodes(min_alpha: float, k: int) -> tuple[Array, Array]:
    """Return the nodes, as ``log tau``, and the weights of the quadrature for a power tail.

    The weighted sum of a function g approximates
    ``(1 / pi) int tau**k exp(-tau) g(tau) dtau / tau`` over tau > 0. Near 0, g must behave like
    ``tau ** alpha`` for some alpha of at least `min_alpha`.
    """
    s = np.arange(_LAST_NODE, -math.log(_DECAY / (min_alpha + k)) - _STEP, -_STEP)
    log_tau, jacobian = double_exponential(s)
    return log_tau, np.exp(k * log_tau - np.exp(log_tau)) * jacobian * (_STEP / math.pi)


def log_tail(shape: Shape, z: Array, density: bool) -> Array:
    """Return the log density or log survival function at S0 values `z` beyond `tail_start`.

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

    # A is the matrix product of by_point, of shape (n, 2), and by_node, of shape (2, n_nodes). Zeta
    # is huge near alpha = 1, so the factor that it multiplies is built from differences from 1.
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
    for rows in chunk_slices(z.size, _CHUNK_SIZE):
        terms = np.exp(by_point[rows] @ by_node) * np.sin(z_power[rows, None] * frequency)
        total[rows] = terms @ weight
    # Replace the floored z ** -alpha with its true value.
    return np.log(total) - log_power - (alpha + k) * log_z
