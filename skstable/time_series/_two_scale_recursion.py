"""The recursion on two scales, and its derivatives as linear filters.

Its state is the slow scale A and the fast log scale S. With errors e,

    A[t+1] = (1 - slow) A[t] + slow hypot(e[t], 0.01) / 0.76
    y = e[t] / A[t],   d = 1 + y**2 / 16
    S[t+1] = (1 - fast) S[t] + size (19 / 16 y**2 / d - 1) - leverage y / sqrt(d)

and the scale is ``exp(level + S) A**elasticity``. It never feeds back, so both are linear filters.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.search import Variable
from skstable._utils import Array, Parameter
from skstable.time_series._recursion import LogScales, Recursion, capped, filtered, following

# The mean size of a typical daily return, in standard deviations.
_MEAN_SIZE = 0.76
# The corner of |e| is rounded off over this many units.
_ROUNDING = 0.01
# A shock stops growing beyond y**2 of about this, and the factor makes its mean about 1.
_BOUND, _FACTOR = 16, 19 / 16
# Rows whose mean size starts the slow scale.
_FIRST_ROWS = 60
# In the unit of a series, no value counts for more than this many times its 90% quantile of sizes.
_LARGEST_IN_UNIT = 50
# The scale of stable innovations, in standard deviations of tempered ones.
_STABLE_SCALE = 0.62
# Beyond this many slow scales, the risk of several steps is overstated.
_RUNAWAY = 2.5


def _mean_size(x: Array) -> float:
    sizes = np.abs(x)
    return np.minimum(sizes, _LARGEST_IN_UNIT * np.quantile(sizes, 0.9) or np.inf).mean()


def _rounded_size(errors: Array) -> Array:
    return np.sqrt(errors * errors + _ROUNDING**2)


def _shocks(y: Array) -> tuple[Array, Array]:
    """What `size` and `leverage` multiply."""
    signed = y / np.sqrt(1 + y * y / _BOUND)
    return _FACTOR * signed * signed - 1, -signed


def _backwards(weights: Array, memory: float) -> Array:
    """The weight of each row's input to a filter, if its later states have these weights."""
    return np.append(filtered(weights[:0:-1], memory)[::-1], 0)


