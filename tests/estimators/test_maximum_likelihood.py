"""`MaximumLikelihood` finds the maximum of the exact likelihood, efficiently."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from support import assert_local_maximum, estimates

from skstable import MaximumLikelihood, Stable, StableFitWarning
from skstable.datasets import load_index_returns


@pytest.mark.parametrize(
    "shape",
    [(2, 0), (1.95, 0.8), (1.5, 1), (1.4, -0.3), (1, 0.5), (0.78, -1), (0.6, 0.9), (0.3, 0.2)],
)
def test_is_the_maximum_of_the_exact_likelihood(shape):
    x = Stable(*shape).rvs(500, 2)
    assert_local_maximum(lambda law: law.logpdf(x).sum(), MaximumLikelihood().fit(x))


@pytest.mark.parametrize(
    "known",
    [{"alpha": 2}, {"beta": 1}, {"alpha": 0.7, "beta": -1}, {"alpha": 1.5, "beta": 1},
     {"scale": 1e-3}, {"alpha": 0.7, "beta": 1, "loc": 0},
     {"alpha": 1, "loc": 1, "parameterization": "S1"}],
    ids=str,
)  # fmt: skip
def test_fixed_parameters_that_put_data_in_a_light_tail(known):
    x = Stable(1.4, 0, 3).rvs(300, 0)
    fit = MaximumLikelihood(**known).fit(x)
    assert fit.converged_
    assert_local_maximum(lambda law: law.logpdf(x).sum(), fit)


def test_fixed_parameters_that_exclude_the_data():
    with pytest.raises(ValueError, match="positive density"):
        MaximumLikelihood(alpha=0.5, beta=1, loc=0, parameterization="S1").fit(np.arange(-5.0, 50))


def test_normal_fit_is_the_closed_form():
    x = Stable(1.1).rvs(1000, 0)
    fit = MaximumLikelihood(alpha=2).fit(x)
    assert_allclose(estimates(fit), [2, 0, x.std() / 2**0.5, x.mean()], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1.2, -0.2), (1.5, 0), (1.5, 0.2), (1.8, -0.2)])
def test_efficiency(shape):
    law = Stable(*shape)
    fit = MaximumLikelihood().fit(law.rvs((1000, 2000), 0))
    bound = np.diag(np.linalg.inv(law.fisher_information())) / 1000
    ratio = ((estimates(fit) - [*shape, 1, 0]) ** 2).mean(axis=0) / bound
    assert fit.converged_.all()
    assert (ratio < [1.15, 1.5 if shape[0] == 1.8 else 1.15, 1.15, 1.15]).all()


@pytest.mark.parametrize("name", ["S0", "S1"])
@pytest.mark.parametrize("shape", [(1.6, 0.3), (0.85, -0.5), (0.4, 0.6)])
def test_covariance_is_the_inverse_information(shape, name):
    fit = MaximumLikelihood(parameterization=name).fit(Stable(*shape, 0.01, 5).rvs(3000, 0))
    assert_allclose(
        fit.covariance_, np.linalg.inv(3000 * fit.distribution_.fisher_information()), rtol=2e-3
    )


def test_small_scale_fits_as_well():
    X = Stable(1.6, 0, 0.005).rvs((10_000, 20), 0)
    fit = MaximumLikelihood().fit(X)
    assert (np.abs(estimates(fit) - [1.6, 0, 0.005, 0]) < 4 * fit.std_errors_).all()


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_weights_repeat_rows(resolution):
    X, counts = Stable(1.3, 0.4).rvs((200, 2), 0), np.random.default_rng(0).integers(0, 4, 200)
    X[:9, 1] = np.nan
    make = MaximumLikelihood(resolution=resolution, nan_policy="omit").fit
    repeated = make(np.repeat(X, counts, axis=0))
    want, errors = estimates(repeated), repeated.std_errors_
    assert_allclose(estimates(make(X, sample_weight=counts / 1e4)), want, atol=1e-6)
    assert_allclose(estimates(make(X, sample_weight=counts)), want, atol=1e-10)
    assert_allclose(make(X, sample_weight=counts).std_errors_, errors)


def test_rounded_data():
    x = Stable(1.5, 0.3, 0.8).rvs(5000, 0).round()
    fit = MaximumLikelihood(resolution=1).fit(x)
    assert_local_maximum(lambda law: np.log(law.cdf(x + 0.5) - law.cdf(x - 0.5)).sum(), fit)
    assert (np.abs(estimates(fit) - [1.5, 0.3, 0.8, 0]) < 4 * fit.std_errors_).all()
    x = Stable(1.5).rvs(500, 0)
    assert_allclose(
        estimates(MaximumLikelihood(resolution=1e-13).fit(x)),
        estimates(MaximumLikelihood().fit(x)),
        atol=1e-5,
    )


@pytest.mark.parametrize("known", [{}, {"alpha": 0.2}])
def test_ties_do_not_collapse_the_fit(known):
    with pytest.warns(StableFitWarning, match="tied"):
        fit = MaximumLikelihood(**known).fit(np.r_[Stable(1.5).rvs(30, 0), np.zeros(10)])
    assert fit.scale_ > 1e-3


def test_unconverged_fit_warns():
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = MaximumLikelihood(max_iter=1).fit(Stable(1.5).rvs(200, 0))
    assert (fit.n_iter_, fit.converged_) == (1, False)


def test_agrees_with_another_program_on_the_crisis_years():
    x = load_index_returns(as_frame=True).data.sp500["2008-01-03":"2010-12-31"]
    assert x.size == 756
    assert_allclose(
        estimates(MaximumLikelihood().fit(x)), [1.411, -0.170, 0.00851, 0.00099], rtol=0.01
    )
