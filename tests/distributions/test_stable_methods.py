"""Sampling, summaries, conversions and argument checks of `Stable`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from skstable import Stable


@pytest.mark.parametrize("name", ["S0", "S1"])
@pytest.mark.parametrize(
    "parameters",
    [
        (1, 1, 3, 1), (1, -1), (1, 0), (1 + 1e-9, 1), (1 - 1e-9, -0.5), (2, 0, 5, 100), (1.97, 1),
        (1.5, 0.3), (1.04, 0.5), (0.7, -1), (0.3, 0.5, 2), (0.1, 0),
    ],
)  # fmt: skip
def test_draws_follow_the_cdf(parameters, name):
    law = Stable(*parameters, parameterization=name)
    assert stats.kstest(law.rvs(40_000, random_state=1), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", ["S0", "S1"])
@pytest.mark.parametrize("alpha", [0.6, 1, 1.5])
def test_draws_have_the_characteristic_function(alpha, name):
    law, t = Stable(alpha, 0.8, 3, 1, parameterization=name), np.array([-0.3, 0, 0.1, 0.5])
    x = law.rvs(200_000, random_state=0)
    assert_allclose(np.exp(1j * np.outer(t, x)).mean(axis=1), law.cf(t), atol=4 / np.sqrt(x.size))


def test_s1_at_alpha_one_includes_the_log_shift():
    law, t = Stable(1, 1, 3, 1, parameterization="S1"), 0.4
    assert law.as_parameterization("S0").loc == pytest.approx(1 + 2 / np.pi * 3 * np.log(3))
    assert law.cf(t) == pytest.approx(np.exp(1j * t - 3 * t * (1 + 2j / np.pi * np.log(t))))


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_seeds(make):
    assert_array_equal(Stable(1.2).rvs(5, make(3)), Stable(1.2).rvs(5, make(3)))


def test_broadcasting():
    alpha, beta, x = np.array([[0.7], [1.5]]), np.array([-0.5, 0, 0]), np.arange(4.0)[:, None, None]
    law = Stable(alpha, beta, scale=[1, 2, 3])
    want = [
        [[Stable(a, b, j + 1).cdf(v) for j, b in enumerate(beta)] for a in alpha[:, 0]]
        for v in range(4)
    ]
    assert_allclose(law.cdf(x), want, rtol=1e-13)
    assert_allclose(law.ppf(law.cdf(x)), x + np.zeros((2, 3)), atol=1e-10)
    assert law.rvs().shape == law.mode().shape == law.mean().shape == (2, 3)
    assert law.rvs((7, 2, 3)).shape == (7, 2, 3)
    assert Stable(1.5, loc=[0, 1]).logpdf(0).shape == (2,)
    assert isinstance(Stable(1.5).pdf(0), float)
    assert stats.kstest(law.cdf(law.rvs((5000, 2, 3), 0)).ravel(), "uniform").pvalue > 1e-3


def test_summaries():
    assert Stable(1.5, 0.5, 2, 1).mean() == pytest.approx(2)
    assert_array_equal(Stable([0.8, 1, 0.8], [0, 0.5, -1]).mean(), [np.nan, np.nan, -np.inf])
    assert_array_equal(Stable([2, 1.9], scale=3).var(), [18, np.inf])
    levy = Stable(0.5, 1, 3, parameterization="S1")
    assert levy.mode() == pytest.approx(1, rel=1e-10)
    assert levy.median() == pytest.approx(stats.levy(scale=3).median(), rel=1e-11)
    assert_allclose(Stable(1).interval(0.5), (-1, 1), rtol=1e-12)


@pytest.mark.parametrize("shape", [(1.9, 1), (1, -0.6), (0.75, 0.9), (0.2, 0.5)])
def test_mode_is_the_peak(shape):
    law = Stable(*shape, parameterization="S1")
    below, peak, above = law.logpdf(law.mode() * (1 + np.array([-1e-4, 0, 1e-4])))
    assert peak > max(below, above)


def test_risk_measures():
    normal = stats.norm(0.1, 2**0.5)
    assert Stable(2, loc=0.1).value_at_risk(0.01) == pytest.approx(-normal.ppf(0.01))
    assert Stable(2, loc=0.1).value_at_risk(0.99) == pytest.approx(-normal.ppf(0.01))
    assert Stable(2, loc=0.1).expected_shortfall(0.01) == pytest.approx(
        2 * normal.pdf(normal.ppf(0.01)) / 0.01 - 0.1
    )
    # Half of a symmetric law: E|X| = 2 Gamma(1 - 1 / alpha) / pi.
    assert Stable(1.05).expected_shortfall(0.5) == pytest.approx(
        2 / np.pi * special.gamma(1 - 1 / 1.05), rel=1e-9
    )
    levy = stats.levy(scale=2)
    want = -integrate.quad(levy.ppf, 0, 0.05)[0] / 0.05
    assert Stable(0.5, 1, 2, parameterization="S1").expected_shortfall(0.05) == pytest.approx(want)
    assert Stable(0.9, 0.5).expected_shortfall(0.01) == np.inf


@pytest.mark.parametrize(
    ("shape", "bound"),
    [
        ((1.2, -0.2), [0.00176, 0.00432, 0.00161, 0.00261]),
        ((1.5, 0), [0.00236, 0.00922, 0.00117, 0.00305]),
        ((1.5, 0.2), [0.00235, 0.00892, 0.00116, 0.00305]),
        ((1.8, -0.2), [0.00190, 0.0314, 0.00081, 0.00303]),
    ],
)
def test_cramer_rao_bounds(shape, bound):
    assert_allclose(
        np.diag(np.linalg.inv(Stable(*shape).fisher_information())) / 1000, bound, rtol=0.01
    )


def test_information_in_closed_form():
    cauchy = Stable(1, scale=2).fisher_information()
    euler = np.euler_gamma + np.log(2) - 1
    assert_allclose(
        np.diag(cauchy)[[0, 2, 3]], [(np.pi**2 / 6 + euler**2) / 2, 1 / 8, 1 / 8], rtol=1e-6
    )
    assert_allclose(np.diag(Stable(2).fisher_information()), [np.inf, 0, 2, 0.5], rtol=1e-6)


@pytest.mark.parametrize("name", ["S0", "S1"])
@pytest.mark.parametrize("alpha", [0.65, 1.4])
def test_information_is_the_variance_of_the_score(alpha, name):
    theta = np.array([alpha, 0.5, 2, 1])
    law = Stable(*theta, parameterization=name)
    x = law.rvs(200_000, 0)
    up, down = (
        Stable(*(theta + step * np.eye(4)).T[..., None], parameterization=name)
        for step in (1e-5, -1e-5)
    )
    score = (up.logpdf(x) - down.logpdf(x)) / 2e-5
    products = score[:, None] * score
    error = products.mean(axis=-1) - law.fisher_information()
    assert (np.abs(error) < 4 * products.std(axis=-1) / np.sqrt(x.size)).all()


@pytest.mark.parametrize("setting", ["S0", "S1"])
@pytest.mark.parametrize("name", ["S0", "S1"])
def test_to_scipy_ignores_the_global_setting(setting, name, monkeypatch):
    monkeypatch.setattr(stats.levy_stable, "parameterization", setting)
    for alpha in (1, 1.4):
        law = Stable(alpha, 0.6, 3, 1, parameterization=name)
        assert_allclose(law.to_scipy().pdf([-2, 5]), law.pdf([-2, 5]), rtol=1e-6)
    assert stats.levy_stable.parameterization == setting


def test_immutable_picklable_and_thread_safe():
    alpha = np.array([1.2, 1.7])
    law = Stable(alpha, 0.3)
    alpha[0] = 0.5
    copy = pickle.loads(pickle.dumps(law))
    assert copy == law == Stable([1.2, 1.7], 0.3)
    with pytest.raises(AttributeError, match="immutable"):
        law.alpha = 1
    with pytest.raises(ValueError, match="read-only"):
        copy.alpha[0] = 1
    x = law.rvs((3000, 2), 0)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(law.logpdf, [x] * 8):
            assert_array_equal(result, law.logpdf(x))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Stable(0.05), r"alpha must be in \[0.1, 2\]"),
        (lambda: Stable(np.nan), "alpha"),
        (lambda: Stable(1.5, 1.0000000000000004), "beta.*1.0000000000000004"),
        (lambda: Stable(1.5, scale=0), "scale"),
        (lambda: Stable(1.5, loc=np.inf), "loc"),
        (lambda: Stable("a"), "real numbers"),
        (lambda: Stable([1, 2], [0, 0, 0]), "broadcast"),
        (lambda: Stable(1.5, parameterization="S2"), "parameterization"),
        (lambda: Stable(1.5).pdf(0, method="guess"), "method"),
        (lambda: Stable(0.3).pdf(0, method="fft"), "alpha >= 0.5"),
        (lambda: Stable(1.5).rvs(-1), "size"),
        (lambda: Stable(1.5).rvs(10**12), "limited"),
        (lambda: Stable([1, 2]).rvs(3), "broadcast"),
        (lambda: Stable(1.5).value_at_risk(1), "level"),
        (lambda: Stable(1.5).interval(1.2), "confidence"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
