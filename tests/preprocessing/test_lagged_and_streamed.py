"""`RollingTailFeatures` with ``closed="left"``, and with `partial_fit`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skstable import McCulloch, RollingTailFeatures, Stable, StableFitWarning

N, rng = 120, np.random.default_rng(0)
# These events of two series come at irregular times, and many share a time.
TIMES = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(0, 3, N).cumsum(), "D")
EVENTS = pd.DataFrame({"key": rng.choice(["a", "b"], N), "x": Stable(1.5).rvs(N, rng)}, TIMES)
every_window = pytest.mark.parametrize("window", [12, "25D"])
every_side = pytest.mark.parametrize("closed", ["left", "right"])


def rolling(**options):
    return RollingTailFeatures(McCulloch(), features=["scale"], **options)


def scale(values):
    return McCulloch().fit(values[~np.isnan(values)]).scale_


@every_window
@every_side
@pytest.mark.parametrize("by", [None, "key"])
def test_windows_are_those_of_pandas(window, closed, by):
    events = EVENTS.assign(x=EVENTS.x.where(np.arange(N) % 11 != 5))
    want = np.empty(N)
    for rows in [events.key == key for key in "ab"] if by else [np.ones(N, bool)]:
        windows = events.x[rows].rolling(window, min_periods=8, closed=closed)
        want[np.asarray(rows)] = windows.apply(scale, raw=True)
    features = rolling(window=window, min_periods=8, closed=closed, by=by)
    assert_allclose(features.fit_transform(events if by else events.x)[:, 0], want, rtol=1e-9)


@pytest.mark.parametrize("step", [1, 4])
def test_left_windows_of_rows_are_those_of_the_row_before(step):
    x = EVENTS.x.to_numpy()
    left, right = (
        rolling(window=12, step=step, closed=c).fit_transform(x) for c in ("left", "right")
    )
    assert_allclose(left[1:], right[:-1])
    assert np.isnan(left[:12]).all()


@given(
    st.integers(0, N - 1),
    st.sampled_from([np.nan, 1e9]),
    st.sampled_from([12, "25D"]),
    st.integers(1, 5),
    st.sampled_from([None, 6]),
)
def test_a_row_changes_neither_its_own_features_nor_earlier_ones(row, value, window, step, least):
    features = rolling(window=window, step=step, min_periods=least, by="key", closed="left")
    changed = EVENTS.assign(x=EVENTS.x.where(np.arange(N) != row, value))
    before, after = (features.fit_transform(each)[: row + 1] for each in (EVENTS, changed))
    assert_allclose(after, before, rtol=1e-9)


@every_window
@every_side
@pytest.mark.parametrize(("step", "n_fitted"), [(1, 1), (3, 41)])
@pytest.mark.parametrize("by", [None, "key"])
def test_a_service_gets_the_features_of_one_call(window, closed, step, n_fitted, by):
    events, options = EVENTS if by else EVENTS[["x"]], {"window": window, "closed": closed}
    want = rolling(**options, step=step, by=by).fit_transform(events)
    service = rolling(**options, step=step, by=by, history=True).partial_fit(events[:n_fitted])
    got = []
    for row in range(n_fitted, N):
        new = events[row : row + 1]
        got.append(service.transform(new.assign(x=np.nan) if closed == "left" else new))
        service.partial_fit(new)
    assert_allclose(np.vstack(got), want[n_fitted:], rtol=1e-9)


def test_the_history_of_undated_batches_stays_bounded():
    x = Stable(1.5).rvs(5000, 0)
    service, sizes = rolling(window=40, step=7, history=True).fit(x[:100]), set()
    for batch in np.split(x[100:4900], 48):
        sizes.add(len(pickle.dumps(service.partial_fit(batch))))
    assert max(sizes) - min(sizes) < 10
    assert_allclose(service.transform(x[4900:]), rolling(window=40, step=7).fit_transform(x)[4900:])


@pytest.mark.filterwarnings("error::skstable.StableFitWarning")
@pytest.mark.parametrize("window", [60, "90D"])
def test_missed_and_repeated_rows_are_reported(window):
    days = pd.Series(Stable(1.5).rvs(400, 0), pd.bdate_range("2020", periods=400))
    want = rolling(window=window).fit_transform(days)
    service = rolling(window=window, history=True).fit(days[:300])
    service.transform(days[300:])
    with pytest.warns(StableFitWarning, match="gap in the dates from 2021-02-23.*partial_fit"):
        service.transform(days[330:])
    assert_allclose(service.partial_fit(days[300:330]).transform(days[330:]), want[330:])
    for repeated in days[329:330], days[320:340]:
        with pytest.warns(StableFitWarning, match="rows do not come after"):
            service.partial_fit(repeated)
    assert_allclose(service.transform(days[340:]), want[340:])


def test_bad_use():
    x = EVENTS.x.to_numpy()
    with pytest.raises(ValueError, match="closed must be one of"):
        rolling(closed="both").fit(x)
    features = rolling(window=12).fit(x)
    with pytest.warns(StableFitWarning, match="set history=True"):
        features.partial_fit(x)
    assert_array_equal(features.transform(x), rolling(window=12).fit_transform(x))
