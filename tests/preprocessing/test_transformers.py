import numpy as np
import pandas as pd
import polars as pl
import pytest
from methods import cases, every_default
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils import estimator_checks
from support import estimates

import skstable as sk
from skstable import (
    KogonWilliams,
    McCulloch,
    RollingTailFeatures,
    StableQuantileTransformer,
    StableSampler,
    StableScaler,
    TailIndexFeatures,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False
every_transformer = cases(
    [
        StableSampler(random_state=0),
        StableSampler(McCulloch(), alpha=1.5, mode="noise", random_state=0),
        StableScaler(),
        StableScaler(McCulloch(nan_policy="omit")),
        StableQuantileTransformer(),
        StableQuantileTransformer(sk.KogonWilliams(), "uniform"),
        TailIndexFeatures(),
        RollingTailFeatures(),
        RollingTailFeatures(window=8, history=True),
        RollingTailFeatures(window=8, min_periods=6, step=2),
    ]
)


def selects_polars_columns():
    """Old scikit-learn relies on a protocol that new polars has dropped."""
    try:
        ColumnTransformer([("kept", "passthrough", ["a"])]).fit(pl.DataFrame({"a": [0.0]}))
    except AttributeError:
        return False
    return True


@every_transformer
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator(estimator):
    order = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    waived = dict.fromkeys(order, "a row's window is the rows before it")
    rolling = isinstance(estimator, RollingTailFeatures)
    results = estimator_checks.check_estimator(
        estimator, expected_failed_checks=waived if rolling else None
    )
    assert {result["check_name"] for result in results if result["status"] == "xfail"} <= set(order)


@pytest.mark.slow
@every_transformer
@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ],
)
def test_checks_that_are_not_run_by_default(estimator, check):
    assert getattr(estimator_checks, check)(type(estimator).__name__, clone(estimator)) is None


@every_default
def test_every_estimator_serves_every_transformer(estimator):
    fit = clone(estimator).fit(X)
    assert_allclose(StableScaler(estimator).fit_transform(X), (X - fit.loc_) / fit.scale_)
    uniform = StableQuantileTransformer(estimator, "uniform").fit_transform(X)
    assert_allclose(uniform, fit.distribution_.cdf(X))
    assert_allclose(TailIndexFeatures(estimator).fit_transform(X.T), estimates(fit))
    rolling = RollingTailFeatures(estimator, window=300).fit_transform(X)
    assert_allclose(rolling[-1], estimates(fit).ravel())
    assert StableSampler(estimator).fit(X).distribution_ == fit.distribution_


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_column_transformer_with_frames(library):
    if library == "polars" and not selects_polars_columns():
        pytest.skip("this scikit-learn cannot select columns of this polars")
    frame = pd.DataFrame(X, pd.date_range("2020", periods=300), ["a", "b"])
    steps = [
        ("scaled", StableScaler(), ["a"]),
        ("normal", StableQuantileTransformer(), ["b"]),
        ("rolling", RollingTailFeatures(window=100, features=["alpha"]), ["a", "b"]),
    ]
    transformer = ColumnTransformer(steps).set_output(transform=library)
    out = transformer.fit_transform(frame if library == "pandas" else pl.from_pandas(frame))
    assert list(out.columns) == ["scaled__a", "normal__b", "rolling__a_alpha", "rolling__b_alpha"]
    assert_allclose(out.to_numpy()[-1, 2:], KogonWilliams().fit(X[-100:]).alpha_)
    assert library == "polars" or out.index.equals(frame.index)


@pytest.mark.parametrize("transformer", [StableScaler, StableQuantileTransformer, StableSampler])
def test_a_series_stays_a_series(transformer):
    series = pd.Series(X[:, 0], pd.date_range("2020", periods=300))
    assert transformer().fit_transform(series).shape == (300,)
    out = transformer().set_output(transform="pandas").fit_transform(series)
    assert out.shape == (300, 1)


def test_knobs_are_tuned_through_a_pipeline():
    labels = np.arange(80) % 2
    series = make_stable(200, alpha=1.2 + 0.7 * labels, random_state=0).T
    steps = [("tails", TailIndexFeatures(sk.KogonWilliams())), ("model", LogisticRegression())]
    search = GridSearchCV(Pipeline(steps), {"tails__estimator__n_points": [5, 20]})
    assert search.fit(series, labels).best_score_ > 0.95
    used = search.best_estimator_["tails"].estimator_.n_points
    assert used == search.best_params_["tails__estimator__n_points"]


@pytest.mark.parametrize("transformer", [StableScaler, StableQuantileTransformer])
def test_missing_values_pass_through_and_back(transformer):
    holes = np.where(np.arange(300)[:, None] % 7 == [0, 3], np.nan, X)
    fitted = transformer(McCulloch(nan_policy="omit")).fit(holes)
    assert_allclose(fitted.inverse_transform(fitted.transform(holes)), holes, atol=1e-9)
    with pytest.raises(ValueError, match=r'McCulloch\(nan_policy="omit"'):
        transformer(McCulloch()).fit(holes)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (StableScaler(LogisticRegression()), "skstable estimator"),
        (StableScaler(McCulloch), "an instance"),
        (StableQuantileTransformer(output_distribution="t"), "output_distribution"),
        (StableSampler(mode="add"), "mode"),
        (StableSampler(alpha=3), "alpha"),
        (StableSampler(sk.HermiteCF(family="linnik"), beta=0.5), "symmetric"),
        (TailIndexFeatures(features=["kurtosis"]), "features"),
        (TailIndexFeatures(features=[]), "features"),
        (TailIndexFeatures(sk.KogonWilliams(n_points=1)), "n_points"),
        (RollingTailFeatures(window=2), "window"),
        (RollingTailFeatures(step=0), "step"),
        (RollingTailFeatures(min_periods=251), "min_periods"),
    ],
)
def test_bad_parameters(transformer, message):
    with pytest.raises(ValueError, match=message):
        transformer.fit(X)
