"""The search over stable parameters shared by likelihood, spacings and indirect inference."""

from dataclasses import dataclass

import numpy as np

from skstable._fitting._sample import Estimate, Sample
from skstable._fitting._start import START_HIGH, START_LOW, starting_point
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    LOC,
    LOG_SCALE,
    SCALE,
    SHAPE,
    SHARP_ALPHA,
    Coordinates,
    Objective,
    maximize,
    tangent,
)
from skstable._utils import UNCONVERGED, Array

# A search in S1 stops here, short of the pole at alpha = 1, and goes on in S0.
_S1_ALPHA_MAX = 0.8
# With a share s of tied values the likelihood is unbounded for alpha < s / (1 - s). Alpha is kept
# above twice that; where it cannot be, the scale is kept above a tenth of its start.
_TIE_MARGIN, _TIE_SHRINK = 2.0, 10.0
TIES = (
    "so many values are tied that the objective is unbounded as alpha and scale go to 0, and the "
    "search was kept away from there (for rounded data use MaximumLikelihood(resolution=...))"
)


def _max_step(point: Array) -> Array:
    """The longest step in each variable."""
    longest = np.empty(point.shape)
    longest[:, ALPHA] = 0.3 * point[:, ALPHA]
    longest[:, BETA], longest[:, LOG_SCALE] = 0.7, 1.0
    longest[:, LOC] = 2 * np.exp(point[:, LOG_SCALE])
    return longest


