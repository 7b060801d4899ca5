"""Laws as SciPy's random variables, and in a notebook."""

import pickle

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from scipy import stats

import skstable as sk

LAWS = [
    sk.Stable(1.5, 0.3, 2, 1),
    sk.Stable(0.7, 1, parameterization="S1"),
    sk.SkewedT(3, 1.2),
    sk.Linnik(1.5),
    sk.TemperedStable(1.2, 0.2, left_rate=0.5, right_rate=1),
]
needs_scipy = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="old SciPy"
)


@needs_scipy
@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_scipys_tools_take_the_variable(law):
    X, (low, middle, high) = law.to_random_variable(), law.cdf([1, 2, 5])
    assert_allclose(stats.truncate(X, 1, 5).cdf(2), (middle - low) / (high - low))
    assert_allclose(stats.order_statistic(X, r=10, n=10).cdf(5), high**10)
    assert_allclose(stats.Mixture([X, stats.Normal()]).cdf(1), (low + stats.norm.cdf(1)) / 2)
    assert_allclose((2 * X + 1).icdf(middle), 5)
    assert_allclose([X.mean(), X.variance(), *X.support()], [law.mean(), law.var(), *law.support()])
    assert stats.kstest(X.sample(500, rng=0), law.cdf).pvalue > 1e-3


@needs_scipy
def test_parameters_broadcast():
    law = sk.Stable([1.2, 1.8])
    assert_allclose(law.to_random_variable().ccdf([[1], [1e8]]), law.sf([[1], [1e8]]))


def test_a_notebook_shows_the_parameters():
    assert "<td>alpha</td><td>1.5</td>" in LAWS[0]._repr_html_()
    assert "<td>shape</td>" in sk.MultivariateStable(1.5, np.eye(2))._repr_html_()


@needs_scipy
def test_moments_survive_a_large_location_and_variables_pickle():
    normal, t = sk.Stable(2, 0, 1, 1e5).to_random_variable(), sk.SkewedT(3).to_random_variable()
    assert_allclose([normal.kurtosis(), normal.moment(4, kind="central")], [3, 12])
    assert_allclose(sk.SkewedT(9, loc=1e6).to_random_variable().kurtosis(), 3 + 6 / 5)
    assert t.kurtosis() == np.inf
    for variable in (
        normal,
        t,
        sk.Stable([1.2, 1.5], 0.3, parameterization="S1").to_random_variable(),
    ):
        assert_allclose(pickle.loads(pickle.dumps(variable)).icdf(0.3), variable.icdf(0.3))
