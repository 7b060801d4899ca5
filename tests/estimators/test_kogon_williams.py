"""`KogonWilliams` against a slow version of itself, or against published figures."""

import numpy as np
from numpy.testing import assert_allclose
from slow import least_squares, slow_regression, x
from support import estimates

import skstable as sk


def test_kogon_williams_agrees_with_a_slow_regression():
    start, t = estimates(sk.McCulloch().fit(x))[2:], np.linspace(0.1, 1, 10)
    assert_allclose(
        estimates(sk.KogonWilliams().fit(x)), slow_regression(*start, t, t, least_squares)
    )
