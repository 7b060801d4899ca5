"""A fitted estimator, as scores, transformers and plots see it."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skstable._fitting._batch import BatchFitter
from skstable._fitting._fits import Fits
from skstable._fitting._method import Method
from skstable._fitting._row_laws import MOST_EXACT
from skstable._numerics import Law, tabulated
from skstable._utils import Array, read_input


class FittedColumns:
    """The fits that an estimator holds, with the settings that made them.

    Attributes
    ----------
    fitter : BatchFitter
        With the settings of the last fit, whatever was set since.
    fits : Fits
        A row for each column.
    """

    def __init__(self, estimator: Method) -> None:
        check_is_fitted(estimator)
        self.estimator: Any = estimator
        self.fitter = BatchFitter(estimator, estimator._fitted_with)
        self.fits = Fits.from_dict(estimator._fits)

    def estimates(self) -> Array:
        """The reported parameters, of shape (n_columns, 4)."""
        return self.fitter.estimates(self.fits)

    def law(self, columns: int | Array | slice = slice(None)) -> Law:
        """The law of some columns, in S0."""
        return self.fitter.law(*self.fits.parameters[columns].T)

    def fast_law(self, columns: Array | slice = slice(None)) -> Law:
        """`law`, read from the density table if the fit has many columns."""
        law = self.law(columns)
        return tabulated(law) if len(self.fits) > MOST_EXACT else law

    def read(self, X: Any) -> Array:
        """New data, with NaN where it is missing and in the columns that were not fitted."""
        omit = self.fitter.estimator.nan_policy == "omit"
        values = read_input(self.estimator, X, reset=False, allow_1d=True, allow_nan=omit).values
        fitted = self.fits.succeeded
        return values if fitted.all() else np.where(fitted, values, np.nan)
