"""GARCH with stable or tempered stable innovations."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import TEMPERED_ALPHA_MAX, check_known, known_values
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, MAX_DRAWS, SHAPE
from skstable._utils import (
    Array,
    BaseEstimator,
    DensityMixin,
    Estimates,
    PerColumn,
    Results,
    Seed,
    TimeOrder,
    Uncertainty,
    Versioned,
    check_choice,
    check_count,
    check_flag,
    check_iterations,
    check_real,
    column_heading,
    fitted_names,
    forget_fit,
    normal_intervals,
    read_input,
    report,
    settings_of,
    warn,
)
from skstable.distributions import Stable
from skstable.time_series._columns import fit_each_column
from skstable.time_series._innovations import INNOVATIONS
from skstable.time_series._likelihood import N_VARIABLES
from skstable.time_series._recursion import DOWN, GARCH, MEAN, OMEGA, UP, levels_after, shock_effect
from skstable.time_series._search import Settings, covariance_of

_RECURSION = ("loc", "omega", "arch", "asymmetry", "garch")
_FITTED = (
    *_RECURSION, "alpha", "beta", "left_rate", "right_rate", "scale", "conditional_scale",
    "residuals", "log_likelihood", "parameter_names", "n_iter", "converged",
)  # fmt: skip
# Intervals are rough with fewer rows than this, or beyond these errors of alpha and of a log rate.
_ROWS_FOR_INTERVALS, _ROUGH_ALPHA, _ROUGH_LOG_RATE = 1000, 0.15, 0.35
_SHORT = f"the intervals may cover under 90% with fewer than {_ROWS_FOR_INTERVALS} rows"
_WEAK_SHAPE = "the innovations' shape is on a bound or weakly determined, so intervals are rough"


class StableGARCH(Results, DensityMixin, Versioned, BaseEstimator):
    r"""A scale that follows the series' own past, with heavy-tailed innovations.

    Each column gets its own model. With rows in time order, :math:`e_t = x_t - \mathrm{loc}` and
    :math:`p` the power,

    .. math::

        x_t = \mathrm{loc} + s_t z_t, \qquad
        s_t^p = \omega + (\mathrm{arch} + \mathrm{asymmetry} \, [e_{t-1} < 0]) |e_{t-1}|^p
            + \mathrm{garch} \, s_{t-1}^p.

    Parameters
    ----------
    innovations : {"stable", "tempered"}, default="stable"
        The law of :math:`z`: the standard `Stable` law in S0, or a `TemperedStable` of mean 0 and
        variance 1.
    power : float, default=1
        From 0.25 to 4. With 2, ``alpha=2`` and no asymmetry, it is the Gaussian GARCH(1, 1), whose
        usual omega and arch are twice ours.
    asymmetric : bool, default=True
        Whether a fall may move the scale more, or less, than a rise does.
    alpha, beta : float, optional
        Known parameters of the innovations.
    max_iter : int, default=200
        Limit on the number of Newton iterations.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, missing rows are skipped, as holidays and the days before a listing are.

    Attributes
    ----------
    loc_, omega_, arch_, asymmetry_, garch_ : ndarray of shape (n_features,), or float
        The recursion, in the data's units. They are floats after a 1-D input.
    alpha_, beta_ : ndarray of shape (n_features,), or float
        The shape of the innovations.
    left_rate_, right_rate_ : ndarray of shape (n_features,), or float
        With tempered innovations, their rates per standard deviation.
    scale_ : ndarray of shape (n_features,), or float
        The scale of the step after the last row.
    conditional_scale_, residuals_ : ndarray in the shape of X
        :math:`s_t` and :math:`z_t` of the rows fitted; NaN where a value is missing.
    log_likelihood_ : ndarray of shape (n_features,), or float
        The sum over those rows.
    parameter_names_ : tuple of str
        The order of errors and intervals.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Newton steps taken, and whether the search met `tol` at a maximum.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    TemperedMaximumLikelihood : One law for all days.
    StableRegressor : A scale that depends on features.

    Notes
    -----
    A pandas index of dates may run newest first. The recursion starts from the typical size of the
    first 60 rows, or with ``alpha=2`` from the mean shock of all rows. Alpha or beta often ends on
    a bound. That does a forecast no harm, and is warned about only when errors are asked for.

    References
    ----------
    Liu and Brorsen (1995), "Maximum likelihood estimation of a GARCH-stable model".

    Glosten, Jagannathan and Runkle (1993), "On the relation between the expected value and the
    volatility of the nominal excess return on stocks".

    Examples
    --------
    >>> from skstable import StableGARCH
    >>> from skstable.datasets import load_index_returns
    >>> x = load_index_returns().data[:, 0]
    >>> model = StableGARCH().fit(x[:2500])
    >>> risk = model.predict_distribution(x[2500:]).value_at_risk(0.01)
    >>> print(f"{(x[2500:] < -risk).mean():.1%} of days")
    1.7% of days
    """

    loc_: PerColumn
    omega_: PerColumn
    arch_: PerColumn
    asymmetry_: PerColumn
    garch_: PerColumn
    alpha_: PerColumn
    beta_: PerColumn
    left_rate_: PerColumn
    right_rate_: PerColumn
    scale_: PerColumn
    log_likelihood_: PerColumn
    conditional_scale_: Array
    residuals_: Array
    parameter_names_: tuple[str, ...]
    n_iter_: Any
    converged_: Any

    def __init__(
        self,
        *,
        innovations: str = "stable",
        power: float = 1.0,
        asymmetric: bool = True,
        alpha: float | None = None,
        beta: float | None = None,
        max_iter: int = 200,
        tol: float = 1e-5,
        nan_policy: str = "raise",
    ) -> None:
        self.innovations = innovations
        self.power = power
        self.asymmetric = asymmetric
        self.alpha = alpha
        self.beta = beta
        self.max_iter = max_iter
        self.tol = tol
        self.nan_policy = nan_policy

    def _settings(self) -> Settings:
        check_choice("innovations", self.innovations, INNOVATIONS)
        check_real("power", self.power, 0.25, 4, "[]")
        check_flag("asymmetric", self.asymmetric)
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_iterations(self.max_iter, self.tol)
        check_known(self)
        if self.innovations == "tempered" and self.alpha == 2:
            raise ValueError("alpha must be below 2 with tempered innovations.")
        known = known_values(self, ("alpha", "beta"))
        return Settings(
            INNOVATIONS[self.innovations](known),
            float(self.power),
            bool(self.asymmetric),
            self.max_iter,
            self.tol,
        )

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit one model to each column of `X`. A 1-D series is one column; `y` is ignored."""
        forget_fit(self, [f"{name}_" for name in _FITTED])
        settings = self._settings()
        table = read_input(
            self, X, reset=True, allow_1d=y is None, allow_nan=self.nan_policy == "omit"
        )
        order, self._is_1d = TimeOrder.of(table.row_index, type(self).__name__), table.is_1d
        fits, scales, residuals, notes = fit_each_column(
            table.values[order.rows], table.label, settings
        )
        report(type(self).__name__, notes, {}, table.label, on_error="raise")

        self._fits = fits
        self._fitted_with, self._last_time = (
            settings_of(self),
            None if order.times is None else order.times[-1],
        )
        self.parameter_names_ = (*_RECURSION, *settings.innovations.names)
        by_column = dict(zip(self.parameter_names_, fits["parameters"].T.copy(), strict=True))
        by_column |= {
            name: fits[name] for name in ("scale", "log_likelihood", "n_iter", "converged")
        }
        for name, column in by_column.items():
            setattr(self, f"{name}_", self._shaped(column))
        self.conditional_scale_, self.residuals_ = (
            self._like_input(part[order.rows]) for part in (scales, residuals)
        )
        return self

    def _like_input(self, values: Array) -> Array:
        """Without the last axis, of columns, if a 1-D series was fitted."""
        return values[..., 0] if self._is_1d else values

    def _fitted_settings(self) -> Settings:
        """Those of the last fit, whatever was set since."""
        check_is_fitted(self)
        fitted = object.__new__(StableGARCH)
        vars(fitted).update(self._fitted_with)
        return fitted._settings()

    def _law(self, scale: Any, loc: Any) -> Any:
        innovations = self._fitted_settings().innovations
        return innovations.law(
            [getattr(self, f"{name}_") for name in innovations.names], scale, loc
        )

    @property
    def distribution_(self) -> Stable:
        """The law of the step after the last row fitted: `Stable`, or `TemperedStable`."""
        check_is_fitted(self)
        return self._law(self.scale_, self.loc_)

    def _forecast(self, X: ArrayLike) -> tuple[Array, Array]:
        """The values of the rows that follow, and the scale of each given those before it."""
        power, omit = self._fitted_settings().power, self._fitted_with["nan_policy"] == "omit"
        table = read_input(self, X, reset=False, allow_1d=True, allow_nan=omit)
        order = TimeOrder.of(table.row_index, type(self).__name__)
        last, times = self._last_time, order.times
        if (
            last is not None
            and times is not None
            and times.dtype == last.dtype
            and times[0] <= last
        ):
            warn("StableGARCH: the dates in X are not after those fitted, but count as such.")
        scales, fits = np.empty(table.values.shape), self._fits
        for j, column in enumerate(table.values[order.rows].T):
            present = ~np.isnan(column)
            with np.errstate(over="ignore"):
                errors = (column[present] - fits["parameters"][j, MEAN]) / fits["unit"][j]
            levels = levels_after(fits["next_level"][j], errors, fits["point"][j], power)
            scales[:, j] = fits["unit"][j] * levels[present.cumsum() - present] ** (1 / power)
        if table.is_1d or self._is_1d:
            return table.values[:, 0], scales[order.rows, 0]
        return table.values, scales[order.rows]

    def predict_distribution(self, X: ArrayLike) -> Stable:
        """The law of each row of `X`, from the rows fitted and those before it in `X`.

        `X` holds the rows that follow those fitted. The law's parameters broadcast to its shape.
        """
        return self._law(self._forecast(X)[1], self.loc_)

    def score_samples(self, X: ArrayLike) -> Array:
        """Log density of each row under `predict_distribution`, summed over its columns."""
        values, scales = self._forecast(X)
        with np.errstate(over="ignore"):
            logs = self._law(1, 0).logpdf((values - self.loc_) / scales) - np.log(scales)
        logs = logs.reshape(len(logs), -1)
        return np.where(np.isnan(logs).all(axis=1), np.nan, np.nansum(logs, axis=1))

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """The mean of `score_samples`, leaving out rows that are missing. `y` is ignored."""
        rows = self.score_samples(X)
        rows = rows[~np.isnan(rows)]
        return float(rows.mean()) if rows.size else np.nan

    def simulate(self, horizon: int = 1, n_paths: int = 1, random_state: Seed = None) -> Array:
        """Continue the series: shape (horizon, n_paths), and then the columns of a table."""
        power, fits = self._fitted_settings().power, self._fits
        check_count("horizon", horizon, 1, 10**7)
        check_count("n_paths", n_paths, 1, MAX_DRAWS // (horizon * self.n_features_in_))
        paths = self._law(1, 0).rvs((horizon, n_paths, self.n_features_in_), random_state)
        variables, level = fits["point"].T, fits["next_level"]
        with np.errstate(over="ignore"):
            for step in paths:
                step *= level ** (1 / power)
                effect = shock_effect(step, variables, power)
                level = variables[OMEGA] + effect + variables[GARCH] * level
        return self._like_input(fits["parameters"][:, MEAN] + fits["unit"] * paths)

    # The hooks of `Results`

    def _estimates(self) -> Estimates:
        names, settings = fitted_names(self), self._fitted_with
        heading = column_heading(self._fits["moments"][:, -1, -1], names, self._is_1d)
        title = "StableGARCH: {innovations} innovations, power {power:g}".format(**settings)
        return Estimates(
            self.parameter_names_, self._fits["parameters"], title, "columns", heading, names
        )

    def _compute_uncertainty(self) -> Uncertainty:
        settings, fits = self._fitted_settings(), self._fits
        with np.errstate(all="ignore"):
            parts = zip(fits["moments"], fits["point"], strict=True)
            covariance = np.array(
                [covariance_of(*part, settings.innovations, settings.asymmetric) for part in parts]
            )
        # The asymmetry is down less up, and the rates were in logs.
        change = np.eye(covariance.shape[1])
        change[DOWN, UP] = -1
        covariance = change @ covariance @ change.T
        units = np.ones(fits["parameters"].shape)
        units[:, MEAN], units[:, OMEGA] = fits["unit"], fits["unit"] ** settings.power
        units[:, N_VARIABLES + 2 :] = fits["parameters"][:, N_VARIABLES + 2 :]
        return Uncertainty.in_units(covariance, units)

    def _confidence_bounds(self, errors: Array, level: float) -> Array:
        values, names = self._fits["parameters"], self.parameter_names_
        out = normal_intervals(values, errors, level, [name.endswith("_rate") for name in names])
        limits = {
            "omega": (0, None),
            "arch": (0, None),
            "garch": (0, 1),
            "alpha": (ALPHA_MIN, 2),
            "beta": (-1, 1),
        }
        for name, ends in limits.items():
            out[:, names.index(name)] = out[:, names.index(name)].clip(*ends)
        alpha, beta = N_VARIABLES + ALPHA, N_VARIABLES + BETA
        out[(values[:, alpha] == 2) & (errors[:, beta] > 0), beta] = -1, 1
        return out

    def _doubts_about_errors(self, errors: Array) -> dict[str, Array]:
        rates, sizes = slice(N_VARIABLES + 2, None), self._fits["moments"][:, -1, -1]
        weak = (errors[:, rates] > _ROUGH_LOG_RATE * self._fits["parameters"][:, rates]).any(axis=1)
        weak |= errors[:, N_VARIABLES + ALPHA] > _ROUGH_ALPHA
        alpha, beta = self._fits["parameters"][:, N_VARIABLES:].T[SHAPE]
        on_bound = np.array(
            [(alpha == ALPHA_MIN) | (alpha >= TEMPERED_ALPHA_MAX), np.abs(beta) == 1]
        )
        weak |= (on_bound & (errors[:, N_VARIABLES:].T[SHAPE] > 0)).any(axis=0)
        return {_SHORT: sizes < _ROWS_FOR_INTERVALS, _WEAK_SHAPE: weak}

    # scikit-learn's protocols

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags
