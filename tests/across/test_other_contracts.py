"""What scikit-learn, joblib, SciPy and type checkers expect of us."""

import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sklearn
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags
from support import ROOT

import skstable as sk
from skstable.model_selection import StableSearchCV, compare_estimators, make_stable_scorer
from skstable.stats import bootstrap

X = sk.Stable([1.3, 1.7], 0.2).rvs((240, 2), 0)
x, WEIGHTS, GROUPS = X[:, 0], np.arange(240) % 3, np.arange(240) % 4


@pytest.mark.parametrize("name", ["log_likelihood", "pinball"])
def test_routed_weights_reach_the_scorer(name):
    splits = [(np.arange(120), np.arange(120, 240))]
    with sklearn.config_context(enable_metadata_routing=True):
        method = sk.MaximumLikelihood().set_fit_request(sample_weight=False)
        scorer = make_stable_scorer(name).set_score_request(sample_weight=True)
        got = cross_val_score(
            method, X, cv=splits, scoring=scorer, params={"sample_weight": WEIGHTS}
        )
    assert_allclose(got, scorer(method.fit(X[:120]), np.repeat(X[120:], WEIGHTS[120:], axis=0)))


def test_weights_in_the_search_and_the_scaler():
    want = sk.MaximumLikelihood().fit(np.repeat(x, WEIGHTS))
    assert sk.StableScaler().fit(x, sample_weight=WEIGHTS).scale_ == pytest.approx(want.scale_)
    search = StableSearchCV(sk.MaximumLikelihood(), cv=2).fit(x, sample_weight=WEIGHTS)
    repeated = StableSearchCV(sk.MaximumLikelihood(), cv=2).fit(np.repeat(x, WEIGHTS))
    assert_allclose([search.alpha_, search.best_score_], [want.alpha_, repeated.best_score_], 1e-6)
    with pytest.raises(ValueError, match="FamaRoll does not support sample_weight"):
        sk.StableScaler(sk.FamaRoll()).fit(x, sample_weight=WEIGHTS)


def test_groups_and_tags():
    want = cross_val_score(sk.McCulloch(), X, cv=GroupKFold(2), groups=GROUPS).mean()
    assert_allclose(
        compare_estimators(X, sk.McCulloch(), cv=GroupKFold(2), groups=GROUPS)["mean_score"], want
    )
    search = StableSearchCV(sk.McCulloch(nan_policy="omit"), cv=GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            search, X, cv=GroupKFold(2), params={"groups": GROUPS}, error_score="raise"
        )
    assert np.isfinite(scores).all()
    assert get_tags(search).input_tags.allow_nan


def test_threads_leave_our_warnings_on():
    jobs = [
        lambda: StableSearchCV(sk.McCulloch(), cv=2).fit(x),
        lambda: bootstrap(sk.McCulloch(), x),
    ]
    with warnings.catch_warnings(record=True):
        warnings.resetwarnings()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda job: job(), jobs * 4))
        assert not any(entry[2] is sk.StableFitWarning for entry in warnings.filters)


def test_a_backend_that_returns_only_lists():
    wide = sk.Stable(1.5).rvs((100, 1500), 0)
    with parallel_config(backend="multiprocessing", n_jobs=2):
        shared = sk.McCulloch().fit(wide)
    assert_array_equal(shared.alpha_, sk.McCulloch().fit(wide).alpha_)


class Mine(sk.KogonWilliams):
    def __init__(self, points=5):
        self.points = points
        super().__init__(n_points=points)


def test_a_users_subclass_and_attributes():
    mine = Mine()
    mine.name, mine.note_ = "mine", "kept"
    assert_array_equal(mine.fit(X).std_errors_, sk.KogonWilliams(n_points=5).fit(X).std_errors_)
    assert (mine.name, mine.note_) == ("mine", "kept")
    assert_allclose(sk.StableSampler(mine, beta=0).fit(X).alpha_, mine.alpha_, atol=0.02)


def test_the_global_seed_is_followed():
    draws = []
    for _ in range(2):
        np.random.seed(0)  # noqa: NPY002
        draws.append([sk.Stable(1.5).rvs(), sk.Stable(1.5).rvs()])
    assert draws[0] == draws[1] != draws[0][::-1]


def test_displaying_a_fit_computes_nothing():
    pipeline = make_pipeline(sk.McCulloch()).fit(X)
    assert "std_errors_" in dir(pipeline[0])
    for shown in (pipeline, pipeline[0]):
        assert "McCulloch" in sklearn.utils.estimator_html_repr(shown)
    assert "_errors" not in vars(pipeline[0])


def test_a_frozen_fit_is_honoured():
    fit = sk.McCulloch().fit(X)
    frozen = FrozenEstimator(fit)
    assert make_stable_scorer("ks")(frozen, X) == make_stable_scorer("ks")(fit, X)
    for kind in (sk.StableScaler, sk.StableQuantileTransformer, sk.StableSampler):
        assert_array_equal(clone(kind(frozen)).fit(10 * X).scale_, fit.scale_)
    with pytest.raises(ValueError, match="cannot be frozen"):
        sk.TailIndexFeatures(frozen).fit(X)


def test_nested_parameters_reach_the_default_estimator():
    assert sk.TailIndexFeatures().set_params(estimator__n_points=5).estimator.n_points == 5


def test_predictions_may_leave_the_unit_interval():
    transformer = sk.StableQuantileTransformer(output_distribution="uniform")
    model = TransformedTargetRegressor(
        LinearRegression(), transformer=transformer, check_inverse=False
    )
    low, high = model.fit(np.tanh(X), x).predict([[-50, 0], [50, 0]])
    assert 10 * x.min() < low < high < 10 * x.max()


def test_a_failed_refit_leaves_a_scaler_unfitted():
    scaler = sk.StableScaler().fit(X)
    with pytest.raises(ValueError, match="infinity"):
        scaler.fit(np.full((50, 1), np.inf))
    with pytest.raises(NotFittedError):
        scaler.transform(X[:, :1])


SCRIPT = """
import numpy as np
import skstable as sk
from skstable.model_selection import StableSearchCV
from skstable.stats import bootstrap

x = sk.Stable(1.5).rvs(size=np.int64(300), random_state=np.int64(0))
fit = sk.MaximumLikelihood().fit(x).set_params(tol=1e-6)
alpha: float = round(2 * fit.alpha_, 2)
print(fit.alpha_[0], fit.scale_.mean(), fit.n_iter_, fit.resolution_, fit.feature_names_in_)
print(fit.distribution_.value_at_risk(method="table"), StableSearchCV().fit(x).distribution_.mode())
print(bootstrap(fit, x).confidence_interval.low, sk.StableScaler().fit(x).estimator_.summary())
fit.distribution_.value_at_rsik()
fit.summry()
sk.Hill().fit(x).tail_indx_
"""


@pytest.mark.slow
def test_a_type_checker_finds_the_misspelt_names_and_nothing_else(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "script.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r'error: .*? has no attribute "(\w+)"', report) == [
        "value_at_rsik",
        "summry",
        "tail_indx_",
    ]
    assert "Found 3 errors" in report
