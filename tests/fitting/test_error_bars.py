"""Intervals cover, also on the bounds."""

import numpy as np
import pytest
from methods import every_default
from scipy import stats
from sklearn.base import clone
from support import assert_share

import skstable as sk
from skstable import MaximumLikelihood, Stable
from skstable.model_selection import simulation_study


@every_default
def test_intervals_cover(estimator):
    if isinstance(estimator, sk.Hill):
        rng = np.random.default_rng(0)
        pareto = (1 + rng.pareto(1.5, (1000, 200))) * rng.choice([-1, 1], (1000, 200))
        low, high = clone(estimator).fit(pareto).conf_int(0.8)[:, 0].T
        shares = [np.mean((low < 1.5) & (high > 1.5))]
    else:
        study = simulation_study(estimator, n_replications=200, level=0.8, random_state=0)
        shares = study["coverage"]
    for share in shares:
        assert_share(share, 0.8, 200)


@pytest.mark.parametrize(("alpha", "beta"), [(2, 0), (1.5, 1), (0.8, -1)])
def test_intervals_are_meaningful_on_the_bounds(alpha, beta):
    X = Stable(alpha, beta).rvs((500, 20), random_state=0)
    low, high = MaximumLikelihood().fit(X).conf_int().transpose(2, 1, 0)
    assert (high - low > 1e-3).all()
    covered = ([alpha, beta, 1, 0] >= low.T) & ([alpha, beta, 1, 0] <= high.T)
    assert covered.mean(axis=0).min() >= stats.binom.ppf(1e-3, 20, 0.95) / 20
