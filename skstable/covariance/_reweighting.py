"""Maximum likelihood for the elliptical law, by reweighting.

Given A, a row is normal. So each round weights the rows by ``E[1 / A]`` and takes their mean and
scatter, as in the EM algorithm. Before that it moves alpha and the overall size on the likelihood
itself, which is what makes the rounds few. The table is in robust units of each column.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skstable._numerics import ELLIPTICAL_SEARCH_ALPHA_MAX
from skstable._numerics.elliptical import Gaps, Whitening, row_blocks
from skstable._utils import Array
from skstable.covariance._distances import Distances, best_alpha_and_size
from skstable.covariance._shrinkage import best_shrinkage, left_out_distances

# A shape has collapsed below the first eigenvalue. It is then refitted above the second.
COLLAPSED, FLOOR = 1e-13, 1e-4
# A longer table starts from the fit to about this many of its rows.
_ROWS_FOR_START = 20_000
# Alpha is searched again when the moves have shrunk by this factor, or after so many rounds.
_CATCH_UP, _LONGEST_WAIT = 100, 4
# It is first searched when they are this small.
_FIRST_DUE = 0.3
# The range of a leap, in steps.
_SHORTEST_LEAP, _LONGEST_LEAP = 1.5, 200


class EllipticalSettings(NamedTuple):
    """Those of `EllipticalStable`, in the order that `Reweighting` takes."""

    alpha: float | None
    shrinkage: float | str
    max_iter: int
    tol: float


class EllipticalEstimate(NamedTuple):
    alpha: float
    loc: Array
    shape: Array
    shrinkage: float = 0.0
    # Those that gave the mean and the scatter.
    weights: Array | None = None
    least_eigenvalue: float = 1.0
    # At the start of the last round.
    log_likelihood: float = -np.inf
    # The largest change in that round.
    move: float = np.inf
    n_iter: int = 0
    converged: bool = False


@dataclass
class Reweighting:
    """For a table whose rows each have some entry."""

    X: Array
    settings: EllipticalSettings
    # The least eigenvalue that a shape may have.
    floor: float = 0.0

    def __post_init__(self) -> None:
        self.gaps = Gaps(self.X) if np.isnan(self.X).any() else None
        self.is_alpha_known = self.settings.alpha is not None

    def _moments(
        self, rows: Array, weights: Array, unseen: Array | float, now: EllipticalEstimate
    ) -> EllipticalEstimate:
        """With the weighted mean, and the shape that follows from the scatter about it."""
        n, d = rows.shape
        loc, roots, scatter = weights @ rows / weights.sum(), np.sqrt(weights / 2), np.zeros((d, d))
        for block in row_blocks(n, d):
            weighted = (rows[block] - loc) * roots[block, None]
            scatter += weighted.T @ weighted
        scatter = (scatter + unseen) / n
        shrinkage = self.settings.shrinkage
        if isinstance(shrinkage, str):
            shrinkage = best_shrinkage(rows, loc, roots, scatter)
        shape = (1 - shrinkage) * scatter + shrinkage * np.diag(scatter.diagonal())
        values, vectors = np.linalg.eigh(shape)
        if self.floor or values[0] > COLLAPSED * max(values[-1], 1):
            values = np.maximum(values, self.floor)
            if values[0] == self.floor:
                shape = (vectors * values) @ vectors.T
        else:
            values[0] = 0
        return EllipticalEstimate(
            now.alpha, loc, shape, shrinkage, weights, values[0], n_iter=now.n_iter
        )

    def _round(self, now: EllipticalEstimate, holds_alpha: bool) -> EllipticalEstimate:
        whitening, (n, d) = Whitening(now.shape), self.X.shape
        members: dict[int, Array | slice] = {d: slice(None)}
        if self.gaps is None:
            table, u, entries = self.X, whitening.distances(self.X, now.loc), n * d
            unseen, determinants = np.zeros((d, d)), n * whitening.log_determinant
        else:
            completed = whitening.completed(self.X, now.loc, self.gaps)
            table, dimensions = completed.rows, completed.dimensions
            table *= whitening.scale
            u, entries = whitening.distances(table, np.zeros(d)), dimensions.sum()
            table += now.loc
            unseen = completed.unseen * np.outer(whitening.scale, whitening.scale)
            determinants = completed.log_determinants.sum()
            members = {k: dimensions == k for k in np.unique(dimensions).tolist()}
        if now.shrinkage and now.weights is not None:
            u = left_out_distances(u, now.weights, now.shrinkage, entries)
        groups = [Distances.of(u[rows], k) for k, rows in members.items()]
        least = math.log(self.floor / now.least_eigenvalue) if self.floor else -np.inf
        alpha, log_size, value = best_alpha_and_size(groups, now.alpha, holds_alpha, min(least, 0))
        weights = np.empty(n)
        for group, rows in zip(groups, members.values(), strict=True):
            weights[rows] = np.exp(group.log_weights(alpha, log_size))
        new = self._moments(table, weights, unseen * math.exp(log_size), now)

        # The move, in units of the shape.
        matrix = whitening.inverse / whitening.scale[:, None]
        moves = (
            matrix.T @ (new.shape - now.shape) @ matrix,
            (new.loc - now.loc) @ matrix,
            alpha - now.alpha,
        )
        # Rounding alone moves an ill-conditioned shape.
        noise = 1e-15 * new.shape.trace() / max(new.least_eigenvalue, COLLAPSED)
        move = max(np.abs(each).max() for each in moves) - noise
        return new._replace(
            alpha=alpha,
            log_likelihood=value - determinants / 2,
            n_iter=now.n_iter + 1,
            move=move,
            converged=bool(move < self.settings.tol) and (self.is_alpha_known or not holds_alpha),
        )

    def _leap(
        self, first: EllipticalEstimate, second: EllipticalEstimate, third: EllipticalEstimate
    ) -> EllipticalEstimate:
        """A round from where three in a row are heading, if the likelihood is higher there.

        With steps r and r + v, that is ``first + 2 k r + k**2 v`` for ``k = |r| / |v|``, which is
        the limit if the steps shrink at a steady rate. Otherwise the result is `third`.
        """
        points = np.array([np.vstack([each.loc, each.shape]) for each in (first, second, third)])
        step, bend = points[1] - points[0], np.diff(points, 2, axis=0)[0]
        reach = min(float(np.linalg.norm(step) / np.linalg.norm(bend)), _LONGEST_LEAP)
        if not reach > _SHORTEST_LEAP:
            return third
        target = points[0] + 2 * reach * step + reach**2 * bend
        least = np.linalg.eigvalsh(target[1:])[0]
        if least < third.least_eigenvalue / 2:
            return third
        there = third._replace(loc=target[0], shape=target[1:], least_eigenvalue=least)
        landed = self._round(there, holds_alpha=True)
        if landed.log_likelihood > third.log_likelihood and landed.least_eigenvalue > 0:
            return landed
        return third._replace(n_iter=landed.n_iter)

    def _start(self) -> EllipticalEstimate:
        (n, d), settings = self.X.shape, self.settings
        if n > 4 * _ROWS_FOR_START:
            coarse = settings._replace(max_iter=min(settings.max_iter, 30), tol=1e-3)
            rough = Reweighting(self.X[:: n // _ROWS_FOR_START], coarse, self.floor)
            found = rough.maximise_from(rough._start())
            if found.least_eigenvalue > FLOOR:
                return found._replace(weights=None, n_iter=0, converged=False)
        return EllipticalEstimate(settings.alpha or 1.5, np.zeros(d), np.eye(d))

    def maximise_from(self, now: EllipticalEstimate) -> EllipticalEstimate:
        """A new alpha needs new quadratures, so it waits for the rest to catch up."""
        settings, due, waited = self.settings, _FIRST_DUE, 0
        # The last rounds since alpha was searched, or since a leap.
        trail: list[EllipticalEstimate] = []
        # Only gaps make rounds crawl. With shrinkage or a floor, the likelihood is no judge.
        may_leap = self.gaps is not None and settings.shrinkage == 0 and not self.floor
        while not now.converged and now.n_iter < settings.max_iter and now.least_eigenvalue > 0:
            if may_leap and len(trail) == 3:
                now, trail = self._leap(*trail), []
                continue
            waits = now.move > due and waited < _LONGEST_WAIT
            now, waited = self._round(now, waits or self.is_alpha_known), waits * (waited + 1)
            if not waits:
                due, trail = max(now.move / _CATCH_UP, settings.tol), []
            trail = [*trail[-2:], now]
        return now

    def run(self) -> EllipticalEstimate:
        """The estimate. If the shape collapses, it is found anew above a `floor`."""
        found, settings = self.maximise_from(self._start()), self.settings
        sinking = not found.converged and found.least_eigenvalue < FLOOR and settings.max_iter >= 50
        if found.least_eigenvalue == 0 or sinking:
            # The floor is arbitrary, so more digits would be wasted.
            self.floor, self.settings = FLOOR, settings._replace(tol=max(settings.tol, 1e-3))
            found = self.maximise_from(self._start())
        if not self.is_alpha_known and found.alpha == ELLIPTICAL_SEARCH_ALPHA_MAX:
            normal = Reweighting(self.X, self.settings._replace(alpha=2.0), self.floor)
            rival = normal.maximise_from(found._replace(alpha=2.0, n_iter=0, converged=False))
            if rival.least_eigenvalue > 0 and rival.log_likelihood > found.log_likelihood - 1e-3:
                return rival._replace(n_iter=found.n_iter + rival.n_iter)
        return found
