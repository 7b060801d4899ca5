"""Bad arguments get clear errors."""

import numpy as np
import pytest

from skstable import McCulloch
from skstable.datasets import make_stable
from skstable.model_selection import (
    StableSearchCV,
    compare_estimators,
    default_param_grid,
    make_stable_scorer,
    simulation_study,
)

X = make_stable(450, alpha=[1.4, 1.7], beta=0.2, random_state=0)
x = X[:, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_stable_scorer("r2"), "name must be one of"),
        (lambda: make_stable_scorer("pinball", levels=[0.5, 1]), "levels"),
        (lambda: default_param_grid("McCulloch"), "skstable estimator"),
        (lambda: StableSearchCV([]).fit(x), "at least one"),
        (lambda: StableSearchCV([(McCulloch(), {"tail_quantile": [2]})]).fit(x), "tail_quantile"),
        (lambda: StableSearchCV().fit(np.append(x, np.nan)), "nan_policy"),
        (lambda: StableSearchCV().fit(np.ones(100)), "constant"),
        (lambda: compare_estimators(np.ones(100)), "constant"),
        (lambda: simulation_study(alpha=2.5), "alpha"),
        (lambda: simulation_study(alpha=[]), "cells"),
        (lambda: simulation_study(n_samples=2), "n_samples"),
        (lambda: simulation_study(n_replications=10**9), "n_replications"),
        (lambda: simulation_study(n_samples=10**8), "limited to"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
