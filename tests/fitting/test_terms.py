"""Each family's log density and interval probabilities, against differences of its public law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import mixed_error

from skstable import Stable
from skstable._fitting.families import family_named

Z = np.array([-14, -3, -0.7, 0.2, 1.5, 9, 12])
# Exact values, narrow and wide intervals on either side and across, and censored values.
LOW = np.array([0.3, -2.001, 6.0, -5.0, -0.5, -np.inf, -np.inf, 4.0, -1.0])
HIGH = np.array([0.3, -2.0, 7.0, -4.0, 1.0, -3.0, 2.0, np.inf, np.inf])
SHAPES = [
    ("stable", {}, [0.4, 0.4]),
    ("stable", {}, [0.75, 0.4]),
    ("stable", {}, [1.0, 0.4]),
    ("stable", {}, [1.6, -0.9]),
    ("stable", {"alpha": 2}, [2.0, 0.0]),
    ("tempered", {}, [1.3, 0.3, -1.0, -0.5]),
    ("tempered", {}, [0.7, -0.2, -0.3, -1.2]),
]


def log_interval(law, low, high):
    with np.errstate(divide="ignore"):
        mass = np.where(low > 0, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
        return np.where(low == high, law.logpdf(low), np.log(mass))


def assert_matches_differences(got, family, shape, function):
    moving = np.append(family.free, [True, True])

    def at(move):
        variables = zip(family.parameters, shape, move, strict=False)
        values = [
            np.exp(v + step) if each.log_transformed else v + step for each, v, step in variables
        ]
        return function(family.law(values, np.exp(move[-2]), move[-1]))

    steps = 2e-4 * np.eye(moving.size)[moving]
    first = [(at(a) - at(-a)) / 4e-4 for a in steps]
    second = [
        [(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / 16e-8 for b in steps] for a in steps
    ]
    assert mixed_error(got.value, at(np.zeros(moving.size))).max() < 2e-6
    assert mixed_error(got.gradient[moving], first).max() < 1e-4
    # The tempered law's mixed derivatives are themselves one-sided differences.
    tolerance = 5e-3 if len(shape) == 2 else 2e-2
    assert mixed_error(got.hessian[np.ix_(moving, moving)], second).max() < tolerance


@pytest.mark.parametrize(("name", "known", "shape"), SHAPES, ids=str)
def test_the_density(name, known, shape):
    family = family_named("family", name, **known)
    got = family.terms(shape, Z[0], Z[-1]).density(Z, exact=True)
    assert_matches_differences(got, family, shape, lambda law: law.logpdf(Z))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "known", "shape"), SHAPES, ids=str)
@np.errstate(all="ignore")
def test_intervals(name, known, shape):
    family = family_named("family", name, **known)
    got = family.terms(shape, -5, 7).interval(LOW, HIGH, exact=True)
    assert_matches_differences(got, family, shape, lambda law: log_interval(law, LOW, HIGH))


@np.errstate(all="ignore")
def test_a_law_for_each_value():
    family, shape = family_named("family", "stable"), [np.linspace(0.5, 1.9, LOW.size), 0.4]
    got = family.terms(shape, -5, 7).interval(LOW, HIGH, exact=True)
    assert_matches_differences(got, family, shape, lambda law: log_interval(law, LOW, HIGH))


def test_a_power_tail_keeps_its_derivatives_far_out():
    family, z = family_named("family", "stable"), np.array([-40, 1e6])
    got = family.terms([1.6, 0.4], *z).density(z, exact=True)
    assert_matches_differences(got, family, [1.6, 0.4], lambda law: law.logpdf(z))


@np.errstate(all="ignore")
def test_a_light_tail_is_bounded_or_integrated():
    z = np.array([-12.0, 0])
    terms = family_named("family", "stable").terms([1.5, 1], *z)
    bound, want = terms.density(z, exact=False), Stable(1.5, 1).logpdf(z)
    assert bound.unresolved
    assert bound.value[0] > want[0]
    assert_allclose(terms.density(z, exact=True).value, want, rtol=1e-6)
    censored = terms.interval(np.full(2, -np.inf), z, exact=True)
    assert_allclose(censored.value, Stable(1.5, 1).logcdf(z), rtol=1e-6)
