"""The interface of a recursion, by which the scale of a series follows its past errors.

An *error* is a value minus its conditional mean. A recursion has *variables*, which the search
estimates, and a *state*, which determines the scale of the next row. Series are standardised by
`Recursion.units`. Time runs along the last axis of every array.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.search import Variable, bounds_of, values_of
from skstable._numerics.samples import QUARTILES, sorted_quantiles
from skstable._utils import Array, Parameter

# Errors are clipped at this many units, so that their powers stay finite.
_MAX_ERROR = 1e50
# Forward differences with this step approximate derivatives that a recursion does not supply.
_STEP = 1e-6


def clip_errors(errors: Array) -> Array:
    """Clip errors to a range in which their powers do not overflow."""
    return np.clip(errors, -_MAX_ERROR, _MAX_ERROR)


def linear_filter(inputs: Array, memory: Array | float) -> Array:
    """Return ``y[t] = inputs[t] + memory y[t - 1]`` along the last axis, from ``y[-1] = 0``.

    If that axis has length 2, which is a single step, `memory` may be an array.
    """
    if inputs.shape[-1] == 2:
        return np.stack([inputs[..., 0], inputs[..., 1] + memory * inputs[..., 0]], axis=-1)
    # Imported on use: scipy.signal is slow to load, and nothing else needs it.
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -memory], inputs)


def linear_filter_from(first: Array, inputs: Array, memory: Array | float) -> Array:
    """Return the value `first`, followed by the `linear_filter` that continues from it."""
    return linear_filter(np.concatenate([first[..., None], inputs], axis=-1), memory)


class LogScales(NamedTuple):
    """The log scales of n rows, with derivatives by the k variables of mean and recursion."""

    value: Array  # (n,)
    slopes: Array  # (k, n)
    # A function from a weight for each row to the weighted sum of the Hessians, of shape (k, k).
    # That term has mean 0 at the true parameters, so a search without it is only a little slower.
    curvature: Callable[[Array], Array] | None = None


class Recursion(ABC):
    """Base class of the recursions for the scale.

    A subclass lists its `variables` and implements the four abstract methods. The other methods
    have defaults. Where a method takes both `errors` and `x`, the first are the errors at the
    present mean, and the second are errors at a fixed preliminary mean, from which an initial state
    can be computed that does not change during the search.
    """

    variables: ClassVar[tuple[Variable, ...]]
    # Whether `log_scales` smooths kinks that `advance` keeps, so that their scales differ slightly.
    is_smoothed: ClassVar[bool] = False

    @abstractmethod
    def start(self, x: Array, spread: float) -> Array:
        """Return starting variables at which the residuals of `x` have a scale of about 1.

        It is first called with ``spread=1``. It is then called again, with `spread` set to the
        scale that the residuals of the first call had.
        """

    @abstractmethod
    def first_state(self, variables: Array, x: Array, errors: Array) -> Array:
        """Return the state before the first row of a series, with shape (n_states,)."""

    @abstractmethod
    def advance(self, variables: Array, state: Array, errors: Array) -> Array:
        """Return `state`, followed by the state after each of the errors.

        `state` has shape (n_states, ...), `errors` has shape (..., n), and the result has shape
        (n_states, ..., n + 1).
        """

    @abstractmethod
    def scale(self, variables: Array, states: Array) -> Array:
        """Return the scale of the row that follows each state. `states` is (n_states, ...)."""

    def step(self, variables: Array, state: Array, errors: Array, scales: Array) -> Array:
        """Return the state after one simulated error, for many paths at once.

        `errors` broadcasts with the axes of `variables` and `state` that follow the first. `scales`
        holds the conditional scales at `state`, which the caller has already computed.
        """
        state = np.broadcast_to(state, (len(state), *errors.shape))
        return self.advance(variables, state, errors[..., None])[..., 1]

    def log_transformed(self, states: Array) -> Array:
        """Map states to coordinates in which the log scale has slopes of about 1 or less.

        Simulated risks are interpolated in these coordinates.
        """
        return np.log(states)

    def from_logs(self, logs: Array) -> Array:
        """Return the states that have these coordinates, which inverts `log_transformed`."""
        return np.exp(logs)

    def for_family(self, family: Family) -> "Recursion":
        """Return the version of this recursion that suits innovations from `family`."""
        return self

    def units(self, values: Array) -> tuple[float, float]:
        """Return the centre and the unit that standardise a series.

        By default they are its median and half its interquartile range.
        """
        lower, median, upper = sorted_quantiles(np.sort(values)[None], QUARTILES)[0]
        return median, (upper - lower) / 2

    def states(self, variables: Array, x: Array, errors: Array) -> Array:
        """Return the states before each of n rows and after the last: (n_states, n + 1)."""
        return self.advance(variables, self.first_state(variables, x, errors), errors)

    def log_scales(self, variables: Array, x: Array, errors: Array, regressors: Array) -> LogScales:
        """Return the log scales and their derivatives, by default from forward differences.

        The derivatives of `errors` with respect to the p variables of the mean are ``-regressors``,
        of shape (p, n).
        """

        def log_scales_at(variables: Array, errors: Array) -> Array:
            return np.log(self.scale(variables, self.states(variables, x, errors))[:-1])

        shifted = [log_scales_at(variables, errors - _STEP * column) for column in regressors]
        shifted += [
            log_scales_at(variables + step, errors) for step in _STEP * np.eye(variables.size)
        ]
        value = log_scales_at(variables, errors)
        return LogScales(value, (np.array(shifted) - value) / _STEP)

    def bounds(self) -> tuple[Array, Array]:
        """Return the lower and upper bounds of the variables."""
        return bounds_of(self.variables)

    def max_step(self, variables: Array) -> Array:
        """Return the longest step that the search may take in each variable from here."""
        return np.array([each.step for each in self.variables])

    def restarts(self, variables: Array, x: Array) -> list["Recursion"]:
        """Return copies whose `start` may lead to a higher maximum than `variables`."""
        return []

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are reported to the user, one for each variable."""
        return tuple(each.parameter for each in self.variables)

    def reported(self, variables: Array, unit: float) -> tuple[Array, Array]:
        """Return the `parameters` in the data's units, and their Jacobian by the variables."""
        values = values_of(self.variables, variables)
        return values, np.diag(
            np.where([each.log_transformed for each in self.parameters], values, 1)
        )

    def causes(self, variables: Array, z: Array, has_variance: bool) -> dict[str, bool]:
        """Return each cause for a warning about the fitted recursion, and whether it applies.

        `z` holds the standardised residuals, and `has_variance` says whether the innovations have a
        finite variance.
        """
        return {}
