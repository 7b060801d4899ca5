"""Arrays of laws: the table, and the exact path batched across laws."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats
from scipy.special import expit
from support import DATA, mixed_error

from skstable import Linnik, SkewedT, Stable

REFERENCE = np.vstack(
    [
        np.loadtxt(DATA / name, delimiter=",", skiprows=1)
        for name in ("stable_s0.csv", "stable_s0_between.csv")
    ]
)
METHODS = pytest.mark.parametrize(("method", "tolerance"), [("auto", 1e-10), ("table", 1e-6)])


def random_laws(count, name="S0", least=0.5):
    """With extra weight at and near every special value."""
    rng = np.random.default_rng(count)
    near = 10 ** rng.uniform(-9, -1, count)
    alpha = np.choose(
        rng.integers(9, size=count),
        [*rng.uniform(least, 2, (4, count)), 1, 2, 1 + near, 1 - near, 2 - near],
    )
    beta = np.choose(rng.integers(5, size=count), [*rng.random((2, count)), 0, 1, 1 - near[::-1]])
    return Stable(alpha, beta * rng.choice([-1, 1], count), parameterization=name)


def one_by_one(law, name, values):
    return np.array([getattr(law[j], name)(values[..., j]) for j in range(law.alpha.size)]).T


@METHODS
@pytest.mark.parametrize("side", [1, -1])
def test_the_reference_table_as_one_array_of_laws(method, tolerance, side):
    x, alpha, beta, *wanted = REFERENCE[REFERENCE[:, 1] >= 0.5].T
    law, tails = Stable(alpha, side * beta), ["logcdf", "logsf"][::side]
    for name, want in zip(["logpdf", *tails], wanted, strict=True):
        assert mixed_error(getattr(law, name)(side * x, method=method), want).max() < tolerance


@METHODS
@pytest.mark.parametrize(("name", "height"), [("S0", 1), ("S0", 12), ("S1", 3)])
def test_many_laws_agree_with_each_alone(method, tolerance, name, height):
    law, rng = random_laws(120, name, least=0.1), np.random.default_rng(0)
    x = law.rvs((height, 120), 0) + rng.normal(size=(height, 120))
    for function in ("logpdf", "logcdf", "logsf"):
        got = getattr(law, function)(x, method=method)
        assert mixed_error(got, one_by_one(law, function, x)).max() < tolerance


@METHODS
@pytest.mark.parametrize("function", ["ppf", "expected_shortfall"])
def test_quantiles_and_shortfalls_agree_with_each_alone(method, tolerance, function):
    law = random_laws(60)
    levels = expit(4 * np.random.default_rng(0).standard_t(5, (2, 60)).clip(-6, 6))
    got = getattr(law, function)(levels, method=method)
    assert mixed_error(got, one_by_one(law, function, levels)).max() < tolerance


@given(st.floats(0.1, 2), st.floats(-1, 1), st.floats(1e-9, 1 - 1e-9))
def test_the_table_agrees_with_the_exact_law(alpha, beta, q):
    law = Stable(alpha, beta)
    x = law.ppf(q)
    assert mixed_error(law.ppf(q, method="table"), x) < 1e-6
    assert mixed_error(law.logpdf(x, method="table"), law.logpdf(x)) < 1e-6


@pytest.mark.parametrize("method", ["auto", "table"])
def test_nan_laws_and_odd_values(method):
    law = Stable([np.nan, *np.linspace(0.8, 2, 9)], 0.2, nan_policy="propagate")
    x = np.array([[np.nan], [-np.inf], [np.inf]])
    assert_array_equal(law[1:].cdf(x, method=method)[:, 0], [np.nan, 0, 1])
    assert_array_equal(law.pdf(x, method=method)[1], [np.nan, *[0] * 9])
    assert_array_equal(law.ppf([[2], [0], [1]], method=method)[:, 3], [np.nan, -np.inf, np.inf])
    results = law.expected_shortfall(method=method), law.var(), law.support()[0], law.rvs()
    assert all(np.isnan(each[0]) and not np.isnan(each[1:]).any() for each in results)
    assert law.logpdf(np.empty((0, 1)), method=method).shape == (0, 10)
    assert pickle.loads(pickle.dumps(law)) == law
    with pytest.raises(ValueError, match="alpha"):
        Stable(np.nan)


def test_indexing():
    law = Stable([[1.2], [1.7]], [0, 0.3, 0.6], 2, parameterization="S1")
    assert law[1, 2] == Stable(1.7, 0.6, 2, parameterization="S1")
    assert law[..., None].mean().shape == (2, 3, 1)
    with pytest.raises(IndexError):
        law[2]


def test_a_grid_of_levels_is_explained():
    with pytest.raises(ValueError, match=r"\(2,\).*\(50,\).*None"):
        Stable(np.linspace(1, 2, 50)).value_at_risk([0.01, 0.05])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Stable(2, 0.5, 3, 1), stats.norm(1, 3 * 2**0.5)),
        (Linnik(2, 3, 1), stats.laplace(1, 3)),
        (SkewedT(7, 1, 3, 1), stats.t(7, 1, 3)),
    ],
)
def test_moments_and_entropy(ours, theirs):
    assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), atol=1e-12)
    assert_allclose([ours.std(), ours.entropy()], [theirs.std(), theirs.entropy()])
    assert_allclose([*map(ours.moment, range(6))], [*map(theirs.moment, range(6))])


def test_moments_and_entropy_of_skewed_and_heavy_laws():
    assert_allclose(
        Stable([1, 0.5], [0, 1]).entropy(), [stats.cauchy.entropy(), stats.levy.entropy()]
    )
    assert_array_equal([Stable(1.5, -1).moment(k) for k in (2, 3)], [np.inf, -np.inf])
    assert Stable(1.5, 0.5, 3, 1).to_scipy().mean() == pytest.approx(2.5)
    law = SkewedT(9, 1.4)
    for want, term in (law.moment(3), lambda x: x**3), (-law.entropy(), law.logpdf):
        got = integrate.quad(lambda x, term=term: term(x) * law.pdf(x), -np.inf, np.inf)[0]
        assert got == pytest.approx(want)


@METHODS
@pytest.mark.parametrize("name", ["S0", "S1"])
def test_the_shortfalls_of_a_batch_are_those_of_single_laws(method, tolerance, name):
    alpha, beta, level = (
        part.ravel()
        for part in np.meshgrid([1 + 1e-5, 1.02, 1.6, 2 - 1e-6], [-1, 0.4, 1], [1e-30, 0.01, 0.5])
    )
    got = Stable(alpha, beta, parameterization=name).expected_shortfall(level, method=method)
    want = [
        Stable(a, b, parameterization=name).expected_shortfall(p)
        for a, b, p in zip(alpha, beta, level, strict=True)
    ]
    assert mixed_error(got, np.array(want)).max() < 10 * tolerance


def test_the_shortfall_at_the_median_of_symmetric_laws_is_their_mean_absolute_value():
    alpha = np.linspace(1.001, 2, 40)
    want = 2 / np.pi * special.gamma(1 - 1 / alpha)
    assert_allclose(Stable(alpha).expected_shortfall(0.5), want, rtol=1e-10)


@METHODS
def test_the_quantiles_of_thousands_of_laws_invert_their_cdf(method, tolerance):
    rng = np.random.default_rng(0)
    laws = Stable(rng.uniform(0.75, 2, 3000), rng.uniform(-1.02, 1.02, 3000).clip(-1, 1))
    # A third of the quantiles lie next to 0, where the two halves of the table meet.
    x = laws.rvs(random_state=0) * rng.choice([1e-5, 1, 1], 3000)
    assert mixed_error(laws.ppf(laws.cdf(x), method=method), x).max() < 10 * tolerance
