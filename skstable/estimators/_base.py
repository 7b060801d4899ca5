"""The base class that gives every estimator its public interface.

A subclass supplies only its mathematics, through three hooks of `Method`.
`_check_settings` validates its own parameters. `_estimate` fits a block of sorted, standardised
series and returns S0 parameters. `_covariance` returns ``n`` times the asymptotic covariance of the
estimates for laws of scale 1, with shape (n_series, 4, 4).
"""

from abc import abstractmethod
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import Fits
from skstable._fitting.batches import FittedColumns, check_known
from skstable._fitting.models import OUTSIDE_SUPPORT, SCORE_CRITERIA, CheckedTails, ColumnModel
from skstable._fitting.recorded import Recording, Sample
from skstable._fitting.standard_errors import LowCoverageRegion, error_bars, low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, PARAMETER_NAMES, SCALE, SHAPE
from skstable._numerics.exact import PARAMETERIZATIONS, s0_minus_s1
from skstable._numerics.laws import MAX_DRAWS, Law, unchecked_law
from skstable._utils import (
    Array,
    Cause,
    Count,
    DensityMixin,
    FitRecord,
    Kind,
    PerColumn,
    Seed,
    Uncertainty,
    check_choice,
    check_count,
    column_labeller,
    confidence_intervals,
    note_lines,
)
from skstable._utils.tables import fitted_names, mean_score, row_index
from skstable.distributions import Stable

# The S1 location is reported as ill-determined if alpha is within this multiple of 1 / sqrt(n) of
# 1, which is about three standard errors of alpha.
_S1_POLE_WIDTH = 4.0
# It is also reported within this distance of alpha = 1, however large the sample is.
_MIN_S1_POLE_WIDTH = 0.05

_ALPHA_AT_2 = (
    "alpha is at its upper bound of 2{}: this method finds no heavier tails than those of the "
    "normal law (if you expected heavy tails, check with compare_laws)"
)
_ALPHA_AT_MINIMUM = Cause(
    Kind.AT_BOUND,
    f"alpha is at its lower bound of {ALPHA_MIN}: the values span more orders of magnitude than "
    "the supported laws do (check them for errors and ties, or fit their logarithms)",
)
_BETA_AT_BOUND = Cause(
    Kind.AT_BOUND,
    "beta is at its bound of -1 or 1: the data are at least as skewed as any stable law can be, "
    "so the law may not describe them (compare other laws with compare_laws)",
)
_OUT_OF_RANGE = (
    "alpha is below {}, outside the range of this method, so the estimate may be far off (use "
    "MaximumLikelihood)"
)


