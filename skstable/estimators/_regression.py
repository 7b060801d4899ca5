r"""What the regressions on the characteristic function share.

For a stable law in S0, with ``u = scale * t``,

    log(-log |cf(t)|) = alpha log t + alpha log scale,
    arg cf(t) = loc t + beta tan(pi alpha / 2) (u ** alpha - u).

The first line gives alpha and the scale; the second then gives beta and the location.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skstable._fitting import START_LEVELS, Estimate, Fits, Sample, quantile_start
from skstable._numerics import (
    ALPHA_MIN,
    empirical_cf,
    epsilon,
    in_batches,
    log_cf_covariance,
    sandwich,
    standard_cf,
    tangent,
)
from skstable._utils import UNCONVERGED, Array, check_count, check_real
from skstable.estimators._base import BaseStableEstimator

MAX_POINTS = 1000
# Beyond this standardised frequency no sample can measure the function; below its inverse,
# the function is within rounding of 1.
_MAX_FREQUENCY = 1e4


class Grid(NamedTuple):
    """Evenly spaced frequencies, and those of them that each series uses in each regression."""

    start: float
    step: float
    modulus_columns: slice
    modulus_weight: Array
    phase_weight: Array

    @classmethod
    def even(cls, t_min: float, t_max: float, count: int) -> "Grid":
        ones = np.ones((1, count))
        return cls(t_min, (t_max - t_min) / (count - 1), slice(0, count), ones, ones)

    def frequencies(self) -> Array:
        count = max(self.modulus_columns.stop, self.phase_weight.shape[1])
        return self.start + self.step * np.arange(count)


def check_grid(t_min: float, t_max: float, n_points: int) -> None:
    check_count("n_points", n_points, 2, MAX_POINTS)
    check_real("t_max", t_max, 1 / _MAX_FREQUENCY, _MAX_FREQUENCY, "(]")
    check_real("t_min", t_min, 1 / _MAX_FREQUENCY, t_max, "[)")


def double_log(modulus: Array) -> Array:
    return np.log(-np.log(np.minimum(np.maximum(modulus, 1e-300), 1 - 1e-16)))


def line_fitter(x: Array, y: Array) -> Callable[[Array], tuple[Array, Array]]:
    """A function from weights to the slope and intercept of each row's least-squares line."""
    products = np.empty((5, *y.shape))
    products[0], products[1], products[2], products[3], products[4] = 1, x, x * x, y, x * y

    def fit(weight: Array) -> tuple[Array, Array]:
        sums = (products * weight).sum(axis=2)
        mean_x, mean_xx, mean_y, mean_xy = sums[1:] / sums[0]
        slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x * mean_x)
        return slope, mean_y - slope * mean_x

    return fit


def _skew_term(alpha: Array, u: Array) -> Array:
    return tangent(alpha) * u * np.expm1(epsilon(alpha) * np.log(u))


def _unwrapped_phase(cf: Array) -> Array:
    turns = cf.copy()
    turns[:, 1:] *= cf[:, :-1].conj()
    return np.arctan2(turns.imag, turns.real).cumsum(axis=1)


