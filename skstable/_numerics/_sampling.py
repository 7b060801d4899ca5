"""Stable random draws.

Reference: Chambers, Mallows and Stuck, "A method for simulating stable random variables".
"""

import numpy as np

from skstable._numerics._panels import BLOCK
from skstable._numerics._shape import epsilon, tangent
from skstable._utils import Array

# Within this distance of alpha = 1 the S0 draw is formed without subtracting the large shift.
_NEAR_ONE = 0.05


def standard_from_uniforms(
    uniform: Array, exponential: Array, alpha: Array, beta: Array, parameterization: str
) -> Array:
    """Standard stable values from uniform and exponential ones. At alpha = 1 S0 and S1 agree."""
    offset, shift = epsilon(alpha), beta * tangent(alpha)
    angle = np.pi * (uniform - 0.5)
    slope = np.tan(angle)
    # Sine and cosine of (alpha - 1) * angle, from one tangent.
    half = np.tan(offset / 2 * angle)
    sine = 2 * half / (1 + half * half)
    versine = half * sine
    cosine = 1 - versine
    bend = np.maximum(cosine - shift * sine, 1e-300)
    power = -offset / alpha * np.log(bend * np.sqrt(1 + slope * slope) / exponential)
    base = slope * bend + sine
    draw = (base + shift * cosine) * np.exp(power)
    if parameterization == "S0":
        draw -= shift
    near = np.abs(offset) < _NEAR_ONE if parameterization == "S0" else alpha == 1
    if np.any(near):
        growth = np.expm1(power)
        continuous = base * (1 + growth) + shift * (cosine * growth - versine)
        draw = np.where(near, continuous, draw)
    return draw


def draw_standard(
    alpha: Array,
    beta: Array,
    parameterization: str,
    shape: tuple[int, ...],
    rng: np.random.Generator,
) -> Array:
    out = rng.random(shape)
    flat = out.reshape(-1)
    shapes = [np.broadcast_to(part, shape) if np.ndim(part) else part for part in (alpha, beta)]
    for start in range(0, flat.size, BLOCK):
        rows = slice(start, start + BLOCK)
        alphas, betas = (part.flat[rows] if np.ndim(part) else part for part in shapes)
        exponential = np.maximum(rng.standard_exponential(flat[rows].size), 1e-300)
        flat[rows] = standard_from_uniforms(
            flat[rows], exponential, alphas, betas, parameterization
        )
    return out
