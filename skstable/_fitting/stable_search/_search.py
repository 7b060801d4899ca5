"""The search over stable parameters that likelihood, spacings and indirect inference share."""

from dataclasses import dataclass, replace

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import RoundedSample, Sample
from skstable._fitting.stable_search._known_location import maximise_on_ridge, needs_ridge_search
from skstable._fitting.stable_search._likelihoods import PointsLikelihood, sample_likelihood
from skstable._fitting.stable_search._local_search import StableLocalSearch
from skstable._fitting.stable_search._objectives import SampleObjective
from skstable._fitting.stable_search._peaks import is_spiked
from skstable._fitting.stable_search._restarts import maximise_with_restarts
from skstable._fitting.stable_search._start import starting_point
from skstable._fitting.stable_search._tie_guard import TieGuard
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, LOG_SCALE, S1_SEARCH_BELOW, SCALE
from skstable._numerics.solvers import Objective
from skstable._numerics.table import Coordinates
from skstable._utils import Array

_IMPOSSIBLE = "no law with the fixed parameters gives every value a positive density"
# From this many values, ties are first sought in a subsample, and even a search of the exact
# likelihood starts from the maximum of the condensed one.
_MIN_LONG_SERIES = 100_000
# Any tie large enough to matter to the guard shows among this many evenly spaced order statistics.
_N_PROBED_RANKS = 1000
# A search on condensed values stops at a step of this length. That leaves an error of about its
# square, so that one exact step usually meets the default tolerance.
_CONDENSED_TOL = 1e-3
# If the two mean log-likelihoods differ by more, the condensed one may have had the wrong maximum.
_MAX_CONDENSING_ERROR = 1e-4


