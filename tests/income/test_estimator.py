from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator
from support import assert_share

from skstable import StableFitWarning
from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator, gini

SURVEYS = load_income_deciles()
USA, USA_MEAN = SURVEYS.data[1], SURVEYS.mean_income[1]
DECILES = np.linspace(0, 1, 11)


def gb2_quantile(u):
    return 50 * stats.betaprime(0.8, 1.7).ppf(u) ** (1 / 2.5)


# Each family's parameters, and its quantile function.
TRUTHS = {
    "lognormal": ([3, 0.7], stats.lognorm(0.7, scale=np.exp(3)).ppf),
    "gamma": ([2.2, 40], stats.gamma(2.2, scale=40).ppf),
    "pareto": ([4.5, 10], lambda u: 10 * (1 - u) ** (-1 / 4.5)),
    "singh_maddala": ([2, 60, 2.4], lambda u: 60 * ((1 - u) ** (-1 / 2.4) - 1) ** (1 / 2)),
    "dagum": ([4.2, 30, 0.6], lambda u: 30 * (u ** (-1 / 0.6) - 1) ** (-1 / 4.2)),
    "beta2": ([80, 3, 6], stats.betaprime(3, 6, scale=80).ppf),
    "gb2": ([2.5, 50, 0.8, 1.7], gb2_quantile),
}
every_family = pytest.mark.parametrize("family", TRUTHS)
both_weightings = pytest.mark.parametrize("weighting", ["identity", "two_step"])


def grouped(incomes):
    """Decile shares and means of the rows."""
    sums = np.sort(incomes).reshape(len(incomes), 10, -1).sum(axis=2)
    return sums / sums.sum(axis=1, keepdims=True), incomes.mean(axis=1)


NOT_SHARES = [
    "check_dict_unchanged", "check_dont_overwrite_parameters", "check_dtype_object",
    "check_estimators_dtypes", "check_estimators_fit_returns_self", "check_estimators_nan_inf",
    "check_estimators_overwrite_params", "check_estimators_pickle",
    "check_f_contiguous_array_estimator",
    "check_fit2d_1feature", "check_fit2d_1sample", "check_fit2d_predict1d",
    "check_fit_check_is_fitted", "check_fit_idempotent", "check_fit_score_takes_y",
    "check_methods_sample_order_invariance", "check_methods_subset_invariance",
    "check_n_features_in", "check_n_features_in_after_fitting", "check_pipeline_consistency",
    "check_positive_only_tag_during_fit", "check_readonly_memmap_input",
]  # fmt: skip


@pytest.mark.slow
@every_family
@both_weightings
def test_exact_shares_give_the_law_back(family, weighting):
    parameters, quantile = TRUTHS[family]
    cuts = np.array([0, 0.05, 0.2, 0.3, 0.5, 0.8, 0.9, 0.99, 1])
    sums = np.array([integrate.quad(quantile, *ends)[0] for ends in pairwise(cuts)])
    mean, fit = sums.sum(), GroupedIncomeEstimator(family, weighting=weighting)
    fit.fit(sums / mean, mean_income=mean, population_shares=np.diff(cuts))
    assert_allclose(fit.params_, parameters, rtol=1e-5)
    assert_allclose(fit.lorenz(cuts), np.append(0, sums.cumsum() / mean), atol=1e-7)
    assert_allclose(
        fit.gini_, integrate.quad(lambda u: (2 * u - 1) * quantile(u), 0, 1)[0] / mean, atol=1e-6
    )
    assert_allclose(fit.headcount(quantile(cuts[1:-1])), cuts[1:-1], atol=1e-6)
    assert_allclose(fit.distribution_.mean(), mean)
    assert_allclose(fit.distribution_.ppf(cuts[1:-1]), quantile(cuts[1:-1]), rtol=1e-5)


def test_gb2_density_and_tails():
    fit = GroupedIncomeEstimator("gb2").fit(USA, mean_income=USA_MEAN)
    (a, b, p, q), law, x = fit.params_, fit.distribution_, np.geomspace(1e-3, 1e12, 9)
    want = (
        a * x ** (a * p - 1) / (b ** (a * p) * special.beta(p, q) * (1 + (x / b) ** a) ** (p + q))
    )
    assert_allclose(law.pdf(x), want)
    assert_allclose(law.sf(x), stats.betaprime(p, q).sf((x / b) ** a))
    assert_allclose(law.isf(law.sf(x[2:])), x[2:])


