"""The value at risk and the expected shortfall of one series, over one step or several."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from skstable._utils import Array, chunk_slices
from skstable.time_series._mean import error_weights, expected_sums
from skstable.time_series._series import Path, Series

# Sums are simulated with enough paths to leave this many beyond the quantile.
_PATHS_IN_TAIL, _LEAST_PATHS = 1000, 50_000
MOST_SIMULATED = 10**8
# They are simulated from a lattice of states, this far apart in their logs. Interpolating between
# those costs about 0.2%.
_SPACING = 0.25
# Paths that move together, so that the work stays in cache.
_PATHS_IN_BLOCK = 10_000


class Tails(NamedTuple):
    """For each row: a centre, and the distances from it of a low quantile and of the mean below."""

    centre: Array
    quantile: Array
    mean_below: Array

    def widened(self, factor: Array) -> "Tails":
        return Tails(self.centre, factor * self.quantile, factor * self.mean_below)

    @property
    def value_at_risk(self) -> Array:
        return -(self.centre + self.quantile)

    @property
    def expected_shortfall(self) -> Array:
        return -(self.centre + self.mean_below)


def paths_needed(level: float) -> int:
    return max(math.ceil(_PATHS_IN_TAIL / level), _LEAST_PATHS)


def _tail_of_sum(series: Series, state: Array, draws: Array, level: float) -> Array:
    """The quantile and the mean below it of the summed errors from `state`, in its own scales."""
    recursion, variables = series.parts.recursion, series.variables
    weights, sums = error_weights(series.coefficients[1:], len(draws)), np.zeros(draws.shape[1])
    for paths in chunk_slices(sums.size, _PATHS_IN_BLOCK):
        states = state[:, None]
        for weight, innovations in zip(weights, draws[:, paths], strict=True):
            errors = innovations * recursion.scale(variables, states)
            sums[paths] += weight * errors
            states = recursion.step(variables, states, errors)
    count = round(level * sums.size)
    lowest = np.partition(sums, count)[: count + 1]
    return np.array([lowest[-1], lowest[:-1].mean()]) / recursion.scale(variables, state)


def several_steps(
    series: Series, law: Any, path: Path, horizon: int, level: float, seed: int
) -> Tails:
    """Those of the sums that start at each place of `path`.

    The lattice is fixed and all its points share their draws, so a row depends on no other.
    """
    recursion = series.parts.recursion
    draws = law.rvs((horizon, paths_needed(level)), seed)
    cell, share = np.divmod(recursion.in_logs(path.states).T / _SPACING, 1)
    corners = np.array(list(product((0, 1), repeat=cell.shape[1])))[:, None]
    weights = np.where(corners, share, 1 - share).prod(axis=2)
    nodes, places = np.unique(
        (cell + corners).reshape(-1, cell.shape[1]), axis=0, return_inverse=True
    )
    with np.errstate(over="ignore", invalid="ignore"):
        states = recursion.from_logs(_SPACING * nodes.T).T
        tails = np.array([_tail_of_sum(series, state, draws, level) for state in states])
    ratios = (weights[..., None] * tails[places.reshape(weights.shape)]).sum(axis=0)
    quantile, mean_below = ratios.T * series.scales(path)
    if np.isinf(law.expected_shortfall(level)):
        mean_below[:] = -np.inf
    return Tails(expected_sums(series.coefficients, path.recent, horizon), quantile, mean_below)


def _thetas(errors: Array, quantiles: Array, level: float) -> list[float]:
    rate, theta, thetas = 0.01 * math.sqrt(0.01 / level), 0.0, [0.0]
    for error, quantile in zip(errors.tolist(), quantiles.tolist(), strict=True):
        if not math.isnan(error):
            theta += rate * ((error < quantile * math.exp(min(theta, 100))) - level)
        thetas.append(theta)
    return thetas


def tracking_factors(errors: Array, quantiles: Array, level: float) -> Array:
    """What widens each row's quantile, and that after the last: ``exp(theta)``, (n + 1, n_columns).

    Theta starts at 0. It grows with each breach, and shrinks a little after each other row.
    `errors`, (n, n_columns), and `quantiles`, which broadcast to them, are distances from the
    centre; a NaN changes nothing.
    """
    columns = zip(errors.T, np.broadcast_to(quantiles, errors.shape).T, strict=True)
    thetas = np.column_stack([_thetas(*column, level) for column in columns])
    return np.exp(np.minimum(thetas, 100))
