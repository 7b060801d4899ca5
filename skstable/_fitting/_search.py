"""The search over stable parameters shared by likelihood, spacings and indirect inference."""

from dataclasses import dataclass

import numpy as np

from skstable._fitting._coordinates import SHARP_ALPHA, Coordinates
from skstable._fitting._sample import Estimate, Sample
from skstable._fitting._start import START_HIGH, START_LOW, starting_point
from skstable._numerics import ALPHA_MIN, Objective, maximize, tangent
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


def _reach(point: Array) -> Array:
    """The longest step in each variable."""
    reach = np.empty(point.shape)
    reach[:, 0], reach[:, 1:3] = 0.3 * point[:, 0], (0.7, 1.0)
    reach[:, 3] = 2 * np.exp(point[:, 2])
    return reach


@dataclass
class Search:
    """One block's bounds and current point.

    `known` holds alpha, beta, scale and loc in the data's units, with NaN for those to estimate.
    Objectives share `coordinates`, which the search may change between its stages.
    """

    sample: Sample
    known: Array
    s1: bool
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
            self.lower[:, 0] = np.minimum(np.maximum(_TIE_MARGIN * critical, ALPHA_MIN), 2)
        start = starting_point(sample, self.known, self.lower[:, 0])
        s1 = np.full(count, self.s1) if self.fixed[3] else start[:, 0] < SHARP_ALPHA
        self.coordinates = Coordinates(s1, np.log(sample.unit))
        self.point = self.coordinates.from_s0(start)
        if self.guard_ties:
            exposed = np.fmin(self.known[0], 2) < _TIE_MARGIN * critical
            self.lower[exposed, 2] = self.point[exposed, 2] - np.log(_TIE_SHRINK)
        if self.fixed[2]:
            self.point[:, 2] = np.log(self.known[2] / sample.unit)
        if self.fixed[3]:
            self.point[:, 3] = (self.known[3] - sample.centre) / sample.unit
            if self.s1 and not self.fixed[1]:
                self._match_beta_to_location(start)
        self.lower[:, self.fixed] = self.upper[:, self.fixed] = self.point[:, self.fixed]

    def _match_beta_to_location(self, start: Array) -> None:
        """Near alpha = 1 a known S1 location all but dictates beta."""
        slope = tangent(start[:, 0])
        steep = (np.abs(slope) > 2) & (start[:, 0] != 1)
        implied = (start[:, 3] - self.point[:, 3]) / (start[:, 2] * slope)
        self.point[steep, 1] = implied[steep].clip(START_LOW[1], START_HIGH[1])

    def _climb(
        self, objective: Objective, rows: Array, start: Array, slack: float = np.inf
    ) -> None:
        """Search from `start`, and keep each result that is not worse by more than `slack`."""
        if not rows.size:
            return
        lower, upper = self.lower[rows], self.upper[rows]
        if not self.fixed[3]:
            upper[self.coordinates.s1[rows], 0] = np.fmin(_S1_ALPHA_MAX, self.known[0])

        def bound(point: Array, active: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            value, gradient, curvature = objective(point, rows[active], to_beat)
            normal = point[:, 0] == 2
            if normal.any():  # beta has no effect there
                gradient[normal, 1] = curvature[normal, 1] = curvature[normal, :, 1] = 0
            return value, gradient, curvature

        found = maximize(bound, start, lower, upper, _reach, max_iter=self.max_iter, tol=self.tol)
        self.n_iter[rows] = np.minimum(self.n_iter[rows] + found.n_iter, self.max_iter)
        keep = ~(found.value + slack < self.value[rows])
        rows = rows[keep]
        self.point[rows], self.value[rows] = found.point[keep], found.value[keep]
        self.converged[rows] = found.converged[keep]

    def run(self, objective: Objective) -> None:
        """Maximise `objective` from the current point."""
        self._climb(objective, np.arange(len(self.sample)), self.point)
        self._enter_support(objective)
        if not self.fixed[3]:
            # Series that have left the range in which their location is the better one.
            alpha, s1 = self.point[:, 0], self.coordinates.s1
            wrong = np.where(s1, alpha >= _S1_ALPHA_MAX, (alpha < SHARP_ALPHA) & ~self.converged)
            if wrong.any():
                parameters = self.coordinates.to_s0(self.point)
                s1 ^= wrong
                self.point[wrong] = self.coordinates.from_s0(parameters)[wrong]
                self._climb(objective, np.flatnonzero(wrong), self.point[wrong])
        if not self.fixed[:2].any():
            # At alpha = 2 the slope in alpha is linear in beta: a way down shows at beta = ±1.
            for beta in (-1, 1):
                rows = np.flatnonzero(self.point[:, 0] == 2)
                start = self.point[rows]
                start[:, 1] = beta
                self._climb(objective, rows, start, slack=0)

    def _enter_support(self, objective: Objective) -> None:
        """Restart the series for which a known beta of ±1 left some values out of reach."""
        for attempt in range(12):
            rows = np.flatnonzero(self.value == -np.inf)
            if not rows.size:
                return
            start = self.point[rows]
            if not self.fixed[0] and attempt == 0 and not (self.fixed[3] and self.s1):
                start[:, 0] = np.maximum(start[:, 0], START_HIGH[0])
                self.coordinates.s1[rows] = False
            elif not self.fixed[3]:
                outermost = self.sample.values[rows][:, 0 if self.known[1] > 0 else -1]
                start[:, 3] = (
                    outermost - np.sign(start[:, 1]) * np.exp(start[:, 2]) * 0.01 * 2**attempt
                )
            elif not self.fixed[2]:
                start[:, 2] += 1 + attempt
            self._climb(objective, rows, start)

    def estimate(self) -> Estimate:
        held = (self.point[:, ::2] == self.lower[:, ::2]) & ~self.fixed[::2]
        tied = self.tied | held[:, 1] | (held[:, 0] & (self.point[:, 0] > self.least_alpha))
        impossible = self.value == -np.inf
        return Estimate(
            self.coordinates.to_s0(self.point),
            {"n_iter_": self.n_iter, "converged_": self.converged},
            {TIES: tied, UNCONVERGED: ~self.converged & ~impossible},
            {"no law with the fixed parameters gives every value a positive density": impossible},
        )
