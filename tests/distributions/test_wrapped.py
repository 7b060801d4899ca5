"""The wrapped laws."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skstable import WrappedLinnik, WrappedStable


@pytest.mark.parametrize(("alpha", "scale"), [(0.5, 1), (1, 0.05), (1.5, 0.3), (2, 0.7), (1.3, 40)])
def test_wrapped_stable_against_its_fourier_series(alpha, scale):
    x, p = np.linspace(0, 2 * np.pi, 700)[:, None], np.arange(1, 2000)
    moments, law = np.exp(-((scale * p) ** alpha)), WrappedStable(alpha, scale, 1)
    assert_allclose(law.pdf(x[:, 0]), (0.5 + np.cos(p * (x - 1)) @ moments) / np.pi, rtol=1e-9)
    cdf = (x[:, 0] / 2 + (np.sin(p * (x - 1)) + np.sin(p)) @ (moments / p)) / np.pi
    assert_allclose(law.cdf(x[:, 0]), cdf, atol=1e-10)


@pytest.mark.parametrize(("alpha", "scale"), [(0.4, 1), (1, 0.1), (1.6, 2), (2, 0.5)])
def test_wrapped_linnik_against_mpmath(alpha, scale):
    def series(term):  # at pi the series alternates, and at pi / 2 its odd or even terms do
        return float(mp.nsum(lambda k: (-1) ** int(k) * term(k), [1, mp.inf]))

    law = WrappedLinnik(alpha, scale)
    for angle, stride in ((np.pi, 1), (np.pi / 2, 2)):
        total = series(lambda k, stride=stride: 1 / (1 + (scale * stride * k) ** alpha))
        assert law.pdf(angle) == pytest.approx((0.5 + total) / np.pi, rel=1e-9)
    total = series(lambda k: -1 / (2 * k - 1) / (1 + (scale * (2 * k - 1)) ** alpha))
    assert law.cdf(np.pi / 2) == pytest.approx(0.25 + total / np.pi, abs=1e-10)
