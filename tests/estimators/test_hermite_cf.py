"""`HermiteCF` against a slow version of itself, or against published figures."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from slow import quantile, slow_cf, x
from support import estimates

import skstable as sk


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("family", ["stable", "linnik"])
@pytest.mark.parametrize("weighting", ["hermite", "equal"])
def test_hermite_minimises_its_distance(family, standardize, weighting):
    nodes, weights = np.polynomial.hermite.hermgauss(11)
    weights = np.ones(11) if weighting == "equal" else weights
    t = nodes / (np.ptp(quantile([0.25, 0.75])) / 2) if standardize else nodes
    law = sk.Stable if family == "stable" else sk.Linnik
    observed = slow_cf(x - np.median(x), t).real
    best = optimize.least_squares(
        lambda p: weights**0.5 * (observed - law(p[0], scale=p[1]).cf(t).real),
        [1.3, 2],
        gtol=1e-14,
        bounds=(0.1, [2, 9]),
    )
    fit = sk.HermiteCF(
        family=family, n_points=11, weighting=weighting, standardize=standardize
    ).fit(x)
    assert_allclose(estimates(fit)[::2], best.x, rtol=1e-5)


@pytest.mark.parametrize("scale", [0.4, 2.5])
def test_errors_without_standardising_match_the_spread_of_the_estimates(scale):
    n_samples = 400
    X = sk.Stable(1.4, scale=scale).rvs((2000, n_samples), random_state=0)
    fit = sk.HermiteCF(standardize=False).fit(X)
    reported = np.median(fit.std_errors_[:, [0, 2]], axis=0)
    assert_allclose([fit.alpha_.std(), fit.scale_.std()], reported, rtol=4 / np.sqrt(2 * n_samples))


@pytest.mark.parametrize("scale", [1e-3, 100])
def test_a_scale_far_from_one_warns_and_the_advice_helps(scale):
    values = sk.Stable(1.4, scale=scale).rvs(5000, random_state=0)
    with pytest.warns(sk.StableFitWarning, match="set standardize=True"):
        sk.HermiteCF(standardize=False).fit(values)
    with warnings.catch_warnings(action="error"):
        fit = sk.HermiteCF(standardize=True).fit(values)
    assert abs(fit.alpha_ - 1.4) < 3 * fit.std_errors_[0]


@pytest.mark.parametrize("n_points", [20, 100])
@pytest.mark.parametrize(("family", "law"), [("stable", sk.Stable), ("linnik", sk.Linnik)])
def test_errors_with_equal_weights_match_the_spread_of_the_estimates(family, law, n_points):
    n_samples = 400
    X = law(1.4).rvs((2000, n_samples), random_state=0)
    fit = sk.HermiteCF(family=family, n_points=n_points, weighting="equal").fit(X)
    reported = np.median(fit.std_errors_[:, [0, 2]], axis=0)
    assert_allclose([fit.alpha_.std(), fit.scale_.std()], reported, rtol=4 / np.sqrt(2 * n_samples))