@dataclass
class Search:
    """One block's bounds and current point.

    `known` holds alpha, beta, scale and loc in the data's units, with NaN for those to estimate.
    Objectives share `coordinates`, which the search may change between its stages.
    """

    sample: Sample
    known: Array
    in_s1: bool
    max_iter: int
    tol: float
    guard_ties: bool = False
    least_alpha: float = ALPHA_MIN

    def __post_init__(self) -> None:
        sample, count = self.sample, len(self.sample)
        self.fixed = ~np.isnan(self.known)
        self.n_iter, self.converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
        self.value = np.full(count, -np.inf)
        self.lower = np.zeros((count, 4)) + np.array([self.least_alpha, -1, -np.inf, -np.inf])
        self.upper = np.zeros((count, 4)) + np.array([2, 1, np.inf, np.inf])
        self.tied = np.zeros(count, dtype=bool)
        if self.guard_ties:
            share, repeats = sample.largest_tie()
            critical = share / (1 - share)
            self.tied = repeats & (critical > ALPHA_MIN)
            self.lower[:, ALPHA] = np.minimum(np.maximum(_TIE_MARGIN * critical, ALPHA_MIN), 2)
        start = starting_point(sample, self.known, self.lower[:, ALPHA])
        in_s1 = np.full(count, self.in_s1) if self.fixed[LOC] else start[:, ALPHA] < SHARP_ALPHA
        self.coordinates = Coordinates(in_s1, np.log(sample.unit))
        self.point = self.coordinates.from_s0(start)
        if self.guard_ties:
            exposed = np.fmin(self.known[ALPHA], 2) < _TIE_MARGIN * critical
            self.lower[exposed, LOG_SCALE] = self.point[exposed, LOG_SCALE] - np.log(_TIE_SHRINK)
        if self.fixed[LOG_SCALE]:
            self.point[:, LOG_SCALE] = np.log(self.known[SCALE] / sample.unit)
        if self.fixed[LOC]:
            self.point[:, LOC] = (self.known[LOC] - sample.centre) / sample.unit
            if self.in_s1 and not self.fixed[BETA]:
                self._match_beta_to_location(start)
        self.lower[:, self.fixed] = self.upper[:, self.fixed] = self.point[:, self.fixed]

    def _match_beta_to_location(self, start: Array) -> None:
        """Near alpha = 1 a known S1 location all but dictates beta."""
        slope = tangent(start[:, ALPHA])
        steep = (np.abs(slope) > 2) & (start[:, ALPHA] != 1)
        implied = (start[:, LOC] - self.point[:, LOC]) / (start[:, SCALE] * slope)
        self.point[steep, BETA] = implied[steep].clip(START_LOW[BETA], START_HIGH[BETA])

    def _climb(
        self, objective: Objective, rows: Array, start: Array, slack: float = np.inf
    ) -> None:
        """Search from `start`, and keep each result that is not worse by more than `slack`."""
        if not rows.size:
            return
        lower, upper = self.lower[rows], self.upper[rows]
        if not self.fixed[LOC]:
            upper[self.coordinates.in_s1[rows], ALPHA] = np.fmin(_S1_ALPHA_MAX, self.known[ALPHA])

        def bound(point: Array, active: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            value, gradient, curvature = objective(point, rows[active], to_beat)
            normal = point[:, ALPHA] == 2
            if normal.any():  # beta has no effect there
                gradient[normal, BETA] = curvature[normal, BETA] = curvature[normal, :, BETA] = 0
            return value, gradient, curvature

        found = maximize(
            bound, start, lower, upper, _max_step, max_iter=self.max_iter, tol=self.tol
        )
        self.n_iter[rows] = np.minimum(self.n_iter[rows] + found.n_iter, self.max_iter)
        keep = ~(found.value + slack < self.value[rows])
        rows = rows[keep]
        self.point[rows], self.value[rows] = found.point[keep], found.value[keep]
        self.converged[rows] = found.converged[keep]

    def run(self, objective: Objective) -> None:
        """Maximise `objective` from the current point."""
        self._climb(objective, np.arange(len(self.sample)), self.point)
        self._enter_support(objective)
        if not self.fixed[LOC]:
            # Series that have left the range in which their location is the better one.
            alpha, in_s1 = self.point[:, ALPHA], self.coordinates.in_s1
            wrong = np.where(in_s1, alpha >= _S1_ALPHA_MAX, (alpha < SHARP_ALPHA) & ~self.converged)
            if wrong.any():
                parameters = self.coordinates.to_s0(self.point)
                in_s1 ^= wrong
                self.point[wrong] = self.coordinates.from_s0(parameters)[wrong]
                self._climb(objective, np.flatnonzero(wrong), self.point[wrong])
        if not self.fixed[SHAPE].any():
            # At alpha = 2 the slope in alpha is linear in beta: a way down shows at beta = ±1.
            for beta in (-1, 1):
                rows = np.flatnonzero(self.point[:, ALPHA] == 2)
                start = self.point[rows]
                start[:, BETA] = beta
                self._climb(objective, rows, start, slack=0)

    def _enter_support(self, objective: Objective) -> None:
        """Restart the series for which a known beta of ±1 left some values out of reach."""
        for attempt in range(12):
            rows = np.flatnonzero(self.value == -np.inf)
            if not rows.size:
                return
            start = self.point[rows]
            if not self.fixed[ALPHA] and attempt == 0 and not (self.fixed[LOC] and self.in_s1):
                start[:, ALPHA] = np.maximum(start[:, ALPHA], START_HIGH[ALPHA])
                self.coordinates.in_s1[rows] = False
            elif not self.fixed[LOC]:
                outermost = self.sample.values[rows][:, 0 if self.known[BETA] > 0 else -1]
                start[:, LOC] = (
                    outermost
                    - np.sign(start[:, BETA]) * np.exp(start[:, LOG_SCALE]) * 0.01 * 2**attempt
                )
            elif not self.fixed[LOG_SCALE]:
                start[:, LOG_SCALE] += 1 + attempt
            self._climb(objective, rows, start)

    def estimate(self) -> Estimate:
        held = (self.point == self.lower) & ~self.fixed
        guarded_alpha = held[:, ALPHA] & (self.point[:, ALPHA] > self.least_alpha)
        tied = self.tied | held[:, LOG_SCALE] | guarded_alpha
        impossible = self.value == -np.inf
        return Estimate(
            self.coordinates.to_s0(self.point),
            {"n_iter": self.n_iter, "converged": self.converged},
            {TIES: tied, UNCONVERGED: ~self.converged & ~impossible},
            {"no law with the fixed parameters gives every value a positive density": impossible},
        )
