"""Stable random draws.

Reference: Chambers, Mallows and Stuck, "A method for simulating stable random variables".
"""

import numpy as np

from skstable._numerics import SHIFT_FREE_DRAWS_WITHIN
from skstable._numerics.exact._shape import epsilon, tangent
from skstable._numerics.solvers import CACHE_CHUNK_SIZE
from skstable._utils import Array, chunk_slices

# Quantities that may round to 0 are floored at this value, so that their logarithms stay finite.
_TINY = 1e-300


def standard_from_uniforms(
    uniform: Array, exponential: Array, alpha: Array, beta: Array, parameterization: str
) -> Array:
    """Transform uniform and exponential values into standard stable ones. The arrays broadcast.

    With ``V = pi (uniform - 1/2)``, W the exponential value, ``eps = alpha - 1`` and
    ``shift = beta tan(pi alpha / 2)``, the S1 value is::

        (sin(alpha V) + shift cos(alpha V)) / cos(V) * (skewed_cos / (W cos(V))) ** (-eps / alpha)
        skewed_cos = cos(eps V) - shift sin(eps V)

    The S0 value is the S1 value minus `shift`. At alpha = 1 both are the limit of the S0 value.
    """
    eps = epsilon(alpha)
    shift = beta * tangent(alpha)
    angle = np.pi * (uniform - 0.5)
    tan_angle = np.tan(angle)
    # One tangent gives the sine, the versine (1 - cosine) and the cosine of eps * angle.
    tan_half = np.tan(eps / 2 * angle)
    sine = 2 * tan_half / (1 + tan_half * tan_half)
    versine = tan_half * sine
    cosine = 1 - versine

    skewed_cos = np.maximum(cosine - shift * sine, _TINY)
    secant = np.sqrt(1 + tan_angle * tan_angle)
    log_factor = -eps / alpha * np.log(skewed_cos * secant / exponential)
    # By the addition formulas, the leading fraction is base + shift * cosine.
    base = tan_angle * skewed_cos + sine
    draw = (base + shift * cosine) * np.exp(log_factor)

    if parameterization == "S0":
        draw -= shift
        near_one = np.abs(eps) < SHIFT_FREE_DRAWS_WITHIN
    else:
        near_one = alpha == 1
    if np.any(near_one):
        # This is also the S0 value, rearranged so that the large shift multiplies only small terms.
        growth = np.expm1(log_factor)
        continuous = base * (1 + growth) + shift * (cosine * growth - versine)
        draw = np.where(near_one, continuous, draw)
    return draw


def draw_standard(
    alpha: Array,
    beta: Array,
    parameterization: str,
    shape: tuple[int, ...],
    rng: np.random.Generator,
) -> Array:
    """Return standard stable draws in an array of `shape`, to which `alpha` and `beta` broadcast.

    All the uniform values are drawn first. They are then overwritten with stable values one chunk
    at a time, so that the work stays in cache.
    """
    out = rng.random(shape)
    flat = out.reshape(-1)
    parameters = [np.broadcast_to(part, shape) if np.ndim(part) else part for part in (alpha, beta)]
    for rows in chunk_slices(flat.size, CACHE_CHUNK_SIZE):
        alphas, betas = (part.flat[rows] if np.ndim(part) else part for part in parameters)
        exponential = np.maximum(rng.standard_exponential(flat[rows].size), _TINY)
        flat[rows] = standard_from_uniforms(
            flat[rows], exponential, alphas, betas, parameterization
        )
    return out
