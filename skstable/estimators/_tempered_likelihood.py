"""Maximum likelihood for the tempered stable law."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import (
    RATES,
    TEMPERED_ALPHA_MAX,
    TEMPERED_NAMES,
    TEMPERED_PARAMETERS,
    BatchFitter,
    Estimate,
    Fits,
    Sample,
    TemperedSearch,
    TieGuard,
    doubt,
    tempered_covariance,
    why_stopped,
)
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SCALE, Law, unchecked_law
from skstable._utils import (
    Array,
    AtBound,
    Count,
    PerColumn,
    Uncertainty,
    check_iterations,
    check_real,
)
from skstable.distributions import TemperedStable
from skstable.estimators._base import BaseStableEstimator
from skstable.estimators._maximum_likelihood import MaximumLikelihood

# A gain in log-likelihood over the stable law that two idle rates bring once in 400 samples.
_CHANCE_GAIN = 6.0
# Intervals are rough beyond these errors of alpha and beta, and of the logs of scale and rates.
_ROUGH_ERRORS = np.array([0.15, 0.25, 0.1, np.inf, 0.35, 0.35])
_LEAST_VALUES = 1000
# Values are capped at this many half interquartile ranges, and the fit is then not converged.
_FARTHEST = 1e30
_POSITIVE = np.array([parameter.in_logs for parameter in TEMPERED_PARAMETERS])

_NO_TEMPERING = (
    "found no tempering: the stable law fits as well, so the rates, the scale and the mean are not "
    "determined (use MaximumLikelihood)"
)
_IMPOSSIBLE = (
    "no law within the supported rates, and any known values, makes every value likely enough"
)


class TemperedMaximumLikelihood(BaseStableEstimator):
    """Fit `TemperedStable` by maximum likelihood.

    Real tails are usually cut off far out, and this law then gives far better risk measures than
    the stable one. Its six parameters are often weakly determined while the law is not: their
    errors are then large, and come with a warning.

    Parameters
    ----------
    alpha, beta, scale, loc, left_rate, right_rate : float, optional
        Known parameters of `TemperedStable`; the others are estimated. `scale` is the standard
        deviation, and `loc` the mean.
    max_iter : int, default=200
        Limit on the Newton steps of each climb.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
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
        Newton steps taken in all climbs, and whether the search met `tol` at a maximum.

    See Also
    --------
    MaximumLikelihood : Without tempering.
    StableGARCH : Also follows the volatility.

    References
    ----------
    Küchler and Tappe (2013), "Tempered stable distributions and processes".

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
    n_iter_: Any
    converged_: Any

    _parameters = TEMPERED_PARAMETERS
    _attributes = ("n_iter", "converged")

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
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.left_rate, self.right_rate = left_rate, right_rate
        self.max_iter: Any = max_iter
        self.tol = tol
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit one law to each column of `X`, as `MaximumLikelihood.fit` does."""
        return self._fit(X, y, sample_weight)

    if TYPE_CHECKING:

        @property
        def distribution_(self) -> TemperedStable: ...  # type: ignore[override]

    @property
    def _in_s1(self) -> bool:
        return False

    def _check_settings(self) -> None:
        check_iterations(self.max_iter, self.tol)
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

    def _estimate(self, sample: Sample) -> Estimate:
        shape = {"alpha": self.alpha, "beta": self.beta}
        stable = BatchFitter(MaximumLikelihood(**shape)).fit_sample(sample)  # type: ignore[arg-type]
        starts = np.where(np.isfinite(stable.parameters), stable.parameters, [1.5, 0, 1, 0])
        guard, found = TieGuard(sample), []
        least_alpha = np.minimum(guard.least_alpha, TEMPERED_ALPHA_MAX)
        least_log_scale = guard.least_log_scale(self._known[ALPHA], np.log(starts[:, SCALE]))
        for row, (centre, unit) in enumerate(zip(sample.centre, sample.unit, strict=True)):
            known = (self._known - [0, 0, 0, centre, 0, 0]) * [1, 1, 1 / unit, 1 / unit, unit, unit]
            values = sample.values[row].clip(-_FARTHEST, _FARTHEST)
            search = TemperedSearch(
                values, sample.shares_of(row), known, least_alpha[row], least_log_scale[row],
                self.max_iter, self.tol,
            )  # fmt: skip
            best, scale_is_held = search.run(starts[row])
            found.append((*best, scale_is_held))

        parameters, value, n_iter, converged, exhausted, held = map(
            np.array, zip(*found, strict=True)
        )
        free = self._free
        size = sample.n if sample.weights is None else sample.weights.sum(axis=1)
        gain = size * (value - stable.statistics["log_likelihood"])
        too_far = np.abs(sample.values[:, [0, -1]]).max(axis=1) >= _FARTHEST
        untempered = ((gain < _CHANCE_GAIN) & free[SCALE:].all()) | too_far
        on_guard = (parameters[:, ALPHA] == least_alpha) & (least_alpha > ALPHA_MIN) & free[ALPHA]
        held |= on_guard
        notes = guard.warnings(held) | {
            _NO_TEMPERING: untempered,
            f"values beyond {_FARTHEST:g} scales were taken to be there": too_far,
            **why_stopped(~converged & ~held, exhausted),
            AtBound(f"alpha is at its upper bound of {TEMPERED_ALPHA_MAX}"): free[ALPHA]
            & (parameters[:, ALPHA] == TEMPERED_ALPHA_MAX),
        }
        statistics = {
            "n_iter": n_iter,
            "converged": converged & ~held & ~too_far,
            "undetermined": untempered | held,
        }
        return Estimate(parameters, statistics, notes, {_IMPOSSIBLE: value == -np.inf})

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Of all six, with the scale and the rates in logs, and the mean in standard deviations."""
        out = np.full((len(fits), 6, 6), np.nan)
        with np.errstate(all="ignore"):
            for row in np.flatnonzero(fits.succeeded):
                n = fits.n_values[row]
                out[row] = n * tempered_covariance(fits.parameters[row], self._free, n)
        return out

    def _error_bars(self, fits: Fits) -> Uncertainty:
        covariance = self._covariance(fits.alpha, fits.beta, fits) / fits.n_values[:, None, None]
        # Where the information cannot be computed, the errors span the whole space.
        lost = fits.succeeded & ~np.isfinite(covariance).all(axis=(1, 2))
        covariance[lost] = np.diag(self._free * np.array([1, 1, 100, 100, 100, 100]))
        units = np.where(_POSITIVE, fits.parameters, 1)
        units[:, LOC] = fits.scale
        return Uncertainty.in_units(covariance, units)

    def _doubts(self, fits: Fits, errors: Array) -> dict[str, Array]:
        relative = errors / np.where(_POSITIVE, fits.parameters, 1)
        on_bound = (fits.alpha == ALPHA_MIN) & self._free[ALPHA] | (
            np.abs(fits.beta) == 1
        ) & self._free[BETA]
        weak = (relative > _ROUGH_ERRORS).any(axis=1) | on_bound | (fits.n_values < _LEAST_VALUES)
        weak |= fits.statistics.get("undetermined", False)
        reason = "since the parameters are weakly determined, though the law may not be"
        return {doubt(reason): weak & fits.succeeded}
