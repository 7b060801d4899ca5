"""The mean of a row, as a linear function of the rows before it."""

from dataclasses import dataclass

import numpy as np

from skstable._fitting.search import Variable
from skstable._utils import Array, Parameter

MOST_LAGS = 50
# The first guess takes this many rounds of reweighting, on at most so many rows.
_ROUNDS, _ROWS_FOR_GUESS = 20, 20_000


def lagged(before: Array, x: Array) -> Array:
    """Row i has ``x[t - 1 - i]``, for t from 0 to n: shape (lags, n + 1).

    `before` has the `lags` values that precede `x`, oldest first.
    """
    lags, joined = before.size, np.concatenate([before, x])
    rows = [joined[lags - 1 - i : joined.size - i] for i in range(lags)]
    return np.array(rows).reshape(lags, x.size + 1)


def mirrored(x: Array, lags: int) -> Array:
    """Stand-ins for the values before a series: an autoregression is the same backwards."""
    return np.pad(x, (lags, 0), mode="reflect")[:lags]


@dataclass(frozen=True)
class Mean:
    """``loc + ar_1 x[t - 1] + ... + ar_lags x[t - lags]``."""

    lags: int = 0

    @property
    def variables(self) -> tuple[Variable, ...]:
        slopes = (Variable(Parameter(f"ar_{lag}"), 0.2) for lag in range(1, self.lags + 1))
        return (Variable(Parameter("loc"), 0.5), *slopes)

    def regressors(self, x: Array) -> Array:
        """What each variable multiplies in each row, of shape (n_variables, n)."""
        return np.vstack([np.ones(x.size), lagged(mirrored(x, self.lags), x)[:, :-1]])

    def first_slopes(self, x: Array) -> Array:
        """Those with the least absolute errors, for a series of median 0."""
        if not self.lags:
            return np.zeros(0)
        x = x[:_ROWS_FOR_GUESS]
        regressors, size = self.regressors(x), np.abs(x)
        floor = 1e-3 * np.median(size[size > 0]) if size.any() else 1.0
        # No row has more pull than a large one, so that one bad value cannot hide the slopes.
        reach = np.abs(regressors[1:]).max(axis=0)
        pull = 1 / np.maximum(reach, 3000 * floor)
        errors = x
        for _ in range(_ROUNDS):
            root = np.sqrt(pull / np.maximum(np.abs(errors), floor))
            weighted = regressors * root
            norms = np.sqrt((weighted * weighted).sum(axis=1)) + np.finfo(float).tiny
            found = np.linalg.lstsq(weighted.T / norms, x * root, rcond=None)[0] / norms
            errors = x - found @ regressors
        return found[1:]

    def reported(self, variables: Array, centre: float, unit: float) -> tuple[Array, Array]:
        """The parameters in the data's units, and their derivatives by the variables."""
        change = np.eye(variables.size)
        change[0] = [unit, *[-centre] * self.lags]
        parameters = change @ variables
        parameters[0] += centre
        return parameters, change


def has_unit_root(slopes: Array, n: int) -> bool:
    """Whether n values cannot tell this autoregression from one that never returns."""
    return slopes.size > 0 and np.abs(np.roots([1, *-slopes])).max(initial=0) > max(1 - 15 / n, 0.9)


def expected_sums(coefficients: Array, recent: Array, horizon: int) -> Array:
    """The sum of the next values if all errors were 0. `recent` is (lags, n), newest first."""
    total = np.zeros(recent.shape[1])
    for _ in range(horizon):
        following = coefficients[0] + coefficients[1:] @ recent
        total += following
        recent = np.vstack([following, recent])[:-1]
    return total


def error_weights(slopes: Array, horizon: int) -> Array:
    """How much the error of each of the next steps adds to the sum of their values."""
    response = np.zeros(horizon)
    response[0] = 1
    for step in range(1, horizon):
        earlier = response[step - 1 :: -1][: slopes.size]
        response[step] = earlier @ slopes[: earlier.size]
    return response.cumsum()[::-1]
