"""Functions of standard laws, computed in NumPy and wrapped as differentiable PyTorch operations.

A derivative of order k has k leading axes of length 3, each for (alpha, beta, argument). They are
followed by the broadcast shape of the law and the argument.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch.autograd.forward_ad import _set_fwd_grad_enabled, unpack_dual
from torch.fx.experimental.proxy_tensor import get_innermost_proxy_mode

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SHAPE
from skstable._numerics.routes import (
    Derivatives,
    cdf_derivatives,
    log_density_derivatives,
    quantile_derivatives,
)
from skstable._utils import Array
from skstable.distributions import Stable

# Derivatives with respect to alpha and beta are capped at this power of the largest number of their
# dtype. That leaves room to sum them, so that a saturated link function multiplies its zero
# derivative by a finite number.
_CEILING_POWER = 0.75


def _flat(
    derivatives: Callable[..., Derivatives], order: int, law: Stable, z: Array, method: str
) -> Array:
    """Return the gradient (order 1) or the Hessian (order 2) for a law and values that broadcast.

    `derivatives` computes both from 1-D arrays, so the arguments are flattened and the result is
    reshaped.
    """
    parts = np.broadcast_arrays(z, law.alpha, law.beta)
    found = derivatives(*(part.ravel() for part in parts), method == "table")[order - 1]
    return np.moveaxis(found, 0, -1).reshape(found.shape[1:] + parts[0].shape)


def _log_density(order: int, law: Stable, z: Array, method: str) -> Array:
    """Return the log density at `z` (order 0), or its derivatives of the given order."""
    if order == 0:
        return law.logpdf(z, method=method)
    if order == 1:
        gradient = law.logpdf_gradient(z, method=method)
        out = np.array([gradient[..., ALPHA], gradient[..., BETA], -gradient[..., LOC]])
    else:
        out = _flat(log_density_derivatives, order, law, z, method)
    if np.isfinite(out).all():
        return out
    # A light tail has overflowed, or the value is outside the support.
    rows = ~np.isfinite(out).all(axis=tuple(range(order)))
    z, alpha, beta = (np.broadcast_to(part, rows.shape)[rows] for part in (z, law.alpha, law.beta))
    found = log_density_derivatives(z, alpha, beta, False)[order - 1]
    # Where the density is 0, its logarithm is treated as a constant.
    found[Stable(alpha, beta).logpdf(z) == -np.inf] = 0
    out[..., rows] = np.moveaxis(found, 0, -1)
    return out


def _cdf(order: int, law: Stable, z: Array, method: str) -> Array:
    """Return the distribution function at `z` (order 0), or its derivatives of the given order."""
    return _flat(cdf_derivatives, order, law, z, method) if order else law.cdf(z, method=method)


def _quantile(order: int, law: Stable, q: Array, method: str) -> Array:
    """Return the quantile at probability `q` (order 0), or its derivatives of the given order."""
    z = law.ppf(q, method=method)
    if order == 0:
        return z
    out = _flat(quantile_derivatives, order, law, z, method)
    out[..., np.isinf(z)] = 0
    return out


def _mode(order: int, law: Stable, _: Array, method: str) -> Array:
    """Return the mode (order 0) or its gradient (order 1).

    The gradient follows by implicit differentiation, since the log density has slope 0 at the mode.
    """
    if order == 0:
        return law.mode()
    hessian = _flat(log_density_derivatives, 2, law, law.mode(), "auto")
    by_alpha, by_beta, by_z = hessian[-1]
    return np.array([-by_alpha / by_z, -by_beta / by_z, np.zeros_like(by_z)])


def _entropy(order: int, law: Stable, _: Array, method: str) -> Array:
    """Return the entropy, for which no derivatives are available."""
    return law.entropy()


@dataclass(frozen=True)
class Formula:
    """A function of a standard law and one argument, which can be called on tensors.

    Attributes
    ----------
    name : str
        The member of `TorchStable` that error messages name.
    compute : callable
        ``compute(order, law, argument, method)`` returns the derivatives of that order as a NumPy
        array, or the function itself for order 0.
    highest : int
        The highest order of derivative that `compute` provides.
    """

    name: str
    compute: Callable[[int, Stable, Array, str], Array]
    highest: int

    def __call__(
        self, argument: torch.Tensor, alpha: torch.Tensor, beta: torch.Tensor, method: str
    ) -> torch.Tensor:
        """Return the value of the function in float64, in the broadcast shape of the tensors."""
        return _Derivative.apply(self, method, 0, alpha, beta, argument)


LOG_DENSITY = Formula("log_prob", _log_density, 2)
CDF = Formula("cdf", _cdf, 2)
QUANTILE = Formula("icdf", _quantile, 2)
MODE = Formula("mode", _mode, 1)
ENTROPY = Formula("entropy", _entropy, 0)


def _as_array(tensor: torch.Tensor) -> Array:
    """Return a CPU tensor as a float64 NumPy array, and raise a ValueError for any other device."""
    if tensor.device.type != "cpu":
        raise ValueError(
            f"Only the draws and moments of TorchStable run off the CPU; got a tensor on "
            f"{tensor.device}."
        )
    if get_innermost_proxy_mode() is not None or torch.jit.is_tracing():
        raise RuntimeError(
            "This method of TorchStable is computed in NumPy, so tracing would record its result "
            "as a constant. Call it outside the traced function."
        )
    return tensor.detach().double().numpy()


def _law_of(alpha: torch.Tensor, beta: torch.Tensor) -> Stable:
    """Return the standard law, with length 1 on the axes along which a parameter is broadcast."""
    alphas, betas = (
        _as_array(part[tuple(slice(None) if stride else slice(1) for stride in part.stride())])
        for part in (alpha, beta)
    )
    # In float16 the smallest supported alpha rounds down, to a value that would be refused.
    if alpha.dtype == torch.float16:
        alphas = np.where(alphas == np.float16(ALPHA_MIN), ALPHA_MIN, alphas)
    return Stable(alphas, betas)


def _cut_off(derivatives: Array, order: int, dtypes: list[torch.dtype]) -> None:
    """Clip every derivative that involves alpha or beta, in place: see `_CEILING_POWER`."""
    ceiling = min(torch.finfo(dtype).max for dtype in dtypes) ** _CEILING_POWER
    for axis in range(order):
        part = derivatives.swapaxes(0, axis)[SHAPE]
        part.clip(-ceiling, ceiling, out=part)


def _weighted(derivatives: torch.Tensor, weight: torch.Tensor) -> torch.Tensor:
    """Return ``derivatives * weight``, which is 0 at a weight of 0 even for a NaN derivative."""
    return torch.where(weight == 0, derivatives.nan_to_num(), derivatives) * weight


class _Derivative(torch.autograd.Function):
    """The derivatives of one order of a `Formula`, as an operation of PyTorch's autograd.

    Differentiating it applies the same operation at the next order, which raises
    NotImplementedError if the formula does not provide that order.
    """

    @staticmethod
    def forward(*inputs: Any) -> torch.Tensor:
        formula, method, order, alpha, beta, argument = inputs
        if order > formula.highest:
            raise NotImplementedError(
                f"TorchStable.{formula.name} has no derivatives of order {order}"
                + ("." if order > 2 else " by alpha and beta; detach them.")
            )
        with np.errstate(all="ignore"):
            found = formula.compute(order, _law_of(alpha, beta), _as_array(argument), method)
        found = np.asarray(found)
        if order:
            _cut_off(found, order, [alpha.dtype, beta.dtype])
        shape = (3,) * order + np.broadcast_shapes(alpha.shape, beta.shape, argument.shape)
        if found.shape != shape:
            found = np.broadcast_to(found, shape).copy()
        return torch.from_numpy(found)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        ctx.formula, ctx.method, ctx.order, *tensors = inputs
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)

    @staticmethod
    def backward(ctx: Any, upstream: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        """Return the vector-Jacobian product, for reverse-mode differentiation."""
        next_order = _Derivative.apply(ctx.formula, ctx.method, ctx.order + 1, *ctx.saved_tensors)
        products = _weighted(next_order, upstream)
        return None, None, None, *(products.sum(1) if ctx.order else products).unbind()

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> torch.Tensor:
        """Return the Jacobian-vector product, for forward-mode differentiation."""
        # PyTorch turns forward mode off here, which would make an enclosing jvp see a constant.
        with _set_fwd_grad_enabled(True):
            tensors = (unpack_dual(tensor).primal for tensor in ctx.saved_tensors)
            next_order = _Derivative.apply(ctx.formula, ctx.method, ctx.order + 1, *tensors)
            directions = torch.stack(torch.broadcast_tensors(*tangents[-3:]))
            return _weighted(next_order, directions).sum(ctx.order)

    @staticmethod
    def vmap(info: Any, in_dims: tuple[Any, ...], *inputs: Any) -> tuple[torch.Tensor, int]:
        """Apply the operation to a batch, whose axis becomes the first axis of broadcasting."""
        formula, method, order = inputs[:3]
        tensors = [
            tensor[None] if axis is None else tensor.movedim(axis, 0)
            for tensor, axis in zip(inputs[-3:], in_dims[-3:], strict=True)
        ]
        rank = max(tensor.ndim for tensor in tensors)
        aligned = (tensor[(slice(None), *[None] * (rank - tensor.ndim))] for tensor in tensors)
        return _Derivative.apply(formula, method, order, *aligned), order
