"""Maximum likelihood for the elliptical law, by iterative reweighting.

Given the mixing variable A, a row is normal. So each *round* weights the rows by ``E[1 / A | row]``
and takes their weighted mean and scatter matrix, as in the EM algorithm. Before that, it updates
alpha and the overall size of the shape by maximising the likelihood itself, which greatly reduces
the number of rounds. The columns have been standardised robustly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skstable._numerics import ELLIPTICAL_SEARCH_ALPHA_MAX
from skstable._numerics.elliptical import MissingPatterns, Whitening, row_blocks
from skstable._utils import Array
from skstable.covariance._distances import Distances, best_alpha_and_size
from skstable.covariance._shrinkage import best_shrinkage, left_out_distances

# A shape has collapsed, or is numerically singular, if its smallest eigenvalue is below this share
# of the largest, or of 1 if that is larger.
_COLLAPSED_EIGENVALUE = 1e-13
# The fit is then repeated with this lower bound on the eigenvalues, which is a hundredth in scale.
EIGENVALUE_FLOOR = 1e-4
# A much longer table starts from a fit to a subsample of about this many rows, to save time.
_ROWS_FOR_START = 20_000
# Rows are grouped by their number of entries. More groups than this share a quadrature.
_MAX_SEPARATE_GROUPS = 4
# A new alpha is costly, so it is updated only once the changes have shrunk by this factor.
_ALPHA_UPDATE_FACTOR = 100
# Alpha is updated in any case after it has stayed fixed for this many rounds.
_MAX_ROUNDS_AT_ALPHA = 4
# The first update of alpha waits until the change in a round is this small.
_FIRST_UPDATE_BELOW = 0.3
# An extrapolation by a factor k of this or less gains too little to be worth a round.
_MIN_EXTRAPOLATION = 1.5
# The factor is capped here, since it is unbounded when two steps are nearly equal.
_MAX_EXTRAPOLATION = 200


class EllipticalSettings(NamedTuple):
    """The arguments of `EllipticalStable` that control the search. Alpha is None if unknown."""

    alpha: float | None
    shrinkage: float | str
    max_iter: int
    tol: float


class EllipticalEstimate(NamedTuple):
    """The parameters after a round of reweighting, and the progress of the search."""

    alpha: float
    loc: Array
    shape: Array
    shrinkage: float = 0.0
    # The weights of the rows that gave this location and shape.
    weights: Array | None = None
    # The smallest eigenvalue of the shape, or 0 if the shape has collapsed.
    min_eigenvalue: float = 1.0
    # The log-likelihood in the last round, before the location and the shape were updated.
    log_likelihood: float = -np.inf
    # The largest change in that round: in alpha, or in the whitened location and shape.
    change: float = np.inf
    n_iter: int = 0
    converged: bool = False


@dataclass
class Reweighting:
    """The search for the estimate of a standardised table `X`. Call `run` to perform it.

    Missing entries are NaN, and every row must have at least one observed entry.
    """

    X: Array
    settings: EllipticalSettings
    # The lower bound on the eigenvalues of the shape.
    floor: float = 0.0

    def __post_init__(self) -> None:
        self.gaps = MissingPatterns(self.X) if np.isnan(self.X).any() else None
        self.is_alpha_known = self.settings.alpha is not None

    def _weighted_moments(
        self, rows: Array, weights: Array, unseen: Array | float, now: EllipticalEstimate
    ) -> EllipticalEstimate:
        """Return the estimate with the weighted mean and the shrunk, weighted scatter matrix.

        This is the M step. Missing entries of `rows` are imputed by their conditional means, and
        `unseen` is the sum of their conditional shape matrices.
        """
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
        if self.floor or values[0] > _COLLAPSED_EIGENVALUE * max(values[-1], 1):
            values = np.maximum(values, self.floor)
            if values[0] == self.floor:
                shape = (vectors * values) @ vectors.T
        else:
            values[0] = 0
        return EllipticalEstimate(
            now.alpha, loc, shape, shrinkage, weights, values[0], n_iter=now.n_iter
        )

    def _round(self, now: EllipticalEstimate, fix_alpha: bool) -> EllipticalEstimate:
        """Perform one round from the estimate `now`, and return the new estimate.

        Alpha stays fixed if `fix_alpha` is true. Unless alpha is known, such a round cannot end
        the search.
        """
        whitening, (n, d) = Whitening(now.shape), self.X.shape
        members: dict[int, Array | slice] = {d: slice(None)}
        if self.gaps is None:
            table, u, entries = self.X, whitening.distances(self.X, now.loc), n * d
            unseen, log_determinants = np.zeros((d, d)), n * whitening.log_determinant
        else:
            completed = whitening.completed(self.X, now.loc, self.gaps)
            table, dimensions = completed.rows, completed.dimensions
            table *= whitening.scale
            u, entries = whitening.distances(table, np.zeros(d)), dimensions.sum()
            table += now.loc
            unseen = completed.unseen * np.outer(whitening.scale, whitening.scale)
            log_determinants = completed.log_determinants.sum()
            members = {k: dimensions == k for k in np.unique(dimensions).tolist()}
        if now.shrinkage and now.weights is not None:
            u = left_out_distances(u, now.weights, now.shrinkage, entries)
        shared = (min(members), max(members)) if len(members) > _MAX_SEPARATE_GROUPS else None
        groups = [Distances.of(u[rows], k, shared) for k, rows in members.items()]
        lowest = math.log(self.floor / now.min_eigenvalue) if self.floor else -np.inf
        alpha, log_size, value = best_alpha_and_size(groups, now.alpha, fix_alpha, min(lowest, 0))
        weights = np.empty(n)
        for group, rows in zip(groups, members.values(), strict=True):
            weights[rows] = np.exp(group.log_weights(alpha, log_size))
        new = self._weighted_moments(table, weights, unseen * math.exp(log_size), now)

        # The changes in the shape and the location are measured after whitening by the old shape.
        matrix = whitening.inverse / whitening.scale[:, None]
        changes = (
            matrix.T @ (new.shape - now.shape) @ matrix,
            (new.loc - now.loc) @ matrix,
            alpha - now.alpha,
        )
        # Rounding errors alone change an ill-conditioned shape by about this much.
        noise = 1e-15 * new.shape.trace() / max(new.min_eigenvalue, _COLLAPSED_EIGENVALUE)
        change = max(np.abs(each).max() for each in changes) - noise
        return new._replace(
            alpha=alpha,
            log_likelihood=value - log_determinants / 2,
            n_iter=now.n_iter + 1,
            change=change,
            converged=bool(change < self.settings.tol) and (self.is_alpha_known or not fix_alpha),
        )

    def _extrapolate(
        self, first: EllipticalEstimate, second: EllipticalEstimate, third: EllipticalEstimate
    ) -> EllipticalEstimate:
        """Extrapolate three successive estimates, and perform a round from the result.

        With steps r and r + v, the extrapolation is ``first + 2 k r + k**2 v`` for
        ``k = |r| / |v|``, which is the limit if the steps shrink at a constant rate. If it is too
        short, narrows the shape too much or does not raise the likelihood, `third` is returned.
        """
        points = np.array([np.vstack([each.loc, each.shape]) for each in (first, second, third)])
        step, step_change = points[1] - points[0], np.diff(points, 2, axis=0)[0]
        k = min(float(np.linalg.norm(step) / np.linalg.norm(step_change)), _MAX_EXTRAPOLATION)
        if not k > _MIN_EXTRAPOLATION:
            return third
        target = points[0] + 2 * k * step + k**2 * step_change
        smallest = np.linalg.eigvalsh(target[1:])[0]
        if smallest < third.min_eigenvalue / 2:
            return third
        extrapolated = third._replace(loc=target[0], shape=target[1:], min_eigenvalue=smallest)
        result = self._round(extrapolated, fix_alpha=True)
        if result.log_likelihood > third.log_likelihood and result.min_eigenvalue > 0:
            return result
        return third._replace(n_iter=result.n_iter)

    def _start(self) -> EllipticalEstimate:
        """Return the starting estimate: the identity shape, or a fit to part of a long table."""
        (n, d), settings = self.X.shape, self.settings
        if n > 4 * _ROWS_FOR_START:
            coarse = settings._replace(max_iter=min(settings.max_iter, 30), tol=1e-3)
            subsample = Reweighting(self.X[:: n // _ROWS_FOR_START], coarse, self.floor)
            found = subsample.maximise_from(subsample._start())
            if found.min_eigenvalue > EIGENVALUE_FLOOR:
                return found._replace(weights=None, n_iter=0, converged=False)
        return EllipticalEstimate(settings.alpha or 1.5, np.zeros(d), np.eye(d))

    def maximise_from(self, now: EllipticalEstimate) -> EllipticalEstimate:
        """Perform rounds from `now` until convergence, `max_iter` or a collapse of the shape.

        Each new alpha needs new quadrature rules, so alpha stays fixed in the rounds in which the
        location and the shape are still adjusting to it.
        """
        settings, threshold, waited = self.settings, _FIRST_UPDATE_BELOW, 0
        # These are up to three latest rounds since alpha was updated, or since an extrapolation.
        history: list[EllipticalEstimate] = []
        # Only missing values make convergence slow enough to need extrapolation. With shrinkage or
        # a floor, the rounds do not maximise the likelihood, so it cannot judge the result.
        may_extrapolate = self.gaps is not None and settings.shrinkage == 0 and not self.floor
        while not now.converged and now.n_iter < settings.max_iter and now.min_eigenvalue > 0:
            if may_extrapolate and len(history) == 3:
                now, history = self._extrapolate(*history), []
                continue
            waits = now.change > threshold and waited < _MAX_ROUNDS_AT_ALPHA
            now, waited = self._round(now, waits or self.is_alpha_known), waits * (waited + 1)
            if not waits:
                threshold, history = max(now.change / _ALPHA_UPDATE_FACTOR, settings.tol), []
            history = [*history[-2:], now]
        return now

    def run(self) -> EllipticalEstimate:
        """Return the final estimate.

        If the shape collapses, or is about to, the search is repeated with a `floor` on its
        eigenvalues. If alpha ends on its upper limit, the normal law is also fitted, and is
        preferred unless its likelihood is noticeably lower.
        """
        found, settings = self.maximise_from(self._start()), self.settings
        collapsing = not found.converged and found.min_eigenvalue < EIGENVALUE_FLOOR
        if found.min_eigenvalue == 0 or (collapsing and settings.max_iter >= 50):
            # The floor is arbitrary, so a tighter tolerance would be wasted.
            self.floor = EIGENVALUE_FLOOR
            self.settings = settings._replace(tol=max(settings.tol, 1e-3))
            found = self.maximise_from(self._start())
        if not self.is_alpha_known and found.alpha == ELLIPTICAL_SEARCH_ALPHA_MAX:
            search = Reweighting(self.X, self.settings._replace(alpha=2.0), self.floor)
            normal = search.maximise_from(found._replace(alpha=2.0, n_iter=0, converged=False))
            if normal.min_eigenvalue > 0 and normal.log_likelihood > found.log_likelihood - 1e-3:
                return normal._replace(n_iter=found.n_iter + normal.n_iter)
        return found
