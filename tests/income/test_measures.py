"""Inequality and poverty in raw incomes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skstable.income import gini, headcount_ratio, lorenz_curve


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 4)), max_size=30))
def test_measures_agree_with_their_definitions(pairs):
    incomes, weights = np.array([*pairs, (7, 1)]).T
    people = np.sort(np.repeat(incomes, weights))
    want = np.abs(people[:, None] - people).mean() / (2 * people.mean())
    assert_allclose([gini(incomes, weights), gini(people)], want, atol=1e-14)
    assert_allclose(
        headcount_ratio(incomes, [7, 20], weights), np.mean(people[:, None] < [7, 20], axis=0)
    )
    levels, curve = lorenz_curve(people)
    assert_allclose(curve[1:], people.cumsum() / people.sum())
    assert_allclose(lorenz_curve(incomes, levels, sample_weight=weights), curve, atol=1e-14)
