"""Limits that differ by row."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn import config_context
from sklearn.model_selection import KFold, cross_val_score
from support import assert_share, our_warnings_fail  # noqa: F401

from skstable import MaximumLikelihood, Stable, StableFitWarning, StableRegressor
from skstable.model_selection import StableSearchCV, make_stable_scorer
from skstable.stats import bootstrap


def capped(seed, n=1000, alpha=1.5):
    rng = np.random.default_rng(seed)
    X, low, high = rng.normal(size=(n, 1)), rng.choice([-3, -9], n), rng.choice([0, 1, 2, 4], n)
    y = 2 * X[:, 0] + Stable(alpha).rvs(n, rng)
    return X, y.clip(low, high), 1 * (y >= high) - (y <= low)


X, y, censored = capped(0)


def test_normal_errors_give_the_tobit_model():
    X, y, censored = capped(1, alpha=2)

    def terms(point):
        law = stats.norm(point[0] * X[:, 0] + point[1], np.exp(point[2]))
        return np.select([censored > 0, censored < 0], [law.logsf(y), law.logcdf(y)], law.logpdf(y))

    best = optimize.minimize(lambda point: -terms(point).mean(), [1, 0, 0], tol=1e-9).x
    fit = StableRegressor(alpha=2).fit(X, y, censored=censored)
    assert_allclose([*fit.coef_, fit.intercept_, np.log(np.sqrt(2) * fit.scale_)], best, atol=1e-5)
    assert_allclose(fit.score(X, y, censored=censored), terms(best).mean(), atol=1e-8)


@pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")
def test_slope_intervals_cover():
    ends = [
        StableRegressor().fit(X, y, censored=sides).conf_int()[0]
        for X, y, sides in (capped(seed, 400) for seed in range(40))
    ]
    assert_share(np.mean([low < 2 < high for low, high in ends]), 0.95, 40)


@pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")
@pytest.mark.parametrize(
    "settings", [{}, {"family": "tempered"}, {"scale_features": "all", "calibrate": True}], ids=str
)
def test_common_limits_are_a_special_case(settings):
    clipped = y.clip(None, 0)
    by_limits = StableRegressor(limits=(None, 0), **settings).fit(X, clipped)
    by_rows = StableRegressor(**settings).fit(X, clipped, censored=np.where(y >= 0, 1, 0))
    assert_allclose(by_rows.conf_int()[0], by_limits.conf_int()[0], rtol=1e-3)


def test_weights_repeat_rows():
    weights = np.arange(y.size) % 3
    repeated = StableRegressor().fit(
        X.repeat(weights, 0), y.repeat(weights), censored=censored.repeat(weights)
    )
    assert_allclose(StableRegressor().fit(X, y, weights, censored).coef_, repeated.coef_, rtol=1e-4)


def test_searches_and_routing_pass_it_on():
    expected = np.mean(
        [
            StableRegressor()
            .fit(X[a], y[a], censored=censored[a])
            .score(X[b], y[b], censored=censored[b])
            for a, b in KFold(2).split(X)
        ]
    )
    search = StableSearchCV([(StableRegressor(), {})], cv=2).fit(X, y, censored=censored)
    assert_allclose(search.best_score_, expected)
    with config_context(enable_metadata_routing=True):
        model = StableRegressor().set_fit_request(censored=True).set_score_request(censored=True)
        for scoring in None, make_stable_scorer().set_score_request(censored=True):
            scores = cross_val_score(
                model, X, y, cv=2, scoring=scoring, params={"censored": censored}
            )
            assert_allclose(scores.mean(), expected)


@pytest.mark.filterwarnings("ignore:.*pile up")
def test_what_cannot_know_of_the_censoring_says_so():
    with pytest.warns(StableFitWarning, match="pile up inside the range.*censored"):
        StableRegressor(limits="auto").fit(X, y)
    fit = StableRegressor().fit(X, y, censored=censored)
    for call in (
        fit.score,
        lambda X, y: make_stable_scorer("pinball")(fit, X, y),
        lambda X, y: bootstrap(fit, X, y=y, n_resamples=2),
    ):
        with pytest.warns(StableFitWarning, match="takes every y as exact"):
            call(X, y)


@pytest.mark.parametrize(
    ("sides", "words"),
    [(2 * censored, "must be 0"), (censored[1:], "shape"), (1, "are not censored")],
)
def test_refusals(sides, words):
    with pytest.raises(ValueError, match=words):
        StableRegressor().fit(X, y, censored=sides)


def test_scipys_censored_data_are_told_what_to_pass():
    with pytest.raises(ValueError, match="limits=.*censored="):
        MaximumLikelihood().fit(stats.CensoredData(y, right=[1.0]))
