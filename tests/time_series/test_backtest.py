"""`backtest` and its display."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skstable
from skstable import StableGARCH, TwoScaleVolatility
from skstable.datasets import load_index_returns
from skstable.plotting import BacktestDisplay
from skstable.time_series import backtest

RETURNS = 100 * load_index_returns(as_frame=True).data[2500:]
sp = RETURNS.sp500


@pytest.fixture(scope="module")
def result():
    return backtest(TwoScaleVolatility(), sp, start=1000, level=0.05, track=True)


def test_the_figures_against_their_definitions(result):
    model = TwoScaleVolatility().fit(sp[:1000])
    table, y = model.forecast(sp[1000:], level=0.05, track=True), sp[1000:].to_numpy()
    assert_allclose(result.forecasts[table.columns], table)
    v, e = -table.to_numpy().T
    hit = y < v
    assert result.breach_rate == hit.mean()
    assert result.score == pytest.approx(model.score(sp[1000:]))
    assert result.pinball == pytest.approx(np.maximum(0.05 * (y - v), 0.95 * (v - y)).mean())
    assert result.fz0 == pytest.approx(np.mean(hit * (y - v) / (0.05 * e) + v / e + np.log(-e) - 1))
    pairs = stats.contingency.crosstab(hit[:-1], hit[1:]).count
    test = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    assert result.christoffersen_pvalue == pytest.approx(test.pvalue)
    assert "Kupiec" in repr(result)


def test_kupiec_against_vartests(result):
    vartests = pytest.importorskip("vartests")
    breaches = result.forecasts.breach.to_numpy().astype(int)
    assert result.kupiec_pvalue == pytest.approx(vartests.kupiec_test(breaches, 0.95)["p-value"])


@pytest.mark.parametrize("model", [StableGARCH(), TwoScaleVolatility()], ids=repr)
def test_refits_equal_fresh_fits_and_show_progress(model, capsys):
    with skstable.progress():
        result = backtest(model, RETURNS[::-1], start="2017", refit_every=300)
    assert "backtest" in capsys.readouterr().err
    assert not hasattr(model, "loc_")
    top = len(RETURNS[:"2016"]) + 300
    fresh = type(model)().fit(RETURNS[:top]).forecast(RETURNS[top:])["value_at_risk"]
    assert_allclose(result.forecasts["value_at_risk"][300:], fresh, rtol=1e-3)
    assert result.to_frame().index.tolist() == ["sp500", "nasdaq"]


def test_no_breach_and_missing_rows():
    values = np.r_[sp[:500], np.nan, np.abs(sp[500:600])]
    result = backtest(StableGARCH(nan_policy="omit"), values, start=500)
    assert (result.n_forecasts, result.breach_rate, result.christoffersen_pvalue) == (100, 0, 1)
    assert result.kupiec_pvalue == pytest.approx(stats.chi2(1).sf(-200 * np.log(0.99)))


@pytest.mark.parametrize(
    "bad", [{"start": 0}, {"start": "2030"}, {"start": "soon"}, {"refit_every": 0}], ids=str
)
def test_bad_arguments(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must"):
        backtest(StableGARCH(), sp, **{"start": 500} | bad)


def test_the_display(result):
    display = BacktestDisplay.from_result(result)
    assert_allclose(display.line_.get_ydata(), -result.forecasts.value_at_risk)
    assert display.ax_.lines[-1].get_ydata().size == result.forecasts.breach.sum()
