"""Indirect inference: estimation by matching auxiliary statistics to their expected values."""

import math
from functools import partial
from typing import Any, ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import Sample
from skstable._fitting.standard_errors import LowCoverageRegion, StandardLaws
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    LOC,
    LOG_SCALE,
    MATCHED_MEAN_ALPHA_MIN,
    SCALE_AND_LOC,
    SKEWED_T_AUXILIARY_ALPHA_MIN,
)
from skstable._numerics.exact import standard_from_uniforms
from skstable._numerics.solvers import (
    BINDINGS,
    WEIGHTINGS,
    Objective,
    in_batches,
    j_pvalue,
    match_statistics,
    matching_covariance,
    misfit,
    whiten,
)
from skstable._numerics.table import N_CELLS, Coordinates
from skstable._utils import (
    Array,
    Cause,
    Count,
    Diagnostics,
    JTestResult,
    Kind,
    PerColumn,
    Seed,
    check_choice,
    check_count,
    check_flag,
    check_seed,
    chunk_slices,
    column_labeller,
    series_per_block,
)
from skstable._utils.tables import fitted_names
from skstable.estimators._auxiliary import Auxiliary, McCullochRatios, Quantiles, SkewedTScore
from skstable.estimators._shared import IterativeEstimator

# This is the largest `n_quantiles` that a user may request.
_MAX_QUANTILES = 499
# The automatic number of quantiles grows with the sample size up to this limit.
_MAX_AUTO_QUANTILES = 199
# Simulating this many values, for one series in one round, takes about a minute.
_MAX_SIMULATED = 10**9
# For these fits the outer quantiles are too far from normal for J to follow its chi-square law.
_J_UNRELIABLE_REGIONS = (
    LowCoverageRegion(n_below=200, alpha_below=1),
    LowCoverageRegion(n_below=5000, alpha_below=0.7),
)


