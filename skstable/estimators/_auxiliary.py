"""Auxiliary statistics for indirect inference, and their behaviour under a stable law."""

from abc import abstractmethod

import numpy as np

from skstable._fitting.stable_search import START_LEVELS, mcculloch_statistics
from skstable._numerics import ALPHA, BETA, LOC
from skstable._numerics.exact import tangent
from skstable._numerics.samples import (
    SKEWED_T_LOWER,
    SKEWED_T_UPPER,
    fit_skewed_t,
    quantile_covariance,
    skewed_t_mean_terms,
    skewed_t_terms,
    sorted_quantiles,
)
from skstable._numerics.solvers import MatchedModel, gram, transposed
from skstable._numerics.table import Coordinates, LawBatch, table_quadrature
from skstable._utils import Array

_ALL = slice(None)
# Statistics are capped so that their squares stay finite.
_LARGEST = 1e100
# The mean's variance is that of values cut off where one sample in 20 has any beyond.
_SAMPLES_PER_OUTLIER = 20
# The skewed t law has these two variables in the places of alpha and beta.
_LOG_DF, _LOG_GAMMA = 0, 1
# Beyond 30 degrees of freedom the score of the skewed t no longer tells them from the scale.
_SKEWED_T_UPPER = np.array([np.log(30.0), *SKEWED_T_UPPER[1:]])


class Auxiliary(MatchedModel):
    """Statistics of each series of a block, whose laws are points in `coordinates`."""

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates = coordinates

    def _laws(self, point: Array, rows: Array | slice, density: bool = False) -> LawBatch:
        return LawBatch(point, self.coordinates.take(rows), density=density, order=1)

    @abstractmethod
    def observe(self, values: Array, rows: Array | slice) -> Array:
        """The statistics of sorted values that stand for the series in `rows`."""


class Quantiles(Auxiliary):
    """Sample quantiles, and the mean if the sample size `mean_of` is given."""

    def __init__(self, coordinates: Coordinates, levels: Array, mean_of: int | None = None) -> None:
        super().__init__(coordinates)
        self.levels, self.mean_of = levels, mean_of
        self._last: dict[bytes, tuple[LawBatch, Array, Array, Array]] = {}

    def _read(self, point: Array, rows: Array) -> tuple[LawBatch, Array, Array, Array]:
        """The laws and their quantiles. Weights are always asked for next to a binding."""
        key = point.tobytes() + rows.tobytes() + self.coordinates.in_s1.tobytes()
        if key not in self._last:
            laws = self._laws(point, rows)
            self._last = {key: (laws, *laws.quantiles(self.levels))}
        return self._last[key]

    def observe(self, values: Array, rows: Array | slice) -> Array:
        quantiles = sorted_quantiles(values, self.levels).clip(-_LARGEST, _LARGEST)
        if not self.mean_of:
            return quantiles
        # No law with alpha > 1 has a mean this far from its median, so the cap loses nothing.
        return np.column_stack([quantiles, values.mean(axis=1).clip(-1e3, 1e3)])

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        laws, quantiles, slopes, _ = self._read(point, rows)
        if not self.mean_of:
            return quantiles, slopes
        # The mean is the S1 location, at -beta tan(pi alpha / 2) scales from the S0 one.
        alpha, beta = point[:, ALPHA, None], point[:, BETA, None]
        slope = tangent(alpha)
        by_shape = -np.array([beta * np.pi / 2 * (1 + slope**2), slope])
        mean, mean_slopes = laws.locate(-beta * slope, by_shape)
        return np.hstack([quantiles, mean]), np.concatenate([slopes, mean_slopes], axis=1)

    def spread(self, point: Array) -> Array:
        laws, _, _, density = self._read(point, np.arange(len(point)))
        if not self.mean_of:
            return quantile_covariance(self.levels, density)
        # The mean is the integral of the quantile process over x, cut off far out.
        distance, width = table_quadrature(laws.table)
        tail = np.exp(laws.table.at(distance).log)
        width = width * (tail * self.mean_of * _SAMPLES_PER_OUTLIER > 1) / laws.inverse_scale
        levels = np.hstack(
            [np.broadcast_to(self.levels, density.shape), np.where(distance < 0, tail, 1 - tail)]
        )
        # Each statistic is a weighted sum of the Brownian bridge at these levels.
        count = self.levels.size
        weights = np.zeros((len(point), count + 1, levels.shape[1]))
        weights[:, range(count), range(count)], weights[:, count, count:] = 1 / density, width
        bridge = (
            np.minimum(levels[:, None], levels[..., None]) - levels[:, None] * levels[..., None]
        )
        return weights @ bridge @ transposed(weights)


