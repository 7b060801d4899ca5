"""The log density with derivatives, against differences of the exact law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skstable import Stable
from skstable._numerics._log_density import log_density_derivatives

POINTS = np.array(
    [[1.5, 0.3, 0.4, 1], [1, -0.6, -2, 0], [0.55, 0.5, 0, -3], [1.95, 0, 3, 5], [0.8, 0.9, 0, 0]]
)
STEPS = 1e-4 * np.eye(4)


def exact(x, point):
    alpha, beta, log_scale, loc = point.T
    return Stable(alpha, beta, np.exp(log_scale), loc).logpdf(x)


def difference(function, point):
    return np.stack([function(point + h) - function(point - h) for h in STEPS], axis=-1) / 2e-4


def assert_is_the_exact_law(x, point):
    def gradient(at):
        return difference(lambda inner: exact(x, inner), at)

    got = log_density_derivatives(x, point)
    assert_allclose(got.value, exact(x, point), atol=1e-6)
    assert_allclose(got.gradient, gradient(point), rtol=1e-4, atol=1e-4)
    assert_allclose(got.hessian, difference(gradient, point), rtol=3e-3, atol=3e-3)


@pytest.mark.parametrize("point", POINTS, ids=str)
def test_one_law_for_all_values(point):
    assert_is_the_exact_law(point[3] + np.exp(point[2]) * np.array([3, -0.2, 1e4, 0.7]), point)


def test_one_law_for_each_value():
    assert_is_the_exact_law(np.array([3, -0.2, 1e4, 0.7, 2]), POINTS)


def test_long_inputs_keep_their_order():
    x = Stable(1.5).rvs(5000, 0)
    one = log_density_derivatives(x, POINTS[0])
    each = log_density_derivatives(x, np.tile(POINTS[0], (x.size, 1)))
    for mine, theirs in zip(one, each, strict=True):
        assert_allclose(mine, theirs, atol=1e-10)
