"""`Stable.logpdf_gradient` against mpmath, closed forms and differences of high order."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import mixed_error

from skstable import Stable

METHODS = pytest.mark.parametrize(("method", "tolerance"), [("auto", 1e-7), ("table", 1e-4)])
# The central difference of order 8.
STENCIL = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840


def differences(x, parameters, name, step=2e-3):
    out = []
    for unit in np.eye(4):
        moved = parameters + step * np.arange(-4, 5)[:, None] * unit
        out.append(STENCIL @ [Stable(*each, parameterization=name).logpdf(x) for each in moved])
    return np.transpose(out) / step


@METHODS
@pytest.mark.parametrize(
    ("alpha", "beta", "name"),
    [
        (0.3, 0.4, "S0"), (0.55, -0.7, "S1"), (0.72, 0.5, "S0"), (0.9, -0.8, "S0"),
        (1 - 1e-7, 0.6, "S0"), (1, 0.6, "S0"), (1.0002, -0.3, "S0"), (1.3, 0.9, "S1"),
        (1.9, 0, "S0"),
    ],
)  # fmt: skip
def test_against_differences(method, tolerance, alpha, beta, name):
    x, parameters = (
        np.array([-1e200, -1e9, -60, -7, -3, 1.9, 4, 25, 1e4]),
        np.array([alpha, beta, 1.2, 0.3]),
    )
    got = Stable(*parameters, parameterization=name).logpdf_gradient(x, method=method)
    assert mixed_error(got, differences(x, parameters, name)).max() < tolerance


def fourier_density(x, alpha, beta):
    def integrand(t):
        phase = beta * mp.tan(mp.pi * alpha / 2) * (t**alpha - t) - t * x
        return mp.exp(-(t**alpha)) * mp.cos(phase)

    return mp.quad(integrand, mp.linspace(0, 90 ** (1 / alpha), 9)) / mp.pi


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "alpha", "beta"), [(1, 2, 0.3), (10, 2, 0.3), (-2, 1.5, 1), (-7, 1.5, 1), (9, 1.9, -1)]
)
def test_on_the_bounds_against_mpmath(x, alpha, beta):
    """The integral is analytic beyond the bounds, so it has two-sided derivatives."""
    with mp.workdps(36):
        point, step = np.array([mp.mpf(x), mp.mpf(alpha), mp.mpf(beta)]), mp.mpf(1e-14)
        density = fourier_density(*point)
        by_x, *by_shape = (
            float((fourier_density(*(point + step * unit)) / density - 1) / step)
            for unit in np.eye(3, dtype=int)
        )
    want = [*by_shape, -1 - x * by_x, -by_x]
    for method, tolerance in ("auto", 1e-7), ("table", 1e-4):
        assert (
            mixed_error(Stable(alpha, beta).logpdf_gradient(x, method=method), want).max()
            < tolerance
        )


@METHODS
def test_the_levy_law_up_to_the_edge_of_its_support(method, tolerance):
    x = np.array([1e-3, 0.05, 1, 1e6])
    law = Stable(0.5, 1, parameterization="S1")
    want = np.column_stack([0.5 - 0.5 / x, 1.5 / x - 0.5 / x**2])
    assert mixed_error(law.logpdf_gradient(x, method=method)[:, 2:], want).max() < tolerance
    assert np.isnan(law.logpdf_gradient(-1, method=method)).all()


def test_s1_at_alpha_one():
    def logpdf(beta, scale):
        return Stable(1, beta, scale, parameterization="S1").logpdf(2)

    got = Stable(1, 0.5, 3, parameterization="S1").logpdf_gradient(2)
    want = [logpdf(0.5 + b, 3 + c) - logpdf(0.5 - b, 3 - c) for b, c in 1e-5 * np.eye(2)]
    assert np.isnan(got[0])
    assert_allclose(got[1:3], np.array(want) / 2e-5, atol=1e-8)


@pytest.mark.parametrize("name", ["S0", "S1"])
def test_every_route_gives_the_same(name):
    rng = np.random.default_rng(0)
    laws = Stable(rng.uniform(0.72, 2, 3000), rng.uniform(-1, 1, 3000), parameterization=name)
    x = laws.rvs(random_state=0)
    assert (
        mixed_error(laws.logpdf_gradient(x, method="table"), laws.logpdf_gradient(x)).max() < 1e-4
    )
    few = laws[0].logpdf_gradient(x[:50])
    assert mixed_error(laws[0].logpdf_gradient(x)[:50], few).max() < 1e-8
