"""The shipped tables agree with the code that makes them, and with the exact law."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skstable import Stable
from skstable._numerics import Atlas, _table_layout, build_band
from skstable.distributions import _atlas_layout

SHEETS = range(len(_atlas_layout.SHEETS))


@pytest.mark.parametrize("index", SHEETS)
@pytest.mark.parametrize("density", [True, False])
def test_atlas_is_what_the_script_builds(index, density):
    built = build_band(_table_layout.SHEETS[index], density)
    assert_allclose(np.matmul(*_table_layout.load(index, density)), np.matmul(*built), atol=1e-8)


@pytest.mark.parametrize("index", SHEETS)
def test_atlas_matches_the_exact_law(index):
    sheet, rng = _table_layout.SHEETS[index], np.random.default_rng(index)
    alpha, beta = rng.uniform(sheet.low, sheet.high, 4), np.array([-1, -0.4, 0.1, 0.9])
    law = Stable(alpha[:, None], beta[:, None], parameterization="S1" if sheet.from_zeta else "S0")
    p = np.linspace(0.005, 0.995, 60)
    x = law.ppf(p)
    error = Atlas(alpha, beta, density=True).jet(x).log - law.logpdf(x)
    assert np.abs(error).mean() < 5e-7
    tails = Atlas(alpha, beta, density=False)
    assert_allclose(np.exp(tails.jet(x).log), np.where(x < 0, p, 1 - p), atol=1e-7)
    assert_allclose(law.cdf(tails.quantiles(p)[0]), p + 0 * x, atol=1e-6)


def test_importing_loads_no_table():
    code = (
        "import sys, skstable;"
        "from skstable._numerics._table_layout import load;"
        "from skstable._fitting._quantile_table import _table;"
        "print(load.cache_info()[3], _table.cache_info()[3], 'matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "0",
        "0",
        "False",
    ]
