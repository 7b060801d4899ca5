"""The predictions of a fitted regression: laws, quantiles and scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.families import Family
from skstable._fitting.models import Model, RowLaws
from skstable._fitting.recorded import Recording
from skstable._numerics.laws import log_odds_of, quantile_of
from skstable._utils import Array, Diagnostics, RegressorMixin, check_real, check_within, warn
from skstable._utils.tables import mean_score, read_censored, read_target, row_index
from skstable.linear_model._calibration import Calibration, inflation_factor
from skstable.linear_model._family_rules import error_family, rules_for
from skstable.linear_model._linear_predictors import MAX_LOG_SCALE
from skstable.linear_model._reading import read_features
from skstable.linear_model._record import RegressionFit

# If new errors exceed the residuals by this factor, a normal law's 90% intervals cover under 87%.
_MAX_INFLATION = 1.09
# Under the model, this many rows all lie inside their 90% intervals in under 1 of 1,000 tables.
_MIN_ROWS_TO_REFUTE = 150
_REFUTED = (
    "the law's 90% interval reaches beyond the largest error of all rows, and was cut there (set "
    "calibrate=True)"
)
_OVERFITTED = (
    "there are so few rows for each coefficient that quantiles from the law are too close together "
    "(set calibrate=True)"
)


class FittedRegression(RegressorMixin, Model):
    """The prediction methods of `StableRegressor`, whose `fit` sets the attributes below."""

    coef_: Array
    intercept_: float
    alpha_: float
    beta_: float
    scale_: float
    left_rate_: float
    right_rate_: float
    scale_coef_: Array
    alpha_coef_: Array
    parameter_names_: tuple[str, ...]
    n_iter_: int
    converged_: bool
    limits_: tuple[float, float]
    resolution_: float
    _fits: dict[str, Any]
    _fitted_with: dict[str, Any]

    @property
    def _family(self) -> Family:
        return error_family(self._fitted_with)

    @property
    def _typical_shape(self) -> list[Any]:
        """The fitted shape parameters, such as alpha and beta, at the means of the features."""
        return [getattr(self, f"{name}_") for name in self._family.names]

    @property
    def _fit(self) -> RegressionFit:
        return RegressionFit.from_dict(self._fits)

    @property
    def _recording(self) -> Recording:
        return Recording(*self._fit.recording)

    def _read(self, X: Any) -> tuple[Any, Any]:
        """Return the checked features of new rows, and their pandas index if they have one."""
        check_is_fitted(self)
        return read_features(self, X, reset=False)

    def _location(self, X: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(X @ self.coef_ + self.intercept_)

    def _shape_and_scale(self, X: Any) -> tuple[list[Any], Any]:
        """Return the shape parameters and the scale of each row, kept within the fit's `Support`.

        Each is a float if it is constant, and otherwise has shape (n_samples,).
        """
        fit, shape = self._fit, self._typical_shape
        (index, log_scale), centre = fit.reported.at_centre, fit.reported.centre

        def change(columns: Array, slopes: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.nan_to_num((fit.support.clip(X, columns) - centre[columns]) @ slopes)

        scale: Any = self.scale_
        if self.scale_coef_.size:
            log_ratio = change(fit.scale_columns, self.scale_coef_)
            log_ratio = log_ratio.clip(-MAX_LOG_SCALE, MAX_LOG_SCALE)
            scale = np.exp((log_scale + log_ratio).clip(*fit.support.log_scale_range))
        if self.alpha_coef_.size and (link := rules_for(self._family).index_link):
            predictor = index + change(fit.index_columns, self.alpha_coef_)
            indices = link.index(predictor.clip(*fit.support.index_range))
            shape[0] = np.maximum(indices, np.minimum(fit.support.min_index(scale), link.high))
        return shape, scale

    def _law(self, X: Any) -> Any:
        """Return the law of the target in each row of features that have already been checked."""
        return self._family.law(*self._shape_and_scale(X), self._location(X))

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        X, index = self._read(X)
        family, (shape, scale) = self._family, self._shape_and_scale(X)
        varying = [np.reshape(each, (-1, 1)) for each in shape]

        def calibrated_quantiles(level: float) -> Array:
            return self._quantiles(X, level)[:, None]

        return RowLaws(
            read_target(y, X.shape[0], index)[:, None],
            family.law([np.array([each]) for each in self._typical_shape], 1, 0),
            self._location(X)[:, None],
            np.reshape(scale, (-1, 1)),
            family.law(varying, 1, 0) if self.alpha_coef_.size else None,
            kind="standardised residual",
            recording=self._recording,
            own_quantiles=calibrated_quantiles if self._fit.calibration else None,
        )

    def _law_given(self, X: Any) -> Any:
        return self.predict_distribution(X)

    def predict(self, X: Any, quantiles: ArrayLike | None = None) -> Array:
        """Predict the location ``X @ coef_ + intercept_``, or quantiles of the target.

        With stable errors this is the S0 location, which is near the mode. If they are skewed it is
        neither the mean nor the median. With tempered errors it is the mean.

        If `quantiles` is given, the result is that of `predict_quantile`. A pipeline, which
        forwards only `predict`, can thus return quantiles too.
        """
        if quantiles is not None:
            return self.predict_quantile(X, quantiles)
        return self._location(self._read(X)[0])

    def predict_distribution(self, X: Any) -> Any:
        """Return the law of the target in each row, before censoring and without calibration."""
        return self._law(self._read(X)[0])

    def _calibrated_quantiles(self, X: Any, levels: Array, calibration: Calibration) -> Array:
        """Return the quantiles that the residuals imply, for a column of `levels`."""
        family, (shape, scale) = self._family, self._shape_and_scale(X)
        typical = family.law(self._typical_shape, 1, 0)
        z = calibration.at(levels, typical)
        if self.alpha_coef_.size:
            z = quantile_of(family.law(shape, 1, 0), log_odds_of(typical, z))
        if calibration.power != 1:
            central_scale = np.exp(self._fit.reported.at_centre[1])
            scale = scale * (scale / central_scale) ** (calibration.power - 1)
        return self._location(X) + scale * z

    def _quantiles_of_law(self, X: Any, levels: Array) -> Array:
        """Return the quantiles of the fitted law at a column of `levels`, with any warning.

        With enough rows and a constant law, a quantile between 5% and 95% is kept no further from
        the location than the largest residual.
        """
        fit, law, diagnostics = self._fit, self._law(X), Diagnostics()
        quantiles = law.ppf(levels)
        inflation = inflation_factor(fit.n_values, fit.n_coefficients)
        diagnostics.warn(_OVERFITTED, inflation > _MAX_INFLATION and (levels != 0.5).any())
        constant = not (self.scale_coef_.size or self.alpha_coef_.size)
        is_censored = self._recording.is_censored or fit.has_censored_rows
        if constant and fit.n_rows >= _MIN_ROWS_TO_REFUTE and not is_censored:
            is_central = np.abs(levels - 0.5) <= 0.45 + 1e-9
            max_distance = np.where(is_central, fit.support.largest_error, np.inf)
            if (np.abs(quantiles - law.loc) > max_distance).any():
                quantiles = quantiles.clip(law.loc - max_distance, law.loc + max_distance)
                diagnostics.warn(_REFUTED)
        diagnostics.issue(type(self).__name__)
        return quantiles

    def predict_quantile(self, X: Any, q: ArrayLike) -> Array:
        """Predict quantiles of the target, clipped to `limits_`.

        The result has shape (n_samples,) for one level `q`, and (n_samples, len(q)) for several.
        Without `calibrate` these are the quantiles of `predict_distribution`, which ignore the
        uncertainty of the fit.
        """
        levels = check_within("q", q, 0, 1, "[]")
        if levels.ndim > 1:
            raise ValueError(f"q must be a number or a list of them; got shape {levels.shape}.")
        return self._quantiles(self._read(X)[0], levels)

    def _quantiles(self, X: Any, levels: Any) -> Array:
        """Return the result of `predict_quantile` for arguments that have already been checked."""
        fit, column = self._fit, np.reshape(levels, (-1, 1))
        if fit.calibration is not None:
            quantiles = self._calibrated_quantiles(X, column, fit.calibration)
            if np.isnan(self._recording.fine):  # on a grid, the quantiles are points of it
                quantiles = self._recording.applied(quantiles)
        else:
            quantiles = self._quantiles_of_law(X, column)
        return np.clip(quantiles.T if np.ndim(levels) else quantiles[0], *self.limits_)

    def predict_interval(self, X: Any, coverage: float = 0.9) -> Array:
        """Predict equal-tailed intervals, of shape (n_samples, 2), by `predict_quantile`."""
        check_real("coverage", coverage, 0, 1)
        return self.predict_quantile(X, [(1 - coverage) / 2, (1 + coverage) / 2])

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> float:
        """Return the mean log-likelihood of `y`, since R² means nothing without a variance.

        A row that `censored` marks, as in `fit`, contributes the log probability of its tail.
        """
        rows = self._log_likelihoods(X, y, censored)
        outside = "have zero density. Fix beta inside (-1, 1)."
        return mean_score(rows, sample_weight, row_index(X), outside)

    def _log_likelihoods(self, X: Any, y: Any, censored: Any = None) -> Array:
        X, index = self._read(X)
        law, values = self._law(X), read_target(y, X.shape[0], index)
        rows = self._recording.log_likelihood(law, values)
        if (sides := read_censored(censored, values.size, index)) is not None:
            rows[sides > 0] = law[sides > 0].logsf(values[sides > 0])
            rows[sides < 0] = law[sides < 0].logcdf(values[sides < 0])
        elif censored is None:
            self._warn_if_censored("This score")
        return rows

    def _warn_if_censored(self, tool: str) -> None:
        if "_fits" in vars(self) and self._fit.has_censored_rows:
            warn(
                f"{tool} takes every y as exact, but StableRegressor was fitted with censored "
                "rows. Only score(censored=...) and the model's own intervals allow for those; "
                "pass censored=0 to score if all its rows are exact."
            )
