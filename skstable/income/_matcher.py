"""The search for the law whose Lorenz curve matches the ordinates of each survey."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skstable._fitting import Fits
from skstable._numerics.solvers import (
    Objective,
    match_statistics,
    maximize,
    misfit,
    sandwich,
    transposed,
    whiten,
)
from skstable._utils import UNCONVERGED, Array, chunks, series_per_block
from skstable.income._families import IncomeFamily
from skstable.income._lorenz_model import LorenzModel, differentiate, gini_index

# A search that needs more Gauss-Newton steps than this has large residuals, and continues with the
# exact Hessian.
_GAUSS_NEWTON_STEPS = 15

_AT_LIMIT = "p or q is at its limit, so a smaller family fits as well (try another family)"

_NO_VARIANCE = (
    "the fitted law has no variance, so its errors and J test are rough (rely on the estimates, "
    "and not on their intervals)"
)


def _sub_objective(
    objective: Objective, rows: Array, exact: bool, point: Array, active: Array, to_beat: Array
) -> tuple[Array, Array, Array]:
    """Evaluate `objective` for a search that covers only the surveys `rows`.

    The last three arguments are those of an `Objective`, and `active` indexes `rows`. If `exact` is
    true, minus the Hessian, from differences of the gradient, replaces the Gauss-Newton curvature.
    """
    value, gradient, curvature = objective(point, rows[active], to_beat)
    if exact:
        hessian = differentiate(lambda at: objective(at, rows[active], to_beat)[1], point)
        curvature = -(hessian + transposed(hessian)) / 2
    return value, gradient, curvature


@dataclass(frozen=True)
class Matcher:
    """Fits one family to many surveys by indirect inference on their Lorenz ordinates.

    The fields are the checked settings of `GroupedIncomeEstimator`, except that `n_simulations` is
    0 for the exact binding.
    """

    family: IncomeFamily
    weighting: str
    n_simulations: int
    seed: int
    max_iter: int
    tol: float

    def fit_all(self, levels: Array, ordinates: Array, mean: Array, size: Array) -> Fits:
        """Fit every survey, in blocks of bounded size.

        Parameters
        ----------
        levels, ordinates : ndarray of shape (n_surveys, n_levels)
            The observed Lorenz curves. A row of NaN ordinates gives NaN results.
        mean, size : ndarray of shape (n_surveys,)
            The mean income and the number of people of each survey.

        Returns
        -------
        Fits
            The parameters are those in ``family.names``. The statistics are ``point`` (the shape in
            the family's search variables), the ``covariance`` of the parameters, ``gini``,
            ``misfit`` (the J statistic divided by the survey's size), ``n_iter`` and ``converged``.
        """
        family, count, n_parameters = self.family, len(levels), len(self.family.names)
        # Every statistic must exist even if no row is valid.
        statistics = {
            "point": np.full((count, n_parameters - 1), np.nan),
            "covariance": np.full((count, n_parameters, n_parameters), np.nan),
            "gini": np.full(count, np.nan),
            "misfit": np.full(count, np.nan),
            "n_iter": np.zeros(count, dtype=int),
            "converged": np.zeros(count, dtype=bool),
        }
        fits = Fits(np.full((count, n_parameters), np.nan), statistics)
        valid = np.flatnonzero(~np.isnan(ordinates).all(axis=1))
        with np.errstate(all="ignore"):
            for rows in chunks(valid, series_per_block((levels.shape[1] + 4) ** 2)):
                fits.record(rows, self._fit(levels[rows], ordinates[rows], mean[rows], size[rows]))
            point, warn = fits.statistics["point"], fits.diagnostics.warn
            no_variance = family.tail_index(point) <= 2
        at_limit = ((point == family.lower) | (point == family.upper)).any(axis=1)
        warn(UNCONVERGED, ~np.isnan(fits.statistics["gini"]) & ~fits.statistics["converged"])
        warn(_AT_LIMIT, at_limit)
        warn(_NO_VARIANCE, no_variance)
        return fits

    def _fit(self, levels: Array, ordinates: Array, mean: Array, size: Array) -> Fits:
        """Fit one block of valid surveys. The arguments and results are those of `fit_all`."""
        family, model, count = self.family, LorenzModel(self.family, levels), len(levels)
        lower, upper = (np.tile(bound, (count, 1)) for bound in (family.lower, family.upper))
        # The start has the Gini index of the polygon through the ordinates.
        gap = np.pad(levels - ordinates, ((0, 0), (1, 1)))
        gini = (np.diff(levels, prepend=0, append=1) * (gap[:, 1:] + gap[:, :-1])).sum(axis=1)
        current = family.start(gini.clip(1e-4, 0.99)[:, None]).clip(lower, upper)
        n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)

        def maximise_from(objective: Objective, slack: float) -> Array:
            """Continue the search from `current`, to a tolerance of `slack` times `tol`."""
            rows, n_first = np.arange(count), min(_GAUSS_NEWTON_STEPS, self.max_iter)
            for exact, steps in ((False, n_first), (True, self.max_iter - n_first)):
                if not (steps and rows.size):
                    break
                found = maximize(
                    partial(_sub_objective, objective, rows, exact),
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

        # The first weights are a multiple of the identity. The factor gives `tol` about the same
        # meaning as under the optimal weights.
        identity = np.broadcast_to(10 * np.eye(levels.shape[1]), (*levels.shape, levels.shape[1]))
        point, residual, slopes = match_statistics(
            model,
            ordinates,
            maximise_from,
            identity,
            self.weighting,
            simulate if self.n_simulations else None,
        )
        spread = model.joint_covariance(point)
        if self.n_simulations:
            # The simulated ordinates add their own sampling variance.
            spread[:, :-1, :-1] *= 1 + 1 / self.n_simulations
        statistics = {
            "point": point,
            "covariance": self._covariance(point, mean, slopes, spread) / size[:, None, None],
            "gini": gini_index(family, point),
            "misfit": misfit(residual, slopes, spread[:, :-1, :-1]),
            "n_iter": n_iter,
            "converged": converged,
        }
        return Fits(family.parameters(point, mean[:, None]), statistics)

    def _covariance(self, point: Array, mean: Array, slopes: Array, spread: Array) -> Array:
        """Return the covariance of the parameters for one observation.

        `slopes` is the Jacobian of the ordinates in `point`, and `spread` is the joint covariance
        of the ordinates and the log mean. The sandwich formula gives the covariance of the point
        and the log mean, and the delta method converts it to the family's parameters.
        """
        weighted = transposed(slopes)
        if self.weighting == "two_step":
            whitener = whiten(spread[:, :-1, :-1])
            weighted = transposed(whitener @ slopes) @ whitener
        # The log mean is one more statistic, which its own parameter matches exactly.
        equations, slopes = (np.pad(part, ((0, 0), (0, 1), (0, 1))) for part in (weighted, slopes))
        equations[:, -1, -1] = slopes[:, -1, -1] = 1
        covariance = sandwich(equations, slopes, spread, np.ones(slopes.shape[2], dtype=bool))
        jacobian = differentiate(
            lambda at: self.family.parameters(at[:, :-1], np.exp(at[:, -1:])),
            np.column_stack([point, np.log(mean)]),
        )
        return jacobian @ covariance @ transposed(jacobian)
