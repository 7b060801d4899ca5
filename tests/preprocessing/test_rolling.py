"""`RollingTailFeatures`."""

import warnings

import numpy as np
import pytest
from methods import every_default
from numpy.testing import assert_allclose
from support import estimates

from skstable import (
    KogonWilliams,
    McCulloch,
    RollingTailFeatures,
    StableFitWarning,
)
from skstable.datasets import make_stable

X = make_stable(300, alpha=[1.3, 1.7], beta=[0.4, 0], scale=[2, 0.01], loc=[1, -3], random_state=0)
X.flags.writeable = False


@pytest.mark.parametrize(("step", "least"), [(1, None), (7, None), (3, 20), (1000, 35)])
def test_rolling_agrees_with_a_loop(step, least):
    data = X[:120].copy()
    data[70:73, 1] = np.nan
    want, first = np.full((120, 2, 4), np.nan), (least or 50) - 1
    for end in range(first, 120, step):
        for j, values in enumerate(data[max(end - 49, 0) : end + 1].T):
            kept = values[~np.isnan(values)]
            want[end:, j] = estimates(KogonWilliams().fit(kept)) if kept.size > first else np.nan
    got = RollingTailFeatures(window=50, step=step, min_periods=least).fit_transform(data)
    assert_allclose(got, want.reshape(120, 8))


@every_default
def test_rolling_features_do_not_change_when_later_rows_do(estimator):
    rolling = RollingTailFeatures(estimator, window=100, step=9, min_periods=80)
    changed = np.vstack([X[:150], 100 * X[150:] ** 2])
    before = rolling.fit_transform(X)
    for later in (changed, X[:150]):
        assert_allclose(rolling.fit_transform(later)[:150], before[:150], rtol=0, atol=1e-10)
    assert not np.allclose(rolling.fit_transform(changed)[-1], before[-1])


def test_rolling_warns_once_for_flat_windows_and_never_for_the_warm_up():
    rolling = RollingTailFeatures(McCulloch(beta=0), window=200)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.isnan(rolling.fit_transform(X[:, 0])[:199]).all()
    with pytest.warns(StableFitWarning, match="NaN for some windows of column 0") as caught:
        out = rolling.fit_transform(np.append(X[:, 0], np.zeros(200)))
    assert len(caught) == 1
    assert np.isnan(out[-1]).all()
