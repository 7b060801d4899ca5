"""Objectives that are sums over a sample: log densities, or functions of interval probabilities."""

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

# Values read in one go, and laws set up in one go, so that the work stays in cache.
_VALUES, _LAWS = 4096, 64

# Maps log probabilities to a gain and its first two derivatives by them.
Gain: TypeAlias = Callable[[Array], tuple[Array, Array, Array]]
# Reads some columns of the values.
_Reader: TypeAlias = Callable[[slice], LocalDerivatives]


class ObjectiveSums(NamedTuple):
    """An objective with its derivatives, and whether it rests on unresolved values, by series."""

    value: Array
    gradient: Array
    hessian: Array
    unresolved: Any


class SampleObjective(ABC):
    """A weighted mean over terms, evaluated in blocks of bounded size.

    `values` has a row for each series. `weights` holds each term's share, in one row for all
    series or in a row for each.
    """

    density: bool
    # Whether alpha and beta are estimated: integrating is much faster without their derivatives.
    free = (True, True)

    def __init__(self, coordinates: Coordinates, values: Array, weights: Array) -> None:
        self.coordinates, self.values = coordinates, values
        self.weights = np.broadcast_to(weights, (len(values), weights.shape[-1]))
        # A row for all series is of equal shares. Rows of their own may leave a part to other
        # terms.
        self.totals = weights.sum(axis=1) if weights.ndim == 2 else np.ones(len(values))

    @abstractmethod
    def _terms(self, read: _Reader, terms: slice, weight: Array) -> ObjectiveSums:
        """The sum of some terms, with its derivatives by the local variables."""

    def _evaluate(self, point: Array, series: Array, exact: bool) -> ObjectiveSums:
        laws = LawBatch(point, self.coordinates.take(series), density=self.density, free=self.free)
        count, n_terms = len(point), self.weights.shape[1]
        value, gradient, hessian = np.zeros(count), np.zeros((count, 4)), np.zeros((count, 4, 4))
        unresolved = np.zeros(count, dtype=bool)
        for rows in chunk_slices(count, max(_VALUES // n_terms, 1)):

            def read(columns: slice, rows: slice = rows) -> LocalDerivatives:
                values = self.values[series[rows], columns]
                return laws.at(values, rows, exact=exact, rough=not self.density)

            for terms in chunk_slices(n_terms, _VALUES):
                sums = self._terms(read, terms, self.weights[series[rows], terms])
                value[rows] += sums.value
                gradient[rows] += sums.gradient
                hessian[rows] += sums.hessian
                unresolved[rows] |= sums.unresolved
        if self.density:  # the standard law's, over the scale
            value -= self.totals[series] * point[:, LOG_SCALE]
            gradient[:, LOG_SCALE] -= self.totals[series]
        return ObjectiveSums(value, *laws.chain(gradient, hessian), unresolved)

    def __call__(self, point: Array, series: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        """Value, gradient and negated Hessian, for the series with these numbers.

        Unresolved values make the objective an upper bound. They are integrated only where that
        bound passes `to_beat`.
        """
        count = len(point)
        if count > _LAWS:
            out = np.empty(count), np.empty((count, 4)), np.empty((count, 4, 4))
            # Neighbours in alpha share a band of the table.
            for rows in chunks(point[:, ALPHA].argsort(), _LAWS):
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
        local = read(terms)
        return ObjectiveSums(
            (local.log * weight).sum(axis=1),
            (local.score @ weight[..., None])[..., 0],
            local.total_curvature(weight) - gram(local.score, weight),
            local.unresolved.any(axis=1),
        )


def log_gain(log_probability: Array) -> tuple[Array, Array, Array]:
    return log_probability, np.ones(1), np.zeros(1)


class IntervalObjective(SampleObjective):
    """The mean of ``g(log(P / expected))`` over intervals of probability ``P``, for a gain ``g``.

    The ends of the intervals are the columns `low` and `high` of `values`; both are
    non-decreasing. An end at infinity has no tail beyond it. With ``s = P' / P``, a term has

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
        # 1. The tail V beyond each end that these terms use.
        first, last = self.low[terms][0], self.high[terms][-1] + 1
        low, high = self.low[terms] - first, self.high[terms] - first
        tail = read(slice(first, last))
        if np.count_nonzero(infinite := tail.infinite):
            tail.log[infinite], tail.log_power[infinite] = -np.inf, -np.inf
            tail.unresolved[infinite] = True

        # 2. Their difference P. If the table resolves neither end, that is its upper bound.
        left, unresolved = tail.distance < 0, tail.unresolved[:, low] & tail.unresolved[:, high]
        signs: Any = 1.0, 1.0
        if tail.negative is not None:
            signs = [1.0 - 2.0 * tail.negative[:, end] for end in (low, high)]
        ends = tail.log[:, low], tail.log[:, high], left[:, low], left[:, high]
        found = tail_difference(*ends, signs, ~unresolved)
        if np.count_nonzero(unresolved):
            unresolved &= found.probability * np.exp(found.log_unit) < 0.5
            log_bound = np.maximum(tail.log_power[:, low], tail.log_power[:, high])
            found.log_unit[unresolved] = log_bound[unresolved]
            found.probability[unresolved] = MIN_QUOTIENT
            found.low[unresolved] = found.high[unresolved] = 0

        # 3. Each end's share of P.
        log_probability, share_low, share_high = found.resolved()
        score = tail.score[..., low] * share_low[:, None]
        score += tail.score[..., high] * share_high[:, None]

        # 4. The gain. The weight of each end's V'' / V is summed over the intervals that have it.
        gain, slope, bend = self.gain(log_probability - self.log_expected[terms])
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
            curvature + gram(score, bend * weight - slope),
            unresolved.any(axis=1),
        )
