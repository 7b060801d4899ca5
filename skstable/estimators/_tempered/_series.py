"""Fit one series: choose how its values enter the likelihood, and deal with its ties."""

from dataclasses import replace

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import (
    SET_LIMITS,
    Intervals,
    Recording,
    Sample,
    as_observed,
    asinh_cuts,
    condense,
    find_piles,
    find_tick,
    pile_causes,
)
from skstable._fitting.stable_search import TieGuard
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, TEMPERED_ALPHA_MAX
from skstable._numerics.tempered import POINT_LOG_SCALE, RATES
from skstable._utils import Array, Diagnostics
from skstable.estimators._tempered._point import TemperedPoint
from skstable.estimators._tempered._search import TemperedSearch

# Values are capped at this many half interquartile ranges from the median. A fit that needs the cap
# is reported as not converged.
_MAX_DISTANCE = 1e50
# A longer series than this is condensed, which makes each step of the search cheaper.
_MAX_UNCONDENSED = 3000
# The bins of a condensed series have this width in ``asinh((x - peak) / width)``. In that variable
# the log density is smooth, and two points in each bin give its sum to about 1e-7 per value.
_BIN_WIDTH = 0.04
# Before the peak is known, the bins are laid around the median with this width.
_FIRST_PEAK_WIDTH = 0.05
# The bins are laid anew at most this many times, while the peak moves or narrows.
_MAX_CONDENSINGS = 5
# They are kept if, at the fitted peak, they are under this many times as wide as new ones would be.
_MAX_COARSENESS = 2
# If ties forbid every alpha below this, the likelihood of exact values is not worth a try.
_HOPELESS_MIN_ALPHA = 1.0
# An attempt to do without the guard against ties gets this many Newton steps.
_MAX_ATTEMPT_STEPS = 16

_TOO_FAR = (
    f"values beyond {_MAX_DISTANCE:g} scales were taken to be there (check them for errors, or for "
    "codes of missing values)"
)
_IMPOSSIBLE = (
    "no law within the supported rates, and any known values, makes every value likely enough"
)


