"""Two orders of derivatives of standard laws, against series in mpmath and closed forms."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skstable import Stable
from skstable._numerics.routes import cdf_derivatives, log_density_derivatives, quantile_derivatives


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def series(alpha, beta, z, density, in_tail, terms):
    """The density, or the cdf less a constant, by Bergström's series at zeta or at infinity."""
    shift = beta * mp.tan(mp.pi * alpha / 2)
    side = mp.sign(z + shift)
    size = mp.hypot(1, shift) ** (1 / alpha)
    x, rho = abs(z + shift) / size, 0.5 + side * mp.atan(shift) / (mp.pi * alpha)
    index, total = alpha if in_tail else 1 / alpha, 0
    power, turn = (-alpha, alpha * rho) if in_tail else (1, rho)
    for k in range(1, terms):
        term = (-1) ** (k + 1) * mp.gamma(k * index + 1) / mp.factorial(k) * mp.sinpi(k * turn)
        total += term * x ** (k * power) / (x * size if density else k * power) / mp.pi
    return total if density else side * (total - (0 if in_tail else rho))


def differentiate(function, point, units, digits=80):
    """Central differences, per `units`. The series are analytic across the bounds."""
    with mp.workdps(digits):
        step, axes = mp.mpf(10) ** -(digits // 4), np.eye(3, dtype=int)

        def at(move):
            moves = zip(point, move * units, strict=True)
            return function(*(start + step * float(length) for start, length in moves))

        middle, up, down = at([0, 0, 0]), [at(e) for e in axes], [at(-e) for e in axes]
        gradient = [(u - d) / (2 * step) for u, d in zip(up, down, strict=True)]
        bend = [u + d - 2 * middle for u, d in zip(up, down, strict=True)]
        hessian = np.diag(bend)
        for i, j in itertools.combinations(range(3), 2):
            both = at(axes[i] + axes[j]) + at(-axes[i] - axes[j]) - 2 * middle
            hessian[i, j] = hessian[j, i] = (both - bend[i] - bend[j]) / 2
        return np.array(gradient, float), np.array(hessian / step**2, float)


def arrays(alpha, beta, z):
    return (np.array([part], float) for part in (z, alpha, beta))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "beta", "z", "in_tail", "terms"),
    [
        (1.5, 0.3, 0.7, False, 50),
        (1.5, -1, 4, False, 220),
        (1.8, 1 - 1e-9, -5.5, False, 160),
        (2, 0.4, 9, False, 220),
        (2 - 1e-9, -0.4, -9, False, 220),
        (1.999, 0.5, 1e8, True, 5),
        (1 + 1e-6, 0.5, -1e10, True, 10),
        (1 - 1e-6, -1 + 1e-9, 1e10, True, 10),
        (1 + 1e-9, 0, 0.2, False, 50),
        (0.3, 0.2, 1e120, True, 3),
        (0.75, 0.9, -0.5, True, 220),
        (0.5, 1, -0.96, True, 220),
        (0.5, -1 + 1e-8, 2, True, 50),
        (0.1, 0.5, -0.079, True, 60),
        (0.1, -1, -40, True, 40),
    ],
)
def test_against_series(alpha, beta, z, in_tail, terms):
    def log_density(*point):
        return mp.log(series(*point, True, in_tail, terms))

    def cdf(*point):
        return series(*point, False, in_tail, terms)

    point = alpha, beta, z
    found = log_density_derivatives(*arrays(*point), False), cdf_derivatives(*arrays(*point), False)
    tail = min(Stable(alpha, beta).cdf(z), Stable(alpha, beta).sf(z))
    units = np.array([1, 1, max(abs(z), 1)])
    for got, function, size in zip(found, (log_density, cdf), (1, tail), strict=True):
        gradient, hessian = differentiate(function, point, units)
        assert_allclose(got.gradient[0] * units, gradient, 1e-8, 1e-9 * size)
        # Next to a bound, a derivative of the log is a difference of large ratios.
        allowed = 1e-8 * (np.abs(hessian) + size) + 1e-13 * np.abs(np.outer(gradient, gradient))
        assert np.all(np.abs(got.hessian[0] * np.outer(units, units) - hessian) <= allowed)


