"""The shipped quantile table agrees with the code that makes it."""

from numpy.testing import assert_allclose

from skstable._fitting.stable_search import _quantile_table


def test_quantile_table_is_what_the_script_builds():
    levels = _quantile_table.DEFAULT_LEVELS
    assert_allclose(
        _quantile_table._table(*levels, False),
        _quantile_table.build_quantile_table(*levels, False),
        atol=1e-7,
    )
