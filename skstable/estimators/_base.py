"""The contract that every estimator keeps. A subclass adds its mathematics."""

from functools import partial
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from skstable._fitting import BatchFitter, FittedColumns
from skstable._numerics import MAX_DRAWS, PARAMETER_NAMES, SCALE
from skstable._utils import (
    LEVELS,
    Array,
    Count,
    FitRecord,
    PerColumn,
    Seed,
    check_count,
    column_heading,
    fitted_names,
    forget_fit,
    look_like_levels,
    read_input,
    read_weights,
    report,
    settings_of,
)
from skstable.distributions import Stable
from skstable.estimators._scoring import Scoring


class BaseStableEstimator(Scoring):
    """Base class of the estimators: one law for each column.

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
        where it is not identified and is reported as 0. Errors and intervals list the four in this
        order.
    n_features_in_ : int
        Number of columns seen by `fit`.
    feature_names_in_ : ndarray of str
        Their names, if the input had them.
    """

    alpha_: PerColumn
    beta_: PerColumn
    scale_: PerColumn
    loc_: PerColumn
    # The statistics of the method that are fitted attributes, without their final underscore.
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
        self._check_parameters()
        forget_fit(self, [f"{name}_" for name in (*self._parameter_names, *self._attributes)])
        omit = self.nan_policy == "omit"
        table = read_input(self, X, reset=True, allow_1d=y is None, allow_nan=omit)
        weights = read_weights(sample_weight, len(table.values), table.row_index)
        settings = settings_of(self)
        fitter = BatchFitter(self, settings)
        self._check_width(width := table.values.shape[1])
        fits = fitter.fit_rows(table.values.T, weights, ragged=omit, columns=np.arange(width))
        fits.warnings[LEVELS] = look_like_levels(table.values) & fits.succeeded
        report(
            type(self).__name__, fits.warnings, fits.failures, table.label, on_error=self.on_error
        )
        self._fits, self._is_1d, self._fitted_with = fits.as_dict(), table.is_1d, settings
        for name, values in zip(
            self._parameter_names, fitter.estimates(fits).T.copy(), strict=True
        ):
            setattr(self, f"{name}_", self._shaped(values))
        for name in self._attributes:
            if name in fits.statistics:
                setattr(self, f"{name}_", self._shaped(fits.statistics[name]))
        return self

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
        # The law has the alpha inside the parameter space, even if `alpha_` is not cut to it.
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

    def _record(self) -> FitRecord:
        fitted, names = FittedColumns(self), fitted_names(self)
        fitter, fits = fitted.fitter, fitted.fits
        title = f"{type(self).__name__}: {type(fitted.law(0)).__name__} law"
        if self._parameter_names == PARAMETER_NAMES:
            title += f", {fitter.estimator.parameterization}"
        return FitRecord(
            self._parameters,
            fitted.estimates(),
            uncertainty=partial(fitter.errors, fits),
            doubts=partial(fitter.doubts, fits),
            intervals=partial(fitter.intervals, fits),
            title=title,
            heading=column_heading(fits.n_values, names, self._is_1d),
            labels=names,
        )

    # scikit-learn's protocols

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags
