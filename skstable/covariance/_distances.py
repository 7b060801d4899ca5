"""The likelihood of alpha and of the overall size of the shape, given the rows' distances.

A distance is expressed as ``u = log(D**2 / 4)``, where D is the Mahalanobis distance. The *log
size* is the logarithm of a factor that multiplies the whole shape matrix.

The log density is smooth in u, so it is computed on a grid and interpolated by cubics. The cost of
a search is then independent of the number of rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skstable._fitting.search import Problem
from skstable._numerics import ELLIPTICAL_ALPHA_MIN, ELLIPTICAL_SEARCH_ALPHA_MAX
from skstable._numerics.elliptical import radial
from skstable._utils import Array

# The grid of u has this spacing in up to 20 dimensions. In more dimensions the law of u is
# narrower, and the spacing shrinks with it.
_GRID_SPACING = 0.025
# Rows with many different numbers of entries need a grid for each, so the grids are this many times
# coarser. The log density of a row is then still within about 1e-5.
_COARSENING = 3
# Below this log size, a linear change of the log weights is right to about 1e-5.
_SMALL_LOG_SIZE = 3e-3
# A row at the centre has u = -inf, and is moved to this value, where the density is flat.
_MIN_U = -100.0
# Each round of reweighting takes only this many Newton steps, since the next round continues.
_NEWTON_STEPS = 3
# These are the longest Newton steps allowed in alpha and in the log size.
_MAX_STEP = np.array([0.4, 2.0])


def _cubic_weights(share: Array) -> Array:
    """Return the Lagrange weights of the nodes -1, 0, 1 and 2 at points from 0 to 1: (4, n)."""
    inner, outer = share * (share - 1), (share + 1) * (share - 2)
    return np.array(
        [
            inner * (2 - share) / 6,
            outer * (share - 1) / 2,
            -outer * share / 2,
            inner * (share + 1) / 6,
        ]
    )


@dataclass
class Distances:
    """The distances of rows that all have `dimension` observed entries, binned on a grid.

    For a smooth function f, the sum of ``f(u)`` over the rows is approximately
    ``counts @ f(nodes)``.
    """

    dimension: int
    nodes: Array
    counts: Array
    # The index of the first of each row's four nodes, shape (n,), and their interpolation weights,
    # shape (4, n). Both are None if the nodes are the rows' own distances.
    first: Array | None = None
    weights: Array | None = None
    # The range of the dimensions of all groups, if the rows have several patterns of missing
    # values.
    shared: tuple[int, int] | None = None
    # The results of `_terms` so far, by alpha and log size.
    computed: dict[tuple[float, float], Array] = field(default_factory=dict)

    @classmethod
    def of(cls, u: Array, dimension: int, shared: tuple[int, int] | None = None) -> "Distances":
        """Bin the distances `u`. A few rows are not binned, and serve as their own nodes."""
        u, spacing = np.maximum(u, _MIN_U), _GRID_SPACING * min(math.sqrt(20 / dimension), 1)
        coarsening = _COARSENING if shared else 1
        spacing *= coarsening
        if u.size * coarsening < 200:
            return cls(dimension, u, np.ones(u.size), shared=shared)
        place = u / spacing
        cell = np.floor(place)
        weights, lowest = _cubic_weights(place - cell), cell.min()
        first = (cell - lowest).astype(np.intp)
        size = first.max() + 4
        counts = np.sum([np.bincount(first + k, weights[k], size) for k in range(4)], axis=0)
        used = np.convolve(np.bincount(first), np.ones(4)) > 0
        nodes = (np.flatnonzero(used) + lowest - 1) * spacing
        return cls(dimension, nodes, counts[used], (used.cumsum() - 1)[first], weights, shared)

    def _terms(self, alpha: float, log_size: float) -> Array:
        """Return `RadialLaw.terms` at the nodes, and keep them for another call."""
        if (alpha, log_size) not in self.computed:
            law = radial(alpha, self.dimension, self.shared)
            self.computed[alpha, log_size] = law.terms(self.nodes - log_size)
        return self.computed[alpha, log_size]

    def log_weights(self, alpha: float, log_size: float) -> Array:
        """Return ``log E[1 / A | row]`` for each row, with the shape times ``exp(log_size)``."""
        if self.shared and abs(log_size) < _SMALL_LOG_SIZE:
            # The search has evaluated a log size of 0, from which one term of the series will do.
            _, log_weight, second = self._terms(alpha, 0.0)
            at_nodes = log_weight + log_size * (1 + second * np.exp(-self.nodes - log_weight))
        else:
            at_nodes = self._terms(alpha, log_size)[1]
        if self.first is None or self.weights is None:
            return at_nodes
        return np.sum([self.weights[k] * at_nodes[k:][self.first] for k in range(4)], axis=0)

    def log_likelihood(self, alpha: float, log_size: float) -> Array:
        """Return the log-likelihood, and its first and second derivatives by the log size.

        The log determinant of the shape at a log size of 0 is left out.
        """
        u, half = self.nodes - log_size, self.dimension / 2
        log, log_weight, second = self._terms(alpha, log_size)
        terms = np.array([log - half * log_size, np.exp(u + log_weight) - half, second])
        return terms @ self.counts


def alpha_step(alpha: float) -> float:
    """Return the step for finite differences in alpha.

    It shrinks near 2, where the density of a distant row is proportional to ``2 - alpha``.
    """
    return min(3e-4, (2 - alpha) / 30)


def best_alpha_and_size(
    groups: Sequence[Distances], alpha: float, is_known: bool, min_log_size: float
) -> tuple[float, float, float]:
    """Improve alpha and the log size by a few Newton steps, from `alpha` and a log size of 0.

    `groups` holds the distances for each number of observed entries. If `is_known`, alpha stays
    fixed. Return the new alpha, the log size, and the log-likelihood there.
    """
    n = sum(group.counts.sum() for group in groups)

    def means(alpha: float, log_size: float) -> Array:
        return np.sum([group.log_likelihood(alpha, log_size) for group in groups], axis=0) / n

    def objective(point: Array, to_beat: float) -> tuple[float, Array, Array]:
        value, slope, second = means(*point)
        if is_known or not value > to_beat:
            return value, np.array([0, slope]), np.diag([1, -second])
        step = alpha_step(point[0])
        # Near the lower bound of alpha, the differences are centred one step inside it.
        middle = max(point[0], ELLIPTICAL_ALPHA_MIN + 1.01 * step)
        here = value if middle == point[0] else means(middle, point[1])[0]
        above, below = means(middle + step, point[1]), means(middle - step, point[1])
        by_alpha, mixed, _ = (above - below) / (2 * step)
        alpha_second = (above[0] - 2 * here + below[0]) / step**2
        hessian = np.array([[alpha_second, mixed], [mixed, second]])
        return value, np.array([by_alpha, slope]), -hessian

    low, high = (alpha, alpha) if is_known else (ELLIPTICAL_ALPHA_MIN, ELLIPTICAL_SEARCH_ALPHA_MAX)
    bounds = np.array([low, min_log_size]), np.array([high, np.inf])
    # A step shorter than half a standard error is accepted without evaluating the likelihood. The
    # next round continues from there.
    tol = 0.5 / math.sqrt(n)
    with np.errstate(all="ignore"):
        problem = Problem(objective, *bounds, lambda _: _MAX_STEP, _NEWTON_STEPS, tol)
        found = problem.maximise_from(np.array([alpha, 0]))
    return float(found.point[0, 0]), float(found.point[0, 1]), float(n * found.value[0])
