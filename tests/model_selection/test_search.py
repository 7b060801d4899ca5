import pickle

import joblib
import numpy as np
import pytest
from methods import DEFAULTS, every_default
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import model_selection as sklearn_selection
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, ParameterGrid, TimeSeriesSplit, cross_val_score
from sklearn.utils.estimator_checks import check_estimator
from support import estimates

import skstable as sk
from skstable import MaximumLikelihood, McCulloch, Stable, StableFitWarning
from skstable.datasets import make_stable
from skstable.model_selection import (
    StableSearchCV,
    default_param_grid,
    make_stable_scorer,
)

X = make_stable(450, alpha=[1.4, 1.7], beta=0.2, random_state=0)
x = X[:, 0]
# The last value is outside the support of any one-sided law fitted to the others.
ONE_SIDED = np.append(Stable(0.6, 1).rvs(299, random_state=0), -1e3)


@pytest.mark.slow
@every_default
@pytest.mark.parametrize(("data", "cv"), [(x, 2), (X, TimeSeriesSplit(2))], ids=["1-D", "2-D"])
def test_plain_scikit_learn_searches(estimator, data, cv):
    knobs = list(default_param_grid(estimator).items()) or [("parameterization", ["S0", "S1"])]
    name, values = knobs[0][0], knobs[0][1][:2]
    grid = GridSearchCV(estimator, {name: values}, cv=cv).fit(data)
    curve = sklearn_selection.validation_curve(
        estimator, data, None, param_name=name, param_range=values, cv=cv
    )[1]
    assert_allclose(curve.mean(axis=1), grid.cv_results_["mean_test_score"])
    assert_allclose(cross_val_score(grid.best_estimator_, data, cv=cv).mean(), grid.best_score_)
    for search in (
        sklearn_selection.RandomizedSearchCV(estimator, {name: values}, n_iter=2, cv=cv),
        sklearn_selection.HalvingGridSearchCV(estimator, {name: values}, cv=cv, random_state=0),
    ):
        assert_allclose(search.fit(data).best_score_, grid.best_score_)


@every_default
def test_default_grids_are_valid_and_hold_the_defaults(estimator):
    grid = default_param_grid(estimator)
    assert grid == default_param_grid(type(estimator))
    assert all(getattr(estimator, name) in values for name, values in grid.items())
    alphas = [clone(estimator).set_params(**knobs).fit(x).alpha_ for knobs in ParameterGrid(grid)]
    assert len(set(alphas)) == len(alphas)


def test_search_chooses_among_methods_and_acts_as_the_winner():
    candidates = [(sk.KogonWilliams(), {"n_points": [5, 20]}), (sk.Hill(), {}), McCulloch()]
    search = StableSearchCV(candidates, scoring="ad", cv=3).fit(X)
    each = [sk.KogonWilliams(n_points=5), sk.KogonWilliams(n_points=20), sk.Hill()]
    each += [McCulloch(tail_quantile=level) for level in (0.01, 0.025, 0.05, 0.1)]
    scores = [cross_val_score(e, X, cv=3, scoring=make_stable_scorer("ad")).mean() for e in each]
    assert_allclose(search.cv_results_["mean_test_score"], scores)
    best, search = each[np.argmax(scores)].fit(X), pickle.loads(pickle.dumps(search))
    assert_array_equal(estimates(search), estimates(best))
    assert (search.summary(), search.distribution_) == (best.summary(), best.distribution_)
    assert (search.aic(X), search.bic(X)) == (best.aic(X), best.bic(X))
    assert_array_equal(search.conf_int(0.9), best.conf_int(0.9))
    assert_array_equal(search.sample(3, 0), best.sample(3, 0))
    assert search.score(X) == make_stable_scorer("ad")(search, X)
    with pytest.raises(NotFittedError):
        clone(search).summary()


def test_the_default_search_covers_every_method():
    search = StableSearchCV(cv=2, nan_policy="omit").fit(np.append(x, np.nan))
    tried = {type(method) for method in search.cv_results_["param_estimator"]}
    assert tried == {type(method) for method in DEFAULTS}
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_search_passes_check_estimator():
    results = check_estimator(StableSearchCV([(McCulloch(), {"beta": [0, 0.1]})]))
    assert {result["status"] for result in results} <= {"passed", "skipped"}


def test_a_candidate_that_scores_minus_infinity_ranks_last():
    search = StableSearchCV([(McCulloch(), {"beta": [1, 0.9, 0]})], cv=3).fit(ONE_SIDED)
    assert search.cv_results_["mean_test_score"][0] == -np.inf
    assert search.cv_results_["rank_test_score"].tolist() == [3, 1, 2]
    with pytest.raises(ValueError, match="Every candidate scores -inf.*support"):
        StableSearchCV(McCulloch(beta=1), cv=3).fit(ONE_SIDED)


@pytest.mark.filterwarnings("ignore:invalid value", "ignore:One or more of the test scores")
def test_a_plain_search_goes_on_and_is_told_why():
    with pytest.warns(StableFitWarning, match="-inf.*support"):
        search = GridSearchCV(McCulloch(), {"beta": [1, 0.9]}, cv=3).fit(ONE_SIDED)
    assert search.best_params_ == {"beta": 0.9}


@pytest.mark.slow
def test_dask_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    wide = make_stable(3000, 100, random_state=0)
    rolling = sk.RollingTailFeatures(McCulloch(n_jobs=2))

    def work():
        fit = MaximumLikelihood(n_jobs=2).fit(wide)
        search = StableSearchCV(sk.KogonWilliams(), n_jobs=2).fit(x)
        return (
            estimates(fit),
            rolling.fit_transform(wide[:, 0]),
            search.cv_results_["mean_test_score"],
        )

    with joblib.parallel_config(backend="sequential"):
        alone = work()
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        shared = work()
        assert min(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    for got, want in zip(shared, alone, strict=True):
        assert_allclose(got, want, atol=1e-10)
