"""`FractionalMoments` against a slow version of itself, or against published figures."""

import warnings

import numpy as np
import pytest
from slow import x

import skstable as sk


def test_fractional_moments_withstand_rounding():
    data = sk.Stable(1.5, scale=2).rvs(20_000, random_state=0)
    exact, rounded = (sk.FractionalMoments().fit(values) for values in (data, data.round()))
    assert abs(rounded.alpha_ - exact.alpha_) < 2 * exact.std_errors_[0]


@pytest.mark.parametrize("family", ["stable", "linnik"])
def test_fractional_moments_are_matched(family):
    fit = sk.FractionalMoments(family=family, orders=(0.5, 0.2)).fit(x)
    y = np.arange(-60, 60, 0.05)
    for order in (0.2, 0.5):
        moment = 0.1 * np.exp((1 + order) * y) @ fit.distribution_.pdf(fit.loc_ + np.exp(y))
        assert moment == pytest.approx(np.mean(np.abs(x - np.median(x)) ** order), rel=1e-6)


def test_fractional_moment_warnings():
    with pytest.warns(sk.StableFitWarning, match="no variance"):
        sk.FractionalMoments(orders=(0.5, 1)).fit(x)
    with pytest.warns(sk.StableFitWarning, match="left out"):
        sk.FractionalMoments(orders=(-0.2, 0.2)).fit(x.round())


def test_an_atom_of_zeros_is_named_and_rounding_is_not():
    values = sk.Stable(1.6).rvs(5000, 0)
    with warnings.catch_warnings(action="error"):
        sk.FractionalMoments().fit(values.round(1))
    values[:250] = 0
    with pytest.warns(sk.StableFitWarning, match="exact zeros"):
        sk.FractionalMoments().fit(values)