class Regression(BaseStableEstimator):
    """Standardise, then make the two regressions; perhaps again from the result."""

    beta: float | None
    _least_alpha = 0.3

    @abstractmethod
    def _grid(self, counts: dict[str, Array]) -> Grid:
        """The frequencies for standardised series, given their `_counts`."""

    def _counts(self, alpha: Array, n: int) -> dict[str, Array]:
        """What sets the frequencies and their weights, if those differ between series."""
        return {}

    def _start(self, sample: Sample) -> Array:
        return quantile_start(sample.quantiles(START_LEVELS), self.beta)

    def _line(self, x: Array, y: Array, weight: Array) -> tuple[Array, Array]:
        return line_fitter(x, y)(weight)

    def _regress(self, sample: Sample, start: Array) -> Estimate:
        counts = self._counts(start[:, 0], sample.n)
        grid = self._grid(counts)
        t = grid.frequencies()
        cf = empirical_cf(sample.values, start[:, 2], start[:, 3], grid.start, grid.step, t.size)
        used = grid.modulus_columns
        slope, intercept = self._line(
            np.log(t[used]), double_log(np.abs(cf[:, used])), grid.modulus_weight
        )
        alpha = np.minimum(np.maximum(slope, ALPHA_MIN), 2)
        # A line too flat to be stable would put the scale anywhere: the start is kept instead.
        scale = np.exp(np.where(slope > ALPHA_MIN, intercept / slope, 0))

        weight = grid.phase_weight
        t = t[: weight.shape[1]]
        # Divided by t, the phase is a line in the skew term, with weights t ** 2.
        skew = _skew_term(alpha[:, None], scale[:, None] * t) / t
        drift, weight = _unwrapped_phase(cf[:, : t.size]) / t, weight * t * t
        if self.beta is None:
            beta = np.where(alpha < 2, line_fitter(skew, drift)(weight)[0], 0)
            beta = np.minimum(np.maximum(beta, -1), 1)
        else:
            beta = np.full(alpha.size, float(self.beta))
        loc = ((drift - beta[:, None] * skew) * weight).sum(axis=1) / weight.sum(axis=1)
        parameters = np.array([alpha, beta, scale * start[:, 2], start[:, 3] + loc * start[:, 2]]).T
        return Estimate(parameters, {"raw_alpha_": slope, "grid_scale": scale, **counts})

    def _iterate(self, sample: Sample, max_iter: int, tol: float) -> Estimate:
        estimate = self._regress(sample, self._start(sample))
        n_iter, converged = np.ones(len(sample), dtype=int), np.full(len(sample), max_iter == 1)
        for _ in range(max_iter - 1):
            rows = (~converged).nonzero()[0]
            if not rows.size:
                break
            before = estimate.parameters[rows]
            again = self._regress(sample if rows.size == len(sample) else sample.take(rows), before)
            change = np.abs(again.parameters - before)
            change = np.maximum(change[:, 0], change[:, 2:].max(axis=1) / before[:, 2])
            converged[rows] = ~(change > tol / sample.n**0.5)
            n_iter[rows] += 1
            estimate.parameters[rows] = again.parameters
            for name, values in again.statistics.items():
                estimate.statistics[name][rows] = values
        estimate.statistics |= {"n_iter_": n_iter, "converged_": converged}
        estimate.warnings[UNCONVERGED] = ~converged
        return estimate

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """The delta method. The standardisation does not matter to first order."""
        grid = self._grid(fits.statistics)
        frequencies = grid.frequencies() * fits.statistics["grid_scale"][:, None]
        k, size = grid.modulus_weight.shape[1], grid.phase_weight.shape[1]
        weights = [np.broadcast_to(w, (alpha.size, w.shape[1])) for w in grid[3:]]

        def covariance(rows: slice) -> Array:
            a, b = alpha[rows, None], beta[rows, None]
            t, u = frequencies[rows, grid.modulus_columns], frequencies[rows, :size]
            # Frequencies that a series does not use are moved to where nothing underflows.
            t, u = np.where(weights[0][rows] > 0, t, 1), np.where(weights[1][rows] > 0, u, 1)
            power, skew = t**a, _skew_term(a, u)
            slopes, equations = np.zeros((2, len(a), 4, k + size))
            slopes[:, 0, :k], slopes[:, 2, :k] = -power * np.log(t), -a * power
            slopes[:, 0, k:] = b * (skew - _skew_term(a - 1e-6, u)) / 1e-6
            slopes[:, 2, k:] = b * (_skew_term(a, u * (1 + 1e-6)) - skew) / 1e-6
            slopes[:, 1, k:], slopes[:, 3, k:] = skew, u
            equations[:, 0, :k], equations[:, 2, :k] = (
                np.array([np.log(t), t**0]) * weights[0][rows] / power
            )
            equations[:, 1, k:], equations[:, 3, k:] = np.array([skew, u]) * weights[1][rows]
            spread = log_cf_covariance(lambda at: standard_cf(at, a[..., None], b[..., None]), t, u)
            return sandwich(equations, slopes.transpose(0, 2, 1), spread, self._free)

        return in_batches(covariance, alpha.size, k + size)
