"""Objectives that are sums over a sample: log densities, or functions of interval probabilities."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skstable._fitting._coordinates import Coordinates, Reading, View
from skstable._numerics import gram
from skstable._utils import Array

# Values read in one go, and laws set up in one go, so that the work stays in cache.
_VALUES, _LAWS = 4096, 64

# Maps log probabilities to a gain and its first two derivatives by them.
Gain: TypeAlias = Callable[[Array], tuple[Array, Array, Array]]
_Sums: TypeAlias = tuple[Array, Array, Array, Array]


class SampleObjective(ABC):
    """A weighted mean over terms, evaluated in blocks of bounded size."""

    density: bool

    def __init__(self, coordinates: Coordinates, values: Array, weights: Array) -> None:
        """`weights` holds each term's share, in one row for all series or in a row for each."""
        self.coordinates, self.values = coordinates, values
        self.weights = np.broadcast_to(weights, (len(values), weights.shape[-1]))

    @abstractmethod
    def _terms(self, read: Callable[[slice], Reading], terms: slice, weight: Array) -> _Sums:
        """Value, local gradient and local Hessian of some terms, and the unsure values."""

    def _evaluate(self, point: Array, series: Array, exact: bool) -> _Sums:
        view = View(point, self.coordinates.take(series), density=self.density)
        count, n_terms = len(point), self.weights.shape[1]
        value, gradient, hessian = np.zeros(count), np.zeros((count, 4)), np.zeros((count, 4, 4))
        unsure = np.zeros(count, dtype=bool)
        height = max(_VALUES // n_terms, 1)
        for top in range(0, count, height):
            rows = slice(top, top + height)

            def read(columns: slice, rows: slice = rows) -> Reading:
                return view.read(self.values[series[rows], columns], rows, exact)

            for start in range(0, n_terms, _VALUES):
                terms = slice(start, start + _VALUES)
                sums = self._terms(read, terms, self.weights[series[rows], terms])
                value[rows] += sums[0]
                gradient[rows] += sums[1]
                hessian[rows] += sums[2]
                unsure[rows] |= sums[3].any(axis=1)
        if self.density:
            value -= point[:, 2]
            gradient[:, 2] -= 1
        gradient, hessian = view.chain(gradient, hessian)
        return value, gradient, -hessian, unsure

    def __call__(self, point: Array, series: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        """Value, gradient and negated Hessian. Quadratures are used only if they could matter."""
        count = len(point)
        value, gradient, curvature = np.empty(count), np.empty((count, 4)), np.empty((count, 4, 4))
        # Neighbours in alpha share a sheet of the atlas.
        order = point[:, 0].argsort()
        for start in range(0, count, _LAWS):
            rows = order[start : start + _LAWS]
            value[rows], gradient[rows], curvature[rows], unsure = self._evaluate(
                point[rows], series[rows], exact=False
            )
            rows = rows[unsure & ~(value[rows] <= to_beat[rows])]
            if rows.size:
                value[rows], gradient[rows], curvature[rows], _ = self._evaluate(
                    point[rows], series[rows], exact=True
                )
        return value, gradient, curvature


class LogLikelihood(SampleObjective):
    """The mean log density."""

    density = True

    def _terms(self, read: Callable[[slice], Reading], terms: slice, weight: Array) -> _Sums:
        at = read(terms)
        return (
            (at.log * weight).sum(axis=1),
            (at.score @ weight[..., None])[..., 0],
            at.curvature(weight) - gram(at.score, weight),
            at.jet.unsure,
        )


def log_gain(log_probability: Array) -> tuple[Array, Array, Array]:
    return log_probability, np.ones(1), np.zeros(1)


class IntervalObjective(SampleObjective):
    """The mean gain of the probabilities of intervals, whose ends are columns of `values`.

    `low` and `high` are non-decreasing. Each probability is divided by `expected` before the gain
    is applied. An end at infinity has no tail beyond it.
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

    def _terms(self, read: Callable[[slice], Reading], terms: slice, weight: Array) -> _Sums:
        first, last = self.low[terms][0], self.high[terms][-1] + 1
        low, high = self.low[terms] - first, self.high[terms] - first
        at = read(slice(first, last))
        for column, end in ((0, first), (-1, last - 1)):
            if np.isinf(self.values[0, end]):
                at.log[:, column], at.jet.unsure[:, column] = -np.inf, False
        left = at.distance < 0
        # The cdf is the tail on the left of the origin, and 1 less the tail on its right.
        sign_low, sign_high = 1.0 - 2.0 * left[:, low], 2.0 * left[:, high] - 1.0
        log_low, log_high = at.log[:, low], at.log[:, high]
        across = left[:, low] != left[:, high]
        log_unit = np.where(across, 0, np.maximum(log_low, log_high))
        share_low = sign_low * np.exp(log_low - log_unit)
        share_high = sign_high * np.exp(log_high - log_unit)
        # A probability lost in rounding is kept positive, with no pull on the parameters.
        probability = across + share_low + share_high
        lost = probability < 1e-15
        probability[lost] = 1e-15
        inverse = ~lost / probability
        share_low *= inverse
        share_high *= inverse
        gain, slope, bend = self.gain(np.log(probability) + log_unit - self.log_expected[terms])
        score = at.score[..., low] * share_low[:, None] + at.score[..., high] * share_high[:, None]
        slope = slope * weight
        offset = np.arange(len(weight))[:, None] * (last - first)
        pull = sum(
            np.bincount((offset + end).ravel(), (slope * share).ravel(), at.log.size)
            for end, share in ((low, share_low), (high, share_high))
        )
        return (
            (gain * weight).sum(axis=1),
            (score @ slope[..., None])[..., 0],
            at.curvature(np.reshape(pull, at.log.shape)) + gram(score, bend * weight - slope),
            at.jet.unsure,
        )
