"""`EllipticalStable`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import check_estimator
from support import shared_table

from skstable import EllipticalStable, MaximumLikelihood, MultivariateStable, StableFitWarning
from skstable.covariance._reweighting import EllipticalSettings, Reweighting
from skstable.plotting import DistanceDisplay

SHAPE, LOC = np.array([[4, 1, -0.5], [1, 1, 0.2], [-0.5, 0.2, 9]]), np.array([1, -2, 0.5])
X = MultivariateStable(1.5, SHAPE, LOC).rvs(600, 0)


def with_gaps(values, share):
    return np.where(np.random.default_rng(1).random(values.shape) < share, np.nan, values)


def slow_scores(law, values):
    """Row by row, each under its own marginal law."""
    present = ~np.isnan(values)
    logs = np.full(len(values), np.nan)
    for mask in np.unique(present[present.any(axis=1)], axis=0):
        rows = (present == mask).all(axis=1)
        logs[rows] = law.marginal(mask).logpdf(values[np.ix_(rows, mask)])
    return logs


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator():
    results = check_estimator(EllipticalStable())
    assert {result["status"] for result in results} <= {"passed", "skipped"}


def test_the_european_indices():
    returns = 100 * np.log(shared_table("eustockmarkets.csv").iloc[:, 1:]).diff().dropna()
    fit = EllipticalStable().fit(returns)
    assert_allclose(
        [fit.alpha_, *fit.shape_.diagonal()], [1.7742, 0.3989, 0.3209, 0.4846, 0.2531], atol=1e-4
    )
    assert fit.score_samples(returns).sum() == pytest.approx(-7911.55, abs=0.01)
    assert fit.to_frame().loc["scale[DAX]", "estimate"] == fit.scale_[0]


@pytest.mark.parametrize("alpha", [0.6, 1.5, 1.95])
def test_one_column_is_the_univariate_fit(alpha):
    x = MultivariateStable(alpha, 1).rvs(1000, 0)
    line, fit = MaximumLikelihood(beta=0).fit(x[:, 0]), EllipticalStable().fit(x[:, 0])
    assert_allclose(
        [fit.alpha_, fit.scale_, fit.loc_], [line.alpha_, line.scale_, line.loc_], atol=1e-5
    )
    assert_allclose(fit.std_errors_, line.std_errors_[[0, 2, 3]], rtol=0.05)
    found = Reweighting(x, EllipticalSettings(None, 0.0, 500, 1e-7)).run()
    got = found.alpha, found.shape.item() ** 0.5, found.loc.item()
    assert_allclose(got, [line.alpha_, line.scale_, line.loc_], atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [0, 0.3])
@pytest.mark.parametrize("alpha", [0.5, 1.5, 1.97])
def test_it_is_a_maximum(alpha, gaps):
    truth, rng = MultivariateStable(alpha, SHAPE, LOC), np.random.default_rng(0)
    values = with_gaps(truth.rvs(600, 0), gaps)
    fit = EllipticalStable(nan_policy="omit").fit(values)
    scores = slow_scores(fit.distribution_, values)
    assert fit.converged_
    assert_allclose(fit.score_samples(values), scores, rtol=1e-9)
    assert np.nansum(scores) > np.nansum(slow_scores(truth, values))
    for step in 3e-4 * rng.normal(size=(4, 13)):
        for move in step, -step:
            stretch = np.eye(3) + move[4:].reshape(3, 3)
            shape = stretch @ fit.shape_ @ stretch.T
            near = MultivariateStable(min(fit.alpha_ + move[0], 2), shape, fit.loc_ + move[1:4])
            assert np.nansum(slow_scores(near, values)) < np.nansum(scores)


def test_the_normal_law():
    values = np.random.default_rng(0).uniform(size=(500, 3))
    for alpha, data in (None, values), (2, X):
        fit = EllipticalStable(alpha=alpha).fit(data)
        assert fit.alpha_ == 2
        assert_allclose(fit.loc_, data.mean(axis=0))
        assert_allclose(2 * fit.shape_, np.cov(data.T, bias=True), rtol=1e-6)
        assert np.isfinite(fit.conf_int()).all()


def test_affine_equivariance():
    matrix = np.array([[1e-12, 2e-12, 0], [1, 1, 1], [-1e12, -1e12, -1.001e12]])
    fit, moved = EllipticalStable().fit(X), EllipticalStable().fit((X + 100) @ matrix.T)
    assert moved.alpha_ == pytest.approx(fit.alpha_, abs=1e-5)
    assert_allclose(moved.loc_, matrix @ (fit.loc_ + 100), rtol=1e-6)
    assert_allclose(moved.mahalanobis((X + 100) @ matrix.T), fit.mahalanobis(X), rtol=1e-4)


@pytest.mark.slow
def test_errors_match_the_spread_of_the_estimates():
    law, count = MultivariateStable(1.4, SHAPE, LOC), 40
    fits = [EllipticalStable(tol=1e-3).fit(law.rvs(500, seed)) for seed in range(count)]
    estimates = np.array([[fit.alpha_, *fit.scale_, *fit.loc_] for fit in fits])
    errors = np.sqrt(np.square(estimates - [1.4, 2, 1, 3, *LOC]).mean(axis=0))
    ratios = errors / np.mean([fit.std_errors_ for fit in fits[:5]], axis=0)
    assert np.abs(np.log(ratios)).max() < 3.5 / np.sqrt(2 * count)


def test_shrinkage():
    assert_allclose(EllipticalStable(shrinkage=1).fit(X).correlation_, np.eye(3))
    truth = MultivariateStable(1.5, 0.3 + 0.7 * np.eye(60))
    few, later = truth.rvs(40, 0), truth.rvs(300, 1)
    with pytest.raises(ValueError, match="60 columns.*shrinkage"):
        EllipticalStable().fit(few)
    fit = EllipticalStable(shrinkage="auto").fit(few)
    assert fit.converged_
    assert 0.6 < np.median(fit.scale_) < 1.5
    assert fit.score(later) > EllipticalStable(shrinkage=0.02).fit(few).score(later)
    assert fit.score(later) > EllipticalStable(shrinkage=1).fit(few).score(later)


@pytest.mark.parametrize(
    ("extra", "named"),
    [
        (np.full(600, 7.0), "column 'd'"),
        (X[:, 0] - X[:, 1], "columns 'a', 'b', 'd'"),
        (np.arange(600) % 50 == 0, "column 'd'"),
    ],
    ids=["constant", "collinear", "nearly constant"],
)
def test_degenerate_columns(extra, named):
    frame = pd.DataFrame(X, columns=list("abc")).assign(d=extra * 1.0)
    with pytest.warns(StableFitWarning, match=f"{named}: .*shrinkage"):
        fit = EllipticalStable().fit(frame)
    assert np.isfinite(fit.score_samples(frame)).all()
    if extra.dtype != bool:
        assert fit.alpha_ == pytest.approx(EllipticalStable().fit(X).alpha_, abs=1e-5)


def test_many_tied_rows():
    with pytest.warns(StableFitWarning, match="tied"):
        fit = EllipticalStable().fit(np.vstack([X, np.zeros((600, 3))]))
    assert np.isfinite(fit.score(X))


def test_a_huge_outlier_and_the_data_are_left_alone():
    values = np.vstack([X, [1e300, 0, -1e200]])
    before, fit = values.copy(), EllipticalStable().fit(values)
    assert_array_equal(values, before)
    assert fit.converged_
    assert np.abs(fit.correlation_ - EllipticalStable().fit(X).correlation_).max() < 0.05


def test_rows_with_gaps_get_comparable_distances():
    fit = EllipticalStable(nan_policy="omit").fit(X)
    law, part = fit.distribution_, fit.distribution_.marginal([0, 2])
    squared = fit.mahalanobis(X[:20] * [1, np.nan, 1])
    assert_allclose(law.distance_sf(squared), part.distance_sf(part.mahalanobis(X[:20, [0, 2]])))


@pytest.mark.parametrize("seen", [30, 300])
def test_a_mostly_missing_normal_column_follows_from_its_regression(seen):
    """The likelihood splits into that of the whole columns, and that of the rest given them."""
    values = MultivariateStable(2, SHAPE, LOC).rvs(3000, 0)
    values[seen:, 0] = np.nan
    design = np.column_stack([np.ones(3000), values[:, 1:]])
    slopes, squares = np.linalg.lstsq(design[:seen], values[:seen, 0], rcond=None)[:2]
    explained = np.column_stack([design @ slopes, values[:, 1:]])
    covariance = np.cov(explained.T, bias=True) + np.diag([squares[0] / seen, 0, 0])
    fit = EllipticalStable(alpha=2, nan_policy="omit").fit(values)
    assert fit.converged_
    # A round moves by a hundredth of what is left, so that is 100 times `tol` in the shape's units.
    assert_allclose(fit.loc_, explained.mean(axis=0), atol=1e-3)
    assert_allclose(fit.shape_, covariance / 2, atol=1e-3)


@pytest.mark.parametrize("shared", [0, 2, 9])
def test_columns_that_are_seldom_seen_together_are_named(shared):
    values = X.copy()
    values[:300, 0] = values[300 + shared :, 2] = np.nan
    with pytest.warns(StableFitWarning, match="columns 0, 2: fewer than 10 rows are shared"):
        EllipticalStable(nan_policy="omit").fit(values)


def test_a_column_with_few_values_is_named():
    values = MultivariateStable(1.5, 6).rvs(200, 0)
    values[20:, 4] = np.nan
    with pytest.warns(StableFitWarning, match="column 4: too few values .* shrinkage"):
        EllipticalStable(nan_policy="omit").fit(values)


def test_a_collinear_column_with_gaps_leaves_the_rest_as_they_were():
    values = with_gaps(np.column_stack([X, X[:, 0] - 2 * X[:, 1]]), 0.15)
    values[0] = np.nan, np.nan, np.nan, 1
    with pytest.warns(StableFitWarning, match="columns 0, 1, 3: constant or collinear"):
        fit = EllipticalStable(nan_policy="omit").fit(values)
    without = [EllipticalStable(nan_policy="omit").fit(np.delete(values, j, 1)) for j in (0, 1, 3)]
    assert min(abs(fit.alpha_ - each.alpha_) for each in without) < 1e-5


def test_a_relation_must_hold_in_rows_with_gaps_too():
    values = X.copy()
    values[:30, 1], values[30:, 2] = values[:30, 0], np.nan
    fit = EllipticalStable(nan_policy="omit").fit(values)
    assert abs(fit.correlation_[0, 1] - 0.5) < 0.2


def test_it_generates_scenarios_for_skfolio():
    prior = pytest.importorskip("skfolio.prior")
    arguments = {"n_samples": 3000, "sample_args": {"random_state": 0}}
    made = prior.SyntheticData(EllipticalStable(), **arguments).fit(X).return_distribution_.returns
    difference = EllipticalStable().fit(made).correlation_ - EllipticalStable().fit(X).correlation_
    assert np.abs(difference).max() < 4 * 1.3 / np.sqrt(3000)


def test_the_display():
    fit = EllipticalStable().fit(X)
    distances, beyond = DistanceDisplay.from_estimator(fit, X).fitted
    assert_allclose(beyond, fit.distribution_.distance_sf(distances**2))


@pytest.mark.parametrize("bad", [{"alpha": 2.1}, {"shrinkage": 2}, {"shrinkage": "oas"}], ids=str)
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        EllipticalStable(**bad).fit(X)
