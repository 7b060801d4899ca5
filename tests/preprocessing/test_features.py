"""`TailIndexFeatures`."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import ColumnTransformer
from support import estimates

import skstable as sk
from skstable import (
    MaximumLikelihood,
    StableFitWarning,
    TailIndexFeatures,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


def test_padded_short_and_flat_rows():
    series = np.tile(X[:, 0], (4, 1))
    series[1, 120:], series[2, 3:], series[3] = np.nan, np.nan, 1
    with pytest.warns(StableFitWarning, match="row 2: too few.*row 3: it is constant") as caught:
        out = TailIndexFeatures(MaximumLikelihood(beta=0)).fit_transform(series)
    assert len(caught) == 1
    assert_allclose(out[1], estimates(MaximumLikelihood(beta=0).fit(X[:120, 0])), atol=1e-7)
    assert np.isnan(out[2:]).all()


def test_the_raw_tail_index_is_a_feature():
    series = np.random.default_rng(0).normal(size=(3, 500))
    out = TailIndexFeatures(sk.Hill(), ["tail_index", "alpha"]).fit_transform(series)
    assert_allclose(out.T, [sk.Hill().fit(series.T).tail_index_, [2, 2, 2]])


SERIES = [X[:300, 0], X[:40, 1], X[:0, 0], X[100:140, 0], X[:77, 1]]
LISTS = [values.tolist() for values in SERIES]


@pytest.mark.parametrize(
    "data",
    [
        SERIES, LISTS, pd.Series(LISTS), pd.DataFrame({"x": SERIES}), pl.Series(LISTS),
        pl.DataFrame({"x": LISTS}), pa.table({"x": LISTS}), np.array(LISTS, dtype=object)[:, None],
    ],
    ids=lambda data: type(data).__name__,
)  # fmt: skip
def test_series_of_any_length(data):
    want = [estimates(sk.KogonWilliams().fit(x)) if x.size else [np.nan] * 4 for x in SERIES]
    assert_allclose(TailIndexFeatures().fit_transform(data), want)
    assert_allclose(TailIndexFeatures().fit(list(X.T)).transform(data), want)


def test_a_column_of_lists_in_a_column_transformer():
    frame = pd.DataFrame({"x": LISTS, "age": range(5)}, index=list("abcde"))
    steps = ColumnTransformer(
        [("tail", TailIndexFeatures(features=["alpha"]), ["x"])], remainder="passthrough"
    )
    out = steps.set_output(transform="pandas").fit(frame).transform(frame[3:])
    assert out.loc["e", "tail__alpha"] == pytest.approx(sk.KogonWilliams().fit(SERIES[4]).alpha_)


@pytest.mark.parametrize(
    ("bad", "message"), [([1, np.inf], "inf.*row 1"), ([1, "a"], "row 1.*text")]
)
def test_a_bad_series_is_named(bad, message):
    with pytest.raises(ValueError, match=message):
        TailIndexFeatures().fit([SERIES[0], bad])


def test_an_estimate_on_a_bound_is_a_valid_feature():
    uniform = np.random.default_rng(0).random((300, 300))
    with warnings.catch_warnings(action="error"):
        mixed = np.vstack([uniform, np.tan(np.pi * uniform[:1])])  # so that alpha is not constant
        assert (TailIndexFeatures().fit_transform(mixed)[:-1, 0] == 2).all()
        assert (sk.StableScaler().fit(uniform[:, :2]).alpha_ == 2).all()
