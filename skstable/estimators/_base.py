"""The contract that every estimator keeps. A subclass adds its mathematics."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import (
    NAMES,
    Estimate,
    Fits,
    Sample,
    Uncertainty,
    assemble,
    fit_blocks,
    fit_rows,
    intervals,
)
from skstable._numerics import (
    ALPHA_MIN,
    CRITERIA,
    MAX_DRAWS,
    PARAMETERIZATIONS,
    Law,
    s0_minus_s1,
    spacing_statistic,
    spread_ties,
)
from skstable._utils import (
    Array,
    Seed,
    Versioned,
    check_choice,
    check_count,
    check_jobs,
    check_real,
    draw_seed,
    only_row,
    parameter_lines,
    read_input,
    read_weights,
    report,
    summary_of,
    warn,
)
from skstable.distributions import Stable

_KNOWN_RANGES = {
    "alpha": (ALPHA_MIN, 2, "[]"),
    "beta": (-1, 1, "[]"),
    "scale": (0, np.inf, "()"),
    "loc": (-np.inf, np.inf, "()"),
}
_BOUNDS = np.array([ALPHA_MIN, -1.0]), np.array([2.0, 1.0])
# The S1 location is called ill-determined within this many 1 / sqrt(n) of alpha = 1: about three
# standard errors of alpha. It always is within 0.05.
_S1_POLE_WIDTH, _S1_POLE_LEAST = 4.0, 0.05
# Refits in a bootstrap of the errors, which are then good to 4%; and the size beyond which
# they are scaled by sqrt(n) instead.
_REPLICATIONS, _MOST_SIMULATED = 300, 2000
SCORE_CRITERIA = ("log_likelihood", *CRITERIA)
OUTSIDE_SUPPORT = (
    "have zero density under the fitted law, as when alpha <= 1 and beta = -1 or 1 bound its "
    "support. Fix beta inside (-1, 1), or score with make_stable_scorer('ks') or 'pinball'."
)


def check_known(owner: Any) -> None:
    """Check those of alpha, beta, scale and loc that `owner` holds fixed."""
    for name, limits in _KNOWN_RANGES.items():
        if (value := getattr(owner, name, None)) is not None:
            check_real(name, value, *limits)


class BaseStableEstimator(Versioned, DensityMixin, BaseEstimator, ABC):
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
        where it is not identified and is reported as 0.
    n_features_in_ : int
        Number of columns seen by `fit`.
    feature_names_in_ : ndarray of str
        Their names, if the input had them.
    """

    n_features_in_: int
    alpha_: Any
    beta_: Any
    scale_: Any
    loc_: Any
    # Whether the method takes beta to be 0.
    _symmetric: ClassVar[bool] = False
    # The alpha from which the method is shown to be consistent.
    _least_alpha: ClassVar[float] = ALPHA_MIN

    def __init__(
        self,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.parameterization = parameterization
        self.nan_policy = nan_policy
        self.on_error = on_error
        self.n_jobs = n_jobs

    # Hooks

    @abstractmethod
    def _check_knobs(self) -> None:
        """Raise a ValueError for a bad value of one of the method's own parameters."""

    @abstractmethod
    def _estimate(self, sample: Sample) -> Estimate:
        """Fit a block of series. Alpha and beta are then brought inside their bounds."""

    @abstractmethod
    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """``n`` times the S0 covariance of the estimates, for laws of these shapes and scale 1."""

    def _law(self, alpha: Any, beta: Any, scale: Any, loc: Any) -> Law:
        """The law that the method fits, from S0 parameters."""
        return Stable._unchecked(
            alpha=alpha, beta=beta, scale=scale, loc=loc, parameterization="S0"
        )

    def _is_random(self) -> bool:
        return False

    def _footprint(self, n: int) -> int:
        """The work space that a series of n values needs, in values."""
        return n

    # Fitting

    @property
    def _known(self) -> Array:
        """Alpha, beta, scale and loc where they are not estimated, and NaN where they are."""
        known = np.array([getattr(self, name, None) for name in NAMES], dtype=float)
        if self._symmetric or (known[0] == 2 and np.isnan(known[1])):
            known[1] = 0
        return known

    @property
    def _free(self) -> Array:
        return np.isnan(self._known)

    @property
    def _known_loc(self) -> str | None:
        """The parameterisation in which the location is fixed, if it is."""
        return None if self._free[3] else self.parameterization

    def _check_parameters(self) -> None:
        check_choice("parameterization", self.parameterization, PARAMETERIZATIONS)
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        check_choice("on_error", self.on_error, ("raise", "nan"))
        check_jobs(self.n_jobs)
        check_known(self)
        self._check_knobs()

    def _arguments(self) -> dict[str, Any]:
        """``get_params(deep=False)``, without its look at the signature."""
        return {name: value for name, value in vars(self).items() if name[0] != "_" != name[-1]}

    def _estimate_inside(self, sample: Sample) -> Estimate:
        """`_estimate`, inside the parameter space and with the warnings common to all methods."""
        estimate, free = self._estimate(sample), self._free
        shape, notes = estimate.parameters[:, :2], estimate.warnings
        np.minimum(np.maximum(shape, _BOUNDS[0]), _BOUNDS[1], out=shape)
        alpha, beta = shape.T
        if free[0]:
            unidentified = ", where beta is not identified" if free[1] else ""
            notes[f"alpha is at its upper bound of 2{unidentified}"] = alpha == 2
            notes[f"alpha is at its lower bound of {ALPHA_MIN}"] = alpha == ALPHA_MIN
            cause = f"alpha is below {self._least_alpha}, outside the range of this method"
            notes[cause] = alpha < self._least_alpha
        if free[1]:
            beta[alpha == 2] = 0
            notes["beta is at its bound of -1 or 1"] = np.abs(beta) == 1
        if self.parameterization == "S1" and free[0] and free[3]:
            near = np.abs(alpha - 1) < max(_S1_POLE_WIDTH / sample.n**0.5, _S1_POLE_LEAST)
            cause = "alpha is near 1, where the S1 location is ill-determined (use S0)"
            notes[cause] = near & (beta != 0)
        return estimate

    def _fit_rows(self, series: Array, weights: Array | None = None, ragged: bool = False) -> Fits:
        """Fit each row, leaving this object as it is and reporting nothing."""
        return fit_rows(
            type(self)(**self._arguments())._estimate_inside,
            series,
            weights=weights,
            seed=self._draw_seed(),
            n_jobs=self.n_jobs,
            ragged=ragged,
            footprint=self._footprint(series.shape[1]),
        )

    def _fit_blocks(self, blocks: Iterable[Array]) -> Iterator[Fits]:
        """`_fit_rows` for rows that are made block by block."""
        method = type(self)(**self._arguments())._estimate_inside
        return fit_blocks(method, blocks, seed=self._draw_seed(), n_jobs=self.n_jobs)

    def _draw_seed(self) -> int:
        return draw_seed(getattr(self, "random_state", None)) if self._is_random() else 0

    def _reported(self, fits: Fits) -> Array:
        """The estimates as the user asked for them, known values to the last digit."""
        out, known = fits.parameters.copy(), self._known
        if self.parameterization == "S1":
            out[:, 3] -= s0_minus_s1(*out.T[:3])
        return np.where(np.isnan(known + out), out, known)

    def _fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        self._check_parameters()
        omit = self.nan_policy == "omit"
        for name in list(vars(self)):
            if name.endswith("_") or name in ("_fits", "_errors"):
                delattr(self, name)
        table = read_input(self, X, reset=True, allow_bare=y is None, allow_nan=omit)
        fits = self._fit_rows(table.values.T, read_weights(sample_weight, len(table.values)), omit)
        report(
            type(self).__name__, fits.warnings, fits.failures, table.label, on_error=self.on_error
        )
        self._fits = {"parameters": fits.parameters, "n_values": fits.n_values, **fits.statistics}
        self._bare, self._fitted_with = table.bare, self._arguments()
        attributes = dict(
            zip((f"{name}_" for name in NAMES), self._reported(fits).T.copy(), strict=True)
        )
        for name, values in (attributes | fits.statistics).items():
            if name.endswith("_"):
                setattr(self, name, only_row(values) if table.bare else values)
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

    # The fitted law

    def _as_fitted(self) -> Self:
        """An unfitted copy with the parameters of the last fit, whatever was set since."""
        check_is_fitted(self)
        return type(self)(**self._fitted_with)

    def _shaped(self, values: Array) -> Any:
        return values[0] if self._bare else values

    def _fitted_law(self, columns: Any = slice(None)) -> Law:
        """The law of some columns in S0, whose location loses no digits near alpha = 1."""
        return self._as_fitted()._law(*self._fits["parameters"][columns].T)

    @property
    def distribution_(self) -> Any:
        """The fitted law, with one set of parameters for each column."""
        method = self._as_fitted()
        alpha, beta = self._shaped(self._fits["parameters"]).T[:2]
        return method._user_law(alpha, beta, self.scale_, self.loc_)

    def _user_law(self, alpha: Any, beta: Any, scale: Any, loc: Any) -> Law:
        """`_law`, with `loc` in this estimator's parameterisation."""
        law = self._law(alpha, beta, scale, loc)
        if isinstance(law, Stable):
            return Stable._unchecked(**{**vars(law), "parameterization": self.parameterization})
        return law

    def _read_new(self, X: Any) -> Array:
        """New data, with NaN where it is missing and in the columns that were not fitted."""
        omit = self._as_fitted().nan_policy == "omit"
        values = read_input(self, X, reset=False, allow_bare=True, allow_nan=omit).values
        failed = np.isnan(self._fits["parameters"][:, 0])
        return np.where(failed, np.nan, values) if failed.any() else values

    def _sorted_columns(self, X: Any) -> list[tuple[Any, Array]]:
        """The law and the sorted values of each column that has both."""
        columns = [np.sort(column[~np.isnan(column)]) for column in self._read_new(X).T]
        return [(self._fitted_law(j), column) for j, column in enumerate(columns) if column.size]

    def score_samples(self, X: ArrayLike) -> Array:
        """Log density of each row, summed over its columns.

        Missing values are left out of the sum; a row with nothing else gives NaN.
        """
        values = self._read_new(X)
        missing = np.isnan(values)
        total = np.where(missing, 0, self._fitted_law().logpdf(values)).sum(axis=1)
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
            rows = self.score_samples(X)
            weights = read_weights(sample_weight, rows.size)
            used = ~np.isnan(rows) if weights is None else ~np.isnan(rows) & (weights > 0)
            if not used.any():
                return np.nan
            if outside := np.count_nonzero(rows[used] == -np.inf):
                warn(f"The score is -inf: {outside} of {used.sum()} rows {OUTSIDE_SUPPORT}")
            return float(np.average(rows[used], weights=None if weights is None else weights[used]))
        if sample_weight is not None:
            raise ValueError("sample_weight applies only to criterion='log_likelihood'.")
        with np.errstate(all="ignore"):
            scores = [
                -spacing_statistic(law._log_odds(spread_ties(values[None])), criterion)[0]
                for law, values in self._sorted_columns(X)
            ]
        return float(sum(scores)) if scores else np.nan

    def _deviance(self, X: ArrayLike) -> tuple[float, Array]:
        """Twice the negated log-likelihood, and the sizes of the non-empty columns."""
        counts = (~np.isnan(self._read_new(X))).sum(axis=0)
        return -2 * float(np.nansum(self.score_samples(X))), counts[counts > 0]

    def aic(self, X: ArrayLike) -> float:
        """Akaike's criterion on `X`, counting only the estimated parameters. Lower is better."""
        deviance, counts = self._deviance(X)
        return float(deviance + 2 * self._as_fitted()._free.sum() * counts.size)

    def bic(self, X: ArrayLike) -> float:
        """Schwarz's criterion on `X`, counting only the estimated parameters. Lower is better."""
        deviance, counts = self._deviance(X)
        return float(deviance + self._as_fitted()._free.sum() * np.log(counts).sum())

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw `n_samples` rows from the fitted law; 1-D if a 1-D series was fitted."""
        check_count("n_samples", n_samples, 1, MAX_DRAWS)
        draws = self._fitted_law().rvs((n_samples, self.n_features_in_), random_state)
        return draws[:, 0] if self._bare else draws

    # Uncertainty

    def _simulated_covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """`_covariance` by a parametric bootstrap, with the same seed for every column."""
        out = np.empty((alpha.size, 4, 4))
        for row, n in enumerate(np.minimum(fits.n_values, _MOST_SIMULATED).astype(int)):
            draws = self._law(alpha[row], beta[row], 1, 0).rvs((_REPLICATIONS, n), random_state=0)
            refits = self._fit_rows(draws).parameters
            out[row] = n * np.cov(refits[~np.isnan(refits[:, 0])].T)
        return out

    def _errors_of(self, fits: Fits) -> Uncertainty:
        def covariance_at(shape: Array, rows: Array) -> Array:
            return self._covariance(shape[:, 0], shape[:, 1], fits.take(rows))

        return assemble(
            covariance_at, fits.parameters, fits.n_values, self._free, self.parameterization == "S1"
        )

    def _uncertainty(self) -> Uncertainty:
        method = self._as_fitted()
        if "_errors" not in vars(self):
            kept = dict(self._fits)
            self._errors = method._errors_of(
                Fits(kept.pop("parameters"), kept.pop("n_values"), kept)
            )
        return self._errors

    @property
    def std_errors_(self) -> Array:
        """Standard errors of (alpha, beta, scale, loc), on the last axis; 0 for fixed ones."""
        return self._shaped(self._uncertainty().std_errors).copy()

    @property
    def covariance_(self) -> Array:
        """Covariance of (alpha, beta, scale, loc), of shape (..., 4, 4)."""
        return self._shaped(self._uncertainty().covariance).copy()

    def _estimates(self) -> Array:
        return np.column_stack([self.alpha_, self.beta_, self.scale_, self.loc_])

    def _intervals(
        self, estimates: Array, errors: Array, level: float, statistics: dict[str, Array]
    ) -> Array:
        return intervals(estimates, errors, level)

    def conf_int(self, level: float = 0.95) -> Array:
        """Confidence intervals of (alpha, beta, scale, loc), of shape (..., 4, 2).

        They assume independent values, and stay inside the parameter space.
        """
        check_real("level", level, 0, 1)
        errors = self._uncertainty().std_errors
        return self._shaped(self._intervals(self._estimates(), errors, level, self._fits))

    def summary(self, level: float = 0.95) -> str:
        """A table of estimates, standard errors and intervals, for up to 50 columns."""
        bounds = self.conf_int(level).reshape(-1, 4, 2)
        estimates, errors = self._estimates(), self._uncertainty().std_errors
        names = getattr(self, "feature_names_in_", [f"column {j}" for j in range(len(bounds))])
        law = type(self._fitted_law(0)).__name__
        title = f"{type(self).__name__}: {law} law, {self._fitted_with['parameterization']}"

        def section(j: int) -> list[str]:
            size = f"n = {self._fits['n_values'][j]:.10g}"
            lines = parameter_lines(NAMES, estimates[j], errors[j], bounds[j], level)
            return [size if self._bare else f"{names[j]} ({size})", *lines]

        return summary_of(title, section, len(bounds), "columns")

    # scikit-learn's protocols

    def __sklearn_is_fitted__(self) -> bool:
        return "_fits" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags
