"""Maximise the likelihood of one tempered law with the shared search: bounds, starts, restarts."""

import math
from dataclasses import dataclass

import numpy as np

from skstable._fitting.recorded import Intervals, Sample
from skstable._fitting.search import MultiStart, Problem
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    LOC,
    SCALE,
    SCALE_AND_LOC,
    SHAPE,
    TEMPERED_ALPHA_MAX,
    TEMPERED_EDGE_BELOW,
    TEMPERED_PEAKS_BELOW,
)
from skstable._numerics.solvers import Solution
from skstable._numerics.tempered import (
    POINT_LOC,
    POINT_LOG_SCALE,
    RATE_VARIABLES,
    RATES,
    TemperedForm,
)
from skstable._utils import Array
from skstable.estimators._tempered._point import TemperedPoint
from skstable.estimators._tempered._wild_values import WildValues

# The scale is that of the law with this tilt. At a tilt of 1 the scale of a very skewed law would
# be many orders of magnitude below the spread of the data.
_TILT = 0.35
# After this many Newton steps, the anchor is moved to the current width of the peak.
_STEPS_PER_ANCHOR = 8
# A trial restart is reviewed after this many Newton steps.
_STEPS_PER_REVIEW = 4
# It is given up if it is behind the best law by this many times its gain since the last review.
_MAX_REVIEWS_BEHIND = 3
# It is also given up if its mean log-likelihood is behind by this much.
_MAX_LAG = 0.15
# It stops if the bins of a condensed series are this many times too wide for its peak. It could
# then gain without end from a spike on one point, so the series must be condensed again.
_MAX_TRIAL_COARSENESS = 100
# A rate is kept above this fraction of the inverse range of the data, below which it has no effect.
_NEGLIGIBLE_RATE = 1e-4
# At this rate, per standard deviation of its own jumps, a side is normal for all purposes.
_MAX_OWN_RATE = 200.0
# For that bound, a side is taken to have at least this share of the variance.
_MIN_SHARE = 1e-2
# These are the longest steps in alpha, the skewness, the two rates and the log scale. The location
# may move by one scale.
_MAX_STEP = np.array([0.4, 0.8, 2.0, 2.0, 1.0])
# The empty side of a one-sided law is tried with these rates per scale.
_SECOND_RATES = 0.5, 100.0
# A one-sided law ends abruptly if its peak is narrower than this many scales.
_ABRUPT_WIDTH = 0.25
# Such a law is restarted with a blurred peak at each of these quantiles, counted from that end.
_BLURRED_PEAKS = np.array([0.015, 0.25])
# A sharp peak is tried at this many of the nearest values, and moved at most this many times.
_N_PEAKS = 32
_MAX_PEAK_MOVES = 3
# It is not restarted at a value where, with the same shape, the log-likelihood is lower by this.
_MAX_PEAK_LOSS = 5.0
# The outermost interval holds a pile if it has at least this share of the values.
_MIN_PILE = 0.02
# The end of the support may lie this far inside that interval, in ticks. The recorded value, which
# is in the middle, then keeps a positive density.
_MAX_INSET = 0.45
# If the peak is narrower than this many ticks, nothing is gained by letting it leave the interval.
_SHARP_EDGE = 1e-2


def _opened(observed: Intervals, side: float) -> Intervals:
    """Extend to infinity the lowest interval if `side` is 1, or the highest if it is -1."""
    low, high = observed.low.copy(), observed.high.copy()
    ends, row = (low, 0) if side > 0 else (high, -1)
    if low[row] < high[row]:
        ends[row] = -side * np.inf
    return Intervals(low, high)


