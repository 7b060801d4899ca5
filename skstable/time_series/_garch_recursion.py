"""The GARCH recursion and its derivatives, as linear filters.

With errors e and the *level* ``v = s ** power``, which is its state,

    v[t] = omega + (up or down) |e[t-1]| ** power + garch v[t-1],

where `up` applies after a rise and `down` after a fall. Before the first row, the shock counts half
as a rise and half as a fall.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from skstable._fitting.families import Family
from skstable._fitting.search import Variable
from skstable._utils import Array, Parameter
from skstable.time_series._recursion import LogScales, Recursion, capped, filtered, following

# Below power 2, |e| has a corner at every value. A fit rounds it off over this many units.
_ROUNDING = 1e-3
# Rows whose typical size starts the recursion.
_FIRST_ROWS = 60
# Omega is kept above this share of the typical level: a run of ties would take it to 0.
_LEAST_OMEGA = 1e-9
_MOST_GARCH = 1 - 1e-6


@dataclass(frozen=True)
class GarchRecursion(Recursion):
    """Its variables are omega, up, down and garch. If it is not `asymmetric`, down is idle."""

    power: float
    asymmetric: bool
    # Of the innovations: the variance of their normal law, and whether they are known to have it.
    normal_variance: float = 1.0
    is_normal: bool = False
    # The first `garch`, and the share of the rest of the level that shocks explain.
    first_garch: float = 0.88
    first_explained: float = 0.8

    is_rounded = True
    variables = (
        Variable(Parameter("omega", 0), searched=(_LEAST_OMEGA, np.inf)),
        Variable(Parameter("up", 0)),
        Variable(Parameter("down", 0)),
        Variable(Parameter("garch", 0, 1), 0.2, (0, _MOST_GARCH)),
    )

    def for_family(self, family: Family) -> Recursion:
        return replace(self, normal_variance=family.normal_variance, is_normal=family.is_normal)

    def _named(self, variables: Array) -> tuple[Array, Array, Array, Array]:
        omega, up, down, garch = variables
        return omega, up, down if self.asymmetric else up, garch

    @property
    def _shock_per_level(self) -> float:
        """``E |z| ** power`` of the innovations' normal law."""
        moment = math.gamma((self.power + 1) / 2) / math.sqrt(math.pi)
        return (2 * self.normal_variance) ** (self.power / 2) * moment

    def _typical_shock(self, x: Array) -> float:
        """That of the first rows. Under heavy tails, the mean of all could be anything."""
        deviation = max(np.median(np.abs(x[:_FIRST_ROWS])), 0.05) / ndtri(0.75)
        return self._shock_per_level * (deviation / math.sqrt(self.normal_variance)) ** self.power

    def _effect(self, variables: Array, errors: Array) -> Array:
        _, up, down, _ = (np.asarray(part)[..., None] for part in self._named(variables))
        return np.where(errors < 0, down, up) * np.abs(capped(errors)) ** self.power

    def start(self, x: Array, spread: float) -> Array:
        usual = np.minimum(np.abs(x) ** self.power, 20**self.power).mean()
        size, explained = (1 - self.first_garch) * spread**self.power, self.first_explained
        shock = size * explained
        return np.array([size * (1 - explained) * usual, shock, shock, self.first_garch])

    def first_state(self, variables: Array, x: Array, errors: Array) -> Array:
        """The normal law starts from the mean shock, as the usual benchmark does."""
        omega, up, down, garch = self._named(variables)
        shock = np.mean(np.abs(errors) ** self.power) if self.is_normal else self._typical_shock(x)
        return np.array([omega + shock * ((up + down) / 2 + garch / self._shock_per_level)])

    def advance(self, variables: Array, state: Array, errors: Array) -> Array:
        omega, _, _, garch = self._named(variables)
        inputs = np.asarray(omega)[..., None] + self._effect(variables, errors)
        return following(state, inputs[None], garch)

    def scale(self, variables: Array, states: Array) -> Array:
        return states[0] ** (1 / self.power)

    def step(self, variables: Array, state: Array, errors: Array) -> Array:
        omega, _, _, garch = self._named(variables)
        return omega + self._effect(variables, errors[..., None])[..., 0] + garch * state

    def in_logs(self, states: Array) -> Array:
        return np.log(states) / self.power

    def from_logs(self, logs: Array) -> Array:
        return np.exp(self.power * logs)

    def _shocks(self, x: Array, errors: Array) -> Array:
        """Shape (rise or fall, order of the derivative by the mean, n + 1), from before row 0.

        With r the rounded size of an error, the two parts are ``r**(power - 1) (r ± e) / 2``.
        """
        power, size = self.power, np.hypot(errors, _ROUNDING if self.power < 2 else 1e-9)
        sign, lower = errors / size, size ** (power - 2) / 2
        steep = sign * sign
        flat = 1 - steep
        even = lower * np.array([size**2, -power * errors, power * (flat + (power - 1) * steep)])
        bend = (power - 1) * sign * (3 * flat + power * steep)
        odd = lower * np.array([size * errors, -size * (flat + power * steep), bend])
        shocks = np.empty((2, 3, errors.size + 1))
        shocks[0, :, 1:], shocks[1, :, 1:] = even + odd, even - odd
        shocks[..., 0] = even.mean(axis=1) if self.is_normal else [self._typical_shock(x) / 2, 0, 0]
        return shocks

    def log_scales(self, variables: Array, x: Array, errors: Array, regressors: Array) -> LogScales:
        omega, up, down, garch = self._named(variables)
        # Each row's input to the filter, with its derivatives by the mean of the row before.
        shocks = self._shocks(x, errors)[..., :-1]
        level_before = 2 * shocks[0, :, 0] / self._shock_per_level
        inputs = up * shocks[0] + down * shocks[1]
        inputs[:, 0] += garch * level_before
        if not self.asymmetric:
            shocks = np.array([shocks[0] + shocks[1], np.zeros(shocks[1].shape)])
        # The shock before the first row is taken to move with the constant of the mean alone.
        count = len(regressors)
        earlier = np.column_stack([np.eye(count)[0], regressors[:, :-1]])

        levels = filtered(inputs[0] + omega, garch)
        by_garch = np.append(level_before[0], levels[:-1])
        rows = [*(inputs[1] * earlier), np.ones(x.size), *shocks[:, 0], by_garch]
        slopes = filtered(np.array(rows), garch)
        log_slopes = slopes / (self.power * levels)

        def curvature(weight: Array) -> Array:
            """``(log s)'' = v'' / (power v) - power (log s)' (log s)'``, by one backward filter."""
            reach = filtered((weight / (self.power * levels))[::-1], garch)[::-1]
            half, reached = np.zeros((len(slopes), len(slopes))), earlier * reach
            half[:count, :count] = (reached * inputs[2]) @ earlier.T / 2
            half[:count, count + 1 : count + 3] = reached @ shocks[:, 1].T
            half[-1] = slopes[:, :-1] @ reach[1:]
            half[-1, 0] += level_before[1] * reach[0]
            return half + half.T - self.power * (log_slopes * weight) @ log_slopes.T

        return LogScales(np.log(levels) / self.power, log_slopes, curvature)

    def bounds(self) -> tuple[Array, Array]:
        lower, (omega, up, down, garch) = super().bounds()
        return lower, np.array([omega, up, down if self.asymmetric else 0, garch])

    def max_step(self, variables: Array) -> Array:
        return np.append(np.maximum(2 * variables[:-1], 0.1), self.variables[-1].step)

    def restarts(self, variables: Array, x: Array) -> list[Recursion]:
        """Weak clustering may have a second maximum, with a shorter memory."""
        _, up, down, _ = self._named(variables)
        clear = max(up, down) ** 2 * x.size >= 1
        return [] if clear else [replace(self, first_garch=0.5, first_explained=0.5)]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        omega, _, _, garch = super().parameters
        return omega, Parameter("arch", 0), Parameter("asymmetry"), garch

    def reported(self, variables: Array, unit: float) -> tuple[Array, Array]:
        change = np.diag([unit**self.power, 1, self.asymmetric, 1])
        change[2, 1] = -self.asymmetric  # the asymmetry is down less up
        return change @ variables, change

    def causes(self, variables: Array, z: Array, has_variance: bool) -> dict[str, bool]:
        # A shock multiplies the level by this. It must shrink on the whole; and in the mean, if
        # the innovations have one.
        _, up, down, garch = self._named(variables)
        growth = garch + self._effect(variables, z)
        drifts = np.log(growth).mean() > -1 / z.size or (has_variance and growth.mean() >= 1)
        clusters = bool(up or down)
        return {
            "the fit is not stationary, so its volatility has no level to return to": (
                clusters and bool(drifts)
            ),
            "no volatility clustering was found, so garch_ is not identified": not clusters,
        }
