"""Methods side by side."""

import numpy as np
import pandas as pd
import pytest
from methods import DEFAULTS
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score

import skstable as sk
from skstable import McCulloch, StableFitWarning
from skstable.datasets import make_stable
from skstable.model_selection import (
    compare_estimators,
)

X = make_stable(450, alpha=[1.4, 1.7], beta=0.2, random_state=0)
x = X[:, 0]


def test_compare_estimators():
    frame = pd.DataFrame(X, columns=["a", "b"])
    table = compare_estimators(frame, cv=3)
    assert len(table.to_pandas()) == 2 * len(DEFAULTS)
    assert (np.diff(table["mean_score"]) <= 0).all()
    row, scores = (
        table.where(estimator="McCulloch()", column="b"),
        cross_val_score(McCulloch(), X, cv=3),
    )
    assert_allclose(row["alpha"], McCulloch().fit(X).alpha_[1])
    assert_allclose([row["mean_score"][0], row["std_score"][0]], [scores.mean(), scores.std()])
    assert str(table).split()[:3] == ["estimator", "column", "alpha"]


def test_comparison_survives_one_failure():
    with pytest.warns(StableFitWarning, match="k=1000"):
        table = compare_estimators(x, {"bad": sk.Hill(k=1000), "good": McCulloch()})
    assert table["estimator"].tolist() == ["good", "bad"]
    assert np.isnan(table["mean_score"]).tolist() == [False, True]
