"""Auxiliary statistics for indirect inference, with their means and covariances under a law.

A *point* is the vector (alpha, beta, log scale, location) that the search varies. Its `Coordinates`
say whether the location is in S0 or in S1.
"""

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

_ALL_ROWS = slice(None)
# Sample quantiles are capped at this size, so that their squares stay finite.
_MAX_QUANTILE = 1e100
# The sample mean has no finite variance, so that of a truncated law is used. The law is truncated
# where only one sample in this many has a value further out.
_SAMPLES_PER_OUTLIER = 20
# The parameter vector of the skewed t law has the log degrees of freedom in the place of alpha.
_LOG_DF = 0
# It has the log of its skewness parameter gamma in the place of beta.
_LOG_GAMMA = 1
# The degrees of freedom are capped at 30, beyond which their score is hard to tell from that of the
# scale.
_SKEWED_T_UPPER = np.array([np.log(30.0), *SKEWED_T_UPPER[1:]])


class Auxiliary(MatchedModel):
    """Base class of the auxiliary statistics of a block of series.

    A subclass computes the statistics of data in `observe`. It also implements `MatchedModel`:
    `binding` returns the expected statistics under a stable law with their Jacobian, and `spread`
    returns ``n`` times their covariance.
    """

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates = coordinates

    def _laws(self, point: Array, rows: Array | slice, density: bool = False) -> LawBatch:
        """Return the stable laws at `point`, with first derivatives, for the series in `rows`."""
        return LawBatch(point, self.coordinates.take(rows), density=density, order=1)

    @abstractmethod
    def observe(self, values: Array, rows: Array | slice) -> Array:
        """Return the statistics of each sorted row of `values`, with shape (n_rows, n_stats).

        `rows` gives the series of the block that each row is, or is simulated for.
        """


class Quantiles(Auxiliary):
    """The sample quantiles at `levels`, optionally followed by the sample mean.

    To include the mean, pass the sample size as `mean_n`.
    """

    def __init__(self, coordinates: Coordinates, levels: Array, mean_n: int | None = None) -> None:
        super().__init__(coordinates)
        self.levels, self.mean_n = levels, mean_n
        self._cache: dict[bytes, tuple[LawBatch, Array, Array, Array]] = {}

    def _law_quantiles(self, point: Array, rows: Array) -> tuple[LawBatch, Array, Array, Array]:
        """Return the laws at `point`, their quantiles, the Jacobian, and the densities there.

        The last result is cached, because `spread` and `binding` are called at the same point.
        """
        key = point.tobytes() + rows.tobytes() + self.coordinates.in_s1.tobytes()
        if key not in self._cache:
            laws = self._laws(point, rows)
            self._cache = {key: (laws, *laws.quantiles(self.levels))}
        return self._cache[key]

    def observe(self, values: Array, rows: Array | slice) -> Array:
        quantiles = sorted_quantiles(values, self.levels).clip(-_MAX_QUANTILE, _MAX_QUANTILE)
        if not self.mean_n:
            return quantiles
        # No law with alpha > 1 has a mean this far from its median, so the cap loses nothing.
        return np.column_stack([quantiles, values.mean(axis=1).clip(-1e3, 1e3)])

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        """Return the quantiles (and the mean) of the laws at `point`, and their Jacobian."""
        laws, quantiles, jacobian, _ = self._law_quantiles(point, rows)
        if not self.mean_n:
            return quantiles, jacobian
        # The mean is the S1 location, at -beta tan(pi alpha / 2) scales from the S0 one.
        alpha, beta = point[:, ALPHA, None], point[:, BETA, None]
        tan = tangent(alpha)
        shape_gradient = -np.array([beta * np.pi / 2 * (1 + tan**2), tan])
        mean, mean_jacobian = laws.locate(-beta * tan, shape_gradient)
        return np.hstack([quantiles, mean]), np.concatenate([jacobian, mean_jacobian], axis=1)

    def spread(self, point: Array) -> Array:
        """Return ``n`` times the covariance of the sample quantiles (and the mean)."""
        laws, _, _, density = self._law_quantiles(point, np.arange(len(point)))
        if not self.mean_n:
            return quantile_covariance(self.levels, density)
        # The error of the mean is the integral of the empirical process over x. The integral is
        # truncated far out in the tails: see `_SAMPLES_PER_OUTLIER`.
        distance, width = table_quadrature(laws.table)
        tail = np.exp(laws.table.at(distance).log)
        width = width * (tail * self.mean_n * _SAMPLES_PER_OUTLIER > 1) / laws.inverse_scale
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
    """McCulloch's four functions of five quantiles, optionally followed by the sample mean."""

    def __init__(self, coordinates: Coordinates, mean_n: int | None) -> None:
        super().__init__(coordinates, START_LEVELS, mean_n)

    def _from_quantiles(self, quantiles: Array) -> tuple[Array, Array]:
        """Return the statistics and their Jacobian, given five quantiles and any mean."""
        statistics, derivatives = mcculloch_statistics(quantiles[:, :5])
        jacobian = np.zeros((len(quantiles), quantiles.shape[1] - 1, quantiles.shape[1]))
        jacobian[:, :4, :5], jacobian[:, 4:, 5:] = derivatives, 1
        return np.hstack([statistics, quantiles[:, 5:]]), jacobian

    def observe(self, values: Array, rows: Array | slice) -> Array:
        return self._from_quantiles(super().observe(values, rows))[0]

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        quantiles, quantile_jacobian = super().binding(point, rows)
        statistics, jacobian = self._from_quantiles(quantiles)
        return statistics, jacobian @ quantile_jacobian

    def spread(self, point: Array) -> Array:
        jacobian = self._from_quantiles(super().binding(point, np.arange(len(point)))[0])[1]
        return jacobian @ super().spread(point) @ transposed(jacobian)


