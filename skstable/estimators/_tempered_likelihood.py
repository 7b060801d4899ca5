"""Maximum likelihood for the tempered stable law."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.recorded import CensoredSample, Intervals, Recording, RoundedSample, Sample
from skstable._fitting.stable_search import TieGuard
from skstable._fitting.standard_errors import low_coverage_caveat
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    LOC,
    NO_HEAVY_TAIL_ABOVE,
    SCALE,
    TEMPERED_ALPHA_MAX,
)
from skstable._numerics.laws import Law, unchecked_law
from skstable._utils import Array, AtBound, Count, Diagnostics, PerColumn, Uncertainty, check_real
from skstable.distributions import TemperedStable
from skstable.estimators._maximum_likelihood import MaximumLikelihood
from skstable.estimators._shared import RecordedLikelihood
from skstable.estimators._tempered_search import (
    RATES,
    TEMPERED_NAMES,
    TEMPERED_PARAMETERS,
    TemperedSearch,
    tempered_covariance,
)

# If there is no tempering, fitting the two rates raises the log-likelihood above that of the stable
# law by this much only once in 400 samples.
_MIN_SIGNIFICANT_GAIN = 6.0
# The moments count as well determined if the log of the sample standard deviation has a smaller
# standard error than this.
_MAX_LOG_STD_ERROR = 0.05
# Confidence intervals are unreliable if a standard error exceeds its entry here. The entries are
# for alpha, beta, the log scale, the location and the logs of the two rates.
_MAX_ERRORS = np.array([0.15, 0.25, 0.1, np.inf, 0.35, 0.35])
# Confidence intervals are also unreliable in samples smaller than this.
_MIN_SAMPLE_SIZE = 1000
# Values are capped at this many half interquartile ranges from the median. A fit that needs the cap
# is reported as not converged.
_MAX_DISTANCE = 1e30
# This mask selects the scale and the rates, whose errors are computed on the log scale.
_IS_POSITIVE = np.array([parameter.log_transformed for parameter in TEMPERED_PARAMETERS])

_NO_TEMPERING = (
    "found no tempering: the stable law fits as well, so the rates, the scale and the mean are not "
    "determined (use MaximumLikelihood)"
)
_NORMAL = "found no tempering: the normal law fits as well, so only the scale and the mean matter"
_IMPOSSIBLE = (
    "no law within the supported rates, and any known values, makes every value likely enough"
)


def _error_of_log_deviation(sample: Sample, size: Any) -> Array:
    """Return the standard error of the log standard deviation of each series of `size` values.

    It is ``sqrt((kurtosis - 1) / (4 n))``, with the moments taken about the median.
    """
    squares, shares = sample.values.clip(-_MAX_DISTANCE, _MAX_DISTANCE) ** 2, sample.shares()
    kurtosis = (squares * squares * shares).sum(axis=1) / (squares * shares).sum(axis=1) ** 2
    return np.sqrt((kurtosis - 1) / (4 * size))


class TemperedMaximumLikelihood(RecordedLikelihood):
    """Fit `TemperedStable` by maximum likelihood.

    Real tails are usually cut off far out, and this law then gives far better risk measures than
    the stable one. Its six parameters are often weakly determined even when the law as a whole is
    well determined. Their standard errors are then large, and come with a warning. Excess ties at
    one value, such as the zero returns of holidays, are left out with a warning.

    Parameters
    ----------
    alpha, beta, scale, loc, left_rate, right_rate : float, optional
        Known parameters of `TemperedStable`; the others are estimated. `scale` is the standard
        deviation, and `loc` the mean.
    max_iter : int, default=200
        Limit on the number of Newton steps in each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    resolution : float or "auto", optional
        The tick to which the data were rounded, as in `MaximumLikelihood`.
    limits : (low, high) or "auto", optional
        The limits at which values are censored, as in `MaximumLikelihood`.
    parameterization : {"S0", "S1"}, default="S0"
        Has no effect here.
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
    left_rate_, right_rate_ : ndarray of shape (n_features,), or float
        The rates, per unit of the data. Errors and intervals list them after the other four.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        The total number of Newton steps in all local searches, and whether the search met `tol` at
        a maximum.
    resolution_, limits_
        As in `MaximumLikelihood`.

    See Also
    --------
    MaximumLikelihood : Without tempering.
    StableGARCH : Also models the changes in volatility.

    References
    ----------
    Küchler and Tappe, "Tempered stable distributions and processes".

    Examples
    --------
    >>> from skstable import MaximumLikelihood, TemperedMaximumLikelihood
    >>> from skstable.datasets import load_index_returns
    >>> x = load_index_returns().data[:, 0]
    >>> gain = TemperedMaximumLikelihood().fit(x).score(x) - MaximumLikelihood().fit(x).score(x)
    >>> round(x.size * gain)
    74
    """

    left_rate_: PerColumn
    right_rate_: PerColumn

    _parameters = TEMPERED_PARAMETERS
    _always_thins = True

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        left_rate: float | None = None,
        right_rate: float | None = None,
        max_iter: Count = 200,
        tol: float = 1e-5,
        resolution: float | str | None = None,
        limits: Any = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.left_rate, self.right_rate = left_rate, right_rate
        self.max_iter: Any = max_iter
        self.tol = tol
        self.resolution = resolution
        self.limits = limits
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    if TYPE_CHECKING:

        @property
        def distribution_(self) -> TemperedStable: ...  # type: ignore[override]

    @property
    def _in_s1(self) -> bool:
        return False

    def _check_settings(self) -> None:
        if self.alpha is not None:
            check_real("alpha", self.alpha, ALPHA_MIN, 2, "[)")
        for name in TEMPERED_NAMES[RATES]:
            if getattr(self, name) is not None:
                check_real(name, getattr(self, name), 0)

    def _footprint(self, n: int) -> int:
        # Series are fitted one by one, so small blocks share the work out better.
        return max(n, 1 << 14)

    def _law(self, *parameters: Any) -> Law:
        return unchecked_law(TemperedStable, **dict(zip(TEMPERED_NAMES, parameters, strict=True)))

    def _search(self, series: Sample, stable: Array) -> tuple[Any, ...]:
        """Fit one series, starting from the S0 parameters `stable` of its stable fit.

        Return the five fields of its `Maximum`, then whether the search stopped on a bound that
        guards against ties, and then the `Diagnostics` of that guard.
        """
        centre, unit, recorded = series.centre[0], series.unit[0], series.recorded
        known = (self._known - [0, 0, 0, centre, 0, 0]) * [1, 1, 1 / unit, 1 / unit, unit, unit]
        series = replace(series, values=series.values.clip(-_MAX_DISTANCE, _MAX_DISTANCE))
        observed, guard = Intervals.exact(series.values[0]), None
        if recorded.tick > 0:
            series = RoundedSample.counting(series)
            observed = series.intervals().take(0)
        elif recorded.is_censored:
            observed = Intervals(*recorded.intervals(series.values)).take(0)
            series = CensoredSample.with_imputed_tails(series)
        min_alpha, min_log_scale = ALPHA_MIN, -np.inf
        if not recorded.tick > 0:
            guard = TieGuard(series)
            min_alpha = min(guard.min_alpha[0], TEMPERED_ALPHA_MAX)
            min_log_scale = guard.min_log_scale(known[ALPHA], np.log(stable[SCALE]))[0]
        search = TemperedSearch(
            series.values[0], observed, series.row_shares(0), known, min_alpha, min_log_scale,
            self.max_iter, self.tol,
        )  # fmt: skip
        best, on_guard = search.run(stable)
        on_guard |= self._free[ALPHA] and best.point[ALPHA] == min_alpha > ALPHA_MIN
        return *best, on_guard, guard.diagnose(np.array([on_guard])) if guard else Diagnostics()

    def _estimate(self, sample: Sample) -> Fits:
        """Fit the stable law, then the tempered law, and warn where tempering gains nothing."""
        # With an automatic resolution, the stable fit uses the ticks and limits stored in the
        # sample.
        untempered_fit = MaximumLikelihood(alpha=self.alpha, beta=self.beta, resolution="auto")
        stable = BatchFitter(untempered_fit).fit_sample(sample)
        starts = np.where(np.isfinite(stable.parameters), stable.parameters, [1.5, 0, 1, 0])
        rows = np.arange(len(sample))
        results = [self._search(sample.take(rows[[row]]), starts[row]) for row in rows]
        parameters, value, n_iter, converged, exhausted, on_guard, guard_reports = map(
            np.array, zip(*results, strict=True)
        )
        free = self._free
        fits = Fits(parameters, failures={_IMPOSSIBLE: value == -np.inf})
        diagnostics = fits.diagnostics
        for row, guard_report in enumerate(guard_reports):
            diagnostics.extend(guard_report, [row])
        size = sample.n if sample.weights is None else sample.weights.sum(axis=1)
        gain = size * (value - stable.statistics["log_likelihood"])
        too_far = np.abs(sample.values[:, [0, -1]]).max(axis=1) >= _MAX_DISTANCE
        uncertain = _error_of_log_deviation(sample, size) > _MAX_LOG_STD_ERROR
        uncertain |= sample.recorded.is_censored[:, 0]
        untempered = ((gain < _MIN_SIGNIFICANT_GAIN) & uncertain & free[SCALE:].all()) | too_far
        is_normal = stable.parameters[:, ALPHA] > NO_HEAVY_TAIL_ABOVE
        diagnostics.warn(_NO_TEMPERING, untempered)
        diagnostics.warn(_NORMAL, (gain < _MIN_SIGNIFICANT_GAIN) & ~uncertain & is_normal)
        diagnostics.warn(f"values beyond {_MAX_DISTANCE:g} scales were taken to be there", too_far)
        diagnostics.warn_if_unconverged(~converged & ~on_guard, exhausted)
        at_bound = free[ALPHA] & (parameters[:, ALPHA] == TEMPERED_ALPHA_MAX)
        diagnostics.warn(AtBound(f"alpha is at its upper bound of {TEMPERED_ALPHA_MAX}"), at_bound)
        fits.statistics = {
            "n_iter": n_iter,
            "converged": converged & ~on_guard & ~too_far,
            "undetermined": untempered | on_guard,
        }
        if sample.recording is not None:
            fits.statistics |= self._recording_statistics(sample.recording)
        return fits

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance of all six parameters, with shape (n_series, 6, 6).

        The scale and the rates are in logs, and the mean is in units of the standard deviation.
        """
        out, recordings = np.full((len(fits), 6, 6), np.nan), Recording.from_fits(fits)
        with np.errstate(all="ignore"):
            for row in np.flatnonzero(fits.succeeded):
                n, recording = fits.n_values[row], recordings.take(row)
                out[row] = n * tempered_covariance(fits.parameters[row], self._free, n, recording)
        return out

    def _error_bars(self, fits: Fits) -> Uncertainty:
        """Return the standard errors and the covariance of the estimates, in the data's units."""
        covariance = self._covariance(fits.alpha, fits.beta, fits) / fits.n_values[:, None, None]
        # Where the information cannot be computed, the errors are made large enough to span the
        # parameter space.
        unknown = fits.succeeded & ~np.isfinite(covariance).all(axis=(1, 2))
        covariance[unknown] = np.diag(self._free * np.array([1, 1, 100, 100, 100, 100]))
        units = np.where(_IS_POSITIVE, fits.parameters, 1)
        units[:, LOC] = fits.scale
        return Uncertainty.in_units(covariance, units)

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return the caveat for the series whose parameters are only weakly determined."""
        relative = errors / np.where(_IS_POSITIVE, fits.parameters, 1)
        on_bound = (fits.alpha == ALPHA_MIN) & self._free[ALPHA] | (
            np.abs(fits.beta) == 1
        ) & self._free[BETA]
        weak = (relative > _MAX_ERRORS).any(axis=1) | on_bound | (fits.n_values < _MIN_SAMPLE_SIZE)
        weak |= fits.statistics.get("undetermined", False)
        reason = "since the parameters are weakly determined, though the law may not be"
        return {low_coverage_caveat(reason): weak & fits.succeeded}
