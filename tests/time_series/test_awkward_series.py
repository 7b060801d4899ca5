"""Stale prices, pegs, wild values, levels and sizes, for both volatility models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from support import shared_table

from skstable import StableFitWarning, StableGARCH, TwoScaleVolatility
from skstable.datasets import load_index_returns

sp = load_index_returns().data[:, 0]
both = pytest.mark.parametrize("model", [StableGARCH(), TwoScaleVolatility()], ids=repr)
tempered = pytest.mark.parametrize(
    "model", [StableGARCH(innovations="tempered"), TwoScaleVolatility()], ids=repr
)


@both
@pytest.mark.parametrize("place", [0, 500, 1000])
def test_a_run_of_zeros_is_skipped(model, place):
    values, clean = np.insert(sp[-1000:], place, np.zeros(60)), clone(model).fit(sp[-1000:])
    with pytest.warns(StableFitWarning, match="zeros"):
        fit = clone(model).fit(values)
    assert fit.distribution_ == clean.distribution_
    assert np.isnan(fit.residuals_).sum() == 60
    with pytest.warns(StableFitWarning, match="zeros"):
        clean.update(np.zeros(60))
    assert_allclose(clean.scale_, fit.scale_)


@both
def test_a_run_that_spans_the_end_of_the_fit(model):
    fit = clone(model).fit(np.r_[sp[-1000:], 0, 0, 0])
    with pytest.warns(StableFitWarning, match="zeros"):
        assert fit.update([0, 0]).scale_ == pytest.approx(fit.conditional_scale_[1000])


@tempered
@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("returns_public_domain.csv", "fx_india"),
        ("returns_public_domain.csv", "fx_taiwan"),
        ("returns_public_domain.csv", "fx_malaysia"),
        ("returns_qrmdata.csv", "crypto_xrp"),
    ],
)
def test_series_with_many_zeros_converge(model, file, name):
    values = shared_table(file)[name].dropna().to_numpy()
    assert clone(model).fit(values[: values.size // 2]).converged_


@tempered
@pytest.mark.parametrize("wild", [1e4, -1e300])
def test_one_wild_value(model, wild):
    with pytest.warns(StableFitWarning, match="check it for an error"):
        fit = clone(model).fit(np.insert(sp[-2000:], 700, wild))
    assert fit.converged_
    assert 0.02 < fit.distribution_.value_at_risk(0.01) < 0.12


@tempered
def test_a_short_series_is_told_its_length(model):
    with pytest.warns(StableFitWarning, match="fewer than 250") as caught:
        clone(model).fit(sp[-20:])
    assert "tied" not in str(caught[0].message)


@both
def test_levels(model):
    prices, fit = 1000 * np.exp(sp.cumsum()), clone(model).fit(sp[:1000])
    for values in prices[1000:], prices[1000:1001]:
        with pytest.warns(StableFitWarning, match="levels"):
            fit.predict_distribution(values)
    for values, lags in (np.arange(500), 0), (prices[:500], 1):
        with pytest.warns(StableFitWarning, match="levels"):
            clone(model).set_params(lags=lags).fit(values)


@both
def test_a_peg_is_refused_for_its_zeros(model):
    with pytest.raises(ValueError, match="runs of zeros"):
        clone(model).fit(np.r_[np.zeros(300), 1, -1, np.zeros(300)])


def test_sizes_and_bad_arguments():
    fit = StableGARCH().fit(sp[:1000].reshape(2, -1).T)
    for call, cause in [
        (lambda: fit.simulate(1000, 2_000_000), "at most 1e\\+09"),
        (lambda: fit.simulate(10**7, 60), "at most 1e\\+09"),
        (lambda: fit.simulate(dependence="copula"), "dependence must be"),
        (lambda: fit.forecast(horizon=0), "horizon must be"),
        (lambda: fit.forecast(horizon=10, level=1e-9), "raise the level"),
        (lambda: fit.forecast(level=0.99), "level must be"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
