"""The empirical characteristic function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from slow import slow_cf

import skstable as sk
from skstable._numerics.samples import empirical_cf


@pytest.mark.parametrize("grid", [(0.1, 0.1, 10), (0.13, 0.07, 33), (5.0, 0.5, 2)])
def test_empirical_cf(grid):
    start, step, count = grid
    z = sk.Stable(1.2).rvs((2, 40_000), 0)
    got = empirical_cf(z, np.array([1.0, 2]), np.array([0.0, 1]), *grid)
    t = start + step * np.arange(count)
    assert_allclose(got, [slow_cf(z[0], t), slow_cf((z[1] - 1) / 2, t)], atol=1e-12)
