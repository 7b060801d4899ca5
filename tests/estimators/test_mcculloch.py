"""The estimators that match quantiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import estimates

from skstable import McCulloch, Stable, StableFitWarning


def ideal_sample(law, n=1000):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize("levels", [{}, {"tail_quantile": 0.02, "body_quantile": 0.3}], ids=str)
@pytest.mark.parametrize("shape", [(1.95, 0.5), (1.5, -1), (1, 0.35), (0.55, 0.8), (0.3, -0.4)])
def test_mcculloch_inverts_exact_quantiles(shape, levels):
    x = ideal_sample(Stable(*shape, 2, 1), 20_000)
    assert_allclose(estimates(McCulloch(**levels).fit(x)), [*shape, 2, 1], atol=2e-3)


def test_mcculloch_own_example():
    # With ten values the five levels fall exactly on the 1st, 3rd, 5.5th, 8th and 10th.
    x = [-0.05413, -0.02, 0, 0.002, 0.00533, 0.00533, 0.02, 0.03354, 0.04, 0.05309]
    assert_allclose(estimates(McCulloch().fit(x))[:3], [1.48, -0.22, 0.01717], rtol=0.03)


def test_mcculloch_warns_outside_its_range():
    with pytest.warns(StableFitWarning, match="below 0.5"):
        McCulloch().fit(ideal_sample(Stable(0.3)))
    with pytest.warns(StableFitWarning, match="upper bound"):
        McCulloch().fit(np.arange(100))
