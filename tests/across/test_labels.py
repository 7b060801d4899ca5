"""Names and indices in another order warn, and columns that hold no numbers are named."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skstable as sk
from skstable.model_selection import StableSearchCV, compare_estimators, make_stable_scorer
from skstable.plotting import QQDisplay
from skstable.stats import bootstrap, goodness_of_fit

VALUES = sk.Stable(1.6).rvs((120, 2), random_state=0)


@pytest.mark.parametrize("names", [[0, 1], [1, 0], [5, 7], ["a", "b"]])
@pytest.mark.parametrize("kind", [sk.StableScaler, sk.StableQuantileTransformer])
def test_swapped_columns(names, kind, recwarn):
    X = pd.DataFrame(VALUES, columns=names)
    step = kind(sk.McCulloch()).set_output(transform="pandas").fit(X)
    step.inverse_transform(out := step.transform(X))
    assert not [each for each in recwarn if "position" in str(each.message)]
    for swapped in X.iloc[:, ::-1], out.iloc[:, ::-1]:
        with pytest.warns(sk.StableFitWarning, match="by position"):
            step.inverse_transform(swapped)
    if names != ["a", "b"]:
        with pytest.warns(sk.StableFitWarning, match="by position"):
            step.transform(X.iloc[:, ::-1])


@pytest.mark.parametrize(
    "call",
    [
        lambda model, X, y: QQDisplay.from_estimator(model, X, y),
        lambda model, X, y: make_stable_scorer("pinball")(model, X, y),
        lambda model, X, y: compare_estimators(X, [model], y=y, cv=2),
        lambda model, X, y: StableSearchCV([(model, {})], cv=2).fit(X, y),
        lambda model, X, y: bootstrap(model, X, y=y, n_resamples=20, random_state=0),
        lambda model, X, y: goodness_of_fit(model, X, y=y, n_resamples=20, random_state=0),
        lambda _, X, y: compare_estimators(X, [sk.McCulloch()], cv=GroupKFold(2), groups=y > 0),
    ],
)
def test_rows_in_another_order(call):
    X, y = pd.DataFrame(VALUES[:, :1]), pd.Series(VALUES[:, 1])
    model = make_pipeline(StandardScaler(), sk.StableRegressor(alpha=1.6, beta=0)).fit(X, y)
    with pytest.warns(sk.StableFitWarning, match="in another order"):
        call(model, X, y[::-1])


def test_record_batch():
    batch = pa.record_batch({"a": VALUES[:, 0], "b": VALUES[:, 1]})
    assert sk.McCulloch().fit(batch).feature_names_in_.tolist() == ["a", "b"]


def test_wide_integers():
    X = pl.DataFrame({"a": VALUES[:, 0], "b": (1000 * VALUES[:, 1]).astype(int)})
    wide, expected = X.cast({"b": pl.Int128}), sk.McCulloch().fit(X).scale_
    np.testing.assert_allclose(sk.McCulloch().fit(wide).scale_, expected)
    np.testing.assert_allclose(sk.McCulloch().fit(wide["b"]).scale_, expected[1])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(("cell", "what"), [([1.0, 2.0], "lists"), ({"u": 1}, "records")])
def test_compound_cells(make, cell, what):
    with pytest.raises(ValueError, match=f"{what}, not numbers, in column 'b'"):
        sk.McCulloch().fit(make({"a": VALUES[:, 0], "b": [cell] * 120}))


def test_intervals():
    with pytest.raises(ValueError, match="intervals, not numbers, in column 'b'"):
        sk.McCulloch().fit(pd.DataFrame({"b": pd.cut(VALUES[:, 0], 3)}))


@pytest.mark.parametrize("library", [pd, pl])
def test_trailing_separator(library):
    X = library.read_csv(io.StringIO("a,\n" + "".join(f"{x},\n" for x in VALUES[:, 0])))
    with pytest.raises(ValueError, match="Drop the empty column"):
        sk.McCulloch().fit(X)
