"""The volatility recursion and its derivatives, as linear filters.

With ``e = x - loc`` and the *level* ``v = s ** power``,

    v[t] = omega + (up or down) |e[t-1]| ** power + garch v[t-1],

where `up` applies after a rise and `down` after a fall. Its *variables* are loc, omega, up, down
and garch. Before the first row, the shock counts half as a rise and half as a fall.
"""

from typing import NamedTuple

import numpy as np

from skstable._utils import Array

MEAN, OMEGA, UP, DOWN, GARCH = range(5)
# Below power 2, |e| has a corner at every value. A fit rounds it off over this many scales.
_ROUNDING = 1e-3
# Shocks are capped at this many scales, so that their powers stay finite.
_LARGEST_SHOCK = 1e50


def _filtered(inputs: Array, garch: float) -> Array:
    """``y[t] = inputs[t] + garch y[t-1]``, along the last axis."""
    # Imported on use: scipy.signal is slow to load, and nothing else needs it.
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -garch], inputs)


def capped(errors: Array) -> Array:
    return np.clip(errors, -_LARGEST_SHOCK, _LARGEST_SHOCK)


def shock_effect(errors: Array, variables: Array, power: float) -> Array:
    """``(up or down) |e| ** power``. Each of the `variables` broadcasts against `errors`."""
    return np.where(errors < 0, variables[DOWN], variables[UP]) * np.abs(capped(errors)) ** power


def levels_after(first: float, errors: Array, variables: Array, power: float) -> Array:
    """The level `first`, and then that which follows each error."""
    inputs = np.append(first, variables[OMEGA] + shock_effect(errors, variables, power))
    return _filtered(inputs, variables[GARCH])


class Start(NamedTuple):
    """The shock ``|e| ** power`` before the first row, and that over the level there."""

    # None for the mean shock of the series.
    shock: float | None
    ratio: float


class Recursion:
    """The levels of a series, and their derivatives by the variables.

    Attributes
    ----------
    levels : ndarray of shape (n,)
    slopes : ndarray of shape (5, n)
    """

    def __init__(self, x: Array, variables: Array, power: float, start: Start) -> None:
        self.variables, self.start = variables, start
        self.errors = errors = capped(x - variables[MEAN])
        # The size r of each error, its parts r^(p-1) (r ± e) / 2, and their derivatives by loc.
        size = np.hypot(errors, _ROUNDING if power < 2 else 1e-9)
        sign, lower = errors / size, size ** (power - 2)
        flat = 1 - sign * sign
        even = lower * np.array(
            [size * size, -power * errors, power * (flat + (power - 1) * sign * sign)]
        )
        odd = lower * np.array(
            [
                size * errors,
                -size * (flat + power * sign * sign),
                (power - 1) * sign * (3 * flat + power * sign * sign),
            ]
        )
        before = even.mean(axis=1) if start.shock is None else np.array([start.shock, 0, 0])
        # Shape (rise or fall, order of the derivative, n), each a row earlier than its level.
        self.shocks = np.empty((2, 3, x.size))
        self.shocks[..., 0] = before / 2
        self.shocks[0, :, 1:], self.shocks[1, :, 1:] = (
            (even + odd)[:, :-1] / 2,
            (even - odd)[:, :-1] / 2,
        )
        self.level_before = before / start.ratio

        garch = variables[GARCH]
        self.inputs = variables[UP] * self.shocks[0] + variables[DOWN] * self.shocks[1]
        self.inputs[:, 0] += garch * self.level_before
        self.levels = _filtered(self.inputs[0] + variables[OMEGA], garch)
        earlier = np.append(self.level_before[0], self.levels[:-1])
        self.slopes = _filtered(
            np.array([self.inputs[1], np.ones(x.size), *self.shocks[:, 0], earlier]), garch
        )

    def curvature(self, weight: Array) -> Array:
        """``sum_t weight[t] v[t]''``, of shape (5, 5). The filter is run once, backwards."""
        reach = _filtered(weight[::-1], self.variables[GARCH])[::-1]
        half = np.zeros((5, 5))
        half[MEAN, MEAN] = self.inputs[2] @ reach / 2
        half[MEAN, [UP, DOWN]] = self.shocks[:, 1] @ reach
        half[GARCH] = self.slopes[:, :-1] @ reach[1:]
        half[GARCH, MEAN] += self.level_before[1] * reach[0]
        return half + half.T
