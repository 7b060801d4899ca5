"""The search over stable parameters shared by likelihood, spacings and indirect inference."""

from dataclasses import dataclass, replace

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import BinnedSample, RoundedSample, Sample
from skstable._fitting.stable_search._known_location import maximise_on_ridge, needs_ridge_search
from skstable._fitting.stable_search._likelihoods import likelihood_of
from skstable._fitting.stable_search._local_search import StableLocalSearch
from skstable._fitting.stable_search._objectives import LogLikelihood, SampleObjective
from skstable._fitting.stable_search._restarts import maximise_with_restarts
from skstable._fitting.stable_search._start import starting_point
from skstable._fitting.stable_search._tie_guard import TieGuard
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, LOG_SCALE, S1_SEARCH_BELOW, SCALE
from skstable._numerics.solvers import Objective
from skstable._numerics.table import Coordinates
from skstable._utils import Array

_IMPOSSIBLE = "no law with the fixed parameters gives every value a positive density"
# From this many values, a search on bins costs less than the exact steps that it saves.
_LONG = 100_000
# A tie that matters to the guard shows among this many evenly spaced ranks.
_RANKS = 1000


def _tie_guard(sample: Sample) -> TieGuard:
    """That of the sample. Long series without large ties are not read whole."""
    if type(sample) is Sample and sample.n >= _LONG and sample.weights is None:
        thinned = TieGuard(replace(sample, values=sample.values[:, :: sample.n // _RANKS]))
        if not thinned.repeats.any():
            return thinned
    return TieGuard(sample)


@dataclass
class StableSearch:
    """One block's bounds and current point.

    `known` holds alpha, beta, scale and loc in the data's units, with NaN for those to estimate.
    `every_value` says whether the objective looks at single values, and not only at statistics.
    Objectives share `coordinates`, which the search changes as it goes. `first` is a start, in S0
    and the sample's units, to use in place of one from the quantiles.
    """

    sample: Sample
    known: Array
    in_s1: bool
    max_iter: int
    tol: float
    every_value: bool = False
    least_alpha: float = ALPHA_MIN
    first: Array | None = None

    def __post_init__(self) -> None:
        sample, count = self.sample, len(self.sample)
        self.fixed = ~np.isnan(self.known)
        self.n_iter = np.zeros(count, dtype=int)
        self.lower = np.zeros((count, 4)) + np.array([self.least_alpha, -1, -np.inf, -np.inf])
        self.upper = np.zeros((count, 4)) + np.array([2, 1, np.inf, np.inf])
        exposed = self.every_value and not isinstance(sample, RoundedSample)
        self.guard = _tie_guard(sample) if exposed else None
        if self.guard:
            self.lower[:, ALPHA] = self.guard.least_alpha

        # The start, in S0 and with a free location; then as a point, with the known values.
        if self.first is None:
            self.start = starting_point(sample, self.known, self.lower[:, ALPHA], self.every_value)
        else:
            self.start = self.first.copy()
        sharp = self.start[:, ALPHA] < S1_SEARCH_BELOW
        in_s1 = np.full(count, self.in_s1) if self.fixed[LOC] else sharp
        self.coordinates = Coordinates(in_s1, np.log(sample.unit))
        self.point = self.coordinates.from_s0(self.start)
        if self.guard:
            least = self.guard.least_log_scale(self.known[ALPHA], self.point[:, LOG_SCALE])
            self.lower[:, LOG_SCALE] = least
        if self.fixed[LOG_SCALE]:
            self._fix_scale(sharp)
        if self.fixed[LOC]:
            self.point[:, LOC] = (self.known[LOC] - sample.centre) / sample.unit
        self.lower[:, self.fixed] = self.upper[:, self.fixed] = self.point[:, self.fixed]

    def _fix_scale(self, sharp: Array) -> None:
        """Put the known scale into the start. A sharp peak stays where it is."""
        frame = Coordinates(sharp, self.coordinates.log_unit)
        point = frame.from_s0(self.start)
        log_scale = np.log(self.known[SCALE] / self.sample.unit)
        point[:, LOG_SCALE] = self.point[:, LOG_SCALE] = log_scale
        self.start = frame.to_s0(point)

    def _start_from_bins(self) -> None:
        """Move each series to the maximum of the likelihood of fine bins, if that is found."""
        for row in range(len(self.sample)):
            bins = BinnedSample.of_row(self.sample, row)
            rough = replace(self, sample=bins, first=self.start[[row]])
            rough.lower, rough.upper = self.lower[[row]], self.upper[[row]]
            rough.run()
            if rough.local.converged[0]:
                self.start[row], self.point[row] = rough.start[0], rough.point[0]
                self.coordinates.in_s1[row] = rough.coordinates.in_s1[0]

    def run(self, objective: Objective | None = None) -> None:
        """Maximise `objective`, or by default the likelihood, from the current point."""
        if objective is None:
            objective = likelihood_of(self.sample, self.coordinates)
        plain = type(objective) is LogLikelihood and type(self.sample) is Sample
        if plain and self.sample.n >= _LONG and self.known[ALPHA] != 2:
            self._start_from_bins()
        if isinstance(objective, SampleObjective):
            # Ties may pin alpha at 2, where beta has no effect.
            varies = bool((self.lower[:, ALPHA] < 2).any())
            objective.free = varies and not self.fixed[ALPHA], varies and not self.fixed[BETA]
        settings = self.lower, self.upper, self.max_iter, self.tol
        search = StableLocalSearch(self.sample, objective, self.coordinates, *settings)
        search.point[:] = self.point
        self.cut_off = np.zeros(len(self.sample), dtype=bool)
        on_ridge, has_peaks = self._needs_ridge_search(self.start), self.every_value
        rows = np.flatnonzero(~on_ridge)
        point, in_s1 = self.point[rows], search.in_s1[rows]
        maximise_with_restarts(search, rows, point, in_s1, has_peaks=has_peaks)
        if self.fixed[LOC]:
            # The ordinary search may have led into the awkward region.
            on_ridge |= self._needs_ridge_search(search.parameters(np.arange(on_ridge.size)))
            if (rows := np.flatnonzero(on_ridge)).size:
                self.cut_off[rows] = maximise_on_ridge(
                    search, rows, self.start[rows], self.in_s1, has_peaks=has_peaks
                )
        self.local, self.point, self.value = search, search.point, search.value
        self.n_iter = self.n_iter + search.n_iter
        self.coordinates.in_s1[:] = search.in_s1
        self.start = self.coordinates.to_s0(self.point)

    def _needs_ridge_search(self, parameters: Array) -> Array:
        if not self.fixed[LOC]:
            return np.zeros(len(parameters), dtype=bool)
        # Where ties pin alpha at 2, the two locations are one.
        return needs_ridge_search(parameters, self.in_s1, ~self.fixed) & (self.lower[:, ALPHA] < 2)

    def estimate(self) -> Fits:
        """The result of the last `run`."""
        on_floor = (self.point == self.lower) & ~self.fixed
        on_guard = on_floor[:, ALPHA] & (self.point[:, ALPHA] > self.least_alpha)
        held = on_floor[:, LOG_SCALE] | on_guard | (self.cut_off & self.every_value)
        impossible = self.value == -np.inf
        unfinished = ~self.local.converged & ~impossible & ~held
        converged = self.local.converged & ~held
        statistics = {"n_iter": self.n_iter, "converged": converged, "held": held}
        fits = Fits(self.start.copy(), statistics, failures={_IMPOSSIBLE: impossible})
        if self.guard:
            fits.diagnostics.extend(self.guard.diagnose(held))
        fits.diagnostics.warn_if_unconverged(unfinished, self.local.exhausted)
        return fits
