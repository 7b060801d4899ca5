"""The stable likelihood of a sample, whether it is exact, rounded, censored or counted in bins."""

from copy import copy

import numpy as np

from skstable._fitting.recorded import (
    BinnedSample,
    CensoredSample,
    RoundedSample,
    Sample,
    condense,
    count_ties,
)
from skstable._fitting.stable_search._objectives import (
    IntervalObjective,
    LogLikelihood,
    ObjectiveSums,
    SampleObjective,
    log_gain,
)
from skstable._numerics import LOC, LOG_SCALE
from skstable._numerics.solvers import Objective
from skstable._numerics.table import Coordinates
from skstable._utils import Array

# Ties are counted in series of at least this many values.
_MIN_COUNTED = 1000
# From this many values, after `count_ties`, a search on condensed ones costs less than it saves.
_MIN_CONDENSED = 4000
# A Hessian is reused at a point whose variables differ from its own by less than this.
_MAX_REUSE_DISTANCE = 0.01


class PointsLikelihood(LogLikelihood):
    """The mean log density of series that are each given as a pair (sorted values, shares)."""

    def __init__(self, coordinates: Coordinates, series: list[tuple[Array, Array]]) -> None:
        self.series, self.lengths = series, np.array([values.size for values, _ in series])
        if len(series) == 1:
            values, shares = (part[None] for part in series[0])
        else:
            values, shares = np.zeros((2, len(series), self.lengths.max()))
            for row, (own, own_shares) in enumerate(series):
                # The padding is a central value, where the density cannot be zero.
                values[row, : own.size], values[row, own.size :] = own, own[own.size // 2]
                shares[row, : own.size] = own_shares
        super().__init__(coordinates, values, shares)
        self.last_point = np.full((len(series), 4), np.nan)
        self.last_curvature = np.empty((len(series), 4, 4))

    def __call__(self, point: Array, series: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        found = super().__call__(point, series, to_beat)
        self.last_point[series], self.last_curvature[series] = point, found[2]
        return found

    def curvature_near(self, point: Array, series: Array) -> Array:
        """Return the negated Hessian at `point`, or at the last point if that is close to it."""
        units = np.where(np.arange(4) == LOC, np.exp(point[:, LOG_SCALE, None]), 1)
        is_near = np.abs(point - self.last_point[series]) < _MAX_REUSE_DISTANCE * units
        if (far := ~is_near.all(axis=1)).any():
            self(point[far], series[far], np.full(far.sum(), -np.inf))
        return self.last_curvature[series]

    def condensed(self) -> "PointsLikelihood | None":
        """Return a close approximation that is much cheaper, or None if no series is long."""
        if all(values.size < _MIN_CONDENSED for values, _ in self.series):
            return None
        series = [
            each if each[0].size < _MIN_CONDENSED else condense(*each) for each in self.series
        ]
        condensed = PointsLikelihood(self.coordinates, series)
        condensed.free = self.free
        return condensed

    def with_hessian_of(self, other: "PointsLikelihood") -> Objective:
        """Return this likelihood with the Hessian of a cheaper one, which halves its cost.

        Newton's method then still converges to the maximum of this one.
        """
        first_order = copy(self)
        first_order.order = 1

        def objective(point: Array, series: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            value, gradient, _ = first_order(point, series, to_beat)
            return value, gradient, other.curvature_near(point, series)

        return objective


class IntervalLikelihood(IntervalObjective):
    """The weighted mean log probability of intervals.

    Each row of `ends` holds the lower and upper end of the first interval, then those of the
    second, and so on.
    """

    def __init__(self, coordinates: Coordinates, ends: Array, shares: Array) -> None:
        low = np.arange(0, ends.shape[1], 2)
        super().__init__(coordinates, ends, shares, low, low + 1, np.ones(1), log_gain)


class CensoredLikelihood(LogLikelihood):
    """The log densities of the exact values plus the log probabilities of the censored ones."""

    def __init__(self, exact: LogLikelihood, intervals: IntervalObjective) -> None:
        vars(self).update(vars(exact))
        self.intervals = intervals

    def _evaluate(self, point: Array, series: Array, exact: bool) -> ObjectiveSums:
        self.intervals.free = self.free
        densities = super()._evaluate(point, series, exact)
        intervals = self.intervals._evaluate(point, series, exact)
        # The sum of two masks is their union.
        return ObjectiveSums(*map(np.add, densities, intervals))


class ConditionalLikelihood(IntervalLikelihood):
    """The mean log probability of intervals, conditional on lying in `span`, of shape (1, 2)."""

    def __init__(self, coordinates: Coordinates, ends: Array, shares: Array, span: Array) -> None:
        super().__init__(coordinates, ends, shares)
        self.in_span = IntervalLikelihood(coordinates, span, np.ones(1))

    def _evaluate(self, point: Array, series: Array, exact: bool) -> ObjectiveSums:
        self.in_span.free = self.free
        parts = super()._evaluate(point, series, exact)
        in_span = self.in_span._evaluate(point, series, exact=True)
        return ObjectiveSums(
            np.where(np.isfinite(in_span.value), parts.value - in_span.value, -np.inf),
            parts.gradient - in_span.gradient,
            parts.hessian - in_span.hessian,
            parts.unresolved,
        )


def _censored_likelihood(sample: CensoredSample, coordinates: Coordinates) -> CensoredLikelihood:
    """Return the likelihood in which each censored value contributes its tail probability."""
    shares, exact = np.broadcast_to(sample.shares(), sample.values.shape), sample.side == 0
    # Terms of weight 0 are evaluated at a central exact value, where the density cannot be zero.
    middle = exact.argmax(axis=1) + exact.sum(axis=1) // 2
    placeholder = np.take_along_axis(sample.values, middle[:, None], axis=1)
    used = exact.any(axis=0)
    values, weights = np.where(exact, sample.values, placeholder), shares * exact
    densities = LogLikelihood(coordinates, values[:, used], weights[:, used])

    censored = np.column_stack([(shares * (sample.side == sign)).sum(axis=1) for sign in (-1, 1)])
    limits = np.where(censored > 0, np.hstack(sample.recorded.edges()), placeholder)
    ends = np.pad(limits, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return CensoredLikelihood(densities, IntervalLikelihood(coordinates, ends, censored))


def _interval_ends(sample: RoundedSample | BinnedSample) -> Array:
    """Return the ends of a sample's intervals, interleaved as `IntervalLikelihood` takes them."""
    return np.stack(sample.intervals(), axis=-1).reshape(len(sample), -1)


def sample_likelihood(sample: Sample, coordinates: Coordinates) -> SampleObjective:
    """Return the mean log-likelihood of `sample`, given the way in which it was recorded."""
    if isinstance(sample, CensoredSample):
        return _censored_likelihood(sample, coordinates)
    if isinstance(sample, RoundedSample):
        return IntervalLikelihood(coordinates, _interval_ends(sample), sample.shares())
    if type(sample) is Sample and sample.n >= _MIN_COUNTED:
        rows = enumerate(sample.values)
        return PointsLikelihood(coordinates, [count_ties(x, sample.row_shares(k)) for k, x in rows])
    if not isinstance(sample, BinnedSample) or sample.histogram.is_exact:
        return LogLikelihood(coordinates, sample.values, sample.shares())
    ends = _interval_ends(sample)
    if sample.span and np.isfinite(sample.span).any():
        return ConditionalLikelihood(coordinates, ends, sample.shares(), np.array([sample.span]))
    return IntervalLikelihood(coordinates, ends, sample.shares())
