"""How well a fit describes data: scores and information criteria."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import OUTSIDE_SUPPORT, SCORE_CRITERIA, ColumnModel, FittedColumns
from skstable._utils import Array, DensityMixin, check_choice, mean_score, row_index


class Scoring(DensityMixin, ColumnModel):
    """The scores of a `Method`."""

    def score_samples(self, X: ArrayLike) -> Array:
        """Log density of each row, summed over its columns.

        A value at or past one of `limits_` counts by the probability of that tail.
        Missing values are left out of the sum; a row with nothing else gives NaN. With more
        than eight columns, stable laws are read from the density table, each to 1e-6.
        """
        fitted = FittedColumns(self)
        values = fitted.read(X)
        missing = np.isnan(values)
        recording = fitted.fitter.row_laws(values, fitted.fits).recording
        logs = recording.log_likelihood(fitted.fast_law(), values)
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
        """How well the fitted law describes `X`. Higher is better.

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
        """Twice the negated log-likelihood, and the sizes of the non-empty columns."""
        counts = (~np.isnan(FittedColumns(self).read(X))).sum(axis=0)
        return -2 * float(np.nansum(self.score_samples(X))), counts[counts > 0]

    def aic(self, X: ArrayLike) -> float:
        """Akaike's criterion on `X`, counting only the estimated parameters. Lower is better."""
        deviance, counts = self._deviance(X)
        return float(deviance + 2 * FittedColumns(self).fitter.free.sum() * counts.size)

    def bic(self, X: ArrayLike) -> float:
        """Schwarz's criterion on `X`, counting only the estimated parameters. Lower is better."""
        deviance, counts = self._deviance(X)
        return float(deviance + FittedColumns(self).fitter.free.sum() * np.log(counts).sum())
