"""`StableRegressor`: its contract, and its results on good data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator
from support import assert_share, estimates, shared_table

from skstable import MaximumLikelihood, Stable, StableRegressor, plotting
from skstable.datasets import make_stable_regression

X, Y, COEF = make_stable_regression(400, 3, alpha=1.4, beta=0.4, coef=True, random_state=0)
MODES = [{}, {"scale_features": "all"}, {"alpha_features": [0]}, {"l2_penalty": 3.0}]
every_mode = pytest.mark.parametrize("options", MODES, ids=str)


def parameters(fit):
    return fit.to_frame()["estimate"].to_numpy()


@pytest.mark.parametrize("options", [{}, {"l2_penalty": 1.0}], ids=str)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator(options):
    results = check_estimator(StableRegressor(**options))
    assert {result["status"] for result in results} <= {"passed", "skipped"}


def test_lambert_and_lindsey():
    prices = shared_table("abbey_national.csv").query("bank_holiday == 0")["price"]
    y, t = prices.pct_change()[1:], np.arange(48.0)[:, None]
    fits = [
        (StableRegressor(beta=beta).fit(x, y), x) for beta, x in ((None, t), (0, t), (None, 0 * t))
    ]
    assert [round(273.747 - 48 * fit.score(x, y), 1) for fit, x in fits] == [129.4, 131.3, 130.3]
    fit = fits[0][0]
    assert_allclose(
        [fit.alpha_, fit.beta_, fit.scale_, *fit.coef_],
        [1.309, 0.601, 0.00587, -0.000169],
        rtol=3e-3,
    )


@pytest.mark.parametrize("shape", [(0.5, 0.2), (1, 0.9), (1.6, -0.3), (1.98, 0)])
def test_without_useful_features_it_is_maximum_likelihood(shape):
    y = Stable(*shape, 2, 5).rvs(1000, 928)
    fit = StableRegressor(cov_type="model").fit(np.ones((1000, 1)), y)
    plain = MaximumLikelihood().fit(y)
    assert_allclose(
        [fit.alpha_, fit.beta_, fit.scale_, fit.intercept_], estimates(plain), atol=1e-4
    )
    assert_allclose(
        fit.std_errors_[[2, 3, 4, 1]], plain.std_errors_, rtol=0.01 if shape[0] < 1.9 else 0.3
    )


@every_mode
def test_units_change_nothing_else(options):
    units = np.array([1e-9, -3, 1e12])
    fit, other = (
        StableRegressor(**options).fit(X, Y),
        StableRegressor(**options).fit((X + 7) * units, 1e-7 * (2 - Y)),
    )
    got = other.predict_quantile((X + 7) * units, [0.9, 0.2])
    assert_allclose(2 - 1e7 * got, fit.predict_quantile(X, [0.1, 0.8]), atol=1e-5)
    assert_allclose(other.std_errors_[:3] * np.abs(units) * 1e7, fit.std_errors_[:3], rtol=1e-3)


@every_mode
def test_weights_are_repeats_and_sparse_is_dense(options):
    weights = np.arange(400) % 3
    want = StableRegressor(**options).fit(X.repeat(weights, axis=0), Y.repeat(weights))
    for data in X, sparse.csc_matrix(X):
        fit = pickle.loads(pickle.dumps(StableRegressor(**options).fit(data, Y, weights)))
        assert_allclose(parameters(fit), parameters(want), atol=1e-5)
        assert_allclose(fit.std_errors_, want.std_errors_, rtol=2e-3)
        assert fit.score(data, Y) == pytest.approx(want.score(X, Y))


@given(st.floats(0.7, 2), st.floats(-1, 1), st.integers(0, 999), st.sampled_from([0, 0.4]))
def test_a_maximum_is_never_below_the_truth(alpha, beta, seed, slope):
    law = Stable(alpha, beta, np.exp(slope * X[:, 0]), X @ COEF)
    y = law.rvs(random_state=seed)
    fit = StableRegressor(scale_features=[0] if slope else None).fit(X, y)
    assert fit.converged_
    assert 400 * fit.score(X, y) > law.logpdf(y).sum() - 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(0.8, 0.8), (1.6, 0)])
def test_the_slopes_are_efficient_and_their_intervals_cover(shape):
    errors, covered = [], []
    for seed in range(60):
        X, y, coef = make_stable_regression(
            1000, alpha=shape[0], beta=shape[1], coef=True, random_state=seed
        )
        fit = StableRegressor().fit(X, y)
        errors += [*(fit.coef_ - coef)]
        covered += [*(np.abs(fit.coef_ - coef) < 1.96 * fit.std_errors_[:10])]
    bound = 1 / (1000 * Stable(*shape).fisher_information()[3, 3])
    assert np.mean(np.square(errors)) / bound < 1.1 + 3 * np.sqrt(2 / 600)
    assert_share(np.mean(covered), 0.95, 600)


def test_scale_and_alpha_slopes_and_held_out_intervals():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(3, 2, (66_000, 3)), columns=list("abc"))
    centred = frame - frame[:60_000].mean()
    alpha = 0.1 + 1.9 * expit(1 + 0.3 * centred.c)
    y = Stable(alpha, 0.3, 2 * np.exp(-0.2 * centred.b), 1 + frame.a).rvs(random_state=rng)
    fit = StableRegressor(scale_features=["b"], alpha_features="c").fit(frame[:60_000], y[:60_000])
    assert fit.parameter_names_[-3:] == ("scale", "scale:b", "alpha:c")
    truth = [1, 0, 0, 1, 0.1 + 1.9 * expit(1), 0.3, 2, -0.2, 0.3]
    assert (np.abs(parameters(fit) - truth) < 4 * fit.std_errors_).all()
    low, high = fit.predict_interval(frame[60_000:], 0.8).T
    assert_share(np.mean((low < y[60_000:]) & (y[60_000:] < high)), 0.8, 6000)


def test_one_hot_columns_in_a_search():
    groups = np.arange(400)[:, None] % 5
    y = groups[:, 0] + Stable(1.5, scale=0.1).rvs(400, 0)
    model = make_pipeline(OneHotEncoder(), StableRegressor())
    search = GridSearchCV(model, {"stableregressor__l2_penalty": [0, 1e5]}, cv=2).fit(groups, y)
    assert_allclose(search.predict(groups[:5]), np.arange(5), atol=0.08)
    assert plotting.QQDisplay.from_estimator(search, groups, y).observed.size > 300


@every_mode
def test_displays_take_the_residuals(options):
    fit = StableRegressor(**options).fit(X, Y)
    shown = plotting.DiagnosticsDisplay.from_estimator(fit, X, Y).displays[-1]
    assert_allclose(
        np.sin(np.pi / 2 * shown.fitted) ** 2, np.sort(fit.predict_distribution(X).cdf(Y))
    )


def test_n_iter_counts_the_steps_of_every_climb():
    X, y = make_stable_regression(200, 2, alpha=0.6, random_state=0)
    fit = StableRegressor(max_iter=20).fit(X, y)
    assert fit.converged_
    assert fit.n_iter_ > 20
    assert StableRegressor(max_iter=1).fit(X, y).n_iter_ == 1
