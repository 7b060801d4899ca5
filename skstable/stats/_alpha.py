"""Tests of a value of the tail index."""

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
from skstable.stats._columns import each_column, read_series
from skstable.stats._pvalues import ALTERNATIVES, normal_pvalue, simulated_pvalue
from skstable.stats._results import SignificanceResult
from skstable.stats._symmetry import symmetry_test

# Null samples are no longer than this: the laws of both statistics have settled by then.
_MOST_SIMULATED = 5000
# The likelihood ratio follows its normal limit once the sample holds this many times 2 - alpha0
# values, which is to say some ten from the power tails.
_REGULAR = 100
# The null law of the ratio barely moves with beta, which is rounded to this so that it is reused.
_BETA_STEP = 0.25
# A skew that would harm the moment test is nearly always significant at this level.
_SKEW_LEVEL = 0.005

# Fits the series under test, observed or simulated, with a given method.
_Fit = Callable[[BatchFitter], Fits]


def _moment_score(fit: _Fit, alpha0: float, family: str) -> tuple[Array, Array]:
    """The uncut estimate less `alpha0`, in standard errors under the null; and beta."""
    fitter = BatchFitter(TrigonometricMoments(family=family, truncate=False))
    fits = fit(fitter)
    variance = fitter.asymptotic_covariance(alpha0)[ALPHA, ALPHA]
    excess = fitter.estimates(fits)[:, ALPHA] - alpha0
    return excess * np.sqrt(fits.n_values / variance), fits.beta


def _signed_root(fit: _Fit, alpha0: float, family: str) -> tuple[Array, Array]:
    """The root of twice the log-likelihood ratio, signed as the move in alpha; and beta."""
    free = fit(BatchFitter(MaximumLikelihood()))
    null = fit(BatchFitter(MaximumLikelihood(alpha=alpha0)))
    size = np.sqrt(2 * free.n_values * np.maximum(free.log_likelihood - null.log_likelihood, 0))
    return np.sign(free.alpha - alpha0) * size, null.beta


_SCORES = {"trigonometric": _moment_score, "likelihood_ratio": _signed_root}


@lru_cache(maxsize=32)
def _null_scores(method: str, family: str, alpha0: float, beta: float, n: int, count: int) -> Array:
    """The statistic of `count` samples of n values from the null law."""
    law = Stable(alpha0, beta) if family == "stable" else Linnik(alpha0)
    rng = np.random.default_rng(0)

    def scores(samples: Array) -> Array:
        return _SCORES[method](lambda fitter: fitter.fit_rows(samples), alpha0, family)[0]

    sizes = batch_sizes("n_resamples", count, n)
    with tracking("alpha_test", count * (2 if method == "likelihood_ratio" else 1)):
        return np.concatenate([scores(law.rvs((size, n), rng)) for size in sizes])


def _warn_of_skew(table: Table) -> None:
    with silence("all"):
        skewed = symmetry_test(table.values, nan_policy="omit").pvalue < _SKEW_LEVEL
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
        Where alpha is otherwise. At ``alpha0 = 2`` it can only be less.
    method : {"trigonometric", "likelihood_ratio"}, default="trigonometric"
        The first assumes symmetry; its statistic is the uncut estimate of `TrigonometricMoments`
        less `alpha0`, in standard errors. The second is for the stable law with any beta; its
        statistic is twice the log-likelihood ratio.
    n_resamples : int or "auto", default="auto"
        Simulated samples: by default 9,999 for the moments and 1,999 for the likelihood ratio.
        Their p-value is at least ``1 / (n_resamples + 1)``.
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
    check_choice("method", method, _SCORES)
    check_count("n_resamples", n_resamples, 2, 100_000, auto=True)
    ratio, alpha0 = method == "likelihood_ratio", float(alpha0)
    if ratio and family != "stable":
        raise ValueError("method='likelihood_ratio' needs family='stable'.")
    if alpha0 == 2 and alternative == "greater":
        raise ValueError("alternative cannot be 'greater' at alpha0 = 2, the largest index.")
    count = (1999 if ratio else 9999) if isinstance(n_resamples, str) else int(n_resamples)
    table = read_series(x, nan_policy)

    def fit_observed(fitter: BatchFitter) -> Fits:
        fits = fitter.fit_rows(table.values.T, ragged=True)
        failures = Diagnostics(failures=fits.diagnostics.failures)
        failures.issue(type(fitter.estimator).__name__, table.label)
        return fits

    with np.errstate(all="ignore"):
        scores, betas = _SCORES[method](fit_observed, alpha0, family)
    if not ratio:
        _warn_of_skew(table)

    def test(column: int, values: Array) -> tuple[float, float]:
        score, side = scores[column], "less" if alpha0 == 2 else alternative
        if ratio and values.size * (2 - alpha0) >= _REGULAR:
            return score**2, normal_pvalue(score, side)
        beta = round(abs(betas[column]) / _BETA_STEP) * _BETA_STEP
        n = min(values.size, _MOST_SIMULATED)
        null = _null_scores(method, family, alpha0, beta, n, count)
        if ratio and side == "two-sided":
            return score**2, simulated_pvalue(abs(score), np.abs(null), "greater")
        return score**2 if ratio else score, simulated_pvalue(score, null, side)

    return each_column(table, test)
