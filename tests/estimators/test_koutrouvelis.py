"""`Koutrouvelis` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from slow import least_squares, slow_regression, x
from support import estimates

import skstable as sk


def test_koutrouvelis_agrees_with_a_slow_regression():
    start = estimates(sk.McCulloch().fit(x))[2:]
    t, u = np.pi / 25 * np.arange(1, 13), np.pi / 50 * np.arange(1, 8)
    fit = sk.Koutrouvelis(n_points=12, n_phase_points=7, weighted=False, max_iter=1).fit(x)
    assert_allclose(estimates(fit), slow_regression(*start, t, u, least_squares))


@pytest.mark.parametrize(
    ("alpha", "n", "points"), [(1.7, 200, (10, 10.5)), (0.7, 800, (24, 16)), (1.1, 9000, (15, 17))]
)
def test_koutrouvelis_tables(alpha, n, points):
    fit = sk.Koutrouvelis(max_iter=1).fit(sk.Stable(alpha).ppf((np.arange(n) + 0.5) / n))
    assert_allclose([fit.n_points_, fit.n_phase_points_], points, atol=0.5)


def test_koutrouvelis_weights_are_inverse_variances():
    t, start = np.pi / 25 * np.arange(1, 13), sk.McCulloch().fit(x)
    draws = sk.Stable(start.alpha_).rvs(400_000, random_state=0)
    # The delta method for log(-log c), where c is a mean of cosines.
    cosines = np.cos(t[:, None] * draws)
    spread = cosines.std(axis=1) / np.abs(cosines.mean(axis=1) * np.log(cosines.mean(axis=1)))
    modulus = np.abs(np.exp(1j * t[:, None] * x / start.scale_).mean(axis=1))
    want = np.polyfit(np.log(t), np.log(-np.log(modulus)), 1, w=1 / spread)[0]
    assert_allclose(sk.Koutrouvelis(n_points=12, max_iter=1).fit(x).alpha_, want, rtol=1e-3)
