"""The log density with its derivatives, observation by observation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import mixed_error

from skstable import Stable
from skstable._numerics.table._log_terms import StableTerms

Z = np.array([-40, -3, -0.7, 0.2, 1.5, 9, 1e6])


def exact(alpha, beta, log_scale, loc):
    return Stable(alpha, beta, np.exp(log_scale), loc).logpdf(Z)


@pytest.mark.parametrize("alpha", [0.4, 0.75, 1.0, 1.6, np.linspace(0.5, 1.9, Z.size)], ids=str)
def test_against_differences_of_the_exact_density(alpha):
    def at(move):
        return exact(alpha + move[0], 0.4 + move[1], *move[2:])

    got, steps = StableTerms(alpha, 0.4)(Z, exact=True), 2e-4 * np.eye(4)
    first = [(at(a) - at(-a)) / 4e-4 for a in steps]
    second = [
        [(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / 16e-8 for b in steps] for a in steps
    ]
    assert mixed_error(got.value, at(np.zeros(4))).max() < 1e-6
    assert mixed_error(got.gradient, first).max() < 1e-4
    assert mixed_error(got.hessian, second).max() < 5e-3


@np.errstate(all="ignore")
def test_a_light_tail_is_bounded_or_integrated():
    terms, z = StableTerms(1.5, 1), np.array([-12.0, 0])
    bound, want = terms(z, exact=False), Stable(1.5, 1).logpdf(z)
    assert bound.unresolved
    assert bound.value[0] > want[0]
    assert_allclose(terms(z, exact=True).value, want, rtol=1e-6)
