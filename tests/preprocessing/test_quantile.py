"""`StableQuantileTransformer`."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge
from support import our_warnings_fail  # noqa: F401

from skstable import (
    MaximumLikelihood,
    McCulloch,
    Stable,
    StableFitWarning,
    StableQuantileTransformer,
    TemperedMaximumLikelihood,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


@pytest.mark.filterwarnings("ignore:.*far outside the training range")
def test_normal_scores_agree_with_scipy_and_keep_far_tails_apart():
    transformer = StableQuantileTransformer().fit(X)
    law = transformer.estimator_.distribution_
    assert_allclose(transformer.transform(X), stats.norm.ppf(law.cdf(X)), atol=1e-9)
    far = np.outer([-1e200, -1e30, -1e9, 1e9, 1e30, 1e200], [1, 1])
    scores = transformer.transform(far)
    assert (np.diff(scores, axis=0) > 0).all()
    assert_allclose(transformer.inverse_transform(scores), far, rtol=1e-8)


rng = np.random.default_rng(0)
LIGHT_SIDED = {
    "bounded below": (None, 1 + rng.pareto(1.5, 1000)),
    "bounded above": (MaximumLikelihood(beta=-1), Stable(0.6, -1).rvs(500, rng)),
    "light below": (MaximumLikelihood(beta=1), Stable(1.5, 1).rvs(500, rng)),
    "normal": (MaximumLikelihood(alpha=2), rng.normal(size=500)),
    "tempered": (TemperedMaximumLikelihood(alpha=0.8), rng.laplace(size=500)),
    "data outside the support": (McCulloch(beta=1), np.append(Stable(0.6, 1).rvs(500, rng), -3)),
}


@pytest.mark.filterwarnings("ignore:.*far outside the training range")
@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize("case", LIGHT_SIDED)
def test_light_sides_are_continued_as_heavy_ones(case, unit):
    estimator, x = LIGHT_SIDED[case]
    fit, steps = StableQuantileTransformer(estimator).fit(x * unit), np.geomspace(1e-3, 1e12, 31)
    new = unit * np.r_[x.min() - steps[::-1], np.sort(x), x.max() + steps]
    scores = fit.transform(new)
    # A power tail of index 2 has a score of about 10.5 at 1e12.
    assert (np.diff(scores) > 0).all() and np.abs(scores).max() < 13
    assert_allclose(fit.inverse_transform(scores), new, rtol=1e-5, atol=1e-7 * unit)
    if case != "data outside the support":
        law = fit.estimator_.distribution_
        assert_allclose(fit.transform(x * unit), stats.norm.ppf(law.cdf(x * unit)), atol=1e-7)


@pytest.mark.parametrize("output", ["normal", "uniform"])
@given(st.floats(-1e300, 1e300))
def test_clip_stays_inside_the_training_range(output, value):
    fit, row = CLIPPED.set_params(output_distribution=output), np.full((1, 2), value)
    ends = fit.transform([X.min(axis=0), X.max(axis=0)])
    assert_allclose(fit.transform(row), fit.transform(row).clip(*ends), atol=1e-12)
    back = fit.inverse_transform(row)
    assert ((X.min(axis=0) <= back) & (back <= X.max(axis=0))).all()


CLIPPED = pickle.loads(pickle.dumps(StableQuantileTransformer(clip=True).fit(X)))


def test_an_exploding_target_is_reported_and_clip_mends_it():
    rng = np.random.default_rng(0)
    features = rng.lognormal(size=(300, 1))
    y = features[:, 0] * rng.lognormal(0, 0.2, 300)
    model = TransformedTargetRegressor(Ridge(), transformer=StableQuantileTransformer())
    with pytest.warns(StableFitWarning, match="set clip=True"):
        assert model.fit(features, y).predict(features).max() > 100 * y.max()
    with pytest.warns(StableFitWarning, match="set clip=True"):
        model.transformer_.inverse_transform(model.regressor_.predict(features))
    assert (
        model.set_params(transformer__clip=True).fit(features, y).predict(features).max() <= y.max()
    )


def test_new_values_come_back_in_silence_as_a_rule():
    fit = StableQuantileTransformer().fit(X[:, 0])
    with warnings.catch_warnings(record=True, action="always") as caught:
        for new in Stable(1.3, 0.4, 2, 1).rvs((100, 300), 0):
            assert_allclose(fit.inverse_transform(fit.transform(new)), new, rtol=1e-6)
    assert len(caught) <= 3  # Each side warns of about 1 sample in 500.
