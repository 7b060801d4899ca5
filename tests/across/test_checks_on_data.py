"""Every way of fitting makes every check on the data, unless this table says why it need not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import skstable as sk
from skstable.model_selection import StableSearchCV, compare_laws
from skstable.time_series import backtest

X = sk.MultivariateStable(1.5, [[1, 0.3], [0.3, 1]]).rvs(400, 0)
x, rows = X[:, 0], np.arange(400)
# Each check has a faulty first column, and words that its error or warning must contain.
CHECKS = {
    "missing": (np.where(rows == 9, np.nan, x), "NaN"),
    "infinite": (np.where(rows == 9, np.inf, x), "infinity"),
    "text": (x.astype(str), "Found text"),
    "constant": (np.ones(400), "constant|no sound stable fit|fitted exactly"),
    "levels": (np.tanh(x).cumsum(), "look like levels"),
    "integer dates": (
        pd.date_range("2020", periods=400).strftime("%Y%m%d").astype(int),
        "look like dates",
    ),
    "clipped": (x.clip(-2, 2), "pile up at an extreme|under a cap"),
    "clipped by row": (np.where(rows % 2, x, x.clip(-1.5, 1.5)), "pile up inside the range"),
}


def fitting(kind):
    return lambda frame: (kind().fit_transform if hasattr(kind, "transform") else kind().fit)(frame)


def in_batches(frame):
    fit = sk.BinnedMaximumLikelihood()
    for start in range(0, len(frame), 20):
        fit.partial_fit(frame[start : start + 20])
    return fit.alpha_


def on_dask(frame):
    sk.BinnedMaximumLikelihood().fit(pytest.importorskip("dask.dataframe").from_pandas(frame, 2))


# A new public class enters this table by itself.
CLASSES = [getattr(sk, name) for name in sk.__all__ if name != "BaseStableEstimator"]
FITS = {kind.__name__: fitting(kind) for kind in CLASSES if hasattr(kind, "get_params")} | {
    "StableRegressor": lambda frame: sk.StableRegressor().fit(frame[["b"]], frame["a"]),
    "TailRegressor": lambda frame: sk.TailRegressor(Ridge()).fit(frame[["b"]], frame["a"]),
    "TailIndexFeatures": lambda frame: sk.TailIndexFeatures().fit_transform(frame.to_numpy().T),
    "RollingTailFeatures": sk.RollingTailFeatures(window=300, step=100).fit_transform,
    "partial_fit": in_batches,
    "on Dask": on_dask,
    "StableSearchCV": StableSearchCV([(sk.McCulloch(), {})], cv=2).fit,
    "backtest": lambda frame: backtest(sk.StableGARCH(), frame, start=390),
    "compare_laws": lambda frame: compare_laws(frame, "normal", cv=2),
}
EXEMPT = {
    # The target may follow its features through time, and may itself be a date.
    "StableRegressor": {"levels", "integer dates"},
    # The same holds here. It also predicts the recorded target, whatever limits its rows have.
    "TailRegressor": {"levels", "integer dates", "clipped by row"},
    # A series may have gaps. It may also be a smooth signal, and has no column to name.
    "TailIndexFeatures": {"missing", "levels", "integer dates"},
    # Missing values pass through them, as through scikit-learn's scalers.
    "StableScaler": {"missing"},
    "StableQuantileTransformer": {"missing"},
    # Its table gives a reason for a constant column, and it scores piles on shared intervals.
    "compare_laws": {"constant", "clipped", "clipped by row"},
}


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("fit", FITS)
def test_check(fit, check):
    column, words = CHECKS[check]
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            FITS[fit](pd.DataFrame({"a": column, "b": X[:, 1]}))
            messages = [str(each.message) for each in caught]
        except ValueError as error:
            messages = [str(error)]
    is_caught = any(word in message for message in messages for word in words.split("|"))
    assert is_caught != (check in EXEMPT.get(fit, ())), messages


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 1), (1, 0.5), (1.5, 0), (2, 0)])
def test_rounding_alone_makes_no_inner_pile(alpha, beta):
    ticks = np.geomspace(0.003, 2, 200)
    rounded = np.round(sk.Stable(alpha, beta).rvs((1000, 200), 0) / ticks + 0.3) + 7
    with warnings.catch_warnings(record=True, action="always") as caught:
        for column in rounded.T:
            sk.McCulloch(on_error="nan").fit(column)
    assert sum("inside the range" in str(each.message) for each in caught) <= 2


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: sk.TemperedMaximumLikelihood().fit(y),
        lambda y: sk.StableRegressor(family="tempered").fit(X[:, 1:].repeat(5, 0), y),
        lambda y: sk.StableGARCH(innovations="tempered").fit(y),
    ],
)
def test_every_tempered_fit_notices_the_zeros_of_holidays(fit):
    y = sk.TemperedStable(1.0, left_rate=0.7, right_rate=0.7).rvs(2000, 0)
    with pytest.warns(sk.StableFitWarning, match="surplus ties at 0"):
        fit(np.where(np.arange(2000) % 16, y, 0))
