"""The Linnik law."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from skstable import Linnik


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.1, 0.6, 1, 1.5, 1.99])
@pytest.mark.parametrize("x", [1e-9, 0.3, 12, 1e8])
def test_linnik_against_its_laplace_transform(alpha, x):
    def kernel(s, power):
        v = mp.exp(s)
        size = 1 + v ** (2 * alpha) + 2 * v**alpha * mp.cos(mp.pi * alpha / 2)
        return v ** (alpha + power) * mp.exp(-v * x) / size * mp.sin(mp.pi * alpha / 2) / mp.pi

    end = 6 - np.log(x)
    cuts = [-900, -300, -100, -50, -30, -10, -1, -0.1, -0.01, 0, 0.01, 0.1, 1, 10]
    cuts = sorted({*(cut for cut in cuts if cut < end), *(end - 3.0 * np.arange(5))})
    with mp.workdps(35):
        want = [float(mp.quad(lambda s, k=k: kernel(s, k), cuts)) for k in (1, 0)]
    assert_allclose([Linnik(alpha).pdf(-x), Linnik(alpha).sf(x)], want, rtol=1e-10)


def test_linnik_centre_and_laplace():
    assert_allclose(Linnik([0.5, 1, 1.5]).pdf(0), [np.inf, np.inf, 1 / (1.5 * np.sin(np.pi / 1.5))])
    x = np.linspace(-10, 10, 41)
    assert_allclose(Linnik(2 - 1e-13, 2, 1).pdf(x), stats.laplace(1, 2).pdf(x), rtol=1e-9)
    assert Linnik(2).expected_shortfall(0.05) == pytest.approx(1 - np.log(0.1))


@given(st.floats(0.1, 2), st.floats(1e-12, 0.49))
def test_linnik_quantiles_invert(alpha, p):
    assert Linnik(alpha).sf(Linnik(alpha).isf(p)) == pytest.approx(p, rel=1e-9)
