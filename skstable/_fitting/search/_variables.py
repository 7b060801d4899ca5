"""The variables of a search, in named blocks."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils import Array, Parameter


class Variable(NamedTuple):
    """A parameter as a search sees it: itself, or its logarithm if it is `in_logs`."""

    parameter: Parameter
    # The longest step of the variable.
    step: float = 1.0
    # The range of the parameter that is searched, if that is not all of it.
    searched: tuple[float, float] | None = None

    def of(self, value: float) -> float:
        """The variable at which the parameter has this value."""
        if not self.parameter.in_logs:
            return value
        return -math.inf if value <= 0 else math.log(value)


def bounds_of(variables: Sequence[Variable]) -> tuple[Array, Array]:
    """The lower and the upper bounds."""
    ends = [
        [each.of(end) for end in each.searched or (each.parameter.low, each.parameter.high)]
        for each in variables
    ]
    lower, upper = np.array(ends, dtype=float).reshape(-1, 2).T
    return lower, upper


def values_of(variables: Sequence[Variable], point: Array) -> Array:
    """The parameters, from variables along the last axis."""
    out = np.array(point, dtype=float)
    in_logs = [each.parameter.in_logs for each in variables]
    out[..., in_logs] = np.exp(out[..., in_logs])
    return out


class Blocks:
    """The places in a point of named blocks of variables, given in order with their sizes."""

    def __init__(self, **sizes: int) -> None:
        ends = list(accumulate(sizes.values()))
        self.places = {
            name: slice(end - size, end)
            for (name, size), end in zip(sizes.items(), ends, strict=True)
        }
        self.size = ends[-1]

    def __getitem__(self, name: str) -> slice:
        return self.places[name]

    def replaced(self, point: Array, **blocks: ArrayLike) -> Array:
        """A copy of `point`, with other values in some blocks."""
        out = point.copy()
        for name, values in blocks.items():
            out[self.places[name]] = values
        return out

    def joined(self, **blocks: ArrayLike) -> Array:
        """The point that has these blocks, and 0 in any other."""
        return self.replaced(np.zeros(self.size), **blocks)
