"""Lorenz ordinates as auxiliary statistics, and the fit of a block of surveys to them.

The ordinates do not depend on the scale. They give the shape, and the mean then gives the scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit, logit, roots_legendre

from skstable._fitting import block_height
from skstable._numerics import (
    Objective,
    match_statistics,
    maximize,
    misfit,
    sandwich,
    transposed,
    whiten,
)
from skstable._utils import Array
from skstable.income._families import Family

# Step of the central differences: their error is then near 1e-10.
_STEP = 1e-5
# A search that takes more steps has large residuals, and goes on with the exact curvature.
_GAUSS_NEWTON_STEPS = 15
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


def _on_rows(
    objective: Objective, rows: Array, exact: bool, point: Array, active: Array, to_beat: Array
) -> tuple[Array, Array, Array]:
    value, gradient, curvature = objective(point, rows[active], to_beat)
    if exact:
        hessian = differentiate(lambda at: objective(at, rows[active], to_beat)[1], point)
        curvature = -(hessian + transposed(hessian)) / 2
    return value, gradient, curvature


def gini_index(family: Family, point: Array) -> Array:
    weights = _AREA_LEVELS * (1 - _AREA_LEVELS)
    return (_AREA_LEVELS - family.lorenz(point, _AREA_LEVELS)) @ weights


@dataclass(frozen=True)
class LorenzModel:
    family: Family
    levels: Array

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        def curve(at: Array) -> Array:
            return self.family.lorenz(at, self.levels[rows])

        return curve(point), differentiate(curve, point)

    def joint_spread(self, point: Array) -> Array:
        """Covariance of the ordinates and, last, the log mean, from their influence functions."""
        cuts = logit(self.levels)
        first, last, reach = cuts[:, :1], cuts[:, -1:], -logit(_UNSEEN)
        below = first - np.maximum(reach + first, 1) * _END_PANELS[::-1]
        edges = np.hstack([below, cuts, last + np.maximum(reach - last, 1) * _END_PANELS])
        half = np.diff(edges)[..., None] / 2
        nodes = expit(edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(point), -1)
        mass = ((half * _WEIGHTS).reshape(nodes.shape) * nodes * (1 - nodes))[:, None]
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
            rng, height = np.random.default_rng(seed), block_height(n)
            for done in range(0, count, height):
                draws = np.sort(rng.logistic(size=(min(height, count - done), n)))
                for row in np.flatnonzero(sizes == n):
                    income = np.exp(np.interp(draws, _LOGITS, logs[row]))
                    shares = (income / income.sum(axis=1, keepdims=True)).sum(axis=0)
                    total[row] += np.interp(
                        n * self.levels[row], range(n + 1), np.append(0, shares.cumsum())
                    )
        return total / count


@dataclass(frozen=True)
class Matcher:
    """The settings of a fit. `n_simulations` is 0 for the exact binding."""

    family: Family
    weighting: str
    n_simulations: int
    seed: int
    max_iter: int
    tol: float

    def fit_all(
        self, levels: Array, ordinates: Array, mean: Array, size: Array
    ) -> dict[str, Array]:
        """Results by name, in blocks of bounded size. Rows of NaN ordinates give NaN."""
        count, k = len(levels), len(self.family.names)
        shapes = {
            "point": (k - 1,),
            "params_": (k,),
            "covariance_": (k, k),
            "gini_": (),
            "misfit": (),
        }
        out: dict[str, Array] = {
            name: np.full((count, *shape), np.nan) for name, shape in shapes.items()
        }
        out |= {name: np.zeros(count, dtype=bool) for name in ("converged_", "at_limit")}
        out["n_iter_"] = np.zeros(count, dtype=int)
        valid = np.flatnonzero(~np.isnan(ordinates).all(axis=1))
        height = block_height((levels.shape[1] + 4) ** 2)
        for top in range(0, valid.size, height):
            rows = valid[top : top + height]
            with np.errstate(all="ignore"):
                block = self._fit(levels[rows], ordinates[rows], mean[rows], size[rows])
            for name, values in block.items():
                out[name][rows] = values
        return out

    def _fit(self, levels: Array, ordinates: Array, mean: Array, size: Array) -> dict[str, Array]:
        family, model, count = self.family, LorenzModel(self.family, levels), len(levels)
        lower, upper = (np.tile(bound, (count, 1)) for bound in (family.lower, family.upper))
        gap = np.pad(levels - ordinates, ((0, 0), (1, 1)))
        rough = (np.diff(levels, prepend=0, append=1) * (gap[:, 1:] + gap[:, :-1])).sum(axis=1)
        start = family.start(rough.clip(1e-4, 0.99)[:, None]).clip(lower, upper)
        out = {"point": start, "n_iter_": np.zeros(count, int), "converged_": np.zeros(count, bool)}

        def climb(objective: Objective, slack: float) -> Array:
            rows, quick = np.arange(count), min(_GAUSS_NEWTON_STEPS, self.max_iter)
            for exact, steps in ((False, quick), (True, self.max_iter - quick)):
                if not (steps and rows.size):
                    break
                found = maximize(
                    partial(_on_rows, objective, rows, exact),
                    out["point"][rows],
                    lower[rows],
                    upper[rows],
                    np.ones_like,
                    max_iter=steps,
                    tol=self.tol * slack,
                )
                out["point"][rows], out["converged_"][rows] = found.point, found.converged
                out["n_iter_"][rows] += found.n_iter
                rows = rows[~found.converged]
            return out["point"]

        def simulate(point: Array) -> Array:
            return model.simulate(size, self.n_simulations, self.seed, point)

        # A multiple of the identity, which puts `tol` near its meaning under the optimal weights.
        identity = np.broadcast_to(10 * np.eye(levels.shape[1]), (count, *2 * levels.shape[1:]))
        point, residual, slopes = match_statistics(
            model,
            ordinates,
            climb,
            identity,
            self.weighting,
            simulate if self.n_simulations else None,
        )
        spread, inflation = (
            model.joint_spread(point),
            1 + (self.n_simulations and 1 / self.n_simulations),
        )
        spread[:, :-1, :-1] *= inflation
        return out | {
            "params_": family.parameters(point, mean[:, None]),
            "covariance_": self._covariance(point, mean, slopes, spread) / size[:, None, None],
            "gini_": gini_index(family, point),
            "misfit": misfit(residual, slopes, spread[:, :-1, :-1]),
            "at_limit": ((point == lower) | (point == upper)).any(axis=1),
        }

    def _covariance(self, point: Array, mean: Array, slopes: Array, spread: Array) -> Array:
        """The covariance of the parameters, for one observation."""
        weighted = transposed(slopes)
        if self.weighting == "two_step":
            whitener = whiten(spread[:, :-1, :-1])
            weighted = transposed(whitener @ slopes) @ whitener
        equations, slopes = (np.pad(part, ((0, 0), (0, 1), (0, 1))) for part in (weighted, slopes))
        equations[:, -1, -1] = slopes[:, -1, -1] = 1
        covariance = sandwich(equations, slopes, spread, np.ones(slopes.shape[2], dtype=bool))
        change = differentiate(
            lambda at: self.family.parameters(at[:, :-1], np.exp(at[:, -1:])),
            np.column_stack([point, np.log(mean)]),
        )
        return change @ covariance @ transposed(change)
