"""`GeneralizedSpacing` against a slow version of itself, or against published figures."""

import numpy as np
import pytest
from methods import hellinger
from numpy.testing import assert_allclose
from slow import x
from support import assert_local_maximum, estimates

import skstable as sk
from skstable._numerics.samples import CRITERIA
from skstable.estimators._spacing_criteria import variance_factor


@pytest.mark.parametrize("criterion", ["log", "greenwood", "rao", hellinger])
@pytest.mark.parametrize(("order", "overlapping"), [(1, True), (3, True), (3, False)])
def test_spacings_minimise_their_criterion(criterion, order, overlapping):
    def objective(law):
        if overlapping:
            ranks = np.arange(1 - order, x.size + 1 + order).clip(0, x.size + 1)
            low, high = ranks[:-order], ranks[order:]
        else:
            low, high = np.arange(0, 801, 3), np.arange(3, 802, 3)
        u, steps = np.r_[0, law.cdf(np.sort(x)), 1], high - low
        return -steps @ CRITERIA.get(criterion, criterion)(801 * (u[high] - u[low]) / steps)

    fit = sk.GeneralizedSpacing(criterion=criterion, order=order, overlapping=overlapping).fit(x)
    assert_local_maximum(objective, fit, step=0.1 if criterion == "rao" else 0.01)


def test_spacings_see_through_rounding():
    data = sk.Stable(1.5, 0.3).rvs(5000, 0)
    exact, rounded = (
        sk.GeneralizedSpacing().fit(values) for values in (data, (4 * data).round() / 4)
    )
    assert (np.abs(estimates(rounded) - estimates(exact)) < 0.5 * exact.std_errors_).all()


def test_variance_factors():
    factors = [variance_factor(CRITERIA[name], 1, True) for name in ("log", "greenwood")]
    assert_allclose(factors, [1, 2], rtol=1e-4)
    # Worked by hand from the moments of gamma variables.
    assert variance_factor(CRITERIA["greenwood"], 4, False) == pytest.approx(7 / 5, rel=1e-4)
