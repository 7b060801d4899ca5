"""The interface of a family of standard laws, through which a model knows its errors."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from skstable._fitting.families._terms import Terms
from skstable._fitting.recorded import Sample
from skstable._fitting.search import Variable, bounds_of, values_of
from skstable._fitting.stable_search import min_safe_alpha
from skstable._utils import Array, Parameter


class LawFit(NamedTuple):
    """A fitted law: that of ``loc + scale * z``, where z is the standard law of this shape."""

    shape: Array
    scale: float
    loc: float


class Family(ABC):
    """A family of standard laws, which have scale 1 and location 0.

    A *shape* is the vector of the `variables` that select one law, such as (alpha, beta). A
    variable is a parameter as a search sees it: the parameter itself, or its logarithm. The first
    variable is the tail index, which is that of a power tail or of the small jumps.

    Parameters
    ----------
    **known : float or None
        The parameters that are not estimated. Names of other families are ignored if None.

    Attributes
    ----------
    parameters, names : tuple
        The shape parameters, and their names.
    known : ndarray of shape (n_variables,)
        The value of each known variable, and NaN for each that is estimated.
    """

    variables: tuple[Variable, ...]
    # The variance of the normal law of scale 1, under this family's definition of the scale.
    normal_variance: ClassVar[float] = 1.0
    # Below this tail index the peak is so sharp that the likelihood of a model with a changing
    # scale may have no maximum.
    min_smooth_index: ClassVar[float] = -np.inf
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

    # Methods that every family defines

    @abstractmethod
    def start(self, residuals: Sample, lower: Array) -> LawFit:
        """Return a starting law for one series of residuals.

        Its shape has the known values in place, and respects the lower bounds `lower`.
        """

    @abstractmethod
    def terms(self, shape: Sequence[Any], low: float, high: float) -> Terms | None:
        """Return the log-likelihood terms of the law of this shape, for values in [low, high].

        The result is None if some of those values are too unlikely to be computed.
        """

    @abstractmethod
    def information(self, shape: Array, n: float) -> Array:
        """Return the Fisher information of one observation, for use with a sample of size `n`.

        The matrix is for the shape variables, the log scale and the location, in that order.
        """

    @abstractmethod
    def law(self, parameters: Sequence[Any], scale: Any, loc: Any) -> Any:
        """Return the public distribution of ``loc + scale * z``, given the values of `names`."""

    # Methods with a default, which a family may override

    def max_step(self, shape: Array) -> Array:
        """Return the longest step that a search at this shape may take in each variable."""
        return np.array([each.step for each in self.variables])

    def restarts(self, shape: Array) -> list[Array]:
        """Return shapes from which a local search that ended at `shape` may find a better point."""
        return []

    def unidentified(self, shape: Array) -> Array:
        """Return the mask of the variables, along the last axis, that have no effect on the law.

        Such variables are reported as 0.
        """
        return np.zeros(shape.shape, dtype=bool)

    def has_variance(self, shape: Array) -> bool:
        """Return whether the law of this shape has a finite variance."""
        return bool(np.isfinite(self.law([*self.values(shape)], 1, 0).var()))

    @property
    def is_normal(self) -> bool:
        """Whether the known values leave only the normal law."""
        return False

    def has_approximate_intervals(self, values: Array, errors: Array) -> Array:
        """Return whether the confidence intervals of each fit are only approximate.

        `values` and `errors` hold the estimates of the shape parameters and their standard errors,
        with shape (n_fits, n_variables). By default a fit is flagged if an estimate is on a bound.
        """
        lower, upper = (self.values(ends) for ends in bounds_of(self.variables))
        log_transformed = [each.log_transformed for each in self.parameters]
        on_bound = ((values <= lower) | (values >= upper)) & ~np.array(log_transformed)
        return (on_bound & (errors > 0)).any(axis=1)

    # Methods that follow from those above

    @property
    def free(self) -> Array:
        """The mask of the variables that are estimated."""
        return np.isnan(self.known)

    def narrowed(self, ranges: Mapping[str, tuple[float, float]]) -> "Family":
        """Return a copy in which the named parameters are searched over the given ranges."""
        narrower = copy.copy(self)
        narrower.variables = tuple(
            each._replace(searched=ranges.get(each.parameter.name, each.searched))
            for each in self.variables
        )
        return narrower

    def values(self, shape: Array) -> Array:
        """Return the values of the parameters in `names`, given the variables of a shape."""
        return values_of(self.variables, shape)

    def with_known(self, shape: Any) -> Array:
        """Return `shape` with the known variables set to their values."""
        return np.where(self.free, shape, self.known)

    def min_safe_index(self, exact_share: float) -> float:
        """Return the smallest tail index that is safe if this share of values is fitted exactly.

        At a much lower index the likelihood is unbounded as the scale goes to 0. The result may lie
        outside the range of the index.
        """
        return self.variables[0].of(min_safe_alpha(exact_share))

    def bounds(self, exact_share: float = 0.0) -> tuple[Array, Array]:
        """Return the lower and upper bounds of the shape, which are equal for a known variable.

        If a share `exact_share` of the values can be fitted exactly, the lower bound of the tail
        index is raised to `min_safe_index`. This *guard* keeps a search away from where the
        likelihood is unbounded.
        """
        lower, upper = bounds_of(self.variables)
        lower[0] = np.clip(self.min_safe_index(exact_share), lower[0], upper[0])
        return self.with_known(lower), self.with_known(upper)

    def is_guarded(self, lower: Array) -> bool:
        """Return whether the tail index's bound in `lower` is a guard, not the end of its range."""
        return bool(self.free[0] and lower[0] > bounds_of(self.variables)[0][0])
