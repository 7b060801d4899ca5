"""`TwoScaleVolatility`: its recursion, its prior and its errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.utils.estimator_checks import check_estimator
from support import mixed_error

from skstable import StableFitWarning, TemperedStable, TwoScaleVolatility
from skstable.datasets import load_index_returns
from skstable.time_series._estimation._fits import _standardised

RETURNS = load_index_returns(as_frame=True).data
x = 100 * RETURNS.sp500.to_numpy()
# The prior, as the manual gives it.
CENTRES = np.array([0.02, 0, 0.87, -2, 0.025, 0.035, -4, 1.2, 0, -0.5, -0.2])
SPREADS = np.array([0.015, 0.03, 0.05, 0.3, 0.007, 0.025, 0.25, 0.1, 0.15, 0.3, 0.3])
IN_LOGS = [3, 6, 9, 10]


def parameters(fit):
    return np.array([getattr(fit, f"{name}_") for name in fit.parameter_names_]).T


def slow_scales(values, fitted, loc, level, elasticity, fast, size, leverage, slow):
    sizes = np.abs(fitted - np.median(fitted))
    unit = sizes.mean() / 0.76
    A, S, out = sizes[:60].mean() / 0.76 / unit, 0, []
    for error in (values - loc) / unit:
        out.append(unit * np.exp(level + S) * A**elasticity)
        y = error / A
        d = 1 + y**2 / 16
        S = (1 - fast) * S + size * (19 / 16 * y**2 / d - 1) - leverage * y / np.sqrt(d)
        A += slow * (np.hypot(error, 0.01) / 0.76 - A)
    return np.array(out)


def log_posterior(values, variables):
    point = variables.copy()
    point[IN_LOGS] = np.exp(point[IN_LOGS])
    point[0] *= np.abs(values - np.median(values)).mean() / 0.76
    scales = slow_scales(values, values, *point[:7])
    law = TemperedStable(*point[7:9], left_rate=point[9], right_rate=point[10])
    likelihood = np.sum(law.logpdf((values - point[0]) / scales) - np.log(scales))
    return likelihood, stats.t(4, CENTRES, SPREADS).logpdf(variables).sum()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator():
    order = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    results = check_estimator(
        TwoScaleVolatility(max_iter=2),
        expected_failed_checks=dict.fromkeys(order, "rows are in time order"),
    )
    assert {result["check_name"] for result in results if result["status"] == "xfail"} <= set(order)


@pytest.mark.parametrize(("innovations", "factor"), [("tempered", 1), ("stable", 0.62)])
def test_the_recursion_and_its_forecasts(innovations, factor):
    fit = TwoScaleVolatility(innovations=innovations).fit(x[3000:4500])
    scales = np.append(fit.conditional_scale_, fit.predict_distribution(x[4500:]).scale)
    assert_allclose(scales, factor * slow_scales(x[3000:], x[3000:4500], *parameters(fit)[:7]))


def test_the_estimate_is_the_posterior_mode():
    values = x[3000:3600]
    fit = TwoScaleVolatility().fit(values)
    best = parameters(fit)
    best[0], best[IN_LOGS] = best[0] / fit.unit_, np.log(best[IN_LOGS])
    likelihood, prior = log_posterior(values, best)
    assert fit.log_likelihood_ == pytest.approx(likelihood, abs=1e-3)
    for step in 0.02 * np.vstack([np.diag(SPREADS), -np.diag(SPREADS)]):
        assert sum(log_posterior(values, best + step)) < likelihood + prior


@pytest.mark.parametrize("lags", [0, 2])
def test_the_derivatives_against_differences(lags):
    settings = TwoScaleVolatility(innovations="stable", lags=lags)._settings()
    likelihood = _standardised(x[:300], settings)[0]
    point = np.array([0.05, *[0.1] * lags, 0.1, 0.8, -2, 0.03, 0.04, -3.5, 1.7, -0.2])
    _, gradient, curvature = likelihood(point, -np.inf)
    for order, want in enumerate([gradient, -curvature]):
        got = [
            likelihood(point + step, -np.inf)[order] - likelihood(point - step, -np.inf)[order]
            for step in 1e-6 * np.eye(point.size)
        ]
        assert mixed_error(np.array(got) / 2e-6, want).max() < 1e-5


@pytest.mark.slow
def test_it_recovers_its_parameters_with_no_prior():
    truth, count = TwoScaleVolatility().fit(x), 30
    paths = truth._paths(truth._law(1, 0).rvs((5000, count, 1), 0), exact=True)[..., 0]
    fit = TwoScaleVolatility(prior=None).fit(paths)
    expected = np.tile(parameters(truth), (count, 1))
    expected[:, 1] += (1 - truth.elasticity_) * np.log(truth.unit_ / fit.unit_)
    low, high = np.moveaxis(fit.conf_int(), -1, 0)
    covered = ((low <= expected) & (expected <= high)).mean(axis=0)
    assert fit.converged_.all()
    assert covered.min() > 0.95 - 3.5 * np.sqrt(0.05 * 0.95 / count)


def test_the_errors_say_whether_the_prior_is_in_them():
    fit, plain = (TwoScaleVolatility(prior=prior).fit(x[:2500]) for prior in ("daily", None))
    assert "include the daily prior" in fit.summary()
    assert "no prior" in plain.summary()
    assert fit.std_errors_[7] < min(0.12, plain.std_errors_[7])
    assert plain.log_likelihood_ > fit.log_likelihood_


@pytest.mark.parametrize(
    "data",
    [
        RETURNS.sp500.groupby(RETURNS.index.to_period("M")).sum(),
        pd.Series(x, pd.date_range("2020", periods=x.size, freq="5min")),
        x * (1.5 + np.cos(np.arange(x.size) * 2 * np.pi / 39)),
        np.random.default_rng(0).standard_t(4, 3000),
        x + 1,
    ],
    ids=["monthly", "intraday dates", "a daily cycle", "no clustering", "a large mean"],
)
def test_data_that_contradict_the_prior(data):
    with pytest.warns(StableFitWarning, match="prior=None"):
        TwoScaleVolatility().fit(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units(unit):
    fit, plain = TwoScaleVolatility().fit(unit * RETURNS), TwoScaleVolatility().fit(RETURNS)
    assert_allclose(parameters(fit)[:, 1:], parameters(plain)[:, 1:], rtol=1e-5, atol=1e-7)
    assert_allclose(fit.scale_, unit * plain.scale_, rtol=1e-6)


@pytest.mark.parametrize(
    "known", [{"alpha": 0.3}, {"beta": 0}, {"innovations": "stable", "alpha": 2}]
)
def test_known_parameters(known):
    fit = TwoScaleVolatility(**known).fit(x[:1000])
    name, value = list(known.items())[-1]
    assert fit.converged_
    assert getattr(fit, f"{name}_") == value
    assert fit.std_errors_[fit.parameter_names_.index(name)] == 0


@pytest.mark.parametrize("bad", [{"prior": "weekly"}, {"lags": -1}, {"lags": 1.5}], ids=str)
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}.* must be"):
        TwoScaleVolatility(**bad).fit(x)
