"""`TemperedStable`."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from support import DATA, mixed_error, shared_table

from skstable import TemperedStable
from skstable._numerics.tempered import _descent

REFERENCE = np.loadtxt(DATA / "tempered.csv", delimiter=",", skiprows=1)
LAWS = [
    TemperedStable(0.5, 0.2, 0.01, 3, left_rate=60, right_rate=90),
    TemperedStable(0.2, 1, right_rate=2),
    TemperedStable(1, -1, left_rate=0.05), TemperedStable(1.9, 0.5, 2, right_rate=10),
]  # fmt: skip
every_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: str(law.alpha))


@pytest.mark.parametrize("side", [1, -1])
def test_against_mpmath(side):
    x, alpha, beta, *rest = REFERENCE.T
    left, right = rest[:2][::side]
    law = TemperedStable(alpha, side * beta, left_rate=left, right_rate=right)
    for name, want in zip(["logpdf", *["logcdf", "logsf"][::side]], rest[2:], strict=True):
        assert mixed_error(getattr(law, name)(side * x), want).max() < 1e-9


def test_the_inverse_gaussian_law():
    law = TemperedStable.from_levy_measure(0.5, 0, 1 / np.sqrt(2 * np.pi), 1, 1 / 18, mean=3)
    want, x = stats.invgauss(3), np.geomspace(0.01, 3000, 400)
    assert mixed_error(law.logpdf(x), want.logpdf(x)).max() < 1e-9
    assert mixed_error(law.logcdf(x), want.logcdf(x)).max() < 1e-9
    assert_allclose([*law.stats("mvsk"), law.entropy()], [*want.stats("mvsk"), want.entropy()])
    assert law.mode() == pytest.approx(3 * (np.hypot(1, 4.5) - 4.5), rel=1e-5)
    assert law.support() == pytest.approx((0, np.inf), abs=1e-11)
    assert law.pdf(-1) == law.cdf(-1) == 0


def test_the_danish_losses():
    law = TemperedStable.from_levy_measure(0.8354441, 0, 0.2666983, 1, 0.00727077, 3.383130)
    assert law.logpdf(shared_table("danish_fire.csv")["loss_mdkk"]).sum() == pytest.approx(
        -3431.5307, abs=1e-4
    )


@every_law
def test_draws_quantiles_and_shortfall(law):
    x, q = law.rvs(20_000, 0), np.array([1e-12, 1e-3, 0.4])
    assert stats.kstest(x, law.cdf).pvalue > 1e-3
    assert mixed_error(law.logpdf(x)[:20], law.logpdf(x[:20])).max() < 1e-8
    assert_allclose([law.cdf(law.ppf(q)), law.sf(law.isf(q))], [q, q], rtol=1e-7)
    t = 0.7 / law.scale
    assert abs(np.exp(1j * t * x).mean() - law.cf(t)) < 4 / np.sqrt(x.size)
    nodes, weights = special.roots_laguerre(30)
    assert law.expected_shortfall(0.02) == pytest.approx(
        -law.ppf(0.02 * np.exp(-nodes)) @ weights, rel=1e-5
    )


@given(st.floats(0.1, 1.9999), st.floats(-1, 1), st.floats(-2, 1.3), st.floats(-2, 1.3))
def test_the_cdf_rises_and_the_tails_are_never_nan(alpha, beta, left, right):
    law = TemperedStable(alpha, beta, left_rate=10**left, right_rate=10**right)
    x = np.array([-np.inf, -1e300, -1e4, -30, -2, -0.1, 1e-3, 0.5, 7, 1e9, np.inf])
    assert (np.diff(law.cdf(x)) >= 0).all()
    assert (law.logpdf(x) < np.inf).all()


def test_broadcasting_nan_and_pickles():
    law = TemperedStable([0.5, np.nan, 1.5], scale=[[1], [2]], nan_policy="propagate")
    assert_array_equal(np.isnan(law.value_at_risk()), [[False, True, False]] * 2)
    assert law.logpdf(0.3)[1, 2] == pytest.approx(law[1, 2].logpdf(0.3))
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize(
    "bad",
    [{"alpha": 2}, {"left_rate": 0}, {"left_rate": 1e-9}, {"right_rate": 1e4, "beta": 1}],
    ids=str,
)
def test_the_range_is_stated(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}.* must be in"):
        TemperedStable(**{"alpha": 1.5} | bad)


def test_the_shortfall_at_a_level_inside_a_sharp_peak():
    # The peak holds all but 1e-4 of the mass, so the losses beyond it are those of single jumps:
    # their mean is the left side's share of the variance, times rate / (1 - alpha).
    law = TemperedStable(0.1, 0.6, left_rate=1e-3, right_rate=1e-3)
    of_jumps, peak = 0.2 * 1e-3 / 0.9, -0.6 * 1e-3 / 0.9
    assert law.expected_shortfall(0.01) == pytest.approx(of_jumps / 0.01 - peak, rel=1e-4)
    moved = TemperedStable(0.1, 0.6, 2, 1000, left_rate=5e-4, right_rate=5e-4)
    assert moved.expected_shortfall(0.99) + 1000 == pytest.approx(2 * law.expected_shortfall(0.01))


@pytest.mark.parametrize("alpha", [0.1, 0.15, 0.9, 1, 2 - 1e-9])
def test_the_median_of_the_sharpest_symmetric_laws(alpha):
    law = TemperedStable(alpha, left_rate=1e-6, right_rate=1e-6)
    assert law.cdf(0) == pytest.approx(0.5, abs=1e-10)


def test_the_far_end_of_a_one_sided_law():
    law = TemperedStable(0.1, 1, right_rate=[1e-6, 3e-3, 0.92])
    assert_allclose(law.ppf(1e-200), law.support()[0], rtol=1e-12)
    assert_allclose(-law.expected_shortfall(1e-200), law.support()[0], rtol=1e-12)
    assert TemperedStable(1.85, -1, left_rate=0.004).logpdf(2.5e139) < -1e280


def test_a_far_tail_beside_a_much_heavier_one():
    law = TemperedStable(1.998, -1 + 3e-10, left_rate=1.1e-6, right_rate=15_000)
    assert_allclose([law.logpdf(7e19), law.logsf(7e19)], -15_000 * 7e19, rtol=1e-9)


@pytest.mark.parametrize("limit", ["_MAX_STEPS", "_MAX_CANCELLATION"])
@pytest.mark.parametrize("name", ["logpdf", "cdf", "ppf", "expected_shortfall"])
def test_an_integral_that_fails_its_check_is_refused(monkeypatch, limit, name):
    monkeypatch.setattr(_descent, limit, 0)
    with pytest.raises(ValueError, match=r"alpha=0\.7.*cannot be computed to 1e-8"):
        getattr(TemperedStable(0.7), name)(0.3)