class McCullochRatios(Quantiles):
    """McCulloch's four statistics, and perhaps the mean."""

    def __init__(self, coordinates: Coordinates, mean_of: int | None) -> None:
        super().__init__(coordinates, START_LEVELS, mean_of)

    def _reduce(self, quantiles: Array) -> tuple[Array, Array]:
        """The statistics from five quantiles and perhaps the mean, and their Jacobian."""
        statistics, derivatives = mcculloch_statistics(quantiles[:, :5])
        change = np.zeros((len(quantiles), quantiles.shape[1] - 1, quantiles.shape[1]))
        change[:, :4, :5], change[:, 4:, 5:] = derivatives, 1
        return np.hstack([statistics, quantiles[:, 5:]]), change

    def observe(self, values: Array, rows: Array | slice) -> Array:
        return self._reduce(super().observe(values, rows))[0]

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        quantiles, slopes = super().binding(point, rows)
        statistics, change = self._reduce(quantiles)
        return statistics, change @ slopes

    def spread(self, point: Array) -> Array:
        change = self._reduce(super().binding(point, np.arange(len(point)))[0])[1]
        return change @ super().spread(point) @ transposed(change)


class SkewedTScore(Auxiliary):
    """The mean score of the skewed t laws `fitted` to the data.

    Matching it is matching the fitted parameters, without a fit at each step (Gallant and
    Tauchen, "Which moments to match?").
    """

    def __init__(self, coordinates: Coordinates, fitted: Array) -> None:
        super().__init__(coordinates)
        self.fitted = fitted
        # A trapezoid rule on each side of the mode, where the score has a corner.
        s = np.arange(-3.3, 9.5, 0.05)
        stretch = np.exp(s - np.exp(-s) + np.exp(s - 6))
        weight = 0.05 * stretch * (1 + np.exp(-s) + np.exp(s - 6))
        self.nodes = fitted[:, LOC, None] + np.concatenate([-stretch, stretch]) / 4
        self.weight = np.tile(weight / 4, 2)
        self.scores = skewed_t_terms(self.nodes, fitted)[1]

    @staticmethod
    def fit(values: Array) -> Array:
        fitted = fit_skewed_t(values, upper=_SKEWED_T_UPPER).point
        # Tails too light for any t law are fitted by one half of it, whose score says little.
        # A symmetric law stands in for it: any score can be matched.
        light = fitted[:, _LOG_DF] == _SKEWED_T_UPPER[_LOG_DF]
        even = np.arange(4) != _LOG_GAMMA
        if light.any():
            bounds = SKEWED_T_LOWER * even, _SKEWED_T_UPPER * even
            fitted[light] = fit_skewed_t(values[light], *bounds).point
        return fitted

    def observe(self, values: Array, rows: Array | slice) -> Array:
        return skewed_t_mean_terms(values, self.fitted[rows])[1]

    def _mass(self, point: Array, rows: Array | slice) -> tuple[Array, Array]:
        """The probability of each node, and the stable score there."""
        laws = self._laws(point, rows, density=True)
        return laws.masses(self.nodes[rows], self.weight)

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        mass, score = self._mass(point, rows)
        weighted = self.scores[rows] * mass[:, None]
        return weighted.sum(axis=2), weighted @ transposed(score)

    def spread(self, point: Array) -> Array:
        mass = self._mass(point, _ALL)[0]
        return gram(self.scores - self.scores @ mass[..., None], mass)
