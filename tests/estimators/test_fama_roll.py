"""`FamaRoll` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from slow import quantile, x

import skstable as sk


def test_fama_roll():
    fit = sk.FamaRoll(tail_quantile=0.04).fit(x)
    levels = np.array([0.04, 0.28])
    assert_allclose(
        2 * (fit.loc_ - fit.distribution_.ppf(levels)),
        quantile(1 - levels) - quantile(levels),
        rtol=1e-4,
    )
    assert fit.loc_ == pytest.approx(stats.trim_mean(x, 0.25))
