"""The bundled flight delays."""

import numpy as np
from numpy.testing import assert_array_equal
from scipy import stats

from skstable.datasets import load_flight_delays


def test_flight_delays_are_whole_minutes_from_the_stated_population():
    delays = load_flight_delays()
    assert delays.data.shape == (5000,) and delays.frame is None and "CC0" in delays.DESCR
    assert_array_equal(delays.data, delays.data.round())
    # One in 1,000 of all flights was over 340 minutes late.
    assert stats.binomtest(int(np.sum(delays.data > 340)), 5000, 0.001).pvalue > 0.01


def test_flight_delays_as_a_frame():
    delays = load_flight_delays(as_frame=True)
    assert list(delays.frame) == [delays.data.name]
    assert_array_equal(delays.data, load_flight_delays().data)
