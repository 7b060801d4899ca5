"""`skstable.progress`."""

import re
import sys

import numpy as np
import pytest
from joblib import parallel_config

import skstable as sk
from skstable import stats
from skstable.model_selection import StableSearchCV, compare_estimators, simulation_study

X = sk.Stable(1.5).rvs((250, 1200), 0)
x = X[:, 0]
# The null law of each alpha is simulated only once.
NEW_ALPHAS = iter(np.linspace(1.41, 1.49, 9))
JOBS = {
    "McCulloch": lambda: sk.McCulloch(n_jobs=2).fit(X),
    "RollingTailFeatures": lambda: sk.RollingTailFeatures(window=50).fit_transform(x),
    "bootstrap": lambda: stats.bootstrap(sk.McCulloch(), x),
    "goodness_of_fit": lambda: stats.goodness_of_fit(sk.McCulloch(), x),
    "alpha_test": lambda: stats.alpha_test(x, next(NEW_ALPHAS), n_resamples=99),
    "StableSearchCV": lambda: StableSearchCV(sk.McCulloch()).fit(X[:, :20]),
    "compare_estimators": lambda: compare_estimators(x, sk.McCulloch()),
    "simulation_study": lambda: simulation_study(sk.McCulloch(), n_replications=50),
}


@pytest.mark.parametrize("has_tqdm", [True, False])
@pytest.mark.parametrize("name", JOBS)
def test_one_bar_runs_to_the_end(name, has_tqdm, capsys, monkeypatch):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with sk.progress(), parallel_config("threading"):
        JOBS[name]()
    shown = capsys.readouterr().err
    assert f"{name}: 100%" in shown
    assert set(re.findall(r"(\w+): +\d+%", shown)) == {name}
    sk.McCulloch().fit(X)
    assert not capsys.readouterr().err
