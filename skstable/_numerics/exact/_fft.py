"""The density by fast Fourier inversion of the characteristic function."""

import numpy as np
from scipy.interpolate import CubicSpline

from skstable._numerics import FFT_ALPHA_MIN
from skstable._numerics.exact._one_law import evaluate_standard
from skstable._numerics.exact._shape import Shape, epsilon, tangent
from skstable._utils import Array

# The grid has this many points. The longer its period, the less of the tails is aliased into the
# body.
_GRID_SIZE = 1 << 18
# The grid resolves frequencies up to the one at which the characteristic function is exp(-25).
_DECAY = 25.0
# With a larger step, the error of the spline would exceed the aliasing error.
_MAX_STEP = 0.02


def standard_cf(t: Array, alpha: Array | float, beta: Array | float) -> Array:
    """Return the characteristic function of the standard S0 law. The arguments broadcast.

    It is ``exp(-|t|**alpha + i beta t tan(pi alpha / 2) (|t|**(alpha - 1) - 1))``.
    """
    abs_t = np.abs(t)
    skew = tangent(alpha) * np.expm1(epsilon(alpha) * np.log(np.where(abs_t > 0, abs_t, 1)))
    modulus = np.exp(-(abs_t**alpha))
    # Where the modulus has underflowed, the phase may not be finite.
    return modulus * np.exp(1j * np.where(modulus > 0, beta * t * skew, 0))


def fft_density(shape: Shape, x: Array) -> Array:
    """Return the density at the 1-D array `x`, which is in the frame of `shape`.

    A cubic spline interpolates the inverse Fourier transform of `standard_cf`. The error is
    absolute rather than relative, and is set by aliasing. Points outside the grid are computed by
    quadrature.
    """
    if shape.alpha < FFT_ALPHA_MIN:
        raise ValueError(f"method='fft' needs alpha >= {FFT_ALPHA_MIN}; got {shape.alpha}.")
    step = min(np.pi / _DECAY ** (1 / shape.alpha), _MAX_STEP)
    t = 2 * np.pi * np.fft.rfftfreq(_GRID_SIZE, step)
    values = np.fft.irfft(standard_cf(-t, shape.alpha, shape.beta)) / step
    # Only the middle of the period is used, because the rest is dominated by the aliased other
    # tail.
    index = np.arange(-_GRID_SIZE // 16, _GRID_SIZE // 16 + 1)
    out = CubicSpline(index * step, values[index], extrapolate=False)(x + shape.origin)
    outside = np.isnan(out)
    out[outside] = np.exp(evaluate_standard(shape, x[outside], density=True))
    return np.maximum(out, 0)
