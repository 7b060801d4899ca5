"""Different laws on held-out rows."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GroupKFold, KFold
from support import our_warnings_fail, shared_table  # noqa: F401

import skstable as sk
from skstable.model_selection import compare_laws
from skstable.model_selection._tied_values import SharedIntervals

QUICK = ["normal", "student t", "stable"]
x = stats.t(4).rvs(600, random_state=0)


def test_scores_and_errors_are_those_of_a_plain_loop():
    rows = {"normal": np.empty(x.size), "student t": np.empty(x.size)}
    for train, test in KFold(3).split(x):
        for name, family in ("normal", stats.norm), ("student t", stats.t):
            rows[name][test] = family.logpdf(x[test], *family.fit(x[train]))
    table = compare_laws(x, list(rows), cv=KFold(3))
    differences = rows["student t"] - rows["normal"]
    assert table["law"].tolist() == ["student t", "normal"]
    assert_allclose(table["mean_score"], [rows[name].mean() for name in table["law"]], atol=1e-5)
    assert_allclose(table["gap"], [0, differences.mean()], atol=1e-5)
    assert_allclose(table["gap_error"], [0, stats.sem(differences)], rtol=1e-3)
    assert_allclose(table["q999"][1], stats.norm(x.mean(), x.std()).ppf(0.999))
    assert_allclose(table["data_q001"], np.quantile(x, 0.001))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("normal", stats.norm(5, 1e-6)),
        ("student t", stats.t(3)),
        ("skewed t", sk.SkewedT(4, 1.5)),
        ("stable", sk.Stable(1.2, 0.5)),
        ("tempered stable", sk.TemperedStable(0.7, left_rate=0.5, right_rate=1)),
        ("lognormal", stats.lognorm(1)),
    ],
)
def test_the_true_law_is_first_or_tied(name, law):
    table = compare_laws(law.rvs(2000, random_state=0), cv=3)
    assert table.where(law=name)["tied"][0]
    assert table.where(law=name)["tail_check"][0] == "passed"
    assert ("lognormal" in table["law"]) == (name in ("normal", "lognormal"))
    assert table.where(law="normal")["tied"][0] == (name == "normal")


def test_rounded_values_are_scored_by_their_rounding_intervals():
    rounded, law = np.round(2 * x) / 2, stats.t(4)
    expected = np.log((law.cdf(rounded + 0.25) - law.cdf(rounded - 0.25)) / 0.5).mean()
    # A few sparse values in the tails are tied, and so get wider intervals.
    assert_allclose(compare_laws(rounded, law)["mean_score"], expected, atol=1e-3)


def test_coarse_rounding_hardly_widens_the_fitted_law():
    rounded = np.round(stats.norm.rvs(size=50_000, random_state=0))
    assert abs(compare_laws(rounded, "normal")["distribution"][0].std() - 1) < 0.02


def test_a_spike_on_a_tied_value_does_not_win():
    tied = np.where(np.arange(x.size) % 5, x, 0)
    table = compare_laws(tied, {"spike": stats.t(0.15, 0, 1e-6), "t": "student t"})
    assert table["law"][0] == "t"
    assert table["distribution"][0].args[0] > 2


def test_a_law_that_ends_at_the_smallest_value_keeps_a_finite_score():
    waits = stats.expon.rvs(size=500, random_state=0)
    assert compare_laws(waits, [stats.expon, "normal"])["law"][0] == "expon"
    with pytest.warns(sk.StableFitWarning, match="-50 in row 500.* laws is expon, normal "):
        row = compare_laws(np.append(waits, -50), [stats.expon, "normal"]).where(law="expon")
    assert (row["mean_score"][0], row["tied"][0]) == (-np.inf, False)
    assert "no probability to 1 held-out value" in row["reason"][0]


def test_an_estimator_with_limits_is_scored_as_censored():
    clipped = sk.Stable(1.5).rvs(1000, 0).clip(-3, 3)
    table = compare_laws(clipped, {"plain": "stable", "told": sk.MaximumLikelihood(limits="auto")})
    assert (table["law"][0], table["tail_check"][0], table["q999"][0]) == ("told", "passed", 3)


def test_failures_get_a_reason_and_the_others_go_on():
    frame = pd.DataFrame(
        {"<b>": x, "flat": 1.0, "flag": x > 0, "short": np.where(x > 3, x, np.nan)}
    )
    table = compare_laws(frame, ["lognormal", "normal"], nan_policy="omit")
    assert np.isfinite(table["mean_score"]).tolist() == [True] + [False] * 7
    for reason, words in zip(
        table["reason"][1::2], ["positive", "constant", "2 distinct", "under 20"], strict=True
    ):
        assert words in reason
    assert "&lt;b&gt;" in table._repr_html_() and "<b>" not in table._repr_html_()


@pytest.mark.slow
def test_workers_missing_values_and_units_change_nothing(capsys):
    table = compare_laws(x, QUICK, cv=KFold(3))
    with sk.progress():
        shared = pickle.loads(pickle.dumps(compare_laws(1e9 * x, QUICK, cv=KFold(3), n_jobs=2)))
    assert "3/3" in capsys.readouterr().err
    assert_allclose(shared["gap"], table["gap"], atol=1e-6)
    gaps = np.column_stack([x, np.full(x.size, np.nan)]).ravel()
    assert_allclose(compare_laws(gaps, QUICK, cv=KFold(3), nan_policy="omit")["gap"], table["gap"])


def test_sorted_rows_are_shuffled_and_prices_warn():
    assert compare_laws(np.sort(x), QUICK[:2])["law"][0] == "student t"
    with pytest.warns(sk.StableFitWarning, match="levels"):
        compare_laws(x.cumsum(), "normal")


@pytest.mark.parametrize(
    "laws",
    [
        *("gauss", [], stats.poisson, sk.StableGARCH(), sk.GeneralizedPareto()),
        *(stats.vonmises, stats.vonmises(1), stats.norm(0, -1), stats.norm([0, 1])),
        *(sk.Stable([1, 2]), sk.WrappedStable(1.5)),
    ],
)
def test_other_things_are_refused(laws):
    with pytest.raises(ValueError, match="laws must"):
        compare_laws(x, laws)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.integers(-50, 50), st.integers(1, 60)),
        min_size=4,
        max_size=25,
        unique_by=lambda pair: pair[0],
    )
)
def test_intervals_hold_their_values_and_do_not_overlap(pairs):
    values = np.repeat(*np.array(pairs).T).astype(float)
    found = SharedIntervals.of(values)
    low, high = found.low[found.interval], found.high[found.interval]
    assert ((low <= values) & (values <= high)).all()
    assert ((low <= found.spread) & (found.spread <= high)).all()
    assert (found.high[:-1] <= found.low[1:]).all()
    assert_array_equal(np.unique(found.spread).size, values.size)


@pytest.mark.parametrize("unit", [1e-6, 100, 1e9])
@pytest.mark.parametrize(
    "law", [stats.genpareto(0.5), stats.f(5, 6), stats.loglaplace(2), stats.gamma(0.5)]
)
def test_a_family_of_scipy_is_fitted_at_least_as_well_as_by_scipy(law, unit):
    values, family = unit * law.rvs(500, random_state=7), law.dist
    row = compare_laws(values, [family, "lognormal"], cv=2).where(law=family.name)
    assert row["tied"][0] and row["tail_check"][0] == "passed"
    with np.errstate(all="ignore"):
        theirs = [family.logpdf(values, *family.fit(values, **k)).sum() for k in ({}, {"floc": 0})]
    # At an infinite density, a difference in the last bit of the location is worth up to 1.
    assert (
        row["distribution"][0].logpdf(values).sum() > max(theirs) - (family.name == "gamma") - 1e-3
    )


def test_one_family_under_three_names_gives_one_answer():
    losses = shared_table("danish_fire.csv").iloc[:, -1]
    table = compare_laws(losses, [stats.pareto, stats.lomax, stats.genpareto])
    assert table["tied"].all()
    assert_allclose(table["q999"], table["q999"][0], rtol=0.01)


@pytest.mark.parametrize("tick", [0, 0.1])
@pytest.mark.parametrize(
    "law", [stats.expon(), stats.pareto(2), stats.uniform(0, 3), stats.genpareto(-0.3)]
)
def test_a_fitted_end_point_costs_nothing(law, tick):
    values = law.rvs(300, random_state=1)
    table = compare_laws(tick * np.round(values / tick) if tick else values, [law.dist, law])
    row = table.where(law=law.dist.name)
    assert row["tail_check"][0] == "passed"
    # Each estimated parameter costs about half a unit of log-likelihood over all rows.
    assert row["gap"][0] * values.size < 8


def test_the_tails_of_the_normal_inverse_gaussian_law_are_read_correctly():
    law = stats.norminvgauss(1, 0.5)
    assert compare_laws(law.rvs(300, random_state=0), law)["tail_check"][0] == "passed"


def test_an_underflow_is_not_called_impossible():
    table = compare_laws(stats.t(0.8).rvs(2000, random_state=0), stats.laplace(0, 0.1))
    assert np.isfinite(table["mean_score"][0]) or "underflows" in table["reason"][0]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_fixed_laws_of_every_kind_are_scored_and_become_random_variables():
    laws = {"ours": sk.Stable(2, scale=0.5**0.5), "new": stats.Normal(), "old": stats.norm()}
    table = pickle.loads(pickle.dumps(compare_laws(x, laws | {"t": "student t", "k": stats.fisk})))
    assert_allclose(table["mean_score"][2:], stats.norm.logpdf(x).mean())
    for law in table["distribution"]:
        least = stats.order_statistic(law.to_random_variable(), r=1, n=250)
        assert_allclose(least.ccdf(-3), law.sf(-3) ** 250)
        assert law.rvs(3, random_state=0).shape == (3,)
    with pytest.raises(ValueError, match="one continuous law"):
        compare_laws(x, stats.Binomial(n=5, p=0.5))


@pytest.mark.parametrize("typo", [999999, -5000])
def test_one_value_that_decides_the_scores_is_named(typo):
    values = np.insert(np.random.default_rng(0).normal(50, 10, 1000), 3, [np.nan, typo])
    with pytest.warns(sk.StableFitWarning, match=f"{typo} in row 4. Without them.*normal"):
        table = compare_laws(values, QUICK, nan_policy="omit")
    assert not table.where(law="normal")["tied"][0]
    assert (table["gap"][table["tied"]] < 0.5).all()


def test_rounding_noise_counts_as_ties():
    zeros = np.where(np.arange(x.size) % 3, x, 0)
    noisy = zeros + 1e-13 * x * (zeros == 0)
    assert_allclose(*(compare_laws(each, QUICK[:2])["q999"] for each in (noisy, zeros)))


def test_limits_by_column_and_tiny_samples():
    table = compare_laws(np.c_[x, x].clip(-3, [3, 4]), sk.MaximumLikelihood(limits=(-3, [3, 4])))
    assert table["q999"].tolist() == [3, 4]
    assert "under 20 values" in compare_laws([1, 2, 3, 4])["reason"][0]


@pytest.mark.parametrize("cv", [3, GroupKFold(3)])
def test_whole_weights_give_the_result_of_repeated_rows(cv):
    counts, groups = np.random.default_rng(0).integers(0, 4, x.size), np.arange(x.size) // 5
    weighted = compare_laws(x, QUICK, cv=cv, sample_weight=counts, groups=groups)
    with warnings.catch_warnings(action="ignore"):  # Repeated rows look like levels.
        repeated = compare_laws(x.repeat(counts), QUICK, cv=cv, groups=groups.repeat(counts))
    for name in ("mean_score", "gap_error", "q999", "data_q999"):
        assert_allclose(weighted[name], repeated[name])
    with pytest.raises(ValueError, match="divide them by their mean"):
        compare_laws(x, sample_weight=10**6 * counts)


def test_fractional_weights_act_as_whole_ones_in_every_fit():
    counts, laws = np.random.default_rng(0).integers(1, 4, x.size), [*QUICK, stats.logistic]
    table = compare_laws(x, laws, sample_weight=counts / 7)
    rows = x.repeat(counts)
    for name, law in [
        ("normal", stats.norm(*stats.norm.fit(rows))),
        ("student t", stats.t(*stats.t.fit(rows))),
        ("logistic", stats.logistic(*stats.logistic.fit(rows))),
        ("stable", sk.MaximumLikelihood().fit(x, sample_weight=counts).distribution_),
    ]:
        assert_allclose(table.where(law=name)["q999"], law.ppf(0.999), rtol=3e-3)
    assert table.where(law="student t")["tail_check"][0] == "passed"


def test_groups_are_the_units_of_the_errors():
    groups, laws = np.arange(x.size) // 6, [stats.t(4), stats.norm(0, 1.4)]
    sums = np.bincount(groups, laws[0].logpdf(x) - laws[1].logpdf(x))
    assert_allclose(compare_laws(x, laws, groups=groups)["gap_error"][1], stats.sem(sums / 6))
