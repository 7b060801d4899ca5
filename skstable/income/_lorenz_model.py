"""Lorenz ordinates as auxiliary statistics: their expectations and covariance.

The ordinates do not depend on the scale. They give the shape, and the mean then gives the scale.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, roots_legendre

from skstable._numerics.solvers import transposed
from skstable._utils import Array, chunk_slices, series_per_block
from skstable.income._families import IncomeFamily

# With this step, the error of a central difference is near 1e-10.
_STEP = 1e-5
# Variances leave out this share of the population at each end. It keeps them finite, as they are
# in any real survey, when the tail index is 2 or less.
_TRIMMED_SHARE = 1e-6
# The variances are integrated with these Gauss-Legendre nodes and weights in each panel.
_NODES, _WEIGHTS = roots_legendre(5)
# The poorest and the richest group are each cut into four panels, which end at these fractions.
_END_PANELS = np.linspace(0, 1, 5)[1:]
# These levels have evenly spaced logits. On them the trapezoid rule gives the area under a Lorenz
# curve to 1e-12.
_AREA_LEVELS = expit(np.arange(-28, 28.1, 0.5))
# Simulated incomes are interpolated, to 1e-5, between the quantiles at these logits.
_LOGITS = np.linspace(-25, 25, 2001)


def differentiate(function: Callable[[Array], Array], point: Array) -> Array:
    """Return the Jacobian of `function` at each row of `point`, by central differences.

    `point` has shape (n_rows, n_variables). The variables are on the last axis of the result.
    """
    steps = _STEP * np.eye(point.shape[1])
    return np.stack([function(point + step) - function(point - step) for step in steps], -1) / (
        2 * _STEP
    )


def gini_index(family: IncomeFamily, point: Array) -> Array:
    """Return the Gini index of the law at each row of `point`, of shape (n_surveys,)."""
    # The index is twice the area, and the step is 1/2 in the logit, so the factors cancel.
    weights = _AREA_LEVELS * (1 - _AREA_LEVELS)
    return (_AREA_LEVELS - family.lorenz(point, _AREA_LEVELS)) @ weights


@dataclass(frozen=True)
class LorenzModel:
    """The sampling distribution of Lorenz ordinates, as `match_statistics` needs it.

    `levels` has shape (n_surveys, n_levels). A `point` is as in `IncomeFamily`.
    """

    family: IncomeFamily
    levels: Array

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        """Return the expected ordinates of the surveys `rows`, and their Jacobian in `point`."""

        def curve(at: Array) -> Array:
            return self.family.lorenz(at, self.levels[rows])

        return curve(point), differentiate(curve, point)

    def joint_covariance(self, point: Array) -> Array:
        """Return the joint covariance of the ordinates and the log mean, for one observation.

        It is computed from their influence functions, and has shape (n_surveys, n_levels + 1,
        n_levels + 1), with the log mean last.
        """
        # Build a Gauss rule in the logit of the level, whose panels end where the groups end.
        cuts = logit(self.levels)
        first, last, outermost = cuts[:, :1], cuts[:, -1:], -logit(_TRIMMED_SHARE)
        below = first - np.maximum(outermost + first, 1) * _END_PANELS[::-1]
        edges = np.hstack([below, cuts, last + np.maximum(outermost - last, 1) * _END_PANELS])
        half = np.diff(edges)[..., None] / 2
        nodes = expit(edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(point), -1)
        mass = ((half * _WEIGHTS).reshape(nodes.shape) * nodes * (1 - nodes))[:, None]
        # For a law with mean 1 and quantile function q, the influence of an income x on the
        # ordinate L(p) is min(x, q(p)) - L(p) x, up to a constant.
        income = self.family.quantiles(point, nodes)[:, None]
        capped = np.minimum(income, self.family.quantiles(point, self.levels)[..., None])
        influence = capped - self.family.lorenz(point, self.levels)[..., None] * income
        influence = np.concatenate([influence, income], axis=1)
        influence -= (influence * mass).sum(axis=2, keepdims=True) / mass.sum(axis=2, keepdims=True)
        return (influence * mass) @ transposed(influence)

    def spread(self, point: Array) -> Array:
        """Return the covariance of the ordinates alone, for one observation."""
        return self.joint_covariance(point)[:, :-1, :-1]

    def simulate(self, sizes: Array, count: int, seed: int, point: Array) -> Array:
        """Return the mean ordinates of `count` surveys simulated from the law at each point.

        `sizes` gives the number of people in each survey. All surveys of one size use the same
        random numbers, which depend only on `seed`.
        """
        logs = np.log(np.maximum(self.family.quantiles(point, expit(_LOGITS)), 1e-300))
        total, sizes = np.zeros(self.levels.shape), np.ceil(sizes).astype(int)
        for n in np.unique(sizes).tolist():
            rng = np.random.default_rng(seed)
            for batch in chunk_slices(count, series_per_block(n)):
                draws = np.sort(rng.logistic(size=(batch.stop - batch.start, n)))
                for row in np.flatnonzero(sizes == n):
                    income = np.exp(np.interp(draws, _LOGITS, logs[row]))
                    shares = (income / income.sum(axis=1, keepdims=True)).sum(axis=0)
                    total[row] += np.interp(
                        n * self.levels[row], range(n + 1), np.append(0, shares.cumsum())
                    )
        return total / count
