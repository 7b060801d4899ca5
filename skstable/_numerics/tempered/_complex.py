"""Complex logs and exponentials from real functions, which NumPy computes several times faster."""

import numpy as np

from skstable._utils import Array


def _joined(real: Array, imaginary: Array) -> Array:
    out = np.empty(real.shape, dtype=complex)
    out.real, out.imag = real, imaginary
    return out


def complex_log(z: Array) -> Array:
    """On the negative axis, the sign of a zero imaginary part chooses the side."""
    return _joined(np.log(np.abs(z)), np.arctan2(z.imag, z.real))


def _sine_and_versine(angle: Array) -> tuple[Array, Array]:
    tan = np.tan(angle / 2)
    sine = 2 * tan / (1 + tan * tan)
    return sine, sine * tan


def complex_exp(z: Array) -> Array:
    size, (sine, versine) = np.exp(z.real), _sine_and_versine(z.imag)
    return _joined(size - size * versine, size * sine)


def complex_expm1(z: Array) -> Array:
    excess, (sine, versine) = np.expm1(z.real), _sine_and_versine(z.imag)
    size = excess + 1
    return _joined(excess - size * versine, size * sine)
