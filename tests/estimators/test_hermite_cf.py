"""`HermiteCF` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from slow import quantile, slow_cf, x
from support import estimates

import skstable as sk


@pytest.mark.parametrize("family", ["stable", "linnik"])
def test_hermite_minimises_its_distance(family):
    nodes, weights = np.polynomial.hermite.hermgauss(11)
    t = nodes / (np.ptp(quantile([0.25, 0.75])) / 2)
    law = sk.Stable if family == "stable" else sk.Linnik
    observed = slow_cf(x - np.median(x), t).real
    best = optimize.least_squares(
        lambda p: weights**0.5 * (observed - law(p[0], scale=p[1]).cf(t).real),
        [1.3, 2],
        gtol=1e-14,
        bounds=(0.1, [2, 9]),
    )
    assert_allclose(
        estimates(sk.HermiteCF(family=family, n_points=11).fit(x))[::2], best.x, rtol=1e-5
    )
