"""The public interface of an estimator that fits a whole law, of any family, to each column."""

from collections.abc import Iterator
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import Fits, clipped
from skstable._fitting.batches import FittedColumns, check_known
from skstable._fitting.models import OUTSIDE_SUPPORT, SCORE_CRITERIA, CheckedTails, ColumnModel
from skstable._fitting.recorded import Recording
from skstable._numerics.laws import MAX_DRAWS, Law
from skstable._utils import (
    Array,
    Count,
    DensityMixin,
    FitRecord,
    Seed,
    check_choice,
    check_count,
    column_labeller,
    confidence_intervals,
    note_lines,
)
from skstable._utils.tables import fitted_names, mean_score, row_index


class LawEstimator(DensityMixin, ColumnModel):
    """Base class of the estimators of a whole law.

    A subclass declares its `_parameters`, and implements `_estimate`, `_law` and `_error_bars`.
    A setting that has the name of a parameter fixes that parameter, unless it is None.
    """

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
    def distribution_(self) -> Any:
        """The fitted law, with one set of parameters for each column.

        Reading it gives a warning if a fitted tail contradicts the extreme values of the data.
        """
        self._warn_of_tails()
        fitted = FittedColumns(self)
        # A method may report an estimate that lies outside its range.
        parameters = clipped(self._parameters, fitted.estimates())
        return fitted.fitter.reported_law(*map(self._shaped, parameters.T))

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
            as_fitted = cast(LawEstimator, fitted.fitter.estimator)
            self._checked_tails = CheckedTails(fitted, as_fitted._nearby_laws)
        return self._checked_tails

    def _nearby_laws(self, fits: Fits) -> Iterator[Law]:
        """Yield the laws within the error of the method. An efficient method needs none."""
        yield from ()

    def _warn_of_tails(self) -> None:
        """Warn if a fitted tail contradicts the extreme values of the data."""
        self._tails().warn(type(self).__name__, column_labeller(fitted_names(self)))

    def _notes(self) -> list[list[str]]:
        """Return the sentences with which the summary ends each column."""
        return self._tails().notes()

    def _record(self) -> FitRecord:
        return super()._record()._replace(more_lines=lambda _: [*map(note_lines, self._notes())])

    # The hooks of the engine

    @property
    def _known(self) -> Array:
        """The values of the fixed parameters, with NaN for those that are estimated."""
        return np.array([getattr(self, name, None) for name in self._parameter_names], dtype=float)

    @property
    def _free(self) -> Array:
        return np.isnan(self._known)

    def _check_parameters(self) -> None:
        check_known(self, self._parameters)
        super()._check_parameters()

    def _subject(self) -> str:
        return f"{type(FittedColumns(self).law(0)).__name__} law"

    def _reported(self, fits: Fits) -> Array:
        """Return the estimates, with known values exact."""
        known = self._known
        return np.where(np.isnan(known) | np.isnan(fits.parameters), fits.parameters, known)

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        return confidence_intervals(self._parameters, estimates, errors, level)
