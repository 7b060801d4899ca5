"""A value of `TemperedStable` depends on its own law and point, and on nothing else."""

import runpy
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, mixed_error

pytest.importorskip("mpmath")
_PATH = sys.path.copy()
STUDY = runpy.run_path(str(ROOT / "examples" / "studies" / "tempered_routes.py"))
sys.path[:] = _PATH


@pytest.mark.slow
@pytest.mark.parametrize("check", STUDY["CHECKS"], ids=lambda check: check.__name__)
def test_a_slice_of_the_study(check):
    _, share = STUDY["CHECKS"][check]
    with np.errstate(all="ignore"):
        errors = check(np.random.default_rng(100), max(round(400 * share), 1))
    assert errors.size
    assert errors.max() <= STUDY["TOLERANCE"]


@pytest.mark.slow
@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.permutations(range(8)), st.integers(1, 7))
def test_shuffling_or_splitting_a_batch_changes_nothing(seed, order, cut):
    rng, order = np.random.default_rng(seed), np.array(order)
    law = STUDY["random_laws"](rng, 8)
    x, level = STUDY["random_points"](rng, law, 8), rng.uniform(1e-3, 0.5, 8)
    for name, at in ("logpdf", x), ("logcdf", x), ("expected_shortfall", level):
        parts = [getattr(law[rows], name)(at[rows]) for rows in np.split(order, [cut])]
        whole = getattr(law, name)(at)[order]
        assert mixed_error(np.concatenate(parts), whole).max() < STUDY["TOLERANCE"]
