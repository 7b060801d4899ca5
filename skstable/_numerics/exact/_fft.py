"""The density by fast Fourier inversion of the characteristic function."""

import numpy as np
from scipy.interpolate import CubicSpline

from skstable._numerics import FFT_ALPHA_MIN
from skstable._numerics.exact._one_law import evaluate_standard
from skstable._numerics.exact._shape import Shape, epsilon, tangent
from skstable._utils import Array

# The period is this many steps: the longer it is, the less of the tails is aliased into the body.
_GRID_SIZE = 1 << 18
# The grid resolves frequencies up to where the characteristic function is exp(-25).
_DECAY = 25.0
# Coarser grids would leave the spline's error above the aliasing error.
_MAX_STEP = 0.02


def standard_cf(t: Array, alpha: Array | float, beta: Array | float) -> Array:
    """Characteristic function of the standard S0 law; the arguments broadcast.

    It is ``exp(-|t|**alpha + i beta t tan(pi alpha / 2) (|t|**(alpha - 1) - 1))``.
    """
    size = np.abs(t)
    skew = tangent(alpha) * np.expm1(epsilon(alpha) * np.log(np.where(size > 0, size, 1)))
    modulus = np.exp(-(size**alpha))
    # Where the modulus has underflowed, the phase may not be finite.
    return modulus * np.exp(1j * np.where(modulus > 0, beta * t * skew, 0))


def fft_density(shape: Shape, x: Array) -> Array:
    """The density at a flat `x`, from a spline through the inverse transform of `standard_cf`.

    The error is absolute, and set by aliasing. Points off the grid are integrated.
    """
    if shape.alpha < FFT_ALPHA_MIN:
        raise ValueError(f"method='fft' needs alpha >= {FFT_ALPHA_MIN}; got {shape.alpha}.")
    step = min(np.pi / _DECAY ** (1 / shape.alpha), _MAX_STEP)
    t = 2 * np.pi * np.fft.rfftfreq(_GRID_SIZE, step)
    values = np.fft.irfft(standard_cf(-t, shape.alpha, shape.beta)) / step
    # Only the middle of the period is used: the rest is mostly the other tail.
    index = np.arange(-_GRID_SIZE // 16, _GRID_SIZE // 16 + 1)
    out = CubicSpline(index * step, values[index], extrapolate=False)(x + shape.origin)
    outside = np.isnan(out)
    out[outside] = np.exp(evaluate_standard(shape, x[outside], density=True))
    return np.maximum(out, 0)
