"""The stable likelihood of a sample, whether it is exact, rounded, censored or counted in bins."""

import numpy as np

from skstable._fitting.recorded import BinnedSample, CensoredSample, RoundedSample, Sample
from skstable._fitting.stable_search._objectives import (
    IntervalObjective,
    LogLikelihood,
    ObjectiveSums,
    SampleObjective,
    log_gain,
)
from skstable._numerics.table import Coordinates
from skstable._utils import Array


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
    if not isinstance(sample, BinnedSample) or sample.histogram.is_exact:
        return LogLikelihood(coordinates, sample.values, sample.shares())
    ends = _interval_ends(sample)
    if sample.span and np.isfinite(sample.span).any():
        return ConditionalLikelihood(coordinates, ends, sample.shares(), np.array([sample.span]))
    return IntervalLikelihood(coordinates, ends, sample.shares())
