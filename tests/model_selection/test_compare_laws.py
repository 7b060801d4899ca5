"""Different laws on held-out rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import KFold
from support import our_warnings_fail  # noqa: F401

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
    "laws", ["gauss", [], stats.poisson, sk.StableGARCH(), sk.GeneralizedPareto()]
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
