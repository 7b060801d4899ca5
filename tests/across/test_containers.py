"""Every public entry point gives the same results and messages for every container."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import skstable as sk
from skstable import plotting, stats
from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator, gini
from skstable.model_selection import StableSearchCV, compare_estimators, make_stable_scorer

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
