"""Simulate paths that continue from the last row, and the innovations that drive them."""

from typing import Any

import numpy as np
from scipy.special import logit

from skstable._numerics.laws import quantile_of, tabulated
from skstable._utils import Array, chunk_slices, warn
from skstable.time_series._estimation import FEW_ROWS, VolatilityFits
from skstable.time_series._parts import Recursion, VolatilityParts

# A simulation is limited to this many values, which take 8 GB.
MAX_SIMULATED_VALUES = 10**9
# This many ranks are turned into draws at a time, so that temporary arrays stay small.
_CHUNK_DRAWS = 10**6
# Fewer complete rows of residuals than this cannot show how the columns depend on each other.
_MIN_COMPLETE_ROWS = 10


def joint_draws(
    owner: str, law: Any, residuals: Array, count: int, rng: np.random.Generator
) -> Array:
    """Draw `count` rows of innovations whose dependence is that of the `residuals`.

    Each column follows its own entry of `law`, and each row has the ranks of a random complete row
    of `residuals`. `owner` names the model in a warning.
    """
    complete = residuals[~np.isnan(residuals).any(axis=1)]
    n = len(complete)
    few = f"only {n} rows have a residual in every column"
    if n < _MIN_COMPLETE_ROWS:
        raise ValueError(f"{few}. Fit fewer columns, or pass dependence='independent'.")
    if n < min(FEW_ROWS, len(residuals)):
        warn(f"{owner}: {few}, so their dependence is rough. Fit a period that the columns share.")
    ranks = complete.argsort(axis=0, kind="stable").argsort(axis=0)
    rows, inset = rng.integers(n, size=count), 1 - rng.random(count)
    draws = np.empty((count, residuals.shape[1]))
    for j, column in enumerate(ranks.T):
        column_law = tabulated(law[j])
        for block in chunk_slices(count, _CHUNK_DRAWS):
            # A rank stands for an interval of probabilities. Every column takes the point at the
            # same distance from the outer end of its interval, so that joint extremes stay joint.
            rank = column[rows[block]]
            odds = logit((np.minimum(rank, n - 1 - rank) + inset[block]) / n)
            draws[block, j] = quantile_of(column_law, np.where(2 * rank < n, odds, -odds))
    return draws


def simulate_paths(
    parts: VolatilityParts,
    fits: VolatilityFits,
    states: Array,
    recent: Array,
    innovations: Array,
    exact: bool,
) -> Array:
    """Turn innovations of shape (horizon, n_paths, n_columns) into values, in place.

    The paths start from `states`, of shape (n_states, n_columns), and from the latest values
    `recent`, of shape (lags, n_columns) with the newest first. With `exact`, they follow the fitted
    recursion itself, without any damping that keeps forecasts from diverging.
    """
    variables, coefficients = parts.split(fits.point.T)[1], parts.split(fits.parameters.T)[0]
    take_step = (Recursion if exact else type(parts.recursion)).step
    states, earlier = states[:, None], list(recent)
    with np.errstate(over="ignore", invalid="ignore"):
        for step in innovations:
            scales = parts.recursion.scale(variables, states)
            step *= scales
            states = take_step(parts.recursion, variables, states, step, scales)
            step *= fits.unit
            step += coefficients[0]
            for slope, values in zip(coefficients[1:], earlier, strict=True):
                step += slope * values
            earlier = [step, *earlier][:-1]
    return innovations
