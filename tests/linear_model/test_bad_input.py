"""`StableRegressor` on data that it cannot simply fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skstable import StableFitWarning, StableRegressor
from skstable.datasets import make_stable_regression

X, Y, COEF = make_stable_regression(300, 3, coef=True, random_state=0)


def test_collinear_and_constant_columns_are_named_and_still_predict():
    frame = pd.DataFrame(X, columns=list("abc")).assign(sum=X[:, 0] + X[:, 1], flat=7.0)
    with pytest.warns(
        StableFitWarning, match="'a', 'b', 'sum', 'flat'.*0 for columns 'sum', 'flat'"
    ):
        fit = StableRegressor(scale_features="all").fit(frame, Y)
    assert_allclose(
        fit.predict(frame), StableRegressor(scale_features="all").fit(X, Y).predict(X), atol=1e-5
    )
    assert_array_equal(np.isnan(fit.std_errors_[:5]), [False, False, False, True, True])


@pytest.mark.parametrize("n", [20, 41])
def test_no_more_rows_than_coefficients(n):
    X, y = make_stable_regression(n + 500, 40, random_state=0)
    with pytest.raises(ValueError, match="l2_penalty"):
        StableRegressor().fit(X[:n], y[:n])
    with pytest.warns(StableFitWarning, match="leave-one-out"):
        fit = StableRegressor(l2_penalty=10).fit(X[:n], y[:n])
    low, high = fit.predict_interval(X[n:], 0.9).T
    assert np.mean((low < y[n:]) & (y[n:] < high)) > 0.7
    assert np.corrcoef(fit.predict(X[n:]), y[n:].clip(-20, 20))[0, 1] > 0.3


@pytest.mark.parametrize("known", [{}, {"alpha": 0.5}], ids=str)
@pytest.mark.parametrize("share", [0.35, 0.6, 0.95, 1])
@pytest.mark.parametrize("slopes", [COEF, 0 * COEF], ids=["plane", "ties"])
def test_rows_that_can_be_fitted_exactly(share, slopes, known):
    y = X @ slopes + np.where(np.arange(300) < 300 * share, 0, Y - X @ COEF)
    with pytest.warns(StableFitWarning, match="unbounded"):
        fit = StableRegressor(**known).fit(X, y)
    assert_allclose(fit.coef_, slopes, atol=0.3)
    assert not fit.converged_
    assert fit.scale_ > (1e-3 if share < 1 else 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"scale_features": "all"}, {"alpha_features": "all"}], ids=str
)
@pytest.mark.parametrize(("far_x", "far_y"), [(0, 1e300), (1e6, 0), (1e300, 0), (-1e300, 1e300)])
def test_far_out_rows(options, far_x, far_y):
    wild, y = np.vstack([X, [far_x, 0, 0]]), np.append(Y, far_y)
    fit = StableRegressor(**options).fit(wild, y)
    assert np.isfinite([fit.alpha_, fit.scale_, *fit.coef_, *fit.predict_quantile(wild, 0.7)]).all()
    assert_allclose(fit.coef_, COEF, atol=0.7)  # a y of 1e300 takes alpha down to 0.5


def test_tiny_errors_and_no_intercept():
    y = X @ COEF + 1e-8 * (Y - X @ COEF)
    fit = StableRegressor(fit_intercept=False).fit(X, y)
    assert fit.converged_
    assert fit.intercept_ == fit.std_errors_[3] == 0
    assert fit.scale_ == pytest.approx(1e-8, rel=0.25)


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": 0.01}, {"l2_penalty": -1}, {"scale_features": [3]}, {"scale_features": "a"},
        {"alpha_features": [0, 0]}, {"alpha": 1.5, "alpha_features": "all"}, {"fit_intercept": 2},
    ],
    ids=str,
)  # fmt: skip
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must"):
        StableRegressor(**bad).fit(X, Y)


def test_too_many_parameters():
    with pytest.raises(ValueError, match="limited to 5000"):
        StableRegressor(l2_penalty=1).fit(sparse.eye(6000), np.arange(6000))


def test_missing_values_and_empty_columns_get_their_own_advice():
    frame = pd.DataFrame(X, columns=["a", "b", "c"]).assign(empty=np.nan)
    frame.loc[3, "b"] = np.nan
    with pytest.raises(ValueError, match=r"only NaN in column 'empty'\. Leave out"):
        StableRegressor().fit(frame, Y)
    with pytest.raises(ValueError, match=r"NaN in column 'b'\. Drop or impute"):
        StableRegressor().fit(frame.drop(columns="empty"), Y)
