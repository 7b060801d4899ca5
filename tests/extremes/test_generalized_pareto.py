"""`GeneralizedPareto`: classical values, its posterior, awkward tails, and the common tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import (
    our_warnings_fail,  # noqa: F401
    shared_table,
)

import skstable as sk
from skstable import GeneralizedPareto, StableFitWarning
from skstable._fitting.tails import _tails
from skstable.model_selection import StableSearchCV, make_stable_scorer
from skstable.plotting import PPDisplay, TailDisplay
from skstable.stats import bootstrap, goodness_of_fit

quiet = pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")
both_kinds = pytest.mark.parametrize("k", ["auto", 0.1])
X = stats.t([2, 3, 30]).rvs((2000, 3), random_state=0)
x = X[:, 1]


@quiet
@parametrize_with_checks([GeneralizedPareto(), GeneralizedPareto(k=0.5, tail="left")])
def test_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("file", "threshold", "count", "shape", "scale"),
    [("rain_sw_england.csv", 30, 152, 0.1845, 7.440), ("danish_fire.csv", 10, 109, 0.4970, 6.975)],
)
def test_published_fits(file, threshold, count, shape, scale):
    fit = GeneralizedPareto(threshold=threshold).fit(shared_table(file).iloc[:, -1])
    assert (fit.k_, fit.threshold_) == (count, threshold)
    assert_allclose([fit.shape_, fit.scale_], [shape, scale], rtol=3e-4)
    if threshold == 30:
        assert fit.tail_isf(1 / 36500) == pytest.approx(106.33, abs=0.01)


@pytest.mark.parametrize("shape", [-0.8, -0.3, 0, 0.4, 3])
def test_the_classical_fit_is_at_least_as_likely_as_scipys(shape):
    values = stats.genpareto(shape).rvs(1000, random_state=1)
    fit = GeneralizedPareto(k=300).fit(values)
    assert fit.threshold_ == np.sort(values)[-301]
    excesses = values[values > fit.threshold_] - fit.threshold_
    ours = stats.genpareto(fit.shape_, 0, fit.scale_)
    theirs = stats.genpareto(*stats.genpareto.fit(excesses, shape, floc=0))
    assert -1e-8 < ours.logpdf(excesses).sum() - theirs.logpdf(excesses).sum() < 1e-3
    assert fit.tail_index_ == (1 / fit.shape_ if fit.shape_ > 0 else np.inf)
    far = fit.threshold_ + ours.isf(0.01 / 0.3)
    assert_allclose([fit.tail_isf(0.01), fit.tail_sf(far)], [far, 0.01])
    if shape < 1:
        excess = (fit.scale_ + fit.shape_ * (far - fit.threshold_)) / (1 - fit.shape_)
        assert fit.tail_mean(0.01) - far == pytest.approx(excess, rel=1e-3)


def slow_posterior_draws(values, p, rng):
    """Draw quantiles from the mixture of posteriors, on a plain grid of shape and log scale."""
    values, n = np.sort(values), values.size
    shape = np.linspace(-1.5, 3, 300)[:, None]

    def grid(k, centre, spread):
        excesses = values[-k:] - values[-k - 1]
        scale = np.median(excesses) * np.exp(np.linspace(-3, 3, 150))
        log = stats.genpareto.logpdf(excesses[:, None, None], shape, 0, scale).sum(axis=0)
        mass = np.exp(log - log.max()) * stats.t.pdf(shape, 4, centre, spread)
        return mass / mass.sum(), scale

    counts = np.geomspace(min(n**0.75, n / 4), 6, 7).round().astype(int)
    first = (grid(counts[0], 0, 0.5)[0] * shape).sum()
    draws = []
    for k in counts:
        mass, scale = grid(k, first - np.clip(first / 2, -0.15, 0.4), 0.3)
        i, j = np.unravel_index(rng.choice(mass.size, 20_000, p=mass.ravel()), mass.shape)
        share = rng.beta(k + 0.5, n - k + 0.5, i.size)
        draws.append(stats.genpareto.isf(p / share, shape[i, 0], values[-k - 1], scale[j]))
    return np.concatenate(draws)


@pytest.mark.parametrize("law", [stats.t(3), stats.norm()], ids=["t", "normal"])
def test_the_posterior_is_that_of_a_plain_grid(law, monkeypatch):
    monkeypatch.setattr(_tails, "_VARIANCE_FACTOR", 1)
    values = law.rvs(300, random_state=2)
    draws = slow_posterior_draws(values, 1e-3, np.random.default_rng(0))
    fit = GeneralizedPareto().fit(values)
    low, high = fit.tail_isf_interval(1e-3)
    levels = [np.mean(draws < end) for end in (low, fit.tail_isf(1e-3), high)]
    # The fit approximates the law of the hazard by a gamma law, which is slightly cautious.
    assert_allclose(levels, [0.025, 0.5, 0.975], atol=0.015)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    "law",
    [stats.pareto(1), stats.t(3), stats.lognorm(1), stats.uniform(), stats.poisson(5)],
    ids=["Pareto", "t", "lognormal", "uniform", "Poisson"],
)
@both_kinds
def test_intervals_cover(law, k):
    count = 200
    fit = GeneralizedPareto(k=k).fit(law.rvs((1000, count), random_state=0))
    low, high = fit.tail_isf_interval(1e-3).T
    covered = np.mean((low <= law.isf(1e-3)) & (law.isf(1e-3) <= high))
    is_classical_on_counts = k != "auto" and law.dist.name == "poisson"
    assert is_classical_on_counts or covered > 0.95 - 3 * np.sqrt(0.95 * 0.05 / count)
    assert ((low <= fit.tail_isf(1e-3)) & (fit.tail_isf(1e-3) <= high)).all()


@quiet
def test_a_long_column_is_right_at_every_level():
    """Most thresholds of a long column lie above its 1% quantile."""
    law, p = stats.t(3), np.array([0.6, 0.2, 0.02, 1e-3, 1e-4])
    fit = GeneralizedPareto().fit(law.rvs(300_000, random_state=0))
    errors = np.sqrt(p * (1 - p) / 300_000) / law.pdf(law.isf(p))
    assert (np.abs(fit.tail_isf(p) - law.isf(p)) < 4 * errors).all()
    assert abs(fit.shape_ - 1 / 3) < 0.06


@both_kinds
@given(st.floats(-12, 12), st.floats(-1e3, 1e3), st.booleans())
def test_equivariance(k, log_factor, shift, mirrored):
    factor, base = 10**log_factor, GeneralizedPareto(k=k).fit(x)
    values = factor * (x + shift)
    fit = GeneralizedPareto(k=k, tail="left" if mirrored else "right")
    fit.fit(-values if mirrored else values)
    assert_allclose([fit.shape_, fit.scale_ / factor], [base.shape_, base.scale_], rtol=1e-5)
    assert_allclose(
        fit.tail_isf_interval(1e-3) / factor - shift, base.tail_isf_interval(1e-3), 1e-5
    )


@quiet
@both_kinds
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(12, 3000), st.floats(-1, 2))
def test_quantiles_increase_and_invert_probabilities(k, seed, n, shape):
    values = stats.genpareto(round(shape, 2)).rvs(n, random_state=seed)
    fit = GeneralizedPareto(k=k if n > 50 else "auto").fit(values)
    p = np.geomspace(0.9, 1e-5, 30)
    quantiles = fit.tail_isf(p)
    assert (np.diff(quantiles) >= -1e-5 * np.abs(quantiles[1:])).all()
    far = (p < 3 / n) & (p > 0.1 / n)
    assert_allclose(fit.tail_sf(quantiles[far]), p[far], rtol=1e-3)


@both_kinds
def test_columns_broadcast_and_do_not_affect_each_other(k):
    gaps = X.copy()
    gaps[:500, 0] = np.nan
    fit, p = GeneralizedPareto(k=k, nan_policy="omit").fit(gaps), np.array([[0.01], [0.001]])
    assert fit.tail_isf_interval(p).shape == (2, 3, 2)
    for j, column in enumerate([X[500:, 0], X[:, 1], X[:, 2]]):
        alone = GeneralizedPareto(k=k).fit(column)
        assert isinstance(alone.shape_, float)
        assert isinstance(alone.tail_isf(0.01), float)
        assert_allclose(fit.tail_isf_interval(p)[:, j], alone.tail_isf_interval(p[:, 0]))
        assert_allclose(fit.conf_int()[j], alone.conf_int())
    with pytest.raises(ValueError, match=r"pass p\[:, None\]"):
        fit.tail_isf([0.01, 0.001])


def test_the_mean_is_the_integral_of_the_quantiles():
    fit = GeneralizedPareto().fit(x)
    steps = np.linspace(0, 40, 2001)
    with pytest.warns(StableFitWarning, match="1000 times rarer"):
        quantiles = fit.tail_isf(0.01 * np.exp(-steps))
    want = integrate.simpson(quantiles * np.exp(-steps), x=steps)
    assert fit.tail_mean(0.01) == pytest.approx(want, rel=2e-3)
    with pytest.warns(StableFitWarning, match="no finite mean"):
        assert GeneralizedPareto(k=200).fit(np.abs(x) ** 6).tail_mean(0.01) == np.inf


@both_kinds
def test_below_the_threshold_it_warns_and_follows_the_sample(k):
    fit = GeneralizedPareto(k=k).fit(x)
    with pytest.warns(StableFitWarning, match="above k_ / n"):
        assert fit.tail_isf(0.5) == pytest.approx(np.median(x), abs=0.02)
    with pytest.warns(StableFitWarning, match="below threshold_"):
        assert_allclose(fit.tail_sf([-np.inf, 0, np.inf]), [1, np.mean(x > 0), 0], atol=0.01)
    assert np.isnan(fit.tail_sf(np.nan))


def test_a_cap_is_censored():
    values = stats.genpareto(0.5).rvs(5000, random_state=0)
    cap = np.quantile(values, 0.99)
    with pytest.warns(StableFitWarning, match="as under a cap"):
        fit = GeneralizedPareto(threshold=1).fit(values.clip(max=cap))

    def loss(point):
        law = stats.genpareto(point[0], 1, point[1])
        inside = values[(values > 1) & (values < cap)]
        return -law.logpdf(inside).sum() - np.sum(values >= cap) * law.logsf(cap)

    best = optimize.minimize(loss, [0.5, 1.5], method="Nelder-Mead", tol=1e-9).x
    assert_allclose([fit.shape_, fit.scale_], best, rtol=1e-5)
    with pytest.warns(StableFitWarning, match="as under a cap"):
        fit = GeneralizedPareto().fit(values.clip(max=cap))
    assert_allclose([fit.tail_isf(1e-3), fit.tail_mean(1e-3), fit.tail_sf(cap)], [cap, cap, 0])
    assert fit.tail_isf(0.03) == pytest.approx(np.quantile(values, 0.97), rel=0.05)


def test_counts_give_whole_quantiles_and_exact_steps():
    law = stats.poisson(5)
    fit = GeneralizedPareto().fit(law.rvs(100_000, random_state=0))
    assert fit.tail_isf(1e-3) == law.isf(1e-3)
    assert fit.tail_sf(12) == fit.tail_sf(12.9) == pytest.approx(law.sf(12), rel=0.25)


def test_a_bounded_tail_ends():
    fit = GeneralizedPareto().fit(stats.uniform.rvs(size=5000, random_state=0))
    assert fit.tail_index_ == np.inf
    assert fit.tail_isf(1e-5) == pytest.approx(1, abs=1e-3)
    assert fit.tail_sf(1.1) == 0


@quiet
@pytest.mark.parametrize(
    "values",
    [
        np.r_[np.zeros(990), np.arange(1, 11) ** 2],
        np.r_[np.zeros(900), np.ones(100)],
        np.r_[np.zeros(100), np.ones(900)],
        np.r_[x, 1e300],
        1e-300 * x,
        x.round(),
        x[:10],
    ],
    ids=["mostly zero", "few ones", "many ones", "wild", "tiny", "rounded", "ten"],
)
def test_awkward_columns_give_ordered_finite_results(values):
    fit = GeneralizedPareto().fit(values)
    low, high = fit.tail_isf_interval(1e-3)
    assert np.quantile(values, 0.9) <= low <= fit.tail_isf(1e-3) <= high
    assert np.isfinite([fit.shape_, fit.scale_, fit.tail_isf(1e-3), *fit.std_errors_]).all()


@pytest.mark.parametrize(
    ("values", "message"), [(x[:60], "fewer than 25 values"), (x > 1, "distinct values")]
)
def test_a_thin_tail_warns(values, message):
    with pytest.warns(StableFitWarning, match=message):
        GeneralizedPareto().fit(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": "ks"}, "k must be one of 'auto'"),
        ({"k": 1.5}, "k must be a number in"),
        ({"k": 2000}, "k=2000 must be less than"),
        ({"k": 2}, "fewer than 3 values above"),
        ({"threshold": 1e9}, "fewer than 3 values above"),
        ({"threshold": np.nan}, "threshold must be a number"),
        ({"threshold": 1, "k": 50}, "not both"),
        ({"tail": "both"}, "tail must be one of"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        GeneralizedPareto(**options).fit(x)


@quiet
@pytest.mark.parametrize("others", [[], [x]])
def test_columns_that_fail_give_nan(others):
    table = np.column_stack([np.ones(2000), np.arange(2000) == 5, *others])
    for columns in (table, np.delete(table, 1, axis=1)):
        fit = GeneralizedPareto(on_error="nan").fit(columns)
        failed = np.arange(columns.shape[1]) < columns.shape[1] - len(others)
        results = fit.shape_, fit.tail_index_, fit.threshold_, fit.tail_mean(0.01), fit.tail_sf(9)
        for result in (*results, fit.conf_int()[:, 0, 0], fit.std_errors_[:, 1]):
            assert_array_equal(np.isnan(result), failed)
        assert "nan" in fit.summary()


@pytest.mark.parametrize("tail", ["right", "left"])
def test_the_score_is_the_pinball_loss(tail):
    fit, held_out = GeneralizedPareto(tail=tail).fit(x[:1000]), x[1000:]
    losses = [
        mean_pinball_loss(
            held_out if tail == "right" else -held_out, np.full(1000, fit.tail_isf(p)), alpha=1 - p
        )
        for p in (0.05, 0.01, 0.001)
    ]
    assert fit.score(held_out) == pytest.approx(-np.mean(losses))


def test_results_and_pickles():
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    fit = GeneralizedPareto().fit(frame)
    assert fit.to_frame().loc[("b", "shape"), "estimate"] == fit.shape_[1]
    assert f"One value in 1,000 is above {fit.tail_isf(1e-3)[0]:.5g}" in fit.summary()
    copy = pickle.loads(pickle.dumps(fit)).set_params(tail="left")
    assert copy.score(frame) == fit.score(frame)
    assert len(pickle.dumps(GeneralizedPareto().fit(np.tile(x, 50) + np.arange(1e5) % 7))) < 10_000


def test_classical_errors_are_those_of_the_fisher_information():
    fit = GeneralizedPareto(threshold=0).fit(stats.genpareto(0.3).rvs(5000, random_state=0))
    factor, scale = 1 + fit.shape_, fit.scale_
    want = factor / 5000 * np.array([[factor, -scale], [-scale, 2 * scale**2]])
    assert_allclose(fit.covariance_, want, rtol=0.1)


def test_searches():
    search = StableSearchCV(GeneralizedPareto(), cv=3).fit(x)
    plain = GridSearchCV(GeneralizedPareto(), {"k": ["auto", 0.1]}, cv=3)
    with pytest.warns(StableFitWarning, match="fewer than 25"):
        plain.set_params(param_grid={"k": ["auto", 10]}).fit(x)
    assert search.cv_results_["mean_test_score"][0] == plain.cv_results_["mean_test_score"][0]
    assert search.tail_isf(1e-3) == search.best_estimator_.tail_isf(1e-3)

    mixed = [(GeneralizedPareto(), {}), (sk.MaximumLikelihood(alpha=2), {})]
    with pytest.raises(ValueError, match="no log-likelihood"):
        StableSearchCV(mixed).fit(x)
    scoring = make_stable_scorer("pinball", levels=0.999)
    assert StableSearchCV(mixed, scoring=scoring).fit(X[:, 0]).best_index_ == 0


@pytest.mark.parametrize(
    "tool",
    [
        lambda: goodness_of_fit(GeneralizedPareto(), x),
        lambda: sk.StableScaler(GeneralizedPareto()).fit(X),
        lambda: PPDisplay.from_estimator(GeneralizedPareto().fit(x), x),
        lambda: make_stable_scorer("ks")(GeneralizedPareto().fit(x), x),
    ],
)
def test_tools_that_need_a_whole_law_say_so(tool):
    with pytest.raises(ValueError, match="models only the tail"):
        tool()


def test_bootstrap():
    estimator, options = GeneralizedPareto(k=0.1), {"n_resamples": 60, "random_state": 0}
    result, fit = bootstrap(estimator, x, **options), GeneralizedPareto(k=0.1).fit(x)
    assert_allclose(result.statistic, [fit.shape_, fit.scale_])
    assert_allclose(result.standard_error, fit.std_errors_, rtol=0.4)
    assert result.tail_index.statistic == fit.tail_index_
    near = bootstrap(estimator, x, statistic=lambda fit: fit.tail_isf(0.01), **options)
    assert near.confidence_interval.low < fit.tail_isf(0.01) < near.confidence_interval.high
    for far in lambda fit: fit.tail_isf(1e-3), lambda fit: fit.tail_sf(x.max()):
        with pytest.warns(StableFitWarning, match="rests on the few largest values"):
            bootstrap(estimator, x, statistic=far, **options)


def test_features():
    fit = GeneralizedPareto().fit(X)
    transformer = sk.TailIndexFeatures(GeneralizedPareto())
    assert_allclose(transformer.fit_transform(X.T), np.column_stack([fit.shape_, fit.scale_]))
    assert list(transformer.get_feature_names_out()) == ["shape", "scale"]
    indices = transformer.set_params(features=["tail_index"]).fit_transform(X.T)
    assert_allclose(indices[:, 0], np.minimum(fit.tail_index_, 1000))
    rolling = sk.RollingTailFeatures(GeneralizedPareto(), window=1900, features=["shape"])
    assert rolling.fit_transform(x)[-1, 0] == pytest.approx(GeneralizedPareto().fit(x[100:]).shape_)


@pytest.mark.parametrize("tail", ["right", "left"])
def test_several_fits_share_a_plot(tail):
    fit = GeneralizedPareto(tail=tail).fit(X)
    display = TailDisplay.from_estimator(fit, X, column=1, name="ours")
    TailDisplay.from_estimator(sk.McCulloch().fit(X), X, column=1, ax=display.ax_)
    distances, probabilities = display.fitted[tail]
    centre = np.median(x) if tail == "right" else -np.median(x)
    ends = fit.tail_isf_interval(probabilities[-1])[1]
    assert_allclose(centre + distances[-1], fit.tail_isf(probabilities[-1])[1])
    assert_allclose(centre + display.interval[:, -1], ends)
    labels = display.ax_.get_legend_handles_labels()[1]
    assert {f"ours, {tail}", "ours, 95% interval", "fitted, right"} <= set(labels)
