"""The value at risk and the expected shortfall over several steps, and their tracking.

*Tracking* widens or narrows the forecasts according to past breaches of the value at risk, so that
the breach rate tends to its nominal level.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, as_generator, chunk_slices
from skstable.time_series._estimation import FittedSeries, StatePath
from skstable.time_series._parts import error_weights, expected_sums

# A simulation leaves this many paths beyond the quantile, for an accuracy of 1 or 2%.
_PATHS_IN_TAIL = 1000
# It takes at least this many paths, even at high levels, where fewer would fill the tail.
_MIN_PATHS = 50_000
# A forecast may simulate this many values from each state, which takes about a minute.
MAX_FORECAST_DRAWS = 10**8
# Sums are simulated from a lattice of states with this spacing in `Recursion.log_transformed`.
# Interpolating between its nodes adds an error of about 0.2%.
_LATTICE_SPACING = 0.25
# This many paths are simulated at a time, so that the work stays in cache.
_CHUNK_PATHS = 10_000
# At most this many innovations are drawn at a time, which needs about 50 MB.
_MAX_BLOCK_DRAWS = 10**6


class Tails(NamedTuple):
    """The lower tail of the forecast law of each row.

    `quantile` is a low quantile and `mean_below` is the mean of the values below it. Both are
    measured from `centre`, which is the forecast if all errors are 0, and so are usually negative.
    """

    centre: Array
    quantile: Array
    mean_below: Array

    def widened(self, factor: Array) -> "Tails":
        """Return the tails with their distances from the centre multiplied by `factor`."""
        return Tails(self.centre, factor * self.quantile, factor * self.mean_below)

    @property
    def value_at_risk(self) -> Array:
        return -(self.centre + self.quantile)

    @property
    def expected_shortfall(self) -> Array:
        return -(self.centre + self.mean_below)


def paths_needed(level: float) -> int:
    """Return the number of paths with which to simulate a quantile at `level`."""
    return max(math.ceil(_PATHS_IN_TAIL / level), _MIN_PATHS)


def _advance_paths(series: FittedSeries, paths: Array, draws: Array, weights: Array) -> None:
    """Take simulated paths through more steps, in place.

    `paths` has a column for each path, which holds its state and then the sum of its errors so
    far. `draws`, of shape (n_steps, n_paths), holds the innovations, and `weights` the share of
    each step's error in the sum.
    """
    recursion, variables = series.parts.recursion, series.variables
    for chunk in chunk_slices(paths.shape[1], _CHUNK_PATHS):
        states = paths[:-1, chunk]
        for weight, innovations in zip(weights, draws[:, chunk], strict=True):
            scales = recursion.scale(variables, states)
            errors = innovations * scales
            paths[-1, chunk] += weight * errors
            states = recursion.step(variables, states, errors, scales)
        paths[:-1, chunk] = states


def _tails_of_sums(
    series: FittedSeries, law: Any, states: Array, horizon: int, level: float, seed: int
) -> Array:
    """Simulate the summed errors from each row of `states`, with the same innovations for all.

    Return their quantile and the mean below it, divided by the scale at the state, with shape
    (len(states), 2). The paths are simulated in blocks, and only the lowest sums are kept.
    """
    n_paths, rng = paths_needed(level), as_generator(seed)
    weights, count = error_weights(series.coefficients[1:], horizon), round(level * n_paths)
    lowest = np.full((len(states), count + 1), np.inf)
    for block in chunk_slices(n_paths, max(_MAX_BLOCK_DRAWS // horizon, _CHUNK_PATHS)):
        width, unfinished = block.stop - block.start, {}
        for steps in chunk_slices(horizon, _MAX_BLOCK_DRAWS // width):
            draws = law.rvs((steps.stop - steps.start, width), rng)
            for k, state in enumerate(states):
                if not steps.start:
                    unfinished[k] = np.append(state, 0)[:, None].repeat(width, axis=1)
                _advance_paths(series, unfinished[k], draws, weights[steps])
                if steps.stop == horizon:
                    sums = np.append(lowest[k], unfinished.pop(k)[-1])
                    lowest[k] = np.partition(sums, count)[: count + 1]
    scales = series.parts.recursion.scale(series.variables, states.T)
    return np.column_stack([lowest[:, -1], lowest[:, :-1].mean(axis=1)]) / scales[:, None]


def simulated_tails(
    series: FittedSeries, law: Any, path: StatePath, horizon: int, level: float, seed: int
) -> Tails:
    """Return the tails of the sum of the next `horizon` values, from each state of `path`.

    `law` is the law of the innovations. The tails are simulated at the nodes of a lattice of
    states, and interpolated multilinearly. The lattice is fixed and all its nodes share their
    draws, so the result for one row does not depend on the other rows.
    """
    recursion = series.parts.recursion
    cell, share = np.divmod(recursion.log_transformed(path.states).T / _LATTICE_SPACING, 1)
    corners = np.array(list(product((0, 1), repeat=cell.shape[1])))[:, None]
    weights = np.where(corners, share, 1 - share).prod(axis=2)
    nodes, places = np.unique(
        (cell + corners).reshape(-1, cell.shape[1]), axis=0, return_inverse=True
    )
    with np.errstate(over="ignore", invalid="ignore"):
        states = recursion.from_logs(_LATTICE_SPACING * nodes.T).T
        tails = _tails_of_sums(series, law, states, horizon, level, seed)
    ratios = (weights[..., None] * tails[places.reshape(weights.shape)]).sum(axis=0)
    quantile, mean_below = ratios.T * series.scales(path)
    if np.isinf(law.expected_shortfall(level)):
        mean_below[:] = -np.inf
    return Tails(expected_sums(series.coefficients, path.recent, horizon), quantile, mean_below)


def _log_factors(errors: Array, quantiles: Array, level: float) -> list[float]:
    """Return the logarithms of the `tracking_factors` of one column."""
    rate, theta, thetas = 0.01 * math.sqrt(0.01 / level), 0.0, [0.0]
    for error, quantile in zip(errors.tolist(), quantiles.tolist(), strict=True):
        if not math.isnan(error):
            theta += rate * ((error < quantile * math.exp(min(theta, 100))) - level)
        thetas.append(theta)
    return thetas


def tracking_factors(errors: Array, quantiles: Array, level: float) -> Array:
    """Return the factors that widen the quantile of each row, and of the step after the last.

    A factor is ``exp(theta)``. Theta starts at 0, grows with each breach of the widened quantile,
    and shrinks a little after every other row.

    `errors` has shape (n, n_columns), and `quantiles` broadcasts to it. Both are measured from the
    centre. A NaN error leaves theta unchanged. The result has shape (n + 1, n_columns).
    """
    columns = zip(errors.T, np.broadcast_to(quantiles, errors.shape).T, strict=True)
    thetas = np.column_stack([_log_factors(*column, level) for column in columns])
    return np.exp(np.minimum(thetas, 100))