@pytest.mark.slow
@both_weightings
@pytest.mark.parametrize("family", ["lognormal", "gamma", "pareto", "dagum", "gb2"])
def test_intervals_cover_and_the_j_test_holds_its_level(family, weighting):
    parameters, quantile = TRUTHS[family]
    logits = np.linspace(-20, 20, 4001)
    draws = np.random.default_rng(0).logistic(size=(300, 10_000))
    shares, means = grouped(np.interp(draws, logits, quantile(special.expit(logits))))
    fit = GroupedIncomeEstimator(family, weighting=weighting).fit(shares, mean_income=means)
    low, high = fit.conf_int(0.8).transpose(2, 0, 1)
    for share in ((low < parameters) & (parameters < high)).mean(axis=0):
        assert_share(share, 0.8, 300)
    assert_share(np.mean(fit.j_test().pvalue < 0.2), 0.2, 300)


@both_weightings
def test_sigma_varies_less_than_the_moment_estimate(weighting):
    incomes = np.random.default_rng(0).lognormal(4.8276, np.exp(-0.4963), (1000, 1000))
    shares, means = grouped(incomes)
    fit = GroupedIncomeEstimator(weighting=weighting).fit(shares, mean_income=means)
    assert fit.sigma_.var() < np.sqrt(2 * np.log(means / np.median(incomes, axis=1))).var() / 2


def test_usa_2010():
    fit = GroupedIncomeEstimator().fit(USA, mean_income=USA_MEAN)
    assert_allclose([fit.sigma_, fit.gini_], [0.758, 0.408], atol=5e-4)
    assert_allclose(fit.j_test(20_000).statistic, 2 * fit.j_test().statistic)
    assert fit.j_test().pvalue < 1e-6
    assert "sigma" in fit.summary()


@pytest.mark.parametrize("family", ["lognormal", "dagum"])
def test_the_simulated_binding_is_seeded_and_near_the_exact_one(family):
    exact = GroupedIncomeEstimator(family).fit(SURVEYS.data)
    simulated = GroupedIncomeEstimator(
        family, binding="simulated", n_simulations=25, random_state=0
    )
    moved = clone(simulated).fit(SURVEYS.data).params_ - exact.params_
    assert (np.abs(moved) < 4 * exact.std_errors_ / np.sqrt(25)).all()
    assert moved.all()
    assert_allclose(simulated.fit(USA).params_, exact.params_[1] + moved[1])


def test_every_form_of_input_gives_the_same_fit():
    want, curve = GroupedIncomeEstimator().fit(USA).sigma_, USA.cumsum() / USA.sum()
    for shares in (USA / 100, 1.01 * USA, pd.Series(USA), [list(USA)], pd.DataFrame([USA])):
        assert_allclose(GroupedIncomeEstimator().fit(shares).sigma_, want)
    fit = GroupedIncomeEstimator(cumulative=True)
    for ends in (slice(None), slice(1, None), slice(1, -1)):
        ordinates = np.append(0, curve)[ends]
        for people in (None, DECILES[ends], [10] * 10):
            assert_allclose(fit.fit(100 * ordinates, population_shares=people).sigma_, want)


def test_microdata():
    incomes = np.random.default_rng(0).lognormal(2, 0.6, 5000)
    fit = GroupedIncomeEstimator(cumulative=True).fit_microdata(incomes)
    shares, means = grouped(incomes[None])
    same = GroupedIncomeEstimator(survey_size=5000).fit(shares[0], mean_income=means)
    assert_allclose([fit.params_, fit.std_errors_], [same.params_, same.std_errors_])
    weights = np.arange(5000) % 3
    repeated = GroupedIncomeEstimator().fit_microdata(np.repeat(incomes, weights))
    assert_allclose(fit.fit_microdata(incomes, weights).params_, repeated.params_)


def test_scores():
    fit = GroupedIncomeEstimator().fit(USA)
    assert_allclose(
        fit.score(USA), -np.mean((fit.lorenz(DECILES[1:]) - USA.cumsum() / USA.sum())[:-1] ** 2)
    )
    assert fit.score(SURVEYS.data[2]) < fit.score(USA)
    search = GridSearchCV(GroupedIncomeEstimator(), {"family": ["pareto", "gb2", "gamma"]}, cv=2)
    assert search.fit(SURVEYS.data, mean_income=SURVEYS.mean_income).best_params_ == {
        "family": "gb2"
    }


