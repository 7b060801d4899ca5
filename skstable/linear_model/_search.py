"""Find the maximum of a regression's likelihood, and stay away from where it is unbounded."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from skstable._fitting import BatchFitter, Sample, least_safe_alpha, starting_point
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    FARTHEST,
    LOC,
    LOG_SCALE,
    SCALE,
    SHAPE,
    Climb,
    maximize_one,
    peak_width,
)
from skstable._utils import Array
from skstable.estimators import MaximumLikelihood
from skstable.linear_model._design import Design, some_rows
from skstable.linear_model._likelihood import Channels, Likelihood, alpha_of_logit, logit_of_alpha
from skstable.linear_model._start import (
    EXACT,
    log_scale_slopes,
    ridge_fit,
    robust_coefficients,
    typical_size,
)

# With more rows than this, a random part of them gives the start.
_MOST_FOR_START, _PART = 50_000, 20_000
# Where alpha cannot be kept above `least_safe_alpha`, the scale may fall only this many times.
_SHRINK = 10.0
# A scale that falls this many times below its start is on its way to 0.
_COLLAPSE = 1e4
# Bounds of the logit of alpha and of its slopes: beyond them alpha no longer moves.
_LARGEST_LOGIT = 10.0
# Where the law of the errors may have a second maximum: see `_restarts`.
_NEARLY_NORMAL, _SKEWED_BETA, _SKEWED_ALPHA, _SKEWED_ROWS = 1.999, 0.75, 1.4, 60
# Below this alpha, or with fewer rows than this to a coefficient, the slopes may have one too.
_SPIKED_ALPHA, _FEW_ROWS = 0.75, 25
# Starts that are then tried around the best point, and rounds of that while it improves.
_N_JUMPS, _ROUNDS = 6, 3
# Beyond this many rows, or coefficients, such maxima lie too close together to be worth the time.
_MOST_ROWS_FOR_JUMPS, _MOST_COEFFICIENTS_FOR_JUMPS = 5000, 50


@dataclass
class Problem:
    """A regression in standardised units."""

    design: Design
    y: Array
    channels: Channels
    # Of each variable: whether it is estimated, and the precision of its normal prior.
    free: Array
    penalty: Array
    # Alpha and beta, NaN where they are estimated.
    known: Array
    # The number of coefficients of the location that the rows can tell apart.
    rank: int
    max_iter: int
    tol: float


def _row_shares(design: Design, y: Array) -> Array:
    """The share of the weight that each distinct row has."""
    keys = y + design.matrix @ np.cos(np.arange(design.width))
    return (
        np.bincount(np.unique(keys, return_inverse=True)[1], design.weights) / design.weights.sum()
    )


def _share_fitted_exactly(design: Design, y: Array, rank: int, has_intercept: bool) -> float:
    """Any `rank` distinct rows can be fitted exactly, and so can tied values of y."""
    tied = (np.diff(np.sort(y)) == 0).any()
    if not tied and not design.weighted:
        return rank / y.size
    of_rows = np.sort(_row_shares(design, y))[::-1][:rank].sum()
    of_value = np.bincount(np.unique(y, return_inverse=True)[1], design.weights).max()
    return float(max(of_rows, has_intercept * of_value / design.weights.sum()))


class RegressionSearch:
    """The search works on the residuals of a robust start, in units of their size.

    Attributes
    ----------
    point : ndarray
        The best variables so far, in those units. `result` gives them in the problem's.
    held : bool
        Whether only a guard against exact fits has stopped the search.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.channels = problem, problem.channels
        self.n_iter, self.held, self.converged, self.exhausted = 0, False, False, False
        self.value, self.scale_is_left_out = -np.inf, False
        self.curvature: Array | None = None
        design = problem.design
        self.total = float(design.weights.sum())

        start_rows = self._rows_for_start()
        share, slopes = self._first_fit(
            design if start_rows is None else design.take(start_rows), start_rows
        )
        residual = problem.y - design.matrix @ self.base
        prior, penalty = np.zeros(problem.free.size), problem.penalty / self.total
        prior[self.channels.places[LOC]] = -self.base / self.unit
        penalty[self.channels.places[LOC]] *= self.unit**2
        free = bool(np.isnan(problem.known[ALPHA])), bool(np.isnan(problem.known[BETA]))
        residual = np.clip(residual / self.unit, -FARTHEST, FARTHEST, out=residual)
        self.likelihood = Likelihood(design, residual, self.channels, penalty, prior, free)
        self.part = None
        if start_rows is not None:
            self.part = replace(
                self.likelihood, design=design.take(start_rows), y=residual[start_rows]
            )

        self.point = np.zeros(problem.free.size)
        self.point[self.channels.places[LOG_SCALE]] = slopes
        if self.unit <= EXACT:
            self._settle_for_exact_fit()
            return
        self.first_point = self.point.copy()
        self._search(share)
        # A collapse shows how many rows can be fitted exactly. They are then guarded against.
        if self._is_collapsing():
            exact = np.abs(self.likelihood.residuals(self.point)[0]) < _SHRINK
            self.point, self.value = self.first_point.copy(), -np.inf
            self._search(max(float(design.weights @ exact) / self.total, share))
            self.held = True
        if self.channels.varies(LOG_SCALE):
            log_scales = self.likelihood.residuals(self.point)[1]
            self.held |= not self.converged and np.median(log_scales) - log_scales.min() > math.log(
                _COLLAPSE
            )

    def _is_collapsing(self) -> bool:
        fall = math.exp(-self.point[self.channels.first[LOG_SCALE]])
        return fall > (_COLLAPSE / 2 if self.converged else 2 * _SHRINK)

    def _rows_for_start(self) -> Array | slice | None:
        """A part of the rows that tells all coefficients apart, if there are many."""
        design, free = self.problem.design, self.problem.free[self.channels.places[LOC]]
        if len(design) <= max(_MOST_FOR_START, 200 * design.width) or sparse.issparse(
            design.matrix
        ):
            return None
        rows = some_rows(len(design), max(_PART, 100 * design.width))
        return rows if design.take(rows).independent(np.flatnonzero(free))[0].all() else None

    def _first_fit(self, design: Design, rows: Array | slice | None) -> tuple[float, Array]:
        """Set `base` and `unit`. Give the share that is fitted exactly, and the scale's slopes."""
        problem, places = self.problem, self.channels.places
        y = problem.y if rows is None else problem.y[rows]
        free, penalty = problem.free[places[LOC]], problem.penalty[places[LOC]]
        slopes = np.zeros(self.channels.columns[LOG_SCALE].size)
        share = _share_fitted_exactly(design, y, problem.rank, bool(free[0]))
        if penalty.any() and 3 * problem.rank > _row_shares(design, y).size:
            self.base, self.unit, count = ridge_fit(design, y, free, penalty)
            self.scale_is_left_out = True
            return share * count / max(problem.rank, 1), slopes

        penalty = penalty * design.weights.sum() / self.total
        self.base = robust_coefficients(design, y, free, penalty, np.zeros(design.width))
        scales: Any = 1.0
        if self.channels.varies(LOG_SCALE):
            columns = self.channels.columns[LOG_SCALE]
            residual = y - design.matrix @ self.base
            slopes = log_scale_slopes(design, residual, columns, problem.free[places[LOG_SCALE]])
            slopes[0] = 0
            scales = np.exp((design.matrix[:, columns] @ slopes).clip(-30, 30))
            self.base = robust_coefficients(design, y, free, penalty, self.base, scales)
        residual = (y - design.matrix @ self.base) / scales

        weights = design.weights / design.weights.sum()
        self.unit = typical_size(residual, design.given_weights)
        exact = np.abs(residual) <= 10 * EXACT
        if exact.all():
            self.unit = EXACT
        elif weights @ exact >= 0.5 or share >= 0.5:
            self.unit = typical_size(residual[~exact], None)
        return max(share, weights @ exact), slopes

    def _settle_for_exact_fit(self) -> None:
        alpha, beta = np.where(np.isnan(self.problem.known), [2, 0], self.problem.known)
        self.point[self.channels.places[LOG_SCALE]] = 0
        self._set_shape(self.point, alpha, beta)
        self.held, self.n_iter = True, 1
        self.lower = self.upper = self.point

    def _set_shape(self, point: Array, alpha: float, beta: float) -> None:
        if self.channels.varies(ALPHA):
            alpha = np.clip(logit_of_alpha(alpha), -_LARGEST_LOGIT, _LARGEST_LOGIT)
        point[self.channels.first[SHAPE]] = alpha, beta

    def _shape_at(self, point: Array) -> tuple[float, float]:
        alpha, beta = point[self.channels.first[SHAPE]]
        return alpha_of_logit(alpha) if self.channels.varies(ALPHA) else alpha, beta

    def shape(self) -> tuple[float, float]:
        """Alpha, at the centre of the design, and beta."""
        return self._shape_at(self.point)

    def _set_bounds(self, share: float) -> float:
        """Give the least alpha."""
        problem, (first, places) = self.problem, (self.channels.first, self.channels.places)
        critical = least_safe_alpha(share)
        least = min(max(critical, ALPHA_MIN), 2.0)
        lower, upper = np.where(problem.free, -np.inf, 0), np.where(problem.free, np.inf, 0)
        if self.channels.varies(ALPHA):
            lower[places[ALPHA]] = lower[places[ALPHA]].clip(-_LARGEST_LOGIT)
            upper[places[ALPHA]] = upper[places[ALPHA]].clip(None, _LARGEST_LOGIT)
        self._set_shape(lower, *np.where(np.isnan(problem.known), [least, -1], problem.known))
        self._set_shape(upper, *np.where(np.isnan(problem.known), [2, 1], problem.known))
        shrink = _SHRINK if problem.known[ALPHA] < critical else _COLLAPSE
        lower[first[LOG_SCALE]] = 0 if self.scale_is_left_out else -math.log(shrink)
        self.lower, self.upper = lower, upper
        return least

    def _max_step(self, points: Array) -> Array:
        longest, first = np.ones(points.shape), self.channels.first
        if not self.channels.varies(ALPHA):
            longest[:, ALPHA] = 0.3 * points[:, ALPHA]
        longest[:, first[BETA]] = 0.7
        longest[:, self.channels.places[LOC]] = 3 * np.exp(points[:, first[LOG_SCALE], None])
        return longest

    def _maximise(self, likelihood: Likelihood, start: Array) -> Climb:
        max_iter, tol = self.problem.max_iter, self.problem.tol
        return maximize_one(
            likelihood, start, self.lower, self.upper, self._max_step, max_iter=max_iter, tol=tol
        )

    def _climb(self, start: Array) -> bool:
        """Keep the result if it is higher, and say whether it is clearly so."""
        found = self._maximise(self.likelihood, start)
        gain = found.value - self.value
        self.n_iter += found.n_iter
        if found.beats(self.value, self.converged, noise=1e-9):
            self.point, self.value = found.point, found.value
            self.converged, self.exhausted = found.converged, found.exhausted
            self.curvature = self.likelihood.last_curvature
        return bool(gain * self.total > 1e-3)

    def _with_law(self, law: Array) -> Array:
        """The present point, for standardised residuals that have these S0 parameters."""
        point, first = self.point.copy(), self.channels.first
        self._set_shape(point, law[ALPHA], law[BETA])
        point[first[LOC]] += law[LOC] * np.exp(point[first[LOG_SCALE]])
        point[first[LOG_SCALE]] += np.log(law[SCALE])
        return point

    def _search(self, share: float) -> None:
        least, first = self._set_bounds(share), self.channels.first
        source = self.part or self.likelihood
        z = source.residuals(self.point)[0]
        order = z.argsort()
        weights = source.design.weights[None, order] if source.design.weighted else None
        sample = Sample(z[None, order], np.zeros(1), np.ones(1), weights)
        known = np.append(self.problem.known, [np.nan, np.nan])
        law = starting_point(sample, known, np.array([least]), every_value=True)[0]
        if not (np.isfinite(law).all() and law[SCALE] > 1 / _SHRINK):
            law = np.array(
                [np.nan_to_num(known[ALPHA], nan=max(least, 1)), np.nan_to_num(known[BETA]), 1, 0]
            )
        start = self._with_law(law)
        if self.part is not None:
            start = self._maximise(self.part, start).point
            # A part may end on a bound that the outliers of the whole rule out.
            self._set_shape(start, *self._inside(start))
        self._climb(start)
        if self.value == -np.inf:
            self.point = start
        self._restart()

        on_floor = (self.point == self.lower) & (self.lower < self.upper)
        self.held = bool(on_floor[first[LOG_SCALE]] and not self.scale_is_left_out)
        self.held |= bool(
            least > ALPHA_MIN
            and self.likelihood.free[ALPHA]
            and self.point[ALPHA] == self.lower[ALPHA]
            and not self.scale_is_left_out
        )

    def _inside(self, point: Array) -> Array:
        alpha, beta = self._shape_at(point)
        return np.array([min(alpha, 1.998), np.clip(beta, -0.99, 0.99)])

    def _refit_law(self) -> bool:
        """Give the residuals to the search for one law, which knows all its ways to miss."""
        known = (None if np.isnan(value) else float(value) for value in self.problem.known)
        method = MaximumLikelihood(**dict(zip(("alpha", "beta"), known, strict=True)))  # type: ignore[arg-type]
        z = self.likelihood.residuals(self.point)[0]
        law = BatchFitter(method).fit_rows(z[None], self.problem.design.given_weights).parameters[0]
        moved = np.abs(law - [*self.shape(), 1, 0]).max() > 1e-3 or not self.converged
        return bool(np.isfinite(law).all() and moved and self._climb(self._with_law(law)))

    def _jump(self, rng: np.random.Generator) -> bool:
        """Climb from coefficients that are a few standard errors away."""
        place, better = self.channels.places[LOC], False
        free = np.flatnonzero(self.problem.free[place])
        gram = self.problem.design.tamed_gram[np.ix_(free, free)]
        root = np.linalg.cholesky(gram + 1e-9 * np.diag(gram.diagonal() + 1))
        for _ in range(_N_JUMPS // 2):
            size = 2 * np.exp(self.point[self.channels.first[LOG_SCALE]])
            size *= min(1.0, 2 * float(peak_width(np.array(self.shape()[0])))) * rng.uniform(0.5, 2)
            move = size * np.linalg.solve(root.T, rng.normal(size=free.size))
            for start, sign in (self.point.copy(), 1), (self.point.copy(), -1):
                if not self.converged:
                    return better
                start[place.start + free] += sign * move
                self._set_shape(start, *self._inside(start) * [1, 0.9])
                better |= self._climb(start)
        return better

    def _restart(self) -> None:
        n, rng = len(self.problem.y), np.random.default_rng(0)
        per_coefficient = self.total / max(self.problem.rank, 1)
        for _ in range(_ROUNDS):
            on_floor = (self.point == self.lower) & self.problem.free
            if on_floor[self.channels.first[[ALPHA, LOG_SCALE]]].any() or self._is_collapsing():
                return  # a higher point would only be closer to an exact fit
            (alpha, beta), better = self.shape(), False
            skewed = (
                abs(beta) > _SKEWED_BETA
                and alpha < _SKEWED_ALPHA
                and per_coefficient < _SKEWED_ROWS
            )
            spiked = alpha < _SPIKED_ALPHA
            if self.channels.varies(ALPHA) and (alpha > _NEARLY_NORMAL or not self.converged):
                return
            if self.converged and alpha > _NEARLY_NORMAL and all(self.likelihood.free):
                for side in (-1, 1):
                    start = self.point.copy()
                    self._set_shape(start, 2, side)
                    better |= self._climb(start)
            elif skewed or spiked or not (self.converged or self.exhausted):
                better = self._refit_law()
            small = (
                n <= _MOST_ROWS_FOR_JUMPS and 0 < self.problem.rank <= _MOST_COEFFICIENTS_FOR_JUMPS
            )
            rugged = spiked or skewed or (per_coefficient < _FEW_ROWS and alpha < _SKEWED_ALPHA)
            if small and rugged and self.converged and not self.scale_is_left_out:
                better |= self._jump(rng)
            if not better:
                return

    def result(self) -> Array:
        """The variables in the units of the problem."""
        point, place = self.point.copy(), self.channels.places[LOC]
        point[place] = self.base + self.unit * point[place]
        point[self.channels.first[LOG_SCALE]] += math.log(self.unit)
        if self.shape()[ALPHA] == 2 and self.likelihood.free[BETA]:
            point[self.channels.first[BETA]] = 0
        return point