@dataclass(frozen=True)
class TwoScaleRecursion(Recursion):
    """Its variables are level, elasticity, log fast, size, leverage and log slow."""

    # The scale of the innovations.
    factor: float = 1.0

    variables = (
        Variable(Parameter("level"), 0.5, (-3, 3)),
        Variable(Parameter("elasticity", 0, 1), 0.3),
        Variable(Parameter("fast", 0, 1, in_logs=True), 1.0, (math.exp(-7), math.exp(-0.1))),
        Variable(Parameter("size", 0), 0.05, (0, 0.4)),
        Variable(Parameter("leverage"), 0.05, (-0.2, 0.4)),
        Variable(Parameter("slow", 0, 1, in_logs=True), 1.0, (math.exp(-9), math.exp(-2))),
    )

    def for_family(self, family: Family) -> Recursion:
        return replace(self, factor=1.0 if family.normal_variance == 1 else _STABLE_SCALE)

    def units(self, values: Array) -> tuple[float, float]:
        median = float(np.median(values))
        return median, _mean_size(values - median) / _MEAN_SIZE

    def start(self, x: Array, spread: float) -> Array:
        return np.array([math.log(spread), 0.87, -2, 0.025, 0.035, -4])

    def first_state(self, variables: Array, x: Array, errors: Array) -> Array:
        return np.array([max(_mean_size(x[:_FIRST_ROWS]), _ROUNDING) / _MEAN_SIZE, 0.0])

    def advance(self, variables: Array, state: Array, errors: Array) -> Array:
        _, _, log_fast, size, leverage, log_slow = variables
        errors, slow = capped(errors), np.exp(log_slow)
        inputs = np.asarray(slow / _MEAN_SIZE)[..., None] * _rounded_size(errors)
        slow_scale = following(state[0], inputs, 1 - slow)
        even, odd = _shocks(errors / slow_scale[..., :-1])
        inputs = np.asarray(size)[..., None] * even + np.asarray(leverage)[..., None] * odd
        return np.array([slow_scale, following(state[1], inputs, 1 - np.exp(log_fast))])

    def step(self, variables: Array, state: Array, errors: Array) -> Array:
        _, _, log_fast, size, leverage, log_slow = variables
        errors = capped(errors)
        even, odd = _shocks(errors / state[0])
        slow_scale = state[0] + np.exp(log_slow) * (_rounded_size(errors) / _MEAN_SIZE - state[0])
        return np.array(
            [slow_scale, (1 - np.exp(log_fast)) * state[1] + size * even + leverage * odd]
        )

    def scale(self, variables: Array, states: Array) -> Array:
        return self.factor * np.exp(variables[0] + states[1] + variables[1] * np.log(states[0]))

    def runs_away(self, variables: Array, states: Array) -> Array:
        """Shocks are measured in slow scales, so far above that scale every draw counts as one."""
        return self.scale(variables, states) > _RUNAWAY * self.factor * states[0]

    def in_logs(self, states: Array) -> Array:
        return np.array([np.log(states[0]), states[1]])

    def from_logs(self, logs: Array) -> Array:
        return np.array([np.exp(logs[0]), logs[1]])

    def log_scales(self, variables: Array, x: Array, errors: Array, regressors: Array) -> LogScales:
        level, elasticity, log_fast, size, leverage, log_slow = variables
        fast, slow, count = math.exp(log_fast), math.exp(log_slow), len(regressors)
        at_level, at_elasticity, at_fast, at_size, at_leverage, at_slow = count + np.arange(6)
        # The variables that move the slow scale.
        early = np.append(np.arange(count), at_slow)
        A, S = self.states(variables, x, errors)[:, :-1]
        rounded, y = _rounded_size(errors), errors / A
        (even, odd), damping = _shocks(y), 1 / (1 + y * y / _BOUND)
        even_slope, odd_slope = 2 * _FACTOR * y * damping**2, -damping * np.sqrt(damping)
        shock_slope = size * even_slope + leverage * odd_slope

        into_A = slow * np.vstack(
            [-errors / rounded / _MEAN_SIZE * regressors, rounded / _MEAN_SIZE - A]
        )
        dA = following(np.zeros(count + 1), into_A[:, :-1], 1 - slow)
        dlog_A = dA / A
        dy = -y * dlog_A
        dy[:count] -= regressors / A
        into_S = np.zeros((count + 6, x.size))
        into_S[early] = shock_slope * dy
        into_S[at_fast], into_S[at_size], into_S[at_leverage] = -fast * S, even, odd
        dS = following(np.zeros(count + 6), into_S[:, :-1], 1 - fast)
        slopes, log_A = dS.copy(), np.log(A)
        slopes[early] += elasticity * dlog_A
        slopes[at_level], slopes[at_elasticity] = 1, log_A

        def curvature(weight: Array) -> Array:
            """By a backward filter for each state. `half` and its transpose add up to it."""
            reach_S = _backwards(weight, 1 - fast)
            reach_A = _backwards((elasticity * weight - reach_S * shock_slope * y) / A, 1 - slow)
            even_bend = 2 * _FACTOR * damping**2 * (4 * damping - 3)
            shock_bend = size * even_bend - leverage * 3 / _BOUND * y * damping * odd_slope
            size_bend = _ROUNDING**2 / (rounded * rounded * rounded) / _MEAN_SIZE

            block = (dy * (reach_S * shock_bend / 2) - dlog_A * (reach_S * shock_slope)) @ dy.T
            block -= elasticity / 2 * (dlog_A * weight) @ dlog_A.T
            block[:count, :count] += slow / 2 * (regressors * (reach_A * size_bend)) @ regressors.T
            block[-1] += (into_A - slow * dA) @ reach_A
            block[-1, -1] -= into_A[-1] @ reach_A / 2
            half = np.zeros((count + 6, count + 6))
            half[np.ix_(early, early)] = block
            half[at_elasticity, early] = dlog_A @ weight
            half[at_size, early] = dy @ (reach_S * even_slope)
            half[at_leverage, early] = dy @ (reach_S * odd_slope)
            half[at_fast] -= fast * dS @ reach_S
            half[at_fast, at_fast] -= fast / 2 * S @ reach_S
            return half + half.T

        return LogScales(math.log(self.factor) + level + S + elasticity * log_A, slopes, curvature)
