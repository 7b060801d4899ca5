"""Density, distribution function and quantiles of `Stable` against independent values.

`stable_s0.csv` (a grid) and `stable_s0_between.csv` (random points crowded near alpha = 1 and 2,
|beta| = 1 and zeta) come from Zolotarev's integral in 512-bit arithmetic.
"""

import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import DATA, mixed_error

from skstable import Stable

SHAPES = [
    (2, 0), (2 - 1e-9, 0.4), (1.95, -0.2), (1.7, 1), (1.5, 0.3), (1.1, -0.9999), (1 + 1e-9, -1),
    (1, 1), (1, 0), (1 - 1e-9, 0.6), (0.99, 1), (0.9, -1), (0.75, 0.999), (0.5, 1), (0.3, 0.5),
    (0.1, -0.2),
]  # fmt: skip
alphas = st.one_of(st.floats(0.1, 2), st.floats(1 - 1e-6, 1 + 1e-6), st.sampled_from([0.1, 1, 2]))
betas = st.one_of(st.floats(-1, 1), st.sampled_from([-1, 0, 1]))


@pytest.mark.parametrize("table", ["stable_s0.csv", "stable_s0_between.csv"])
@pytest.mark.parametrize("sign", [1, -1])
def test_reference_tables(table, sign):
    x, alpha, beta, logpdf, logcdf, logsf = np.loadtxt(DATA / table, delimiter=",", skiprows=1).T
    law = Stable(alpha, sign * beta)
    for got, want in [
        (law.logpdf, logpdf),
        *zip((law.logcdf, law.logsf)[::sign], (logcdf, logsf), strict=True),
    ]:
        assert mixed_error(got(sign * x), want).max() < 1e-11


def test_closed_forms():
    x = np.concatenate([-np.logspace(-3, 300, 400), np.logspace(-3, 300, 400)])
    assert (
        mixed_error(Stable(1).logpdf(x), -np.log(np.pi) - 2 * np.log(np.hypot(1, x))).max() < 1e-12
    )
    assert_allclose(Stable(1).sf(x), np.arctan2(1, x) / np.pi, rtol=1e-11)
    x = np.linspace(-60, 60, 2001)
    assert mixed_error(Stable(2, 0.7).logsf(x), stats.norm.logsf(x, scale=2**0.5)).max() < 1e-12
    x, levy = np.logspace(-12, 30, 3000), Stable(0.5, 1, parameterization="S1")
    assert (
        mixed_error(levy.logpdf(x), -0.5 / x - 1.5 * np.log(x) - 0.5 * np.log(2 * np.pi)).max()
        < 1e-11
    )
    assert mixed_error(levy.logcdf(x), np.log(2) + stats.norm.logsf(x**-0.5)).max() < 1e-11


def test_edge_of_the_support_is_exact_in_s0():
    gap = 2.0 ** -np.arange(10, 50, 5)
    want = -0.5 / gap - 1.5 * np.log(gap) - 0.5 * np.log(2 * np.pi)
    assert_allclose(Stable(0.5, 1).logpdf(gap - 1), want, rtol=1e-12)
    assert Stable(0.5, 1).support() == (-1, np.inf)
    assert Stable(0.5, 1).pdf(-1) == Stable(0.5, -1).sf(1) == 0


@pytest.mark.parametrize(("x", "alpha", "beta"), [(0.3, 1.5, 0.3), (-2, 1.3, 1), (1.5, 0.9, -0.4)])
def test_fourier_inversion_in_mpmath(x, alpha, beta):
    def integrand(t):
        return mp.exp(-(t**alpha)) * mp.cos(
            beta * mp.tan(mp.pi * alpha / 2) * (t**alpha - t) - x * t
        )

    want = mp.quad(integrand, mp.linspace(0, 60, 61)) / mp.pi
    assert Stable(alpha, beta).pdf(x) == pytest.approx(float(want), rel=1e-11)


@pytest.mark.parametrize(
    ("law", "method", "x", "want"),
    [
        (Stable(1.025), "pdf", -0.015, 0.315039783358),
        (Stable(1.01), "pdf", -20, 7.7480177056e-4),
        (Stable(0.93, 1), "sf", 1e4, 1.2615720247e-4),
        (Stable(1.6, 1, parameterization="S1"), "logpdf", -15, -165.0203129027),
        (
            Stable(1.7720732804618808, 0.5059373136902996, parameterization="S1"),
            "pdf",
            [0, 1e-4],
            [0.278932636798268, 0.2789291653446],
        ),
        (Stable(0.5), "cdf", -1000, 0.012457558894258),
    ],
)
def test_inputs_that_other_libraries_get_wrong(law, method, x, want):
    assert_allclose(getattr(law, method)(x), want, rtol=5e-11)