def _tie_guard(sample: Sample) -> TieGuard:
    """Return the `TieGuard` of `sample`, from a subsample if it is long and has no large ties."""
    if type(sample) is Sample and sample.n >= _MIN_LONG_SERIES and sample.weights is None:
        thinned = TieGuard(replace(sample, values=sample.values[:, :: sample.n // _N_PROBED_RANKS]))
        if not thinned.repeats.any():
            return thinned
    return TieGuard(sample)


@dataclass
class StableSearch:
    """The search for the stable parameters of a block of series.

    Construction sets the bounds and the start. Call `run` once or several times, each continuing
    from the last result, and then `estimate`.

    Parameters
    ----------
    sample : Sample
    known : ndarray of shape (4,)
        Alpha, beta, scale and loc in the data's units, with NaN for those to estimate.
    in_s1 : bool
        Whether a known location is given in S1.
    max_iter, tol
        The limit on iterations and the tolerance of each local search.
    every_value : bool, default=False
        Whether the objective depends on individual values, and not only on summary statistics. It
        can then have several local maxima, and ties can make it unbounded.
    least_alpha : float
        The lower bound of alpha.
    first : ndarray of shape (n_series, 4), optional
        S0 parameters in the sample's units, to start from instead of the quantile estimates.

    Attributes
    ----------
    coordinates : Coordinates
        Whether each location is S0 or S1. Objectives must share this object, because the search
        changes it in place.
    point, start : ndarray of shape (n_series, 4)
        The current point in those coordinates, and the S0 parameters from which `run` starts.
    value : ndarray of shape (n_series,)
        The objective at `point`, after `run`.
    """

    sample: Sample
    known: Array
    in_s1: bool
    max_iter: int
    tol: float
    uses_individual_values: bool = False
    min_alpha: float = ALPHA_MIN
    first: Array | None = None

    def __post_init__(self) -> None:
        sample, count = self.sample, len(self.sample)
        self.fixed = ~np.isnan(self.known)
        self.n_iter = np.zeros(count, dtype=int)
        self.lower = np.zeros((count, 4)) + np.array([self.min_alpha, -1, -np.inf, -np.inf])
        self.upper = np.zeros((count, 4)) + np.array([2, 1, np.inf, np.inf])
        needs_guard = self.uses_individual_values and not isinstance(sample, RoundedSample)
        self.guard = _tie_guard(sample) if needs_guard else None
        if self.guard:
            self.lower[:, ALPHA] = self.guard.min_alpha

        # Find a start in S0 with a free location, convert it to a point, and put in the known
        # values.
        if self.first is None:
            self.start = starting_point(
                sample, self.known, self.lower[:, ALPHA], self.uses_individual_values
            )
        else:
            self.start = self.first.copy()
        sharp = self.start[:, ALPHA] < S1_SEARCH_BELOW
        in_s1 = np.full(count, self.in_s1) if self.fixed[LOC] else sharp
        self.coordinates = Coordinates(in_s1, np.log(sample.unit))
        self.point = self.coordinates.from_s0(self.start)
        if self.guard:
            min_log_scale = self.guard.min_log_scale(self.known[ALPHA], self.point[:, LOG_SCALE])
            self.lower[:, LOG_SCALE] = min_log_scale
        if self.fixed[LOG_SCALE]:
            self._fix_scale(sharp)
        if self.fixed[LOC]:
            self.point[:, LOC] = (self.known[LOC] - sample.centre) / sample.unit
        self.lower[:, self.fixed] = self.upper[:, self.fixed] = self.point[:, self.fixed]

    def _fix_scale(self, sharp: Array) -> None:
        """Put the known scale into the start, without moving the spike of the `sharp` series."""
        coordinates = Coordinates(sharp, self.coordinates.log_unit)
        point = coordinates.from_s0(self.start)
        log_scale = np.log(self.known[SCALE] / self.sample.unit)
        point[:, LOG_SCALE] = self.point[:, LOG_SCALE] = log_scale
        self.start = coordinates.to_s0(point)

    def _finish_from_condensed(self, search: StableLocalSearch, rows: Array) -> Array:
        """Search the condensed likelihood of long series, and finish with exact steps.

        Return the `rows` that still need a search of the exact likelihood. That includes any series
        whose spike is so narrow that single values matter.
        """
        exact = search.objective
        if not isinstance(exact, PointsLikelihood) or (condensed := exact.condensed()) is None:
            return rows
        coarse = replace(search, objective=condensed, tol=max(self.tol, _CONDENSED_TOL))
        coarse.point[:] = self.point
        start = self.point[rows], search.in_s1[rows]
        maximise_with_restarts(coarse, rows, *start, has_peaks=True, scans_peaks=False)
        search.n_iter += coarse.n_iter
        found = rows[coarse.converged[rows]]
        if self.sample.n >= _MIN_LONG_SERIES:
            self.point[found], search.in_s1[found] = coarse.point[found], coarse.in_s1[found]
        smooth = found[~is_spiked(self.sample, found, coarse.point[found])]
        fine = replace(search, objective=exact.with_hessian_of(condensed))
        fine.maximise_from(smooth, coarse.point[smooth], coarse.in_s1[smooth])
        agree = np.abs(fine.value[smooth] - coarse.value[smooth]) < _MAX_CONDENSING_ERROR
        smooth = smooth[fine.converged[smooth] & agree]
        search.offer(smooth, fine.solution(smooth), fine.in_s1[smooth])
        return rows[~search.converged[rows]]

    def run(self, objective: Objective | None = None) -> None:
        """Maximise `objective`, or by default the likelihood, from the current point."""
        if objective is None:
            objective = sample_likelihood(self.sample, self.coordinates)
        if isinstance(objective, SampleObjective):
            # Ties may force alpha to 2, where beta has no effect.
            below_2 = bool((self.lower[:, ALPHA] < 2).any())
            objective.free = below_2 and not self.fixed[ALPHA], below_2 and not self.fixed[BETA]
        settings = self.lower, self.upper, self.max_iter, self.tol
        search = StableLocalSearch(self.sample, objective, self.coordinates, *settings)
        search.point[:] = self.point
        self.needs_lower_alpha = np.zeros(len(self.sample), dtype=bool)
        on_ridge, has_peaks = self._needs_ridge_search(self.start), self.uses_individual_values
        if (rows := self._finish_from_condensed(search, np.flatnonzero(~on_ridge))).size:
            point, in_s1 = self.point[rows], search.in_s1[rows]
            maximise_with_restarts(search, rows, point, in_s1, has_peaks=has_peaks)
        if self.fixed[LOC]:
            # The ordinary search may have ended in the region where the objective is a ridge.
            on_ridge |= self._needs_ridge_search(search.parameters(np.arange(on_ridge.size)))
            if (rows := np.flatnonzero(on_ridge)).size:
                self.needs_lower_alpha[rows] = maximise_on_ridge(
                    search, rows, self.start[rows], self.in_s1, has_peaks=has_peaks
                )
        self.local, self.point, self.value = search, search.point, search.value
        self.n_iter = self.n_iter + search.n_iter
        self.coordinates.in_s1[:] = search.in_s1
        self.start = self.coordinates.to_s0(self.point)

    def _needs_ridge_search(self, parameters: Array) -> Array:
        """Return the mask of the series that need `maximise_on_ridge` at these S0 parameters."""
        if not self.fixed[LOC]:
            return np.zeros(len(parameters), dtype=bool)
        # Where ties force alpha to 2, the S0 and S1 locations coincide, and there is no ridge.
        return needs_ridge_search(parameters, self.in_s1, ~self.fixed) & (self.lower[:, ALPHA] < 2)

    def estimate(self) -> Fits:
        """Return the result of the last `run` in the sample's units, with its diagnostics.

        The statistic ``"held"`` marks the series whose estimate is only a bound of the tie guard.
        """
        on_lower_bound = (self.point == self.lower) & ~self.fixed
        alpha_on_guard = on_lower_bound[:, ALPHA] & (self.point[:, ALPHA] > self.min_alpha)
        held = on_lower_bound[:, LOG_SCALE] | alpha_on_guard
        held |= self.needs_lower_alpha & self.uses_individual_values
        impossible = self.value == -np.inf
        unfinished = ~self.local.converged & ~impossible & ~held
        converged = self.local.converged & ~held
        statistics = {"n_iter": self.n_iter, "converged": converged, "held": held}
        fits = Fits(self.start.copy(), statistics, failures={_IMPOSSIBLE: impossible})
        if self.guard:
            fits.diagnostics.extend(self.guard.diagnose(held))
        fits.diagnostics.warn_if_unconverged(unfinished, self.local.exhausted)
        return fits
