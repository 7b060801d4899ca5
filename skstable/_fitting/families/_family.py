"""A family of standard laws: all that a model needs to know of its errors."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from skstable._fitting.families._terms import Terms
from skstable._fitting.recorded import Sample
from skstable._fitting.search import Variable, bounds_of, values_of
from skstable._fitting.stable_search import least_safe_alpha
from skstable._utils import Array, Parameter


class LawFit(NamedTuple):
    """The law of ``loc + scale z``, where z has this shape."""

    shape: Array
    scale: float
    loc: float


class Family(ABC):
    """Laws of scale 1 and location 0. A *shape* holds the variables of one of them.

    The first variable is the tail index: that of a power tail, or of the small jumps.

    Parameters
    ----------
    **known : float or None
        The parameters that are not estimated. Names of other families are ignored if None.
    """

    variables: tuple[Variable, ...]
    # The variance of the normal law, in this family's scale.
    normal_variance: ClassVar[float] = 1.0
    # Below this tail index the peak is so sharp that, in a moving scale, it may have no maximum.
    least_smooth_index: ClassVar[float] = -np.inf
    # Whether the far tails are exponential at every shape.
    is_tempered: ClassVar[bool] = False

    def __init__(self, **known: float | None) -> None:
        self.parameters: tuple[Parameter, ...] = tuple(each.parameter for each in self.variables)
        self.names = tuple(parameter.name for parameter in self.parameters)
        given = {name: value for name, value in known.items() if value is not None}
        if foreign := set(given) - set(self.names):
            raise ValueError(f"{min(foreign)} must be None, since this family does not have it.")
        self.known = np.array(
            [each.of(given.get(each.parameter.name, np.nan)) for each in self.variables], float
        )

    # What every family defines

    @abstractmethod
    def start(self, residuals: Sample, lower: Array) -> LawFit:
        """A first law for one series, with the known values in place, and above `lower`."""

    @abstractmethod
    def terms(self, shape: Sequence[Any], low: float, high: float) -> Terms | None:
        """The law, for values from `low` to `high`; None if some are too unlikely to compute."""

    @abstractmethod
    def information(self, shape: Array, n: float) -> Array:
        """That of one value in n, by the shape, the log scale and the location."""

    @abstractmethod
    def law(self, parameters: Sequence[Any], scale: Any, loc: Any) -> Any:
        """The public law of ``loc + scale z``, given the values of `names`."""

    # What a family may refine

    def max_step(self, shape: Array) -> Array:
        return np.array([each.step for each in self.variables])

    def restarts(self, shape: Array) -> list[Array]:
        """Shapes from which a climb that ended at `shape` may get higher."""
        return []

    def unidentified(self, shape: Array) -> Array:
        """Which variables, along the last axis, have no effect. They are reported as 0."""
        return np.zeros(shape.shape, dtype=bool)

    def has_variance(self, shape: Array) -> bool:
        return bool(np.isfinite(self.law([*self.values(shape)], 1, 0).var()))

    @property
    def is_normal(self) -> bool:
        """Whether the known values leave only the normal law."""
        return False

    def is_weak(self, values: Array, errors: Array) -> Array:
        """For parameters of shape (n_fits, k): whether their intervals are only rough."""
        lower, upper = (self.values(ends) for ends in bounds_of(self.variables))
        in_logs = [each.in_logs for each in self.parameters]
        on_bound = ((values <= lower) | (values >= upper)) & ~np.array(in_logs)
        return (on_bound & (errors > 0)).any(axis=1)

    # What follows from those

    @property
    def free(self) -> Array:
        return np.isnan(self.known)

    def narrowed(self, ranges: Mapping[str, tuple[float, float]]) -> "Family":
        """A copy in which some parameters, by name, are searched over these ranges."""
        narrower = copy.copy(self)
        narrower.variables = tuple(
            each._replace(searched=ranges.get(each.parameter.name, each.searched))
            for each in self.variables
        )
        return narrower

    def values(self, shape: Array) -> Array:
        """The values of `names`."""
        return values_of(self.variables, shape)

    def with_known(self, shape: Any) -> Array:
        return np.where(self.free, shape, self.known)

    def least_index(self, exact_share: float) -> float:
        """The first variable's guard, if this share of the values can be fitted exactly."""
        return self.variables[0].of(least_safe_alpha(exact_share))

    def bounds(self, exact_share: float = 0.0) -> tuple[Array, Array]:
        """Those of a search that stays away from where the likelihood is unbounded."""
        lower, upper = bounds_of(self.variables)
        lower[0] = np.clip(self.least_index(exact_share), lower[0], upper[0])
        return self.with_known(lower), self.with_known(upper)

    def is_guarded(self, lower: Array) -> bool:
        """Whether this lower bound of the tail index is a guard, and not the end of its range."""
        return bool(self.free[0] and lower[0] > bounds_of(self.variables)[0][0])
