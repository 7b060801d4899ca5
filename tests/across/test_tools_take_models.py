"""Scorers, searches, tests and displays take regressions and volatility models."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import is_regressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skstable as sk
from skstable import MaximumLikelihood, StableGARCH, StableRegressor
from skstable.datasets import load_index_returns, make_stable_regression
from skstable.model_selection import (
    StableSearchCV,
    compare_estimators,
    default_param_grid,
    make_stable_scorer,
    simulation_study,
)
from skstable.stats import bootstrap, goodness_of_fit

pytestmark = pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")

X, y = make_stable_regression(300, 2, alpha=1.5, random_state=0)
returns = load_index_returns().data[-900:, 0]
NAMES = "log_likelihood", "ks", "ad", "cvm", "chi2", "log", "greenwood", "rao", "pinball"


@pytest.fixture(scope="module")
def garch():
    return StableGARCH().fit(returns[:600])


@pytest.fixture(params=["plain", "varying", "garch"])
def judged(request, garch):
    """A fit, new data, the values that it models, and their laws."""
    if request.param == "garch":
        return garch, (returns[600:],), returns[600:], garch.predict_distribution(returns[600:])
    varying = {"scale_features": [0], "alpha_features": [1]} if request.param == "varying" else {}
    fit = StableRegressor(**varying).fit(X[:200], y[:200])
    return fit, (X[200:], y[200:]), y[200:], fit.predict_distribution(X[200:])


def test_scores_follow_the_law_of_each_row(judged):
    fit, data, values, law = judged
    score = {name: make_stable_scorer(name, levels=0.1)(fit, *data) for name in NAMES}
    assert np.isfinite(list(score.values())).all()
    uniform, excess = law.cdf(values), values - law.ppf(0.1)
    assert_allclose(score["log_likelihood"], law.logpdf(values).mean())
    assert_allclose(-score["ks"], stats.kstest(uniform, "uniform").statistic)
    assert_allclose(-score["cvm"], stats.cramervonmises(uniform, "uniform").statistic)
    assert_allclose(-score["pinball"], np.maximum(0.1 * excess, -0.9 * excess).mean())


def test_cross_validation_through_a_pipeline():
    scorer, pipeline = make_stable_scorer("ks"), make_pipeline(StandardScaler(), StableRegressor())
    bare = cross_val_score(StableRegressor(), X, y, scoring=scorer, cv=2)
    assert_allclose(cross_val_score(pipeline, X, y, scoring=scorer, cv=2), bare, atol=1e-4)
    assert list(default_param_grid(pipeline)) == ["stableregressor__l2_penalty"]


def test_a_search_acts_as_its_regression():
    pipeline = make_pipeline(StandardScaler(), StableRegressor())
    search = StableSearchCV([(pipeline, {})], cv=2)
    assert is_regressor(search)
    assert cross_val_predict(search, X, y, cv=2).shape == y.shape
    search.fit(X, y)
    direct = StableRegressor().fit(X, y)
    assert_allclose(search.predict_interval(X, 0.5), direct.predict_interval(X, 0.5), atol=1e-3)
    assert_allclose([search.score(X, y), search.alpha_], [direct.score(X, y), direct.alpha_], 1e-4)
    assert not hasattr(StableSearchCV(sk.McCulloch()), "predict")


def test_a_search_keeps_time_in_order():
    pandas = pytest.importorskip("pandas")
    dated = pandas.Series(returns, pandas.date_range("2001", periods=returns.size))
    candidates = [MaximumLikelihood(), (StableGARCH(), {})]
    expected = cross_val_score(StableGARCH(), returns, cv=TimeSeriesSplit(2)).mean()
    for data in (dated, dated[::-1]):
        search = StableSearchCV(candidates, cv=2).fit(data)
        assert_allclose(search.best_score_, expected)
    assert search.simulate(3, 2).shape == (3, 2)
    with pytest.warns(sk.StableFitWarning, match="TimeSeriesSplit"):
        compare_estimators(returns, StableGARCH(), cv=KFold(2))


def test_comparing_regressions():
    table = compare_estimators(X, [StableRegressor(alpha=2), StableRegressor()], y=y, cv=2)
    assert table["estimator"][0] == "StableRegressor()"
    assert table["alpha"][1] == 2


@pytest.mark.parametrize("method", ["parametric", "block"])
def test_bootstrap_errors_of_slopes_agree_with_theory(method):
    fit = StableRegressor(beta=0).fit(X, y)
    result = bootstrap(fit, sparse.csr_array(X), y=y, method=method, n_resamples=30, random_state=0)
    assert result.confidence_interval.shape == fit.conf_int().shape
    # An error from 30 resamples is itself good to 13%.
    assert_allclose(result.standard_error[:3], fit.std_errors_[:3], rtol=0.5)
    assert result.standard_error[fit.parameter_names_.index("beta")] == 0


def test_bootstrap_of_a_volatility_model(garch):
    risk = bootstrap(
        garch, returns[:600], statistic=lambda law: law.ppf(0.01), n_resamples=8, random_state=0
    )
    assert_allclose(risk.statistic, garch.distribution_.ppf(0.01))
    assert 0 < risk.standard_error < abs(risk.statistic) / 2
    table = np.column_stack([returns[:400], returns[400:800]])
    table[:50, 1] = np.nan
    model = StableGARCH(nan_policy="omit")
    result = bootstrap(model, table, n_resamples=2, random_state=0)
    assert result.standard_error.shape == model.fit(table).std_errors_.shape
    assert np.isfinite(result.bootstrap_distribution).all()


def test_goodness_of_fit_rejects_the_wrong_errors_only():
    options = {"n_resamples": 19, "random_state": 0}
    assert goodness_of_fit(StableRegressor(alpha=2), X, y=y, **options).pvalue == 0.05
    assert goodness_of_fit(StableRegressor(), X, y=y, **options).pvalue > 0.05


def test_displays_show_the_residuals_of_the_fit(garch):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    from skstable import plotting

    observed = plotting.QQDisplay.from_estimator(FrozenEstimator(garch), returns[:600]).observed
    assert_array_equal(observed[[0, -1]], np.sort(garch.residuals_)[[0, -1]])
    for fit, data in ((garch, (returns[600:],)), (StableRegressor().fit(X, y), (X, y))):
        display = plotting.ObjectiveDisplay.from_estimator(fit, *data, n_points=3)
        assert display.alpha[0] < fit.alpha_ <= display.alpha[-1]
    pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda frozen: bootstrap(frozen, y), "frozen"),
        (lambda frozen: goodness_of_fit(frozen, y), "frozen"),
        (lambda frozen: compare_estimators(y, frozen), "frozen"),
        (lambda frozen: StableSearchCV(frozen).fit(y), "frozen"),
        (lambda _: bootstrap(StableRegressor(), X), "pass y="),
        (lambda _: bootstrap(StableGARCH(), X, y=y), "takes no y"),
        (lambda _: StableSearchCV([StableRegressor(), sk.Hill()]).fit(X, y), "cannot be compared"),
        (lambda _: simulation_study(StableGARCH()), "bootstrap"),
    ],
)
def test_refusals_say_what_to_do(call, message):
    with pytest.raises(ValueError, match=message):
        call(FrozenEstimator(sk.McCulloch().fit(y)))


def test_a_study_of_the_tempered_fit():
    study = simulation_study(sk.TemperedMaximumLikelihood(), n_replications=2, random_state=0)
    assert_array_equal(study["true"], [1.5, 0, np.nan, np.nan, 0, 0])
    assert abs(study["bias"][0]) < 0.2


def test_tqdm_can_be_turned_off():
    pytest.importorskip("tqdm")
    code = (
        "import skstable as s\n"
        "with s.progress(): s.McCulloch().fit(s.Stable(1.5).rvs((200, 64), 0))"
    )
    environment = os.environ | {"TQDM_DISABLE": "1"}
    run = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code],
        env=environment,
        capture_output=True,
        check=True,
    )
    assert not run.stderr
