"""Updates, forecasts, simulations and lags, for both volatility models."""

import copy
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skstable import Stable, StableFitWarning, StableGARCH, TwoScaleVolatility
from skstable.datasets import load_index_returns

RETURNS = 100 * load_index_returns(as_frame=True).data
PAST, LATER = RETURNS[3000:4500], RETURNS[4500:]
both = pytest.mark.parametrize("kind", [StableGARCH, TwoScaleVolatility])


@cache
def _fitted(kind, lags):
    return kind(lags=lags, nan_policy="omit").fit(PAST)


def fitted(kind, lags=0):
    return copy.deepcopy(_fitted(kind, lags))


@pytest.mark.slow
@both
@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, np.nan, -3, 0.7]), st.integers(1, 6)),
        min_size=1,
        max_size=4,
    )
)
def test_updates_row_by_row_equal_one_call(kind, runs):
    column = np.repeat(*map(np.array, zip(*runs, strict=True)))
    rows = LATER[: column.size].assign(sp500=column)
    model, whole = fitted(kind, 2), fitted(kind, 2)
    expected = whole.forecast(rows, track=True, level=0.1)
    for number in range(len(rows)):
        assert_allclose(model.forecast(track=True, level=0.1).iloc[0], expected.iloc[number])
        model = pickle.loads(pickle.dumps(model.update(rows[number : number + 1])))
    assert whole.update(rows) is whole
    assert_allclose(model.scale_, whole.scale_)
    assert_allclose(model.distribution_.loc, whole.distribution_.loc)


@both
def test_a_refused_update_changes_nothing(kind):
    model = fitted(kind).update(LATER[:4]).update(LATER.iloc[4])
    before = pickle.dumps(model)
    for rows, cause in [
        (LATER[4:9], "seen these dates"),
        (LATER.iloc[4], "seen these dates"),
        (LATER.iloc[[5, 6, 6]], "seen these dates"),
        (LATER.iloc[[5, 7, 6]], "in order"),
        (LATER[5:7].assign(nasdaq=[1, np.inf]), "infinity"),
        (LATER[5:7][["sp500"]], "nasdaq"),
    ]:
        with pytest.raises(ValueError, match=cause):
            model.update(rows)
    assert pickle.dumps(model) == before


@both
@pytest.mark.filterwarnings("error")
def test_gaps_warn_but_holidays_do_not(kind):
    sp = RETURNS.sp500 / 100
    model = kind().fit(sp["2002":"2007-01"])
    for ask in model.predict_distribution, model.forecast, copy.deepcopy(model).update:
        with pytest.warns(StableFitWarning, match="gap .* 2007-01-31 to 2008-10-10.*update"):
            ask(sp["2008-10-10":"2008-10-10"])
    expected = model.predict_distribution(sp["2007-02":"2008-10-10"])[-1].value_at_risk(0.01)
    model.update(sp["2007-02":"2008-10-09"])
    assert model.forecast().value_at_risk.item() == pytest.approx(expected)
    model.update(sp["2008-10-10":]).update(0.01)


def test_the_usual_step_sets_what_a_gap_is():
    for frequency in "D", "W", "MS":
        series = pd.Series(
            PAST.sp500.to_numpy(), pd.date_range("1900", periods=1500, freq=frequency)
        )
        model = StableGARCH().fit(series[:1000])
        with pytest.warns(StableFitWarning, match="gap"):
            model.forecast(series[1001:])


@both
@pytest.mark.parametrize("options", [{}, {"track": True}, {"horizon": 3, "track": True}], ids=str)
def test_no_forecast_uses_its_own_row_or_a_later_one(kind, options):
    model, changed = fitted(kind, 1), LATER[:60].copy()
    changed.iloc[40:] = -changed.iloc[40:].abs() - 5
    tables = [
        model.forecast(rows, level=0.05, random_state=0, **options)
        for rows in (LATER[:60], changed)
    ]
    assert_allclose(tables[0][:41], tables[1][:41], rtol=1e-13)
    assert (tables[0].iloc[41] != tables[1].iloc[41]).all()


@both
def test_the_table_of_forecasts(kind):
    model = fitted(kind, 1)
    table, laws = model.forecast(LATER[:30], level=0.05), model.predict_distribution(LATER[:30])
    assert table["value_at_risk"].columns.tolist() == ["sp500", "nasdaq"]
    assert_allclose(table["value_at_risk"], laws.value_at_risk(0.05))
    assert_allclose(table["expected_shortfall"], laws.expected_shortfall(0.05))
    pd.testing.assert_frame_equal(model.forecast(LATER[:30][::-1], level=0.05), table[::-1])


