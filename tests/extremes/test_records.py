"""`GeneralizedPareto` on dependent, dated, weighted and censored rows."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, signal, stats
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, GroupKFold
from support import our_warnings_fail, shared_table  # noqa: F401

from skstable import GeneralizedPareto, RollingTailFeatures, StableFitWarning
from skstable.model_selection import StableSearchCV
from skstable.plotting import QQDisplay, TailDisplay
from skstable.stats import bootstrap

quiet = pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")
both_kinds = pytest.mark.parametrize("k", ["auto", 0.1])
rng = np.random.default_rng(0)
L = rng.lognormal(3, 1, 5000)
DAYS = pd.date_range("1990", periods=6000)
STORMS = np.exp(signal.lfilter([0.19**0.5], [1, -0.9], rng.normal(size=(6000, 60)), axis=0) / 2)
DATED = pd.Series(STORMS[:, 0], DAYS)


def results(fit):
    return np.r_[fit.tail_isf(0.002), fit.tail_isf_interval(0.002), fit.conf_int().ravel(), fit.k_]


@quiet
@both_kinds
@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from(["none", "serial", "groups", "censored", "capped"]))
def test_whole_weights_are_repeated_rows(k, seed, case):
    rng = np.random.default_rng(seed)
    x, weights = rng.lognormal(size=600).round(2), rng.integers(0, 5, 600)
    x = x.clip(None, 8) if case == "capped" else x
    known = {"groups": np.arange(600) // 10, "censored": rng.choice([0, 0, 0, 1, -1], 600)}
    known = {case: known[case]} if case in known else {}
    model = GeneralizedPareto(k=k, dependence="serial" if case == "serial" else "none")
    want = results(model.fit(x.repeat(weights), **{n: v.repeat(weights) for n, v in known.items()}))
    assert_allclose(results(model.fit(x, sample_weight=weights, **known)), want, rtol=1e-6)


@quiet
def test_huge_weights_take_no_memory_and_survey_weights_have_no_scale():
    tracemalloc.start()
    fit = GeneralizedPareto(dependence="serial").fit(L, sample_weight=np.full(5000, 10**6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7 and np.isfinite(fit.tail_isf(0.001))
    weights = np.random.default_rng(0).lognormal(0, 0.5, 5000)
    small, large = (GeneralizedPareto().fit(L, sample_weight=c * weights) for c in (1e-3, 1e3))
    assert_allclose(results(small), results(large))
    assert np.diff(small.tail_isf_interval(0.01)) > np.diff(
        GeneralizedPareto().fit(L).tail_isf_interval(0.01)
    )


def test_copies_of_a_row_in_one_group_add_nothing():
    want = GeneralizedPareto(threshold=60).fit(L)
    got = GeneralizedPareto(threshold=60).fit(
        L.repeat(4), groups=np.arange(5000).repeat(4).astype(str)
    )
    assert_allclose(results(got)[:-1], results(want)[:-1], rtol=1e-3)


@quiet
def test_serial_intervals_cover_and_cost_independent_rows_little():
    truth, X = stats.lognorm(0.5).isf(0.01), np.random.default_rng(0).standard_t(4, (6000, 60))
    low, high = GeneralizedPareto(dependence="serial").fit(STORMS).tail_isf_interval(0.01).T
    assert np.mean((low < truth) & (truth < high)) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 60)
    serial, none = (
        GeneralizedPareto(dependence=d).fit(X).tail_isf_interval(0.001) for d in ("serial", "none")
    )
    assert 1 <= np.median(np.diff(serial) / np.diff(none)) < 1.15


def test_clusters_without_dates_are_reported_unless_the_rows_are_sorted():
    x = L * np.random.default_rng(1).lognormal(0, 0.5, 250).repeat(20)
    fit = GeneralizedPareto().fit(x)
    fit.tail_isf(0.001)
    for call in (
        lambda: fit.tail_isf_interval(0.001),
        lambda: fit.tail_sf_interval(400),
        fit.summary,
    ):
        with pytest.warns(StableFitWarning, match="cluster.*dependence='serial'.*groups="):
            call()
    for model, data in ({"dependence": "none"}, x), ({}, np.sort(x)), ({}, np.sort(x)[::-1]):
        assert_allclose(GeneralizedPareto(**model).fit(data).tail_isf(0.001), fit.tail_isf(0.001))
        GeneralizedPareto(**model).fit(data).summary()


def test_slowly_changing_values_are_told_of_dependence_and_prices_of_their_trend():
    with pytest.warns(StableFitWarning, match="as temperatures do.*dependence='serial'"):
        GeneralizedPareto().fit(signal.lfilter([1], [1, -0.98], L - L.mean()))
    with pytest.warns(StableFitWarning, match="only a few episodes"):
        GeneralizedPareto(dependence="serial").fit((L - L.mean()).cumsum())


def test_dates_may_be_anywhere_and_in_any_order():
    want = results(GeneralizedPareto(dependence="serial").fit(DATED.to_numpy()))
    frame = DATED.rename("x").rename_axis("day").reset_index().sample(frac=1, random_state=0)
    for X in DATED, DATED[::-1], frame, pl.from_pandas(frame), frame.astype({"day": str}):
        fit = pickle.loads(pickle.dumps(GeneralizedPareto().fit(X)))
        assert_allclose(np.ravel(fit.tail_isf_interval(0.002)), want[1:3])
        assert fit.score(X) == pytest.approx(GeneralizedPareto().fit(DATED).score(DATED))


@pytest.mark.parametrize("tail", ["right", "left"])
def test_blocks_are_their_maxima(tail):
    sign = 1 if tail == "right" else -1
    maxima = (sign * DATED.to_numpy()).reshape(-1, 30).max(axis=1)
    want = GeneralizedPareto(dependence="serial").fit(maxima)
    for block in 30, "30D":
        fit = GeneralizedPareto(block=block, tail=tail).fit(DATED)
        assert_allclose(results(fit), results(want))
        assert fit.score(DATED) == pytest.approx(want.score(maxima))
        assert fit.return_level(10) == pytest.approx(want.tail_isf(-np.expm1(-30 / 3652.5)))
        assert fit.return_period(fit.return_level(10)) == pytest.approx(10)
    undated = GeneralizedPareto(block=30, tail=tail, dependence="serial").fit(DATED.to_numpy())
    assert_allclose(undated.return_level_interval(3652.5), fit.return_level_interval(10))


@pytest.mark.parametrize("kind", ["scattered", "months", "absent"])
def test_missing_days_do_not_bias_return_levels(kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.exponential(size=(6000, 50)), DAYS)
    is_lost = (
        rng.random(6000) < 0.5 if kind == "scattered" else (rng.random(134) < 0.4).repeat(45)[:6000]
    )
    X = X[~is_lost] if kind == "absent" else X.mask(np.broadcast_to(is_lost[:, None], X.shape))
    levels = GeneralizedPareto(block="30D", nan_policy="omit").fit(X).return_level(1)
    assert abs(levels.mean() - np.log(365.25)) < 4 * levels.std() / 50**0.5


def test_events_at_random_times_have_return_levels_in_years():
    rng = np.random.default_rng(0)
    times = DAYS[0] + pd.to_timedelta(rng.uniform(0, 36525, 1200), "D")
    X = pd.DataFrame(rng.exponential(size=(1200, 50)), times)
    for block in None, "60D":
        levels = GeneralizedPareto(block=block).fit(X).return_level(10)
        assert abs(levels.mean() - np.log(120)) < 4 * levels.std() / 50**0.5


def test_return_levels_of_clustered_rows_name_block():
    with pytest.warns(StableFitWarning, match="block="):
        GeneralizedPareto().fit(DATED).return_level(10)
    rain = shared_table("rain_sw_england.csv").dat
    fit = GeneralizedPareto(threshold=30, dependence="none").fit(rain)
    assert fit.return_level(36500) == pytest.approx(106.33, abs=0.01)


def test_censored_rows_have_the_censored_likelihood():
    rng, law = np.random.default_rng(0), stats.lomax(2, scale=50)
    x, limits = law.rvs(5000, random_state=rng), rng.choice([100, 250, 500, 1000], 5000)
    is_capped, x = x > limits, np.minimum(x, limits)

    def loss(point):
        tail = stats.genpareto(point[0], 80, point[1])
        return -tail.logpdf(x[(x > 80) & ~is_capped]).sum() - tail.logsf(x[is_capped]).sum()

    best = optimize.minimize(loss, [0.5, 60], method="Nelder-Mead", tol=1e-9).x
    fit = GeneralizedPareto(threshold=80).fit(x, censored=is_capped)
    assert_allclose([fit.shape_, fit.scale_], best, rtol=1e-5)
    left = GeneralizedPareto(threshold=80, tail="left").fit(
        -x[:, None], censored=-1 * is_capped[:, None]
    )
    assert_allclose(left.shape_, fit.shape_)
    kaplan_meier = stats.ecdf(stats.CensoredData.right_censored(x, is_capped)).sf.evaluate(300)
    high = GeneralizedPareto(threshold=300).fit(x, censored=is_capped)
    assert high.tail_sf(300) == pytest.approx(kaplan_meier)
    low, high = GeneralizedPareto().fit(x, censored=is_capped).tail_isf_interval(0.001)
    assert low < law.isf(0.001) < high and high > 1000
    with pytest.warns(StableFitWarning, match="pile up inside.*censored="):
        GeneralizedPareto().fit(x)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.r_[L.clip(None, 100), 101], "pile up"),
        *(
            (L.clip(None, cap) + noise * rng.normal(size=5000), "pile up")
            for cap in (40, 100)
            for noise in (1e-13, 0.01)
        ),
        (np.r_[L, 999999, 999999], r"\(999999 and beyond, 2 in all\) lie far beyond"),
        (np.r_[L, L.sum()], "1 in all"),
    ],
)
def test_faulty_tails_are_reported(values, message):
    with pytest.warns(StableFitWarning, match=message):
        GeneralizedPareto().fit(values)


def test_a_threshold_inside_another_group_is_dropped():
    rng = np.random.default_rng(0)
    is_wet, rain = rng.random(3650) < 0.03, rng.gamma(0.8, 10, 3650)
    got, want = (
        GeneralizedPareto().fit(np.where(is_wet, rain, dry))
        for dry in (rng.uniform(0, 0.01, 3650), 0)
    )
    assert_allclose(got.tail_isf_interval(1e-4), want.tail_isf_interval(1e-4), rtol=0.2)


def test_advice_on_a_rounded_threshold_helps():
    x = stats.genpareto(0.15, scale=2).rvs(20_000, random_state=0).round()
    with pytest.warns(StableFitWarning, match="use threshold=5.5"):
        assert GeneralizedPareto(threshold=5).fit(x).conf_int()[0, 1] < 0.15
    low, high = GeneralizedPareto(threshold=5.5).fit(x).conf_int()[0]
    assert low < 0.15 < high


def test_the_interval_of_the_shape_shrinks():
    low, high = (
        GeneralizedPareto().fit(stats.genpareto(0.3).rvs(100_000, random_state=0)).conf_int()[0]
    )
    assert low < 0.3 < high < low + 0.2


@both_kinds
def test_intervals_of_probabilities_and_means(k):
    fit = GeneralizedPareto(k=k).fit(L)
    low, high = fit.tail_isf_interval(0.001)
    assert_allclose([fit.tail_sf_interval(low)[0], fit.tail_sf_interval(high)[1]], 0.001, rtol=1e-5)
    low, high = fit.tail_mean_interval(0.01)
    truth = stats.lognorm(1, scale=np.exp(3)).expect(lb=np.exp(3 + stats.norm.isf(0.01))) / 0.01
    assert (
        low < min(truth, fit.tail_mean(0.01)) and max(truth, fit.tail_mean(0.01)) < high < 2 * low
    )


def test_a_probability_of_zero_is_qualified():
    fit = GeneralizedPareto().fit(np.random.default_rng(4).normal(size=1000))
    with pytest.warns(StableFitWarning, match="tail_sf_interval"):
        assert fit.tail_sf(4) == 0
    assert fit.tail_sf_interval(4)[1] > stats.norm.sf(4)


@quiet
@both_kinds
def test_layers_are_integrals_of_the_survival_function(k):
    fit = GeneralizedPareto(k=k).fit(L)
    for low, high in (100, 300), (0, 50), (20, np.inf), (400, np.inf):
        grid = low + np.append(0, np.geomspace(1e-3, min(high - low, 1e8), 900))
        assert fit.layer_mean(low, high) == pytest.approx(
            integrate.trapezoid(fit.tail_sf(grid), grid), rel=3e-3
        )
    assert fit.layer_mean(7, 7) == 0 and fit.layer_mean([100, 200]).shape == (2,)


def test_samples_follow_the_data_and_then_the_tail():
    x = (L * (np.arange(5000) % 3 == 0)).round()
    fit = GeneralizedPareto().fit(x)
    draws = fit.sample(200_000, random_state=0)
    assert_array_equal(draws, draws.round())
    assert stats.ks_2samp(draws, x).statistic < 0.012
    assert abs(np.sum(draws > fit.tail_isf(0.001)) - 200) < 4 * 200**0.5 and draws.max() > x.max()


@quiet
@both_kinds
@pytest.mark.parametrize("x", [L, STORMS[:1000, 0].round(1), rng.normal(size=900), L * (L > 30)])
def test_many_points_are_interpolated_accurately_and_in_order(k, x):
    fit, p = GeneralizedPareto(k=k).fit(x), np.geomspace(0.9, 1e-6, 5000)
    quantiles = fit.tail_isf(p)
    assert_allclose(quantiles[::25], fit.tail_isf(p[::25]), rtol=1e-4, atol=1e-5 * fit.scale_)
    probabilities = fit.tail_sf(quantiles)
    assert_allclose(probabilities[::25], fit.tail_sf(quantiles[::25]), rtol=1e-4)
    assert (np.diff(quantiles) >= 0).all() and (np.diff(probabilities) <= 1e-9).all()


def test_a_table_of_quantiles():
    fit = GeneralizedPareto().fit(pd.DataFrame({"a": L, "b": 2 * L[::-1]}))
    table = fit.to_frame(0.9, p=[0.01, 0.001])
    assert table.index.names == ["column", "p"] and len(table) == 4
    want = fit.tail_isf(0.001)[1], *fit.tail_isf_interval(0.001, 0.9)[1]
    assert_allclose(table.loc[("b", 0.001)], want)


@quiet
def test_searches_and_the_bootstrap_keep_the_dates():
    frame, grid = DATED.rename_axis("day").reset_index(name="x"), {"k": ["auto", 0.2]}
    ours = StableSearchCV([(GeneralizedPareto(block="10D"), grid)], cv=3).fit(frame)
    theirs = GridSearchCV(GeneralizedPareto(block="10D"), grid, cv=3).fit(frame)
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])
    assert ours.return_level(5) == theirs.best_estimator_.return_level(5)
    result = bootstrap(
        ours,
        frame,
        method="block",
        statistic=lambda fit: fit.return_level(1),
        n_resamples=20,
        random_state=0,
    )
    assert_allclose(result.bootstrap_distribution.mean(), result.statistic, rtol=0.1)


@quiet
def test_metadata_are_routed():
    known = {
        "groups": np.arange(5000) // 50,
        "censored": L > 300,
        "sample_weight": np.arange(5000) % 3,
    }
    with config_context(enable_metadata_routing=True):
        model = (
            GeneralizedPareto()
            .set_fit_request(censored=True, sample_weight=True)
            .set_score_request(sample_weight=True)
        )
        for search in (
            GridSearchCV(model, {}, cv=GroupKFold(2)),
            StableSearchCV([(model, {})], cv=GroupKFold(2)),
        ):
            assert_allclose(
                results(search.fit(L, **known).best_estimator_), results(model.fit(L, **known))
            )


@pytest.mark.parametrize(
    ("options", "known", "message"),
    [
        ({"dependence": "yes"}, {}, "dependence must be one of"),
        ({"block": "1M"}, {}, "block must be an integer number of rows"),
        ({"block": "30D"}, {}, "needs dates"),
        ({"block": 2000}, {}, "too few values"),
        ({"block": 5}, {"sample_weight": np.ones(5000)}, "cannot be used with block"),
        ({}, {"groups": np.zeros(5000)}, "all in one group"),
        ({}, {"groups": [1, 2]}, r"groups must have shape \(5000,\)"),
        ({}, {"groups": np.where(L > 9, L, np.nan)}, "groups is missing in row"),
        ({}, {"censored": np.full(5000, 2)}, "censored must be 0"),
        ({}, {"censored": np.zeros((5000, 2))}, "censored must have shape"),
        ({}, {"censored": 1}, "all censored"),
    ],
)
def test_bad_arguments(options, known, message):
    with pytest.raises(ValueError, match=message):
        GeneralizedPareto(**options).fit(L, **known)


def test_features_refuse_blocks():
    with pytest.raises(ValueError, match="block applies only"):
        RollingTailFeatures(GeneralizedPareto(block=5)).fit_transform(L[:300])


def test_plots():
    fit = GeneralizedPareto(block="30D").fit(DATED)
    display = TailDisplay.from_estimator(fit, DATED, view="period")
    levels, periods = display.fitted["right"]
    assert_allclose(levels[5:], fit.return_level(periods[5:]))
    assert display.ax_.get_xlabel() == "return period in years"
    fit = GeneralizedPareto(tail="left").fit(-L)
    values, probabilities = TailDisplay.from_estimator(fit, -L, view="value").fitted["left"]
    assert_allclose(values, fit.tail_isf(probabilities))
    display = QQDisplay.from_estimator(fit, -L)
    assert_allclose([display.fitted[-1], display.observed[-1]], [fit.tail_isf(1e-4), L.max()])