class BaseStableEstimator(DensityMixin, ColumnModel):
    """Base class of the estimators, which fit one law to each column.

    All estimators take the parameters and have the attributes below. The class is public for
    ``isinstance`` checks and annotations; the hooks that subclasses fill in are private.

    Parameters
    ----------
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of `loc_`, and of a known `loc`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN parameters and a warning, and is
        left out of scores.
    n_jobs : int, optional
        Number of joblib workers among which blocks of columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates: floats if the input was a 1-D series. Beta has no effect at ``alpha = 2``,
        where it is not identified and is reported as 0. Standard errors and confidence intervals
        list the four parameters in this order.
    n_features_in_ : int
        Number of columns seen by `fit`.
    feature_names_in_ : ndarray of str
        The names of those columns, if the input had names.
    """

    alpha_: PerColumn
    beta_: PerColumn
    scale_: PerColumn
    loc_: PerColumn
    # Whether the method takes beta to be 0.
    _symmetric: ClassVar[bool] = False
    # Whether an estimate of alpha or beta that lies on its bound gets a warning.
    _warns_of_bounds: ClassVar[bool] = True
    # The smallest alpha at which the method is shown to be consistent.
    _min_alpha: ClassVar[float] = ALPHA_MIN
    # Whether the method is about as precise as maximum likelihood, and how far its estimate of
    # alpha may be biased on stable data. The check of the tails allows for the error of other
    # methods.
    _is_efficient: ClassVar[bool] = False
    _alpha_bias: ClassVar[float] = 0.0
    # The regions in which the method's confidence intervals have too low a coverage.
    _low_coverage_regions: ClassVar[tuple[LowCoverageRegion, ...]] = ()

    def __init__(
        self,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.parameterization = parameterization
        self.nan_policy = nan_policy
        self.on_error = on_error
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one law to each column of `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            At least 5 values in each column. A 1-D series is one column.
        y : ignored
            If it is given, `X` must be 2-D.

        Returns
        -------
        self
        """
        return self._fit(X, y)

    @property
    def distribution_(self) -> Stable:
        """The fitted law, with one set of parameters for each column.

        Reading it gives a warning if a fitted tail contradicts the extreme values of the data.
        """
        self._warn_of_tails()
        fitted = FittedColumns(self)
        # Take alpha from the fits, where it is inside the parameter space even if the reported
        # `alpha_` is not truncated.
        alpha, beta = self._shaped(fitted.fits.alpha), self._shaped(fitted.fits.beta)
        rest = (getattr(self, f"{name}_") for name in self._parameter_names[SCALE:])
        return cast(Stable, fitted.fitter.reported_law(alpha, beta, *rest))

    def sample(self, n_samples: Count = 1, random_state: Seed = None) -> Array:
        """Draw `n_samples` rows from the fitted law; 1-D if a 1-D series was fitted.

        Columns are drawn independently. To keep their dependence, use `EllipticalStable`. There is
        a warning if a fitted tail contradicts the extreme values of the data.
        """
        check_count("n_samples", n_samples, 1, MAX_DRAWS)
        self._warn_of_tails()
        draws = FittedColumns(self).law().rvs((n_samples, self.n_features_in_), random_state)
        return draws[:, 0] if self._is_1d else draws

    def score_samples(self, X: ArrayLike) -> Array:
        """Return the log density of each row, summed over its columns.

        A value at or past one of `limits_` contributes the log probability of that tail. Missing
        values are left out of the sum; a row with nothing else gives NaN. With more than eight
        columns, stable laws are read from the density table, which is accurate to 1e-6.
        """
        fitted = FittedColumns(self)
        values = fitted.read(X)
        missing = np.isnan(values)
        logs = Recording.from_fits(fitted.fits).log_likelihood(fitted.fast_law(), values)
        total = np.where(missing, 0, logs).sum(axis=1)
        return np.where(missing.all(axis=1), np.nan, total)

    def score(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        criterion: str = "log_likelihood",
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Measure how well the fitted law describes `X`. Higher is better.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            Data, usually held out.
        y : ignored
        criterion : {"log_likelihood", "log", "greenwood", "rao"}, default="log_likelihood"
            The mean of `score_samples`, or the negated mean of a spacing criterion (see
            `GeneralizedSpacing`) summed over columns.
        sample_weight : array-like of shape (n_samples,), optional
            Weights of the rows, for the log-likelihood only.

        Returns
        -------
        float
            The log-likelihood is ``-inf``, with a warning, if a value is outside the fitted
            support.
        """
        check_choice("criterion", criterion, SCORE_CRITERIA)
        if criterion == "log_likelihood":
            return mean_score(self.score_samples(X), sample_weight, row_index(X), OUTSIDE_SUPPORT)
        if sample_weight is not None:
            raise ValueError("sample_weight applies only to criterion='log_likelihood'.")
        return self._row_laws(X, y).score(criterion)

    def _deviance(self, X: ArrayLike) -> tuple[float, Array]:
        """Return -2 times the log-likelihood, and the number of values in each non-empty column."""
        counts = (~np.isnan(FittedColumns(self).read(X))).sum(axis=0)
        return -2 * float(np.nansum(self.score_samples(X))), counts[counts > 0]

    def aic(self, X: ArrayLike) -> float:
        """Return Akaike's information criterion on `X`. Lower is better.

        Only the estimated parameters are counted.
        """
        deviance, counts = self._deviance(X)
        return float(deviance + 2 * FittedColumns(self).fitter.free.sum() * counts.size)

    def bic(self, X: ArrayLike) -> float:
        """Return Schwarz's Bayesian information criterion on `X`. Lower is better.

        Only the estimated parameters are counted.
        """
        deviance, counts = self._deviance(X)
        return float(deviance + FittedColumns(self).fitter.free.sum() * np.log(counts).sum())

    # The check of the fitted tails

    def _tails(self) -> CheckedTails:
        """Return the check of the fitted tails, which is made on first use."""
        fitted = FittedColumns(self)
        if "_checked_tails" not in vars(self):
            self._checked_tails = CheckedTails(fitted, self._is_efficient, self._alpha_bias)
        return self._checked_tails

    def _warn_of_tails(self) -> None:
        """Warn if a fitted tail contradicts the extreme values of the data."""
        self._tails().warn(type(self).__name__, column_labeller(fitted_names(self)))

    def _notes(self) -> list[list[str]]:
        """Return the sentences with which the summary ends each column."""
        return self._tails().notes()

    def _record(self) -> FitRecord:
        return super()._record()._replace(more_lines=lambda _: [*map(note_lines, self._notes())])

    # The hooks of the engine, as they apply to stable laws

    def _subject(self) -> str:
        fitted = FittedColumns(self)
        subject = f"{type(fitted.law(0)).__name__} law"
        if self._parameter_names == PARAMETER_NAMES:
            subject += f", {fitted.fitter.estimator.parameterization}"
        return subject

    def _unidentified(self, values: Array) -> Array:
        fitter, unidentified = FittedColumns(self).fitter, super()._unidentified(values)
        if fitter.free[BETA] and fitter.fits_stable_laws:
            unidentified[:, BETA] = values[:, ALPHA] == 2
        return unidentified

    @abstractmethod
    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return n times the S0 covariance, (n_series, 4, 4), at these shapes and at scale 1."""

    def _law(self, *parameters: Any) -> Law:
        """Return the law of the family that the method fits, given its S0 parameters."""
        return unchecked_law(
            Stable, **dict(zip(PARAMETER_NAMES, parameters, strict=True)), parameterization="S0"
        )

    def _reported(self, fits: Fits) -> Array:
        """Return the estimates in the user's parameterisation, with known values exact."""
        out, known = fits.parameters.copy(), self._known
        if self._in_s1:
            out[:, LOC] -= s0_minus_s1(fits.alpha, fits.beta, fits.scale)
        return np.where(np.isnan(known) | np.isnan(out), out, known)

    def _error_bars(self, fits: Fits) -> Uncertainty:
        """Return the standard errors and covariances of the reported estimates."""
        return error_bars(self._covariance, fits, self._free, self._in_s1)

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        """Return confidence intervals at `level`, of shape (n_series, n_parameters, 2)."""
        # Beta has no effect at alpha = 2.
        unidentified = (estimates[:, ALPHA, None] == 2) & (np.arange(estimates.shape[1]) == BETA)
        return confidence_intervals(self._parameters, estimates, errors, level, unidentified)

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return a mask of series for each reason why standard errors may be unreliable."""
        free = self._free
        spots = self._low_coverage_regions if free.any() else ()
        return {low_coverage_caveat(f"where {spot}"): spot.holds(fits, free) for spot in spots}

    @property
    def _in_s1(self) -> bool:
        return self.parameterization == "S1"

    @property
    def _known(self) -> Array:
        """The values of the fixed parameters, with NaN for those that are estimated."""
        known = np.array([getattr(self, name, None) for name in self._parameter_names], dtype=float)
        # Beta has no effect at a known alpha of 2.
        if self._symmetric or (known[ALPHA] == 2 and np.isnan(known[BETA])):
            known[BETA] = 0
        return known

    @property
    def _known_loc(self) -> str | None:
        """The parameterisation in which the location is fixed, or None if it is estimated."""
        return None if self._free[LOC] else self.parameterization

    @property
    def _free(self) -> Array:
        return np.isnan(self._known)

    def _check_parameters(self) -> None:
        check_choice("parameterization", self.parameterization, PARAMETERIZATIONS)
        check_known(self)
        super()._check_parameters()

    def _estimate_inside(self, sample: Sample) -> Fits:
        """Run `_estimate`, clip alpha and beta, and add the warnings common to all methods."""
        estimate, free = self._estimate(sample), self._free
        diagnostics = estimate.diagnostics
        alpha, beta = estimate.parameters[:, SHAPE].T
        np.minimum(np.maximum(alpha, ALPHA_MIN), 2, out=alpha)
        np.minimum(np.maximum(beta, -1), 1, out=beta)
        if free[BETA]:
            beta[alpha == 2] = 0
        if free[ALPHA] and self._warns_of_bounds:
            unidentified = ", where beta is not identified" if free[BETA] else ""
            diagnostics.warn(Cause(Kind.AT_BOUND, _ALPHA_AT_2.format(unidentified)), alpha == 2)
            diagnostics.warn(_ALPHA_AT_MINIMUM, alpha == ALPHA_MIN)
            diagnostics.warn(_OUT_OF_RANGE.format(self._min_alpha), alpha < self._min_alpha)
        if free[BETA] and self._warns_of_bounds:
            diagnostics.warn(_BETA_AT_BOUND, np.abs(beta) == 1)
        if self._in_s1 and free[ALPHA] and free[LOC]:
            near_pole = np.abs(alpha - 1) < max(_S1_POLE_WIDTH / sample.n**0.5, _MIN_S1_POLE_WIDTH)
            cause = (
                "alpha is near 1, where the S1 location is ill-determined (use S0, by setting "
                "parameterization='S0')"
            )
            diagnostics.warn(cause, near_pole & (beta != 0))
        return estimate