class SkewedTScore(Auxiliary):
    """The mean score of the skewed t law that was fitted to each series.

    `fitted` holds the parameters of those laws, with shape (n_series, 4). Matching the score is
    equivalent to matching the fitted parameters, but needs no new fit at each step (Gallant and
    Tauchen, "Which moments to match?").
    """

    def __init__(self, coordinates: Coordinates, fitted: Array) -> None:
        super().__init__(coordinates)
        self.fitted = fitted
        # Expectations use a separate trapezoid rule on each side of the mode, because the score is
        # not differentiable there.
        s = np.arange(-3.3, 9.5, 0.05)
        stretch = np.exp(s - np.exp(-s) + np.exp(s - 6))
        weight = 0.05 * stretch * (1 + np.exp(-s) + np.exp(s - 6))
        self.nodes = fitted[:, LOC, None] + np.concatenate([-stretch, stretch]) / 4
        self.weight = np.tile(weight / 4, 2)
        self.scores = skewed_t_terms(self.nodes, fitted)[1]

    @staticmethod
    def fit(values: Array) -> Array:
        """Fit a skewed t law to each row of `values`, and return the parameters, (n_series, 4)."""
        fitted = fit_skewed_t(values, upper=_SKEWED_T_UPPER).point
        # If the tails are too light for any t law, the fit degenerates to one half of a t law,
        # whose score carries little information. A symmetric t law is fitted instead, which is
        # valid because the score of any law can be matched.
        light = fitted[:, _LOG_DF] == _SKEWED_T_UPPER[_LOG_DF]
        is_free = np.arange(4) != _LOG_GAMMA
        if light.any():
            bounds = SKEWED_T_LOWER * is_free, _SKEWED_T_UPPER * is_free
            fitted[light] = fit_skewed_t(values[light], *bounds).point
        return fitted

    def observe(self, values: Array, rows: Array | slice) -> Array:
        return skewed_t_mean_terms(values, self.fitted[rows])[1]

    def _masses_and_scores(self, point: Array, rows: Array | slice) -> tuple[Array, Array]:
        """Return the probability of each quadrature node and the stable score at that node."""
        laws = self._laws(point, rows, density=True)
        return laws.masses(self.nodes[rows], self.weight)

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        """Return the expected skewed t score under the stable laws at `point`, and its Jacobian."""
        mass, score = self._masses_and_scores(point, rows)
        weighted = self.scores[rows] * mass[:, None]
        return weighted.sum(axis=2), weighted @ transposed(score)

    def spread(self, point: Array) -> Array:
        """Return the covariance of the skewed t score under the stable laws at `point`."""
        mass = self._masses_and_scores(point, _ALL_ROWS)[0]
        return gram(self.scores - self.scores @ mass[..., None], mass)
