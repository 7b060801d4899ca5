"""`Hill` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from slow import quantile, x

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
