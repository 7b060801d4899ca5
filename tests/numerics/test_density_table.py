"""The shipped density table agrees with the code that makes it, and with the exact law."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skstable import Stable
from skstable._numerics.table import (
    BANDS,
    DensityTable,
    build_band,
    measure_errors,
    table_quantiles,
)
from skstable._numerics.table._layout import load_band, load_errors

every_band = pytest.mark.parametrize("index", range(len(BANDS)))


@pytest.mark.slow
@every_band
@pytest.mark.parametrize("density", [True, False])
def test_the_table_is_what_the_script_builds(index, density):
    built = build_band(BANDS[index], density)
    assert_allclose(np.matmul(*load_band(index, density)), np.matmul(*built), atol=1e-8)


@every_band
def test_the_table_matches_the_exact_law(index):
    band, rng = BANDS[index], np.random.default_rng(index)
    alpha, beta = rng.uniform(band.low, band.high, 4), np.array([-1, -0.4, 0.1, 0.9])
    law = Stable(alpha[:, None], beta[:, None], parameterization="S1" if band.from_zeta else "S0")
    p = np.linspace(0.005, 0.995, 60)
    x = law.ppf(p)
    error = DensityTable(alpha, beta, density=True).at(x).log - law.logpdf(x)
    assert np.abs(error).mean() < 5e-7
    tails = DensityTable(alpha, beta, density=False)
    assert_allclose(np.exp(tails.at(x).log), np.where(x < 0, p, 1 - p), atol=1e-7)
    assert_allclose(law.cdf(table_quantiles(tails, p)[0]), np.tile(p, (4, 1)), atol=1e-6)


def test_importing_loads_no_table():
    code = (
        "import sys, skstable;"
        "from skstable._numerics.table._layout import load_band;"
        "from skstable._fitting.stable_search._quantile_table import _table;"
        "print(load_band.cache_info()[3], _table.cache_info()[3], 'matplotlib' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["0", "0", "False"]


def test_the_shipped_error_bounds_are_those_of_the_table():
    assert_allclose(
        measure_errors(10, False).ravel(), load_errors(10, False), rtol=0.01, atol=1e-12
    )
