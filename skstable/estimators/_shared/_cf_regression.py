r"""What the regressions on the characteristic function share.

For a stable law in S0, with ``u = scale * t``,

    log(-log |cf(t)|) = alpha log t + alpha log scale,
    arg cf(t) = loc t + beta tan(pi alpha / 2) (u ** alpha - u).

The first line gives alpha and the scale; the second then gives beta and the location.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import START_LEVELS, quantile_start
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SCALE, SCALE_AND_LOC
from skstable._numerics.exact import epsilon, standard_cf, tangent
from skstable._numerics.samples import double_log, empirical_cf, log_cf_covariance
from skstable._numerics.solvers import in_batches, sandwich, transposed
from skstable._utils import UNCONVERGED, Array, PerColumn, check_count, check_real
from skstable.estimators._base import BaseStableEstimator
from skstable.estimators._shared._iterative import IterativeEstimator

MAX_POINTS = 1000
# Beyond this standardised frequency no sample can measure the function; below its inverse,
# the function is within rounding of 1.
_MAX_FREQUENCY = 1e4
# Step of the differences of the phase in the error bars.
_STEP = 1e-6


class Grid(NamedTuple):
    """Evenly spaced frequencies, and those of them that each series uses in each regression."""

    start: float
    step: float
    # The frequencies of the modulus regression. The phase regression takes the first ones.
    modulus_columns: slice
    # One row for all series, or one for each; 0 at the frequencies that a series leaves out.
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


def line_fitter(x: Array, y: Array) -> Callable[[Array], tuple[Array, Array]]:
    """A function from weights to the slope and intercept of each row's least-squares line."""
    products = np.empty((5, *y.shape))
    for index, product in enumerate([1, x, x * x, y, x * y]):
        products[index] = product

    def fit(weight: Array) -> tuple[Array, Array]:
        sums = (products * weight).sum(axis=2)
        mean_x, mean_xx, mean_y, mean_xy = sums[1:] / sums[0]
        slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x * mean_x)
        return slope, mean_y - slope * mean_x

    return fit


def _skew_term(alpha: Array, u: Array) -> Array:
    """``tan(pi alpha / 2) (u ** alpha - u)``, continued to alpha = 1."""
    return tangent(alpha) * u * np.expm1(epsilon(alpha) * np.log(u))


def _unwrapped_phase(cf: Array) -> Array:
    """The phase along each row, as the sum of the turns between neighbours."""
    turns = cf.copy()
    turns[:, 1:] *= cf[:, :-1].conj()
    return np.arctan2(turns.imag, turns.real).cumsum(axis=1)


