"""Linear regression with stable errors."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from skstable._fitting.batches import check_known
from skstable._fitting.models import Resampling
from skstable._fitting.recorded import MISWEIGHTED, check_recording, given_limits
from skstable._fitting.standard_errors import low_coverage_caveat
from skstable._numerics import ALPHA_MIN
from skstable._utils import (
    Array,
    Count,
    FitRecord,
    Parameter,
    check_choice,
    check_flag,
    check_iterations,
    check_real,
    forget_fit,
    settings_of,
)
from skstable._utils.tables import fitted_names, read_censored, read_target, read_weights, take_rows
from skstable.linear_model._family_rules import error_family, rules_for
from skstable.linear_model._linear_predictors import LinearPredictors
from skstable.linear_model._model import RegressionSettings, fit_model
from skstable.linear_model._predictions import FittedRegression
from skstable.linear_model._reading import chosen_columns, read_features
from skstable.linear_model._record import from_format_2

# A fit sets these public attributes, each with a trailing underscore.
_FITTED = (
    "coef", "intercept", "alpha", "beta", "scale", "scale_coef", "alpha_coef", "parameter_names",
    "n_iter", "converged", "left_rate", "right_rate", "limits", "resolution",
)  # fmt: skip
# With fewer rows than this, confidence intervals cover too rarely.
_MIN_ROWS = 50
# They also cover too rarely with fewer rows than this for each feature.
_MIN_ROWS_PER_FEATURE = 10
# They also cover too rarely if the variance of some slope rests on fewer effective rows than this.
_MIN_EFFECTIVE_ROWS = 10
# This many are needed if the errors are heteroscedastic, or a light tail constrains the slopes.
_MIN_EFFECTIVE_ROWS_IF_MISFIT = 80


class StableRegressor(FittedRegression):
    r"""Linear regression with stable errors, by maximum likelihood.

    The model is ``y ~ Stable(alpha(x), beta, scale(x), X @ coef_ + intercept_)``, in S0. By default
    alpha and the scale are constants. With features :math:`x`, whose means are :math:`\bar x`,

    .. math::

        \log \mathrm{scale}(x) = \log \mathrm{scale} + (x - \bar x)' s, \qquad
        \operatorname{logit} \frac{\alpha(x) - 0.1}{1.9}
            = \operatorname{logit} \frac{\alpha - 0.1}{1.9} + (x - \bar x)' a.

    An alpha that varies stays under 1.9999. In predictions, alpha and the scale are kept within the
    ranges that the training rows support. The search is Newton's method from a robust start. There
    may be up to 5,000 parameters.

    Parameters
    ----------
    alpha, beta : float, optional
        The tail index and the skewness, if they are known. `alpha` is not a penalty.
    scale_features, alpha_features : "all", or list of column names or numbers, optional
        The columns on which the scale, and alpha, depend.
    l2_penalty : float, default=0
        Half of this times the sum of the squared slopes is subtracted from the total
        log-likelihood. Slopes are measured with the columns and `y` in units of their interquartile
        ranges, so units do not matter. It must be positive unless rows outnumber coefficients.
    fit_intercept : bool, default=True
        Whether the location has an intercept.
    max_iter : int, default=100
        The maximum number of Newton steps in each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    family : {"stable", "tempered"}, default="stable"
        The law of the errors. Tempered errors follow a `TemperedStable` of mean 0, whose standard
        deviation is the scale. Their alpha is searched from 0.5, and cannot depend on features.
    limits : (low, high) or "auto", optional
        A target at or past a limit is censored, and counts by the probability of that tail. Either
        end may be None. ``"auto"`` treats the smallest or the largest value as a limit if ties pile
        up there. With ``alpha=2`` this is the Tobit model.
    resolution : float or "auto", optional
        The tick to which the target was rounded, as in `MaximumLikelihood`.
    cov_type : {"robust", "model"}, default="robust"
        ``"robust"`` gives the sandwich covariance, which is valid even if the model is wrong.
        ``"model"`` gives the inverse of the model's information.
    calibrate : bool, default=False
        Whether quantiles and intervals come from the standardised residuals, widened for the
        uncertainty of the fit. The fitted law then serves only for levels too extreme for the
        sample. If the target is rounded to a grid, the quantiles are points of that grid.
        `predict_distribution` and `score` still use the fitted law.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        Slopes of the location. A column that is constant, or a combination of those before it,
        gets 0, a standard error of NaN and a warning.
    intercept_ : float
        The S0 location where all features are 0.
    alpha_, beta_, scale_ : float
        The law of the errors, at the means of the columns.
    left_rate_, right_rate_ : float
        With tempered errors, their rates per standard deviation.
    scale_coef_, alpha_coef_ : ndarray
        The slopes :math:`s` and :math:`a`, in the order of `scale_features` and `alpha_features`.
    parameter_names_ : tuple of str
        The order of errors and intervals: the columns, ``intercept``, ``alpha``, ``beta``,
        ``scale``, then ``scale:<column>`` and ``alpha:<column>``. Any rates come before ``scale``.
        A column that has one of those names is listed as ``coef:<column>``.
    limits_ : pair of float
        The limits that were used; infinite where there is none.
    resolution_ : float
        The tick that was used; NaN if there is none.
    n_iter_ : int
        The number of Newton steps taken, in all local searches together.
    converged_ : bool
        Whether the search met `tol` at a maximum.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    MaximumLikelihood : The same law without features.
    StableGARCH : A scale that depends on the past of a time series.

    References
    ----------
    Lambert and Lindsey, "Analysing financial returns by using regression models based on
    non-symmetric stable distributions".

    Examples
    --------
    >>> from skstable import StableRegressor
    >>> from skstable.datasets import make_stable_regression
    >>> X, y, coef = make_stable_regression(5000, 3, alpha=1.3, coef=True, random_state=0)
    >>> fit = StableRegressor().fit(X, y)
    >>> bool(abs(fit.coef_ - coef).max() < 0.1), round(fit.alpha_, 1)
    (True, 1.3)
    >>> fit.predict_interval(X[:4], coverage=0.9).shape
    (4, 2)
    """

    #: The range of `alpha`. Without this, scikit-learn's checks take `alpha` for a penalty.
    alphas = (ALPHA_MIN, 2.0)
    _is_1d = True
    _default_grid: ClassVar = {"l2_penalty": [0.0, 1.0, 10.0, 100.0]}

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale_features: Any = None,
        alpha_features: Any = None,
        l2_penalty: float = 0.0,
        fit_intercept: bool = True,
        max_iter: Count = 100,
        tol: float = 1e-5,
        family: str = "stable",
        limits: Any = None,
        resolution: float | str | None = None,
        cov_type: str = "robust",
        calibrate: bool = False,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.scale_features = scale_features
        self.alpha_features = alpha_features
        self.l2_penalty = l2_penalty
        self.fit_intercept = fit_intercept
        self.max_iter: Any = max_iter
        self.tol = tol
        self.family = family
        self.limits = limits
        self.resolution = resolution
        self.cov_type = cov_type
        self.calibrate = calibrate

    def _check_parameters(self) -> None:
        check_known(self)
        error_family(settings_of(self))
        check_real("l2_penalty", self.l2_penalty, 0, np.inf, "[)")
        check_flag("fit_intercept", self.fit_intercept)
        check_iterations(self.max_iter, self.tol)
        check_choice("cov_type", self.cov_type, ("robust", "model"))
        check_flag("calibrate", self.calibrate)
        check_recording(self.limits, self.resolution)
        if not isinstance(self.limits, str | None) and given_limits(self.limits).size > 2:
            raise ValueError(f"limits must be single numbers, for y; got {self.limits!r:.80}.")

    def _linear_predictors(self) -> LinearPredictors:
        """Check the settings, and return the linear predictors that they specify."""
        self._check_parameters()
        family, n_features = error_family(settings_of(self)), self.n_features_in_
        scale_columns, alpha_columns = (
            chosen_columns(name, getattr(self, name), fitted_names(self), n_features)
            for name in ("scale_features", "alpha_features")
        )
        if alpha_columns.size and self.alpha is not None:
            raise ValueError("alpha must be None if it depends on alpha_features.")
        if alpha_columns.size and rules_for(family).index_link is None:
            raise ValueError(f"alpha_features must be None with family={self.family!r}.")
        # The design has the column of ones before the features.
        return LinearPredictors(family, n_features + 1, scale_columns + 1, alpha_columns + 1)

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), optional
            The number of times each row counts. Standard errors use the sum as the sample size.
        censored : array-like of shape (n_samples,), optional
            For limits that differ by row: 0 where `y` is exact, 1 where the true value is at least
            `y`, and -1 where it is at most `y`. Predictions are of the true value. A row's limit
            may depend on `X`, but not on its error.

        Returns
        -------
        self
        """
        forget_fit(self, [f"{name}_" for name in _FITTED])
        X, index = read_features(self, X, reset=True)
        predictors, names = self._linear_predictors(), fitted_names(self)
        target = read_target(y, X.shape[0], index)
        weights = read_weights(sample_weight, X.shape[0], index)
        sides = read_censored(censored, X.shape[0], index)
        given = settings_of(self) | {"column_names": names}
        settings = RegressionSettings(**{name: given[name] for name in RegressionSettings._fields})
        with np.errstate(all="ignore"):
            fit, diagnostics = fit_model(settings, predictors, X, target, weights, sides)
        diagnostics.issue(type(self).__name__)

        law_names = ("intercept", *predictors.family.names, "scale")
        sizes = np.cumsum([X.shape[1], len(law_names), fit.scale_columns.size])
        parts = np.split(fit.reported.parameters.copy(), sizes)
        self.coef_, law, self.scale_coef_, self.alpha_coef_ = parts
        for name, value in zip(law_names, law.tolist(), strict=True):
            setattr(self, f"{name}_", value)
        columns = [f"x{j}" for j in range(X.shape[1])] if names is None else [*map(str, names)]
        others = (
            *law_names,
            *(f"scale:{columns[j]}" for j in fit.scale_columns),
            *(f"alpha:{columns[j]}" for j in fit.index_columns),
        )
        self.parameter_names_ = (*(f"coef:{c}" if c in others else c for c in columns), *others)
        self.n_iter_, self.converged_ = fit.n_iter, fit.converged
        self._fits, self._fitted_with = fit.as_dict(), settings_of(self)
        self.limits_, self.resolution_ = self._recording[:2], self._recording.tick
        return self

    def _replicates(self, plan: Resampling, count: int) -> Iterator[tuple[Any, Any]]:
        if plan.rows is None:
            law = self.predict_distribution(plan.X)
            draws = (law.rvs(random_state=plan.rng) for _ in range(count))
            return ((plan.X, self._recording.applied(y)) for y in draws)
        X = self._read(plan.X)[0]
        y = read_target(plan.y, X.shape[0], None)
        if hasattr(plan.X, "columns"):  # it stays a frame, since settings may name its columns
            return ((take_rows(plan.X, rows), y[rows]) for rows in plan.rows(count))
        return ((X[rows], y[rows]) for rows in plan.rows(count))

    def _unidentified(self, values: Array) -> Array:
        family, unidentified = self._family, super()._unidentified(values)
        shape = slice(self.n_features_in_ + 1, self.n_features_in_ + 1 + len(family.names))
        unidentified[:, shape] = family.unidentified(values[:, shape]) & family.free
        return unidentified

    def _record(self) -> FitRecord:
        fit, family = self._fit, self._family
        values, first = fit.reported.parameters[None], self.n_features_in_ + 1
        shape = slice(first, first + len(family.names))
        parameters = [Parameter(name) for name in self.parameter_names_]
        parameters[first : shape.stop + 1] = (
            *family.parameters,
            Parameter("scale", log_transformed=True),
        )
        law = self._fitted_with["family"]
        return FitRecord(
            tuple(parameters),
            values,
            uncertainty=lambda: fit.uncertainty(family),
            caveats=self._caveats,
            unidentified=self._unidentified(values),
            title=f"{type(self).__name__}: {law} errors{', S0' if law == 'stable' else ''}",
            heading=lambda _: f"n = {fit.n_values:.10g}",
            noun="fit",
        )

    def _caveats(self, errors: Array) -> dict[str, Array]:
        """Return the first reason, if any, why confidence intervals may cover too rarely."""
        fit, min_rows = self._fit, max(_MIN_ROWS, _MIN_ROWS_PER_FEATURE * self.n_features_in_)
        few = f"with fewer than {min_rows} rows"
        if fit.n_values < min(min_rows, fit.n_rows):
            few = (
                f"since sample_weight adds up to {fit.n_values:.3g}, which they take as the number "
                "of rows: scale the weights to add up to that number"
            )
        elif fit.is_misweighted:
            return {MISWEIGHTED: np.ones(1, dtype=bool)}
        effective_rows, rules = fit.statistics.fewest_rows, rules_for(self._family)
        shape = np.array(self._typical_shape)
        misfit = fit.scales_differ or rules.has_light_tail(shape)
        needed = _MIN_EFFECTIVE_ROWS_IF_MISFIT if misfit else _MIN_EFFECTIVE_ROWS
        reasons = {
            few: fit.n_values < min_rows,
            "since the search was stopped by a guard": fit.held,
            "since the likelihood has rival peaks": fit.has_rival,
            "since a few rows decide some slope": effective_rows < needed,
            "since heavy tails stand in for scales that differ between rows": (
                fit.scales_differ and rules.may_have_several_maxima(shape)
            ),
        }
        first = [reason for reason, applies in reasons.items() if applies][:1]
        return {low_coverage_caveat(reason): np.ones(1, dtype=bool) for reason in first}

    def _upgraded(self, version: int) -> None:
        """Add the settings and the results that a pickle of an older `version` lacks."""
        if version == 2:
            self.family, self.limits, self.resolution = "stable", None, None
            self.cov_type, self.calibrate = "model", False
        if version == 2 and "_fits" in vars(self):
            fits = self._fits = from_format_2(self._fits, self.n_features_in_)
            self.limits_, self.resolution_ = (-np.inf, np.inf), np.nan
            # Format 2 did not store the settings of the fit. They follow from what was estimated.
            free = fits["free"][fits["channel"].searchsorted([0, 1])]
            known = {
                "alpha": None if free[0] else self.alpha_,
                "beta": None if free[1] else self.beta_,
            }
            self._fitted_with = settings_of(self) | known
        if version < 4 and "_fits" in vars(self):
            self._fits["has_censored_rows"] = False
        if version < 5 and "_fits" in vars(self):
            self._fits["is_misweighted"] = False

    # scikit-learn's protocols

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.regressor_tags.poor_score = True
        return tags
