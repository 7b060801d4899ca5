"""Tests of the tail index."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_share, shared_table

from skstable import Linnik, MaximumLikelihood, Stable, StableFitWarning
from skstable.stats import alpha_test

x = Stable(1.5, 0.3, 2, 1).rvs(1000, random_state=0)
x.flags.writeable = False


@pytest.mark.slow
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize(
    ("law", "options", "count"),
    [
        (Stable(1.3), {}, 2000),
        (Stable(2), {}, 2000),
        (Linnik(1.5), {"family": "linnik"}, 2000),
        (Linnik(2), {"family": "linnik"}, 2000),
        (Stable(1.3, 0.5), {"method": "likelihood_ratio"}, 300),
        (Stable(2), {"method": "likelihood_ratio", "n_resamples": 299}, 300),
    ],
)
def test_alpha_test_holds_its_level(law, options, count, alternative):
    X = 5 + 0.01 * law.rvs((200, count), random_state=1)
    pvalues = alpha_test(X, law.alpha, alternative=alternative, **options).pvalue
    assert_share(np.mean(pvalues <= 0.05), 0.05, count / 2)  # the null is simulated too


@pytest.mark.parametrize("method", ["trigonometric", "likelihood_ratio"])
def test_alpha_test_takes_sides(method):
    less, greater = (
        alpha_test(x, 1.2, alternative=side, method=method) for side in ("less", "greater")
    )
    assert greater.pvalue < 0.01 < 0.99 < less.pvalue
    assert alpha_test(x[:200], method=method, n_resamples=299).pvalue == 1 / 300


@pytest.mark.parametrize("alpha0", [1.4, 2])
def test_likelihood_ratio_is_that_of_the_exact_density(alpha0):
    gain = MaximumLikelihood().fit(x).score(x) - MaximumLikelihood(alpha=alpha0).fit(x).score(x)
    statistic, pvalue = alpha_test(x, alpha0, method="likelihood_ratio", n_resamples=9)
    assert_allclose(statistic, 2000 * gain, rtol=1e-5)
    assert_allclose(pvalue, 0.1 if alpha0 == 2 else stats.chi2.sf(statistic, 1))


def test_ibm_returns_may_be_laplace_but_not_normal():
    returns = np.diff(np.log(shared_table("ibm_series_b.csv").iloc[:, -1]))
    assert alpha_test(returns, family="linnik").pvalue > 0.05 > alpha_test(returns).pvalue


def test_skewed_values_are_sent_to_the_likelihood_ratio():
    with pytest.warns(StableFitWarning, match="likelihood_ratio"):
        alpha_test(Stable(1.2, 1).rvs(1000, 0), 1.2, n_resamples=9)
