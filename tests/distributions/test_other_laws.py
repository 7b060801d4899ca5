"""What the Linnik, wrapped and skewed t laws have in common."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skstable import Linnik, SkewedT, WrappedLinnik, WrappedStable

LAWS = [
    Linnik(0.1), Linnik(0.7, 2), Linnik(1), Linnik(1.5, 3, 1), Linnik(2 - 1e-9), Linnik(2),
    WrappedStable(0.5, 0.3, 1), WrappedStable(1.7, 0.5, -1), WrappedStable(2, 2),
    WrappedLinnik(1.2, 0.5, 6), WrappedLinnik(2, 0.8, 3),
    SkewedT(0.6, 2), SkewedT(4, 0.7, 2, 1), SkewedT(300, 1.2),
]  # fmt: skip


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_draws_quantiles_and_moments_agree(law):
    x = law.rvs(20_000, 0)
    assert stats.kstest(x, law.cdf).pvalue > 1e-3
    assert abs(np.exp(1j * x).mean() - law.cf(1)) < 4 / np.sqrt(x.size)
    p = np.array([0, 1e-4, 0.03, 0.4, 0.5, 0.77, 0.999, 1])
    assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-8)
    assert_allclose(law.logpdf(x)[:20], law.logpdf(x[:20]), atol=1e-10)
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize("family", [Linnik, WrappedStable, WrappedLinnik, SkewedT])
def test_broadcasting_and_bad_parameters(family):
    law = family([0.8, 1.6], scale=[[1], [2]])
    assert_allclose(law.cdf(1.0)[1, 0], family(0.8, scale=2).cdf(1.0))
    assert law.ppf(0.3).shape == law.rvs().shape == law.pdf(1).shape == (2, 2)
    assert np.isnan([law.cdf(np.nan), law.pdf(np.nan), law.ppf(2)]).all()
    with pytest.raises(ValueError, match="must be in"):
        family(-1)