class CharacteristicRegression(BaseStableEstimator):
    """Standardise, then make the two regressions; perhaps again from the result."""

    beta: float | None
    raw_alpha_: PerColumn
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

    def _fit_phase(
        self, cf: Array, t: Array, weight: Array, alpha: Array, scale: Array
    ) -> tuple[Array, Array]:
        """Beta and the location, from `cf` of shape (n_series, len(t))."""
        # Divided by t, the phase is a line in the skew term, with weights t ** 2.
        skew = _skew_term(alpha[:, None], scale[:, None] * t) / t
        drift = _unwrapped_phase(cf) / t
        weight = weight * t * t
        if self.beta is None:
            beta = np.where(alpha < 2, line_fitter(skew, drift)(weight)[0], 0)
            beta = np.minimum(np.maximum(beta, -1), 1)
        else:
            beta = np.full(alpha.size, float(self.beta))
        return beta, ((drift - beta[:, None] * skew) * weight).sum(axis=1) / weight.sum(axis=1)

    def _regress(self, sample: Sample, start: Array) -> Fits:
        """One pass, on data standardised by the parameters `start`, of shape (n_series, 4)."""
        # 1. The empirical function on the grid.
        unit, centre = start[:, SCALE], start[:, LOC]
        counts = self._counts(start[:, ALPHA], sample.n)
        grid = self._grid(counts)
        t = grid.frequencies()
        cf = empirical_cf(sample.values, unit, centre, grid.start, grid.step, t.size)

        # 2. The modulus gives alpha and the scale. A line too flat to be stable would put the
        # scale anywhere: the start is kept instead.
        used = grid.modulus_columns
        slope, intercept = self._line(
            np.log(t[used]), double_log(np.abs(cf[:, used])), grid.modulus_weight
        )
        alpha = np.minimum(np.maximum(slope, ALPHA_MIN), 2)
        scale = np.exp(np.where(slope > ALPHA_MIN, intercept / slope, 0))

        # 3. The phase gives beta and the location.
        used = slice(grid.phase_weight.shape[1])
        beta, loc = self._fit_phase(cf[:, used], t[used], grid.phase_weight, alpha, scale)
        parameters = np.array([alpha, beta, scale * unit, centre + loc * unit]).T
        return Fits(parameters, {"raw_alpha": slope, "grid_scale": scale, **counts})

    def _estimate(self, sample: Sample) -> Fits:
        return self._regress(sample, self._start(sample))

    def _frequencies(self, fits: Fits) -> Array:
        grid = self._grid(fits.statistics)
        return grid.frequencies()[grid.modulus_columns] * fits.statistics["grid_scale"][0]

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """The delta method. The standardisation does not matter to first order.

        The statistics are the log modulus at the frequencies ``t``, then the phase at ``u``. The
        estimates solve the normal equations of the two regressions.
        """
        grid = self._grid(fits.statistics)
        frequencies = grid.frequencies() * fits.statistics["grid_scale"][:, None]
        n_modulus, n_phase = grid.modulus_weight.shape[1], grid.phase_weight.shape[1]
        modulus, phase = slice(n_modulus), slice(n_modulus, None)
        modulus_weight = np.broadcast_to(grid.modulus_weight, (alpha.size, n_modulus))
        phase_weight = np.broadcast_to(grid.phase_weight, (alpha.size, n_phase))

        def covariance(rows: slice) -> Array:
            a, b = alpha[rows, None], beta[rows, None]
            # Frequencies that a series does not use are moved to where nothing underflows.
            t = np.where(modulus_weight[rows] > 0, frequencies[rows, grid.modulus_columns], 1)
            u = np.where(phase_weight[rows] > 0, frequencies[rows, :n_phase], 1)
            power, skew = t**a, _skew_term(a, u)
            slopes, equations = np.zeros((2, len(a), 4, n_modulus + n_phase))
            # The derivatives of -(scale t) ** alpha, and of loc u + beta skew(scale u).
            slopes[:, ALPHA, modulus] = -power * np.log(t)
            slopes[:, SCALE, modulus] = -a * power
            slopes[:, ALPHA, phase] = b * (skew - _skew_term(a - _STEP, u)) / _STEP
            slopes[:, SCALE, phase] = b * (_skew_term(a, u * (1 + _STEP)) - skew) / _STEP
            slopes[:, BETA, phase], slopes[:, LOC, phase] = skew, u
            # Each regressor times its weight. The double log divides an error by t ** alpha.
            equations[:, ALPHA, modulus] = np.log(t) * modulus_weight[rows] / power
            equations[:, SCALE, modulus] = modulus_weight[rows] / power
            equations[:, BETA, phase] = skew * phase_weight[rows]
            equations[:, LOC, phase] = u * phase_weight[rows]
            spread = log_cf_covariance(lambda at: standard_cf(at, a[..., None], b[..., None]), t, u)
            return sandwich(equations, transposed(slopes), spread, self._free)

        return in_batches(covariance, alpha.size, n_modulus + n_phase)


class IteratedRegression(CharacteristicRegression, IterativeEstimator):
    """Base class of the regressions that standardise the data again by their own estimates."""

    _attributes: ClassVar[tuple[str, ...]] = ("raw_alpha", "n_iter", "converged")

    def _estimate(self, sample: Sample) -> Fits:
        """Passes, each standardised by the one before, until they agree to ``tol / sqrt(n)``."""
        estimate = super()._estimate(sample)
        n_iter = np.ones(len(sample), dtype=int)
        converged = np.full(len(sample), self.max_iter == 1)
        for _ in range(self.max_iter - 1):
            rows = (~converged).nonzero()[0]
            if not rows.size:
                break
            before = estimate.parameters[rows]
            again = self._regress(sample if rows.size == len(sample) else sample.take(rows), before)
            change = np.abs(again.parameters - before)
            in_scales = change[:, SCALE_AND_LOC].max(axis=1) / before[:, SCALE]
            change = np.maximum(change[:, ALPHA], in_scales)
            converged[rows] = ~(change > self.tol / sample.n**0.5)
            n_iter[rows] += 1
            estimate.record(rows, again)
        estimate.statistics |= {"n_iter": n_iter, "converged": converged}
        estimate.diagnostics.warn(UNCONVERGED, ~converged)
        return estimate
