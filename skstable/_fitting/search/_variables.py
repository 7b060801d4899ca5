"""The variables of a search, and their arrangement in named blocks."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils import Array, Parameter


class Variable(NamedTuple):
    """A variable of a search: a parameter, or its logarithm if it is `log_transformed`."""

    parameter: Parameter
    # The longest step that one iteration may take in this variable.
    step: float = 1.0
    # The range of the parameter that is searched, if it is narrower than the parameter's own.
    searched: tuple[float, float] | None = None

    def of(self, value: float) -> float:
        """Return the value of the variable at which the parameter equals `value`."""
        if not self.parameter.log_transformed:
            return value
        return -math.inf if value <= 0 else math.log(value)


def bounds_of(variables: Sequence[Variable]) -> tuple[Array, Array]:
    """Return the lower and upper bounds of `variables`, each of shape (n_variables,)."""
    ends = [
        [each.of(end) for end in each.searched or (each.parameter.low, each.parameter.high)]
        for each in variables
    ]
    lower, upper = np.array(ends, dtype=float).reshape(-1, 2).T
    return lower, upper


def values_of(variables: Sequence[Variable], point: Array) -> Array:
    """Convert `point`, whose last axis holds `variables`, to the values of the parameters."""
    out = np.array(point, dtype=float)
    log_transformed = [each.parameter.log_transformed for each in variables]
    out[..., log_transformed] = np.exp(out[..., log_transformed])
    return out


class Blocks:
    """The layout of a parameter vector that consists of named blocks of variables.

    The keywords give the name and size of each block, in order. Indexing with a name returns the
    slice of that block.
    """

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
        """Return a copy of `point` in which the named blocks have the given values."""
        out = point.copy()
        for name, values in blocks.items():
            out[self.places[name]] = values
        return out

    def joined(self, **blocks: ArrayLike) -> Array:
        """Return a point with the given values in the named blocks, and zeros elsewhere."""
        return self.replaced(np.zeros(self.size), **blocks)
