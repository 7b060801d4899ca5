"""`LADRegression` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from slow import least_squares, quantile, slow_regression, x
from support import estimates

import skstable as sk


def damped(a, b):
    line = least_squares(a, b)
    for _ in range(100):
        line = np.polyfit(a, b, 1, w=(1 + np.abs(b - np.polyval(line, a))) ** -0.5)
    return line


def least_absolute(a, b):
    lines = [np.polyfit(a[[i, j]], b[[i, j]], 1) for i in range(a.size) for j in range(i)]
    return min(lines, key=lambda line: np.abs(b - np.polyval(line, a)).sum())


@pytest.mark.parametrize(("weighting", "line"), [("damped", damped), ("exact", least_absolute)])
def test_lad_agrees_with_a_slow_regression(weighting, line):
    start = np.ptp(quantile([0.28, 0.72])) / 1.654, stats.trim_mean(x, 0.25)
    t = np.linspace(0.1, 1.05, 20)
    got = estimates(sk.LADRegression(weighting=weighting).fit(x))
    assert_allclose(got, slow_regression(*start, t, t, line), rtol=1e-6)
