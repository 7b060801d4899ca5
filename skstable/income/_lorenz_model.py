"""Lorenz ordinates as auxiliary statistics: their expectations and covariance.

The ordinates do not depend on the scale. They give the shape, and the mean then gives the scale.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, roots_legendre

from skstable._numerics.solvers import transposed
from skstable._utils import Array, block_height, chunk_slices
from skstable.income._families import IncomeFamily

# Step of the central differences: their error is then near 1e-10.
_STEP = 1e-5
# Variances leave out this share of the population at each end. It keeps them finite, as they are
# in any real survey, when the tail index is 2 or less.
_UNSEEN = 1e-6
# Gauss-Legendre nodes in each panel, and the panels into which the two end groups are cut.
_NODES, _WEIGHTS = roots_legendre(5)
_END_PANELS = np.linspace(0, 1, 5)[1:]
# The trapezoid rule in the logit of the level, exact to 1e-12 for the area under a Lorenz curve.
_AREA_LEVELS = expit(np.arange(-28, 28.1, 0.5))
# Simulated incomes are interpolated, to 1e-5, between the quantiles at these logits.
_LOGITS = np.linspace(-25, 25, 2001)


def differentiate(function: Callable[[Array], Array], point: Array) -> Array:
    """Derivatives of a function of rows, on a last axis."""
    steps = _STEP * np.eye(point.shape[1])
    return np.stack([function(point + step) - function(point - step) for step in steps], -1) / (
        2 * _STEP
    )


def gini_index(family: IncomeFamily, point: Array) -> Array:
    weights = _AREA_LEVELS * (1 - _AREA_LEVELS)
    return (_AREA_LEVELS - family.lorenz(point, _AREA_LEVELS)) @ weights


@dataclass(frozen=True)
class LorenzModel:
    family: IncomeFamily
    levels: Array

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        def curve(at: Array) -> Array:
            return self.family.lorenz(at, self.levels[rows])

        return curve(point), differentiate(curve, point)

    def joint_spread(self, point: Array) -> Array:
        """Covariance of the ordinates and, last, the log mean, from their influence functions."""
        # A Gauss rule in the logit of the level, with panels that end at the groups' ends.
        cuts = logit(self.levels)
        first, last, outermost = cuts[:, :1], cuts[:, -1:], -logit(_UNSEEN)
        below = first - np.maximum(outermost + first, 1) * _END_PANELS[::-1]
        edges = np.hstack([below, cuts, last + np.maximum(outermost - last, 1) * _END_PANELS])
        half = np.diff(edges)[..., None] / 2
        nodes = expit(edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(point), -1)
        mass = ((half * _WEIGHTS).reshape(nodes.shape) * nodes * (1 - nodes))[:, None]
        # For a mean of 1, an income x moves L(p) by min(x, q(p)) - L(p) x, up to a constant.
        income = self.family.quantiles(point, nodes)[:, None]
        capped = np.minimum(income, self.family.quantiles(point, self.levels)[..., None])
        influence = capped - self.family.lorenz(point, self.levels)[..., None] * income
        influence = np.concatenate([influence, income], axis=1)
        influence -= (influence * mass).sum(axis=2, keepdims=True) / mass.sum(axis=2, keepdims=True)
        return (influence * mass) @ transposed(influence)

    def spread(self, point: Array) -> Array:
        return self.joint_spread(point)[:, :-1, :-1]

    def simulate(self, sizes: Array, count: int, seed: int, point: Array) -> Array:
        """The mean ordinates of `count` surveys from each law, all from the same random numbers."""
        logs = np.log(np.maximum(self.family.quantiles(point, expit(_LOGITS)), 1e-300))
        total, sizes = np.zeros(self.levels.shape), np.ceil(sizes).astype(int)
        for n in np.unique(sizes).tolist():
            rng = np.random.default_rng(seed)
            for batch in chunk_slices(count, block_height(n)):
                draws = np.sort(rng.logistic(size=(batch.stop - batch.start, n)))
                for row in np.flatnonzero(sizes == n):
                    income = np.exp(np.interp(draws, _LOGITS, logs[row]))
                    shares = (income / income.sum(axis=1, keepdims=True)).sum(axis=0)
                    total[row] += np.interp(
                        n * self.levels[row], range(n + 1), np.append(0, shares.cumsum())
                    )
        return total / count
