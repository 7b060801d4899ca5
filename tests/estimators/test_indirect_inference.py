"""`IndirectInference` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from slow import quantile, x
from support import assert_local_maximum, estimates

import skstable as sk


@pytest.mark.parametrize("include_mean", [False, True])
def test_indirect_inference_minimises_its_distance(include_mean):
    p = np.arange(1, 10) / 10

    def objective(law):
        return (
            -np.sum((quantile(p) - law.ppf(p)) ** 2) - include_mean * (x.mean() - law.mean()) ** 2
        )

    fit = sk.IndirectInference(n_quantiles=9, weighting="identity", include_mean=include_mean).fit(
        x
    )
    assert_local_maximum(objective, fit)


def test_indirect_inference_matches_its_other_statistics():
    fit = sk.IndirectInference(auxiliary="mcculloch").fit(x)
    assert_allclose(estimates(fit), estimates(sk.McCulloch().fit(x)), atol=5e-4)
    assert np.isnan(fit.j_test().pvalue)
    law = sk.IndirectInference(auxiliary="skewed_t").fit(x).distribution_
    ours, theirs = (vars(sk.SkewedT.fit(v)) for v in (law.ppf((np.arange(1e5) + 0.5) / 1e5), x))
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(
    ("alpha", "count", "variance"),
    [(1.2, 9, 0.0034), (1.5, 9, 0.0092), (1.5, 19, 0.0036), (1.8, 49, 0.0029)],
)
def test_indirect_inference_variances(alpha, count, variance):
    fit = sk.IndirectInference(n_quantiles=count).fit(
        sk.Stable(alpha, -0.2).ppf((np.arange(1e5) + 0.5) / 1e5)
    )
    assert 100 * fit.std_errors_[0] ** 2 == pytest.approx(variance, rel=0.03)


@pytest.mark.slow
def test_simulated_binding_adds_its_share_of_variance():
    exact = sk.IndirectInference(n_quantiles=9).fit(x)
    fits = [
        sk.IndirectInference(
            n_quantiles=9, binding="simulated", n_simulations=4, random_state=s
        ).fit(x)
        for s in range(100)
    ]
    extra = np.var([fit.loc_ for fit in fits]) / exact.std_errors_[3] ** 2
    assert extra == pytest.approx(1 / 4, rel=4 * np.sqrt(2 / 100))
    assert np.mean([fit.std_errors_[3] for fit in fits]) == pytest.approx(
        1.25**0.5 * exact.std_errors_[3], rel=0.02
    )


@pytest.mark.parametrize("weighting", ["two_step", "identity"])
def test_j_test(weighting):
    estimator = sk.IndirectInference(n_quantiles=9, weighting=weighting)
    rate = np.mean(estimator.fit(sk.Stable(1.4, 0.3).rvs((2000, 800), 0)).j_test().pvalue < 0.05)
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 800))
    assert estimator.fit(sk.Linnik(1.4).rvs(5000, 0)).j_pvalue_ < 1e-6


def test_the_j_test_warns_where_it_rejects_too_often():
    with pytest.warns(sk.StableFitWarning, match="goodness_of_fit"):
        sk.IndirectInference().fit(sk.Stable(0.5).rvs(100, 0)).j_test()
