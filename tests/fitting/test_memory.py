"""The memory of a fit grows in proportion to the data."""

import tracemalloc

from methods import DEFAULTS, cases
from sklearn.base import clone
from slow import x

import skstable as sk


@cases(DEFAULTS)
def test_memory_is_linear(estimator):
    clone(estimator).fit(x)
    data = sk.Stable(1.5).rvs(500_000, 0)
    tracemalloc.start()
    clone(estimator).fit(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 9 * data.nbytes
