"""The contract of the base class, on every estimator and mode."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from methods import DEFAULTS, LATER, MODES, cases, every_default, every_equivariant_mode, every_law
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import check_estimator
from student_t_estimator import StudentLikelihood
from support import NAMES, estimates, names_of

from skstable import (
    GeneralizedPareto,
    MaximumLikelihood,
    McCulloch,
    Stable,
    StableFitWarning,
    TemperedMaximumLikelihood,
)

X = Stable([1.3, 1.6, 1.8], [0.3, -0.2, 0], [1, 2, 0.5], [0, 5, -1]).rvs((400, 3), random_state=0)
X.flags.writeable = False
x = X[:, 0]


def fit(estimator, data, **parameters):
    return clone(estimator).set_params(**parameters).fit(data)


@every_law
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator(estimator):
    results = check_estimator(estimator)
    assert {result["status"] for result in results} <= {"passed", "skipped"}


@every_law
def test_columns_are_fitted_separately(estimator):
    wide, single = fit(estimator, X), fit(estimator, x)
    k = len(names := names_of(wide))
    assert all(getattr(wide, f"{name}_").shape == (3,) for name in names)
    assert all(type(getattr(single, f"{name}_")) is float for name in names)
    assert_allclose(estimates(wide)[0], estimates(single), atol=1e-6)
    assert (wide.std_errors_.shape, wide.covariance_.shape) == ((3, k), (3, k, k))
    assert (single.conf_int().shape, wide.conf_int().shape) == ((k, 2), (3, k, 2))
    assert_allclose(wide.std_errors_[0], single.std_errors_, rtol=1e-3)
    assert (wide.sample(5, 0).shape, single.sample(5, 0).shape) == ((5, 3), (5,))


@every_equivariant_mode
@pytest.mark.parametrize(("a", "b"), [(-1, 0), (1e-12, 3e-12), (-1e12, 1e13)])
def test_equivariance(estimator, a, b):
    alpha, beta, scale, loc = estimates(fit(estimator, a * x + b))
    moved = alpha, beta * np.sign(a), scale / abs(a), (loc - b) / a
    assert_allclose(moved, estimates(fit(estimator, x)), atol=1e-5)


@given(st.floats(0.5, 2), st.floats(-1, 1), st.integers(10, 200), st.sampled_from(DEFAULTS + LATER))
def test_estimates_and_intervals_stay_in_the_parameter_space(alpha, beta, n, estimator):
    fitted = fit(estimator, Stable(alpha, beta).rvs(n, random_state=n))
    (low, high), values = fitted.conf_int().T, estimates(fitted)
    assert np.isfinite([low, high]).all()
    assert (low[:3] >= [0.1, -1, 0]).all()
    assert (high[:2] <= [2, 1]).all()
    assert ((low <= values) & (values <= high)).all()


@every_law
def test_scores(estimator):
    fitted = fit(estimator, X)
    rows = fitted.distribution_.logpdf(X).sum(axis=1)
    assert_allclose(fitted.score_samples(X), rows)
    assert fitted.score(X) == pytest.approx(rows.mean())
    free = np.count_nonzero(fitted.std_errors_)
    assert fitted.aic(X) == pytest.approx(2 * free - 2 * rows.sum())
    assert fitted.bic(X) == pytest.approx(np.log(400) * free - 2 * rows.sum())


def test_spacing_scores():
    fitted = McCulloch().fit(x)
    ratio = 401 * np.diff(fitted.distribution_.cdf(np.sort(x)), prepend=0, append=1)
    for criterion, terms in [
        ("log", -np.log(ratio)),
        ("greenwood", (ratio - 1) ** 2),
        ("rao", abs(ratio - 1)),
    ]:
        assert fitted.score(x, criterion=criterion) == pytest.approx(-terms.mean())
    assert np.isfinite(fitted.score(np.r_[x.round(1), 1e200, 2e200], criterion="log"))
    with pytest.raises(ValueError, match="criterion"):
        fitted.score(x, criterion="ks")


@cases([estimator for estimator in DEFAULTS + LATER + MODES if "beta" in estimator.get_params()])
def test_beta_fixed_at_zero(estimator):
    fitted = fit(estimator, X, beta=0.0)
    assert_array_equal(fitted.beta_, 0)
    assert_array_equal(fitted.std_errors_[:, 1], 0)


@cases([estimator for estimator in DEFAULTS + LATER if "scale" in estimator.get_params()])
@pytest.mark.parametrize("parameterization", ["S0", "S1"])
@pytest.mark.parametrize("subset", range(1, 16))
def test_any_subset_can_be_fixed(estimator, parameterization, subset):
    truth = np.array([1.4, 0.4, 0.3, 0.0])
    data = Stable(*truth, parameterization=parameterization).rvs(2000, 1)
    fixed = (subset >> np.arange(4)) % 2 == 1
    known = {name: value for name, value, held in zip(NAMES, truth, fixed, strict=True) if held}
    fitted = fit(estimator, data, parameterization=parameterization, **known)
    assert fitted.converged_
    assert_array_equal(fitted.std_errors_ == 0, fixed)
    assert (np.abs(estimates(fitted) - truth) <= 4 * fitted.std_errors_).all()


@every_default
def test_only_the_location_depends_on_the_parameterization(estimator):
    s0, s1 = fit(estimator, X), fit(estimator, X, parameterization="S1")
    assert_array_equal(estimates(s0)[:, :3], estimates(s1)[:, :3])
    assert_allclose(
        s0.loc_ - s1.loc_, s0.beta_ * s0.scale_ * np.tan(np.pi * s0.alpha_ / 2), atol=1e-12
    )
    assert_allclose(s0.distribution_.cdf(X[:5]), s1.distribution_.cdf(X[:5]))


@every_law
def test_missing_values(estimator):
    holes = X.copy()
    holes[0, 1] = holes[100:150, 2] = np.nan
    with pytest.raises(ValueError, match='NaN in columns 1, 2.*nan_policy="omit"'):
        fit(estimator, holes)
    fitted = fit(estimator, holes, nan_policy="omit")
    apart = [fit(estimator, column[~np.isnan(column)]) for column in holes.T]
    assert_allclose(estimates(fitted), [estimates(one) for one in apart], atol=1e-6)
    assert np.isfinite(fitted.score(holes))


@every_law
def test_pickles_are_small_and_whole(estimator):
    fitted = fit(estimator, X)
    errors = fitted.std_errors_
    data = pickle.dumps(fitted)
    # A stream must be able to go on, so it keeps its values until they are worth binning.
    assert len(data) < 4000 + X.nbytes * hasattr(fitted, "partial_fit")
    assert_array_equal(pickle.loads(data).std_errors_, errors)
    assert pickle.loads(data).distribution_ == fitted.distribution_


@every_law
@pytest.mark.parametrize(
    "data",
    [
        np.r_[x[:30], np.zeros(10)],
        [1, 1, 3, 3, 10, 10, 10, 30, 30, 140, 140],
        np.r_[X[:, 2], 1e300],
        x[:10],
    ],
    ids=["ties", "tiny", "outlier", "ten"],
)
def test_awkward_samples_fit(estimator, data):
    fitted = fit(estimator, data)
    assert np.isfinite(estimates(fitted)).all()
    assert min(data) <= fitted.loc_ <= max(data)


@pytest.mark.slow
@every_equivariant_mode
@pytest.mark.parametrize("draw", ["normal", "uniform"])
def test_light_tails_give_alpha_near_two(estimator, draw):
    fitted = fit(estimator, getattr(np.random.default_rng(0), draw)(size=(3000, 4)))
    assert (fitted.alpha_ > 2 - 3 * fitted.std_errors_[:, 0]).all()
    assert fitted.alpha_.mean() > 1.9
    if isinstance(estimator, MaximumLikelihood | McCulloch):
        assert (fitted.alpha_ > 1.85).all()
    assert (fitted.beta_[fitted.alpha_ == 2] == 0).all()


@every_default
def test_mirror_images_at_full_skew(estimator):
    data = Stable(1.2, 1).rvs(1000, 0)
    assert_allclose(
        estimates(fit(estimator, -data)) * [1, -1, 1, -1],
        estimates(fit(estimator, data)),
        atol=1e-6,
    )


@cases([*DEFAULTS, *LATER, StudentLikelihood()])
def test_columns_that_cannot_be_fitted(estimator):
    frame = pd.DataFrame({"good": x, "flat": 1.0, "sparse": np.r_[x[:40], np.zeros(360)]})
    with pytest.raises(ValueError, match="column 'flat': it is constant.*'sparse'.*quartiles"):
        fit(estimator, frame)
    with pytest.raises(ValueError, match="column 'good'.*1 sample"):
        fit(estimator, frame[["good"]][:1])
    with pytest.warns(StableFitWarning, match="NaN for column 'flat'") as caught:
        fitted = fit(estimator, frame, on_error="nan")
    assert len(caught) == 1
    assert_array_equal(np.isnan(fitted.std_errors_[:, 0]), [False, True, True])
    assert_array_equal(np.isnan(fitted.distribution_.ppf(0.1)), [False, True, True])
    assert fitted.score(frame) == pytest.approx(fit(estimator, x).score(x))


@pytest.mark.parametrize(
    "bad",
    [{"alpha": 0.05}, {"beta": 1.0000000000000004}, {"scale": 0}, {"loc": np.nan}, {"n_jobs": 0},
     {"nan_policy": "drop"}, {"on_error": None}, {"parameterization": 1}, {"max_iter": 0},
     {"tol": -1}, {"resolution": 0}],
)  # fmt: skip
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        MaximumLikelihood(**bad).fit(x)


def test_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        MaximumLikelihood().fit(X)
    with pytest.warns(StableFitWarning, match="column 0: fewer than 30") as caught:
        McCulloch().fit(x[:10])
    assert caught[0].filename == __file__
    with pytest.warns(StableFitWarning, match="S1 location is ill-determined"):
        MaximumLikelihood(parameterization="S1").fit([1, 1, 3, 3, 10, 10, 10, 30, 30, 140, 140])


def test_state_follows_the_last_fit():
    fitted = MaximumLikelihood().fit(pd.DataFrame(X, columns=list("abc")))
    assert "b (n = 400)" in fitted.summary()
    errors = MaximumLikelihood().fit(x).std_errors_
    assert_array_equal(
        fitted.fit(x).set_params(alpha=1.0, parameterization="S1").std_errors_, errors
    )
    assert not hasattr(fitted, "feature_names_in_")
    with pytest.raises(NotFittedError):
        McCulloch().summary()


@pytest.mark.slow
def test_results_do_not_depend_on_n_jobs():
    wide = Stable(1.5, 0.2).rvs((250, 1200), 0)
    assert_allclose(
        estimates(MaximumLikelihood(n_jobs=2).fit(wide)),
        estimates(MaximumLikelihood().fit(wide)),
        atol=1e-10,
    )


@cases([*DEFAULTS, *LATER, TemperedMaximumLikelihood(), GeneralizedPareto(), StudentLikelihood()])
def test_every_attribute_exists_even_if_no_column_is_fitted(estimator):
    failed, sound = (fit(estimator, data, on_error="nan") for data in (np.ones((50, 2)), X[:, :2]))
    for name in [name for name in vars(sound) if name.endswith("_") and name[0] != "_"]:
        assert np.shape(getattr(failed, name)) == np.shape(getattr(sound, name)), name
