"""The conditional mean of a series, as a linear function of its earlier values."""

from dataclasses import dataclass

import numpy as np

from skstable._fitting.search import Variable
from skstable._utils import Array, Parameter

# This is the largest order of autoregression that a user may ask for.
MAX_LAGS = 50
# The starting coefficients need not be exact, so they take a fixed number of reweighting steps.
_START_ITERATIONS = 20
# For the same reason, they use at most this many rows.
_MAX_START_ROWS = 20_000


def lagged(before: Array, x: Array) -> Array:
    """Return the lagged values of `x`, with shape (lags, n + 1).

    Entry (i, t) is ``x[t - 1 - i]``, for t from 0 to n. `before` holds the `lags` values that
    precede `x`, oldest first.
    """
    lags, joined = before.size, np.concatenate([before, x])
    rows = [joined[lags - 1 - i : joined.size - i] for i in range(lags)]
    return np.array(rows).reshape(lags, x.size + 1)


def presample_values(x: Array, lags: int) -> Array:
    """Impute the `lags` values before a series, by reflecting it about its first value.

    This is reasonable because an autoregression has the same coefficients in reversed time.
    """
    return np.pad(x, (lags, 0), mode="reflect")[:lags]


@dataclass(frozen=True)
class Mean:
    """The autoregressive mean ``loc + ar_1 x[t - 1] + ... + ar_lags x[t - lags]``."""

    lags: int = 0

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The intercept and the autoregressive coefficients, each with its longest step."""
        slopes = (Variable(Parameter(f"ar_{lag}"), 0.2) for lag in range(1, self.lags + 1))
        return (Variable(Parameter("loc"), 0.5), *slopes)

    def regressors(self, x: Array) -> Array:
        """Return the constant and the lagged values of each row, with shape (1 + lags, n)."""
        return np.vstack([np.ones(x.size), lagged(presample_values(x, self.lags), x)[:, :-1]])

    def start_slopes(self, x: Array) -> Array:
        """Return starting autoregressive coefficients for a series whose median is 0.

        They minimise a weighted sum of absolute errors, by iteratively reweighted least squares.
        """
        if not self.lags:
            return np.zeros(0)
        x = x[:_MAX_START_ROWS]
        regressors, size = self.regressors(x), np.abs(x)
        floor = 1e-3 * np.median(size[size > 0]) if size.any() else 1.0
        # Rows with large regressors are downweighted, so that one outlier cannot hide the slopes.
        largest_lag = np.abs(regressors[1:]).max(axis=0)
        leverage_weights = 1 / np.maximum(largest_lag, 3000 * floor)
        errors = x
        for _ in range(_START_ITERATIONS):
            root = np.sqrt(leverage_weights / np.maximum(np.abs(errors), floor))
            weighted = regressors * root
            norms = np.sqrt((weighted * weighted).sum(axis=1)) + np.finfo(float).tiny
            found = np.linalg.lstsq(weighted.T / norms, x * root, rcond=None)[0] / norms
            errors = x - found @ regressors
        return found[1:]

    def reported(self, variables: Array, centre: float, unit: float) -> tuple[Array, Array]:
        """Return the parameters in the data's units, and their Jacobian by the variables.

        The variables describe the standardised series ``(x - centre) / unit``.
        """
        jacobian = np.eye(variables.size)
        jacobian[0] = [unit, *[-centre] * self.lags]
        parameters = jacobian @ variables
        parameters[0] += centre
        return parameters, jacobian


def has_unit_root(slopes: Array, n: int) -> bool:
    """Return whether n values cannot tell this autoregression from one with a unit root."""
    return slopes.size > 0 and np.abs(np.roots([1, *-slopes])).max(initial=0) > max(1 - 15 / n, 0.9)


def expected_sums(coefficients: Array, recent: Array, horizon: int) -> Array:
    """Return the sum of the next `horizon` values if all their errors were 0, for n origins.

    `coefficients` holds the intercept and then the slopes. `recent` holds the latest values at each
    origin, newest first, and has shape (lags, n).
    """
    total = np.zeros(recent.shape[1])
    for _ in range(horizon):
        next_value = coefficients[0] + coefficients[1:] @ recent
        total += next_value
        recent = np.vstack([next_value, recent])[:-1]
    return total


def error_weights(slopes: Array, horizon: int) -> Array:
    """Return the weight of each of the next `horizon` errors in the sum of the next values.

    The weights are the cumulative impulse responses of the autoregression, in reverse order.
    """
    response = np.zeros(horizon)
    response[0] = 1
    for step in range(1, horizon):
        earlier = response[step - 1 :: -1][: slopes.size]
        response[step] = earlier @ slopes[: earlier.size]
    return response.cumsum()[::-1]
