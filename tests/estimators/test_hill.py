"""`Hill` against a slow version of itself, or against published figures."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from slow import quantile, x
from support import assert_share, shared_table

import skstable as sk


@pytest.mark.parametrize("tail", ["both", "right", "left"])
@pytest.mark.parametrize("p", [0, 0.4])
def test_hill_formula(tail, p):
    distance = {"both": np.abs, "right": np.positive, "left": np.negative}[tail](x - 0.5)
    ratios = np.sort(distance)[-40:] / np.sort(distance)[-41]
    gamma = (1 - 1 / np.mean(ratios**p)) / p if p else np.log(ratios).mean()
    for k in (40, 0.05):
        assert sk.Hill(k=k, p=p, tail=tail, center=0.5).fit(x).tail_index_ == pytest.approx(
            1 / gamma
        )


@pytest.mark.parametrize("index", [0.7, 1.5, 3])
def test_hill_on_pareto_tails(index):
    fit = sk.Hill(center=0).fit(1 + np.random.default_rng(0).pareto(index, 100_000))
    assert fit.k_ == 881
    assert fit.tail_index_ == pytest.approx(index, rel=4 / np.sqrt(fit.k_))
    assert fit.alpha_ == min(fit.tail_index_, 2)


def test_hill_matches_the_quartiles():
    quartiles = sk.Hill(k=150).fit(x).distribution_.ppf([0.25, 0.5, 0.75])
    assert_allclose(
        [quartiles[1], np.ptp(quartiles)], [np.median(x), np.ptp(quantile([0.25, 0.75]))], rtol=1e-3
    )


def slow_threshold(values):
    """Every candidate's Kolmogorov-Smirnov distance, one at a time."""
    distances = {}
    for threshold in np.unique(values)[:-1]:
        tail = np.sort(values[values >= threshold])
        index = 1 / np.log(tail / threshold).mean()
        distances[threshold] = np.abs(
            tail.searchsorted(tail) / tail.size - 1 + (tail / threshold) ** -index
        ).max()
    return min(distances, key=distances.get)


@given(st.integers(0, 999), st.integers(8, 400), st.sampled_from([1, 12]))
def test_the_ks_threshold_is_the_best_of_all(seed, n, digits):
    rng = np.random.default_rng(seed)
    values = (1 + np.where(rng.random(n) < 0.5, rng.pareto(1.5, n), rng.gamma(3, size=n))).round(
        digits
    )
    fit = sk.Hill(k="ks", center=0).fit(np.c_[values, -values])
    assert_array_equal(fit.threshold_, slow_threshold(values))
    assert_array_equal(fit.k_ + 1, np.sum(values >= fit.threshold_[0]))


def test_the_cities_of_clauset_shalizi_and_newman():
    table = shared_table("us_cities.txt")
    cities = np.append(table, float(table.columns[0]))
    fit = sk.Hill(k="ks", tail="right", center=0).fit(cities)
    assert (fit.threshold_, fit.k_ + 1, round(fit.tail_index_, 2)) == (52_457, 580, 1.37)
    with pytest.warns(sk.StableFitWarning, match="threshold as known.*bootstrap"):
        fit.tail_index_interval()


def test_the_tail_of_the_danish_losses():
    losses = shared_table("danish_fire.csv")["loss_mdkk"]
    fit = sk.Hill(tail="right", center=0).fit(losses)
    assert_share(np.mean(losses > 20), fit.tail_sf(20), losses.size)


@pytest.mark.parametrize(("k", "p"), [(5, 0), (200, 0), (200, 0.5)])
def test_the_interval_of_the_index(k, p):
    X = 1 + np.random.default_rng(0).pareto(3, (400, 3000))
    low, high = sk.Hill(k=k, p=p, center=0).fit(X).tail_index_interval(0.9).T
    assert_share(np.mean((low < 3) & (high > 3)), 0.9, 3000)


def test_far_probabilities_and_quantiles():
    X = 1 + np.random.default_rng(0).pareto([1.5, 3], (100_000, 2))
    fit = sk.Hill(k=0.2, tail="left", center=0).fit(-X)
    assert_allclose(fit.tail_sf(fit.threshold_), 0.2)
    # The log of the quantile has the error log(0.2 / p) / (index sqrt(k)).
    assert_allclose(fit.tail_isf(1e-6), [1e4, 1e2], rtol=4 * 12.2 / 1.5 / np.sqrt(20_000))
    assert_allclose(fit.tail_sf(fit.tail_isf([[1e-3], [1e-9]])), [[1e-3] * 2, [1e-9] * 2])
    assert f"{fit.tail_index_interval()[1, 0]:.5g}" in fit.summary()
    with pytest.warns(sk.StableFitWarning, match="below threshold_"):
        fit.tail_sf(1)
    with pytest.raises(ValueError, match="grid"):
        fit.tail_isf([0.1, 0.01, 0.001])


def test_the_index_needs_only_the_tail():
    rng = np.random.default_rng(0)
    claims = (1 + rng.pareto(1.5, 10_000)) * (rng.random(10_000) < 0.2)
    for values, index in (claims, 1.5), (rng.zipf(3, 100_000), 2):
        with pytest.warns(sk.StableFitWarning, match="quartiles are equal"):
            fit = sk.Hill(k=200, tail="right", center=0).fit(values)
        assert fit.tail_index_ == pytest.approx(index, rel=4 / np.sqrt(200))


def test_caps_and_one_sided_data_are_named():
    values = 1 + np.random.default_rng(0).pareto(1.5, 5000)
    with pytest.warns(sk.StableFitWarning, match="most extreme values are tied"):
        sk.Hill(center=0).fit(np.minimum(values, np.quantile(values, 0.95)))
    for side in (1, -1):
        with pytest.warns(sk.StableFitWarning, match="center=0"):
            sk.Hill().fit(side * values)
    with warnings.catch_warnings(action="error"):
        sk.Hill().fit(1e6 + sk.Stable(1.2).rvs(5000, 0))


@pytest.mark.parametrize("k", ["ks", 0.3])
def test_a_tail_that_is_cut_off_warns(k):
    draws = 1 + np.random.default_rng(0).pareto(1, 20_000)
    hill = sk.Hill(k=k, tail="right", center=0)
    with pytest.warns(sk.StableFitWarning, match="not a power law"):
        hill.fit(draws[draws < 50])
    with warnings.catch_warnings(record=True, action="always") as caught:
        hill.fit(draws.reshape(-1, 20))
    assert not any("not a power law" in str(warning.message) for warning in caught)


def test_a_code_among_counts_is_reported():
    counts = np.append(np.random.default_rng(0).zipf(2.5, 3000), [-999] * 100)
    with pytest.warns(sk.StableFitWarning, match="negative counts"):
        sk.Hill(k="ks", discrete=True).fit(counts)
    assert abs(sk.Hill(k="ks", discrete=True, tail="right").fit(counts).tail_index_ - 1.5) < 0.2


def test_the_summary_says_where_distances_start():
    assert "measured from center_ = 7" in sk.Hill(center=7).fit(np.arange(200.0) ** 3).summary()
