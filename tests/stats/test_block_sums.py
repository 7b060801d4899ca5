import tracemalloc

import numpy as np
import pytest

from skstable import Stable, StableFitWarning
from skstable.stats import block_sum_index


@pytest.mark.parametrize(("alpha", "beta"), [(0.7, 0), (1, 0), (1, 1), (1.5, -1), (2, 0)])
@pytest.mark.parametrize("shape", [(50_000,), (10_000, 4)])
def test_index_at_any_location_and_scales(alpha, beta, shape):
    X = Stable(alpha, beta).rvs(shape, random_state=0) * (10.0 ** np.arange(4) if shape[1:] else 1)
    assert block_sum_index(X + 1e4, random_state=0) == pytest.approx(alpha, abs=0.08)


def test_wide_rows_are_not_copied():
    X = np.random.default_rng(0).standard_normal((40, 1_000_000), dtype=np.float32)
    tracemalloc.start()
    index, peak = block_sum_index(X, random_state=0), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert index == pytest.approx(2, abs=0.01)
    assert peak < X.nbytes / 20


def test_tensors_and_units():
    X = Stable(1.5).rvs((300, 3), random_state=0)
    expected = pytest.approx(block_sum_index(X, random_state=0), abs=0.01)
    assert block_sum_index(1e200 * X, random_state=0) == expected
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(X, requires_grad=True)
    for each in tensor, tensor.bfloat16(), list(tensor):
        assert block_sum_index(each, random_state=0) == expected


@pytest.mark.parametrize(
    ("X", "size", "message"),
    [
        ([1.0, 2], "auto", "at least 4"),
        (np.ones(50), "auto", "all equal"),
        ([1, 2, np.nan, 4], "auto", "row 2"),
        (np.arange(10), 6, "block_size"),
        ([[1], [1, 2]], 2, "same shape"),
    ],
)
def test_refusals(X, size, message):
    with pytest.raises(ValueError, match=message):
        block_sum_index(X, size)


def test_ties_warn():
    with pytest.warns(StableFitWarning, match="pairs of rows are equal"):
        block_sum_index(np.arange(500) % 3, random_state=0)
