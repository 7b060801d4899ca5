"""Every public entry point gives the same results and messages for every container."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import MaxAbsScaler

import skstable as sk
from skstable import plotting, stats
from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator, gini
from skstable.model_selection import (
    StableSearchCV,
    compare_estimators,
    compare_laws,
    make_stable_scorer,
)
from skstable.time_series import backtest

X = sk.Stable([1.3, 1.7], 0.2).rvs((120, 2), 0)
FRAMES = {
    "pandas": pd.DataFrame,
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
}
SERIES = {"pandas": pd.Series, "polars": pl.Series, "pyarrow": lambda x: pa.chunked_array([x])}
QUICK = {"n_resamples": 9, "random_state": 0}
ENTRY_POINTS = {
    "fit": lambda X: sk.MaximumLikelihood().fit(X).to_frame().to_numpy(),
    "score": lambda X: sk.McCulloch().fit(X).score_samples(X),
    "scorer": lambda X: make_stable_scorer("pinball")(sk.Hill().fit(X), X),
    "search": lambda X: StableSearchCV(sk.McCulloch(), cv=2).fit(X).best_score_,
    "compare": lambda X: compare_estimators(X, sk.McCulloch(), cv=2)["mean_score"],
    "scaler": sk.StableScaler().fit_transform,
    "quantiles": sk.StableQuantileTransformer().fit_transform,
    "sampler": sk.StableSampler(random_state=0).fit_transform,
    "rolling": sk.RollingTailFeatures(window=100).fit_transform,
    "bootstrap": lambda X: stats.bootstrap(sk.McCulloch(), X, **QUICK).standard_error,
    "goodness": lambda X: stats.goodness_of_fit(sk.McCulloch(), X, **QUICK).statistic,
    "alpha": lambda X: stats.alpha_test(X, 1.5, n_resamples=9).statistic,
    "symmetry": lambda X: stats.symmetry_test(X).pvalue,
    "far tail": lambda X: sk.GeneralizedPareto().fit(X).tail_isf_interval(0.01),
    "power law": lambda X: stats.power_law_test(X, **QUICK).statistic,
    "plot": lambda X: plotting.PPDisplay.from_estimator(sk.McCulloch().fit(X), X).fitted,
}
ENTRY_POINTS |= {
    "laws": lambda X: compare_laws(X, "normal", cv=2)["mean_score"],
    "binned": lambda X: sk.BinnedMaximumLikelihood().partial_fit(X).score(X),
    "joint": lambda X: sk.EllipticalStable().fit(X).score_samples(X),
    "envelope": lambda X: sk.StableEnvelope().fit(X).dist_,
}
# These depend on the order of the rows, and so take a column of dates.
GARCH = sk.StableGARCH(alpha=1.6, beta=0)
IN_TIME = {
    "rolling": ENTRY_POINTS.pop("rolling"),
    "far tail": ENTRY_POINTS.pop("far tail"),
    "garch": lambda X: clone(GARCH).fit(X).scale_,
    "two scales": lambda X: sk.TwoScaleVolatility(innovations="stable", alpha=1.6).fit(X).scale_,
    "forecast": lambda X: clone(GARCH).fit(X).forecast(X).to_numpy(),
    "backtest": lambda X: backtest(GARCH, X, start=100).score,
    "search in time": lambda X: (
        StableSearchCV([(GARCH, {}), (sk.McCulloch(), {})], cv=2)
        .fit(X)
        .cv_results_["mean_test_score"]
    ),
    "compare in time": lambda X: compare_estimators(X, [GARCH, sk.McCulloch()], cv=2)["mean_score"],
    "bootstrap in time": lambda X: (
        stats.bootstrap(
            GARCH, X, n_resamples=2, random_state=0, statistic=lambda law: law.ppf(0.1)
        ).standard_error
    ),
    "goodness in time": lambda X: (
        stats.goodness_of_fit(GARCH, X, n_resamples=2, random_state=0).statistic
    ),
    "plot in time": lambda X: plotting.PPDisplay.from_estimator(clone(GARCH).fit(X), X).fitted,
}
BY_ROWS = {
    "features": (sk.TailIndexFeatures().fit_transform, X.T),
    "income": (lambda X: GroupedIncomeEstimator().fit(X).gini_, load_income_deciles().data),
}
CASES = {name: (call, X) for name, call in ENTRY_POINTS.items()} | BY_ROWS


def columns_of(values):
    return {f"c{j}": column for j, column in enumerate(values.T)}


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("entry", CASES)
def test_tables(entry, library):
    call, values = CASES[entry]
    columns = columns_of(values)
    assert_allclose(call(FRAMES[library](columns)), call(values), rtol=1e-12)
    dates = [datetime.date(2020, 1, 1)] * len(values)
    with pytest.raises(ValueError, match="Found dates or times, not numbers, in column 'day'"):
        call(FRAMES[library](columns | {"day": dates}))
    with pytest.raises(ValueError, match="text.*column 'bad'.*'5,614.67', in row 1"):
        call(FRAMES[library](columns | {"bad": ["1", "5,614.67", *["2"] * (len(values) - 2)]}))


@pytest.mark.parametrize("library", SERIES)
def test_series(library):
    for call in (*ENTRY_POINTS.values(), lambda x: gini(x)):
        x = np.abs(X[:, 0])
        assert_allclose(call(SERIES[library](x)), call(x), rtol=1e-12)


@pytest.mark.parametrize("library", FRAMES)
def test_nulls_integers_and_names(library):
    counts = [None, *(100 * X[1:, 1]).astype(int).tolist()]
    fit = sk.McCulloch(nan_policy="omit").fit(FRAMES[library]({"a": X[:, 0], "b": counts}))
    assert fit.to_frame().loc[("b", "scale"), "estimate"] == sk.McCulloch().fit(counts[1:]).scale_


DAYS = pd.bdate_range("2020-01-01", periods=len(X), tz="America/New_York", name="day")
EVERY = ENTRY_POINTS | IN_TIME


@pytest.mark.parametrize("entry", IN_TIME)
def test_a_column_of_dates_acts_as_an_index(entry):
    call, frame = IN_TIME[entry], pd.DataFrame(columns_of(X), DAYS)[::-1]
    expected, columns = call(frame), frame.reset_index()
    for table in columns, pl.from_pandas(columns), pa.table(columns):
        assert_allclose(call(table), expected, rtol=1e-12)
    with pytest.raises(ValueError, match="several columns of dates"):
        call(columns.assign(settled=columns["day"]))


@pytest.mark.parametrize("entry", EVERY)
def test_masks_zoned_dates_and_lazy_frames(entry):
    call, frame = EVERY[entry], pd.DataFrame(columns_of(X))
    masked = np.ma.masked_equal(np.where(np.arange(len(X))[:, None] == 110, -999, X), -999)
    try:
        expected = call(masked.filled(np.nan))
    except ValueError:
        with pytest.raises(ValueError, match="NaN"):
            call(masked)
    else:
        assert_allclose(call(masked), expected)
    for lazy in (
        pl.from_pandas(frame).lazy(),
        pytest.importorskip("dask.dataframe").from_pandas(frame, 2),
    ):
        with pytest.raises(ValueError, match="Collect it first|Pass a Dask collection to fit"):
            call(lazy)
    if entry in ENTRY_POINTS:
        with pytest.raises(ValueError, match="dates or times.*order of the rows is ignored"):
            call(frame.assign(day=DAYS))


SKLEARN_READS_POLARS = hasattr(MaxAbsScaler().fit(pl.DataFrame({"a": [1.0]})), "feature_names_in_")


@pytest.mark.parametrize(
    ("estimator", "method"),
    [
        (sk.McCulloch(), "score"),
        (sk.BinnedMaximumLikelihood(), "partial_fit"),
        (sk.GeneralizedPareto(), "score"),
        (sk.StableScaler(), "transform"),
        (sk.RollingTailFeatures(window=100), "transform"),
        (sk.EllipticalStable(), "mahalanobis"),
        (sk.StableEnvelope(), "predict"),
        (sk.StableRegressor(), "predict"),
        (GARCH, "update"),
    ],
    ids=repr,
)
def test_columns_in_another_order_are_refused(estimator, method):
    xarray, frame = pytest.importorskip("xarray"), pd.DataFrame(columns_of(X))
    for convert in pd.DataFrame, pl.from_pandas, xarray.DataArray:
        fit = clone(estimator).fit(convert(frame), X[::-1, 0])
        refusal = pytest.raises(ValueError, match="same order")
        # An old scikit-learn cannot read the names of a new polars frame, so our own check warns.
        if convert is pl.from_pandas and not SKLEARN_READS_POLARS:
            refusal = pytest.warns(sk.StableFitWarning, match="by position")
        with refusal:
            getattr(fit, method)(convert(frame[["c1", "c0"]]))


WEIGHTED = {
    "fit": lambda w: sk.MaximumLikelihood().fit(X, sample_weight=w).alpha_,
    "stream": lambda w: sk.BinnedMaximumLikelihood().fit(X).partial_fit(X, sample_weight=w).alpha_,
    "score": lambda w: sk.McCulloch().fit(X).score(X, sample_weight=w),
    "regression": lambda w: sk.StableRegressor().fit(X[:, :1], X[:, 1], sample_weight=w).coef_,
    "scaler": lambda w: sk.StableScaler().fit(X, sample_weight=w).scale_,
}


@pytest.mark.parametrize("entry", WEIGHTED)
def test_weights_are_read_as_data_are(entry):
    call, weights = WEIGHTED[entry], 1 + np.arange(len(X)) % 3
    for given in (
        pl.Series(weights).cast(pl.Int128),
        pa.chunked_array([weights]),
        pd.array(weights, "Int64"),
    ):
        assert_allclose(call(given), call(weights))
    masked = np.ma.masked_equal(weights, 3)
    for given in (
        DAYS,
        pd.Series(DAYS),
        pl.Series(DAYS),
        DAYS.tz_localize(None),
        masked,
        pl.LazyFrame({"w": weights}),
    ):
        with pytest.raises(ValueError, match="sample_weight must"):
            call(given)


def test_a_frozen_joint_fit_in_an_envelope():
    fit = sk.EllipticalStable().fit(X)
    assert_allclose(
        sk.StableEnvelope(FrozenEstimator(fit)).fit(X[:50]).dist_, fit.mahalanobis(X[:50])
    )


def test_text_keys_and_dates_that_pyarrow_got_from_polars():
    x, days = sk.Stable(1.5).rvs(200, 0), pd.date_range("2020", periods=200).astype(str).tolist()
    frame = pl.DataFrame({"key": ["a", "b"] * 100, "day": days, "x": x})[::-1]
    rolling = sk.RollingTailFeatures(window=50, by="key")
    for each in frame, frame.with_columns(pl.col("key").cast(pl.Categorical)):
        assert_allclose(rolling.fit_transform(pa.table(each)), rolling.fit_transform(frame))


@pytest.mark.parametrize("frequency", ["W", "Y", "D"])
def test_a_column_of_periods_is_the_time(frequency):
    periods = pd.period_range("1900", periods=200, freq=frequency)
    frame = pd.DataFrame({"when": periods, "x": sk.Stable(1.5).rvs(200, 0)})[::-1]
    rolling = sk.RollingTailFeatures(window=50)
    want = rolling.fit_transform(frame.set_index("when"))
    for each in frame, pa.Table.from_pandas(frame, preserve_index=False):
        assert_allclose(rolling.fit_transform(each), want)
        with pytest.raises(ValueError, match="dates or times, not numbers, in column 'when'"):
            sk.McCulloch().fit(each)


def test_a_record_array_is_named_as_the_cause():
    records = pd.DataFrame(sk.Stable(1.5).rvs((50, 2), 0), columns=["a", "b"]).to_records()
    for model in sk.McCulloch(), sk.RollingTailFeatures(), sk.StableRegressor(), sk.StableGARCH():
        with pytest.raises(ValueError, match=r"record array.*pandas.DataFrame"):
            model.fit(records, records["a"])


@pytest.mark.parametrize("model", [sk.StableGARCH(), sk.RollingTailFeatures(window=300)], ids=repr)
def test_integer_dates_that_run_backwards_must_be_kept(model):
    days = pd.bdate_range("2008", periods=400).strftime("%Y%m%d").astype(int)
    frame = pd.DataFrame({"day": days, "x": sk.Stable(1.8).rvs(400, 0)})[::-1]
    with pytest.warns(sk.StableFitWarning, match="run newest first.*to_datetime"):
        getattr(model, "fit_transform", model.fit)(frame.reset_index(drop=True))
