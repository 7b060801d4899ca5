"""`TrigonometricMoments` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from slow import x
from support import estimates, shared_table

import skstable as sk


def test_trigonometric_moments_on_ibm():
    returns = 100 * np.diff(np.log(shared_table("ibm_series_b.csv").close))
    got = [
        sk.TrigonometricMoments(family=f, standardize=False).fit(returns).alpha_
        for f in ("stable", "linnik")
    ]
    assert_allclose(got, [1.0993, 1.9321], atol=1e-4)


@pytest.mark.parametrize(
    ("family", "law"), [("stable", sk.WrappedStable), ("linnik", sk.WrappedLinnik)]
)
def test_trigonometric_moments_of_angles(family, law):
    fit = sk.TrigonometricMoments(family=family, circular=True).fit(
        law(1.3, 0.5, 6.2).rvs(100_000, 0)
    )
    assert isinstance(fit.distribution_, law)
    assert (np.abs(estimates(fit) - [1.3, 0, 0.5, 6.2]) <= 4 * fit.std_errors_).all()


def test_trigonometric_truncation_and_units():
    fit = sk.TrigonometricMoments(truncate=False).fit(np.arange(100))
    assert fit.alpha_ > 2 == fit.distribution_.alpha
    with pytest.raises(ValueError, match="one spot"):
        sk.TrigonometricMoments(standardize=False).fit(1e-12 * x)
