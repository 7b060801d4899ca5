import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skstable import Hill, McCulloch, Stable, StableFitWarning, TailIndexFeatures
from skstable.preprocessing._prefilter import filter_rows

PREFILTERS = [None, "difference", "autoregression"]
NOISE = Stable(1.6).rvs((6, 2000), random_state=0)
NORMAL = np.random.default_rng(0).normal(size=(8, 2000))
HUM = 100 * np.sin(np.pi / 4 * np.arange(2000))


def features(X, prefilter=None):
    return TailIndexFeatures(prefilter=prefilter).fit_transform(X)


def test_difference():
    assert_allclose(features(NOISE, "difference"), features(np.diff(NOISE)))


@pytest.mark.parametrize("spike", [0, 30, 1e6, 1e200])
def test_outliers_do_not_bend_the_predictor(spike):
    X = lfilter([1], [1, -1.5, 0.8], NORMAL) + 1000
    X[:, 300::500] += spike
    errors = filter_rows("autoregression", X) - NORMAL[:, 16:]
    # 16 lags from 256 windows leave a deviation of 0.25, whose median size is 0.17.
    assert np.median(np.abs(errors)) < 0.25


def test_the_law_of_the_shocks_shows_under_a_hum():
    found = features(NOISE + HUM, "autoregression")
    assert_allclose(found[:, 0], 1.6, atol=0.14)  # three and a half standard errors


@pytest.mark.parametrize("prefilter", PREFILTERS[1:])
def test_a_row_gets_what_it_would_alone(prefilter):
    padded, lengths = NOISE + HUM, [2000, 1500, 300, 60, 1, 0]
    padded[1, ::90] = np.nan
    series = [row[:n].copy() for row, n in zip(padded, lengths, strict=True)]
    padded[np.arange(2000) >= np.c_[lengths]] = np.nan
    alone = np.vstack([features(row[None], prefilter) for row in series[:4]])
    for X in series, padded:
        with pytest.warns(StableFitWarning, match="NaN for rows? .*5"):
            found = features(X, prefilter)
        assert_allclose(found[:4], alone, rtol=1e-5, atol=1e-6)
        assert np.isnan(found[4:]).all()


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_do_not_matter(unit):
    found = features(unit * NOISE, "autoregression") / [1, 1, unit, unit]
    assert_allclose(found, features(NOISE, "autoregression"), atol=1e-6)


def test_flat_rows_give_nan():
    assert np.isnan(features(np.ones((2, 300)), "autoregression")).all()


@pytest.mark.parametrize("prefilter", PREFILTERS)
def test_channels(prefilter):
    cube = NOISE.reshape(3, 2, -1)
    expected = np.hstack([features(cube[:, j], prefilter) for j in range(2)])
    columns = {"a": cube[:, 0].tolist(), "b": cube[:, 1].tolist()}
    frames = [make(columns) for make in (pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch)]
    for X in cube, list(cube), cube.tolist(), *frames:
        step = TailIndexFeatures(prefilter=prefilter)
        assert_allclose(step.fit_transform(X), expected, atol=1e-6)
        names = ["a_loc", "b_alpha"] if hasattr(X, "columns") else ["x0_loc", "x1_alpha"]
        assert step.get_feature_names_out()[3:5].tolist() == names


def test_refusals():
    with pytest.raises(ValueError, match="prefilter must be one of"):
        features(NOISE, "ar")
    with pytest.raises(ValueError, match="3 channel"):
        TailIndexFeatures().fit(NOISE.reshape(3, 2, -1)).transform(NOISE.reshape(2, 3, -1))
    with pytest.raises(ValueError, match="single values in column 'id'"):
        features(pd.DataFrame({"id": range(6), "a": list(NOISE)}))


def test_constant_features_warn():
    with pytest.warns(StableFitWarning, match='alpha is 2.*"tail_index"'):
        TailIndexFeatures(Hill(), features=["alpha"]).fit_transform(NORMAL)
    with pytest.warns(StableFitWarning, match="constant.*prefilter"):
        features(NORMAL + HUM)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        TailIndexFeatures(Hill(), features=["tail_index"]).fit_transform(NORMAL)
        TailIndexFeatures(McCulloch()).fit_transform(NOISE)
