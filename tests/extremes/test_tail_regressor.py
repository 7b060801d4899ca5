"""TailRegressor finds known conditional quantiles, and behaves as a scikit-learn regressor."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import skstable as sk
from skstable import StableFitWarning, TailRegressor

N = 4000
rng = np.random.default_rng(0)
X, NEW = rng.uniform(1, 5, (2, N, 2))
NOISE = rng.standard_t(4, N)
y, LAW = X[:, 1] + X[:, 0] * NOISE, stats.t(4, NEW[:, 1], NEW[:, 0])


def fit(X=X, y=y, estimator=None, quantile=0.99, cv=4, **metadata):
    return TailRegressor(estimator, quantile=quantile, cv=cv, random_state=0).fit(X, y, **metadata)


def assert_calibrated(probabilities, p, n=N):
    """The mean true probability of a breach is within 3 binomial errors of p, on a log scale."""
    assert abs(np.log(probabilities.mean() / p)) < 3 / np.sqrt(n * p)


@pytest.fixture(scope="module")
def model():
    with warnings.catch_warnings(action="error"):
        return fit()


@parametrize_with_checks([TailRegressor(), TailRegressor(Ridge(), quantile=0.01)])
def test_check_estimator(estimator, check):
    check(estimator)


@pytest.mark.parametrize("p", [0.05, 0.01, 0.001])
def test_each_third_of_the_rows_is_breached_as_promised(model, p):
    predicted = model.predict_quantile(NEW, 1 - p)
    assert_calibrated(LAW.sf(predicted), p)
    for third in np.array_split(predicted.argsort(), 3):
        assert_calibrated(LAW.sf(predicted)[third], p, N / 3)
    assert np.corrcoef(predicted, LAW.isf(p))[0, 1] > 0.85


@pytest.mark.parametrize(
    "estimator", [None, HistGradientBoostingRegressor(loss="quantile", quantile=0.2, max_iter=20)]
)
def test_left_tail(estimator):
    left = fit(estimator=estimator, quantile=0.01)
    assert_calibrated(LAW.cdf(left.predict(NEW)), 0.01)
    assert_allclose(left.predict_sf(NEW, left.predict(NEW)), 0.01, rtol=1e-6)
    with pytest.raises(ValueError, match="at most 0.5, since the left tail"):
        left.predict_quantile(NEW, 0.99)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.5, 1 - 1e-12), min_size=2, max_size=6))
def test_quantiles_never_cross_and_the_probability_inverts_them(model, levels):
    levels = np.sort(levels)
    quantiles = model.predict(NEW[:20], quantiles=levels)
    assert (np.diff(quantiles) >= -1e-12 * np.abs(quantiles[:, 1:])).all()
    assert_allclose(model.predict_sf(NEW[:20], quantiles[:, -1]), 1 - levels[-1], rtol=1e-5)


def test_score_is_minus_the_pinball_loss(model):
    loss = mean_pinball_loss(y, model.predict(X), alpha=0.99, sample_weight=X[:, 0])
    assert_allclose(model.score(X, y, sample_weight=X[:, 0]), -loss)


def test_few_rows_give_the_tail_of_the_target_itself():
    with pytest.warns(StableFitWarning, match="fewer than 500 rows"):
        small = fit(X[:100], y[:100])
    assert np.ptp(small.predict(NEW)) == 0
    assert_allclose(small.predict(NEW[:1]), sk.GeneralizedPareto().fit(y[:100]).tail_isf(0.01), 0.2)


@pytest.mark.parametrize("factor", [2.0**-600, 2.0**600])
def test_units(model, factor):
    assert_allclose(fit(X * factor, y * factor).predict(NEW * factor) / factor, model.predict(NEW))


def test_a_target_that_is_mostly_zero():
    rng = np.random.default_rng(1)
    chance, new_chance = (np.where(each[:, 0] > 4, 0.2, 0.002) for each in (X, NEW))
    predicted = fit(y=(rng.random(N) < chance) * rng.exponential(size=N)).predict(NEW)
    assert predicted.min() >= 0
    # The true quantile is 0 in these rows, and log(20) in the others.
    assert np.median(predicted[NEW[:, 0] < 3.5]) < 0.1 * np.log(20)
    assert_calibrated((new_chance * np.exp(-predicted))[NEW[:, 0] > 4.2], 0.01, N / 4)


def test_keys_whose_sizes_differ_by_orders_of_magnitude():
    rng = np.random.default_rng(2)
    sizes, keys = np.geomspace(1, 1e6, 40), rng.integers(40, size=N)
    table = pd.DataFrame({"key": [f"k{k}" for k in keys]})
    panel = fit(table, sizes[keys] * rng.lognormal(0, 0.3, N))
    predicted = panel.predict(pd.DataFrame({"key": [f"k{k}" for k in range(41)]}))
    errors = np.log(predicted[:-1] / stats.lognorm(0.3, scale=sizes).isf(0.01))
    assert np.median(np.abs(errors)) < 0.3
    assert predicted[0] < predicted[-1] < predicted[-2]


def test_sorted_rows_and_a_column_of_identifiers_do_no_harm():
    order = y.argsort()
    table, new = (pd.DataFrame(each, columns=["a", "b"]) for each in (X[order], NEW))
    fitted = fit(table.assign(id=[f"r{i}" for i in range(N)]), y[order])
    assert_calibrated(LAW.sf(fitted.predict(new.assign(id="new"))), 0.01)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "objects", "sparse"])
def test_containers(library):
    rng, n = np.random.default_rng(3), 600
    frame = pd.DataFrame(
        {
            "a": np.where(rng.random(n) < 0.1, np.nan, X[:n, 0]),
            "text": rng.choice(["u", "v", None], n),
            "category": pd.Categorical(rng.choice(["p", "q"], n)),
            "flag": pd.array(rng.choice([True, False, None], n), "boolean"),
            "date": pd.date_range("2020", periods=n, tz="Europe/Paris"),
            "empty": np.nan,
        }
    )
    if library == "objects":
        frame = frame.drop(columns="date")
        other = frame.astype(object).where(frame.notna(), None).to_numpy()
    elif library == "sparse":
        frame, other = X[:n], sparse.csr_array(X[:n])
    else:
        module = pytest.importorskip(library)
        other = module.from_pandas(frame) if library == "polars" else module.table(frame)
    assert_allclose(fit(other, y[:n]).predict(other), fit(frame, y[:n]).predict(frame))


@pytest.mark.parametrize(
    "estimator",
    [
        KNeighborsRegressor(1),
        make_pipeline(StandardScaler(), Ridge()),
        RandomForestRegressor(3, max_depth=4),
    ],
)
def test_any_regressor_gives_the_threshold_even_with_weights(estimator):
    first, second = (fit(estimator=estimator, sample_weight=X[:, 1]).predict(NEW) for _ in range(2))
    assert_calibrated(LAW.sf(first), 0.01)
    assert_array_equal(first, second)


@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), ShuffleSplit(3, test_size=0.5, random_state=0)])
def test_splitters_that_are_no_partition(cv):
    assert_calibrated(LAW.sf(fit(estimator=Ridge(), cv=cv).predict(NEW)), 0.01, N / 2)


@pytest.mark.parametrize("cv", [4, GroupKFold(4)])
def test_groups_keep_copies_of_a_row_from_leaking(cv):
    rows = np.arange(1000).repeat(4)
    fitted = fit(X[rows], y[rows], KNeighborsRegressor(1), cv=cv, groups=rows)
    assert_calibrated(LAW.sf(fitted.predict(NEW)), 0.01, 1000)


def test_whole_weights_repeat_rows():
    counts = np.random.default_rng(4).integers(0, 4, 1000)
    rows, splits = np.arange(1000).repeat(counts), list(KFold(3).split(counts))
    repeated = [[np.flatnonzero(np.isin(rows, part)) for part in split] for split in splits]
    assert_allclose(
        fit(X[:1000], y[:1000], cv=splits, sample_weight=counts).predict(NEW),
        fit(X[rows], y[rows], cv=repeated).predict(NEW),
    )


def test_a_table_of_frequencies():
    keys = np.repeat([[0], [1]], N, axis=0)
    counts = np.random.default_rng(5).geometric(np.where(keys[:, 0], 0.05, 0.3))
    cells, weights = np.unique(np.c_[keys, counts], axis=0, return_counts=True)
    fitted = fit(cells[:, :1], cells[:, 1], sample_weight=weights)
    assert_allclose(fitted.predict([[0], [1]]), stats.geom([0.3, 0.05]).isf(0.01), rtol=0.2)


@pytest.mark.parametrize("total", [1.0, 1e9])
def test_other_weights_undo_a_biased_sample(total):
    weights = np.where(NOISE > 1, 0.4, 1)
    is_kept = np.random.default_rng(6).random(N) < 0.4 / weights
    weights = total * weights / weights.sum()
    weights = weights.round() if total > 1 else weights
    fitted = fit(X[is_kept], y[is_kept], sample_weight=weights[is_kept])
    assert_calibrated(LAW.sf(fitted.predict(NEW)), 0.01)


def test_search_over_nested_settings_with_routed_groups():
    frame = pd.DataFrame({"b": X[:1500, 1], "key": np.where(X[:1500, 0] > 3, "high", "low")})
    columns = make_column_transformer((OneHotEncoder(), ["key"]), remainder="passthrough")
    regressor = TailRegressor(make_pipeline(columns, Ridge()), cv=GroupKFold(2), random_state=0)
    grid = {"estimator__ridge__alpha": [1e9, 1.0]}
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(regressor, grid, cv=2)
        search.fit(frame, y[:1500] + 30 * frame["b"], groups=np.arange(1500) // 10)
    assert search.best_params_ == {"estimator__ridge__alpha": 1.0}


def test_workers_pickles_and_single_rows_change_nothing(model, capsys):
    with sk.progress():
        parallel = TailRegressor(random_state=0, n_jobs=2).fit(X, y)
    assert "8/8" in capsys.readouterr().err
    assert_allclose(pickle.loads(pickle.dumps(parallel)).predict(NEW), model.predict(NEW))
    assert_allclose(model.predict(NEW[:1]), model.predict(NEW)[:1])


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (y.clip(max=12), "as under a cap"),
        (np.digitize(y, [0, 3, 6]), "ratings"),
        (0 * y, "no tail"),
    ],
)
def test_no_prediction_passes_a_cap(target, words):
    with pytest.warns(StableFitWarning, match=words):
        capped = fit(y=target)
    assert capped.predict_quantile(NEW, 0.9999).max() == target.max()
    assert not capped.predict_sf(NEW, target.max()).any()


def test_a_typing_error_is_named_and_moves_little():
    with pytest.warns(StableFitWarning, match="such as 999999 in row 7"):
        fitted = fit(y=np.where(np.arange(N) == 7, 999999, y))
    assert_calibrated(LAW.sf(fitted.predict(NEW)), 0.01)


def test_a_level_far_beyond_the_data_warns(model):
    with warnings.catch_warnings(action="error"):
        model.predict_quantile(NEW[:1], 0.9999)
    with pytest.warns(StableFitWarning, match="ten times rarer"):
        model.predict_quantile(NEW[:1], 0.99999)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fit(quantile=0.5), "above 0.5 for the right tail"),
        (lambda: fit(quantile=99), "quantile must be"),
        (lambda: fit(estimator=Ridge), "must be a regressor"),
        (lambda: fit(cv=1), "cv must be"),
        (lambda: fit(cv=iter([])), "no splits"),
        (lambda: fit(groups=np.arange(N) % 3), "that many rows or groups"),
        (lambda: fit(y=np.r_[np.nan, y[1:]]), "y contains NaN"),
        (lambda: fit(sparse.csr_array((N, 10**6))), "at most 200,000,000 cells"),
        (lambda: fit(X[:50], y[:50]).predict([["a", 1]]), "Column 0 held numbers"),
    ],
)
def test_errors(call, words):
    with pytest.raises(ValueError, match=words):
        call()
