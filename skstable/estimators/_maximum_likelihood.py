"""Maximum likelihood for stable laws, from exact, rounded or censored values."""

from typing import Any

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import CensoredSample, Recording, RoundedSample, Sample
from skstable._fitting.standard_errors import (
    LIKELIHOOD_LOW_COVERAGE,
    StandardLaws,
    low_coverage_caveat,
)
from skstable._numerics import BETA, SHAPE
from skstable._numerics.laws import tabulated
from skstable._utils import Array, Count
from skstable.estimators._shared import IterativeEstimator, RecordedLikelihood

# With censoring, confidence intervals are unreliable if the standard error of alpha or of beta
# exceeds the corresponding one of these values.
_MAX_CENSORED_ERRORS = 0.1, 0.25
# They are also unreliable if the fitted law puts more than this probability beyond the limits.
_MAX_CENSORED_SHARE = 0.3
# With censoring, the covariance is taken two standard errors away from the estimate of beta if the
# variance of beta is more than this many times as large there.
_MIN_VARIANCE_GROWTH = 2.0
# That other beta is clipped to this size, because the information is unbounded near -1 and 1.
_MAX_SHIFTED_BETA = 0.9

_COARSE = (
    "it has too few distinct values to determine the parameters, so many laws fit equally well "
    "(fix some parameters, or use the observed frequencies)"
)


