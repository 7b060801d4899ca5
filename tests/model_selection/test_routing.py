"""`StableSearchCV` and ``GridSearchCV``, side by side, send metadata to the same places."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skstable as sk
from skstable.datasets import make_stable_regression
from skstable.model_selection import StableSearchCV, make_stable_scorer

X, y = make_stable_regression(150, 2, random_state=0)
W, GROUPS = 1.0 + np.arange(150) % 3, np.arange(150) % 5
CENSORED, y = y > np.quantile(y, 0.85), y.clip(None, np.quantile(y, 0.85))


def regressor(fit=None, score=None):
    return sk.StableRegressor().set_fit_request(**fit or {}).set_score_request(**score or {})


def pipeline(scaler_weights=False, **requests):
    scaler = StandardScaler().set_fit_request(sample_weight=scaler_weights)
    return make_pipeline(scaler, regressor(**requests))


def scorer(name="log_likelihood", **requests):
    return make_stable_scorer(name).set_score_request(**requests)


def plain_scorer(model, X, y, sample_weight=None):
    return -np.average(np.abs(model.predict(X) - y), weights=sample_weight)


ASKS, DECLINES = {"sample_weight": True}, {"sample_weight": False}
BOTH = {"sample_weight": True, "censored": True}
WEIGHTED, ALL = {"sample_weight": W}, {"sample_weight": W, "censored": CENSORED}
# Each case gives the estimator, the arguments of the search, and the metadata.
CASES = {
    "both ask": lambda: (regressor(ASKS, ASKS), {}, WEIGHTED),
    "the score declines": lambda: (regressor(ASKS, DECLINES), {}, WEIGHTED),
    "the fit declines": lambda: (regressor(DECLINES, ASKS), {}, WEIGHTED),
    "a scorer declines": lambda: (regressor(ASKS), {"scoring": scorer(**DECLINES)}, WEIGHTED),
    "a scorer asks": lambda: (
        regressor(DECLINES),
        {"scoring": scorer("pinball", **ASKS)},
        WEIGHTED,
    ),
    "a function": lambda: (regressor(ASKS), {"scoring": plain_scorer}, WEIGHTED),
    "aliases": lambda: (
        regressor({"sample_weight": "a"}, {"sample_weight": "b"}),
        {},
        {"a": W, "b": W[::-1]},
    ),
    "a pipeline": lambda: (pipeline(fit=BOTH, score=BOTH), {}, ALL),
    "a weighted scaler": lambda: (pipeline(True, fit=BOTH), {"scoring": scorer(**BOTH)}, ALL),
    "groups": lambda: (
        regressor(ASKS, ASKS),
        {"cv": GroupKFold(2)},
        {"groups": GROUPS, **WEIGHTED},
    ),
    "renamed groups": lambda: (
        regressor(),
        {"cv": GroupKFold(2).set_split_request(groups="day")},
        {"day": GROUPS},
    ),
}


def both_searches(estimator, **options):
    prefix = "stableregressor__" if hasattr(estimator, "steps") else ""
    grid, options = {f"{prefix}l2_penalty": [0.0, 30.0]}, {"cv": 2, **options}
    return StableSearchCV([(estimator, grid)], **options), GridSearchCV(estimator, grid, **options)


def assert_same(ours, theirs):
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])
    assert_allclose(ours.predict(X), theirs.predict(X))


def skip_if_default_scorers_do_not_route():
    """In scikit-learn 1.6, the default scorer ignores the requests of nested estimators."""
    with config_context(enable_metadata_routing=True):
        estimator, _, metadata = CASES["a pipeline"]()
        try:
            both_searches(estimator)[1].fit(X, y, **metadata)
        except UnsetMetadataPassedError:
            pytest.skip("GridSearchCV itself cannot route this")


@pytest.mark.parametrize("case", CASES)
def test_routed_metadata(case):
    if case == "a pipeline":
        skip_if_default_scorers_do_not_route()
    with config_context(enable_metadata_routing=True):
        estimator, options, metadata = CASES[case]()
        assert_same(*(each.fit(X, y, **metadata) for each in both_searches(estimator, **options)))


@pytest.mark.parametrize("case", ["both ask", "aliases", "a pipeline", "a scorer declines"])
def test_routing_through_a_nested_search(case):
    skip_if_default_scorers_do_not_route()
    with config_context(enable_metadata_routing=True):
        estimator, options, metadata = CASES[case]()
        ours, theirs = (
            cross_val_score(each, X, y, cv=2, params=metadata, error_score="raise")
            for each in both_searches(estimator, **options)
        )
    assert_allclose(ours, theirs)


def test_a_step_is_named_without_routing():
    searches = both_searches(make_pipeline(StandardScaler(), sk.StableRegressor()))
    assert_same(*(each.fit(X, y, stableregressor__sample_weight=W) for each in searches))


def test_metadata_that_nothing_takes_are_refused():
    with config_context(enable_metadata_routing=True):
        for search in both_searches(regressor()):
            with pytest.raises(TypeError, match="wieghts"):
                search.fit(X, y, wieghts=W)
        with pytest.raises(ValueError, match="FamaRoll does not support censored"):
            StableSearchCV(sk.FamaRoll()).fit(y, censored=CENSORED)


def test_weights_without_a_request_reach_the_fit_and_the_score():
    want = StableSearchCV(sk.MaximumLikelihood(), cv=2).fit(y, sample_weight=W).best_score_
    search = StableSearchCV(sk.MaximumLikelihood(), cv=2)
    outer = cross_val_score(search, y, cv=2, params=WEIGHTED, scoring=lambda s, X: s.best_score_)
    with config_context(enable_metadata_routing=True):
        assert_allclose(search.fit(y, sample_weight=W).best_score_, want)
        search.set_fit_request(sample_weight="w")
        routed = cross_val_score(
            search, y, cv=2, params={"w": W}, scoring=lambda s, X: s.best_score_
        )
    assert_allclose(routed, outer)


def test_a_function_that_takes_no_weights_is_still_used():
    search = StableSearchCV(sk.MaximumLikelihood(), scoring=lambda fit, X: fit.score(X), cv=2)
    with pytest.warns(sk.StableFitWarning, match="does not support sample_weight"):
        assert np.isfinite(search.fit(X[:, 0], sample_weight=W).best_score_)


def test_a_dict_of_scorers_takes_weights():
    scoring = {name: make_stable_scorer(name) for name in ("log_likelihood", "pinball")}
    search = GridSearchCV(sk.MaximumLikelihood(), {}, scoring=scoring, refit=False, cv=2)
    together = search.fit(X, sample_weight=W).cv_results_["mean_test_pinball"]
    search.set_params(scoring=scoring["pinball"])
    assert_allclose(together, search.fit(X, sample_weight=W).cv_results_["mean_test_score"])
