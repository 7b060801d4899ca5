"""`StableQuantileTransformer`."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from skstable import (
    MaximumLikelihood,
    Stable,
    StableQuantileTransformer,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


def test_normal_scores_agree_with_scipy_and_keep_far_tails_apart():
    transformer = StableQuantileTransformer().fit(X)
    law = transformer.estimator_.distribution_
    assert_allclose(transformer.transform(X), stats.norm.ppf(law.cdf(X)), atol=1e-9)
    far = np.outer([-1e200, -1e30, -1e9, 1e9, 1e30, 1e200], [1, 1])
    scores = transformer.transform(far)
    assert (np.diff(scores, axis=0) > 0).all()
    assert_allclose(transformer.inverse_transform(scores), far, rtol=1e-8)


def test_values_outside_the_support_get_finite_scores():
    x = Stable(0.6, 1).rvs(500, random_state=0)
    transformer = StableQuantileTransformer(MaximumLikelihood(beta=1)).fit(x)
    assert transformer.transform([-100.0]) == -1e12
    edge = transformer.estimator_.distribution_.support()[0]
    assert_allclose(transformer.inverse_transform([-1e12]), edge)
