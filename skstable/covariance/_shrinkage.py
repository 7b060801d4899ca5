"""Leave-one-out quantities for shrinkage, computed by the Sherman-Morrison formula."""

import math

import numpy as np
from scipy import optimize

from skstable._utils import Array

# The shrinkage is searched on a log scale, which needs this positive lower bound.
_MIN_SHRINKAGE = 1e-6
# The effect of leaving out a row is averaged over about this many rows, to save time.
_SUBSAMPLE_ROWS = 5000


def left_out_distances(u: Array, weights: Array, shrinkage: float, entries: int) -> Array:
    """Return each row's distance u from a fit that leaves that row out.

    In a table with many columns, each row influences the shape so much that all rows would
    otherwise seem equally near. The distances are rescaled to the weighted mean that a fit without
    shrinkage gives. `weights` are those of the rows in the fit, and `entries` is the number of
    observed values in the table.
    """
    others = np.maximum(1 - weights / weights.sum(), 1e-12)
    leverage = (1 - shrinkage) * 2 * weights * np.exp(u) / (u.size * others)
    u = u - 2 * np.log(others) - np.log(np.maximum(1 - leverage, 1e-12))
    return u - math.log(2 * weights @ np.exp(u) / entries)


def best_shrinkage(rows: Array, loc: Array, roots: Array, scatter: Array) -> float:
    """Return the shrinkage that maximises the leave-one-out normal likelihood.

    The rows ``(rows - loc) * roots[:, None]`` are treated as normal. `roots` holds the square roots
    of half the weights, and `scatter` is the weighted scatter matrix before shrinkage.
    """
    n, scale = len(rows), np.sqrt(np.maximum(scatter.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(scatter / scale / scale[:, None])
    values, subsample = np.maximum(values, 0), slice(None, None, max(n // _SUBSAMPLE_ROWS, 1))
    squares = np.square((rows[subsample] - loc) * roots[subsample, None] / scale @ vectors)

    def loss(log_shrinkage: float) -> float:
        shrinkage = math.exp(log_shrinkage)
        shrunk = (1 - shrinkage) * values + shrinkage
        distances = squares @ (1 / shrunk)
        rest = np.maximum(1 - (1 - shrinkage) * distances / n, 1e-12)
        in_sample = np.sum(np.log(shrunk) + values / shrunk)
        return in_sample + np.mean(np.log(rest) + distances * (1 / rest - 1))

    bounds = math.log(_MIN_SHRINKAGE), 0
    return math.exp(optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8}).x)
