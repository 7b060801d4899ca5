"""The bootstrap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import estimates

import skstable as sk
from skstable import McCulloch, Stable
from skstable.stats import bootstrap

x = Stable(1.5, 0.3, 2, 1).rvs(1000, random_state=0)
x.flags.writeable = False


@pytest.mark.parametrize("method", ["parametric", "iid", "block"])
def test_bootstrap_agrees_with_theory_on_independent_data(method):
    fit = sk.KogonWilliams().fit(x)
    result = bootstrap(fit, x, method=method, n_resamples=400, block_length=3, random_state=0)
    assert_array_equal(result.statistic, estimates(fit))
    # Four standard errors of a standard error from 400 draws, and as much for the one sample.
    assert_allclose(result.standard_error, fit.std_errors_, rtol=8 / np.sqrt(2 * 400))
    inside = (result.confidence_interval[:, 0] <= result.bootstrap_distribution) & (
        result.bootstrap_distribution <= result.confidence_interval[:, 1]
    )
    assert_allclose(inside.mean(axis=0), 0.95)


def test_blocks_see_the_dependence_that_single_rows_miss():
    repeated = np.repeat(x[:500], 4)
    errors = [
        bootstrap(sk.KogonWilliams(), repeated, method=method, random_state=0).standard_error[2]
        for method in ("iid", "block")
    ]
    # 45 blocks give the variance a relative error near sqrt(4 / 3 / 45), and the error half that.
    assert_allclose(errors[1] / errors[0], 2, rtol=3 * 0.09)


@pytest.mark.slow
def test_bootstrap_of_a_table_is_the_same_for_any_n_jobs():
    X = np.column_stack([x, -x, np.ones(1000)])
    X[:300, 1] = np.nan
    method = McCulloch(beta=0.3, nan_policy="omit", on_error="nan")
    one, two = (bootstrap(method, X, n_resamples=99, random_state=0, n_jobs=n) for n in (1, 2))
    assert_array_equal(one.bootstrap_distribution, two.bootstrap_distribution)
    assert (one.bootstrap_distribution.shape, one.confidence_interval.shape) == (
        (99, 3, 4),
        (3, 4, 2),
    )
    assert_array_equal(one.standard_error[:, 1], [0, 0, np.nan])


def test_bootstrap_of_a_direction_near_zero():
    angles = sk.WrappedStable(1.5, 0.3).rvs(500, random_state=0)
    fit = sk.TrigonometricMoments(circular=True).fit(angles)
    result = bootstrap(fit, angles, random_state=0)
    assert_allclose(result.standard_error[3], fit.std_errors_[3], rtol=4 / np.sqrt(2 * 999))


def test_a_statistic_of_the_law():
    X = sk.Stable([1.3, 1.7], 0.2).rvs((300, 2), 0)
    options = {"n_resamples": 40, "random_state": 0}
    for data in X, X[:, 0]:
        plain = bootstrap(sk.McCulloch(), data, **options)
        risk = bootstrap(sk.McCulloch(), data, statistic=lambda law: law.value_at_risk(), **options)
        want = -sk.Stable(*np.moveaxis(plain.bootstrap_distribution, -1, 0)).ppf(0.01)
        assert_allclose(risk.standard_error, want.std(axis=0, ddof=1))
        assert_allclose(risk.confidence_interval.high, np.quantile(want, 0.975, axis=0))
        assert_array_equal(plain.confidence_interval.low, plain.confidence_interval[..., 0])
    with pytest.raises(ValueError, match="first axis"):
        bootstrap(sk.McCulloch(), X, statistic=lambda law: law.alpha.mean(), **options)


def test_a_statistic_that_is_infinite_in_some_resamples():
    x = sk.Stable(1.05).rvs(200, 1)
    result = bootstrap(
        sk.McCulloch(),
        x,
        statistic=lambda law: law.expected_shortfall(),
        n_resamples=60,
        random_state=0,
    )
    assert result.confidence_interval.low < result.confidence_interval.high == np.inf
