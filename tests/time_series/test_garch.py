"""`StableGARCH`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import check_estimator
from support import mixed_error, shared_table

from skstable import Stable, StableFitWarning, StableGARCH
from skstable.datasets import load_index_returns
from skstable.time_series._parts._likelihood import VolatilityLikelihood

RETURNS = load_index_returns(as_frame=True).data
x = 100 * RETURNS.sp500.to_numpy()
both = pytest.mark.parametrize("innovations", ["stable", "tempered"])


def parameters(fit):
    return np.array([getattr(fit, f"{name}_") for name in fit.parameter_names_]).T


def slow_scales(fit, values, scale):
    out = []
    for value in values:
        out.append(scale)
        error = value - fit.loc_
        shock = (fit.arch_ + fit.asymmetry_ * (error < 0)) * abs(error) ** fit.power
        scale = (fit.omega_ + shock + fit.garch_ * scale**fit.power) ** (1 / fit.power)
    return np.array([*out, scale])


@pytest.mark.parametrize("model", [StableGARCH(), StableGARCH(innovations="tempered", max_iter=2)])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator(model):
    order = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    results = check_estimator(
        model, expected_failed_checks=dict.fromkeys(order, "rows are in time order")
    )
    assert {result["check_name"] for result in results if result["status"] == "xfail"} <= set(order)


def test_the_gaussian_benchmark():
    fit = StableGARCH(alpha=2, power=2, asymmetric=False).fit(shared_table("dem2gbp.csv").DEM2GBP)
    got = fit.loc_, 2 * fit.omega_, 2 * fit.arch_, fit.garch_, fit.log_likelihood_
    assert_allclose(got, [-0.0061904, 0.0107614, 0.153134, 0.805974, -1106.608], rtol=1e-5)


@pytest.mark.parametrize(
    ("innovations", "scores"), [("stable", [-1.229, -1.407]), ("tempered", [-1.222, -1.405])]
)
def test_held_out_scores(innovations, scores):
    X = 100 * RETURNS.to_numpy()
    laws = StableGARCH(innovations=innovations).fit(X[:2515]).predict_distribution(X[2515:])
    assert (laws.logpdf(X[2515:]).mean(axis=0) > np.array(scores) - 0.005).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"power": 2, "alpha": 2, "asymmetric": False}, {"power": 0.7}, {"power": 1.5, "alpha": 2}],
    ids=str,
)
def test_the_derivatives_against_differences(options):
    likelihood = VolatilityLikelihood(x[:300], StableGARCH(**options)._settings().parts)

    def at(point):
        return likelihood(point, -np.inf)

    point, steps = np.array([0.05, 0.04, 0.03, 0.09, 0.85, 1.7, -0.2]), 1e-6 * np.eye(7)
    _, gradient, curvature = at(point)
    for order, want in enumerate([gradient, -curvature]):
        got = [(at(point + step)[order] - at(point - step)[order]) / 2e-6 for step in steps]
        assert mixed_error(got, want).max() < 1e-5


@both
@pytest.mark.parametrize("power", [1, 1.6])
def test_the_recursion_and_its_forecasts(innovations, power):
    fit = pickle.loads(
        pickle.dumps(StableGARCH(innovations=innovations, power=power).fit(x[3000:4500]))
    )
    scales = slow_scales(fit, x[3000:], fit.conditional_scale_[0])
    laws = fit.predict_distribution(x[4500:])
    assert_allclose(np.append(fit.conditional_scale_, laws.scale), scales[:-1])
    assert_allclose(fit.residuals_, (x[3000:4500] - fit.loc_) / scales[:1500])
    assert laws[0] == fit.distribution_
    assert fit.score(x[4500:]) == pytest.approx(laws.logpdf(x[4500:]).mean())

    # No forecast uses its own row, or a later one.
    changed = np.concatenate([x[4500:4600], 50 + x[4600:]])
    other = fit.predict_distribution(changed).scale
    assert_array_equal(other[:101], laws.scale[:101])
    assert other[101] != laws.scale[101]

    paths = fit.simulate(2, 3000, random_state=0)
    assert stats.kstest(paths[0], fit.distribution_.cdf).pvalue > 1e-3
    second = np.array([slow_scales(fit, [value], fit.scale_)[1] for value in paths[0]])
    assert (
        stats.kstest(
            fit.loc_ + (paths[1] - fit.loc_) * fit.scale_ / second, fit.distribution_.cdf
        ).pvalue
        > 1e-3
    )


def test_it_recovers_the_parameters():
    truth = StableGARCH().fit(-x[2500:4000])
    fit = StableGARCH().fit(truth.simulate(2500, 60, random_state=0))
    low, high = np.moveaxis(fit.conf_int(), -1, 0)
    assert fit.converged_.all()
    assert ((low <= parameters(truth)) & (parameters(truth) <= high)).mean(
        axis=0
    ).min() > 0.95 - 3.5 * np.sqrt(0.05 * 0.95 / 60)


@both
def test_units_holidays_late_starts_and_dates_that_run_backwards(innovations):
    model = StableGARCH(innovations=innovations, nan_policy="omit")
    frame = RETURNS[3500:].copy()
    frame.iloc[:300, 0] = frame.iloc[::17, 0] = np.nan
    fit, alone = (
        clone(model).fit(frame[::-1]),
        clone(model).fit(100 * frame.sp500.dropna().to_numpy()),
    )
    assert_allclose(parameters(fit)[0, 2:], parameters(alone)[2:], atol=1e-4)
    scales = fit.conditional_scale_[::-1, 0]
    assert_allclose(100 * scales[frame.sp500.notna()], alone.conditional_scale_, rtol=1e-4)
    assert fit.to_frame().loc[("nasdaq", "garch"), "estimate"] == fit.garch_[1]
    with pytest.warns(StableFitWarning, match="not after those fitted"):
        assert np.isfinite(fit.score(frame))


def test_a_search_over_time():
    search = GridSearchCV(StableGARCH(), {"asymmetric": [False, True]}, cv=TimeSeriesSplit(2))
    assert search.fit(RETURNS).best_params_ == {"asymmetric": True}


def test_a_growing_scale_is_not_stationary():
    with pytest.warns(StableFitWarning, match="not stationary"):
        StableGARCH().fit(Stable(1.8).rvs(2000, 0) * np.exp(np.arange(2000) / 200))


@pytest.mark.parametrize("power", [1, 2])
def test_a_huge_outlier_leaves_a_finite_fit(power):
    fit = StableGARCH(power=power).fit(np.insert(x[:1500], 700, 1e300))
    assert np.isfinite([*parameters(fit), fit.log_likelihood_, fit.scale_]).all()


@pytest.mark.parametrize(
    "bad",
    [
        {"power": 0},
        {"innovations": "t"},
        {"asymmetric": 1},
        {"alpha": 2, "innovations": "tempered"},
    ],
    ids=str,
)
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        StableGARCH(**bad).fit(x)


def test_a_column_that_cannot_be_fitted_is_named():
    with pytest.raises(ValueError, match="column 'flat': it is constant"):
        StableGARCH().fit(RETURNS[:300].assign(flat=1))
