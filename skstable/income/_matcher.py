"""The fit of a family to blocks of surveys."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from skstable._numerics.solvers import (
    Objective,
    match_statistics,
    maximize,
    misfit,
    sandwich,
    transposed,
    whiten,
)
from skstable._utils import Array, block_height
from skstable.income._families import IncomeFamily
from skstable.income._lorenz_model import LorenzModel, differentiate, gini_index

# A search that takes more steps has large residuals, and goes on with the exact curvature.
_GAUSS_NEWTON_STEPS = 15


def _on_rows(
    objective: Objective, rows: Array, exact: bool, point: Array, active: Array, to_beat: Array
) -> tuple[Array, Array, Array]:
    """`objective` for some of its rows; if `exact`, with its true curvature by differences."""
    value, gradient, curvature = objective(point, rows[active], to_beat)
    if exact:
        hessian = differentiate(lambda at: objective(at, rows[active], to_beat)[1], point)
        curvature = -(hessian + transposed(hessian)) / 2
    return value, gradient, curvature


class SurveyFits(NamedTuple):
    """Results with a row for each survey."""

    # The shape, in the family's own variables.
    point: Array
    parameters: Array
    covariance: Array
    gini: Array
    # The J statistic of one person.
    misfit: Array
    n_iter: Array
    converged: Array
    at_limit: Array

    @classmethod
    def empty(cls, count: int, n_parameters: int) -> "SurveyFits":
        return cls(
            point=np.full((count, n_parameters - 1), np.nan),
            parameters=np.full((count, n_parameters), np.nan),
            covariance=np.full((count, n_parameters, n_parameters), np.nan),
            gini=np.full(count, np.nan),
            misfit=np.full(count, np.nan),
            n_iter=np.zeros(count, dtype=int),
            converged=np.zeros(count, dtype=bool),
            at_limit=np.zeros(count, dtype=bool),
        )


@dataclass(frozen=True)
class Matcher:
    """The settings of a fit. `n_simulations` is 0 for the exact binding."""

    family: IncomeFamily
    weighting: str
    n_simulations: int
    seed: int
    max_iter: int
    tol: float

    def fit_all(self, levels: Array, ordinates: Array, mean: Array, size: Array) -> SurveyFits:
        """Fit Lorenz curves of shape (n_surveys, n_points). Rows of NaN ordinates give NaN."""
        out = SurveyFits.empty(len(levels), len(self.family.names))
        valid = np.flatnonzero(~np.isnan(ordinates).all(axis=1))
        height = block_height((levels.shape[1] + 4) ** 2)
        for top in range(0, valid.size, height):
            rows = valid[top : top + height]
            with np.errstate(all="ignore"):
                block = self._fit(levels[rows], ordinates[rows], mean[rows], size[rows])
            for whole, part in zip(out, block, strict=True):
                whole[rows] = part
        return out

    def _fit(self, levels: Array, ordinates: Array, mean: Array, size: Array) -> SurveyFits:
        family, model, count = self.family, LorenzModel(self.family, levels), len(levels)
        lower, upper = (np.tile(bound, (count, 1)) for bound in (family.lower, family.upper))
        # The start has the Gini index of the polygon through the ordinates.
        gap = np.pad(levels - ordinates, ((0, 0), (1, 1)))
        rough = (np.diff(levels, prepend=0, append=1) * (gap[:, 1:] + gap[:, :-1])).sum(axis=1)
        current = family.start(rough.clip(1e-4, 0.99)[:, None]).clip(lower, upper)
        n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)

        def maximise_from(objective: Objective, slack: float) -> Array:
            rows, quick = np.arange(count), min(_GAUSS_NEWTON_STEPS, self.max_iter)
            for exact, steps in ((False, quick), (True, self.max_iter - quick)):
                if not (steps and rows.size):
                    break
                found = maximize(
                    partial(_on_rows, objective, rows, exact),
                    current[rows],
                    lower[rows],
                    upper[rows],
                    np.ones_like,
                    max_iter=steps,
                    tol=self.tol * slack,
                )
                current[rows], converged[rows] = found.point, found.converged
                n_iter[rows] += found.n_iter
                rows = rows[~found.converged]
            return current

        def simulate(point: Array) -> Array:
            return model.simulate(size, self.n_simulations, self.seed, point)

        # A multiple of the identity, which puts `tol` near its meaning under the optimal weights.
        identity = np.broadcast_to(10 * np.eye(levels.shape[1]), (*levels.shape, levels.shape[1]))
        point, residual, slopes = match_statistics(
            model,
            ordinates,
            maximise_from,
            identity,
            self.weighting,
            simulate if self.n_simulations else None,
        )
        spread = model.joint_spread(point)
        if self.n_simulations:
            spread[:, :-1, :-1] *= 1 + 1 / self.n_simulations
        return SurveyFits(
            point=point,
            parameters=family.parameters(point, mean[:, None]),
            covariance=self._covariance(point, mean, slopes, spread) / size[:, None, None],
            gini=gini_index(family, point),
            misfit=misfit(residual, slopes, spread[:, :-1, :-1]),
            n_iter=n_iter,
            converged=converged,
            at_limit=((point == lower) | (point == upper)).any(axis=1),
        )

    def _covariance(self, point: Array, mean: Array, slopes: Array, spread: Array) -> Array:
        """The covariance of the parameters, for one observation."""
        weighted = transposed(slopes)
        if self.weighting == "two_step":
            whitener = whiten(spread[:, :-1, :-1])
            weighted = transposed(whitener @ slopes) @ whitener
        # The log mean is one more statistic, which its own parameter matches exactly.
        equations, slopes = (np.pad(part, ((0, 0), (0, 1), (0, 1))) for part in (weighted, slopes))
        equations[:, -1, -1] = slopes[:, -1, -1] = 1
        covariance = sandwich(equations, slopes, spread, np.ones(slopes.shape[2], dtype=bool))
        change = differentiate(
            lambda at: self.family.parameters(at[:, :-1], np.exp(at[:, -1:])),
            np.column_stack([point, np.log(mean)]),
        )
        return change @ covariance @ transposed(change)