@pytest.mark.parametrize(
    ("row", "mean", "message"),
    [
        (np.append([-1, 6.1], USA[2:]), 1, "negative"),
        (USA[::-1], 1, "fall from poor to rich"),
        (0.8 * USA, 1, "neither 1 nor 100"),
        (np.append(np.nan, USA[1:]), 1, "missing"),
        (np.full(10, 10), 1, "same income"),
        (USA, -5, "mean_income"),
    ],
)
def test_a_faulty_row_is_named_and_need_not_stop_the_rest(row, mean, message):
    frame = pd.DataFrame([USA, row], index=["good", "bad"])
    with pytest.raises(ValueError, match=f"row 'bad': .*{message}"):
        GroupedIncomeEstimator().fit(frame, mean_income=[1, mean])
    with pytest.warns(StableFitWarning, match=f"row 'bad': .*{message}"):
        fit = GroupedIncomeEstimator("gb2", on_error="nan").fit(frame, mean_income=[1, mean])
    for values in (fit.gini_, fit.lorenz(0.5), fit.headcount(1), fit.j_test().pvalue):
        assert np.isnan(values).tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GroupedIncomeEstimator("gb2").fit([20, 30, 50]), "row 0: it has fewer groups"),
        (lambda: GroupedIncomeEstimator("normal").fit(USA), "family"),
        (lambda: GroupedIncomeEstimator().fit(USA, population_shares=[0.5, 0.5]), "2 groups"),
        (lambda: GroupedIncomeEstimator().fit(USA, mean_income=[1, 2]), "mean_income"),
        (lambda: GroupedIncomeEstimator().fit(np.arange(1000)), "limited to 200 groups"),
        (lambda: GroupedIncomeEstimator(survey_size=0).fit(USA), "survey_size"),
        (lambda: GroupedIncomeEstimator(binding="simulated", survey_size=1e9).fit(USA), "limited"),
        (lambda: GroupedIncomeEstimator().fit(USA).headcount(2), "needs a fit with mean_income"),
        (lambda: GroupedIncomeEstimator().fit(USA).lorenz(1.5), "p must be in"),
        (lambda: GroupedIncomeEstimator().fit_microdata([1, 2, 3]), "Too few"),
        (lambda: gini([1, -2, 3]), "value 1"),
        (lambda: gini([1, np.nan]), "NaN"),
        (lambda: gini([0, 0]), "all zero"),
        (lambda: gini([1, 2], [1, -1]), "non-negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    ("on_error", "waived"),
    [
        ("raise", dict.fromkeys(NOT_SHARES, "it fits random numbers, which are not shares")),
        ("nan", {"check_n_features_in_after_fitting": "score takes any grouping of the people"}),
    ],
)
def test_check_estimator(on_error, waived):
    results = check_estimator(
        GroupedIncomeEstimator(on_error=on_error), expected_failed_checks=waived
    )
    assert {result["check_name"] for result in results if result["status"] == "xfail"} == set(
        waived
    )


@pytest.mark.parametrize(
    ("levels", "sigma", "given"),
    [
        (np.array([0.1, 0.2, 0.3, 0.4]), 0.8, True),
        (np.arange(1, 200) / 200, 0.2, False),
        (np.array([0.5, 0.9, 0.999]), 0.2, True),
    ],
)
def test_curves_that_leave_out_their_end(levels, sigma, given):
    ordinates = stats.norm.cdf(stats.norm.ppf(levels) - sigma)
    fit = GroupedIncomeEstimator(cumulative=True).fit(
        ordinates, population_shares=levels if given else None
    )
    assert fit.gini_ == pytest.approx(2 * stats.norm.cdf(sigma / 2**0.5) - 1)


def test_misread_tables_are_named():
    surveys = load_income_deciles(as_frame=True)
    means = pd.Series(surveys.mean_income, surveys.names)
    with pytest.warns(StableFitWarning, match="index of mean_income"):
        fit = GroupedIncomeEstimator().fit(surveys.data, mean_income=means[::-1])
    assert fit.to_frame().loc[("USA 2010", "sigma"), "estimate"] == fit.sigma_[1]
    with pytest.raises(ValueError, match="transpose"):
        GroupedIncomeEstimator().fit(surveys.data[:1].T)
    with pytest.raises(ValueError, match="12% of the incomes are 0.*n_groups to 8"):
        GroupedIncomeEstimator().fit_microdata(np.maximum(np.arange(100) - 11, 0))


@pytest.mark.parametrize("n_groups", [195, 200])
@pytest.mark.parametrize("closed", [False, True])
def test_running_totals_of_people_that_add_up_to_100_by_chance(n_groups, closed):
    levels, normal = np.arange(1, n_groups + closed) / n_groups, stats.norm
    ordinates = normal.cdf(normal.ppf(levels) - 0.2)
    fit = GroupedIncomeEstimator(cumulative=True).fit(ordinates, population_shares=levels)
    assert fit.gini_ == pytest.approx(2 * normal.cdf(0.2 / 2**0.5) - 1)
