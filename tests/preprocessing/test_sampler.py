"""`StableSampler`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import estimates

import skstable as sk
from skstable import (
    MaximumLikelihood,
    McCulloch,
    Stable,
    StableSampler,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


@pytest.mark.parametrize("estimator", [None, sk.HermiteCF(family="linnik")])
def test_identical_rows_get_independent_draws_of_the_law(estimator):
    sampler = StableSampler(estimator, random_state=0).fit(X)
    uniform = sampler.distribution_.cdf(sampler.transform(np.zeros((20_000, 2))))
    assert min(stats.kstest(column, "uniform").pvalue for column in uniform.T) > 1e-3
    pairs = np.corrcoef([uniform[1:, 0], uniform[:-1, 0], uniform[1:, 1]])
    assert np.abs(pairs - np.eye(3)).max() < 4 / np.sqrt(20_000)


def test_noise_is_centred_and_needs_no_fit():
    grid = np.column_stack([np.arange(20_000.0), np.ones(20_000)])
    sampler = StableSampler(alpha=1.2, beta=0.5, scale=3, mode="noise", random_state=1)
    noise = sampler.fit_transform(grid) - grid
    assert stats.kstest(noise.ravel(), Stable(1.2, 0.5, 3).cdf).pvalue > 1e-3
    assert_allclose(sampler.distribution_.median(), np.median(grid, axis=0))


@given(st.permutations(range(30)), st.integers(1, 30))
def test_a_row_gets_the_same_noise_in_any_batch(order, size):
    sampler = StableSampler(alpha=1.5, beta=0, scale=1, mode="noise").fit(X)
    rows = order[:size]
    assert_allclose(sampler.transform(X[rows]), sampler.transform(X)[rows], rtol=1e-13)


def test_sampler_learns_only_what_is_not_given():
    sampler = StableSampler(alpha=1.5, loc=0.0).fit(X)
    assert_allclose(estimates(sampler), estimates(MaximumLikelihood(alpha=1.5, loc=0.0).fit(X)))
    quick = StableSampler(McCulloch(), scale=7).fit(X)
    assert_allclose([quick.alpha_, quick.scale_], [McCulloch().fit(X).alpha_, [7, 7]])


def test_samples_are_fresh_and_reproducible():
    first, second = (StableSampler(random_state=3).fit(X) for _ in range(2))
    rows = first.sample(4)
    assert_array_equal(rows, second.sample(4))
    assert rows.shape == (4, 2)
    assert not np.isin(first.sample(4), rows).any()
    other = StableSampler(random_state=4).fit(X)
    assert not np.isin(other.transform(X), first.transform(X)).any()
