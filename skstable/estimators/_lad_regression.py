"""Van Zyl's robust regression on the characteristic function."""

from typing import Any, ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.recorded import Sample
from skstable._fitting.standard_errors import LowCoverageRegion
from skstable._numerics import LOC, SCALE
from skstable._utils import Array, Count, check_choice
from skstable.estimators._fama_roll import BODY_LEVEL
from skstable.estimators._shared import CharacteristicRegression, Grid, check_grid, line_fitter

# Fama and Roll estimate the scale as the range between the 28% and 72% quantiles, divided by this.
_BODY_RANGE = 1.654
_BODY_LEVELS = np.array([BODY_LEVEL, 1 - BODY_LEVEL])
# Both line fits stop after this many steps. Each reweighting shrinks the change in the slope by a
# factor of about the size of the residuals.
_MAX_STEPS = 200
# Reweighting has converged when it changes the slope by less than this.
_TOLERANCE = 1e-7


def _damped_line(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the slope and intercept of each row of `y` on `x`, by reweighted least squares.

    The weights are ``1 / (1 + |residual|)``, and are updated until the slope converges.
    """
    fit = line_fitter(x, y)
    slope, intercept = fit(np.ones(1))
    # A row that has converged is not updated again, so its result does not depend on the others.
    active = np.ones(len(y), dtype=bool)
    for _ in range(_MAX_STEPS):
        line = fit(1 / (1 + np.abs(y - slope[:, None] * x - intercept[:, None])))
        change = np.abs(line[0] - slope)
        np.copyto(slope, line[0], where=active)
        np.copyto(intercept, line[1], where=active)
        active &= change > _TOLERANCE
        if not np.count_nonzero(active):
            break
    return slope, intercept


def _absolute_line(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the slope and intercept of each row of `y` on `x`, by least absolute deviations.

    The method is Wesolowsky's descent. Among the lines through one point, the pivot, the best has
    as its slope the weighted median of the slopes to the other points. It therefore passes through
    a second point, which becomes the next pivot.
    """
    rows, pivot = np.arange(len(y)), np.full(len(y), x.size // 2)
    slope = np.zeros(len(y))
    for _ in range(_MAX_STEPS):
        dx = x - x[pivot, None]
        slopes = (y - y[rows, pivot, None]) / np.where(dx == 0, 1, dx)
        order = slopes.argsort(axis=1)
        weight = np.take_along_axis(np.abs(dx), order, axis=1).cumsum(axis=1)
        pivot = order[rows, (weight < weight[:, -1:] / 2).sum(axis=1)]
        previous, slope = slope, slopes[rows, pivot]
        if not (slope != previous).any():
            break
    return slope, y[rows, pivot] - slope * x[pivot]


class LADRegression(CharacteristicRegression):
    """The modulus regression of `KogonWilliams`, with less weight on large residuals.

    It fits one law to each column, and ignores `y`. To predict `y` from `X`, use `StableRegressor`.

    The data are standardised by the mean of their middle half and the Fama-Roll scale. Beta and
    the location, which the paper leaves out, come from the least-squares phase regression. Its
    range is ``alpha >= 0.3`` and any beta.

    Parameters
    ----------
    n_points : int, default=20
        Number of frequencies, from 2 to 1000.
    t_min, t_max : float, default=0.1 and 1.05
        First and last frequency, for data of scale 1.
    weighting : {"damped", "exact"}, default="damped"
        The paper's weights ``1 / (1 + |residual|)``, or true least absolute deviations, whose
        standard errors come from a seeded parametric bootstrap.
    beta : float, optional
        Known skewness.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :ref:`parameterisations`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates for each column; floats after a 1-D input.
    raw_alpha_ : ndarray of shape (n_features,), or float
        The estimate of alpha before it is cut to [0.1, 2].

    See Also
    --------
    KogonWilliams : The modulus regression by ordinary least squares.
    StableRegressor : Regression of a target on features.

    References
    ----------
    Van Zyl, "Applying least absolute deviation regression to regression-type estimation of
    the index of a stable distribution using the characteristic function".

    Examples
    --------
    >>> from skstable import LADRegression, Stable
    >>> x = Stable(1.5, 0.3).rvs(100_000, random_state=0)
    >>> round(LADRegression().fit(x).alpha_, 1)
    1.5
    """

    _attributes: ClassVar = {"raw_alpha": np.nan}
    _low_coverage_regions = (
        LowCoverageRegion(n_below=50, alpha_below=1.3),
        LowCoverageRegion(n_below=200, beta_above=0.7),
    )
    _default_grid: ClassVar = {"t_max": [0.7, 1.05, 1.5], "weighting": ["damped", "exact"]}

    def __init__(
        self,
        *,
        n_points: Count = 20,
        t_min: float = 0.1,
        t_max: float = 1.05,
        weighting: str = "damped",
        beta: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.n_points: Any = n_points
        self.t_min = t_min
        self.t_max = t_max
        self.weighting = weighting
        self.beta = beta
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        check_grid(self.t_min, self.t_max, self.n_points)
        check_choice("weighting", self.weighting, ("damped", "exact"))

    def _grid(self, grid_settings: dict[str, Array]) -> Grid:
        return Grid.even(self.t_min, self.t_max, self.n_points)

    def _start(self, sample: Sample) -> Array:
        """Return the Fama-Roll scale and the trimmed mean. Alpha and beta are not needed."""
        start = np.zeros((len(sample), 4))
        lower, upper = sample.quantiles(_BODY_LEVELS).T
        start[:, SCALE] = np.where(upper > lower, (upper - lower) / _BODY_RANGE, 1)
        start[:, LOC] = sample.trimmed_mean()
        return start

    def _fit_modulus(self, x: Array, y: Array, weight: Array) -> tuple[Array, Array]:
        return _damped_line(x, y) if self.weighting == "damped" else _absolute_line(x, y)

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance, by the delta method or (for exact LAD) a bootstrap."""
        # The damped weights tend to 1 as n grows, so the limiting covariance is that of least
        # squares.
        covariance = super()._covariance(alpha, beta, fits)
        if self.weighting == "damped":
            return covariance
        # Near a bound the bootstrap estimates are clipped, which understates the variances of beta
        # and the location. The phase regression is least squares with either weighting, so those
        # two variances are raised to at least their delta-method values.
        shapes = np.column_stack([alpha, beta])
        simulated = BatchFitter(self).simulated_covariance(shapes, fits.n_values)
        return simulated + np.maximum(covariance - simulated, 0) * np.diag([0, 1, 0, 1])
