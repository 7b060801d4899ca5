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
    """The mean log probability of intervals. `ends` has the two of each, one after the other."""

    def __init__(self, coordinates: Coordinates, ends: Array, shares: Array) -> None:
        low = np.arange(0, ends.shape[1], 2)
        super().__init__(coordinates, ends, shares, low, low + 1, np.ones(1), log_gain)


class PartlyExact(LogLikelihood):
    """The log densities of some values, plus the log probabilities of the others' intervals."""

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
    """The mean log probability of intervals, given that values lie in `span`, of shape (1, 2)."""

    def __init__(self, coordinates: Coordinates, ends: Array, shares: Array, span: Array) -> None:
        super().__init__(coordinates, ends, shares)
        self.whole = IntervalLikelihood(coordinates, span, np.ones(1))

    def _evaluate(self, point: Array, series: Array, exact: bool) -> ObjectiveSums:
        self.whole.free = self.free
        parts = super()._evaluate(point, series, exact)
        whole = self.whole._evaluate(point, series, exact=True)
        return ObjectiveSums(
            np.where(np.isfinite(whole.value), parts.value - whole.value, -np.inf),
            parts.gradient - whole.gradient,
            parts.hessian - whole.hessian,
            parts.unresolved,
        )


def _censored_likelihood(sample: CensoredSample, coordinates: Coordinates) -> PartlyExact:
    """The mean of the log density of exact values, and of the log tail of censored ones."""
    shares, exact = np.broadcast_to(sample.shares(), sample.values.shape), sample.side == 0
    # What does not count is read at an exact value, where the law cannot be impossible.
    middle = exact.argmax(axis=1) + exact.sum(axis=1) // 2
    harmless = np.take_along_axis(sample.values, middle[:, None], axis=1)
    used = exact.any(axis=0)
    values, weights = np.where(exact, sample.values, harmless), shares * exact
    densities = LogLikelihood(coordinates, values[:, used], weights[:, used])

    beyond = np.column_stack([(shares * (sample.side == sign)).sum(axis=1) for sign in (-1, 1)])
    limits = np.where(beyond > 0, np.hstack(sample.recorded.edges()), harmless)
    ends = np.pad(limits, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return PartlyExact(densities, IntervalLikelihood(coordinates, ends, beyond))


def _interval_ends(sample: RoundedSample | BinnedSample) -> Array:
    return np.stack(sample.intervals(), axis=-1).reshape(len(sample), -1)


def likelihood_of(sample: Sample, coordinates: Coordinates) -> SampleObjective:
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
