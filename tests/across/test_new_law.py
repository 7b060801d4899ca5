"""An estimator of a law with other parameters gets everything from the engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from student_t_estimator import StudentLikelihood
from support import estimates, our_warnings_fail  # noqa: F401

import skstable as sk
from skstable.model_selection import StableSearchCV
from skstable.stats import bootstrap, goodness_of_fit

x = stats.t(5, 30, 2).rvs(3000, random_state=0)


def scipys(data, **known):
    df, loc, scale = stats.t.fit(data, 4, loc=30, scale=2, **known)
    return df, scale, loc


def test_it_agrees_with_scipy_in_any_units():
    want = np.array(scipys(x))
    assert want[0] > 4
    for a, b in (1, 0), (-1e-12, 3e-12), (1e12, 0):
        got = estimates(StudentLikelihood().fit(a * x + b))
        assert_allclose((got - [0, 0, b]) / [1, abs(a), a], want, rtol=1e-4)
    fixed = StudentLikelihood(df=3, loc=30.5).fit(x)
    assert_allclose(estimates(fixed), scipys(x, fdf=3, floc=30.5), rtol=1e-4)
    assert (fixed.std_errors_ > 0).tolist() == [False, True, False]


def test_weights_limits_and_rounding():
    weights = np.arange(x.size) % 3
    weighted = StudentLikelihood().fit(x, sample_weight=weights)
    assert_allclose(estimates(weighted), scipys(x.repeat(weights)), rtol=1e-4)
    censored = stats.CensoredData.right_censored(x.clip(None, 33), x >= 33)
    clipped = StudentLikelihood(limits=(None, 33)).fit(x.clip(None, 33))
    assert_allclose(estimates(clipped), scipys(censored), rtol=1e-3)
    binned = stats.CensoredData.interval_censored(x.round() - 0.5, x.round() + 0.5)
    rounded = StudentLikelihood(resolution="auto").fit(x.round())
    assert_allclose([*estimates(rounded), rounded.resolution_], [*scipys(binned), 1], rtol=1e-3)


@pytest.mark.parametrize("limits", [None, (27, None)])
def test_standard_errors_match_the_spread_of_the_estimates(limits):
    samples = stats.t(3, 30, 2).rvs((1000, 100), random_state=0).clip(*limits or (-np.inf, None))
    fit = StudentLikelihood(limits=limits).fit(samples)
    # The deviation of 100 estimates has a relative standard error of 7%.
    assert_allclose(np.median(fit.std_errors_, axis=0), estimates(fit).std(axis=0), rtol=0.25)


def test_searches_tests_and_features():
    grid = {"df": [1, 5, 50]}
    assert GridSearchCV(StudentLikelihood(), grid).fit(x).best_params_ == {"df": 5}
    search = StableSearchCV([sk.MaximumLikelihood(), StudentLikelihood()]).fit(x)
    assert "Tail check passed" in search.summary() and search.df_ > 4
    assert bootstrap(
        StudentLikelihood(), x, n_resamples=20, random_state=0
    ).standard_error.shape == (3,)
    assert (
        goodness_of_fit(StudentLikelihood(), x[:300], n_resamples=39, random_state=0).pvalue > 0.05
    )
    rolling = sk.RollingTailFeatures(StudentLikelihood(), window=1000, step=1000)
    assert_allclose(rolling.fit_transform(x)[-1], scipys(x[2000:]), rtol=1e-3)
    assert rolling.get_feature_names_out().tolist() == ["x0_df", "x0_scale", "x0_loc"]


def test_ties_stop_the_search_with_a_warning():
    with pytest.warns(sk.StableConvergenceWarning, match="so many values are tied"):
        assert not StudentLikelihood().fit(np.append(x[:300], [30] * 200)).converged_
