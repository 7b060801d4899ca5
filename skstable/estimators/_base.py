"""The base class that gives every estimator its public interface.

A subclass supplies only its mathematics, through three hooks that `Method` declares.
`_check_settings` validates its own parameters. `_estimate` fits a block of sorted, standardised
series and returns S0 parameters. `_covariance` returns ``n`` times the asymptotic covariance of the
estimates for laws of scale 1, with shape (n_series, 4, 4).
"""

from functools import partial
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter, FittedColumns
from skstable._fitting.models import OUTSIDE_SUPPORT, SCORE_CRITERIA, ColumnModel
from skstable._fitting.recorded import Recording
from skstable._numerics import PARAMETER_NAMES, SCALE
from skstable._numerics.laws import MAX_DRAWS
from skstable._utils import (
    Array,
    Count,
    DensityMixin,
    FitRecord,
    PerColumn,
    Seed,
    check_choice,
    check_count,
    column_heading,
    column_labeller,
    forget_fit,
    settings_of,
)
from skstable._utils.tables import (
    LOOKS_LIKE_LEVELS,
    fitted_names,
    look_like_levels,
    mean_score,
    read_input,
    read_weights,
    row_index,
)
from skstable.distributions import Stable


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
    # The keys of `Fits.statistics` that become fitted attributes, with an underscore appended.
    _attributes: ClassVar[tuple[str, ...]] = ()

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

    def _fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Validate the settings and the data, fit each column, and store the results."""
        self._check_parameters()
        forget_fit(self, [f"{name}_" for name in (*self._parameter_names, *self._attributes)])
        values, weights = self._read_rows(X, y, sample_weight, reset=True)
        self._fitted_with = settings_of(self)
        fitter, omit = BatchFitter(self, self._fitted_with), self.nan_policy == "omit"
        self._check_width(width := values.shape[1])
        fits = fitter.fit_rows(values.T, weights, ragged=omit, columns=np.arange(width))
        self._store_fits(fitter, fits, look_like_levels(values))
        return self

    def _read_rows(self, X: Any, y: Any, weights: Any, reset: bool) -> tuple[Array, Array | None]:
        """Return the validated values, (n_samples, n_features), and their row weights or None.

        With `reset`, record the number and names of the columns, and whether `X` is 1-D. Otherwise,
        check `X` against the recorded columns.
        """
        omit = self.nan_policy == "omit"
        table = read_input(self, X, reset=reset, allow_1d=y is None, allow_nan=omit)
        if reset:
            self._is_1d = table.is_1d
        return table.values, read_weights(weights, len(table.values), table.row_index)

    def _store_fits(self, fitter: BatchFitter, fits: Fits, are_levels: Array | bool) -> None:
        """Issue the warnings and errors of a fit, then store it and set the fitted attributes.

        `are_levels` marks the columns that look like levels, such as prices, rather than like
        independent values. Those columns get a warning.
        """
        fits.diagnostics.warn(LOOKS_LIKE_LEVELS, are_levels & fits.succeeded)
        label, on_error = column_labeller(fitted_names(self)), fitter.estimator.on_error
        fits.diagnostics.issue(type(self).__name__, label, on_error=on_error)
        self._fits = fits.as_dict()
        for name, values in zip(fitter.names, fitter.estimates(fits).T.copy(), strict=True):
            setattr(self, f"{name}_", self._shaped(values))
        for name in self._attributes:
            if name in fits.statistics:
                setattr(self, f"{name}_", self._shaped(fits.statistics[name]))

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
        """The fitted law, with one set of parameters for each column."""
        fitted = FittedColumns(self)
        # Take alpha from the fits, where it is inside the parameter space even if the reported
        # `alpha_` is not truncated.
        alpha, beta = self._shaped(fitted.fits.alpha), self._shaped(fitted.fits.beta)
        rest = (getattr(self, f"{name}_") for name in self._parameter_names[SCALE:])
        return cast(Stable, fitted.fitter.reported_law(alpha, beta, *rest))

    def sample(self, n_samples: Count = 1, random_state: Seed = None) -> Array:
        """Draw `n_samples` rows from the fitted law; 1-D if a 1-D series was fitted.

        Columns are drawn independently. To keep their dependence, use `EllipticalStable`.
        """
        check_count("n_samples", n_samples, 1, MAX_DRAWS)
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

    def _record(self) -> FitRecord:
        """Return the record from which standard errors, intervals and summaries are computed."""
        fitted, names = FittedColumns(self), fitted_names(self)
        fitter, fits = fitted.fitter, fitted.fits
        title = f"{type(self).__name__}: {type(fitted.law(0)).__name__} law"
        if self._parameter_names == PARAMETER_NAMES:
            title += f", {fitter.estimator.parameterization}"
        return FitRecord(
            self._parameters,
            fitted.estimates(),
            uncertainty=partial(fitter.errors, fits),
            caveats=partial(fitter.caveats, fits),
            intervals=partial(fitter.intervals, fits),
            title=title,
            heading=column_heading(fits.n_values, names, self._is_1d),
            labels=names,
        )
