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
    and the moments run on the parameters' device, and have every order. See :doc:`/pytorch`.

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
        # Plain numbers take the type of the tensors, which must not be an integer.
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
        """`result` in the widest type of the parameters and `arguments`."""
        parts = *self._parameters, *arguments
        return result.to(reduce(torch.promote_types, (part.dtype for part in parts)))

    def _tensor(self, value: torch.Tensor | float) -> torch.Tensor:
        """A plain number takes the parameters' type."""
        return value if isinstance(value, torch.Tensor) else self.loc.new_tensor(value)

    def _at(self, formula: Formula, value: torch.Tensor) -> torch.Tensor:
        """A function of the standard law, at the standardised `value`."""
        scale, loc = self.scale.double(), self.loc.double()
        if scale.requires_grad:
            # An infinite value, such as the open end of an interval, has no pull on the scale.
            finite = value.nan_to_num(0, 0, 0)
            z = ((finite.double() - loc) / scale).add_((value - finite).detach())
        else:
            z = (value.double() - loc) / scale
        return formula(z, self.alpha, self.beta, self.method)

    def _summary(self, formula: Formula) -> torch.Tensor:
        """A number for each standard law."""
        return formula(torch.zeros((), device="cpu"), self.alpha, self.beta, self.method)

    def _in_units(self, z: torch.Tensor) -> torch.Tensor:
        """Standard values, in the units of these laws."""
        return z * self.scale.to(z.dtype) + self.loc.to(z.dtype)

    def expand(self, batch_shape: Any, _instance: Any = None) -> TorchStable:
        """The same laws, broadcast to a larger batch."""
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
        """Logarithm of the density."""
        if self._validate_args:
            self._validate_sample(value)
        value = self._tensor(value)
        return self._narrow(self._at(LOG_DENSITY, value).sub_(self.scale.double().log()), value)

    def cdf(self, value: torch.Tensor) -> torch.Tensor:
        """Probability of a value at most `value`."""
        if self._validate_args:
            self._validate_sample(value)
        value = self._tensor(value)
        return self._narrow(self._at(CDF, value), value)

    def icdf(self, value: torch.Tensor) -> torch.Tensor:
        """Inverse of `cdf`."""
        value = self._tensor(value)
        z = QUANTILE(value.double(), self.alpha, self.beta, self.method)
        finite = z.isfinite()
        x = torch.where(finite, self._in_units(torch.where(finite, z, 0)), z)
        return self._narrow(x, value)

    def rsample(self, sample_shape: Any = ()) -> torch.Tensor:
        """Draws that are smooth in the parameters, and follow ``torch.manual_seed``.

        A draw beyond the range of the parameters' type is the largest number of that type.
        """
        z = draw_standard(self.alpha, self.beta, self._extended_shape(sample_shape))
        x = self._narrow(self._in_units(z))
        return x.clamp(torch.finfo(x.dtype).min, torch.finfo(x.dtype).max)

    def entropy(self) -> torch.Tensor:
        """The differential entropy. It has derivatives by the scale, but not by alpha and beta."""
        return self._narrow(self._summary(ENTROPY) + self.scale.double().log())

    @property
    def mode(self) -> torch.Tensor:
        """The point of highest density. It has only first derivatives by alpha and beta."""
        return self._narrow(self._in_units(self._summary(MODE)))

    @property
    def mean(self) -> torch.Tensor:
        """The mean, as in `~skstable.Stable`."""
        exists = self.alpha > 1
        alpha = torch.where(exists, self.alpha, 2)
        # -tan(pi alpha / 2), to full relative precision near 1 and 2.
        slope = (math.pi / 2 * (2 - alpha)).sin() / (math.pi / 2 * (alpha - 1)).sin()
        absent = torch.where(self.beta.abs() == 1, self.beta.detach() * math.inf, math.nan)
        return torch.where(exists, self.loc + self.beta * self.scale * slope, absent)

    @property
    def variance(self) -> torch.Tensor:
        """The variance, which is infinite below alpha = 2."""
        return self._narrow(torch.where(self.alpha == 2, 2 * self.scale.square(), math.inf))

    @property
    def stddev(self) -> torch.Tensor:
        """The standard deviation, which is infinite below alpha = 2."""
        return self._narrow(torch.where(self.alpha == 2, math.sqrt(2) * self.scale, math.inf))
