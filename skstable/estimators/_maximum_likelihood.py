"""Maximum likelihood."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import (
    Estimate,
    Fits,
    LogLikelihood,
    RoundedSample,
    Sample,
    Search,
    StandardLaws,
    WeakSpot,
)
from skstable._numerics import find_tick
from skstable._utils import Array, Count, PerColumn, check_choice, check_iterations, check_real
from skstable.estimators._base import BaseStableEstimator

_COARSE = "it has too few distinct values to determine the parameters"


class MaximumLikelihood(BaseStableEstimator):
    """Maximise the likelihood by Newton's method, started from `McCulloch`'s estimates.

    It is the most efficient method, for alpha from 0.1 to 2 and any beta. Like every stable
    likelihood, this one is unbounded as alpha and scale go to 0 on tied values: the search is kept
    away from there, and warns if that may matter. For rounded data, set `resolution`.

    Parameters
    ----------
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=100
        Limit on the Newton steps of each climb.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    resolution : float or "auto", optional
        The tick to which the data were rounded. Each value then counts with the probability of the
        interval of this width around it. ``"auto"`` finds each column's tick: the step of the
        coarsest even grid that holds all its values. A column with none is taken as exact.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :doc:`/parameterisations`.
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
    n_iter_ : ndarray of shape (n_features,), or int
        Newton steps taken, in all climbs.
    converged_ : ndarray of shape (n_features,), or bool
        Whether the search met `tol` at a maximum.
    resolution_ : ndarray of shape (n_features,), or float
        With `resolution`, the tick of each column; NaN if it has none.

    See Also
    --------
    KogonWilliams : Much faster, for very many series.
    TemperedMaximumLikelihood : For tails that are cut off far out.
    StableRegressor : The same law, with features.

    References
    ----------
    Nolan (2001), "Maximum likelihood estimation and diagnostics for stable distributions".

    Examples
    --------
    >>> from skstable import MaximumLikelihood, Stable
    >>> x = Stable(1.5, 0.3, scale=0.01).rvs(10_000, random_state=0)
    >>> fit = MaximumLikelihood().fit(x)
    >>> low, high = fit.conf_int()[0]
    >>> bool(low < 1.5 < high)
    True
    """

    n_iter_: Any
    converged_: Any
    resolution_: PerColumn
    _attributes = ("n_iter", "converged", "resolution")
    _weak_spots = (
        WeakSpot(n_below=50),
        WeakSpot(n_below=200, alpha_below=0.7),
        WeakSpot(n_below=500, beta_above=0.7),
        WeakSpot(n_below=2000, beta_above=0.9),
        WeakSpot(tail_below=15),
    )

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        max_iter: Count = 100,
        tol: float = 1e-5,
        resolution: float | str | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.max_iter: Any = max_iter
        self.tol = tol
        self.resolution = resolution
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit one law to each column of `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            At least 5 values in each column. A 1-D series is one column.
        y : ignored
            If it is given, `X` must be 2-D.
        sample_weight : array-like of shape (n_samples,), optional
            How often each row counts. Standard errors take the sum as the sample size.

        Returns
        -------
        self
        """
        return self._fit(X, y, sample_weight)

    def _check_settings(self) -> None:
        check_iterations(self.max_iter, self.tol)
        if isinstance(self.resolution, str):
            check_choice("resolution", self.resolution, ("auto",))
        elif self.resolution is not None:
            check_real("resolution", self.resolution, 0)

    def _ticks(self, values: Array) -> Array | None:
        if self.resolution is None:
            return None
        if isinstance(self.resolution, str):
            return np.array([find_tick(row) for row in values])
        return np.full(len(values), float(self.resolution))

    def _maximise(self, sample: Sample) -> Estimate:
        in_s1 = self.parameterization == "S1"
        search = Search(sample, self._known, in_s1, self.max_iter, self.tol, every_value=True)
        if isinstance(sample, RoundedSample):
            search.run(sample.likelihood(search.coordinates))
        else:
            search.run(LogLikelihood(search.coordinates, sample.values, sample.shares()))
        estimate = search.estimate()
        estimate.statistics["log_likelihood"] = search.value
        return estimate

    def _maximise_rounded(self, sample: Sample) -> Estimate:
        counted = RoundedSample.counting(sample)
        estimate = self._maximise(counted)
        estimate.statistics["grid_point"] = counted.grid_point()
        n_distinct = np.count_nonzero(counted.shares(), axis=1)
        estimate.warnings[_COARSE] = n_distinct <= self._free.sum()
        return estimate

    def _estimate(self, sample: Sample) -> Estimate:
        if sample.tick is None:
            return self._maximise(sample)
        rounded = ~np.isnan(sample.tick)
        if rounded.all():
            estimate = self._maximise_rounded(sample)
        else:
            estimate = Estimate(np.empty((len(sample), 4)))
            for rows, maximise in ((rounded, self._maximise_rounded), (~rounded, self._maximise)):
                if rows.any():
                    estimate.record(rows, maximise(sample.take(rows)))
        estimate.statistics["resolution"] = sample.tick
        return estimate

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        laws = StandardLaws(alpha, beta, self._known_loc)
        if self.resolution is None:
            return laws.cramer_rao(self._free)
        tick = np.nan_to_num(fits.statistics["resolution"]) / fits.scale
        grid_point = (fits.statistics.get("grid_point", np.nan) - fits.loc) / fits.scale
        return laws.cramer_rao(self._free, tick, grid_point)

    def _upgraded(self, version: int) -> None:
        # Format 1 kept the tick only among the settings.
        if version == 1 and "_fits" in vars(self) and (tick := self._fitted_with["resolution"]):
            self._fits["resolution"] = np.full(self.n_features_in_, float(tick))
            self.resolution_ = self._shaped(self._fits["resolution"])
