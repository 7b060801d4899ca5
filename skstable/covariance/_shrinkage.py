"""What shrinkage needs of rows that are left out, by the Sherman-Morrison formula."""

import math

import numpy as np
from scipy import optimize

from skstable._utils import Array

_LEAST_SHRINKAGE = 1e-6
# The effect of leaving a row out is averaged over about this many.
_MOST_ROWS = 5000


def left_out_distances(u: Array, weights: Array, shrinkage: float, entries: int) -> Array:
    """Each row's distance from a fit without it, rescaled to the mean that an unshrunk fit gives.

    In a wide table each row bends the shape so far that all would seem equally near.
    """
    others = np.maximum(1 - weights / weights.sum(), 1e-12)
    leverage = (1 - shrinkage) * 2 * weights * np.exp(u) / (u.size * others)
    u = u - 2 * np.log(others) - np.log(np.maximum(1 - leverage, 1e-12))
    return u - math.log(2 * weights @ np.exp(u) / entries)


def best_shrinkage(rows: Array, loc: Array, roots: Array, scatter: Array) -> float:
    """That with the best leave-one-out likelihood, if centred rows times `roots` are normal."""
    n, scale = len(rows), np.sqrt(np.maximum(scatter.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(scatter / scale / scale[:, None])
    values, some = np.maximum(values, 0), slice(None, None, max(n // _MOST_ROWS, 1))
    squares = np.square((rows[some] - loc) * roots[some, None] / scale @ vectors)

    def loss(log_shrinkage: float) -> float:
        shrinkage = math.exp(log_shrinkage)
        shrunk = (1 - shrinkage) * values + shrinkage
        distances = squares @ (1 / shrunk)
        rest = np.maximum(1 - (1 - shrinkage) * distances / n, 1e-12)
        in_sample = np.sum(np.log(shrunk) + values / shrunk)
        return in_sample + np.mean(np.log(rest) + distances * (1 / rest - 1))

    bounds = math.log(_LEAST_SHRINKAGE), 0
    return math.exp(optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8}).x)
