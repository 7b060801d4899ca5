"""`RollingTailFeatures`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from methods import every_default
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from support import estimates

from skstable import (
    KogonWilliams,
    McCulloch,
    RollingTailFeatures,
    StableFitWarning,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


@pytest.mark.parametrize(("step", "least"), [(1, None), (7, None), (3, 20), (1000, 35)])
def test_rolling_agrees_with_a_loop(step, least):
    data = X[:120].copy()
    data[70:73, 1] = np.nan
    want, first = np.full((120, 2, 4), np.nan), (least or 50) - 1
    for end in range(first, 120, step):
        for j, values in enumerate(data[max(end - 49, 0) : end + 1].T):
            kept = values[~np.isnan(values)]
            want[end:, j] = estimates(KogonWilliams().fit(kept)) if kept.size > first else np.nan
    got = RollingTailFeatures(window=50, step=step, min_periods=least).fit_transform(data)
    assert_allclose(got, want.reshape(120, 8))


@pytest.mark.slow
@every_default
def test_rolling_features_do_not_change_when_later_rows_do(estimator):
    rolling = RollingTailFeatures(estimator, window=100, step=9, min_periods=80)
    changed = np.vstack([X[:150], 100 * X[150:] ** 2])
    before = rolling.fit_transform(X)
    for later in (changed, X[:150]):
        assert_allclose(rolling.fit_transform(later)[:150], before[:150], rtol=0, atol=1e-10)
    assert not np.allclose(rolling.fit_transform(changed)[-1], before[-1])


def test_rolling_warns_once_for_flat_windows_and_never_for_the_warm_up():
    rolling = RollingTailFeatures(McCulloch(beta=0), window=200)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.isnan(rolling.fit_transform(X[:, 0])[:199]).all()
    with pytest.warns(StableFitWarning, match="NaN for some windows of column 0") as caught:
        out = rolling.fit_transform(np.append(X[:, 0], np.zeros(200)))
    assert len(caught) == 1
    assert np.isnan(out[-1]).all()


@given(
    st.integers(1, 200),
    st.integers(1, 60),
    st.integers(1, 70),
    st.sampled_from([None, 8]),
    st.booleans(),
)
def test_new_rows_get_what_they_would_in_the_whole_series(n_fitted, n_new, step, least, dated):
    data = pd.DataFrame(X, pd.date_range("2020", periods=300)) if dated else X
    rolling = RollingTailFeatures(window=40, step=step, min_periods=least, history=True)
    whole = rolling.fit_transform(data)
    rolling = pickle.loads(pickle.dumps(rolling.fit(data[:n_fitted])))
    new = slice(n_fitted, n_fitted + n_new)
    assert_allclose(rolling.transform(data[new]), whole[new], rtol=1e-10)
    assert_allclose(rolling.transform(data[:n_fitted]), whole[:n_fitted], rtol=1e-10)


def test_no_row_sees_a_later_one_under_time_series_split():
    frame = pd.DataFrame(X, pd.date_range("2020", periods=300, tz="UTC"))
    pipeline = make_pipeline(RollingTailFeatures(window=50, step=3, history=True), "passthrough")
    for train, test in TimeSeriesSplit(3).split(frame):
        fitted = pipeline.fit(frame.iloc[train])[0]
        changed = frame.iloc[test].copy()
        changed.iloc[10:] *= 100
        assert_array_equal(fitted.transform(changed)[:10], fitted.transform(frame.iloc[test])[:10])
        # Rows from the middle of those fitted get nothing from the end.
        assert np.isnan(fitted.transform(frame.iloc[5:15])).all()


def test_dates_that_run_newest_first_or_in_no_order():
    frame = pd.DataFrame(X, pd.date_range("2020", periods=300))
    rolling = RollingTailFeatures(window=50, step=4).set_output(transform="pandas")
    pd.testing.assert_frame_equal(
        rolling.fit_transform(frame[::-1]), rolling.fit_transform(frame)[::-1]
    )
    with pytest.warns(StableFitWarning, match="not in order"):
        rolling.fit_transform(frame.sample(frac=1, random_state=0))


@pytest.mark.filterwarnings("error")
def test_local_times_stay_in_order_when_the_clocks_go_back():
    minutes = pd.date_range("2020-10-24 23:00", periods=300, freq="min", tz="UTC")
    frame = pd.DataFrame(X, minutes.tz_convert("Europe/Berlin"))
    rolling = RollingTailFeatures(window=50, step=4)
    assert_array_equal(rolling.fit_transform(frame), rolling.fit_transform(X))


def test_features_that_are_all_nan_come_with_the_cure():
    holidays = X.copy()
    holidays[::28] = np.nan
    with pytest.warns(StableFitWarning, match="missing values.*min_periods"):
        RollingTailFeatures().fit_transform(holidays)
    with pytest.warns(StableFitWarning, match="lower window"):
        RollingTailFeatures().fit_transform(X[:221])
    with pytest.warns(StableFitWarning, match="history=True") as caught:
        make_pipeline(RollingTailFeatures()).fit(X[:295]).transform(X[295:])
    assert caught[0].filename == __file__
