"""Dates are read in one way for rolling features and volatility models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skstable import RollingTailFeatures, StableFitWarning, StableGARCH
from skstable._utils.tables import TimeOrder, row_index
from skstable._utils.tables._dates import dates_of
from skstable.datasets import load_index_returns

pytestmark = pytest.mark.filterwarnings("error")
RETURNS = load_index_returns(as_frame=True).data.sp500["2006":"2008-10-31"]
DAYS = pd.bdate_range("1999-11-01", periods=90)
HOURS = pd.date_range("2020-10-12", periods=400, freq="61min")


def assert_read(index, want):
    for rows in slice(None), slice(None, None, -1):
        order = TimeOrder.of(index[rows], "")
        assert order.rows == rows
        assert order.times.dtype == "datetime64[us]"
        assert_array_equal(order.times, want.values)


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", " %Y/%m/%d ", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%y",
     "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT00:00:00Z"],
)  # fmt: skip
def test_dates_as_text(form):
    assert_read(DAYS.strftime(form), DAYS)


def test_times_of_day_and_zones():
    assert_read(HOURS.strftime("%m/%d/%Y %I:%M %p"), HOURS)
    for zone in "Europe/Berlin", "America/St_Johns":
        local = HOURS.tz_localize("UTC").tz_convert(zone)
        assert_read(local.astype(str), HOURS)
        assert_read(local.astype(object), HOURS)


def test_other_kinds_of_index():
    text = DAYS.astype(str)
    for index in pd.Index(DAYS.date), pd.CategoricalIndex(text), DAYS.to_period("D"):
        assert_read(index, DAYS)
    assert_read(DAYS.strftime("%Y%m%d").astype(int), DAYS)
    assert_read(pd.MultiIndex.from_product([["a"], text]), DAYS)
    assert_read(pd.MultiIndex.from_arrays([DAYS.to_period("M"), DAYS]), DAYS)


@pytest.mark.parametrize(
    "labels", [range(9, 0, -1), list("cba"), ["1.2.3", "1.2.1"], range(20200140, 20200101, -1)]
)
def test_other_labels_are_no_dates(labels):
    assert dates_of(pd.Index(labels)) is None


def test_xarray_coordinates():
    xarray = pytest.importorskip("xarray")
    for coords in {"row": DAYS.values}, {"day": ("row", DAYS.values)}:
        assert_read(row_index(xarray.DataArray(np.ones(90), coords, "row")), DAYS)
    assert row_index(xarray.DataArray(np.ones(90))) is None


def test_both_models_read_text_and_levels_newest_first():
    risk = StableGARCH().fit(RETURNS).distribution_.ppf(0.01)
    rolling = RollingTailFeatures(step=50)
    features = rolling.fit_transform(RETURNS)
    for data in RETURNS.set_axis(RETURNS.index.astype(str)), pd.concat({"sp500": RETURNS}):
        assert StableGARCH().fit(data[::-1]).distribution_.ppf(0.01) == risk
        assert_array_equal(rolling.fit_transform(data[::-1])[::-1], features)


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        (pd.date_range("2020", periods=30, freq="MS").strftime("%d/%m/%Y"), "day or the month"),
        (DAYS.insert(3, pd.NaT), r"row 87 has no date \(NaT\)"),
        (DAYS.astype(str).insert(3, None), "row 87 has no date"),
        (DAYS.astype(str).insert(90, "Total"), "'Total' in row 0 is no date"),
    ],
)
def test_doubtful_dates_warn_and_still_give_the_direction(index, cause):
    with pytest.warns(StableFitWarning, match=cause):
        assert TimeOrder.of(index[::-1], "")[:2] == (slice(None, None, -1), None)


def test_stacked_series_warn_but_events_that_share_a_day_do_not():
    stacked = pd.concat({"a": RETURNS, "b": RETURNS[-100:]})
    for data in stacked, stacked.droplevel(0).sort_index():
        for fit in StableGARCH().fit, RollingTailFeatures(step=50).fit_transform:
            with pytest.warns(StableFitWarning, match="unstack.*by="):
                fit(data)
    events = DAYS.repeat(np.arange(90) % 3 + 1)
    assert_read(events, events)
