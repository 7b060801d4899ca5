"""Finding the grid to which values were rounded."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skstable._fitting.recorded import find_tick
from skstable.distributions import Stable


@given(
    st.floats(0.4, 2), st.floats(-3, 0.3), st.floats(-9, 9), st.floats(-5, 5), st.integers(50, 2000)
)
def test_the_tick_is_found_in_any_units(alpha, log_tick, log_unit, offset, n):
    tick, unit = 10**log_tick, 10**log_unit
    x = unit * (offset + tick * np.round(Stable(alpha).rvs(n, n) / tick))
    assert find_tick(np.sort(x)) == pytest.approx(tick * unit, rel=1e-6)


@given(st.floats(0.3, 2), st.integers(8, 2000), st.sampled_from(["f4", "f8"]))
def test_continuous_values_have_none(alpha, n, dtype):
    assert np.isnan(find_tick(np.sort(Stable(alpha).rvs(n, n).astype(dtype)).astype(float)))


def test_single_precision_and_differences_of_prices():
    x = Stable(1.5, scale=0.2).rvs(3000, 0).round(2)
    assert find_tick(np.sort(x.astype("f4")).astype(float)) == 0.01
    assert find_tick(np.sort(np.diff((4000 + x.cumsum()).round(2)))) == 0.01
    assert find_tick(np.array([0.0, 6, 15, 25, 39])) == 1
