"""The GARCH recursion and its derivatives, computed as linear filters.

With errors e and scales s, the state is the *level* ``v = s ** power``, and

    v[t] = omega + (up or down) |e[t-1]| ** power + garch v[t-1],

where `up` applies after a positive error and `down` after a negative one. The term ``|e| ** power``
is called the *shock*. The unobserved shock before the first row counts half as a rise and half as a
fall.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from skstable._fitting.families import Family
from skstable._fitting.search import Variable
from skstable._utils import Array, Parameter
from skstable.time_series._parts._recursion import (
    LogScales,
    Recursion,
    clip_errors,
    linear_filter,
    linear_filter_from,
)

# Below power 2, ``|e| ** power`` is not twice differentiable at 0, which gives the likelihood a
# kink at every value. The search smooths it over this many units.
_SMOOTHING = 1e-3
# The typical size of this many first rows gives the initial state.
_INITIAL_ROWS = 60
# Omega is kept above this share of the typical level, since a run of ties would take it to 0.
_MIN_OMEGA = 1e-9
# The coefficient garch stays below 1, so that the effect of a shock dies out.
_MAX_GARCH = 1 - 1e-6


@dataclass(frozen=True)
class GarchRecursion(Recursion):
    """The GARCH(1, 1) recursion, whose variables are omega, up, down and garch.

    If it is not `asymmetric`, the variable down is fixed at 0 and up is used in its place.
    `Recursion` documents the methods.
    """

    power: float
    asymmetric: bool
    # The variance of the normal law in the innovations' family, and whether the known parameters
    # make the innovations normal.
    normal_variance: float = 1.0
    is_normal: bool = False
    # The starting value of garch, and the share of the remaining ``1 - garch`` of the level that
    # the start attributes to shocks and not to omega.
    start_garch: float = 0.88
    start_shock_share: float = 0.8

    is_smoothed = True
    variables = (
        Variable(Parameter("omega", 0), searched=(_MIN_OMEGA, np.inf)),
        Variable(Parameter("up", 0)),
        Variable(Parameter("down", 0)),
        Variable(Parameter("garch", 0, 1), 0.2, (0, _MAX_GARCH)),
    )

    def for_family(self, family: Family) -> Recursion:
        return replace(self, normal_variance=family.normal_variance, is_normal=family.is_normal)

    def _coefficients(self, variables: Array) -> tuple[Array, Array, Array, Array]:
        """Return omega, up, down and garch, with down equal to up in a symmetric model."""
        omega, up, down, garch = variables
        return omega, up, down if self.asymmetric else up, garch

    @property
    def _shock_per_level(self) -> float:
        """The moment ``E |z| ** power`` under the normal law of the innovations' family."""
        moment = math.gamma((self.power + 1) / 2) / math.sqrt(math.pi)
        return (2 * self.normal_variance) ** (self.power / 2) * moment

    def _typical_shock(self, x: Array) -> float:
        """Return a robust estimate of the mean shock, from the median size of the first rows.

        The sample mean would be unreliable under heavy tails.
        """
        deviation = max(np.median(np.abs(x[:_INITIAL_ROWS])), 0.05) / ndtri(0.75)
        return self._shock_per_level * (deviation / math.sqrt(self.normal_variance)) ** self.power

    def _weighted_shocks(self, variables: Array, errors: Array) -> Array:
        """Return what each error adds to the next level: its shock times up or down."""
        _, up, down, _ = (np.asarray(part)[..., None] for part in self._coefficients(variables))
        return np.where(errors < 0, down, up) * np.abs(clip_errors(errors)) ** self.power

    def start(self, x: Array, spread: float) -> Array:
        mean_shock = np.minimum(np.abs(x) ** self.power, 20**self.power).mean()
        size, share = (1 - self.start_garch) * spread**self.power, self.start_shock_share
        shock = size * share
        return np.array([size * (1 - share) * mean_shock, shock, shock, self.start_garch])

    def first_state(self, variables: Array, x: Array, errors: Array) -> Array:
        """Return the level of the first row, from a typical shock before it.

        Normal innovations use the mean shock of all rows, as the usual GARCH benchmark does.
        """
        omega, up, down, garch = self._coefficients(variables)
        shock = np.mean(np.abs(errors) ** self.power) if self.is_normal else self._typical_shock(x)
        return np.array([omega + shock * ((up + down) / 2 + garch / self._shock_per_level)])

    def advance(self, variables: Array, state: Array, errors: Array) -> Array:
        omega, _, _, garch = self._coefficients(variables)
        inputs = np.asarray(omega)[..., None] + self._weighted_shocks(variables, errors)
        return linear_filter_from(state, inputs[None], garch)

    def scale(self, variables: Array, states: Array) -> Array:
        return states[0] ** (1 / self.power)

    def step(self, variables: Array, state: Array, errors: Array, scales: Array) -> Array:
        omega, _, _, garch = self._coefficients(variables)
        return omega + self._weighted_shocks(variables, errors[..., None])[..., 0] + garch * state

    def log_transformed(self, states: Array) -> Array:
        return np.log(states) / self.power

    def from_logs(self, logs: Array) -> Array:
        return np.exp(self.power * logs)

    def _shocks(self, x: Array, errors: Array) -> Array:
        """Return the smoothed shocks, split into rises and falls, with their derivatives.

        With r the smoothed absolute value of an error e, the two parts are
        ``r**(power - 1) (r ± e) / 2``. The result has shape (2, 3, n + 1). Its axes are the rise or
        the fall; the order, 0 to 2, of the derivative with respect to the mean; and time, starting
        with the shock before the first row.
        """
        power, size = self.power, np.hypot(errors, _SMOOTHING if self.power < 2 else 1e-9)
        sign, lower = errors / size, size ** (power - 2) / 2
        # The square of the smoothed sign is below 1 only near e = 0.
        sign2 = sign * sign
        rest = 1 - sign2
        even = lower * np.array([size**2, -power * errors, power * (rest + (power - 1) * sign2)])
        odd_second = (power - 1) * sign * (3 * rest + power * sign2)
        odd = lower * np.array([size * errors, -size * (rest + power * sign2), odd_second])
        shocks = np.empty((2, 3, errors.size + 1))
        shocks[0, :, 1:], shocks[1, :, 1:] = even + odd, even - odd
        shocks[..., 0] = even.mean(axis=1) if self.is_normal else [self._typical_shock(x) / 2, 0, 0]
        return shocks

    def log_scales(self, variables: Array, x: Array, errors: Array, regressors: Array) -> LogScales:
        """Return the log scales with analytic derivatives, which obey the same linear filter."""
        omega, up, down, garch = self._coefficients(variables)
        # Each row's input to the filter, with its derivatives by the mean of the row before.
        shocks = self._shocks(x, errors)[..., :-1]
        level_before = 2 * shocks[0, :, 0] / self._shock_per_level
        inputs = up * shocks[0] + down * shocks[1]
        inputs[:, 0] += garch * level_before
        if not self.asymmetric:
            shocks = np.array([shocks[0] + shocks[1], np.zeros(shocks[1].shape)])
        # The shock before the first row is taken to depend only on the intercept of the mean.
        count = len(regressors)
        earlier = np.column_stack([np.eye(count)[0], regressors[:, :-1]])

        levels = linear_filter(inputs[0] + omega, garch)
        by_garch = np.append(level_before[0], levels[:-1])
        rows = [*(inputs[1] * earlier), np.ones(x.size), *shocks[:, 0], by_garch]
        slopes = linear_filter(np.array(rows), garch)
        log_slopes = slopes / (self.power * levels)

        def curvature(weight: Array) -> Array:
            """Return the weighted sum of the Hessians of the log scales, by one backward filter.

            It uses ``(log s)'' = v'' / (power v) - power (log s)' (log s)'``.
            """
            adjoint = linear_filter((weight / (self.power * levels))[::-1], garch)[::-1]
            half, weighted = np.zeros((len(slopes), len(slopes))), earlier * adjoint
            half[:count, :count] = (weighted * inputs[2]) @ earlier.T / 2
            half[:count, count + 1 : count + 3] = weighted @ shocks[:, 1].T
            half[-1] = slopes[:, :-1] @ adjoint[1:]
            half[-1, 0] += level_before[1] * adjoint[0]
            return half + half.T - self.power * (log_slopes * weight) @ log_slopes.T

        return LogScales(np.log(levels) / self.power, log_slopes, curvature)

    def bounds(self) -> tuple[Array, Array]:
        lower, (omega, up, down, garch) = super().bounds()
        return lower, np.array([omega, up, down if self.asymmetric else 0, garch])

    def max_step(self, variables: Array) -> Array:
        return np.append(np.maximum(2 * variables[:-1], 0.1), self.variables[-1].step)

    def restarts(self, variables: Array, x: Array) -> list[Recursion]:
        """Return a start with a shorter memory if the volatility clustering is weak.

        The likelihood may then have a second maximum there.
        """
        _, up, down, _ = self._coefficients(variables)
        is_strong = max(up, down) ** 2 * x.size >= 1
        return [] if is_strong else [replace(self, start_garch=0.5, start_shock_share=0.5)]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        omega, _, _, garch = super().parameters
        return omega, Parameter("arch", 0), Parameter("asymmetry"), garch

    def reported(self, variables: Array, unit: float) -> tuple[Array, Array]:
        jacobian = np.diag([unit**self.power, 1, self.asymmetric, 1])
        jacobian[2, 1] = -self.asymmetric  # the asymmetry is down less up
        return jacobian @ variables, jacobian

    def causes(self, variables: Array, z: Array, has_variance: bool) -> dict[str, bool]:
        """Return whether the fit is non-stationary, and whether it found no clustering."""
        # Apart from omega, each step multiplies the level by `growth`. Stationarity needs a
        # negative mean of its logarithm and, if the innovations have a variance, a mean below 1.
        _, up, down, garch = self._coefficients(variables)
        growth = garch + self._weighted_shocks(variables, z)
        is_explosive = np.log(growth).mean() > -1 / z.size or (has_variance and growth.mean() >= 1)
        clusters = bool(up or down)
        return {
            "the fit is not stationary, so its volatility has no level to return to (trust only "
            "short horizons, or use TwoScaleVolatility)": (clusters and bool(is_explosive)),
            "no volatility clustering was found, so garch_ is not identified (one law for all rows "
            "will do: see compare_laws)": not clusters,
        }
