"""Scores on held-out data."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.metrics import mean_pinball_loss
from sklearn.pipeline import make_pipeline

import skstable as sk
from skstable import McCulloch
from skstable.datasets import make_stable
from skstable.model_selection import (
    make_stable_scorer,
)

X = make_stable(450, alpha=[1.4, 1.7], beta=0.2, random_state=0)
x = X[:, 0]


def test_scorers_agree_with_their_definitions():
    fit, test = McCulloch().fit(x[:250]), np.sort(x[250:])
    law, rank = fit.distribution_, np.arange(1, 201)
    spacings = 201 * np.diff(law.cdf(test), prepend=0, append=1)
    losses = {
        "log_likelihood": -law.logpdf(test).mean(),
        "log": -np.log(spacings).mean(),
        "greenwood": np.mean((spacings - 1) ** 2),
        "rao": np.abs(spacings - 1).mean(),
        "ks": stats.kstest(test, law.cdf).statistic,
        "cvm": stats.cramervonmises(test, law.cdf).statistic,
        "ad": -200 - np.mean((2 * rank - 1) * (law.logcdf(test) + law.logsf(test[::-1]))),
        "chi2": stats.chisquare(np.histogram(law.cdf(test), 16, (0, 1))[0]).statistic,
        "pinball": np.mean(
            [
                mean_pinball_loss(test, 0 * test + law.ppf(q), alpha=q)
                for q in (0.01, 0.05, 0.95, 0.99)
            ]
        ),
    }
    for name, loss in losses.items():
        scorer = pickle.loads(pickle.dumps(make_stable_scorer(name)))
        assert_allclose(scorer(fit, x[250:]), -loss, rtol=1e-7, err_msg=name)


def test_scorers_reach_into_pipelines_and_sum_over_columns():
    scorer = make_stable_scorer("ks")
    piped = scorer(make_pipeline(sk.StableScaler(), McCulloch()).fit(X), X)
    assert_allclose(piped, sum(scorer(McCulloch().fit(column), column) for column in X.T))


@pytest.mark.parametrize("name", ["log_likelihood", "log", "rao", "ks", "ad", "pinball"])
def test_a_wide_table_scores_as_its_columns_do(name):
    X = sk.Stable(np.linspace(0.7, 2, 12), 0.4).rvs((200, 12), 0)
    X[:7, 3] = np.nan
    fit, scorer = sk.KogonWilliams(nan_policy="omit").fit(X), make_stable_scorer(name)
    alone = np.array([scorer(clone(fit).fit(x), x) for x in X.T])
    if name == "log_likelihood":
        alone[3] *= 193 / 200
    assert scorer(fit, X) == pytest.approx(alone.sum(), abs=12e-6)
