"""Maximum likelihood for the elliptical stable law."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.models import Model, Resampling, RowLaws
from skstable._numerics import ELLIPTICAL_ALPHA_MIN
from skstable._numerics.elliptical import MissingPatterns, Whitening, distance_law, radial
from skstable._numerics.laws import MAX_DRAWS, quantile_of
from skstable._utils import (
    Array,
    Count,
    DensityMixin,
    FitRecord,
    Parameter,
    Seed,
    check_choice,
    check_count,
    check_iterations,
    check_real,
    confidence_intervals,
    forget_fit,
    settings_of,
)
from skstable._utils.tables import mean_score, read_input, read_table, row_index
from skstable.covariance._errors import alpha_interval, uncertainty_of
from skstable.covariance._fit import EllipticalFit, fit_table
from skstable.covariance._reweighting import EllipticalSettings
from skstable.distributions import MultivariateStable

# A fit sets these attributes.
_FITTED = (
    "alpha_", "beta_", "scale_", "loc_", "shape_", "correlation_", "shrinkage_", "parameter_names_",
    "n_iter_", "converged_",
)  # fmt: skip
# With fewer rows than this, the asymptotic confidence intervals are only approximate.
_MIN_ROWS_FOR_INTERVALS = 100
# The same holds with fewer than this many rows per column.
_MIN_ROWS_PER_COLUMN = 20


class EllipticalStable(DensityMixin, Model):
    """Fit one joint `MultivariateStable` law to all columns, by maximum likelihood.

    Rows far from the rest get little weight, so it is also a robust estimate of the centre and the
    correlations. With one column it is ``MaximumLikelihood(beta=0)``.

    Parameters
    ----------
    alpha : float, optional
        A known tail index, from 0.2 to 2.
    shrinkage : float or "auto", default=0.0
        From 0 to 1: the share by which the correlations are shrunk towards 0. Above 0 there may be
        more columns than rows. ``"auto"`` takes the share that best predicts each row from the
        others.
    max_iter : int, default=500
        Limit on the rounds of reweighting.
    tol : float, default=1e-6
        The fit stops when a round moves alpha, and the centre and the shape in their own units, by
        less than this.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, a row contributes the marginal likelihood of its observed entries.

    Attributes
    ----------
    alpha_, beta_ : float
        The tail index of all columns, and their skewness, which is 0.
    scale_, loc_ : ndarray of shape (n_features,), or float after a 1-D input
        The scale and the location of each column's marginal stable law.
    shape_, correlation_ : ndarray of shape (n_features, n_features)
        The shape matrix, and that matrix rescaled to a unit diagonal.
    shrinkage_ : float
        The shrinkage that was used.
    parameter_names_ : tuple of str
        The order of standard errors and intervals: alpha, each scale, and each location.
        ``covariance_`` is the covariance of these estimates. The data themselves have no
        covariance below alpha = 2.
    n_iter_, converged_ : int, bool
        The number of rounds of reweighting, and whether the last one met `tol`.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    StableEnvelope : Flags the rows that are far out under this fit.

    Notes
    -----
    The fit takes up to 2,000 columns. If columns are constant or collinear, or many rows are tied,
    the likelihood has no maximum. In the narrowest directions, the scale is then set to a hundredth
    of the columns' typical sizes, with a warning.

    Examples
    --------
    >>> from skstable import EllipticalStable
    >>> from skstable.datasets import load_index_returns
    >>> fit = EllipticalStable().fit(load_index_returns().data)
    >>> print(f"{fit.alpha_:.2f} {fit.correlation_[0, 1]:.2f}")
    1.40 0.91
    """

    _default_grid: ClassVar = {"shrinkage": [0.0, "auto", 0.1, 0.3]}
    _always_resampled = False
    # The results are a single vector of parameters, with no axis for the columns.
    _is_1d = True

    def __init__(
        self,
        *,
        alpha: float | None = None,
        shrinkage: float | str = 0.0,
        max_iter: Count = 500,
        tol: float = 1e-6,
        nan_policy: str = "raise",
    ) -> None:
        self.alpha = alpha
        self.shrinkage = shrinkage
        self.max_iter = max_iter
        self.tol = tol
        self.nan_policy = nan_policy

    def _check_parameters(self) -> None:
        if self.alpha is not None:
            check_real("alpha", self.alpha, ELLIPTICAL_ALPHA_MIN, 2, "[]")
        if isinstance(self.shrinkage, str):
            check_choice("shrinkage", self.shrinkage, ("auto",))
        else:
            check_real("shrinkage", self.shrinkage, 0, 1, "[]")
        check_iterations(self.max_iter, self.tol)
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))

    def _settings(self) -> EllipticalSettings:
        alpha = None if self.alpha is None else float(self.alpha)
        return EllipticalSettings(alpha, self.shrinkage, int(self.max_iter), self.tol)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the rows of `X`. A 1-D series is one column; `y` is ignored."""
        forget_fit(self, _FITTED)
        self._check_parameters()
        omit = self.nan_policy == "omit"
        table = read_input(self, X, reset=True, allow_1d=y is None, allow_nan=omit)
        fit, diagnostics = fit_table(table.values, table.label, self._settings())
        diagnostics.issue(type(self).__name__)

        self._fits, self._fitted_with = fit._asdict(), settings_of(self)
        self._of_series, scale = table.is_1d, np.sqrt(fit.shape.diagonal())
        self.alpha_, self.beta_ = float(fit.alpha), 0.0
        self.scale_: Any = scale.item() if table.is_1d else scale
        self.loc_: Any = fit.loc.item() if table.is_1d else fit.loc.copy()
        self.shape_, self.correlation_ = fit.shape.copy(), fit.shape / np.outer(scale, scale)
        np.fill_diagonal(self.correlation_, 1)
        self.shrinkage_ = float(fit.shrinkage)
        self.n_iter_, self.converged_ = int(fit.n_iter), bool(fit.converged)
        labels = [""] if table.is_1d else [f"[{name}]" for name in table.names or range(scale.size)]
        names = [f"{kind}{label}" for kind in ("scale", "loc") for label in labels]
        self.parameter_names_ = "alpha", *names
        return self

    @property
    def _fit(self) -> EllipticalFit:
        """The stored results of the fit, as a record."""
        check_is_fitted(self)
        return EllipticalFit(**self._fits)

    @property
    def distribution_(self) -> MultivariateStable:
        """The fitted law."""
        fit = self._fit
        return MultivariateStable(fit.alpha, fit.shape, fit.loc)

    def _read(self, X: ArrayLike) -> Array:
        """Validate new rows against the columns and the `nan_policy` of the fit."""
        check_is_fitted(self)
        omit = self._fitted_with["nan_policy"] == "omit"
        return read_input(self, X, reset=False, allow_1d=True, allow_nan=omit).values

    def _row_distances(self, X: ArrayLike, fit: EllipticalFit) -> tuple[Array, Array, Array]:
        """Return the distance, the number of observed entries and a log determinant per row.

        The distance is ``u = log(D**2 / 4)``, where D is the Mahalanobis distance of the observed
        entries, or NaN if there are none. The determinant belongs to the submatrix of the shape for
        those entries.
        """
        values = self._read(X)
        whitening, (n, d) = Whitening(fit.shape), values.shape
        u = whitening.distances(values, fit.loc)
        dimensions, log_determinants = np.full(n, d), np.full(n, whitening.log_determinant)
        if (partial := np.isnan(u)).any():
            rows = values[partial]
            completed = whitening.completed(rows, fit.loc, MissingPatterns(rows))
            u[partial] = whitening.distances(completed.rows * whitening.scale, np.zeros(d))
            dimensions[partial] = completed.dimensions
            log_determinants[partial] = completed.log_determinants
        return np.where(dimensions > 0, u, np.nan), dimensions, log_determinants

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Return the squared Mahalanobis distance of each row from `loc_`, under `shape_`.

        A row with missing entries gets the distance at which a complete row would have the same
        tail probability. All rows are therefore comparable, and ``distribution_.distance_sf``
        applies to them. A row with no observed entry gets NaN.
        """
        return self._mahalanobis(X, self._fit)

    def _mahalanobis(self, X: ArrayLike, fit: EllipticalFit) -> Array:
        """Return the distances of `mahalanobis` under `fit`, which may be of only some rows."""
        (u, dimensions, _), alpha, d = self._row_distances(X, fit), fit.alpha, self.n_features_in_
        odds = np.zeros(u.size)
        partial = (dimensions > 0) & (dimensions < d)
        for k in np.unique(dimensions[partial]).tolist():
            odds[dimensions == k] = radial(alpha, k).log_odds(u[dimensions == k])
        with np.errstate(over="ignore"):
            squared = 4 * np.exp(u)
            if partial.any():
                # Log odds beyond the range of a float are clipped. The row's own distance is then
                # the larger of the two, and is kept.
                equivalent = quantile_of(distance_law(alpha, d), np.clip(odds[partial], -680, 680))
                squared[partial] = np.maximum(equivalent**2, squared[partial])
        return squared

    def score_samples(self, X: ArrayLike) -> Array:
        """Return the log density of each row, or the marginal one of its observed entries."""
        u, dimensions, log_determinants = self._row_distances(X, self._fit)
        logpdf = np.full(u.size, np.nan)
        for k in np.flatnonzero(np.bincount(dimensions)[1:]) + 1:
            rows = dimensions == k
            logpdf[rows] = radial(self._fit.alpha, int(k)).log_density(u[rows])
        return logpdf - log_determinants / 2

    def score(
        self, X: ArrayLike, y: Any = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean of `score_samples`, leaving out missing rows. `y` is ignored."""
        return mean_score(self.score_samples(X), sample_weight, row_index(X))

    def _information_criterion(self, X: ArrayLike, bayesian: bool) -> float:
        """Return the BIC if `bayesian` is true, and otherwise the AIC."""
        logpdf, d = self.score_samples(X), self.n_features_in_
        free = d * (d + 3) // 2 + (self._fitted_with["alpha"] is None)
        cost = np.log(np.count_nonzero(~np.isnan(logpdf))) if bayesian else 2
        return float(cost * free - 2 * np.nansum(logpdf))

    def aic(self, X: ArrayLike) -> float:
        """Return Akaike's information criterion on `X`. Lower is better.

        Every distinct entry of the shape matrix counts as a parameter, even with shrinkage.
        """
        return self._information_criterion(X, bayesian=False)

    def bic(self, X: ArrayLike) -> float:
        """Return Schwarz's Bayesian information criterion on `X`. Lower is better."""
        return self._information_criterion(X, bayesian=True)

    def sample(self, n_samples: Count = 1, random_state: Seed = None) -> Array:
        """Draw `n_samples` rows from the joint law; 1-D if a 1-D series was fitted."""
        check_count("n_samples", n_samples, 1, MAX_DRAWS)
        draws = self.distribution_.rvs(n_samples, random_state)
        return draws[:, 0] if self._of_series else draws

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        """Return the Mahalanobis distance of each row, with the law that it should follow."""
        distances = np.sqrt(self.mahalanobis(X))[:, None]
        law = distance_law([self._fit.alpha], [self.n_features_in_])
        return RowLaws(distances, law, kind="Mahalanobis distance")

    def _replicates(self, plan: Resampling, count: int) -> Iterator[tuple[Any, Any]]:
        """Return `count` bootstrap tables: resampled rows, or draws with the same gaps."""
        values = read_table(plan.X, allow_nan=True).values
        if plan.rows is not None:
            return ((values[rows], None) for rows in plan.rows(count))
        law, missing = self.distribution_, np.isnan(values)
        return (
            (np.where(missing, np.nan, law.rvs(len(values), plan.rng)), None) for _ in range(count)
        )

    def _record(self) -> FitRecord:
        """Return the record from which standard errors, intervals and summaries are made."""
        fit, is_known = self._fit, self._fitted_with["alpha"] is not None
        n, d, names = int(fit.n_rows[1:].sum()), fit.loc.size, self.parameter_names_

        def caveats(errors: Array) -> dict[str, Array]:
            causes = {
                "alpha is near 2": 2 - fit.alpha < 2.5 * errors[0, 0],
                "the rows are few": n < max(_MIN_ROWS_FOR_INTERVALS, _MIN_ROWS_PER_COLUMN * d),
                "they take no account of shrinkage": fit.shrinkage > 0.05,
                "the shape is held at a floor": fit.is_held,
                "many values are missing": fit.n_values.min() < 0.8 * n,
            }
            message = "intervals are rough, since {} (see skstable.stats.bootstrap)"
            return {message.format(why): np.array([applies]) for why, applies in causes.items()}

        parameters = (
            Parameter("alpha", ELLIPTICAL_ALPHA_MIN, 2),
            *(Parameter(name, 0, log_transformed=True) for name in names[1 : d + 1]),
            *(Parameter(name) for name in names[d + 1 :]),
        )
        values = np.concatenate([[fit.alpha], np.sqrt(fit.shape.diagonal()), fit.loc])[None]

        def intervals(errors: Array, level: float) -> Array:
            bounds = confidence_intervals(parameters, values, errors, level)
            if not is_known and d > 1:
                bounds[0, 0] = alpha_interval(fit, errors[0, 0], level)
            return bounds

        return FitRecord(
            parameters,
            values,
            intervals=intervals,
            uncertainty=lambda: uncertainty_of(fit, is_known),
            caveats=caveats,
            title=f"{type(self).__name__}: {d} column{'s' * (d > 1)}",
            heading=lambda _: f"n = {n}",
            noun="fit",
        )
