"""The differences between candidates, and their errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV, KFold
from support import shared_table

import skstable as sk
from skstable import MaximumLikelihood, McCulloch
from skstable.model_selection import StableSearchCV, compare_estimators, make_stable_scorer

x = sk.Stable(1.6).rvs(600, 0)
PAIR = [MaximumLikelihood(), MaximumLikelihood(alpha=1.2)]


@pytest.mark.parametrize("scoring", ["log_likelihood", "pinball", "ks"])
def test_errors_are_paired_over_rows_or_else_splits(scoring):
    def terms(fit, held_out):
        if scoring == "pinball":
            levels = np.array([[0.01], [0.05], [0.95], [0.99]])
            excess = held_out - fit.distribution_.ppf(levels)
            return -(excess * (levels - (excess < 0))).mean(axis=0)
        return (
            [make_stable_scorer("ks")(fit, held_out)]
            if scoring == "ks"
            else fit.score_samples(held_out)
        )

    first, second = (
        np.concatenate([terms(each.fit(x[train]), x[test]) for train, test in KFold(3).split(x)])
        for each in PAIR
    )
    search = StableSearchCV(PAIR, scoring=scoring, cv=3).fit(x)
    for table in compare_estimators(x, PAIR, scoring=scoring, cv=3), search.cv_results_:
        assert_allclose(np.sort(table["gap"]), [0, abs(np.mean(first - second))])
        assert_allclose(np.sort(table["gap_error"]), [0, stats.sem(first - second)])


def test_holding_a_row_out_twice_does_not_shrink_the_error():
    splits = list(KFold(3).split(x))
    once, twice = (compare_estimators(x, PAIR, cv=cv)["gap_error"] for cv in (splits, 2 * splits))
    assert_allclose(once, twice)


def test_a_real_gap_that_the_spread_over_splits_hides():
    returns = shared_table("returns_dow_stocks.csv")["CAT"]
    table = compare_estimators(returns, [MaximumLikelihood(), MaximumLikelihood(alpha=2)])
    assert_allclose([table["gap"][1], table["gap_error"][1]], [0.076, 0.013], atol=5e-4)


def test_first_tied_takes_the_earliest_candidate_that_may_be_as_good():
    candidates = [
        MaximumLikelihood(alpha=0.8),
        (McCulloch(), {}),
        MaximumLikelihood(alpha=1.6, beta=0),
    ]
    assert StableSearchCV(candidates).fit(x).best_index_ == 2
    search = StableSearchCV(candidates, select="first_tied").fit(x)
    assert (search.best_index_, type(search.best_estimator_)) == (1, McCulloch)
    assert search.best_score_ == search.cv_results_["mean_test_score"][1]
    with pytest.raises(ValueError, match="select must"):
        StableSearchCV(candidates, select="last").fit(x)


def test_results_have_the_form_of_scikit_learns():
    grid = {"tail_quantile": [0.05, 0.1]}
    ours = StableSearchCV([(McCulloch(), grid)]).fit(x).cv_results_
    for name, values in GridSearchCV(McCulloch(), grid).fit(x).cv_results_.items():
        own = ours[name.replace("param_", "param_estimator__")]
        if name != "params" and "time" not in name:
            assert_allclose(own, values)


def test_a_failed_candidate_ranks_last_with_a_warning():
    with pytest.warns(FitFailedWarning, match="1 of 2.*k=1000"):
        search = StableSearchCV([(sk.Hill(k=1000), {}), (McCulloch(), {})]).fit(x)
    assert search.cv_results_["rank_test_score"].tolist() == [2, 1]


@pytest.mark.parametrize("grid", [{"limits": [(-4, 4), (-1, 1)]}, {"resolution": [None, 0.5]}])
def test_scores_of_different_recordings_warn(grid):
    with pytest.warns(sk.StableFitWarning, match=f"differ in {next(iter(grid))}.*pinball"):
        StableSearchCV([(MaximumLikelihood(), grid)], cv=2).fit(x.clip(-4, 4))


def test_scipys_laws_are_sent_to_compare_laws():
    with pytest.raises(ValueError, match="compare_laws"):
        compare_estimators(x, [stats.t, MaximumLikelihood()])
