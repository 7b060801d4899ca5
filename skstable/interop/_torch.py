"""The stable law as a PyTorch distribution."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import torch
from torch.autograd.function import once_differentiable
from torch.distributions import Distribution, constraints
from torch.distributions.utils import broadcast_all

from skstable._numerics import ALPHA_MIN, LOC
from skstable._utils import Array, check_choice
from skstable.distributions import Stable


def _as_array(tensor: torch.Tensor) -> Array:
    if tensor.device.type != "cpu":
        raise ValueError(f"TorchStable runs on the CPU; got a tensor on {tensor.device}.")
    return tensor.detach().double().numpy()


def _law_of(parameters: Sequence[torch.Tensor]) -> Stable:
    """The law, without the axes along which a parameter was only broadcast."""
    compact = (
        tensor[tuple(slice(None) if stride else slice(1) for stride in tensor.stride())]
        for tensor in parameters
    )
    return Stable(*map(_as_array, compact))


class _LogDensity(torch.autograd.Function):
    """Its arguments are the method, then the values and the parameters, all of one shape."""

    @staticmethod
    def forward(ctx: Any, method: str, x: torch.Tensor, *parameters: torch.Tensor) -> torch.Tensor:
        ctx.method = method
        ctx.save_for_backward(x, *parameters)
        log = _law_of(parameters).logpdf(_as_array(x), method=method)
        return torch.as_tensor(log, dtype=x.dtype)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, upstream: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        x, *parameters = ctx.saved_tensors
        gradient = _law_of(parameters).logpdf_gradient(_as_array(x), method=ctx.method)
        # A value that was masked out has no pull, even if it is outside the support.
        weight = upstream[..., None]
        pulls = torch.where(weight == 0, 0, torch.as_tensor(gradient) * weight).to(x.dtype)
        return None, -pulls[..., LOC], *pulls.unbind(-1)


class TorchStable(Distribution):
    """The stable law in S0 as a ``torch.distributions.Distribution``, on the CPU.

    `log_prob` has first derivatives in the value and in all four parameters. `sample`, `cdf` and
    `icdf` have none.

    Parameters
    ----------
    alpha, beta, scale, loc : float or Tensor
        As in `~skstable.Stable`. They broadcast against each other.
    validate_args : bool, optional
        As for any torch distribution.
    method : {"auto", "table"}, default="auto"
        As in `~skstable.Stable`. The table is ten times faster, and good enough for training.

    Examples
    --------
    .. code-block:: python

        alpha = torch.tensor(1.5, requires_grad=True)
        loss = -TorchStable(alpha, 0.0, 1.0, 0.0).log_prob(torch.randn(100)).mean()
        loss.backward()
    """

    arg_constraints: dict[str, Any] = {  # noqa: RUF012
        "alpha": constraints.interval(ALPHA_MIN, 2.0),
        "beta": constraints.interval(-1.0, 1.0),
        "scale": constraints.positive,
        "loc": constraints.real,
    }
    support: Any = constraints.real

    def __init__(
        self,
        alpha: torch.Tensor | float,
        beta: torch.Tensor | float = 0.0,
        scale: torch.Tensor | float = 1.0,
        loc: torch.Tensor | float = 0.0,
        validate_args: bool | None = None,
        *,
        method: str = "auto",
    ) -> None:
        check_choice("method", method, ("auto", "table"))
        given = alpha, beta, scale, loc
        # Plain numbers take the type of the tensors, which must not be an integer.
        floats = (1.0 * part if torch.is_tensor(part) else part for part in given)
        self.alpha, self.beta, self.scale, self.loc = broadcast_all(*floats)
        self.method = method
        super().__init__(self.alpha.shape, validate_args=validate_args)

    @property
    def _parameters(self) -> tuple[torch.Tensor, ...]:
        return self.alpha, self.beta, self.scale, self.loc

    def _broadcast(self, value: torch.Tensor) -> Sequence[torch.Tensor]:
        """The value and the parameters, in one shape and the widest of their types."""
        parts = value, *self._parameters
        dtype = reduce(torch.promote_types, (part.dtype for part in parts))
        return torch.broadcast_tensors(*(part.to(dtype) for part in parts))

    def _of_batch(self, values: Any) -> torch.Tensor:
        return torch.as_tensor(values, dtype=self.alpha.dtype).expand(self.batch_shape)

    def expand(self, batch_shape: Any, _instance: Any = None) -> TorchStable:
        """The same laws, broadcast to a larger batch."""
        alpha, beta, scale, loc = (part.expand(batch_shape) for part in self._parameters)
        return TorchStable(alpha, beta, scale, loc, self._validate_args, method=self.method)

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        """Logarithm of the density."""
        if self._validate_args:
            self._validate_sample(value)
        return _LogDensity.apply(self.method, *self._broadcast(value))

    def cdf(self, value: torch.Tensor) -> torch.Tensor:
        """Probability of a value at most `value`."""
        x, *parameters = self._broadcast(value)
        found = _law_of(parameters).cdf(_as_array(x), method=self.method)
        return torch.as_tensor(found, dtype=x.dtype)

    def icdf(self, value: torch.Tensor) -> torch.Tensor:
        """Inverse of `cdf`."""
        q, *parameters = self._broadcast(value)
        found = _law_of(parameters).ppf(_as_array(q), method=self.method)
        return torch.as_tensor(found, dtype=q.dtype)

    def sample(self, sample_shape: Any = ()) -> torch.Tensor:
        """Draws, which follow ``torch.manual_seed``."""
        shape, seed = (*sample_shape, *self.batch_shape), int(torch.randint(2**62, ()))
        return torch.as_tensor(_law_of(self._parameters).rvs(shape, seed), dtype=self.alpha.dtype)

    @property
    def mean(self) -> torch.Tensor:
        """The mean, as in `~skstable.Stable`."""
        return self._of_batch(_law_of(self._parameters).mean())

    @property
    def variance(self) -> torch.Tensor:
        """The variance, which is infinite below alpha = 2."""
        return self._of_batch(_law_of(self._parameters).var())
