"""`TailIndexFeatures`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import estimates

import skstable as sk
from skstable import (
    MaximumLikelihood,
    StableFitWarning,
    TailIndexFeatures,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


def test_padded_short_and_flat_rows():
    series = np.tile(X[:, 0], (4, 1))
    series[1, 120:], series[2, 3:], series[3] = np.nan, np.nan, 1
    with pytest.warns(StableFitWarning, match="row 2: too few.*row 3: it is constant") as caught:
        out = TailIndexFeatures(MaximumLikelihood(beta=0)).fit_transform(series)
    assert len(caught) == 1
    assert_allclose(out[1], estimates(MaximumLikelihood(beta=0).fit(X[:120, 0])), atol=1e-7)
    assert np.isnan(out[2:]).all()


def test_the_raw_tail_index_is_a_feature():
    series = np.random.default_rng(0).normal(size=(3, 500))
    out = TailIndexFeatures(sk.Hill(), ["tail_index", "alpha"]).fit_transform(series)
    assert_allclose(out.T, [sk.Hill().fit(series.T).tail_index_, [2, 2, 2]])
