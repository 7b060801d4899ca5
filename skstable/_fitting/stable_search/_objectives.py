"""Objectives that are means over a sample, of log densities or of interval probabilities.

A value is *unresolved* if the density table gives only an upper bound for it, as happens far out in
a light tail. Its exact value then needs numerical integration.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skstable._numerics import ALPHA, LOG_SCALE
from skstable._numerics.solvers import gram
from skstable._numerics.table import (
    MIN_QUOTIENT,
    Coordinates,
    LawBatch,
    LocalDerivatives,
    tail_difference,
)
from skstable._utils import Array, chunk_slices, chunks

# This many values are read from the table at a time, so that the work stays
# in the processor's cache.
_VALUES_PER_CHUNK = 4096
# For the same reason, this many laws are set up at a time.
_LAWS_PER_CHUNK = 64

# The function g that is applied to each log probability. It returns g and
# its first two derivatives.
Gain: TypeAlias = Callable[[Array], tuple[Array, Array, Array]]
# A function that returns the density or tail, with its derivatives, at some columns of the values.
_Reader: TypeAlias = Callable[[slice], LocalDerivatives]


class ObjectiveSums(NamedTuple):
    """For each series, an objective, its derivatives, and whether any value was unresolved."""

    value: Array
    gradient: Array
    hessian: Array
    unresolved: Any


class SampleObjective(ABC):
    """A weighted mean of terms for each series, evaluated in chunks of bounded size.

    Parameters
    ----------
    coordinates : Coordinates
        Whether the location of each series is S0 or S1.
    values : ndarray of shape (n_series, n_values)
        The standardised values at which the law is evaluated.
    weights : ndarray of shape (n_terms,) or (n_series, n_terms)
        Each term's share of the mean.
    """

    # Whether the terms use the density of the law, as opposed to its tail probabilities.
    density: bool
    # Whether alpha and beta are estimated: integrating is much faster without their derivatives.
    free = (True, True)
    # If the series are padded with terms of weight 0, the number of terms that each really has.
    lengths: Array | None = None
    # The highest order of the derivatives. At order 1, the Hessian that is returned means nothing.
    order = 2

    def __init__(self, coordinates: Coordinates, values: Array, weights: Array) -> None:
        self.coordinates, self.values = coordinates, values
        self.weights = np.broadcast_to(weights, (len(values), weights.shape[-1]))
        # Weights shared by all series sum to 1. A series' own weights may sum to less, if another
        # objective holds the rest of its terms.
        self.totals = weights.sum(axis=1) if weights.ndim == 2 else np.ones(len(values))

    @abstractmethod
    def _terms(self, read: _Reader, terms: slice, weight: Array) -> ObjectiveSums:
        """Return the weighted sum of the `terms`, with derivatives as in `LocalDerivatives`."""

    def _evaluate(self, point: Array, series: Array, exact: bool) -> ObjectiveSums:
        """Return the objective and its derivatives. With `exact`, integrate unresolved values."""
        coordinates = self.coordinates.take(series)
        laws = LawBatch(point, coordinates, density=self.density, free=self.free, order=self.order)
        count, n_terms = len(point), self.weights.shape[1]
        value, gradient, hessian = np.zeros(count), np.zeros((count, 4)), np.zeros((count, 4, 4))
        unresolved = np.zeros(count, dtype=bool)
        # Without second derivatives, twice as many values fit in the cache.
        terms_per_chunk = _VALUES_PER_CHUNK if self.order == 2 else 2 * _VALUES_PER_CHUNK
        for rows in chunk_slices(count, max(_VALUES_PER_CHUNK // n_terms, 1)):

            def read(columns: slice, rows: slice = rows) -> LocalDerivatives:
                values = self.values[series[rows], columns]
                return laws.at(values, rows, exact=exact, rough=not self.density)

            n_used = n_terms if self.lengths is None else self.lengths[series[rows]].max()
            for terms in chunk_slices(n_used, terms_per_chunk):
                sums = self._terms(read, terms, self.weights[series[rows], terms])
                value[rows] += sums.value
                gradient[rows] += sums.gradient
                hessian[rows] += sums.hessian
                unresolved[rows] |= sums.unresolved
        # The density is that of the standard law divided by the scale.
        if self.density:
            value -= self.totals[series] * point[:, LOG_SCALE]
            gradient[:, LOG_SCALE] -= self.totals[series]
        return ObjectiveSums(value, *laws.chain(gradient, hessian), unresolved)

    def __call__(self, point: Array, series: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        """Return the value, gradient and negated Hessian at `point`, for the indices `series`.

        Unresolved values make the objective an upper bound. They are integrated only where that
        bound exceeds `to_beat`.
        """
        count = len(point)
        if count > _LAWS_PER_CHUNK:
            out = np.empty(count), np.empty((count, 4)), np.empty((count, 4, 4))
            # Laws with similar alphas use the same band of the table, so they are evaluated
            # together.
            for rows in chunks(point[:, ALPHA].argsort(), _LAWS_PER_CHUNK):
                parts = self(point[rows], series[rows], to_beat[rows])
                out[0][rows], out[1][rows], out[2][rows] = parts
            return out
        value, gradient, hessian, unresolved = self._evaluate(point, series, exact=False)
        beaten = value <= to_beat
        (rows,) = (unresolved & ~beaten).nonzero()
        if rows.size:
            sums = self._evaluate(point[rows], series[rows], exact=True)
            value[rows], gradient[rows], hessian[rows], _ = sums
        return value, gradient, -hessian


class LogLikelihood(SampleObjective):
    """The mean log density."""

    density = True

    def _terms(self, read: _Reader, terms: slice, weight: Array) -> ObjectiveSums:
        # (log V)'' = V'' / V - (V' / V)(V' / V)'.
        local, hessian = read(terms), np.zeros(1)
        if self.order == 2:
            hessian = local.total_curvature(weight) - gram(local.score, weight)
        return ObjectiveSums(
            (local.log * weight).sum(axis=1),
            (local.score @ weight[..., None])[..., 0],
            hessian,
            local.unresolved.any(axis=1),
        )


def log_gain(log_probability: Array) -> tuple[Array, Array, Array]:
    """Return the identity `Gain`, with which an `IntervalObjective` is a log-likelihood."""
    return log_probability, np.ones(1), np.zeros(1)


class IntervalObjective(SampleObjective):
    """The weighted mean of ``g(log(P / expected))`` over intervals of probability P.

    The function g is `gain`. `low` and `high` are non-decreasing indices of the columns of `values`
    that hold the ends of the intervals, which may be infinite. With the score ``s = P' / P``, each
    term has

        gradient = g' s,    Hessian = g' P'' / P + (g'' - g') s s'.
    """

    density = False

    def __init__(
        self,
        coordinates: Coordinates,
        values: Array,
        weights: Array,
        low: Array,
        high: Array,
        expected: Array,
        gain: Gain,
    ) -> None:
        super().__init__(coordinates, values, weights)
        self.low, self.high, self.gain = low, high, gain
        self.log_expected = np.broadcast_to(np.log(expected), low.shape)

    def _terms(self, read: _Reader, terms: slice, weight: Array) -> ObjectiveSums:
        # 1. Read the tail probability V beyond each end that these terms use.
        first, last = self.low[terms][0], self.high[terms][-1] + 1
        low, high = self.low[terms] - first, self.high[terms] - first
        tail = read(slice(first, last))
        if np.count_nonzero(infinite := tail.infinite):
            tail.log[infinite], tail.log_power[infinite] = -np.inf, -np.inf
            tail.unresolved[infinite] = True

        # 2. Take differences to get P. If the table resolves neither end, use an upper bound of P.
        left, unresolved = tail.distance < 0, tail.unresolved[:, low] & tail.unresolved[:, high]
        signs: Any = 1.0, 1.0
        if tail.negative is not None:
            signs = [1.0 - 2.0 * tail.negative[:, end] for end in (low, high)]
        ends = tail.log[:, low], tail.log[:, high], left[:, low], left[:, high]
        difference = tail_difference(*ends, signs, ~unresolved)
        if np.count_nonzero(unresolved):
            unresolved &= difference.probability * np.exp(difference.log_unit) < 0.5
            log_bound = np.maximum(tail.log_power[:, low], tail.log_power[:, high])
            difference.log_unit[unresolved] = log_bound[unresolved]
            difference.probability[unresolved] = MIN_QUOTIENT
            difference.low[unresolved] = difference.high[unresolved] = 0

        # 3. Combine the scores of the two ends, in proportion to their shares of P.
        log_probability, share_low, share_high = difference.resolved()
        score = tail.score[..., low] * share_low[:, None]
        score += tail.score[..., high] * share_high[:, None]

        # 4. Apply the gain. The weight of an end's V'' / V is summed over the
        # intervals that share it.
        gain, slope, second_derivative = self.gain(log_probability - self.log_expected[terms])
        slope = slope * weight
        offset = np.arange(len(weight))[:, None] * (last - first)
        end_weight = sum(
            np.bincount((offset + end).ravel(), (slope * share).ravel(), tail.log.size)
            for end, share in ((low, share_low), (high, share_high))
        )
        curvature = tail.total_curvature(np.reshape(end_weight, tail.log.shape))
        return ObjectiveSums(
            (gain * weight).sum(axis=1),
            (score @ slope[..., None])[..., 0],
            curvature + gram(score, second_derivative * weight - slope),
            unresolved.any(axis=1),
        )