@dataclass
class TemperedSearch:
    """The search for the maximum likelihood of one standardised series.

    Attributes
    ----------
    sample : Sample
        The series, with imputed values for any that are censored. It serves only to choose the
        starts and the bounds.
    observed : Intervals
        The exact values or the intervals that enter the likelihood.
    shares : ndarray of shape (n,)
        The weight of each observation, as a fraction of the total.
    known : ndarray of shape (6,)
        The known parameters of `TemperedStable`, with NaN for those that are estimated.
    max_iter, tol
        The stopping rule of each local search.
    guess : ndarray of shape (6,) or None
        The parameters of a law near the maximum, if one is known.
    min_alpha, min_log_scale : float
        The lower bounds that keep the likelihood bounded when values are tied.
    bins : tuple of two floats, or None
        If `observed` is a condensed series, the position and width of the peak that its bins suit.
    maxima : MultiStart
        The outcome of the best local search so far.
    best : TemperedPoint
        The law that it found, or the first start.
    wild : WildValues or None
        What the likelihood gains from any values that had to be moved in.
    """

    sample: Sample
    observed: Intervals
    shares: Array
    known: Array
    max_iter: int
    tol: float
    guess: Array | None
    min_alpha: float = ALPHA_MIN
    min_log_scale: float = -np.inf
    bins: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self.maxima = MultiStart(1, 6, self.max_iter)
        self.extents = np.maximum([-self.sample.values[0, 0], self.sample.values[0, -1]], 1)
        self.best = self._first_law()
        self.wild: WildValues | None = None

    def _first_law(self) -> TemperedPoint:
        """Return the guess, or a two-sided law that suits the quantiles and the extremes."""
        form = TemperedForm(_TILT, 1.0, by_share=True)
        if self.guess is not None:
            return TemperedPoint(form, form.to_point(self.guess))
        low, median, high = self.sample.quantiles(np.array([0.05, 0.5, 0.95]))[0]
        skewness, scale = (high + low - 2 * median) / max(high - low, 1e-9), 1.5
        rates = form.rate_variable(np.minimum(4 * scale / self.extents, 5))
        shape = 1.0, np.clip(1.5 * skewness, -0.9, 0.9), *rates
        return TemperedPoint(form, np.array([*shape, math.log(scale), median - skewness]))

    def coarseness(self, law: TemperedPoint) -> float:
        """Return how many times wider the bins are at the peak of `law` than its own would be."""
        if self.bins is None:
            return 0.0
        peak, width = law.peak()
        return float(np.hypot(self.bins[1], peak - self.bins[0]) / width)

    def _bounds(self, law: TemperedPoint, known: Array) -> tuple[Array, Array]:
        """Return the bounds of the variables near `law`. They are equal for a known variable."""
        form, shares = law.form, law.form.sides(law.point[:4])[1][::-1]
        least = form.rate_variable(_NEGLIGIBLE_RATE * min(law.scale, 1) / self.extents.max())
        most = form.rate_variable(_MAX_OWN_RATE / np.sqrt(np.maximum(shares, _MIN_SHARE)))
        min_alpha = max(self.min_alpha, self.wild.min_alpha) if self.wild else self.min_alpha
        lower = np.array([min_alpha, -1, least, least, self.min_log_scale, -np.inf])
        upper = np.array([TEMPERED_ALPHA_MAX, 1, *most, np.inf, np.inf])
        fixed = np.array([*known[SHAPE], *np.log(known[RATES]), np.log(known[SCALE]), known[LOC]])
        return np.where(np.isnan(fixed), lower, fixed), np.where(np.isnan(fixed), upper, fixed)

    def _newton(
        self, law: TemperedPoint, observed: Intervals, bounds: tuple[Array, Array], max_iter: int
    ) -> Solution:
        """Run Newton's method from `law`, in its form."""
        likelihood = law.likelihood(observed, self.shares)
        # A known rate is per unit of the data, so its variable leaves out the log of the scale.
        to_point = np.eye(6)
        to_point[RATE_VARIABLES, POINT_LOG_SCALE] = ~np.isnan(self.known[RATES])

        def objective(variables: Array, to_beat: float) -> tuple[float, Array, Array]:
            value, gradient, curvature = likelihood(to_point @ variables, to_beat)
            if not (np.isfinite(value) or observed.all_exact) and abs(variables[BETA]) == 1:
                # The outer end of an interval may lie beyond the support, where no tail is left.
                opened = law.likelihood(_opened(observed, variables[BETA]), self.shares)
                value, gradient, curvature = opened(to_point @ variables, to_beat)
            if self.wild:
                more = self.wild.terms(law.form, to_point @ variables)
                value, gradient, curvature = (
                    value + more[0],
                    gradient + more[1],
                    curvature + more[2],
                )
            value = value if np.isfinite(value) else -np.inf
            return value, gradient @ to_point, to_point.T @ curvature @ to_point

        def max_step(variables: Array) -> Array:
            return np.append(_MAX_STEP, np.exp(variables[POINT_LOG_SCALE]))

        problem = Problem(objective, *bounds, max_step, max_iter, self.tol)
        found = problem.maximise_from(np.linalg.solve(to_point, law.point))
        return found._replace(point=found.point @ to_point.T)

    def _local_search(
        self, law: TemperedPoint, known: Array, is_trial: bool = False
    ) -> tuple[TemperedPoint, Solution]:
        """Search from `law`, and move the anchor as the peak narrows or widens.

        A trial is given up if it becomes one-sided, or if it catches up too slowly. It also stops
        if its peak becomes too narrow for the bins.
        """
        n_iter, last_value = 0, -np.inf
        while True:
            law = law.anchored() if np.isnan(known[LOC]) else law
            steps = _STEPS_PER_REVIEW if is_trial else _STEPS_PER_ANCHOR
            steps = min(steps, self.max_iter - n_iter)
            found = self._newton(law, self.observed, self._bounds(law, known), steps)
            law, n_iter = law._replace(point=found.point[0]), n_iter + found.n_iter[0]
            has_ended = found.converged[0] or found.n_iter[0] < steps or n_iter >= self.max_iter
            gain, last_value = found.value[0] - last_value, found.value[0]
            lag = self.maxima.value[0] - last_value
            allowed = 0 if law.is_one_sided else min(_MAX_REVIEWS_BEHIND * gain, _MAX_LAG)
            gives_up = is_trial and (lag > allowed or self.coarseness(law) > _MAX_TRIAL_COARSENESS)
            if has_ended or gives_up:
                return law, found._replace(n_iter=np.array([n_iter]))

    def search_from(self, law: TemperedPoint, is_trial: bool = False) -> bool:
        """Run a local search from `law`, and keep its result if it is the best so far.

        Return whether it found a higher maximum.
        """
        (law, found), before = self._local_search(law, self.known, is_trial), self.maxima.value[0]
        if self.maxima.keep_if_best(found):
            self.best = law
        return bool(found.value[0] > before + self.tol**2)

    def search_from_edge(self, max_width: float) -> bool:
        """Search the one-sided laws that end in the first or last interval, if that has a pile.

        Such a law gains by moving its end outwards until it leaves the interval. There the
        likelihood has a kink, which Newton's method cannot find. With the end as the location, the
        kink is a bound. Return whether the search converged to a law whose peak is narrower than
        `max_width` ticks. Any other result serves only as a start.
        """
        side, row = (1, 0) if self.shares[0] > self.shares[-1] else (-1, -1)
        low, high = self.observed.take(row)
        edge, tick = low if side > 0 else high, high - low
        if not (0 < tick < np.inf and self.shares[row] >= _MIN_PILE and np.isnan(self.known).all()):
            return False
        form, point = self.best.form._replace(anchor=np.inf), self.best.point.copy()
        point[[ALPHA, BETA, POINT_LOC]] = ALPHA_MIN, side, edge
        point[RATE_VARIABLES] = np.minimum(point[RATE_VARIABLES], form.rate_variable(0.1))
        law = TemperedPoint(form, point)
        lower, upper = self._bounds(law, self.known)
        lower[BETA], upper[BETA], upper[ALPHA] = side, side, TEMPERED_EDGE_BELOW
        lower[POINT_LOC], upper[POINT_LOC] = sorted([edge, edge + side * _MAX_INSET * tick])
        found = self._newton(law, _opened(self.observed, side), (lower, upper), self.max_iter)
        if found.converged[0] and found.point[0, ALPHA] < TEMPERED_EDGE_BELOW:
            self.best = law._replace(point=found.point[0])
            if self.best.peak()[1] < max_width * tick:
                return self.maxima.keep_if_best(found)
        self.maxima.n_iter += found.n_iter
        return False

    def _start_within(self, parameters: Array, known: Array) -> TemperedPoint:
        """Return a start near `parameters` with the `known` values among its variables.

        If the location is free, it is moved so that the peak is at the median. A one-sided law is
        moved until its peak is at the extreme value on its light side.
        """
        is_free = np.isnan(known)
        by_share = is_free[RATES].all() and (is_free[BETA] or abs(known[BETA]) == 1)
        form = TemperedForm(_TILT * is_free[SCALE_AND_LOC].all(), 0.0, bool(by_share))
        law = TemperedPoint(form, form.to_point(np.where(is_free, parameters, known)))
        if not is_free[LOC] or np.delete(is_free, SCALE).all():
            return law
        target = self.sample.quantiles(np.array([0.5]))[0, 0]
        if abs(known[BETA]) == 1:
            target = self.sample.values[0, 0 if known[BETA] > 0 else -1]
        return law.shifted(target - law.peak()[0])

    def _search_with_known(self) -> None:
        """Search from the fit that has the known shape, but a free scale and mean."""
        start = self.best.parameters
        if not np.isnan(self.known[SCALE_AND_LOC]).all():
            shape_only = self.known.copy()
            shape_only[SCALE_AND_LOC] = np.nan
            law, found = self._local_search(self._start_within(start, shape_only), shape_only)
            self.maxima.n_iter += found.n_iter
            start = law.parameters
        self.search_from(self._start_within(start, self.known))

    def _start_nearly_normal(self) -> None:
        """Search from a nearly normal law, lowering its rates until the likelihood is finite."""
        values, shares = self.sample.values[0], self.sample.row_shares(0)
        mean = shares @ values
        deviation = np.sqrt(shares @ (values - mean) ** 2)
        for rate in min(2.0 / deviation, 3 / self.extents.max()) * np.exp([0, -2, -5]):
            parameters = np.array([1.7, 0, deviation, mean, rate, rate])
            self.search_from(self._start_within(parameters, self.known))
            if self.maxima.best.value > -np.inf:
                return

    def _try_rates_of_empty_side(self) -> None:
        """Restart a one-sided law with other rates on its empty side.

        That rate has no effect while the side has no jumps, but it decides whether a few would
        help. If they would not, a restart ends at its first point.
        """
        for rate in _SECOND_RATES:
            form, point = self.best.form, self.best.point.copy()
            if self.best.is_one_sided:
                point[RATE_VARIABLES][int(point[BETA] < 0)] = form.rate_variable(rate)
                self.search_from(TemperedPoint(form, point))

    def _try_blurred_edge(self) -> None:
        """Restart a law that ends abruptly with a narrow, nearly normal side in place of that end.

        The likelihood often has a separate maximum there, with a lower alpha.
        """
        best, side = self.best, self.best.point[BETA]
        if not (best.is_one_sided and best.point[ALPHA] < TEMPERED_EDGE_BELOW):
            return
        if best.peak()[1] > _ABRUPT_WIDTH * best.scale:
            return
        form = best.form._replace(anchor=np.inf)
        extreme = self.sample.values[0, 0 if side > 0 else -1]
        for peak in self.sample.quantiles(0.5 - side * (0.5 - _BLURRED_PEAKS))[0]:
            # The extreme value is about three deviations of the new side from the peak.
            deviation = min(0.35 * abs(peak - extreme) / best.scale, 0.5)
            if deviation > 1e-6:
                point, rate = best.point.copy(), 5 / deviation
                point[ALPHA] = max(0.7 * point[ALPHA], self.min_alpha)
                point[BETA] = side * (1 - 2 * deviation**2)
                point[RATE_VARIABLES][int(side < 0)] = form.rate_variable(rate)
                # The drift makes up for the mean of the new jumps.
                mean = best.scale * deviation**2 * rate / (1 - point[ALPHA])
                point[POINT_LOC] = peak + side * mean
                self.search_from(TemperedPoint(form, point), is_trial=True)

    def _move_peak(self) -> bool:
        """Restart a law with a very sharp peak from the best of the values near that peak.

        The likelihood then has a local maximum wherever the peak meets a value. Return whether the
        restart found a higher one.
        """
        law, values = self.best, self.observed.low
        if law.is_one_sided or law.point[ALPHA] >= TEMPERED_PEAKS_BELOW:
            return False
        (peak, width), distinct = law.peak(), np.unique(values)
        # The nearest value is left out, because the peak is already there.
        shifts = distinct[np.abs(distinct - peak).argsort()[1:_N_PEAKS]] - peak
        if shifts.size < 2 or width > 3 * np.ptp(shifts) / shifts.size:
            return False
        z = (values - law.point[POINT_LOC] - shifts[:, None]) / law.scale
        terms = law.family.terms([*law.point[:4]], z.min(), z.max())
        if terms is None:
            return False
        heights = [terms.density(row, exact=True).value @ self.shares for row in z]
        height = np.max(heights) - law.point[POINT_LOG_SCALE]
        if self.sample.n * (self.maxima.value[0] - height) > _MAX_PEAK_LOSS:
            return False
        return self.search_from(law.shifted(shifts[np.argmax(heights)]), is_trial=True)

    @property
    def _has_stalled(self) -> bool:
        return not (self.maxima.best.converged or self.maxima.best.exhausted)

    def search_once(self, start: TemperedPoint | None = None) -> None:
        """Search from `start` or the first law. If that stalls, move wild values in and repeat."""
        first = self.best
        if start is not None or np.isnan(self.known).all():
            self.search_from(start or first)
        else:
            self._search_with_known()
        is_stuck = self._has_stalled and not self.wild
        if is_stuck and (moved := WildValues.moved_in(self.observed, self.shares)):
            (self.observed, self.wild), self.best = moved, first
            self.maxima = MultiStart(1, 6, self.max_iter)
            self.search_once(start)

    def run(self) -> None:
        """Search from the first law, and again wherever that may have missed the maximum."""
        is_free = np.isnan(self.known)
        if self.search_from_edge(_SHARP_EDGE):
            return
        self.search_once()
        if self.maxima.cut_short[0]:
            return
        if self._has_stalled or not is_free[SCALE_AND_LOC].all():
            self._start_nearly_normal()
        if self.maxima.best.value == -np.inf:
            return
        if is_free[BETA] and self.best.form.by_share:
            self._try_rates_of_empty_side()
            if is_free[LOC]:
                self._try_blurred_edge()
        for _ in range(_MAX_PEAK_MOVES):
            if not (self.observed.all_exact and is_free[LOC] and self._move_peak()):
                return
