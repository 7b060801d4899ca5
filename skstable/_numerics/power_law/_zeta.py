"""The zeta law, which is the power law of whole numbers.

From a least value q up, it has ``P(X = x) = x ** -(1 + index) / zeta(1 + index, q)``, where zeta is
Hurwitz's function. All functions here broadcast their arguments.
"""

from typing import Any

import numpy as np

from skstable._utils import Array

# So many terms of the zeta function are summed directly. The formula of Euler and Maclaurin then
# gives the rest to about 1e-10.
_N_TERMS = 10
# No direct terms are needed if q is this many times the exponent plus 4.
_FAR = 5
# The coefficients of that formula: the Bernoulli numbers B(2j) over (2j)!.
_EULER_MACLAURIN = 1 / 12, -1 / 720, 1 / 30240, -1 / 1209600
# The relative step of the differences by the index, which are then good to about 1e-8.
_STEP = 1e-4
# Newton's method converges in about four steps from its start, and this many are always enough.
_MAX_STEPS = 30
# The index is sought up to this value. It gets there only if nearly all values equal the least.
_MAX_INDEX = 1e3
# So many bisections of the logarithm find any whole number that a double holds exactly.
_N_BISECTIONS = 64
# Draws use the exact probabilities of this many values. Beyond them, a rounded continuous power law
# has the same probabilities to about 1e-6.
_N_TABULATED = 2000


def are_whole(values: Array) -> Any:
    """Return whether all values along the last axis are whole numbers."""
    return (values == np.round(values)).all(axis=-1)


def _log_scaled_zeta(index: Array, least: Array) -> Array:
    """Return ``log(q ** a zeta(a, q))`` for ``a = 1 + index``. Unlike zeta, it cannot underflow."""
    exponent, least = np.broadcast_arrays(1 + index, least)
    exponent, least, shape = exponent.ravel(), least.ravel(), least.shape
    # The sum is 1 + head + last * rest, where `last` is the first term that the formula covers.
    near = least < _FAR * (exponent + 4)
    head, last, end = np.full(least.size, -1.0), np.ones(least.size), least + _N_TERMS * near
    if near.any():
        terms = (1 + np.arange(1, _N_TERMS + 1)[:, None] / least[near]) ** -exponent[near]
        head[near], last[near] = terms[:-1].sum(axis=0), terms[-1]
    # Horner's rule sums the series, whose terms are rising factorials over powers of `end`.
    series, inverse_square = _EULER_MACLAURIN[-1], 1 / (end * end)
    for order in reversed(range(len(_EULER_MACLAURIN) - 1)):
        ratio = (exponent + (2 * order + 1)) * (exponent + (2 * order + 2)) * inverse_square
        series = _EULER_MACLAURIN[order] + series * ratio
    rest = end / (exponent - 1) + 0.5 + series * exponent / end
    return np.log1p(head + last * rest).reshape(shape)


def log_zeta(index: Array, least: Array) -> Array:
    """Return ``log zeta(1 + index, least)``."""
    return _log_scaled_zeta(index, least) - (1 + index) * np.log(least)


def zeta_at_least(x: Array, index: Array, least: Array) -> Array:
    """Return ``P(X >= x)`` for whole numbers `x`."""
    return np.where(x == np.inf, 0, np.exp(log_zeta(index, x) - log_zeta(index, least)))


def zeta_log_moments(index: Array, least: Array) -> tuple[Array, Array]:
    """Return the mean and the variance of ``log(X / q)``. The latter is the Fisher information."""
    step = _STEP * index
    below, here, above = _log_scaled_zeta(np.array([index - step, index, index + step]), least)
    return (below - above) / (2 * step), (below - 2 * here + above) / step**2


def zeta_index(mean_log: Array, least: Array) -> Array:
    """Return the maximum-likelihood index, given the sample's positive mean of ``log(X / q)``.

    It is the index under which that mean is expected. Newton's method works on the logs of both,
    and starts from the continuous power law above ``q - 1/2``.
    """
    index = 1 / (mean_log - np.log1p(-0.5 / least))
    for _ in range(_MAX_STEPS):
        mean, variance = zeta_log_moments(index, least)
        change = np.clip(np.log(mean / mean_log) * mean / (index * variance), -1, 1)
        index = np.minimum(index * np.exp(change), _MAX_INDEX * least)
        if not (np.abs(change) > 1e-7).any():
            break
    return index


def zeta_isf(p: Array, index: Array, least: Array) -> Array:
    """Return the least whole number x from ``q - 1`` up at which ``P(X > x) <= p``."""
    # The continuous power laws above q - 1 and above q bracket the answer.
    low = np.maximum(np.floor((least - 1) * p ** (-1 / index)) - 2, least - 2)
    high = np.maximum(np.ceil(least * p ** (-1 / index)), least - 1)
    for _ in range(_N_BISECTIONS):
        if not (high - low > np.maximum(1, 1e-14 * high)).any():
            break
        middle = np.clip(np.floor(np.sqrt(np.maximum(low, 1)) * np.sqrt(high)), low + 1, high - 1)
        middle = np.where(high - low > 1, middle, high)
        is_enough = zeta_at_least(middle + 1, index, least) <= p
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return high


def draw_zeta(index: Array, least: Array, uniforms: Array) -> Array:
    """Return the values of one zeta law that are exceeded with the probabilities `uniforms`."""
    beyond = zeta_at_least(least + np.arange(1, _N_TABULATED + 1), index, least)
    n_passed = (-beyond).searchsorted(-uniforms)
    far = np.round((least + _N_TABULATED - 0.5) * (beyond[-1] / uniforms) ** (1 / index))
    return np.where(n_passed < _N_TABULATED, least + n_passed, far)