class TemperedSeries:
    """The tempered fit of one standardised series.

    Parameters
    ----------
    series : Sample
        It holds one series.
    known : ndarray of shape (6,)
        The known parameters in the units of `series`, with NaN for those that are estimated.
    max_iter, tol
        The stopping rule of each local search.
    guess : ndarray of shape (6,) or None
        The parameters from which to start, if a law near the maximum is known.
    """

    def __init__(
        self, series: Sample, known: Array, max_iter: int, tol: float, guess: Array | None
    ) -> None:
        self.is_too_far = np.abs(series.values[0, [0, -1]]).max() >= _MAX_DISTANCE
        if self.is_too_far:
            series = replace(series, values=series.values.clip(-_MAX_DISTANCE, _MAX_DISTANCE))
        self.series, self.settings = series, (known, max_iter, tol, guess)
        self.searches: list[TemperedSearch] = []
        self.alpha_is_free = np.isnan(known[ALPHA])
        self.guard = None if series.recorded.tick > 0 else TieGuard(series)

    def _new_search(self, series: Sample) -> TemperedSearch:
        """Return a search of the likelihood of `series` as its recording describes it."""
        series, observed = as_observed(series)
        self.searches.append(TemperedSearch(series, observed, series.row_shares(0), *self.settings))
        return self.searches[-1]

    def _search(self, guarded: bool, start: TemperedPoint | None = None) -> TemperedSearch:
        """Maximise the likelihood of the series, with restarts unless there is a `start`."""
        peak, width = 0.0, _FIRST_PEAK_WIDTH
        for _ in range(_MAX_CONDENSINGS):
            search = self._new_search(self.series)
            is_long = search.observed.all_exact and search.shares.size > _MAX_UNCONDENSED
            if is_long:
                if start is not None or search.guess is not None:
                    peak, width = (start or search.best).peak()
                values = self.series.values[0]
                cuts = asinh_cuts(values, peak, width, _BIN_WIDTH)
                points, search.shares = condense(values, self.series.row_shares(0), cuts)
                search.observed = Intervals.exact(points)
                search.bins = peak, width
            if guarded and self.guard:
                search.min_alpha = min(self.guard.min_alpha[0], TEMPERED_ALPHA_MAX)
                search.min_log_scale = self.guard.min_log_scale(search.known[ALPHA], np.zeros(1))[0]
            elif self.guard:
                search.max_iter = min(search.max_iter, _MAX_ATTEMPT_STEPS)
            if start is None:
                search.run()
            else:
                search.search_once(start)
            if not is_long or search.maxima.best.value == -np.inf:
                break
            start = search.best
            if search.coarseness(start) < _MAX_COARSENESS:
                break
        return search

    def _search_as_rounded(self, rounded: Sample, start: TemperedPoint | None) -> TemperedSearch:
        """Maximise the likelihood of tied values that the user did not declare as rounded.

        If they pile up at one end, the law is not allowed to reach beyond the interval of that
        pile. A search from `start` is only an attempt, so it gets few steps.
        """
        search = self._new_search(rounded)
        if search.search_from_edge(max_width=1.0):
            return search
        if start is None:
            search.run()
        else:
            search.max_iter = min(search.max_iter, _MAX_ATTEMPT_STEPS)
            search.search_once(start)
        return search

    def _is_held(self, search: TemperedSearch) -> bool:
        """Return whether only a guard against ties has stopped `search`."""
        point = search.best.point
        on_alpha = self.alpha_is_free and point[ALPHA] == search.min_alpha > ALPHA_MIN
        return bool(on_alpha or point[POINT_LOG_SCALE] == search.min_log_scale)

    def _rounded(self) -> Sample | None:
        """Return the series as rounded to the grid on which it lies, or None if there is none."""
        series, values = self.series, self.series.values[0]
        if series.recording is None or series.recorded.is_censored:
            return None
        tick = find_tick(values)
        if not tick > 0:
            return None
        origin = series.centre[0] + values[values.size // 2] * series.unit[0]
        recording = Recording(tick=tick * series.unit[0], origin=origin)
        return replace(series, recording=np.array([recording]))

    def _has_smooth_peak(self, law: TemperedPoint) -> bool:
        """Return whether the peak of `law` is wider than the gap between the values beside it."""
        values, (peak, width) = self.series.values[0], law.peak()
        nearest = values[np.abs(values - peak).argmin()]
        return bool(width > np.abs(values[values != nearest] - nearest).min())

    def _search_despite_ties(self) -> TemperedSearch:
        """Search with the guard against ties, and look for a true maximum if that stops it.

        The guard is needless if the peak is too wide to single out a tied value. Otherwise the
        values are fitted as intervals, if they lie on a grid, and that fit is used if it converges.
        """
        assert self.guard is not None
        is_hopeless = self.alpha_is_free and self.guard.min_alpha[0] >= _HOPELESS_MIN_ALPHA
        if is_hopeless and self.guard.repeats[0] and (rounded := self._rounded()):
            self.series, self.guard = rounded, None
            return self._search_as_rounded(rounded, start=None)
        search = self._search(guarded=True)
        if not (self._is_held(search) and self.guard.repeats[0]):
            return search
        if self._has_smooth_peak(search.best):
            free = self._search(guarded=False, start=search.best)
            if free.maxima.best.converged and self._has_smooth_peak(free.best):
                self.guard = None
                return free
        if rounded := self._rounded():
            other = self._search_as_rounded(rounded, start=search.best)
            if other.maxima.best.converged:
                self.series, self.guard = rounded, None
                return other
        return search

    def _unexplained_piles(self, law: TemperedPoint) -> Diagnostics:
        """Return the warnings of piles at an extreme where the law has no peak and no limit."""
        values, recorded = self.series.values[0], self.series.recorded
        piles = find_piles(self.series.values, self.series.counts)[0]
        if not piles.any():
            return Diagnostics()
        peak, inner = law.peak()[0], values[(values > values[0]) & (values < values[-1])]
        below, above = (inner[0], inner[-1]) if inner.size else (-np.inf, np.inf)
        is_covered = values[0] <= recorded.low.item(), values[-1] >= recorded.high.item()
        is_peak = law.point[ALPHA] < 1 and np.array([peak < below, peak > above])
        ends = self.series.centre + self.series.unit * values[None, [0, -1]]
        # Undoing the standardisation may leave a zero with a rounding error.
        ends[np.abs(ends) < 1e-12 * np.abs(self.series.centre)] = 0
        return Diagnostics(
            pile_causes(ends, piles & ~np.logical_or(is_covered, is_peak), SET_LIMITS)
        )

    def fit(self) -> Fits:
        """Return the fit, in the units of the series."""
        search = self._search_despite_ties() if self.guard else self._search(guarded=False)
        best, held, known = search.maxima.best, self._is_held(search), search.known
        parameters = np.where(np.isnan(known), search.best.parameters, known)
        # A side with no jumps is given the other's rate.
        empty, other = (4, 5) if parameters[BETA] > 0 else (5, 4)
        if abs(parameters[BETA]) == 1 and np.isnan(known[empty]):
            parameters[empty] = parameters[other]
        peak, values = search.best.peak()[0], self.series.values[0]
        statistics = {
            "n_iter": sum(each.maxima.n_iter for each in self.searches),
            "converged": np.array([best.converged and not (held or self.is_too_far)]),
            "data_log_likelihood": best.value + search.sample.log_jacobian(),
            "undetermined": np.array([held or self.is_too_far]),
            "tempering": (parameters[RATES] * np.abs(values[[0, -1]] - peak))[None],
        }
        if self.series.recording is not None:
            statistics["recording"] = self.series.recording
        fits = Fits(parameters[None], statistics, failures={_IMPOSSIBLE: best.value == -np.inf})
        fits.diagnostics.extend(self._unexplained_piles(search.best))
        if self.guard and held:
            fits.diagnostics.extend(self.guard.diagnose(np.array([held]), "set resolution='auto'"))
        fits.diagnostics.warn(_TOO_FAR, self.is_too_far)
        fits.diagnostics.warn_if_unconverged(not (best.converged or held), best.exhausted)
        return fits
