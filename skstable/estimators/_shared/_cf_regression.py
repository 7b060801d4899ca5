r"""The base classes of the regressions on the empirical characteristic function.

For a stable law in S0, with ``u = scale * t``,

    log(-log |cf(t)|) = alpha log t + alpha log scale,
    arg cf(t) = loc t + beta tan(pi alpha / 2) (u ** alpha - u).

The first equation, the *modulus regression*, gives alpha and the scale. The second, the *phase
regression*, then gives beta and the location.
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

# This is the largest number of frequencies that a user may request.
MAX_POINTS = 1000
# No sample can measure the characteristic function beyond this standardised frequency. Below its
# inverse, the function equals 1 to within rounding error.
_MAX_FREQUENCY = 1e4
# The standard errors differentiate the phase by finite differences with this step.
_DIFF_STEP = 1e-6


class Grid(NamedTuple):
    """The evenly spaced frequencies ``start + step * k``, and their weights in each regression.

    Attributes
    ----------
    start, step : float
        The first frequency and the spacing, for standardised data.
    modulus_columns : slice
        The frequencies that the modulus regression uses. The phase regression uses the first
        ``phase_weight.shape[1]`` frequencies.
    modulus_weight, phase_weight : ndarray of shape (n_series, n_used) or (1, n_used)
        The regression weights, which are 0 at the frequencies that a series leaves out. A single
        row applies to all series.
    """

    start: float
    step: float
    modulus_columns: slice
    modulus_weight: Array
    phase_weight: Array

    @classmethod
    def even(cls, t_min: float, t_max: float, count: int) -> "Grid":
        """Return `count` frequencies from `t_min` to `t_max`, with weight 1 in both regressions."""
        ones = np.ones((1, count))
        return cls(t_min, (t_max - t_min) / (count - 1), slice(0, count), ones, ones)

    def frequencies(self) -> Array:
        """Return the frequencies, up to the last that either regression uses."""
        count = max(self.modulus_columns.stop, self.phase_weight.shape[1])
        return self.start + self.step * np.arange(count)


def check_grid(t_min: float, t_max: float, n_points: int) -> None:
    """Raise a ValueError unless the settings describe a valid grid of frequencies."""
    check_count("n_points", n_points, 2, MAX_POINTS)
    check_real("t_max", t_max, 1 / _MAX_FREQUENCY, _MAX_FREQUENCY, "(]")
    check_real("t_min", t_min, 1 / _MAX_FREQUENCY, t_max, "[)")


def line_fitter(x: Array, y: Array) -> Callable[[Array], tuple[Array, Array]]:
    """Return a function that regresses each row of `y` on `x` by weighted least squares.

    `y` has shape (n_series, n_points), and `x` broadcasts against it. The function takes the
    weights, and returns the slopes and the intercepts, each of shape (n_series,). The products of
    `x` and `y` are computed only once, however often it is called.
    """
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
    """Return ``tan(pi alpha / 2) (u ** alpha - u)``, or its limit at alpha = 1."""
    return tangent(alpha) * u * np.expm1(epsilon(alpha) * np.log(u))


def _unwrapped_phase(cf: Array) -> Array:
    """Return the continuous phase along each row, by summing the angles between neighbours."""
    rotations = cf.copy()
    rotations[:, 1:] *= cf[:, :-1].conj()
    return np.arctan2(rotations.imag, rotations.real).cumsum(axis=1)


class CharacteristicRegression(BaseStableEstimator):
    """Base class of the methods that run the modulus regression and then the phase regression.

    The data are first standardised by initial estimates of the scale and the location. A subclass
    chooses the frequencies, and may replace the initial estimates or the way the line is fitted.
    """

    beta: float | None
    raw_alpha_: PerColumn
    _min_alpha = 0.3

    @abstractmethod
    def _grid(self, grid_settings: dict[str, Array]) -> Grid:
        """Return the frequencies and weights, given the result of `_grid_settings`."""

    def _grid_settings(self, alpha: Array, n: int) -> dict[str, Array]:
        """Return the quantities that determine each series' grid, given a preliminary `alpha`.

        They are stored among the statistics of the fit, so that the standard errors can rebuild the
        grid. The default is empty, for a grid that is the same for all series.
        """
        return {}

    def _start(self, sample: Sample) -> Array:
        """Return the initial S0 estimates, (n_series, 4), by which the data are standardised."""
        return quantile_start(sample.quantiles(START_LEVELS), self.beta)

    def _fit_modulus(self, x: Array, y: Array, weight: Array) -> tuple[Array, Array]:
        """Return the slope and intercept of each row of ``y = log(-log |cf|)`` on ``x = log t``."""
        return line_fitter(x, y)(weight)

    def _fit_phase(
        self, cf: Array, t: Array, weight: Array, alpha: Array, scale: Array
    ) -> tuple[Array, Array]:
        """Return beta and the location from the phase regression, given alpha and the scale.

        `cf` is the empirical characteristic function, of shape (n_series, len(t)).
        """
        # The phase divided by t is linear in the skew term divided by t, with slope beta and
        # intercept loc. The division multiplies the weights by t ** 2.
        skew = _skew_term(alpha[:, None], scale[:, None] * t) / t
        response = _unwrapped_phase(cf) / t
        weight = weight * t * t
        if self.beta is None:
            beta = np.where(alpha < 2, line_fitter(skew, response)(weight)[0], 0)
            beta = np.minimum(np.maximum(beta, -1), 1)
        else:
            beta = np.full(alpha.size, float(self.beta))
        return beta, ((response - beta[:, None] * skew) * weight).sum(axis=1) / weight.sum(axis=1)

    def _regress_once(self, sample: Sample, start: Array) -> Fits:
        """Run both regressions on data standardised by the parameters `start`, (n_series, 4)."""
        # 1. Evaluate the empirical characteristic function on the grid.
        unit, centre = start[:, SCALE], start[:, LOC]
        grid_settings = self._grid_settings(start[:, ALPHA], sample.n)
        grid = self._grid(grid_settings)
        t = grid.frequencies()
        cf = empirical_cf(sample.values, unit, centre, grid.start, grid.step, t.size)

        # 2. The modulus gives alpha and the scale. If the slope is too small for any supported law,
        # it leaves the scale undetermined, so the initial scale is kept.
        used = grid.modulus_columns
        slope, intercept = self._fit_modulus(
            np.log(t[used]), double_log(np.abs(cf[:, used])), grid.modulus_weight
        )
        alpha = np.minimum(np.maximum(slope, ALPHA_MIN), 2)
        scale = np.exp(np.where(slope > ALPHA_MIN, intercept / slope, 0))

        # 3. The phase gives beta and the location.
        used = slice(grid.phase_weight.shape[1])
        beta, loc = self._fit_phase(cf[:, used], t[used], grid.phase_weight, alpha, scale)
        parameters = np.array([alpha, beta, scale * unit, centre + loc * unit]).T
        return Fits(parameters, {"raw_alpha": slope, "grid_scale": scale, **grid_settings})

    def _estimate(self, sample: Sample) -> Fits:
        return self._regress_once(sample, self._start(sample))

    def _frequencies(self, fits: Fits) -> Array:
        """Return the frequencies of the modulus regression of one series, for a law of scale 1."""
        grid = self._grid(fits.statistics)
        return grid.frequencies()[grid.modulus_columns] * fits.statistics["grid_scale"][0]

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance of the estimates, by the delta method.

        The statistics are the log modulus at the frequencies ``t``, followed by the phase at the
        frequencies ``u``. The estimates solve the normal equations of the two regressions. The
        initial standardisation has no effect to first order.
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
            jacobian, equations = np.zeros((2, len(a), 4, n_modulus + n_phase))
            # These are the derivatives of the log modulus, -(scale t) ** alpha, and of the phase,
            # loc u + beta skew(scale u).
            jacobian[:, ALPHA, modulus] = -power * np.log(t)
            jacobian[:, SCALE, modulus] = -a * power
            jacobian[:, ALPHA, phase] = b * (skew - _skew_term(a - _DIFF_STEP, u)) / _DIFF_STEP
            jacobian[:, SCALE, phase] = (
                b * (_skew_term(a, u * (1 + _DIFF_STEP)) - skew) / _DIFF_STEP
            )
            jacobian[:, BETA, phase], jacobian[:, LOC, phase] = skew, u
            # A normal equation multiplies the residuals by a regressor and by the weights. Taking
            # log(-log |cf|) also divides an error in the log modulus by t ** alpha.
            equations[:, ALPHA, modulus] = np.log(t) * modulus_weight[rows] / power
            equations[:, SCALE, modulus] = modulus_weight[rows] / power
            equations[:, BETA, phase] = skew * phase_weight[rows]
            equations[:, LOC, phase] = u * phase_weight[rows]
            cf_cov = log_cf_covariance(lambda at: standard_cf(at, a[..., None], b[..., None]), t, u)
            return sandwich(equations, transposed(jacobian), cf_cov, self._free)

        return in_batches(covariance, alpha.size, n_modulus + n_phase)


class IteratedRegression(CharacteristicRegression, IterativeEstimator):
    """Base class of the regressions that standardise the data again by their own estimates."""

    _attributes: ClassVar = {"raw_alpha": np.nan, "n_iter": 0, "converged": False}

    def _estimate(self, sample: Sample) -> Fits:
        """Repeat the regressions until the estimates change by less than ``tol / sqrt(n)``."""
        fits = super()._estimate(sample)
        n_iter = np.ones(len(sample), dtype=int)
        converged = np.full(len(sample), self.max_iter == 1)
        for _ in range(self.max_iter - 1):
            rows = (~converged).nonzero()[0]
            if not rows.size:
                break
            previous = fits.parameters[rows]
            active = sample if rows.size == len(sample) else sample.take(rows)
            updated = self._regress_once(active, previous)
            change = np.abs(updated.parameters - previous)
            relative = change[:, SCALE_AND_LOC].max(axis=1) / previous[:, SCALE]
            change = np.maximum(change[:, ALPHA], relative)
            converged[rows] = ~(change > self.tol / sample.n**0.5)
            n_iter[rows] += 1
            fits.record(rows, updated)
        fits.statistics |= {"n_iter": n_iter, "converged": converged}
        fits.diagnostics.warn(UNCONVERGED, ~converged)
        return fits