class MaximumLikelihood(RecordedLikelihood, IterativeEstimator):
    """Maximise the likelihood by Newton's method, started from `McCulloch`'s estimates.

    It is the most efficient method, for alpha from 0.1 to 2 and any beta. Like every stable
    likelihood, this one is unbounded as alpha and scale go to 0 on tied values: the search is kept
    away from there, and warns if that may matter. For rounded data, set `resolution`, and for
    clipped data `limits`.

    Parameters
    ----------
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=100
        Limit on the number of Newton steps in each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    resolution : float or "auto", optional
        The step (tick) to which the data were rounded. Each value then contributes the probability
        of the interval of this width around it. ``"auto"`` finds each column's tick: the step of
        the coarsest even grid that holds all its values. A column with none is taken as exact. It
        also checks that the grid explains the ties: see :doc:`/recorded`.
    limits : (low, high) or "auto", optional
        A value at or past a limit is censored, and contributes the probability of that tail. Either
        end may be None, or have an entry for each column. ``"auto"`` treats the smallest or the
        largest value as a limit if many values are tied there. `distribution_` is the law before
        censoring.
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
    n_iter_ : ndarray of shape (n_features,), or int
        The total number of Newton steps in all local searches.
    converged_ : ndarray of shape (n_features,), or bool
        Whether the search met `tol` at a maximum.
    resolution_ : ndarray of shape (n_features,), or float
        With `resolution`, the tick of each column; NaN if it has none.
    limits_ : pair of ndarray of shape (n_features,), or of float
        The limits that were used; infinite where there is none.

    See Also
    --------
    KogonWilliams : Much faster, for very many series.
    TemperedMaximumLikelihood : For tails that are cut off far out.
    StableRegressor : Linear regression with stable errors.

    References
    ----------
    Nolan, "Maximum likelihood estimation and diagnostics for stable distributions".

    Examples
    --------
    >>> from skstable import MaximumLikelihood, Stable
    >>> x = Stable(1.5, 0.3, scale=0.01).rvs(10_000, random_state=0)
    >>> fit = MaximumLikelihood().fit(x)
    >>> low, high = fit.conf_int()[0]
    >>> bool(low < 1.5 < high)
    True
    """

    _is_efficient = True
    _low_coverage_regions = LIKELIHOOD_LOW_COVERAGE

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
        limits: Any = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.max_iter = max_iter
        self.tol = tol
        self.resolution = resolution
        self.limits = limits
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _maximise(self, sample: Sample) -> Fits:
        """Maximise the likelihood that suits the type of `sample`: exact, rounded or censored."""
        search = self._stable_search(sample, uses_individual_values=True)
        search.run()
        fits = search.estimate()
        fits.statistics["log_likelihood"] = search.value
        fits.statistics["data_log_likelihood"] = search.value + sample.log_jacobian()
        return fits

    def _maximise_rounded(self, sample: Sample) -> Fits:
        """Maximise the likelihood of the intervals that round to the observed values."""
        counted = RoundedSample.counting(sample)
        fits = self._maximise(counted)
        fits.statistics["grid_point"] = counted.grid_point()
        n_distinct = np.count_nonzero(counted.shares(), axis=1)
        fits.diagnostics.warn(_COARSE, n_distinct <= self._free.sum())
        return fits

    def _maximise_censored(self, sample: Sample) -> Fits:
        """Maximise the likelihood in which a value at a limit contributes its tail probability."""
        return self._maximise(CensoredSample.with_imputed_tails(sample))

    def _estimate(self, sample: Sample) -> Fits:
        """Fit the rounded, the censored and the exact series, each with its own likelihood."""
        if sample.recording is None or (self.resolution is None and self.limits is None):
            return self._maximise(sample)
        recorded, fits = sample.recorded, Fits.empty(len(sample))
        rounded = ~np.isnan(recorded.tick[:, 0])
        clipped = (sample.values[:, :1] <= recorded.low) | (sample.values[:, -1:] >= recorded.high)
        for rows, maximise in (
            (rounded, self._maximise_rounded),
            (~rounded & clipped[:, 0], self._maximise_censored),
            (~rounded & ~clipped[:, 0], self._maximise),
        ):
            if rows.any():
                fits.record(rows, maximise(sample if rows.all() else sample.take(rows)))
        fits.statistics["recording"] = sample.recording
        if self.resolution is not None:
            fits.statistics["resolution"] = Recording(*sample.recording.T).tick
        return fits

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return the inverse Fisher information of one value, allowing for how it was recorded."""
        laws = StandardLaws(alpha, beta, self._known_loc)
        if "recording" not in fits.statistics:
            return laws.cramer_rao(self._free)
        recorded = Recording.from_fits(fits).take(np.s_[:, None])
        recorded = recorded.in_units(fits["loc"][:, None], fits["scale"][:, None])
        grid_point = (fits.statistics.get("grid_point", np.nan) - fits["loc"]) / fits["scale"]
        tick = None if self.resolution is None else np.nan_to_num(recorded.tick[:, 0])
        out = laws.cramer_rao(self._free, tick, grid_point)
        if (rows := np.flatnonzero(recorded.is_censored)).size:
            censored = recorded.take(rows)
            out[rows] = self._censored_covariance(
                alpha[rows], beta[rows], censored, fits.n_values[rows]
            )
        return out

    def _censored_covariance(
        self, alpha: Array, beta: Array, recorded: Recording, n: Array
    ) -> Array:
        """Return ``n`` times the covariance of the estimates from censored samples of size `n`.

        When a tail is censored, the variance of beta can change quickly with beta itself. The
        inverse information is therefore also computed two standard errors to either side of the
        estimate. If either side gives beta a much larger variance, the side with the larger one is
        used.
        """

        def covariance_at(beta: Array) -> Array:
            laws = StandardLaws(alpha, beta, self._known_loc)
            return laws.inverse_information(laws.recorded_information(recorded), self._free)

        out = covariance_at(beta)
        variance = np.abs(out[:, BETA, BETA])
        threshold, step = _MIN_VARIANCE_GROWTH * variance, 2 * np.sqrt(variance / n)
        for sign in (-1, 1) if self._free[BETA] else ():
            shifted_beta = np.clip(beta + sign * step, -_MAX_SHIFTED_BETA, _MAX_SHIFTED_BETA)
            shifted = covariance_at(shifted_beta)
            larger = shifted[:, BETA, BETA] > threshold
            out[larger], threshold = shifted[larger], np.maximum(threshold, shifted[:, BETA, BETA])
        return out

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return the usual caveats about the intervals, and one for heavily censored series."""
        recording, caveats = Recording.from_fits(fits), super()._caveats(fits, errors)
        if not recording.is_censored.any():
            return caveats
        law = tabulated(self._law(*fits.parameters.T))
        hidden = law.cdf(recording.low) + law.sf(recording.high) > _MAX_CENSORED_SHARE
        weak = recording.is_censored & (errors[:, SHAPE] > _MAX_CENSORED_ERRORS).any(axis=1)
        return caveats | {low_coverage_caveat("since the limits hide the tails"): weak | hidden}