def test_tracking_against_its_definition():
    model, theta, expected = TwoScaleVolatility().fit(PAST.sp500), 0, []
    plain = -model.forecast(LATER.sp500, level=0.05).value_at_risk
    for value, quantile in zip(LATER.sp500, plain, strict=True):
        expected.append(model.loc_ + (quantile - model.loc_) * np.exp(theta))
        theta += 0.01 * np.sqrt(0.01 / 0.05) * ((value < expected[-1]) - 0.05)
    assert_allclose(-model.forecast(LATER.sp500, level=0.05, track=True).value_at_risk, expected)


def test_several_steps_do_not_diverge_just_after_a_shock():
    shocked = 100 * load_index_returns(as_frame=True).data.sp500[:"2018-02-05"]
    risk = TwoScaleVolatility().fit(shocked).forecast(horizon=10, random_state=0)
    # These are the figures of an independent trial. The simulation is accurate to about 2%.
    assert_allclose(risk.iloc[0], [22, 33], rtol=0.06)


@both
def test_several_steps_agree_with_simulate(kind):
    values = signal.lfilter([1], [1, -0.4], RETURNS.sp500)
    model, count = kind(lags=1, innovations="tempered").fit(values[:2400]), 100_000
    last = model.forecast(values[2400:2470], horizon=10, random_state=0).iloc[-1]
    sums = model.update(values[2400:2469]).simulate(10, count, random_state=1).sum(axis=0)
    losses = -sums[sums < -last.value_at_risk]
    assert abs(losses.size / count - 0.01) < 4 * np.sqrt(2 * 0.01 / count)
    assert abs(losses.mean() - last.expected_shortfall) < 4 * losses.std() * np.sqrt(
        4 / losses.size
    )


@both
def test_simulated_columns_keep_their_dependence(kind):
    model, count = fitted(kind), 5000
    joint, apart = (
        model.simulate(1, count, 0, dependence=way)[0] for way in ("residuals", "independent")
    )
    expected = stats.spearmanr(model.residuals_).statistic
    assert abs(stats.spearmanr(joint).statistic - expected) < 4 * (1 - expected**2) / count**0.5
    assert abs(stats.spearmanr(apart).statistic) < 4 / count**0.5
    assert stats.kstest(joint[:, 1], model.distribution_[1].cdf).pvalue > 1e-3
    assert_array_equal(model.simulate(1, count, 0)[0], joint)


@pytest.mark.parametrize(
    "model", [StableGARCH(lags=2), TwoScaleVolatility(lags=2, innovations="stable", prior=None)]
)
def test_lags_recover_an_autoregression_with_stable_errors(model):
    values = signal.lfilter([1], [1, -0.7, 0.3], 2 + Stable(1.2).rvs(4000, 0))
    fit = model.fit(values)
    alpha = fit.parameter_names_.index("alpha")
    assert fit.converged_
    assert (np.abs(fit.ar_coef_ - [0.7, -0.3]) < np.minimum(4 * fit.std_errors_[1:3], 0.01)).all()
    assert abs(fit.alpha_ - 1.2) < 4 * fit.std_errors_[alpha]
    assert abs(fit.loc_ - 2) < 4 * fit.std_errors_[0]
    assert fit.distribution_.loc == pytest.approx(fit.loc_ + fit.ar_coef_ @ values[:-3:-1])


def test_lags_match_arch():
    arch = pytest.importorskip("arch")
    values = signal.lfilter([1], [1, -0.5], RETURNS.sp500 + 1)[50:]
    fit = StableGARCH(lags=2, alpha=2, power=2, asymmetric=False).fit(values)
    peer = arch.arch_model(values, mean="AR", lags=2).fit(disp="off")
    ours = [fit.loc_, *fit.ar_coef_, 2 * fit.omega_, 2 * fit.arch_, fit.garch_]
    # The two differ only in how they start.
    assert fit.converged_
    assert (np.abs(ours - peer.params) < 0.15 * peer.std_err).all()


@both
def test_rows_in_other_units_warn(kind):
    model = fitted(kind)
    for factor, cause in (100, "far larger"), (0.01, "far smaller"):
        for count in 15, 250:
            with pytest.warns(StableFitWarning, match=cause):
                model.forecast(factor * LATER[:count])
