"""The likelihood of alpha and of the overall size, given the distances of the rows.

A distance is the u of `Radial`. The log density is smooth in it, so many rows are summed through
cubic interpolation from a grid, and a search then costs the same for any number of them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skstable._fitting.search import Problem
from skstable._numerics import ELLIPTICAL_ALPHA_MIN, ELLIPTICAL_SEARCH_ALPHA_MAX
from skstable._numerics.elliptical import radial
from skstable._utils import Array

# The spacing of the grid in up to 20 dimensions. Beyond those the law narrows, and so does this.
_SPACING = 0.025
# A row at the centre counts as this near, where the density is flat.
_NEAREST = -100.0
# Newton steps in each round of reweighting, and the longest in alpha and in the log size.
_STEPS, _MAX_STEP = 3, np.array([0.4, 2.0])


def _cubic(share: Array) -> Array:
    """Lagrange's weights of the nodes at -1, 0, 1 and 2, for points between 0 and 1."""
    inner, outer = share * (share - 1), (share + 1) * (share - 2)
    return np.array(
        [
            inner * (2 - share) / 6,
            outer * (share - 1) / 2,
            -outer * share / 2,
            inner * (share + 1) / 6,
        ]
    )


class Distances(NamedTuple):
    """Those of rows with the same number of entries: ``sum f(u) = counts @ f(nodes)``."""

    dimension: int
    nodes: Array
    counts: Array
    # The first of each row's four nodes, and their weights; None if the nodes are the rows.
    first: Array | None = None
    weights: Array | None = None

    @classmethod
    def of(cls, u: Array, dimension: int) -> "Distances":
        u, spacing = np.maximum(u, _NEAREST), _SPACING * min(math.sqrt(20 / dimension), 1)
        if u.size < 200:
            return cls(dimension, u, np.ones(u.size))
        place = u / spacing
        cell = np.floor(place)
        weights, lowest = _cubic(place - cell), cell.min()
        first = (cell - lowest).astype(np.intp)
        size = first.max() + 4
        counts = np.sum([np.bincount(first + k, weights[k], size) for k in range(4)], axis=0)
        used = np.convolve(np.bincount(first), np.ones(4)) > 0
        nodes = (np.flatnonzero(used) + lowest - 1) * spacing
        return cls(dimension, nodes, counts[used], (used.cumsum() - 1)[first], weights)

    def log_weights(self, alpha: float, log_size: float) -> Array:
        """The log of ``E[1 / A]`` given each row, once the shape has grown by `log_size`."""
        at_nodes = radial(alpha, self.dimension).terms(self.nodes - log_size)[1]
        if self.first is None or self.weights is None:
            return at_nodes
        return np.sum([self.weights[k] * at_nodes[k:][self.first] for k in range(4)], axis=0)

    def sums(self, alpha: float, log_size: float) -> Array:
        """The log-likelihood, and its first and second derivatives by the log size."""
        u, half = self.nodes - log_size, self.dimension / 2
        log, log_weight, bend = radial(alpha, self.dimension).terms(u)
        return np.array([log - half * log_size, np.exp(u + log_weight) - half, bend]) @ self.counts


def alpha_step(alpha: float) -> float:
    """That of differences. Near 2, the density of a far row goes as ``2 - alpha``."""
    return min(3e-4, (2 - alpha) / 30)


def best_alpha_and_size(
    groups: Sequence[Distances], alpha: float, is_known: bool, least_log_size: float
) -> tuple[float, float, float]:
    """A few steps uphill from `alpha` and a log size of 0, and the log-likelihood there."""
    n = sum(group.counts.sum() for group in groups)

    def means(alpha: float, log_size: float) -> Array:
        return np.sum([group.sums(alpha, log_size) for group in groups], axis=0) / n

    def function(point: Array, to_beat: float) -> tuple[float, Array, Array]:
        value, slope, bend = means(*point)
        if is_known or not value > to_beat:
            return value, np.array([0, slope]), np.diag([1, -bend])
        step = alpha_step(point[0])
        # At the lower bound, the differences are taken a step inside.
        middle = max(point[0], ELLIPTICAL_ALPHA_MIN + 1.01 * step)
        here = value if middle == point[0] else means(middle, point[1])[0]
        above, below = means(middle + step, point[1]), means(middle - step, point[1])
        by_alpha, mixed, _ = (above - below) / (2 * step)
        twice = (above[0] - 2 * here + below[0]) / step**2
        return value, np.array([by_alpha, slope]), -np.array([[twice, mixed], [mixed, bend]])

    low, high = (alpha, alpha) if is_known else (ELLIPTICAL_ALPHA_MIN, ELLIPTICAL_SEARCH_ALPHA_MAX)
    bounds = np.array([low, least_log_size]), np.array([high, np.inf])
    # A step within half a standard error is taken on trust. The next round goes on from it.
    tol = 0.5 / math.sqrt(n)
    with np.errstate(all="ignore"):
        found = Problem(function, *bounds, lambda _: _MAX_STEP, _STEPS, tol).maximise_from(
            np.array([alpha, 0])
        )
    return float(found.point[0, 0]), float(found.point[0, 1]), float(n * found.value[0])
