"""Differentiable stable draws, in PyTorch's own operations.

Reference: Chambers, Mallows and Stuck, "A method for simulating stable random variables".
"""

from __future__ import annotations

import math

import torch

# sin(y) / y in powers of y ** 2, exact to rounding up to pi / 4; and the start of expm1(w) / w.
_SINC = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
_EXPREL = [1 / math.factorial(k + 1) for k in range(5)]
# Draws made in one go on the CPU, so that the work stays in cache.
_BLOCK = 1 << 15


def _series(coefficients: list[float], x: torch.Tensor) -> torch.Tensor:
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def _exprel(w: torch.Tensor) -> torch.Tensor:
    """``expm1(w) / w``. Near 0 the derivatives of that quotient cancel, and the series is exact."""
    near = w.abs() < torch.finfo(w.dtype).eps ** (1 / len(_EXPREL))
    away = torch.where(near, 1, w)
    return torch.where(near, _series(_EXPREL, w), away.expm1() / away)


def standard_from_uniforms(
    first: torch.Tensor, second: torch.Tensor, alpha: torch.Tensor, beta: torch.Tensor
) -> torch.Tensor:
    """Standard S0 values from two uniform ones; the tensors broadcast.

    With ``V = pi (first - 1/2)``, ``W = -log(second)``, ``eps = alpha - 1`` and
    ``shift = beta tan(pi alpha / 2)``, the value is::

        (tan(V) bend + sin(eps V)) exp(w) + shift (cos(eps V) expm1(w) + cos(eps V) - 1)
        bend = cos(eps V) - shift sin(eps V),    w = -eps / alpha log(bend / (W cos(V)))

    The shift has a pole at alpha = 1, and all that it multiplies is 0 there. So the shift is held
    times eps and the rest over eps, each in a form that is smooth.
    """
    eps, tiny = alpha - 1, torch.finfo(first.dtype).eps
    quarter = math.pi / 4 * eps
    lever = quarter.cos() * _series(_SINC, quarter * quarter)
    skew = -2 / math.pi * beta * (2 * quarter).cos() / lever

    angle = math.pi * (first.clamp(tiny, 1 - tiny) - 0.5)
    exponential = -second.clamp(tiny, 1 - tiny).log()
    half = eps / 2 * angle
    chord = angle * _series(_SINC, half * half)  # 2 sin(eps V / 2) / eps
    half_sine = eps / 2 * chord
    sine, versine = chord * half.cos(), chord * half_sine  # both over eps
    cosine = 1 - eps * versine

    bend = (cosine - skew * sine).clamp(min=tiny)
    rate = (exponential * angle.cos() / bend).log() / alpha
    w = eps * rate
    return (angle.tan() * bend + eps * sine) * w.exp() + skew * (
        cosine * rate * _exprel(w) - versine
    )


def _in_blocks(tensor: torch.Tensor, shape: torch.Size) -> list[torch.Tensor]:
    """A parameter for each block of the flattened `shape`."""
    if tensor.numel() == 1:
        return [tensor.reshape(())] * math.ceil(shape.numel() / _BLOCK)
    return list(tensor.expand(shape).reshape(-1).split(_BLOCK))


def draw_standard(alpha: torch.Tensor, beta: torch.Tensor, shape: torch.Size) -> torch.Tensor:
    """Standard S0 draws on the parameters' device, in the widest type that it has."""
    dtype = torch.float32 if alpha.device.type == "mps" else torch.float64
    alpha, beta = alpha.to(dtype), beta.to(dtype)
    first, second = torch.rand((2, *shape), dtype=dtype, device=alpha.device)
    if alpha.device.type != "cpu" or shape.numel() <= _BLOCK:
        return standard_from_uniforms(first, second, alpha, beta)
    blocks = (_in_blocks(part, shape) for part in (first, second, alpha, beta))
    return torch.cat(list(map(standard_from_uniforms, *blocks))).reshape(shape)