class IndirectInference(IterativeEstimator):
    r"""Choose the law whose expected auxiliary statistics best match the observed ones.

    It minimises :math:`(\hat\pi - \pi(\theta))' \Omega (\hat\pi - \pi(\theta))`, where the binding
    function :math:`\pi` gives the statistics of the law :math:`\theta`. With quantiles it has a
    bounded influence, and comes close to the likelihood in efficiency. Its range is
    ``alpha >= 0.3`` and any beta. The setting of Tian (2016) is
    ``n_quantiles=9, include_mean=True, binding="simulated"``.

    Parameters
    ----------
    n_quantiles : int or "auto", default="auto"
        Number of evenly spaced quantiles, from 3 to 499, and at least the number of free
        parameters. ``"auto"`` is about ``1.6 sqrt(n)``, up to 199. It is never more than n.
    weighting : {"two_step", "identity"}, default="two_step"
        :math:`\Omega` is the inverse covariance of the statistics at a first estimate, or the
        identity for data of interquartile range 2.
    binding : {"exact", "simulated"}, default="exact"
        The law's own statistics, or their mean over samples of the data's size drawn with common
        random numbers, which multiplies the covariance by ``1 + 1 / n_simulations``.
    n_simulations : int, default=100
        Number of samples for the simulated binding. Its product with n must not exceed 1e9.
    include_mean : bool, default=False
        Whether the mean is matched as well as the quantiles. It has no finite variance and an
        unbounded influence, and confines alpha to at least 1.05.
    auxiliary : {"quantiles", "mcculloch", "skewed_t"}, default="quantiles"
        The statistics: quantiles, McCulloch's four, or the fit of a `SkewedT`, which confines
        alpha to at least 0.6.
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=200
        Limit on the number of Gauss-Newton iterations.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in the metric of the weights.
    random_state : int, RandomState or Generator, optional
        Seed of the simulated binding.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :ref:`parameterisations`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates for each column; floats after a 1-D input.
    n_quantiles_ : ndarray of shape (n_features,), or int
        The number of quantiles used, with ``auxiliary="quantiles"``.
    j_statistic_, j_pvalue_ : ndarray of shape (n_features,), or float
        See `j_test`.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Iterations made, and whether `tol` was met.

    See Also
    --------
    McCulloch : Five quantiles, with no search.

    References
    ----------
    Tian (2016), "Parameter estimation for stable distributions: spacings-based and indirect
    inference", chapter 4.

    Garcia, Renault and Veredas (2011), "Estimation of stable distributions by indirect inference".

    Examples
    --------
    >>> from skstable import IndirectInference, Stable
    >>> x = Stable(1.5, 0.3).rvs(100_000, random_state=0)
    >>> round(IndirectInference().fit(x).alpha_, 1)
    1.5
    """

    n_quantiles_: Any
    j_statistic_: PerColumn
    j_pvalue_: PerColumn
    _attributes: ClassVar = {
        "n_quantiles": 0,
        "j_statistic": np.nan,
        "j_pvalue": np.nan,
        "n_iter": 0,
        "converged": False,
    }
    _min_alpha = 0.3
    _low_coverage_regions = (
        LowCoverageRegion(n_below=50),
        LowCoverageRegion(n_below=500, alpha_below=0.9),
        LowCoverageRegion(alpha_below=0.9, beta_above=0.75),
        LowCoverageRegion(n_below=2000, alpha_below=0.45),
        LowCoverageRegion(tail_below=75),
        LowCoverageRegion(alpha_above=1.8, tail_below=200),
    )
    _default_grid: ClassVar = {"n_quantiles": ["auto", 9, 19, 49]}

    def __init__(
        self,
        *,
        n_quantiles: Count | str = "auto",
        weighting: str = "two_step",
        binding: str = "exact",
        n_simulations: Count = 100,
        include_mean: bool = False,
        auxiliary: str = "quantiles",
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        max_iter: Count = 200,
        tol: float = 1e-5,
        random_state: Seed = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.n_quantiles: Any = n_quantiles
        self.weighting = weighting
        self.binding = binding
        self.n_simulations: Any = n_simulations
        self.include_mean = include_mean
        self.auxiliary = auxiliary
        self.alpha = alpha
        self.beta = beta
        self.scale = scale
        self.loc = loc
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        check_flag("include_mean", self.include_mean)
        min_count = max(int(self._free.sum()) - self.include_mean, 3)
        check_count("n_quantiles", self.n_quantiles, min_count, _MAX_QUANTILES, auto=True)
        check_choice("weighting", self.weighting, WEIGHTINGS)
        check_choice("binding", self.binding, BINDINGS)
        check_count("n_simulations", self.n_simulations, 1, 100_000)
        check_choice("auxiliary", self.auxiliary, ("quantiles", "mcculloch", "skewed_t"))
        check_seed(self.random_state)
        if self.include_mean and self.auxiliary == "skewed_t":
            raise ValueError("include_mean must be False with auxiliary='skewed_t'.")
        if self.alpha is not None and self.alpha < self._alpha_lower_bound:
            raise ValueError(
                f"alpha must be at least {self._alpha_lower_bound} with these statistics."
            )

    def _is_random(self) -> bool:
        return self.binding == "simulated"

    @property
    def _alpha_lower_bound(self) -> float:
        """The smallest alpha at which the chosen auxiliary statistics can be matched."""
        if self.include_mean:
            return MATCHED_MEAN_ALPHA_MIN
        return SKEWED_T_AUXILIARY_ALPHA_MIN if self.auxiliary == "skewed_t" else ALPHA_MIN

    @property
    def _variance_inflation(self) -> float:
        """The factor by which simulating the binding multiplies the covariance."""
        return 1 + 1 / self.n_simulations if self._is_random() else 1

    def _quantile_count(self, n: int) -> int:
        """Return the number of quantiles to match in a sample of `n` values."""
        if isinstance(self.n_quantiles, str):
            return min(max(2 * int(0.8 * math.sqrt(n)) - 1, 5), _MAX_AUTO_QUANTILES)
        return min(self.n_quantiles, max(n, 5))

    def _footprint(self, n: int) -> int:
        """Return the work space of one series, in values, allowing for its covariance matrix."""
        return max(n, self._n_levels(n) ** 2 // 8, 512)

    def _n_levels(self, n: int) -> int:
        """Return the number of rows of the largest covariance matrix for a sample of `n` values.

        There is one for each quantile and, if the mean is matched, one for each quadrature node.
        """
        return self._quantile_count(n) + (N_CELLS if self.include_mean else 0)

    def _auxiliary(self, coordinates: Coordinates, n: int, skewed_t: Array | None) -> Auxiliary:
        """Return the auxiliary statistics. `skewed_t` holds the skewed t fits, if they are used."""
        if skewed_t is not None:
            return SkewedTScore(coordinates, skewed_t)
        mean_n, count = n if self.include_mean else None, self._quantile_count(n)
        if self.auxiliary == "mcculloch":
            return McCullochRatios(coordinates, mean_n)
        return Quantiles(coordinates, np.arange(1, count + 1) / (count + 1), mean_n)

    def _simulated_binding(self, sample: Sample, model: Auxiliary, point: Array) -> Array:
        """Return the mean statistics of simulated samples from each law, (n_series, n_stats).

        Every law and every call uses the same random numbers.
        """
        parameters, rng = model.coordinates.to_s0(point), np.random.default_rng(sample.seed)
        # The draws are reflected if the data lean to the left, so that the fit of -x mirrors that
        # of x.
        mirrored = sample.values[:, sample.n // 10] + sample.values[:, -1 - sample.n // 10] < 0
        total = np.zeros(())
        for batch in chunk_slices(self.n_simulations, series_per_block(sample.n)):
            shape = batch.stop - batch.start, sample.n
            uniform, exponential = rng.random(shape), rng.standard_exponential(shape)
            sums = []
            for row, (alpha, beta, scale, loc) in enumerate(parameters):
                draws = standard_from_uniforms(
                    1 - uniform if mirrored[row] else uniform, exponential, alpha, beta, "S0"
                )
                draws.sort(axis=1)
                sums.append(
                    model.observe(loc + scale * draws, np.full(len(draws), row)).sum(axis=0)
                )
            total = total + sums
        return total / self.n_simulations

    def _estimate(self, sample: Sample) -> Fits:
        """Minimise the distance between the observed and expected statistics, and compute J."""
        if self._is_random() and sample.n * self.n_simulations > _MAX_SIMULATED:
            raise ValueError(f"n_simulations times the sample size is limited to {_MAX_SIMULATED}.")
        free = self._free
        search = self._stable_search(sample, min_alpha=self._alpha_lower_bound)
        skewed_t = SkewedTScore.fit(sample.values) if self.auxiliary == "skewed_t" else None
        model = self._auxiliary(search.coordinates, sample.n, skewed_t)

        def maximise_from(objective: Objective, tol_factor: float) -> Array:
            search.tol = self.tol * tol_factor
            search.run(objective)
            return search.point

        # The first of the two steps takes its weights from the starting point, because with
        # identity weights the outermost quantiles would dominate it.
        whitener = whiten(model.spread(search.point)) if self.weighting == "two_step" else None
        simulate = partial(self._simulated_binding, sample, model) if self._is_random() else None
        observed = model.observe(sample.values, slice(None))
        point, residual, jacobian = match_statistics(
            model, observed, maximise_from, whitener, self.weighting, simulate
        )

        fits = search.estimate()
        effective_n = sample.n / self._variance_inflation
        j_statistic = effective_n * misfit(residual, jacobian[..., free], model.spread(point))
        fits.statistics |= {
            "j_statistic": j_statistic,
            "j_pvalue": j_pvalue(j_statistic, observed.shape[1] - free.sum()),
        }
        if self.auxiliary == "quantiles":
            fits.statistics["n_quantiles"] = np.full(len(sample), self._quantile_count(sample.n))
        if skewed_t is not None:
            # The standard errors need the skewed t fits relative to the fitted scale and location.
            standardised, (scale, loc) = skewed_t.copy(), fits.parameters.T[SCALE_AND_LOC]
            standardised[:, LOG_SCALE] -= np.log(scale)
            standardised[:, LOC] = (standardised[:, LOC] - loc) / scale
            fits.statistics["skewed_t"] = standardised
        if free[ALPHA] and self._alpha_lower_bound > ALPHA_MIN:
            cause = Cause(
                Kind.AT_BOUND,
                f"alpha is at {self._alpha_lower_bound}, the least that these statistics allow, so "
                "the true value may be lower (use MaximumLikelihood)",
            )
            fits.diagnostics.warn(cause, point[:, ALPHA] == self._alpha_lower_bound)
        return fits

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance of the minimum-distance estimator.

        The statistics depend on the sample size, so series of equal size are handled together.
        """

        def covariance_at_size(n: int, members: Array, batch: slice) -> Array:
            rows = members[batch]
            laws = StandardLaws(alpha[rows], beta[rows], self._known_loc)
            skewed_t = fits.statistics["skewed_t"][rows] if self.auxiliary == "skewed_t" else None
            model = self._auxiliary(laws.coordinates, n, skewed_t)
            jacobian = model.binding(laws.point, np.arange(rows.size))[1]
            return laws.to_s0(
                matching_covariance(jacobian, model.spread(laws.point), self.weighting, self._free)
            )

        out = np.empty((alpha.size, 4, 4))
        for n in np.unique(fits.n_values).astype(int).tolist():
            members = np.flatnonzero(fits.n_values == n)
            size = self._n_levels(n)
            out[members] = in_batches(partial(covariance_at_size, n, members), members.size, size)
        return self._variance_inflation * out

    def j_test(self) -> JTestResult:
        """Run Hansen's test that the fitted law matches all the auxiliary statistics.

        Returns
        -------
        statistic, pvalue
            One of each per column. The p-value is NaN if there are no more statistics than free
            parameters.
        """
        fits = FittedColumns(self).fits
        cause = "the J test rejects too often where {} (use skstable.stats.goodness_of_fit)"
        causes = {
            cause.format(spot): spot.holds(fits, self._free) for spot in _J_UNRELIABLE_REGIONS
        }
        Diagnostics(causes).issue(type(self).__name__, column_labeller(fitted_names(self)))
        return JTestResult(self.j_statistic_, self.j_pvalue_)
