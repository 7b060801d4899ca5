"""Simulated data."""

import pytest
from scipy import stats

from skstable import (
    Stable,
)
from skstable.datasets import make_stable


def test_make_stable():
    table = make_stable(5000, alpha=[0.8, 1.9], beta=0.5, parameterization="S1", random_state=0)
    uniform = Stable([0.8, 1.9], 0.5, parameterization="S1").cdf(table)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-3
    assert make_stable().shape == (100, 1)
    with pytest.raises(ValueError, match="broadcast"):
        make_stable(10, 3, alpha=[1, 2])