@pytest.mark.parametrize(("alpha", "beta"), SHAPES)
def test_large_arrays_match_small_ones(alpha, beta):
    law = Stable(alpha, beta)
    x = np.concatenate([law.rvs(30_000, 0), np.linspace(-25, 25, 20_000), np.logspace(0, 99, 999)])
    some = np.arange(0, x.size, 211)
    for method in (law.logpdf, law.logcdf, law.logsf):
        assert mixed_error(method(x)[some], method(x[some])).max() < 1e-11


@pytest.mark.parametrize(("alpha", "beta"), SHAPES)
def test_fine_grids_are_monotone_and_consistent(alpha, beta):
    law, x = Stable(alpha, beta), np.linspace(-24, 24, 96_001)
    cdf, pdf = law.cdf(x), law.pdf(x)
    assert (np.diff(cdf) >= 0).all()
    assert (np.diff(law.sf(x)) <= 0).all()
    assert (pdf >= 0).all()
    if alpha >= 0.75:  # Simpson's rule would show a step in either function
        mass = (pdf[:-2] + 4 * pdf[1:-1] + pdf[2:]) * 0.0005 / 3
        assert_allclose(cdf[2:] - cdf[:-2], mass, atol=2e-12, rtol=0)


@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_no_step_in_alpha_across_one(beta):
    law = Stable(1 + np.arange(-5, 6)[:, None] * 1e-9, beta)
    for method in (law.logpdf, law.logcdf):
        values = method([-1e6, -3.5, 0, 2, 7, 1e9] if beta < 1 else [-3.5, 0, 7])
        assert np.abs(np.diff(values, 2, axis=0)).max() < 1e-11


@pytest.mark.parametrize(("alpha", "beta"), [*SHAPES, (0.1, 1)])
@pytest.mark.parametrize("count", [30, 5000])
def test_quantiles_invert(alpha, beta, count):
    law = Stable(alpha, beta, 3, parameterization="S1" if alpha < 0.6 else "S0")
    p = np.concatenate([np.logspace(-12, -0.3, count), np.linspace(0.01, 0.99, count)])
    assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-10)
    assert_allclose(law.sf(law.isf(p)), p, rtol=1e-10)


def test_special_arguments():
    law = Stable(1.5, 0.3)
    assert_allclose(law.cdf([-np.inf, np.nan, np.inf]), [0, np.nan, 1])
    assert_allclose(law.pdf([-np.inf, np.nan, np.inf]), [0, np.nan, 0])
    assert_allclose(law.ppf([0, 1, -0.1, 1.1, np.nan]), [-np.inf, np.inf, np.nan, np.nan, np.nan])
    assert law.pdf([]).shape == (0,)
    assert np.isnan(law.cdf(np.r_[np.nan, np.inf, np.linspace(-1, 1, 5000)])).sum() == 1


@pytest.mark.parametrize(("alpha", "bound"), [(0.5, 1e-4), (1, 1e-7), (1.5, 1e-8)])
def test_other_methods_have_their_stated_accuracy(alpha, bound):
    law, x = Stable(alpha, 0.9), np.r_[np.linspace(-30, 30, 601), 1e6]
    assert_allclose(law.pdf(x, method="fft"), law.pdf(x), atol=bound, rtol=0)
    assert_allclose(law.pdf(x, method="integral"), law.pdf(x), rtol=1e-10)


@pytest.mark.parametrize("method", ["logpdf", "cdf", "ppf"])
def test_working_memory(method):
    x = np.random.default_rng(0).random(2_000_000)
    tracemalloc.start()
    getattr(Stable(0.8, 0.5, 2, 1), method)(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * x.nbytes


@given(alphas, betas, st.floats(-1e12, 1e12))
def test_reflection_and_complement(alpha, beta, x):
    law, mirror = Stable(alpha, beta), Stable(alpha, -beta)
    assert mixed_error(law.logpdf(x), mirror.logpdf(-x)) < 1e-11
    assert mixed_error(law.logcdf(x), mirror.logsf(-x)) < 1e-11
    assert law.cdf(x) + law.sf(x) == pytest.approx(1, abs=1e-15)
