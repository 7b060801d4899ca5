"""The recursion on two scales, and its derivatives as linear filters.

Its state is the slow scale A and the fast log scale S. With errors e,

    A[t+1] = (1 - slow) A[t] + slow hypot(e[t], 0.01) / 0.76
    y = e[t] / A[t],   d = 1 + y**2 / 16
    S[t+1] = (1 - fast) S[t] + size (19 / 16 y**2 / d - 1) - leverage y / sqrt(d)

and the scale is ``exp(level + S) A**elasticity``. The scale does not enter the two equations, so
given the errors, first A and then S can be computed as a linear filter.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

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

# The mean absolute value of a typical daily return is this many standard deviations.
_MEAN_SIZE = 0.76
# The kink of ``|e|`` at 0 is smoothed over this many units, so that derivatives exist.
_SMOOTHING = 0.01
# The squared shock ``y**2 / d`` levels off at this value, which bounds the effect of an outlier.
_SHOCK_BOUND = 16
# This factor brings the mean of the bounded squared shock back to about 1.
_SHOCK_FACTOR = 19 / 16
# The mean absolute value of this many first rows gives the initial slow scale.
_INITIAL_ROWS = 60
# In a mean of absolute values, each is capped at this multiple of their 90% quantile, so that one
# outlier cannot dominate.
_MAX_SIZE_RATIO = 50
# Stable innovations get this scale, which makes them comparable to tempered ones of variance 1.
_STABLE_SCALE = 0.62
# In a simulation, an error is measured against at least this share of the conditional scale.
_MIN_SIMULATED_UNIT = 0.5


def _mean_size(x: Array) -> float:
    """Return the mean absolute value of `x`, with extreme outliers capped."""
    sizes = np.abs(x)
    return np.minimum(sizes, _MAX_SIZE_RATIO * np.quantile(sizes, 0.9) or np.inf).mean()


def _smooth_abs(errors: Array) -> Array:
    """Return a smooth approximation to the absolute values of the errors."""
    return np.sqrt(errors * errors + _SMOOTHING**2)


def _shocks(y: Array) -> tuple[Array, Array]:
    """Return the even and the odd function of y that `size` and `leverage` multiply in S."""
    signed = y / np.sqrt(1 + y * y / _SHOCK_BOUND)
    return _SHOCK_FACTOR * signed * signed - 1, -signed


def _adjoint(weights: Array, memory: float) -> Array:
    """Return the derivative of ``weights @ state`` with respect to each input of a filter.

    The filter is ``state[t + 1] = memory state[t] + input[t]``. These derivatives, called the
    adjoint, come from running it backwards over the weights.
    """
    return np.append(linear_filter(weights[:0:-1], memory)[::-1], 0)


@dataclass(frozen=True)
class TwoScaleRecursion(Recursion):
    """The recursion of `TwoScaleVolatility`. `Recursion` documents the methods.

    Its variables are level, elasticity, log fast, size, leverage and log slow.
    """

    # The scale of the innovations, which multiplies every conditional scale.
    factor: float = 1.0

    variables = (
        Variable(Parameter("level"), 0.5, (-3, 3)),
        Variable(Parameter("elasticity", 0, 1), 0.3),
        Variable(
            Parameter("fast", 0, 1, log_transformed=True), 1.0, (math.exp(-7), math.exp(-0.1))
        ),
        Variable(Parameter("size", 0), 0.05, (0, 0.4)),
        Variable(Parameter("leverage"), 0.05, (-0.2, 0.4)),
        Variable(Parameter("slow", 0, 1, log_transformed=True), 1.0, (math.exp(-9), math.exp(-2))),
    )

    def for_family(self, family: Family) -> Recursion:
        return replace(self, factor=1.0 if family.normal_variance == 1 else _STABLE_SCALE)

    def units(self, values: Array) -> tuple[float, float]:
        """Return the median of a series, and its mean absolute deviation divided by 0.76."""
        median = float(np.median(values))
        return median, _mean_size(values - median) / _MEAN_SIZE

    def start(self, x: Array, spread: float) -> Array:
        return np.array([math.log(spread), 0.87, -2, 0.025, 0.035, -4])

    def first_state(self, variables: Array, x: Array, errors: Array) -> Array:
        return np.array([max(_mean_size(x[:_INITIAL_ROWS]), _SMOOTHING) / _MEAN_SIZE, 0.0])

    def advance(self, variables: Array, state: Array, errors: Array) -> Array:
        _, _, log_fast, size, leverage, log_slow = variables
        errors, slow = clip_errors(errors), np.exp(log_slow)
        inputs = np.asarray(slow / _MEAN_SIZE)[..., None] * _smooth_abs(errors)
        slow_scale = linear_filter_from(state[0], inputs, 1 - slow)
        even, odd = _shocks(errors / slow_scale[..., :-1])
        inputs = np.asarray(size)[..., None] * even + np.asarray(leverage)[..., None] * odd
        return np.array([slow_scale, linear_filter_from(state[1], inputs, 1 - np.exp(log_fast))])

    def step(self, variables: Array, state: Array, errors: Array, scales: Array) -> Array:
        """Return the state after one simulated error.

        After a shock the scale is far above the slow scale. Against that, nearly every simulated
        error would be another shock, and the paths would diverge. An error is therefore measured
        against half of the scale, if that is larger.
        """
        _, _, log_fast, size, leverage, log_slow = variables
        errors, floor = clip_errors(errors), _MIN_SIMULATED_UNIT / self.factor
        even, odd = _shocks(errors / np.maximum(state[0], floor * scales))
        slow_scale = state[0] + np.exp(log_slow) * (_smooth_abs(errors) / _MEAN_SIZE - state[0])
        return np.array(
            [slow_scale, (1 - np.exp(log_fast)) * state[1] + size * even + leverage * odd]
        )

    def scale(self, variables: Array, states: Array) -> Array:
        return self.factor * np.exp(variables[0] + states[1] + variables[1] * np.log(states[0]))

    def log_transformed(self, states: Array) -> Array:
        return np.array([np.log(states[0]), states[1]])

    def from_logs(self, logs: Array) -> Array:
        return np.array([np.exp(logs[0]), logs[1]])

    def log_scales(self, variables: Array, x: Array, errors: Array, regressors: Array) -> LogScales:
        """Return the log scales with their analytic first and second derivatives."""
        level, elasticity, log_fast, size, leverage, log_slow = variables
        fast, slow, count = math.exp(log_fast), math.exp(log_slow), len(regressors)
        at_level, at_elasticity, at_fast, at_size, at_leverage, at_slow = count + np.arange(6)
        # Only the variables of the mean and log slow affect the slow scale.
        in_A = np.append(np.arange(count), at_slow)
        A, S = self.states(variables, x, errors)[:, :-1]
        sizes, y = _smooth_abs(errors), errors / A
        (even, odd), damping = _shocks(y), 1 / (1 + y * y / _SHOCK_BOUND)
        even_slope, odd_slope = 2 * _SHOCK_FACTOR * y * damping**2, -damping * np.sqrt(damping)
        shock_slope = size * even_slope + leverage * odd_slope

        # The derivatives dA and dS of the states obey the same filters as the states themselves,
        # with the inputs `into_A` and `into_S`.
        into_A = slow * np.vstack(
            [-errors / sizes / _MEAN_SIZE * regressors, sizes / _MEAN_SIZE - A]
        )
        dA = linear_filter_from(np.zeros(count + 1), into_A[:, :-1], 1 - slow)
        dlog_A = dA / A
        dy = -y * dlog_A
        dy[:count] -= regressors / A
        into_S = np.zeros((count + 6, x.size))
        into_S[in_A] = shock_slope * dy
        into_S[at_fast], into_S[at_size], into_S[at_leverage] = -fast * S, even, odd
        dS = linear_filter_from(np.zeros(count + 6), into_S[:, :-1], 1 - fast)
        slopes, log_A = dS.copy(), np.log(A)
        slopes[in_A] += elasticity * dlog_A
        slopes[at_level], slopes[at_elasticity] = 1, log_A

        def curvature(weight: Array) -> Array:
            """Return the weighted sum of the Hessians of the log scales.

            The adjoints `adj_S` and `adj_A` of the two states come from backward filters. The
            result is the sum of `half` and its transpose.
            """
            adj_S = _adjoint(weight, 1 - fast)
            adj_A = _adjoint((elasticity * weight - adj_S * shock_slope * y) / A, 1 - slow)
            even_second = 2 * _SHOCK_FACTOR * damping**2 * (4 * damping - 3)
            shock_second = (
                size * even_second - leverage * 3 / _SHOCK_BOUND * y * damping * odd_slope
            )
            size_second = _SMOOTHING**2 / (sizes * sizes * sizes) / _MEAN_SIZE

            block = (dy * (adj_S * shock_second / 2) - dlog_A * (adj_S * shock_slope)) @ dy.T
            block -= elasticity / 2 * (dlog_A * weight) @ dlog_A.T
            block[:count, :count] += slow / 2 * (regressors * (adj_A * size_second)) @ regressors.T
            block[-1] += (into_A - slow * dA) @ adj_A
            block[-1, -1] -= into_A[-1] @ adj_A / 2
            half = np.zeros((count + 6, count + 6))
            half[np.ix_(in_A, in_A)] = block
            half[at_elasticity, in_A] = dlog_A @ weight
            half[at_size, in_A] = dy @ (adj_S * even_slope)
            half[at_leverage, in_A] = dy @ (adj_S * odd_slope)
            half[at_fast] -= fast * dS @ adj_S
            half[at_fast, at_fast] -= fast / 2 * S @ adj_S
            return half + half.T

        return LogScales(math.log(self.factor) + level + S + elasticity * log_A, slopes, curvature)
