"""Test whether the tail index alpha has a given value."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import SYMMETRIC_FAMILIES, Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.models import batch_sizes
from skstable._numerics import ALPHA, ALPHA_MIN
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    check_choice,
    check_count,
    check_real,
    silence,
    tracking,
)
from skstable._utils.tables import Table
from skstable.distributions import Linnik, Stable
from skstable.estimators import MaximumLikelihood, TrigonometricMoments
from skstable.stats._columns import apply_to_columns, read_independent_values
from skstable.stats._pvalues import ALTERNATIVES, normal_pvalue, simulated_pvalue
from skstable.stats._results import SignificanceResult
from skstable.stats._symmetry import symmetry_test

# Simulated samples have at most this size, by which the null laws of both statistics have
# converged.
_MAX_NULL_SAMPLE_SIZE = 5000
# The signed root of the likelihood ratio follows its normal limit once n * (2 - alpha0) reaches
# this value. The sample then has about ten values from the power tails.
_MIN_ASYMPTOTIC_SIZE = 100
# The null law of the likelihood ratio barely depends on beta. Beta is rounded to a multiple of this
# step, so that a cached simulation can be reused.
_BETA_STEP = 0.25
# Skewness that would invalidate the moment test is nearly always significant at this level.
_SKEW_SIGNIFICANCE_LEVEL = 0.005

# A function of this type fits the series under test, observed or simulated, with a given method.
_FitFunction = Callable[[BatchFitter], Fits]


def _moment_statistic(fit: _FitFunction, alpha0: float, family: str) -> tuple[Array, Array]:
    """Return the z statistic of the trigonometric moment test, and beta, for each series.

    The statistic is ``(estimate - alpha0) / standard error``. The estimate of alpha is not
    truncated at 2, and the standard error is the asymptotic one under the null hypothesis.
    """
    fitter = BatchFitter(TrigonometricMoments(family=family, truncate=False))
    fits = fit(fitter)
    variance = fitter.asymptotic_covariance(np.array([alpha0, 0, 1, 0]))[ALPHA, ALPHA]
    excess = fitter.estimates(fits)[:, ALPHA] - alpha0
    return excess * np.sqrt(fits.n_values / variance), fits["beta"]


def _signed_root_statistic(fit: _FitFunction, alpha0: float, family: str) -> tuple[Array, Array]:
    """Return the signed root of the likelihood ratio, and beta under the null, for each series.

    The statistic is ``sign(estimate - alpha0) * sqrt(2 * log-likelihood ratio)``. `family` is
    unused, and is there so that both statistics have the same signature.
    """
    free = fit(BatchFitter(MaximumLikelihood()))
    null = fit(BatchFitter(MaximumLikelihood(alpha=alpha0)))
    size = np.sqrt(2 * free.n_values * np.maximum(free.log_likelihood - null.log_likelihood, 0))
    return np.sign(free["alpha"] - alpha0) * size, null["beta"]


_STATISTICS = {"trigonometric": _moment_statistic, "likelihood_ratio": _signed_root_statistic}


@lru_cache(maxsize=32)
def _null_statistics(
    method: str, family: str, alpha0: float, beta: float, n: int, count: int
) -> Array:
    """Simulate the test statistic for `count` samples of size `n` from the null law."""
    law = Stable(alpha0, beta) if family == "stable" else Linnik(alpha0)
    rng = np.random.default_rng(0)

    def statistics(samples: Array) -> Array:
        return _STATISTICS[method](lambda fitter: fitter.fit_rows(samples), alpha0, family)[0]

    sizes = batch_sizes("n_resamples", count, n)
    with tracking("alpha_test", count * (2 if method == "likelihood_ratio" else 1)):
        return np.concatenate([statistics(law.rvs((size, n), rng)) for size in sizes])


def _warn_if_skewed(table: Table) -> None:
    """Warn about the columns that fail a symmetry test, since the moment test assumes symmetry."""
    with silence("all"):
        skewed = symmetry_test(table.values, nan_policy="omit").pvalue < _SKEW_SIGNIFICANCE_LEVEL
    cause = (
        "the values look skewed, and the trigonometric test then rejects too often "
        "(use method='likelihood_ratio')"
    )
    Diagnostics({cause: skewed}).issue("alpha_test", table.label)


def alpha_test(
    x: ArrayLike,
    alpha0: float = 2.0,
    *,
    family: str = "stable",
    alternative: str = "two-sided",
    method: str = "trigonometric",
    n_resamples: Count | str = "auto",
    nan_policy: str = "raise",
) -> SignificanceResult:
    """Test that independent values have the tail index `alpha0`.

    P-values come from samples simulated under the null, so they hold at ``alpha0 = 2`` and in
    small samples. The simulation has a fixed seed, and later calls for the same null and size
    reuse it. The likelihood ratio uses its chi-square limit instead where
    ``n (2 - alpha0) >= 100``.

    Parameters
    ----------
    x : array-like of shape (n_samples,) or (n_samples, n_features)
        At least 20 values in each column.
    alpha0 : float, default=2
        The index under the null, from 0.1 to 2. At 2 the null is the normal law, or for the Linnik
        family the Laplace law.
    family : {"stable", "linnik"}, default="stable"
        The family assumed.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        How alpha differs from `alpha0` under the alternative. At ``alpha0 = 2`` it can only be
        less.
    method : {"trigonometric", "likelihood_ratio"}, default="trigonometric"
        The trigonometric test assumes symmetry. Its statistic is the untruncated estimate of
        `TrigonometricMoments` minus `alpha0`, in standard errors. The likelihood-ratio test is for
        the stable law with any beta. Its statistic is twice the log-likelihood ratio.
    n_resamples : int or "auto", default="auto"
        The number of simulated samples: by default 9,999 for the trigonometric test and 1,999 for
        the likelihood ratio. A simulated p-value is at least ``1 / (n_resamples + 1)``.
    nan_policy : {"raise", "omit"}, default="raise"
        What to do with missing values.

    Returns
    -------
    SignificanceResult

    Examples
    --------
    >>> from skstable import Stable
    >>> from skstable.stats import alpha_test
    >>> x = Stable(1.7).rvs(500, random_state=0)
    >>> alpha_test(x, 2).pvalue < 0.01 < alpha_test(x, 1.7).pvalue
    True
    """
    check_real("alpha0", alpha0, ALPHA_MIN, 2, "[]")
    check_choice("family", family, SYMMETRIC_FAMILIES)
    check_choice("alternative", alternative, ALTERNATIVES)
    check_choice("method", method, _STATISTICS)
    check_count("n_resamples", n_resamples, 2, 100_000, auto=True)
    is_ratio, alpha0 = method == "likelihood_ratio", float(alpha0)
    if is_ratio and family != "stable":
        raise ValueError("method='likelihood_ratio' needs family='stable'.")
    if alpha0 == 2 and alternative == "greater":
        raise ValueError("alternative cannot be 'greater' at alpha0 = 2, the largest index.")
    count = (1999 if is_ratio else 9999) if isinstance(n_resamples, str) else int(n_resamples)
    table = read_independent_values(x, nan_policy)

    def fit_observed(fitter: BatchFitter) -> Fits:
        """Fit the observed columns. A failure raises an error, and warnings are ignored."""
        fits = fitter.fit_rows(table.values.T, ragged=True)
        failures = Diagnostics(failures=fits.diagnostics.failures)
        failures.issue(type(fitter.estimator).__name__, table.label)
        return fits

    with np.errstate(all="ignore"):
        statistics, betas = _STATISTICS[method](fit_observed, alpha0, family)
    if not is_ratio:
        _warn_if_skewed(table)

    def test(column: int, values: Array) -> tuple[float, float]:
        statistic, side = statistics[column], "less" if alpha0 == 2 else alternative
        if is_ratio and values.size * (2 - alpha0) >= _MIN_ASYMPTOTIC_SIZE:
            return statistic**2, normal_pvalue(statistic, side)
        beta = round(abs(betas[column]) / _BETA_STEP) * _BETA_STEP
        n = min(values.size, _MAX_NULL_SAMPLE_SIZE)
        null = _null_statistics(method, family, alpha0, beta, n, count)
        if is_ratio and side == "two-sided":
            return statistic**2, simulated_pvalue(abs(statistic), np.abs(null), "greater")
        return statistic**2 if is_ratio else statistic, simulated_pvalue(statistic, null, side)

    return apply_to_columns(table, test)
