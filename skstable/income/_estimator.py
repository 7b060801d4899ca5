"""The estimator of an income distribution from the shares of a few groups."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._numerics.solvers import BINDINGS, WEIGHTINGS, j_pvalue
from skstable._utils import (
    Array,
    BaseEstimator,
    Count,
    Diagnostics,
    FitRecord,
    FittedSurvey,
    HoldsSurveys,
    JTestResult,
    Parameter,
    PerColumn,
    Results,
    Seed,
    Uncertainty,
    Versioned,
    check_choice,
    check_count,
    check_flag,
    check_iterations,
    check_within,
    draw_seed,
    forget_fit,
)
from skstable._utils.tables import builtin_label, read_input, row_index, warn_if_reordered
from skstable.income._families import FAMILIES, IncomeFamily
from skstable.income._matcher import Matcher
from skstable.income._measures import lorenz_curve, read_incomes
from skstable.income._surveys import MAX_GROUPS, Surveys, per_row, read_surveys

# One round of the simulated binding may draw this many incomes over all surveys, which takes about
# a minute.
_MAX_SIMULATED_INCOMES = 2 * 10**9
# One simulated survey may hold this many incomes. It is drawn and sorted as a whole.
_MAX_SIMULATED_SIZE = 10**7
# A new fit first removes these attributes, whose names end in an underscore.
_FIT_NAMES = "param_names", "params", "gini", "n_iter", "converged"


class GroupedIncomeEstimator(Results, HoldsSurveys, Versioned, BaseEstimator):
    """Fit an income distribution to each survey, from the income shares of its groups.

    The shape is found by indirect inference on the Lorenz ordinates, and the scale then matches
    the mean income exactly.

    Parameters
    ----------
    family : str, default="lognormal"
        The family of laws. The choices, with their parameters, are
        ``"lognormal"`` (mu, sigma), ``"gamma"`` (shape, scale),
        ``"pareto"`` (alpha, scale), ``"gb2"`` (a, b, p, q), and its special cases
        ``"singh_maddala"`` (p = 1), ``"dagum"`` (q = 1) and ``"beta2"`` (a = 1).
    cumulative : bool, default=False
        Whether rows hold Lorenz ordinates, with or without the ends 0 and 1, and not shares.
    weighting : {"identity", "two_step"}, default="identity"
        ``"identity"`` is least squares on the ordinates. ``"two_step"`` weights them by the inverse
        of their covariance at a first fit. That is efficient if the family is right. If it is not,
        the fit follows the poorest groups closely and estimates the Gini index less well.
    binding : {"exact", "simulated"}, default="exact"
        Whether the ordinates are matched to the family's exact Lorenz curve, or to the mean curve
        of simulated surveys, as in Tian (2016).
    n_simulations : int, default=100
        The number of simulated surveys. Each may hold 1e7 incomes, and all rows together 2e9.
    survey_size : float, default=10_000
        The number of people surveyed, for the standard errors, J test and simulated binding.
    max_iter : int, default=200
        Limit on the number of iterations in each stage.
    tol : float, default=1e-7
        The search stops at a step shorter than this, in the metric of the weights.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a faulty row gets NaN and a warning.
    random_state : int, RandomState or Generator, optional
        Seed of the simulated binding.

    Attributes
    ----------
    param_names_ : tuple of str
        The family's parameters. Each is also an attribute, such as ``sigma_``.
    params_, std_errors_ : ndarray of shape (n_surveys, n_parameters)
        Estimates and standard errors. No attribute has the first axis if `X` was 1-D.
    covariance_ : ndarray of shape (n_surveys, n_parameters, n_parameters)
        The covariance of the estimates.
    gini_ : ndarray of shape (n_surveys,)
        The Gini index of the fitted law.
    n_iter_, converged_ : ndarray of shape (n_surveys,)
        The number of steps taken, and whether `tol` was met.

    See Also
    --------
    gini, lorenz_curve, headcount_ratio : The same measures of raw incomes.

    References
    ----------
    Tian (2016), "Parameter estimation for stable distributions: spacings-based and indirect
    inference", chapter 5.

    Examples
    --------
    >>> from skstable.income import GroupedIncomeEstimator
    >>> usa = [1.70, 3.40, 4.56, 5.73, 7.00, 8.44, 10.19, 12.52, 16.25, 30.19]
    >>> fit = GroupedIncomeEstimator().fit(usa, mean_income=1917.38)
    >>> round(fit.sigma_, 2), round(fit.gini_, 2)
    (0.76, 0.41)
    """

    n_features_in_: int
    param_names_: tuple[str, ...]
    params_: Array
    gini_: PerColumn
    n_iter_: Any
    converged_: Any
    # A fit sets only the attributes that are parameters of its family.
    mu_: PerColumn
    sigma_: PerColumn
    shape_: PerColumn
    scale_: PerColumn
    alpha_: PerColumn
    a_: PerColumn
    b_: PerColumn
    p_: PerColumn
    q_: PerColumn

    def __init__(
        self,
        family: str = "lognormal",
        *,
        cumulative: bool = False,
        weighting: str = "identity",
        binding: str = "exact",
        n_simulations: Count = 100,
        survey_size: float = 10_000,
        max_iter: Count = 200,
        tol: float = 1e-7,
        on_error: str = "raise",
        random_state: Seed = None,
    ) -> None:
        self.family = family
        self.cumulative = cumulative
        self.weighting = weighting
        self.binding = binding
        self.n_simulations: Any = n_simulations
        self.survey_size = survey_size
        self.max_iter: Any = max_iter
        self.tol = tol
        self.on_error = on_error
        self.random_state = random_state

    def _make_matcher(self) -> Matcher:
        """Check the settings, and return the `Matcher` that fits with them."""
        check_choice("family", self.family, FAMILIES)
        check_flag("cumulative", self.cumulative)
        check_choice("weighting", self.weighting, WEIGHTINGS)
        check_choice("binding", self.binding, BINDINGS)
        check_count("n_simulations", self.n_simulations, 1, 100_000)
        check_iterations(self.max_iter, self.tol)
        check_choice("on_error", self.on_error, ("raise", "nan"))
        count = self.n_simulations if self.binding == "simulated" else 0
        seed = draw_seed(self.random_state) if count else 0
        return Matcher(FAMILIES[self.family], self.weighting, count, seed, self.max_iter, self.tol)

    def _read_table(self, X: Any, *, reset: bool, allow_1d: bool) -> tuple[Array, Any, bool]:
        """Return `X` with one survey per row, the labels of the rows, and whether `X` was 1-D.

        The estimator records the features of `X` only if `reset` is true.
        """
        table = read_input(
            self if reset else clone(self),
            X,
            reset=True,
            allow_1d=allow_1d,
            allow_nan=True,
            allow_inf=True,
        )
        index = X.index if hasattr(X, "iloc") and not table.is_1d else range(len(table.values))
        return table.values.T if table.is_1d else table.values, index, table.is_1d

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        mean_income: ArrayLike | None = None,
        population_shares: ArrayLike | None = None,
        cumulative: bool | None = None,
        survey_size: ArrayLike | None = None,
    ) -> Self:
        """Fit one law to each row of `X`.

        Parameters
        ----------
        X : array-like of shape (n_surveys, n_groups) or (n_groups,)
            Income shares of up to 200 groups, poorest first, as fractions or percentages. They
            must be positive, and add up to within 3% of the whole.
        y : ignored
            If it is given, `X` must be 2-D.
        mean_income : float or array-like of shape (n_surveys,), optional
            Without it the mean is taken as 1, and there is no `headcount`.
        population_shares : array-like of shape (n_groups,) or (n_surveys, n_groups), optional
            The share of the population in each group; equal by default. If `X` holds Lorenz
            ordinates, these shares may also be cumulative.
        cumulative, survey_size : optional
            They override the estimator's settings for these data. `survey_size` may differ by row.

        Returns
        -------
        self
        """
        matcher = self._make_matcher()
        forget_fit(self, [f"{name}_" for name in (*_FIT_NAMES, *getattr(self, "param_names_", ()))])
        values, index, is_1d = self._read_table(X, reset=True, allow_1d=y is None)
        count, self.n_features_in_ = values.shape
        by_row = {"mean_income": mean_income, "survey_size": survey_size}
        for name, argument in (by_row | {"population_shares": population_shares}).items():
            warn_if_reordered(name, argument, row_index(X))
        mean = per_row("mean_income", 1 if mean_income is None else mean_income, count)
        size = self._check_sizes(self.survey_size if survey_size is None else survey_size, count)
        simulated = matcher.n_simulations * size.sum()
        if simulated and (simulated > _MAX_SIMULATED_INCOMES or size.max() > _MAX_SIMULATED_SIZE):
            raise ValueError(
                "The simulated binding is limited to a survey_size of "
                f"{_MAX_SIMULATED_SIZE:.0e}, and to {_MAX_SIMULATED_INCOMES:.0e} incomes over all "
                "rows and n_simulations."
            )
        n_parameters = len(matcher.family.names)
        surveys = self._to_curves(values, index, population_shares, cumulative, n_parameters, mean)
        fits = matcher.fit_all(surveys.levels, surveys.ordinates, mean, size)
        fits.diagnostics.extend(surveys.diagnostics)
        self._issue(fits.diagnostics, index)

        self._is_1d, self._family, self._has_mean = is_1d, self.family, mean_income is not None
        self.param_names_, self.params_ = matcher.family.names, self._shaped(fits.parameters)
        for name, values in zip(self.param_names_, fits.parameters.T, strict=True):
            setattr(self, f"{name}_", self._shaped(values))
        self.gini_ = self._shaped(fits.statistics.pop("gini"))
        self._row_names = [*map(builtin_label, index)]
        self.n_iter_ = self._shaped(fits.statistics.pop("n_iter"))
        self.converged_ = self._shaped(fits.statistics.pop("converged"))
        self._fits = fits.statistics
        self._fits.update(size=size, levels=surveys.levels, ordinates=surveys.ordinates)
        return self

    @staticmethod
    def _check_sizes(survey_size: Any, count: int) -> Array:
        """Check `survey_size`, and return it with one entry for each of `count` rows."""
        return check_within(
            "survey_size", per_row("survey_size", survey_size, count), 2, np.inf, "[)"
        )

    def _to_curves(
        self,
        values: Array,
        index: Any,
        people: Any,
        cumulative: bool | None,
        n_parameters: int,
        mean: Array,
    ) -> Surveys:
        """Convert shares to Lorenz curves with `read_surveys`, and apply `on_error` to them.

        `index` labels the rows, and `people` is the user's `population_shares`.
        """
        cumulative = self.cumulative if cumulative is None else cumulative
        check_flag("cumulative", cumulative)
        surveys = read_surveys(values, people, cumulative, n_parameters, mean)
        if self.on_error == "raise":
            self._issue(surveys.diagnostics, index)
        return surveys

    def _issue(self, diagnostics: Diagnostics, index: Any) -> None:
        """Raise or warn as `diagnostics` requires, naming the rows by their labels in `index`."""

        def label(row: int) -> str:
            return repr(index[row]) if isinstance(index[row], str) else str(index[row])

        diagnostics.issue(type(self).__name__, label, on_error=self.on_error, noun="row")

    def fit_microdata(
        self, incomes: ArrayLike, sample_weight: ArrayLike | None = None, *, n_groups: Count = 10
    ) -> Self:
        """Fit one survey from its raw incomes, through the shares of `n_groups` equal groups.

        The survey size is the number of incomes, or with weights their effective number.
        """
        check_count("n_groups", n_groups, 2, MAX_GROUPS)
        values, weights = read_incomes(incomes, sample_weight)
        if values.size < n_groups:
            raise ValueError(f"Too few incomes for {n_groups} groups: got {values.size}.")
        zero_share = weights[values == 0].sum()
        if zero_share * n_groups >= 1 - 1e-12 and self.on_error == "raise":
            limit = math.ceil(1 / zero_share - 1e-9) - 1
            advice = (
                f"Lower n_groups to {limit}, or leave" if limit > 1 else "No n_groups helps: leave"
            )
            raise ValueError(
                f"{zero_share:.0%} of the incomes are 0, so the poorest of {n_groups} groups has "
                f"no share. {advice} out the zeros."
            )
        shares = np.diff(
            lorenz_curve(values, np.linspace(0, 1, n_groups + 1), sample_weight=weights)
        )
        size = max(round(1 / float(weights @ weights), 6), 2)
        return self.fit(shares, mean_income=values @ weights, cumulative=False, survey_size=size)

    def _survey(self, row: int) -> FittedSurvey:
        """Return the observed points of one fitted survey, and the name of the family."""
        points = np.array([self._fits["levels"][row], self._fits["ordinates"][row]])
        return FittedSurvey(points, self._family)

    def _fitted_family(self) -> IncomeFamily:
        check_is_fitted(self)
        return FAMILIES[self._family]

    @property
    def distribution_(self) -> Any:
        """The fitted law as a frozen SciPy distribution, with parameters for each survey."""
        return self._fitted_family().law(*self.params_.T)

    def _curves(self, levels: Array, rows: slice = slice(None)) -> Array:
        """Return the fitted Lorenz curves of some surveys, of shape (n_surveys, n_levels)."""
        family = self._fitted_family()
        with np.errstate(all="ignore"):
            return family.lorenz(self._fits["point"][rows], levels)

    def lorenz(self, p: ArrayLike) -> Any:
        """Return the share of income that goes to the poorest fraction `p` of the population.

        The result has shape ``(n_surveys, *p.shape)``, without the first axis if `X` was 1-D.
        """
        levels = check_within("p", p, 0, 1, "[]")
        curves = self._curves(levels.ravel())
        return self._shaped(curves.reshape(len(curves), *levels.shape))

    def headcount(self, poverty_line: ArrayLike) -> Any:
        """Return the share of people below a poverty line, which broadcasts against the surveys.

        The line must be in the units of `mean_income`, for the same period.
        """
        law, line = self.distribution_, check_within("poverty_line", poverty_line, 0, np.inf, "[]")
        if not self._has_mean:
            raise ValueError(
                "headcount needs a fit with mean_income; pass 1 for lines relative to the mean."
            )
        return law.cdf(line)

    def score(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        mean_income: ArrayLike | None = None,
        population_shares: ArrayLike | None = None,
        cumulative: bool | None = None,
    ) -> float:
        """Return minus the mean squared error of the Lorenz ordinates of `X`. Higher is better.

        After a fit to one survey, every row is scored against its curve. Several surveys share
        only their family, so after a fit to those, each row is scored against its own best curve.
        The arguments are those of `fit`; `mean_income` does not affect a Lorenz curve.
        """
        check_is_fitted(self)
        if len(self._fits["point"]) > 1:
            refitted = clone(self).set_params(family=self._family)
            refitted.fit(X, y, population_shares=population_shares, cumulative=cumulative)
            errors = refitted._curves(refitted._fits["levels"]) - refitted._fits["ordinates"]
        else:
            values, index, _ = self._read_table(X, reset=False, allow_1d=y is None)
            surveys = self._to_curves(values, index, population_shares, cumulative, 2, np.ones(1))
            errors = self._curves(surveys.levels) - surveys.ordinates
        errors = errors[~np.isnan(errors)]
        return -float(np.mean(errors**2)) if errors.size else np.nan

    def j_test(self, survey_size: ArrayLike | None = None) -> JTestResult:
        """Run Hansen's J test of the hypothesis that the family matches all the ordinates.

        Returns
        -------
        statistic, pvalue
            One of each per survey. The statistic is proportional to `survey_size`, which by default
            is the size used in the fit. The p-value is NaN unless groups outnumber parameters.
        """
        names, size = self._fitted_family().names, self._fits["size"]
        statistic = self._fits["misfit"] * (
            size if survey_size is None else self._check_sizes(survey_size, size.size)
        )
        degrees = self._fits["levels"].shape[1] + 1 - len(names)
        return JTestResult(self._shaped(statistic), self._shaped(j_pvalue(statistic, degrees)))

    def _record(self) -> FitRecord:
        """Return the description of the fit from which `Results` makes intervals and tables."""
        ginis, sizes = np.atleast_1d(self.gini_), self._fits["size"]
        names, covariance = (
            vars(self).get("_row_names", range(ginis.size)),
            self._fits["covariance"],
        )

        def heading(row: int) -> str:
            return f"row {names[row]}: Gini {ginis[row]:.4f}, survey of {sizes[row]:.0f}"

        return FitRecord(
            tuple(Parameter(name, log_transformed=name != "mu") for name in self.param_names_),
            np.atleast_2d(self.params_),
            uncertainty=lambda: Uncertainty.in_units(covariance, np.ones(covariance.shape[:2])),
            title=f"{type(self).__name__}: {self._family}",
            heading=heading,
            labels=names,
            noun="row",
        )

    def _upgraded(self, version: int) -> None:
        """Convert the state of a pickle that was written in the format `version`."""
        # A pickle of format 1 holds the covariance and the standard errors as attributes.
        if version == 1 and "covariance_" in vars(self):
            covariance = self.__dict__.pop("covariance_")
            self._fits["covariance"] = covariance[None] if self._is_1d else covariance
            del self.__dict__["std_errors_"]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.on_error == "nan"
        return tags