@pytest.mark.parametrize(("beta", "z"), [(1, -0.7), (-0.6, 0.1)])
def test_at_alpha_one_against_differences_of_the_gradient(beta, z):
    step = 1e-4 * np.array([[1], [-1]])
    moved = Stable(1 + step[:, 0], beta).logpdf_gradient(z)[:, [0, 1, 3]] * [1, 1, -1]
    hessian = log_density_derivatives(*arrays(1, beta, z), False).hessian[0]
    assert_allclose(hessian[0], (moved[0] - moved[1]) / 2e-4, atol=1e-6)


@pytest.mark.parametrize("distance", [1e-12, 1e-8, 1e-7, 1e-4, 0.02, 3, 1e9])
def test_levys_law_up_to_the_edge(distance):
    z = distance - 1
    d = z + 1
    gradient, hessian = log_density_derivatives(*arrays(0.5, 1, z), False)
    assert_allclose(gradient[0, 2], 0.5 / d**2 - 1.5 / d, 1e-6)
    assert_allclose(hessian[0, 2, 2], 1.5 / d**2 - 1 / d**3, 1e-6)


@pytest.mark.parametrize("z", [0, 6, -19, 21, 100, 6e3, -7e3, 1e30, 1e90])
def test_the_normal_law(z):
    gradient, hessian = log_density_derivatives(*arrays(2, 0.3, z), False)
    assert_allclose([gradient[0, 2], hessian[0, 2, 2]], [-z / 2, -0.5], 1e-7, 1e-12)
    assert np.isfinite(hessian).all()
    assert gradient[0, 0] < 0 or z == 0  # a lower alpha lifts the tails


def test_a_tail_that_underflows_still_grows_as_alpha_leaves_two():
    # The tail is (2 - alpha) (1 + beta) / (2 z**2) to first order.
    gradient, _ = cdf_derivatives(*arrays(2, 0.5, 1e6), False)
    assert_allclose(gradient[0], [0.75e-12, 0, 0], 1e-9)


@pytest.mark.parametrize("q", [1e-100, 1e-9, 0.3, 0.999])
def test_cauchy_quantiles(q):
    z = -1 / np.tan(np.pi * q)
    gradient, hessian = quantile_derivatives(*arrays(1, 0, z), False)
    assert_allclose(gradient[0, 2], np.pi * (1 + z * z), 1e-10)
    assert_allclose(hessian[0, 2, 2], 2 * np.pi**2 * z * (1 + z * z), 1e-9)


@pytest.mark.parametrize("derivatives", [log_density_derivatives, cdf_derivatives])
def test_the_table_against_the_integrals(derivatives):
    rng = np.random.default_rng(0)
    alpha, beta = rng.uniform(0.1, 2, 300), rng.uniform(-1, 1, 300)
    z = Stable(alpha, beta).rvs(random_state=0)
    table, exact = derivatives(z, alpha, beta, True), derivatives(z, alpha, beta, False)
    assert_allclose(table.gradient, exact.gradient, 1e-4, 1e-4)
    assert_allclose(table.hessian, exact.hessian, 3e-2, 3e-2)


CASES = st.tuples(
    st.floats(-30, 30),
    st.floats(0.1, 2) | st.sampled_from([0.7, 1.0, 2.0]),
    st.floats(-1, 1) | st.sampled_from([-1.0, 1.0]),
)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(CASES, min_size=2, max_size=6))
def test_the_slope_of_the_cdf_is_the_density_whatever_the_batch(cases):
    z, alpha, beta = np.array(cases).T
    gradient, hessian = cdf_derivatives(z, alpha, beta, False)
    assert_allclose(gradient[:, 2], [Stable(a, b).pdf(x) for x, a, b in cases], 1e-8, 1e-300)
    alone = cdf_derivatives(z[:1], alpha[:1], beta[:1], False).hessian[0]
    assert_allclose(hessian[0], alone, 1e-9, 1e-12 * np.abs(alone).max())
