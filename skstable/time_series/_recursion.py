"""How the scale of a series follows its past errors.

A recursion has *variables*, and a *state* from which the scale of the next row follows. Series are
in the units of `Recursion.units`. Time runs along the last axis of every array.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.search import Variable, bounds_of, values_of
from skstable._numerics.samples import QUARTILES, sorted_quantiles
from skstable._utils import Array, Parameter

# Errors are capped at this many units, so that their powers stay finite.
_LARGEST_ERROR = 1e50
# The step of the differences that stand in for derivatives.
_STEP = 1e-6


def capped(errors: Array) -> Array:
    return np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR)


def filtered(inputs: Array, memory: Array | float) -> Array:
    """``y[t] = inputs[t] + memory y[t - 1]``. For a single step, `memory` may be an array."""
    if inputs.shape[-1] == 2:
        return np.stack([inputs[..., 0], inputs[..., 1] + memory * inputs[..., 0]], axis=-1)
    # Imported on use: scipy.signal is slow to load, and nothing else needs it.
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -memory], inputs)


def following(first: Array, inputs: Array, memory: Array | float) -> Array:
    """`first`, and then `filtered` inputs that go on from it."""
    return filtered(np.concatenate([first[..., None], inputs], axis=-1), memory)


class LogScales(NamedTuple):
    """Those of n rows, with derivatives by the k variables of the mean and the recursion."""

    value: Array  # (n,)
    slopes: Array  # (k, n)
    # From weights to the weighted sum of second derivatives, (k, k). Its mean at the truth is 0,
    # so without it a search is only a little slower.
    curvature: Callable[[Array], Array] | None = None


class Recursion(ABC):
    """A subclass lists its variables, and writes the four abstract methods."""

    variables: ClassVar[tuple[Variable, ...]]
    # Whether `log_scales` rounds off corners that `advance` keeps.
    is_rounded: ClassVar[bool] = False

    @abstractmethod
    def start(self, x: Array, spread: float) -> Array:
        """First variables for a series, such that its residuals have a scale of 1.

        `spread` is the scale that they had with a `spread` of 1.
        """

    @abstractmethod
    def first_state(self, variables: Array, x: Array, errors: Array) -> Array:
        """The state before the first row of a series, of shape (n_states,)."""

    @abstractmethod
    def advance(self, variables: Array, state: Array, errors: Array) -> Array:
        """`state`, (n_states, ...), and that after each error, (..., n): (n_states, ..., n + 1)."""

    @abstractmethod
    def scale(self, variables: Array, states: Array) -> Array:
        """That of the rows which follow these states."""

    def step(self, variables: Array, state: Array, errors: Array) -> Array:
        """The state after one error. The arguments broadcast, but for their first axes."""
        state = np.broadcast_to(state, (len(state), *errors.shape))
        return self.advance(variables, state, errors[..., None])[..., 1]

    def in_logs(self, states: Array) -> Array:
        """Coordinates of states, in each of which the log scale has a slope of about 1 or less."""
        return np.log(states)

    def from_logs(self, logs: Array) -> Array:
        return np.exp(logs)

    def runs_away(self, variables: Array, states: Array) -> Array:
        """Whether, from each of these states, simulated scales grow faster than real ones do."""
        return np.zeros(states.shape[1:], dtype=bool)

    def for_family(self, family: Family) -> "Recursion":
        """The recursion to use with these innovations."""
        return self

    def units(self, values: Array) -> tuple[float, float]:
        """The centre and the unit of a series: its median, and half its interquartile range."""
        lower, median, upper = sorted_quantiles(np.sort(values)[None], QUARTILES)[0]
        return median, (upper - lower) / 2

    def states(self, variables: Array, x: Array, errors: Array) -> Array:
        """Those before each row of a series, and after the last."""
        return self.advance(variables, self.first_state(variables, x, errors), errors)

    def log_scales(self, variables: Array, x: Array, errors: Array, regressors: Array) -> LogScales:
        """By forward differences. The errors fall by `regressors`, (p, n), as the mean grows."""

        def at(variables: Array, errors: Array) -> Array:
            return np.log(self.scale(variables, self.states(variables, x, errors))[:-1])

        moved = [at(variables, errors - _STEP * column) for column in regressors]
        moved += [at(variables + step, errors) for step in _STEP * np.eye(variables.size)]
        value = at(variables, errors)
        return LogScales(value, (np.array(moved) - value) / _STEP)

    def bounds(self) -> tuple[Array, Array]:
        return bounds_of(self.variables)

    def max_step(self, variables: Array) -> Array:
        return np.array([each.step for each in self.variables])

    def restarts(self, variables: Array, x: Array) -> list["Recursion"]:
        """Copies whose `start` may lead higher, if a climb has ended at `variables`."""
        return []

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(each.parameter for each in self.variables)

    def reported(self, variables: Array, unit: float) -> tuple[Array, Array]:
        """The `parameters` in the data's units, and their derivatives by the variables."""
        values = values_of(self.variables, variables)
        return values, np.diag(np.where([each.in_logs for each in self.parameters], values, 1))

    def causes(self, variables: Array, z: Array, has_variance: bool) -> dict[str, bool]:
        """What is to be warned about, given the residuals."""
        return {}
