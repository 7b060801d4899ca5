"""Reading tables: every container gives the same fit, and bad data a clear error."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from support import estimates

import skstable as sk
from skstable import McCulloch, Stable, StableFitWarning
from skstable._utils.tables import look_like_levels

X = Stable([1.3, 1.6, 1.8], [0.3, -0.2, 0], [1, 2, 0.5], [0, 5, -1]).rvs((400, 3), random_state=0)
X.flags.writeable = False
x = X[:, 0]


def fit(estimator, data, **parameters):
    return clone(estimator).set_params(**parameters).fit(data)


DAYS = np.arange(400).astype("datetime64[D]")


@pytest.mark.parametrize(
    "convert",
    [
        lambda v: v.astype(int), lambda v: v.astype(np.float32), lambda v: v.tolist(),
        lambda v: v.astype(object), lambda v: np.repeat(v, 2, axis=0)[::2], np.asfortranarray,
        lambda v: pd.DataFrame(v).astype("Int64"), lambda v: pl.DataFrame(v, orient="row"),
        lambda v: np.ma.masked_equal(np.vstack([v, [7e5] * 3]), 7e5),
        lambda v: pd.DataFrame(np.vstack([v, [np.nan] * 3])).astype("Float64"),
        lambda v: pd.DataFrame([*v.tolist(), [pd.NA] * 3]),
        lambda v: pl.DataFrame([*v.tolist(), [None] * 3], orient="row"),
    ],
)  # fmt: skip
def test_containers(convert):
    whole = (100 * X).round()
    data, estimator = convert(whole), McCulloch(nan_policy="omit")
    before = pickle.dumps(np.array(data))
    assert_array_equal(estimates(fit(estimator, data)), estimates(fit(estimator, whole)))
    assert pickle.dumps(np.array(data)) == before


@pytest.mark.parametrize("convert", [list, pd.Series, pl.Series, lambda v: pd.array(v, "Float64")])
def test_bare_series(convert):
    assert McCulloch().fit(convert(x)).alpha_ == McCulloch().fit(x).alpha_


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"p": 100 + X[:, 2]}).pct_change(), "NaN in column 'p'.*omit"),
        (pd.Series(np.r_[x, np.inf], name="r"), "inf.*column 'r'"),
        (pd.DataFrame({"r": x, "day": DAYS}), "dates.*column 'day'"),
        (pd.DataFrame({"r": x, "day": DAYS.astype(object)}), "dates.*column 'day'"),
        (pl.DataFrame({"r": x, "day": DAYS}), "dates.*column 'day'"),
        (pd.DataFrame({"r": x, "ticker": "1"}), "text.*column 'ticker'"),
        (pl.DataFrame({"r": x, "ticker": ["a"] * 400}), "text.*column 'ticker'"),
        (DAYS, "dates"),
        ([[1.0, "a"]] * 9, "text.*column 1"),
        (np.zeros((5, 5, 5)), "dim"),
        ([], "0 sample"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(ValueError, match=message):
        McCulloch().fit(data)


def test_one_dimensional_rules():
    with pytest.raises(ValueError, match="2D"):
        McCulloch().fit(x, x)
    with pytest.raises(ValueError, match="Reshape"):
        McCulloch().fit(X).score(x)
    assert McCulloch().fit(X[:, :1]).score(x) == McCulloch().fit(x).score(X[:, :1])


def test_missing_values_among_objects():
    cells = pd.DataFrame(np.vstack([X, [np.nan] * 3])).astype("Float64").to_numpy()
    assert_array_equal(McCulloch(nan_policy="omit").fit(cells).alpha_, McCulloch().fit(X).alpha_)


@pytest.mark.parametrize(
    ("part", "message"), [(np.s_[:, :0], "no columns"), (np.s_[:0], "no rows")]
)
def test_an_empty_frame_says_what_is_empty(part, message):
    with pytest.raises(ValueError, match=message):
        McCulloch().fit(pd.DataFrame(X).iloc[part])


def test_names_with_two_levels():
    frame = pd.DataFrame(X, columns=pd.MultiIndex.from_product([["Close"], list("abc")]))
    fitted = McCulloch().fit(frame)
    assert "('Close', 'b')" in fitted.summary()
    assert fitted.to_frame().loc[("Close", "b", "alpha"), "estimate"] == fitted.alpha_[1]
    with pytest.warns(StableFitWarning, match="matched by position"):
        fitted.score(frame.iloc[:, ::-1])


def test_another_series_and_reordered_weights_are_named():
    frame = pd.DataFrame(X, columns=list("abc"))
    with pytest.warns(StableFitWarning, match=r"\['a'\].*\['b'\]"):
        sk.StableScaler().fit(frame[["a"]]).transform(frame.b)
    with pytest.warns(StableFitWarning, match="index of sample_weight"):
        sk.MaximumLikelihood().fit(frame, sample_weight=frame.a.abs().sort_values())
    with pytest.warns(StableFitWarning, match="sample_weight adds up to under 30"):
        sk.MaximumLikelihood().fit(x, sample_weight=np.full(400, 1 / 400))


def test_prices_are_told_from_returns_and_from_sorted_values():
    with pytest.warns(StableFitWarning, match="column 0: neighbouring rows.*levels"):
        McCulloch().fit(100 + (X[:, 2] + 1).cumsum())
    wide = Stable(np.linspace(0.3, 2, 5000)).rvs((100, 5000), 0)
    for values in wide, wide.round(), np.sort(wide, axis=0), np.sort(wide, axis=0)[::-1].round():
        assert not look_like_levels(values).any()
