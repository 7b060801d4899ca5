"""The stable law as a PyTorch distribution."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import torch
from torch.distributions import Distribution, constraints
from torch.distributions.utils import broadcast_all

from skstable._numerics import ALPHA_MIN
from skstable._utils import check_choice
from skstable.interop._torch_functions import CDF, ENTROPY, LOG_DENSITY, MODE, QUANTILE, Formula
from skstable.interop._torch_sampling import draw_standard


class TorchStable(Distribution):
    """The stable law in S0 as a ``torch.distributions.Distribution``.

    `log_prob`, `cdf` and `icdf` run on the CPU, and have first and second derivatives in their
    argument and in all four parameters. A higher order raises ``NotImplementedError``. `rsample`
    and the moments run on the parameters' device, and can be differentiated any number of times.
    See :doc:`/pytorch`.

    Parameters
    ----------
    alpha, beta, scale, loc : float or Tensor
        As in `~skstable.Stable`. They broadcast against each other.
    validate_args : bool, optional
        As for any torch distribution.
    method : {"auto", "table"}, default="auto"
        As in `~skstable.Stable`. The table is ten times faster, and good enough for training.

    References
    ----------
    Chambers, Mallows and Stuck, "A method for simulating stable random variables".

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
    has_rsample = True
    _validate_args: bool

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
        # Python numbers take the dtype of the tensors, so integer tensors are first made floats.
        floats = (
            1.0 * part if isinstance(part, torch.Tensor) and not part.is_floating_point() else part
            for part in given
        )
        self.alpha, self.beta, self.scale, self.loc = broadcast_all(*floats)
        self.method = method
        super().__init__(self.alpha.shape, validate_args=validate_args)

    @property
    def _parameters(self) -> tuple[torch.Tensor, ...]:
        return self.alpha, self.beta, self.scale, self.loc

    def _narrow(self, result: torch.Tensor, *arguments: torch.Tensor) -> torch.Tensor:
        """Cast `result` to the widest dtype among the parameters and `arguments`."""
        parts = *self._parameters, *arguments
        return result.to(reduce(torch.promote_types, (part.dtype for part in parts)))

    def _tensor(self, value: torch.Tensor | float) -> torch.Tensor:
        """Return `value` as a tensor. A Python number takes the parameters' dtype and device."""
        return value if isinstance(value, torch.Tensor) else self.loc.new_tensor(value)

    def _at(self, formula: Formula, value: torch.Tensor) -> torch.Tensor:
        """Standardise `value`, and evaluate a function of the standard law there, in float64."""
        scale, loc = self.scale.double(), self.loc.double()
        if scale.requires_grad:
            # An infinite value, such as the open end of an interval, must contribute nothing to the
            # gradient with respect to the scale.
            finite = value.nan_to_num(0, 0, 0)
            z = ((finite.double() - loc) / scale).add_((value - finite).detach())
        else:
            z = (value.double() - loc) / scale
        return formula(z, self.alpha, self.beta, self.method)

    def _summary(self, formula: Formula) -> torch.Tensor:
        """Evaluate a quantity of each standard law that takes no argument, such as its mode."""
        return formula(torch.zeros((), device="cpu"), self.alpha, self.beta, self.method)

    def _in_units(self, z: torch.Tensor) -> torch.Tensor:
        """Convert standard values `z` to ``z * scale + loc``."""
        return z * self.scale.to(z.dtype) + self.loc.to(z.dtype)

    def expand(self, batch_shape: Any, _instance: Any = None) -> TorchStable:
        """Return the same laws, broadcast to a larger batch shape."""
        if _instance is None:
            # A subclass keeps its type and its own attributes.
            _instance = object.__new__(type(self))
            vars(_instance).update(vars(self))
        batch_shape = torch.Size(batch_shape)
        for name in TorchStable.arg_constraints:
            setattr(_instance, name, getattr(self, name).expand(batch_shape))
        _instance.method = self.method
        Distribution.__init__(_instance, batch_shape, validate_args=False)
        _instance._validate_args = self._validate_args
        return _instance

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        """Return the logarithm of the density at `value`."""
        if self._validate_args:
            self._validate_sample(value)
        value = self._tensor(value)
        return self._narrow(self._at(LOG_DENSITY, value).sub_(self.scale.double().log()), value)

    def cdf(self, value: torch.Tensor) -> torch.Tensor:
        """Return the probability of a value of at most `value`."""
        if self._validate_args:
            self._validate_sample(value)
        value = self._tensor(value)
        return self._narrow(self._at(CDF, value), value)

    def icdf(self, value: torch.Tensor) -> torch.Tensor:
        """Return the quantile at probability `value`, which is the inverse of `cdf`."""
        value = self._tensor(value)
        z = QUANTILE(value.double(), self.alpha, self.beta, self.method)
        finite = z.isfinite()
        x = torch.where(finite, self._in_units(torch.where(finite, z, 0)), z)
        return self._narrow(x, value)

    def rsample(self, sample_shape: Any = ()) -> torch.Tensor:
        """Return draws that are differentiable in the parameters, and follow ``torch.manual_seed``.

        A draw beyond the range of the parameters' dtype is clipped to that range.
        """
        z = draw_standard(self.alpha, self.beta, self._extended_shape(sample_shape))
        x = self._narrow(self._in_units(z))
        return x.clamp(torch.finfo(x.dtype).min, torch.finfo(x.dtype).max)

    def entropy(self) -> torch.Tensor:
        """Return the differential entropy, which is not differentiable in alpha and beta."""
        return self._narrow(self._summary(ENTROPY) + self.scale.double().log())

    @property
    def mode(self) -> torch.Tensor:
        """The point of highest density. In alpha and beta it has only first derivatives."""
        return self._narrow(self._in_units(self._summary(MODE)))

    @property
    def mean(self) -> torch.Tensor:
        """The mean, as in `~skstable.Stable`."""
        exists = self.alpha > 1
        alpha = torch.where(exists, self.alpha, 2)
        # This is -tan(pi alpha / 2), with full relative precision near alpha = 1 and 2.
        slope = (math.pi / 2 * (2 - alpha)).sin() / (math.pi / 2 * (alpha - 1)).sin()
        without_finite_mean = torch.where(
            self.beta.abs() == 1, self.beta.detach() * math.inf, math.nan
        )
        return torch.where(exists, self.loc + self.beta * self.scale * slope, without_finite_mean)

    @property
    def variance(self) -> torch.Tensor:
        """The variance, which is infinite below alpha = 2."""
        return self._narrow(torch.where(self.alpha == 2, 2 * self.scale.square(), math.inf))

    @property
    def stddev(self) -> torch.Tensor:
        """The standard deviation, which is infinite below alpha = 2."""
        return self._narrow(torch.where(self.alpha == 2, math.sqrt(2) * self.scale, math.inf))
