"""Whole weights are repeated rows, and other weights are never ties."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from support import estimates

import skstable as sk

WEIGHTED = [
    sk.MaximumLikelihood(), sk.MaximumLikelihood(limits="auto", resolution="auto"), sk.McCulloch(),
    sk.BinnedMaximumLikelihood(), sk.TemperedMaximumLikelihood(alpha=1.2),
]  # fmt: skip
every_weighted = pytest.mark.parametrize("estimator", WEIGHTED, ids=repr)


def fit_and_warnings(estimator, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = clone(estimator).fit(*arguments, **options)
    return fit, [str(each.message) for each in caught]


def survey(seed, n=500):
    rng = np.random.default_rng(seed)
    return sk.Stable(1.5).rvs(n, rng), 1000 * rng.lognormal(0, 0.5, n)


@every_weighted
def test_survey_weights_make_no_piles(estimator):
    for x, weights in map(survey, range(8)):
        assert fit_and_warnings(estimator, x, sample_weight=weights)[1] == []


@every_weighted
@pytest.mark.parametrize("pile", [-9, 0, 2.5])
def test_counts_give_the_results_and_the_warnings_of_repeated_rows(estimator, pile):
    x = np.append(sk.Stable(1.5).rvs(400, 0).clip(-9, None), [pile] * 40).repeat(2)
    points, counts = np.unique(x, return_counts=True)
    want, want_warnings = fit_and_warnings(estimator, np.random.default_rng(0).permutation(x))
    got, got_warnings = fit_and_warnings(estimator, points, sample_weight=counts)
    assert_allclose(estimates(got), estimates(want), rtol=1e-3, atol=1e-4)
    assert got_warnings == want_warnings


@pytest.mark.parametrize(
    "estimator", [sk.MaximumLikelihood(), sk.McCulloch(), sk.StableRegressor()]
)
def test_errors_warn_of_an_implausible_sample_size_and_the_advice_helps(estimator):
    x, w = survey(0, 2000)
    data = (np.cos(np.arange(2000))[:, None], x) if hasattr(estimator, "predict") else (x,)
    with pytest.warns(sk.StableFitWarning, match="not whole numbers"):
        _ = estimator.fit(*data, sample_weight=w).std_errors_
    with warnings.catch_warnings(action="error"):
        errors = estimator.fit(*data, sample_weight=w * w.sum() / (w**2).sum()).std_errors_
    # Weights with a log deviation of 0.5 raise the errors by the factor exp(0.125).
    assert_allclose(errors, np.exp(0.125) * estimator.fit(*data).std_errors_, rtol=0.15)


def test_a_stream_warns_of_an_implausible_sample_size():
    x, weights = survey(0, 5000)
    (message,) = fit_and_warnings(sk.BinnedMaximumLikelihood(), x, sample_weight=weights)[1]
    assert "not whole numbers" in message and "pile" not in message
