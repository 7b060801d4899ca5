"""Tests of symmetry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import assert_share

from skstable import Linnik, Stable
from skstable.datasets import load_index_returns
from skstable.stats import symmetry_test

CRISIS = load_index_returns(as_frame=True).data.sp500["2008-01-03":"2010-12-31"]


@pytest.mark.parametrize("n_quantiles", [3, 5])
@pytest.mark.parametrize("law", [Stable(0.8), Stable(2), Linnik(1.5)])
def test_symmetry_test_holds_its_level(law, n_quantiles):
    pvalues = symmetry_test(law.rvs((1000, 1000), random_state=0), n_quantiles).pvalue
    assert_share(np.mean(pvalues <= 0.05), 0.05, 1000)


def test_symmetry_test_on_rounded_data():
    pvalues = symmetry_test(Stable(1.5, scale=4).rvs((1000, 1000), random_state=0).round()).pvalue
    assert_share(np.mean(pvalues <= 0.05), 0.05, 1000)


def test_the_crisis_returns_are_skewed_to_the_left():
    q = np.quantile(CRISIS, [0.1, 0.2, 0.25, 0.5, 0.75, 0.8, 0.9], method="hazen")
    q -= q[3]
    three, five = symmetry_test(CRISIS, 3), symmetry_test(CRISIS, 5)
    assert_allclose(three.statistic, (q[4] + q[2]) / (q[4] - q[2]))
    assert_allclose(five.statistic, q[[0, 1, 5, 6]].sum() / np.abs(q[[0, 1, 5, 6]]).sum())
    assert max(three.pvalue, five.pvalue) < 0.05
    assert_allclose(
        symmetry_test(-CRISIS, alternative="greater"), [-five.statistic, five.pvalue / 2]
    )


@pytest.mark.parametrize(("n", "gap"), [(10_000, 3), (300, 2), (300, 6)])
def test_the_level_holds_between_two_modes(n, gap):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 400)) + rng.choice([-gap, gap], (n, 400))
    assert_share(np.mean(symmetry_test(X).pvalue < 0.05), 0.05, 400)
