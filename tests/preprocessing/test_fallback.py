"""The scalers take any numeric column."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.preprocessing import QuantileTransformer, RobustScaler

import skstable as sk
from skstable import MaximumLikelihood, StableFitWarning, StableQuantileTransformer, StableScaler

rng = np.random.default_rng(0)
SOUND = sk.Stable(1.5).rvs(1000, rng)
ODD = np.column_stack(
    [
        rng.random(1000) < 0.5,
        rng.random(1000) < 0.02,
        np.full(1000, 7.0),
        rng.poisson(0.2, 1000),
        (rng.random(1000) < 0.1) * rng.lognormal(8, 1, 1000).round(),
    ]
)
X = np.column_stack([SOUND, ODD])
PAIRS = [
    (StableScaler(), RobustScaler()),
    (StableQuantileTransformer(), QuantileTransformer(output_distribution="normal")),
    (StableQuantileTransformer(output_distribution="uniform"), QuantileTransformer()),
]
every_pair = pytest.mark.parametrize(("ours", "theirs"), PAIRS, ids=repr)


@every_pair
@pytest.mark.parametrize(
    "estimator", [None, sk.McCulloch(), MaximumLikelihood(resolution="auto")], ids=repr
)
def test_unsound_columns_are_transformed_as_by_scikit_learn(ours, theirs, estimator):
    ours = clone(ours).set_params(estimator=estimator)
    # A law for rounded values is a sound description of the counts.
    table = np.delete(X, 4, axis=1) if estimator else X
    with pytest.warns(StableFitWarning, match=f"columns 1, 2.*{type(theirs).__name__}") as caught:
        fit = pickle.loads(pickle.dumps(ours.fit(table)))
    assert len(caught) == 1
    assert fit.fallback_.tolist() == [False] + [True] * (table.shape[1] - 1)
    out, expected = fit.transform(table), theirs.fit_transform(table[:, 1:])
    assert_allclose(out[:, 1:], expected)
    assert_allclose(fit.inverse_transform(out)[:, 1:], theirs.inverse_transform(expected))
    assert_allclose(out[:, 0], clone(ours).fit_transform(SOUND), rtol=1e-4, atol=1e-5)


@every_pair
def test_weights_count_rows_and_a_series_is_one_column(ours, theirs):
    weights = np.arange(1000) % 4
    fit = clone(ours).fit(ODD[:, -1], sample_weight=weights)
    assert fit.fallback_ is True
    assert_allclose(
        fit.transform(ODD[:, -1]),
        theirs.fit(ODD[:, -1:].repeat(weights, 0)).transform(ODD[:, -1:])[:, 0],
    )


@every_pair
def test_missing_values_and_on_error_keep_their_meaning(ours, theirs):
    holed = np.where(np.arange(1000)[:, None] % 7, X, np.nan)
    out = (
        clone(ours).set_params(estimator=MaximumLikelihood(nan_policy="omit")).fit_transform(holed)
    )
    assert_array_equal(np.isnan(out), np.isnan(holed))
    fit = clone(ours).set_params(estimator=MaximumLikelihood(on_error="nan")).fit(X[:, [0, 3]])
    assert np.isnan(fit.transform(X[:, [0, 3]])[:, 1]).all() and not fit.fallback_.any()


def test_sound_fits_of_coarse_or_very_heavy_data_do_not_fall_back():
    coarse = sk.Stable(1.5, 0, 0.4).rvs(5000, 0).round()
    assert not StableScaler(MaximumLikelihood(resolution=1)).fit(coarse).fallback_
    assert not StableScaler().fit(sk.Stable(0.15).rvs(2000, 0)).fallback_


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6), st.floats(0, 1), st.sampled_from([0.5, 3, 1e9]), st.sampled_from([0, 2])
)
def test_output_is_finite_ordered_and_invertible(seed, zeros, cap, digits):
    rng = np.random.default_rng(seed)
    x = np.sort((rng.random(300) > zeros) * rng.lognormal(size=300).round(digits).clip(None, cap))
    for ours, _ in PAIRS[:2]:
        out = ours.fit_transform(x)
        assert np.abs(out).max() < 1e4
        assert (np.diff(out) >= -1e-12).all()  # Equal values may differ in their last bits.
        assert_allclose(ours.inverse_transform(out), x, rtol=1e-6, atol=1e-6)


@every_pair
def test_missing_values_pass_through_by_default(ours, theirs):
    holed = np.where(np.arange(1000)[:, None] % 7, X, np.nan)
    holed[:, 1] = np.nan
    assert_array_equal(np.isnan(clone(ours).fit_transform(holed)), np.isnan(holed))
    tuned = clone(ours).set_params(estimator__tol=1e-6)
    assert_array_equal(np.isnan(tuned.fit_transform(holed[:, 2:])), np.isnan(holed[:, 2:]))


@pytest.mark.parametrize("share", [0.3, 0.7, 0.97])
@pytest.mark.parametrize(("noise", "unit"), [(1e-17, 1), (1e-13, 1), (1e-16, 1e9)])
def test_rounding_noise_is_treated_as_exact_zeros(share, noise, unit):
    rng = np.random.default_rng(0)
    exact = unit * (rng.random(1000) > share) * rng.lognormal(size=1000)
    noisy = np.where(exact == 0, unit * noise * rng.normal(size=1000), exact)
    fit = StableScaler().fit(noisy)
    assert fit.fallback_
    want = RobustScaler().fit_transform(exact[:, None])[:, 0]
    assert_allclose(fit.transform(noisy), want, rtol=1e-6, atol=1e-5)


def test_a_huge_code_is_not_taken_for_the_only_real_value():
    assert not StableScaler(sk.McCulloch()).fit(np.r_[SOUND, [1e20] * 20]).fallback_


@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1e12])
@pytest.mark.parametrize("output", ["normal", "uniform"])
def test_ranks_do_not_depend_on_the_units(unit, output):
    transformer = StableQuantileTransformer(output_distribution=output)
    want = transformer.fit_transform(ODD)
    assert_allclose(transformer.fit_transform(unit * ODD), want, atol=1e-9)
    assert_allclose(transformer.inverse_transform(want), unit * ODD, atol=1e-6 * unit, rtol=1e-6)
