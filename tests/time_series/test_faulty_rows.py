"""Nearly stale prices and changes of units are caught however the rows arrive."""

import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import our_warnings_fail  # noqa: F401

from skstable import StableFitWarning, StableGARCH, TwoScaleVolatility
from skstable.datasets import load_index_returns
from skstable.time_series._forecasting import _risk

sp = 100 * load_index_returns().data[-2000:, 0]
NOISE = np.random.default_rng(0).normal(size=60)
both = pytest.mark.parametrize("kind", [StableGARCH, TwoScaleVolatility])


def after(kind, old, new, size):
    """The model once it has seen `new` in batches of `size`, or in its fit if that is 0."""
    model = kind().fit(old if size else np.append(old, new))
    for start in range(0, new.size, size) if size else ():
        model.update(new[start : start + size])
    return model


@both
@pytest.mark.parametrize("size", [0, 1, 7, 60])
@pytest.mark.parametrize("constant", [0, 0.01])
def test_rounding_noise_is_as_stale_as_zeros(kind, size, constant):
    with pytest.warns(StableFitWarning, match="stale"):
        risk = after(kind, sp, constant + 1e-5 * NOISE, size).forecast()
    assert_allclose(risk, kind().fit(sp).forecast(), rtol=1e-6)


@both
@pytest.mark.parametrize("size", [0, 1, 7, 60])
@pytest.mark.parametrize(("factor", "words"), [(0.01, "far smaller"), (100, "far larger")])
def test_other_units(kind, size, factor, words):
    with pytest.warns(StableFitWarning, match=words):
        after(kind, sp[:-60], factor * sp[-60:], size)


@both
def test_a_short_run_of_nearly_equal_values_is_the_same_in_any_batches(kind):
    new = np.r_[0.5, 0.3 + 1e-4 * NOISE[:4], -1, 2]
    assert after(kind, sp, new, 1).scale_ == pytest.approx(
        after(kind, sp, new, 7).scale_, rel=1e-12
    )


def test_blocks_of_paths_change_only_the_draws(monkeypatch):
    model = StableGARCH(innovations="tempered", lags=1).fit(sp)
    whole = model.forecast(horizon=6, level=0.05, random_state=0)
    monkeypatch.setattr(_risk, "_MAX_BLOCK_DRAWS", 40_000)
    tracemalloc.start()
    with warnings.catch_warnings(action="error"):
        in_blocks = model.forecast(horizon=6, level=0.05, random_state=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(in_blocks, whole, rtol=0.05)  # Each has a standard error of about 1%.
    assert peak < 100 * 40_000
