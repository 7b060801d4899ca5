"""A fit that says it has converged is never below the true law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from random_fits import TOLERANCE, RandomFit, log_interval
from scipy import stats
from support import estimates

from skstable import StableFitWarning
from skstable.distributions import Stable
from skstable.estimators import GeneralizedSpacing, MaximumLikelihood
from skstable.stats import bootstrap

# Seeds of the full study on which simpler searches failed.
HARD_SEEDS = [
    478,
    888,
    2444,
    4104,
    7875,
    7956,
    14974,
    25859,
    26286,
    28088,
    44901,
    49473,
    49536,
    57860,
    92501,
    99096,
    84538,
    89116,
    115035,
    166701,
    277158,
]
SEARCHES = pytest.mark.parametrize("kind", [MaximumLikelihood, GeneralizedSpacing])


def assert_not_below_the_truth(case):
    fit = case.fit()
    if fit is not None and not case.is_held(fit):
        assert fit.converged_
        assert case.shortfall(fit) < TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [HARD_SEEDS, range(60), range(60, 120)], ids=str)
def test_random_fits(seeds):
    for seed in seeds:
        assert_not_below_the_truth(RandomFit(seed))


@given(st.integers(0, 99_999))
def test_any_fit_of_the_study(seed):
    assert_not_below_the_truth(RandomFit(seed))


@SEARCHES
@pytest.mark.parametrize("seed", [928, 617])
def test_a_way_down_from_the_normal_law_is_found(kind, seed):
    x = Stable(1.98).rvs(1000, seed)
    alone, twice = kind().fit(x), kind().fit(np.c_[x, x])
    assert alone.score(x) > kind(alpha=2).fit(x).score(x) + 1e-4
    assert_allclose(twice.alpha_, alone.alpha_, atol=1e-6)


@pytest.mark.parametrize("known", [{}, {"scale": 1}], ids=str)
@pytest.mark.parametrize("shape", [(1.05, 0.5), (0.95, 0.9), (1, 0.5), (1 + 1e-9, -0.7)])
def test_a_known_s1_location_near_the_pole(shape, known):
    law = Stable(*shape, parameterization="S1")
    X = law.rvs((250, 200), 0)[:, 60:100]
    fit = MaximumLikelihood(parameterization="S1", loc=0, **known).fit(X)
    assert fit.converged_.all()
    assert (fit.distribution_.logpdf(X).sum(axis=0) > law.logpdf(X).sum(axis=0) - TOLERANCE).all()
    assert np.mean(np.abs(fit.alpha_ - shape[0]) < 3 * fit.std_errors_[:, 0]) >= 0.9


def test_the_highest_of_many_peaks():
    X = Stable(0.35, 0.3).rvs((100, 30), 0)
    fit = MaximumLikelihood(alpha=0.35, beta=0.3, scale=1).fit(X)
    shifts = np.linspace(-0.3, 0.3, 601)[:, None, None]
    scan = Stable(0.35, 0.3).logpdf(X - shifts).sum(axis=1).max(axis=0)
    assert (fit.distribution_.logpdf(X).sum(axis=0) > scan - TOLERANCE).all()


def test_the_normal_fit_of_very_heavy_data():
    x = Stable(0.4).rvs(1000, 0)
    fit = MaximumLikelihood(alpha=2).fit(x)
    assert fit.converged_
    assert_allclose([fit.scale_, fit.loc_], [x.std() / 2**0.5, x.mean()], rtol=1e-6)


@SEARCHES
def test_a_skew_of_the_wrong_sign(kind):
    x = Stable(0.5, 1).rvs(1000, 0)
    fit = kind(beta=-1).fit(x)
    assert fit.converged_
    assert fit.score(x) > stats.norm.logpdf(x, x.mean(), x.std()).mean() - 1e-3


@SEARCHES
def test_a_value_held_by_the_tie_guard_is_not_an_estimate(kind):
    with pytest.warns(StableFitWarning, match="did not converge.*tied.*rounded to 1:") as caught:
        fit = kind().fit(Stable(0.8, 0, 0.7).rvs(5000, 0).round())
    assert "max_iter" not in str(caught[0].message)
    assert not fit.converged_
    assert_array_equal(fit.conf_int()[0], [0.1, 2])


def test_distinct_values_are_not_called_tied():
    with pytest.warns(StableFitWarning, match="one value has so large a share") as caught:
        MaximumLikelihood().fit(Stable(1).rvs(10, 25))
    assert "tied" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("law", "n", "seed", "tick"),
    [(Stable(0.3), 1000, 0, 1), (Stable(0.4, 1, 2, 1), 2000, 3, 1), (Stable(1.9), 250, 0, 3)],
)
def test_coarse_rounding(law, n, seed, tick):
    x = tick * np.round(law.rvs(n, seed) / tick)
    fit = MaximumLikelihood(resolution=tick).fit(x)
    found, true = (
        log_interval(each, x - tick / 2, x + tick / 2) for each in (fit.distribution_, law)
    )
    assert fit.converged_
    assert found.sum() > true.sum()


@pytest.mark.parametrize("offset", [0, 0.7])
def test_errors_are_those_of_the_actual_grid(offset):
    x = offset + 2 * np.round((Stable(0.9).rvs(2000, 0) - offset) / 2)
    fit = MaximumLikelihood(resolution=2).fit(x)
    ticks = np.unique(np.geomspace(1, 1e7, 1500).round())
    edges = offset + 1 + 2 * np.concatenate([-ticks[::-1], [0], ticks])

    def masses(parameters):
        return np.diff(Stable(*parameters).cdf(edges))

    at = estimates(fit)
    slopes = np.array([masses(at + step) - masses(at - step) for step in 1e-4 * np.eye(4)]) / 2e-4
    want = np.linalg.inv(x.size * (slopes / masses(at)) @ slopes.T)
    assert_allclose(fit.std_errors_, np.sqrt(want.diagonal()), rtol=5e-3)


def test_automatic_resolution_is_found_column_by_column():
    x = Stable(0.8, 0, 0.7).rvs(5000, 0)
    X = np.c_[x.round(), x, 0.3 + (4 * x).round() / 4]
    fit = MaximumLikelihood(resolution="auto").fit(X)
    assert_array_equal(fit.resolution_, [1, np.nan, 0.25])
    for j, tick in enumerate([1, None, 0.25]):
        told = MaximumLikelihood(resolution=tick).fit(X[:, j])
        assert_allclose(estimates(fit)[j], estimates(told), atol=1e-7)
        assert_allclose(fit.std_errors_[j], told.std_errors_, rtol=1e-5)
    draws = bootstrap(fit, X, n_resamples=9, random_state=0).bootstrap_distribution
    assert (np.abs(draws - estimates(fit)) < 5 * fit.std_errors_).all()
