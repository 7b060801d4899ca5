"""Complex logs and exponentials from real functions, which NumPy computes several times faster."""

import numpy as np

from skstable._utils import Array


def _from_parts(real: Array, imaginary: Array) -> Array:
    out = np.empty(real.shape, dtype=complex)
    out.real, out.imag = real, imaginary
    return out


def complex_log(z: Array) -> Array:
    """Return ``log(z)``. On the negative axis, the sign of the imaginary zero picks the side."""
    return _from_parts(np.log(np.abs(z)), np.arctan2(z.imag, z.real))


def _sine_and_versine(angle: Array) -> tuple[Array, Array]:
    """Return ``sin(angle)`` and ``1 - cos(angle)``, both from the tangent of the half angle."""
    tan = np.tan(angle / 2)
    sine = 2 * tan / (1 + tan * tan)
    return sine, sine * tan


def complex_exp(z: Array) -> Array:
    """Return ``exp(z)``."""
    modulus, (sine, versine) = np.exp(z.real), _sine_and_versine(z.imag)
    return _from_parts(modulus - modulus * versine, modulus * sine)


def complex_expm1(z: Array) -> Array:
    """Return ``exp(z) - 1``, without cancellation for small z."""
    modulus_minus_1, (sine, versine) = np.expm1(z.real), _sine_and_versine(z.imag)
    modulus = modulus_minus_1 + 1
    return _from_parts(modulus_minus_1 - modulus * versine, modulus * sine)
