"""Differentiable stable draws, in PyTorch's own operations.

Reference: Chambers, Mallows and Stuck, "A method for simulating stable random variables".
"""

from __future__ import annotations

import math

import torch

# These Taylor coefficients of sin(y) / y, in powers of y ** 2, are exact to rounding error for |y|
# up to pi / 4.
_SINC = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
# These are the first Taylor coefficients of expm1(w) / w, for use near w = 0.
_EXPREL = [1 / math.factorial(k + 1) for k in range(5)]
# On the CPU this many draws are made at once, so that the work stays in cache.
_BLOCK = 1 << 15


def _series(coefficients: list[float], x: torch.Tensor) -> torch.Tensor:
    """Evaluate a polynomial at `x` by Horner's rule. The constant term is the first coefficient."""
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def _exprel(w: torch.Tensor) -> torch.Tensor:
    """Return ``expm1(w) / w``.

    Near 0 the derivatives of that quotient suffer from cancellation, so its Taylor series is used,
    which is exact to rounding error there.
    """
    near = w.abs() < torch.finfo(w.dtype).eps ** (1 / len(_EXPREL))
    away = torch.where(near, 1, w)
    return torch.where(near, _series(_EXPREL, w), away.expm1() / away)


def standard_from_uniforms(
    first: torch.Tensor, second: torch.Tensor, alpha: torch.Tensor, beta: torch.Tensor
) -> torch.Tensor:
    """Transform two tensors of uniform values into standard S0 values. The tensors broadcast.

    With ``V = pi (first - 1/2)``, ``W = -log(second)``, ``eps = alpha - 1`` and
    ``shift = beta tan(pi alpha / 2)``, the value is::

        (tan(V) skewed_cos + sin(eps V)) exp(w) + shift (cos(eps V) expm1(w) + cos(eps V) - 1)
        skewed_cos = cos(eps V) - shift sin(eps V)
        w = -eps / alpha log(skewed_cos / (W cos(V)))

    The shift has a pole at alpha = 1, where every term that it multiplies is 0. So the code
    computes ``eps * shift``, and those terms divided by eps, each in a form that is smooth through
    alpha = 1.
    """
    eps, tiny = alpha - 1, torch.finfo(first.dtype).eps
    quarter = math.pi / 4 * eps
    # This is sin(y) / y at y = pi eps / 2, by the double-angle formula.
    sinc = quarter.cos() * _series(_SINC, quarter * quarter)
    eps_shift = -2 / math.pi * beta * (2 * quarter).cos() / sinc

    angle = math.pi * (first.clamp(tiny, 1 - tiny) - 0.5)
    exponential = -second.clamp(tiny, 1 - tiny).log()
    half = eps / 2 * angle
    # The chord is 2 sin(eps V / 2) / eps.
    chord = angle * _series(_SINC, half * half)
    half_sine = eps / 2 * chord
    # These are sin(eps V) / eps and (1 - cos(eps V)) / eps.
    sine, versine = chord * half.cos(), chord * half_sine
    cosine = 1 - eps * versine

    skewed_cos = (cosine - eps_shift * sine).clamp(min=tiny)
    w_over_eps = (exponential * angle.cos() / skewed_cos).log() / alpha
    w = eps * w_over_eps
    return (angle.tan() * skewed_cos + eps * sine) * w.exp() + eps_shift * (
        cosine * w_over_eps * _exprel(w) - versine
    )


def _in_blocks(tensor: torch.Tensor, shape: torch.Size) -> list[torch.Tensor]:
    """Broadcast `tensor` to `shape`, flatten it and split it into blocks. A scalar is repeated."""
    if tensor.numel() == 1:
        return [tensor.reshape(())] * math.ceil(shape.numel() / _BLOCK)
    return list(tensor.expand(shape).reshape(-1).split(_BLOCK))


def draw_standard(alpha: torch.Tensor, beta: torch.Tensor, shape: torch.Size) -> torch.Tensor:
    """Return standard S0 draws on the parameters' device, in the widest float dtype that it has."""
    dtype = torch.float32 if alpha.device.type == "mps" else torch.float64
    alpha, beta = alpha.to(dtype), beta.to(dtype)
    first, second = torch.rand((2, *shape), dtype=dtype, device=alpha.device)
    if alpha.device.type != "cpu" or shape.numel() <= _BLOCK:
        return standard_from_uniforms(first, second, alpha, beta)
    blocks = (_in_blocks(part, shape) for part in (first, second, alpha, beta))
    return torch.cat(list(map(standard_from_uniforms, *blocks))).reshape(shape)
