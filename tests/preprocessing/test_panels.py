"""`RollingTailFeatures` on many series in one table, over spans of time, and with long windows."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from support import estimates

from skstable import (
    FamaRoll,
    Hill,
    KogonWilliams,
    McCulloch,
    RollingTailFeatures,
    Stable,
    StableFitWarning,
)
from skstable._fitting.batches import BatchFitter, Windows

quiet = pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")


def panel(seed, lengths=(70, 3, 45, 60)):
    """Series with their own starts, gaps and missing values, with the rows shuffled."""
    rng, parts = np.random.default_rng(seed), []
    for i, n in enumerate(lengths):
        days = np.datetime64("2020-01-01", "s") + 86400 * (15 * i + rng.integers(1, 4, n).cumsum())
        x, y = rng.standard_t(3, (2, n)) * 10.0**i
        y[rng.random(n) < 0.05] = np.nan
        parts.append(pd.DataFrame({"x": x, "id": f"s{i}", "day": days, "y": y}))
    return pd.concat(parts, ignore_index=True).sample(frac=1, random_state=seed)


def as_polars(table):
    return pl.DataFrame(table.to_dict("list"))


FORMS = {
    "columns": lambda table: table,
    "levels": lambda table: table.set_index(["day", "id"]),
    "text": lambda table: table.assign(day=table.day.astype(str), id=table.id.astype("category")),
    "zone": lambda table: table.assign(day=table.day.dt.tz_localize("Asia/Tokyo")),
    "polars": as_polars,
    "polars dates": lambda table: as_polars(table).cast({"day": pl.Date, "id": pl.Categorical}),
    "polars text": lambda table: as_polars(table.assign(day=table.day.astype(str))),
}
SIZES = st.fixed_dictionaries(
    {
        "window": st.sampled_from([12, 25, "30D"]),
        "step": st.sampled_from([1, 2, 7, 40]),
        "min_periods": st.sampled_from([None, 8]),
    }
)


@quiet
@settings(max_examples=25)
@given(st.integers(0, 999), SIZES, st.sampled_from(list(FORMS)), st.integers(5, 170))
def test_each_series_gets_what_it_would_alone_and_new_rows_continue_it(seed, sizes, form, n_old):
    table, convert = panel(seed), FORMS[form]
    want = pd.DataFrame(np.nan, table.index, range(8))
    for _, rows in table.sort_values("day").groupby("id"):
        alone = rows.set_index("day")[["x", "y"]]
        want.loc[rows.index] = RollingTailFeatures(McCulloch(), **sizes).fit_transform(alone)
    rolling = RollingTailFeatures(McCulloch(), **sizes, by="id", history=True)
    assert_array_equal(rolling.fit_transform(convert(table)), want)

    # The old rows are fitted without the later ones, and some series are not among them.
    is_old = table.day < table.day.sort_values().iloc[n_old]
    assert_array_equal(rolling.fit_transform(convert(table[is_old])), want[is_old])
    rolling = pickle.loads(pickle.dumps(rolling))
    assert_array_equal(rolling.transform(convert(table[~is_old])), want[~is_old])
    assert_array_equal(rolling.transform(convert(table[is_old])), want[is_old])


@quiet
@pytest.mark.parametrize("span", ["30D", "720h", datetime.timedelta(30), np.timedelta64(30, "D")])
def test_a_span_has_the_rows_that_pandas_gives_it(span):
    series = panel(0, [80]).set_index("day").y.sort_index()
    method = McCulloch(nan_policy="omit")
    want = series.rolling("30D", min_periods=10).apply(lambda x: method.fit(x).scale_, raw=True)
    rolling = RollingTailFeatures(method, span, min_periods=10, features=["scale"])
    assert_allclose(rolling.fit_transform(series)[:, 0], want)
    is_old_enough = series.index >= series.index[0] + pd.Timedelta("30D")
    got = rolling.set_params(min_periods=None).fit_transform(series)[:, 0]
    assert_array_equal(~np.isnan(got), is_old_enough)


@quiet
def test_undated_rows_keep_their_order_within_a_series():
    x = Stable(1.5).rvs((60, 3), random_state=0)
    wide = RollingTailFeatures(window=20).fit_transform(x)
    long = np.column_stack([np.tile([7, 2, 5], 60), x.ravel()])
    rolling = RollingTailFeatures(window=20, by=0, history=True).fit(long[:100])
    assert_allclose(rolling.transform(long[100:]), wide.reshape(-1, 4)[100:])


@quiet
def test_only_the_values_name_the_output():
    table = panel(0)
    rolling = RollingTailFeatures(window=20, features=["alpha"], by="id")
    step = make_column_transformer((rolling, ["id", "day", "x"]), verbose_feature_names_out=False)
    out = step.set_output(transform="pandas").fit_transform(table)
    assert out.columns.tolist() == ["x_alpha"]
    assert out.index.equals(table.index)
    out = rolling.set_output(transform="polars").fit_transform(as_polars(table))
    assert out.columns == ["x_alpha", "y_alpha"]


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"by": "ticker"}, lambda t: t, "by must name.*'id'"),
        ({"by": ["id", "other"]}, lambda t: t, "by must name one"),
        ({"window": "3M"}, lambda t: t, "months and years vary"),
        ({"window": "0D"}, lambda t: t, "positive span"),
        ({"window": "9D"}, lambda t: t.drop(columns="day"), "needs dates"),
        ({"window": "9D"}, lambda t: t.assign(day="03/04/2020"), "ambiguous"),
        ({}, lambda t: t.assign(day=t.day.shift()), "row 0 has no date"),
        ({}, lambda t: t.assign(id=t.id.shift()), "'id' is missing in row 0"),
        ({}, lambda t: t.assign(due=t.day), "several columns of dates"),
        ({}, lambda t: t.assign(note="a"), "text.*'note'"),
    ],
)
def test_refusals(options, change, message):
    with pytest.raises(ValueError, match=message):
        RollingTailFeatures(**{"by": "id"} | options).fit(change(panel(0)))


def test_weights_are_refused():
    with pytest.raises(TypeError, match="sample_weight"):
        RollingTailFeatures().fit_transform(np.arange(9.0), sample_weight=np.ones(9))


def test_rows_without_features_are_explained():
    x = Stable(1.5).rvs(1500, random_state=0)
    x[1000::28] = np.nan
    with pytest.warns(StableFitWarning, match="missing values.*min_periods"):
        RollingTailFeatures(McCulloch()).fit_transform(x)
    with pytest.warns(StableFitWarning, match="3 of 3 rows under the name 's1' are NaN"):
        RollingTailFeatures(window=40, by="id").fit_transform(panel(0))
    days = pd.date_range("2020", periods=400).delete(slice(200, 300))
    with pytest.warns(StableFitWarning, match="gaps in time"):
        RollingTailFeatures(window="60D", min_periods=40).fit_transform(pd.Series(x[:300], days))


@pytest.mark.filterwarnings("error")
def test_a_series_may_start_late_and_end_early():
    x = np.pad(Stable(1.5).rvs(400, random_state=0), 300, constant_values=np.nan)
    assert (~np.isnan(RollingTailFeatures().fit_transform(x)[:, 0])).sum() == 151


def on_ridge(kind):
    x = Stable(1.3, 0.3, loc=50).rvs(1100, random_state=1)
    if kind == "outliers":
        x[[40, 700, 900]] = 1e18, -1e25, 1e305
    if kind == "missing":
        x[::37] = x[600:650] = np.nan
    if kind == "flat":
        x[550:] = 50
    return {"clipped": x.clip(max=70), "ties": x.round()}.get(kind, x)


@pytest.mark.parametrize("kind", ["plain", "outliers", "missing", "flat", "clipped", "ties"])
@pytest.mark.parametrize("method", [McCulloch(), FamaRoll(), Hill(), KogonWilliams()], ids=repr)
def test_windows_that_share_a_sort_get_the_same_fits_and_warnings(method, kind):
    x, fitter = on_ridge(kind), BatchFitter(method)
    rows = sliding_window_view(x, 500)
    want, start = fitter.fit_rows(rows), np.arange(len(rows))
    got = type(want).empty(len(rows))
    for members, fits in fitter.fit_windows(Windows(x, start, start + 500, (rows == rows).sum(1))):
        got.record(members, fits)
    assert_allclose(got.parameters, want.parameters, rtol=1e-11, atol=1e-13)
    got, want = got.diagnostics, want.diagnostics
    for mine, theirs in (got.warnings, want.warnings), (got.failures, want.failures):
        assert mine.keys() == theirs.keys()
        assert all(np.array_equal(mine[cause], theirs[cause]) for cause in mine)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(("window", "step"), [(450, 1), (450, 3), ("900D", 1)])
@pytest.mark.parametrize("method", [McCulloch(), FamaRoll(), Hill()], ids=repr)
def test_long_windows_in_a_panel(method, window, step):
    table = panel(1, [700, 520, 600])
    rolling = RollingTailFeatures(method, window, step, min_periods=100, by="id")
    got = pd.DataFrame(rolling.fit_transform(table), table.index)
    for _, rows in table.sort_values("day").groupby("id"):
        for end in range(99 + 3 * step, len(rows), 120):
            past = rows.iloc[: end + 1]
            inside = past.day > past.day.iloc[-1] - pd.Timedelta("900D")
            past = past[-450:] if window == 450 else past[inside]
            want = [estimates(method.fit(past[name].dropna())) for name in "xy"]
            if past.y.count() >= 100:
                assert_allclose(got.loc[past.index[-1]], np.ravel(want), rtol=1e-9, atol=1e-12)
