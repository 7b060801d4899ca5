"""Likelihood ratios of a power law against two laws that bend away from it.

Above a threshold u, and with ``y = log(x / u)``, both alternatives have a density proportional to

    x ** -(1 + a) exp(-b T(y)),    b >= 0.

The lognormal law has ``T = y ** 2``, and the power law with an exponential cut-off has
``T = x / u - 1``. At ``b = 0`` each is the power law. For whole numbers, the same expression is the
probability of x. Either way the log-likelihood is concave in a and b.
"""

from collections.abc import Callable

import numpy as np

from skstable._numerics.solvers import maximize, transposed
from skstable._utils import Array

BENDS: dict[str, Callable[[Array], Array]] = {"lognormal": np.square, "cutoff": np.expm1}
# The normalising integral uses the trapezoid rule in log y, at these multiples of the mean of y.
# The step resolves a cut-off at y = 30, and the range leaves out under 1e-10 of the integral.
_STEP = 0.015
_NODES = np.exp(np.arange(-24, 4, _STEP))
# For whole numbers, this many terms are summed before the integral takes over.
_N_TERMS = 300
# The search is over a times the mean of y, and the log of b times the mean of T. At the lower bound
# of the latter no sample can show the bend, and at the upper one the values are almost constant.
_LOWER, _UPPER = (-np.inf, -14.0), (np.inf, 6.0)
# The search starts from the power law's own a, with this slight bend.
_FIRST_LOG_BEND = -3.0
# A likelihood ratio under this is the error of the search, and is reported as 0.
_NEGLIGIBLE_RATIO = 1e-4
# Beyond this y, the cut-off's T would overflow.
_MAX_LOG_RATIO = 600.0


def _quadrature(threshold: float, mean_log: Array, discrete: bool) -> tuple[Array, Array]:
    """Return the nodes y and the log weights of the normalising sum of ``exp(-a y - b T(y))``.

    Both have a row for each entry of `mean_log`.
    """
    nodes = mean_log[:, None] * _NODES
    log_weights = np.log(_STEP * nodes)
    if not discrete:
        return nodes, log_weights
    whole = np.tile(threshold + np.arange(_N_TERMS), (len(nodes), 1))
    start = np.log1p((_N_TERMS - 0.5) / threshold)
    all_nodes = np.hstack([np.log(whole / threshold), start + nodes])
    return all_nodes, np.hstack([-np.log(whole), log_weights])


def power_law_likelihood_ratios(tails: Array, threshold: float, name: str, discrete: bool) -> Array:
    """Return twice the gain in log-likelihood of the alternative `name` over the power law.

    Each row of `tails` is a sample of values from `threshold` up.
    """
    logs = np.log(tails) - np.log(threshold)
    mean_log = logs.mean(axis=1)
    mean_bend = BENDS[name](np.minimum(logs, _MAX_LOG_RATIO)).mean(axis=1)
    nodes, log_weights = _quadrature(threshold, mean_log, discrete)
    # Both statistics are centred at their sample means, and divided by them.
    linear = nodes / mean_log[:, None] - 1
    bent = BENDS[name](np.minimum(nodes, _MAX_LOG_RATIO)) / mean_bend[:, None] - 1

    def maximum(has_bend: bool) -> Array:
        """Return the largest mean log-likelihood, up to a constant, over a and log b."""

        def objective(point: Array, rows: Array, _: Array) -> tuple[Array, Array, Array]:
            # The factor b makes the derivatives of the second statistic those by log b.
            terms = np.stack([linear[rows], has_bend * np.exp(point[:, 1:]) * bent[rows]], axis=1)
            exponent = log_weights[rows] - point[:, :1] * terms[:, 0] - terms[:, 1]
            largest = exponent.max(axis=1)
            mass = np.exp(exponent - largest[:, None])
            total = mass.sum(axis=1)
            weighted = terms * (mass / total[:, None])[:, None]
            mean = weighted.sum(axis=2)
            curvature = weighted @ transposed(terms) - mean[:, None] * mean[..., None]
            curvature[:, 1, 1] -= mean[:, 1]
            return -largest - np.log(total), mean, curvature

        count = len(tails)
        start = np.tile([1.0, _FIRST_LOG_BEND], (count, 1))
        lower, upper = (np.tile(end, (count, 1)) for end in (_LOWER, _UPPER))
        return maximize(objective, start, lower, upper, _max_step, max_iter=200, tol=1e-6).value

    ratios = 2 * tails.shape[1] * (maximum(has_bend=True) - maximum(has_bend=False))
    return np.where(ratios > _NEGLIGIBLE_RATIO, ratios, 0)


def _max_step(point: Array) -> Array:
    """Return the longest steps in the scaled a and in log b."""
    return np.column_stack([1 + np.abs(point[:, 0]) / 2, np.full(len(point), 2.0)])
