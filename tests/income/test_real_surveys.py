"""Real surveys, which may not be distributed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from support import SHARED, shared_table

from skstable.income import GroupedIncomeEstimator


def gb2_quantile(u):
    return 50 * stats.betaprime(0.8, 1.7).ppf(u) ** (1 / 2.5)


# Each family's parameters, and its quantile function.
TRUTHS = {
    "lognormal": ([3, 0.7], stats.lognorm(0.7, scale=np.exp(3)).ppf),
    "gamma": ([2.2, 40], stats.gamma(2.2, scale=40).ppf),
    "pareto": ([4.5, 10], lambda u: 10 * (1 - u) ** (-1 / 4.5)),
    "singh_maddala": ([2, 60, 2.4], lambda u: 60 * ((1 - u) ** (-1 / 2.4) - 1) ** (1 / 2)),
    "dagum": ([4.2, 30, 0.6], lambda u: 30 * (u ** (-1 / 0.6) - 1) ** (-1 / 4.2)),
    "beta2": ([80, 3, 6], stats.betaprime(3, 6, scale=80).ppf),
    "gb2": ([2.5, 50, 0.8, 1.7], gb2_quantile),
}
every_family = pytest.mark.parametrize("family", TRUTHS)
both_weightings = pytest.mark.parametrize("weighting", ["identity", "two_step"])

if not SHARED.exists():
    pytest.skip("the surveys are not distributed with skstable", allow_module_level=True)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "error"), [("gb2", 0.001), ("lognormal", 0.002)])
def test_world_bank_surveys(family, error):
    table = shared_table("pip_deciles.csv")
    shares, micro = table.filter(like="decile"), table.distribution_type == "micro"
    fit = GroupedIncomeEstimator(family, on_error="nan").fit(shares, mean_income=table["mean"])
    valid = (shares > 0).all(axis=1)
    assert_array_equal(fit.converged_ & np.isfinite(fit.std_errors_).all(axis=1), valid)
    assert np.median(np.abs(fit.gini_ - table.gini)[micro & valid]) < error


@every_family
@both_weightings
def test_the_unequal_groups_of_rural_india(family, weighting):
    table = shared_table("india_1983_rural_datt.csv")
    fit = GroupedIncomeEstimator(family, weighting=weighting)
    fit.fit(np.diff(table.L, prepend=0), population_shares=table.percentage_of_persons)
    assert fit.converged_
    assert_allclose(
        clone(fit).fit(table.L, population_shares=table.p, cumulative=True).gini_, fit.gini_
    )
    if (family, weighting) == ("gb2", "identity"):
        assert_allclose(fit.lorenz(table.p), table.L, atol=0.003)
