"""`TemperedMaximumLikelihood`: its results, the contract, and the tools that take it."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator
from support import mixed_error, shared_table

import skstable as sk
from skstable import (
    MaximumLikelihood,
    McCulloch,
    Stable,
    StableFitWarning,
    TemperedMaximumLikelihood,
    TemperedStable,
    plotting,
)
from skstable._fitting.batches import BatchFitter, FittedColumns
from skstable._numerics.laws import log_odds_of, tabulated
from skstable._numerics.tempered import TemperedForm, TemperedPanels
from skstable.datasets import load_index_returns
from skstable.estimators._tempered import _series
from skstable.model_selection import StableSearchCV, make_stable_scorer
from skstable.stats import bootstrap, goodness_of_fit

NAMES = ("alpha", "beta", "scale", "loc", "left_rate", "right_rate")
TRUTH = np.array([0.9, 0.2, 2, 1, 0.3, 0.5])
LAW = TemperedStable(**dict(zip(NAMES, TRUTH, strict=True)))
x = LAW.rvs(3000, 0)
FIT = TemperedMaximumLikelihood().fit(x)


def parameters(fit):
    return np.array([getattr(fit, f"{name}_") for name in NAMES]).T


def silent_fit(values, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = TemperedMaximumLikelihood(**settings).fit(values)
    assert fit.converged_
    return fit


def summary_of(fit):
    return " ".join(str(fit.summary()).split())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator():
    results = check_estimator(TemperedMaximumLikelihood(max_iter=2))
    assert {result["status"] for result in results} <= {"passed", "skipped"}


FORMS = [
    (TemperedForm(), [0.3, 0.1, 0.2, 0.8]),
    (TemperedForm(), [1, -0.6, -1, 1]),
    (TemperedForm(1), [1.7, 0.5, -4, 0]),
    (TemperedForm(0.35, 3, by_share=True), [0.6, 0.4, -0.5, -2]),
    (TemperedForm(0.35, 3, by_share=True), [1, -0.2, -1, -0.6]),
    (TemperedForm(0.35, np.inf, by_share=True), [0.5, 0.2, -0.5, -1]),
]


@pytest.mark.parametrize(("form", "shape"), FORMS)
def test_a_point_survives_conversion_to_parameters_and_back(form, shape):
    point = np.array([*shape, 0.7, -2])
    assert_allclose(form.to_point(form.to_parameters(point)), point, atol=1e-9)


@pytest.mark.parametrize(("form", "shape"), FORMS)
def test_the_derivatives_against_differences_of_the_exact_law(form, shape):
    z, point = np.array([-5, -0.7, 0.1, 1.3, 6]), np.array([*shape, 0, 0])

    def at(move):
        law = TemperedStable(**dict(zip(NAMES, form.to_parameters(point + move), strict=True)))
        return law.logpdf(z)

    got, steps = TemperedPanels(point[:4], form, -5, 6)(z), 1e-3 * np.eye(6)
    assert mixed_error(got.value, at(0)).max() < 1e-7
    assert mixed_error(got.gradient, [(at(a) - at(-a)) / 2e-3 for a in steps]).max() < 1e-4
    move = steps.sum(axis=0)
    assert (
        mixed_error(got.hessian.sum(axis=(0, 1)), (at(move) + at(-move) - 2 * at(0)) / 1e-6).max()
        < 5e-3
    )


def test_the_gains_on_the_indices():
    X = load_index_returns().data
    gains = (
        kind().fit(X).distribution_.logpdf(X).sum(axis=0)
        for kind in (TemperedMaximumLikelihood, MaximumLikelihood)
    )
    assert_array_equal(np.subtract(*gains).round(), [74, 100])


def test_the_danish_losses():
    losses = shared_table("danish_fire.csv")["loss_mdkk"]
    assert losses.size * TemperedMaximumLikelihood().fit(losses).score(losses) > -3431.5307


@pytest.mark.slow
@given(st.floats(0.4, 1.95), st.floats(-1, 1), st.floats(-1, 0.5), st.integers(0, 99))
def test_a_maximum_is_never_below_the_truth(alpha, beta, log_rate, seed):
    law = TemperedStable(alpha, beta, left_rate=10**log_rate, right_rate=0.7)
    values = law.rvs(500, seed)
    fit = TemperedMaximumLikelihood().fit(values)
    assert not fit.converged_ or 500 * fit.score(values) > law.logpdf(values).sum() - 1e-3


@pytest.mark.parametrize(
    "fixed", [[0], [1], [2], [3], [4], [5], [2, 3], [0, 4, 5], [*range(6)]], ids=str
)
def test_any_parameter_can_be_fixed(fixed):
    fit = TemperedMaximumLikelihood(**{NAMES[j]: TRUTH[j] for j in fixed}).fit(x)
    assert fit.converged_
    assert np.flatnonzero(fit.std_errors_ == 0).tolist() == fixed
    assert (np.abs(parameters(fit) - TRUTH) <= 4 * fit.std_errors_).all()
    assert FIT.score(x) + 1e-8 > fit.score(x) > LAW.logpdf(x).mean() - 1e-8


def test_errors_are_the_inverse_information_of_the_exact_law():
    at, draws = parameters(FIT), FIT.distribution_.ppf((np.arange(40_000) + 0.5) / 40_000)

    def logpdf(values):
        return TemperedStable(**dict(zip(NAMES, values, strict=True))).logpdf(draws)

    scores = np.array([logpdf(at + step) - logpdf(at - step) for step in 1e-4 * np.eye(6)]) / 2e-4
    want = np.linalg.inv(x.size * scores @ scores.T / draws.size)
    assert_allclose(FIT.std_errors_, np.sqrt(want.diagonal()), rtol=0.03)


def test_columns_units_missing_values_and_pickles():
    X = np.c_[x, 5 - 1e9 * x, np.ones(x.size)]
    X = np.vstack([X, [np.nan] * 3])
    fit = pickle.loads(
        pickle.dumps(TemperedMaximumLikelihood(nan_policy="omit", on_error="nan").fit(X))
    )
    alpha, beta, scale, loc, left, right = parameters(FIT)
    want = [alpha, -beta, 1e9 * scale, 5 - 1e9 * loc, right / 1e9, left / 1e9]
    assert_allclose(parameters(fit), [parameters(FIT), want, [np.nan] * 6], rtol=1e-4)
    assert fit.to_frame().shape == (18, 4)
    assert FIT.aic(x) == pytest.approx(12 - 2 * x.size * FIT.score(x))


@pytest.mark.parametrize(
    "values",
    [Stable(1.5, 0.3).rvs(5000, 0), Stable(0.7).rvs(2000, 0)],
    ids=range(2),
)
def test_stable_data_show_no_tempering(values):
    fit = silent_fit(values)
    assert "no tempering" in summary_of(fit)
    assert np.isfinite([*parameters(fit), fit.score(values), fit.distribution_.ppf(0.01)]).all()
    with pytest.warns(StableFitWarning, match="weakly determined"):
        assert not np.isnan(fit.conf_int()).any()


def test_an_absurd_value_is_named():
    with pytest.warns(StableFitWarning, match="codes of missing values"):
        fit = TemperedMaximumLikelihood().fit(np.append(x, 1e300))
    assert not fit.converged_
    assert np.isfinite([*parameters(fit), fit.distribution_.ppf(0.01)]).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_one_sided_data_are_an_ordinary_case(sign):
    # The inverse Gaussian law is the one-sided tempered law with alpha = 1/2.
    truth = stats.invgauss(3)
    values = truth.rvs(2000, random_state=0)
    fit = silent_fit(sign * values)
    assert fit.distribution_.ppf(0.5 - sign * 0.499999) * sign > -0.1
    assert "one-sided" in summary_of(fit)
    assert 2000 * fit.score(sign * values) > truth.logpdf(values).sum()


def test_an_exponential_tail_is_an_ordinary_case():
    fit = silent_fit(stats.gamma(4).ppf((np.arange(2000) + 0.5) / 2000))
    assert fit.alpha_ == 0.1
    assert "about exponential" in summary_of(fit)


@pytest.mark.parametrize("seed", range(3))
def test_normal_data_are_an_ordinary_case(seed):
    values = stats.norm.rvs(size=1000, random_state=seed)
    normal = stats.norm.logpdf(values, values.mean(), values.std()).sum()
    assert 1000 * silent_fit(values).score(values) > normal - 0.01


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("resolution", [None, 1])
def test_counts_with_a_pile_of_zeros_are_fitted_as_rounded(sign, resolution):
    # The support begins at the mean less ``scale**2 rate / (1 - alpha)``, which is 0 here.
    truth = TemperedStable(0.2, 1, 8, 2.4, left_rate=0.03, right_rate=0.03)
    counts = truth.rvs(2000, 0).round()
    assert np.mean(counts == 0) > 0.4
    fit = silent_fit(sign * counts, resolution=resolution)
    assert fit.resolution_ == 1
    assert ("fitted as rounded" in summary_of(fit)) == (resolution is None)
    assert np.isfinite(fit.score(sign * counts))

    def log_likelihood(law, values):
        return np.log(law.cdf(values + 0.5) - law.cdf(values - 0.5)).sum()

    # The fitted support must include the recorded 0, which narrowly rules out the true law.
    shortfall = log_likelihood(truth, counts) - log_likelihood(fit.distribution_, sign * counts)
    assert shortfall < 0.05


def test_tied_values_that_no_tempered_law_describes_get_a_warning():
    rng = np.random.default_rng(0)
    load = np.where(rng.random(2000) < 0.85, rng.poisson(0.4, 2000), rng.integers(900, 1000, 2000))
    fit = TemperedMaximumLikelihood().fit(load)
    with pytest.warns(StableFitWarning, match="right tail is far heavier.*GeneralizedPareto"):
        assert fit.distribution_.isf(1e-3) > 2 * load.max()
    assert sk.GeneralizedPareto().fit(load).tail_isf(1e-3) == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize(
    ("law", "beta"),
    [(LAW, None), (TemperedStable(0.3, 1, left_rate=1, right_rate=0.3), 1), (Stable(1.4), None)],
    ids=["two-sided", "one-sided", "stable"],
)
def test_condensing_a_long_series_keeps_the_exact_estimates(law, beta, monkeypatch):
    values = law.rvs(20_000, 1)
    condensed = silent_fit(values, beta=beta)
    monkeypatch.setattr(_series, "_MAX_UNCONDENSED", np.inf)
    exact = silent_fit(values, beta=beta)
    # A tenth of a standard error, in any direction, costs 0.005 in log-likelihood.
    assert 20_000 * abs(condensed.score(values) - exact.score(values)) < 0.005


@pytest.mark.parametrize("seed", [0, 2])
def test_no_spike_is_put_on_a_point_of_the_condensed_series(seed, monkeypatch):
    """The density of these values is infinite at 0, where the first bins are far too wide."""
    values = np.random.default_rng(seed).weibull(0.4, 4000)
    condensed = TemperedMaximumLikelihood().fit(values)
    monkeypatch.setattr(_series, "_MAX_UNCONDENSED", np.inf)
    exact = TemperedMaximumLikelihood().fit(values)
    assert condensed.converged_
    assert 4000 * (exact.score(values) - condensed.score(values)) < 0.005


def test_the_interpolated_log_odds_are_those_of_the_exact_laws():
    # The last row reaches beyond the support, so it is left to the exact route.
    alpha, beta = np.array([[0.3, 0.9, 1, 1.95, 0.5], [0, 0.5, -1, 0.3, 1]])[..., None]
    laws = TemperedStable(alpha, beta, 2, 1, left_rate=0.4, right_rate=0.2)
    values = laws.ppf(np.linspace(1e-4, 1 - 1e-4, 100))
    values[-1, 0] = -50
    assert_allclose(log_odds_of(tabulated(laws), values), log_odds_of(laws, values), atol=2e-6)


def test_replicates_started_at_their_own_law_reach_the_same_maximum():
    series, fitter = LAW.rvs((4, 1000), 3), BatchFitter(TemperedMaximumLikelihood())
    cold, warm = fitter.fit_rows(series), fitter.near(TRUTH).fit_rows(series)
    assert_allclose(warm.parameters, cold.parameters, atol=1e-3)
    assert warm.statistics["n_iter"].sum() < cold.statistics["n_iter"].sum()


def test_the_tools_take_it():
    method, few = TemperedMaximumLikelihood(), x[:400]
    fit = clone(method).fit(few)
    assert type(
        StableSearchCV([method, McCulloch(beta=0.9)], cv=2).fit(few).best_estimator_
    ) is type(method)
    assert -0.05 < make_stable_scorer("ks")(fit, few) < 0
    assert bootstrap(method, few, n_resamples=3, random_state=0).standard_error.shape == (6,)
    assert goodness_of_fit(method, few, n_resamples=3, random_state=0).statistic < 1
    assert_allclose(
        sk.StableQuantileTransformer(method, "uniform").fit_transform(few),
        fit.distribution_.cdf(few),
    )
    assert sk.StableSampler(method).fit(few).distribution_ == fit.distribution_
    assert_allclose(
        sk.TailIndexFeatures(method, ["left_rate"]).fit_transform([few]), fit.left_rate_
    )
    for kind in plotting.DiagnosticsDisplay, plotting.CFRegressionDisplay:
        assert kind.from_estimator(fit, few).figure_
    assert plotting.ObjectiveDisplay.from_estimator(fit, few, n_points=3).objective.argmax() == 4


@pytest.mark.parametrize("wild", [1e5, 9999999, -9999999, 1e20])
@pytest.mark.parametrize("law", [stats.t(3), stats.norm(50, 10), stats.lognorm(1)])
def test_a_wild_value_leaves_it_no_worse_than_the_stable_law(law, wild):
    x = np.append(law.rvs(1000, random_state=0), wild)
    fit = TemperedMaximumLikelihood().fit(x)
    assert fit.converged_
    assert fit.score(x) > MaximumLikelihood().fit(x).score(x) - 1e-5
    assert_allclose(np.diff(fit.distribution_.ppf([0.25, 0.75])), stats.iqr(x), rtol=0.2)
    # The search used a formula for the wild value, and the score uses the exact density.
    assert_allclose(FittedColumns(fit).fits.statistics["data_log_likelihood"], fit.score(x), 1e-4)
