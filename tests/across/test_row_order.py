"""A class that depends on time confirms the order of the rows, or warns that it cannot."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import our_warnings_fail  # noqa: F401

import skstable as sk
from skstable import StableFitWarning
from skstable.datasets import load_index_returns
from skstable.time_series import backtest

sp = load_index_returns(as_frame=True).data["sp500"]
past = sp[:"2008-10-31"]
back, days = past[::-1], past.index[::-1]
GARCH = sk.StableGARCH(alpha=1.8, beta=0)
CALLS = {
    "garch": lambda x: GARCH.fit(x),
    "backtest": lambda x: backtest(GARCH, x, start=1000, refit_every=1000),
    "rolling": lambda x: sk.RollingTailFeatures(step=500).fit_transform(x),
    "panel": lambda x: sk.RollingTailFeatures(step=500, by="id").fit_transform(
        x.to_frame().assign(id=1)
    ),
}
serial = (days - pd.Timestamp("1899-12-30")).days
UNCONFIRMED = {
    "spreadsheet days": serial,
    "days with no gaps": 40_000 - np.arange(days.size),
    "Unix seconds": 86_400.0 * (serial - 25_569),
    "unknown text": days.strftime("day %j of %Y"),
    "in a level": pd.MultiIndex.from_arrays([["a"] * days.size, serial]),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("labels", UNCONFIRMED)
def test_labels_that_may_run_backwards_give_one_warning(call, labels):
    with pytest.warns(StableFitWarning, match="order of the rows cannot be confirmed") as caught:
        CALLS[call](back.set_axis(UNCONFIRMED[labels]))
    assert len(caught) == 1


@pytest.mark.parametrize("call", CALLS)
def test_row_numbers_and_increasing_numbers_are_silent(call):
    rows = np.arange(days.size)
    for labels in rows[::-1], rows[::-1] + 3000, 3 * rows[::-1] // 2, serial[::-1]:
        assert CALLS[call](past.set_axis(labels)) is not None


def test_years_that_run_backwards_warn():
    with pytest.warns(StableFitWarning, match="cannot be confirmed"):
        sk.RollingTailFeatures(window=50).fit_transform(past[:100].set_axis(2020 - np.arange(100)))


def test_a_polars_frame_is_read_in_date_order_and_results_keep_the_dates():
    frame = pl.DataFrame({"day": days.date.tolist(), "return": back.to_numpy()})
    assert_allclose(sk.StableGARCH().fit(frame).distribution_.value_at_risk(), 0.106, atol=5e-4)
    result, expected = backtest(GARCH, frame, start="2008"), backtest(GARCH, past, start="2008")
    assert_array_equal(result.forecasts.index, expected.forecasts.index)
    assert_allclose(result.forecasts.astype(float), expected.forecasts.astype(float))
    zoned = back.tz_localize("Asia/Tokyo").reset_index()
    fit = GARCH.fit(pl.from_pandas(zoned[5:]))
    assert fit.forecast(pl.from_pandas(zoned[:5])).index.tolist() == zoned.iloc[:5, 0].tolist()
    assert_allclose(
        fit.update(zoned.iloc[4]).scale_, GARCH.fit(zoned[5:]).update(zoned[4:5]).scale_
    )


def test_dates_that_cannot_be_read_are_not_to_be_dropped():
    frame = pd.DataFrame({"day": UNCONFIRMED["unknown text"], "return": back.to_numpy()})
    with pytest.raises(ValueError, match="If the column holds dates, convert it"):
        GARCH.fit(frame)
    with pytest.raises(ValueError, match="dates in its index and others in column 'day'"):
        GARCH.fit(past.to_frame().assign(day=days))


@pytest.mark.parametrize(
    "kind", [sk.MaximumLikelihood, sk.BinnedMaximumLikelihood, sk.EllipticalStable, sk.StableGARCH]
)
def test_a_column_of_dates_as_integers_is_named(kind):
    frame = pd.DataFrame({"day": days.strftime("%Y%m%d").astype(int), "return": back.to_numpy()})
    with pytest.warns(StableFitWarning, match="column 'day': its values look like dates"):
        kind().fit(frame[:300])


def test_a_masked_value_is_missing_in_a_backtest():
    values, model = (
        np.where(np.arange(sp.size) % 400 == 7, np.nan, sp),
        sk.StableGARCH(nan_policy="omit"),
    )
    masked = np.ma.masked_equal(np.nan_to_num(values, nan=-999), -999)
    assert backtest(model, masked, start=1500).score == backtest(model, values, start=1500).score


def test_a_start_that_looks_like_a_year():
    with pytest.warns(StableFitWarning, match="number of rows.*start='2003'"):
        backtest(GARCH, past, start=2003)


def test_updates_with_another_zone_or_with_no_dates():
    with pytest.warns(StableFitWarning, match="new dates have a time zone"):
        GARCH.fit(past[:-5]).update(past[-5:].tz_localize("UTC"))
    with pytest.warns(StableFitWarning, match="new dates have a time zone"):
        sk.RollingTailFeatures(history=True).fit(past[:-5]).transform(past[-5:].tz_localize("UTC"))
    mixed = GARCH.fit(past[:-30]).update(past[-30:-1].to_numpy()).update(past[-1:]).scale_
    assert_allclose(mixed, GARCH.fit(past[:-30]).update(past[-30:]).scale_)


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.from_pandas, lambda frame: frame.set_index("b")]
)
def test_several_keys_name_a_series(convert):
    rows = np.arange(1200)
    frame = pd.DataFrame(
        {"a": rows % 2, "b": np.array(["u", "v", "w"])[rows % 3], "x": sp.to_numpy()[rows]}
    )
    joined = frame[["x"]].assign(key=rows % 6)
    expected = sk.RollingTailFeatures(window=50, by="key").fit_transform(joined)
    rolling = sk.RollingTailFeatures(window=50, by=["a", "b"], history=True)
    assert_allclose(rolling.fit_transform(convert(frame)), expected)
    assert_allclose(
        rolling.fit(convert(frame[:1000])).transform(convert(frame[1000:])), expected[1000:]
    )


def test_refusals_say_what_to_pass():
    with pytest.raises(ValueError, match="window=90"):
        sk.RollingTailFeatures(window=pd.offsets.BDay(90)).fit(past)
    with pytest.raises(ValueError, match="pass level=0.01"):
        GARCH.fit(past).forecast(level=0.99)
    with pytest.raises(ValueError, match="Leave out the levels 0 and 1"):
        sk.BinnedMaximumLikelihood().fit_quantiles(np.linspace(0, 1, 7), np.arange(7), 100)
