"""Paths that go on from the last row, and the innovations that drive them."""

from typing import Any

import numpy as np
from scipy.special import logit

from skstable._numerics.laws import quantile_of, tabulated
from skstable._utils import Array, chunk_slices, warn
from skstable.time_series._fits import FEW_ROWS, VolatilityFits
from skstable.time_series._likelihood import Parts

# Values in one simulation: 8 GB.
MOST_VALUES = 10**9
# Values that are turned into draws in one go.
_BLOCK = 10**6
_LEAST_SHARED_ROWS = 10


def joint_draws(
    owner: str, law: Any, residuals: Array, count: int, rng: np.random.Generator
) -> Array:
    """Rows of draws from each column's `law`, with the ranks of a random row of `residuals`."""
    shared = residuals[~np.isnan(residuals).any(axis=1)]
    n = len(shared)
    few = f"only {n} rows have a residual in every column"
    if n < _LEAST_SHARED_ROWS:
        raise ValueError(f"{few}. Fit fewer columns, or pass dependence='independent'.")
    if n < min(FEW_ROWS, len(residuals)):
        warn(f"{owner}: {few}, so their dependence is rough.")
    ranks = shared.argsort(axis=0, kind="stable").argsort(axis=0)
    rows, inset = rng.integers(n, size=count), 1 - rng.random(count)
    draws = np.empty((count, residuals.shape[1]))
    for j, column in enumerate(ranks.T):
        of_column = tabulated(law[j])
        for block in chunk_slices(count, _BLOCK):
            # A rank stands for a cell of probabilities. All columns lie equally far inside the
            # outer edge of theirs, so that extremes which came together stay together.
            rank = column[rows[block]]
            odds = logit((np.minimum(rank, n - 1 - rank) + inset[block]) / n)
            draws[block, j] = quantile_of(of_column, np.where(2 * rank < n, odds, -odds))
    return draws


def continued(
    parts: Parts, fits: VolatilityFits, states: Array, recent: Array, innovations: Array
) -> Array:
    """Turn innovations, (horizon, n_paths, n_columns), into values, in place.

    `states` and `recent` are those of a `Path`, with a column for each series.
    """
    variables, coefficients = parts.split(fits.point.T)[1], parts.split(fits.parameters.T)[0]
    states, earlier = states[:, None], list(recent)
    with np.errstate(over="ignore", invalid="ignore"):
        for step in innovations:
            step *= parts.recursion.scale(variables, states)
            states = parts.recursion.step(variables, states, step)
            step *= fits.unit
            step += coefficients[0]
            for slope, values in zip(coefficients[1:], earlier, strict=True):
                step += slope * values
            earlier = [step, *earlier][:-1]
    return innovations
