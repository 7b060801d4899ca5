"""A value depends on its own law and point, and on nothing else."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_routes import (
    TOLERANCES,
    compare_derived,
    compare_distinct_laws,
    compare_values,
    random_points,
    random_shapes,
)
from scipy import stats
from support import mixed_error

from skstable import Stable
from skstable._numerics.routes import _batched


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1], ids=["S0", "S1"])
@pytest.mark.parametrize(
    ("compare", "size"),
    [(compare_values, (60, 100)), (compare_distinct_laws, (20_000,)), (compare_derived, (8, 6))],
)
def test_the_routes_agree(compare, size, seed):
    with np.errstate(all="ignore"):
        tallies = compare(seed, *size)
    for route, tally in tallies.items():
        assert tally.cases > 0, route
        assert tally.failures == 0, (route, tally)


@pytest.mark.parametrize("name", ["logpdf", "logcdf", "logsf", "logpdf_gradient"])
def test_a_ray_is_not_run_out_to_its_neighbours_length(name):
    laws = Stable([0.999, 0.7, 0.71, 0.72, 0.73, 0.74, 0.75, 0.76], [0.62] + [0.1] * 7)
    assert_allclose(getattr(laws, name)(-2.01)[0], getattr(laws[0], name)(-2.01), rtol=1e-10)
    assert laws.logpdf(-2.01)[0] == pytest.approx(-3.39325, abs=1e-5)


def test_nearly_cauchy_laws_whose_centre_has_left_zero():
    laws, x = Stable(1 - 1e-14 * np.arange(1, 9), 1e-12), -1.9855
    assert_allclose(laws.logpdf(x), stats.cauchy.logpdf(x), rtol=1e-11)


def test_s1_gradients_beside_the_pole_keep_their_digits():
    alpha, beta, x = 1 - 1.4e-12, -0.25, -115879087607.5
    alone = Stable(alpha, beta, parameterization="S1")
    step = 2.0**-6  # the spacing of doubles here is 2e-5
    logs = alone.logpdf(x + step * np.array([-2, -1, 1, 2]))
    slope = logs @ np.array([1, -8, 8, -1]) / (12 * step)
    laws = Stable([alpha, *np.linspace(1.2, 1.8, 8)], beta, parameterization="S1")
    for gradient in alone.logpdf_gradient(x), laws.logpdf_gradient(x)[0]:
        assert -gradient[3] == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda angles, lasts: (angles, lasts - 2),
        lambda angles, lasts: (angles, lasts + 4),
        lambda angles, lasts: (np.ones_like(angles), lasts),
    ],
    ids=["short", "long", "wide"],
)
def test_a_bad_ray_is_noticed_and_left_to_the_next_route(monkeypatch, spoil):
    rng = np.random.default_rng(0)
    laws, x = Stable(rng.uniform(0.9, 1.1, 150), rng.uniform(-1, 1, 150)), rng.uniform(-3, 3, 150)
    want = laws.logpdf(x), laws.logsf(x)
    grid = spoil(*_batched._ray_grid())
    monkeypatch.setattr(_batched, "_ray_grid", lambda: grid)
    # The check of the step is an estimate and no bound. Without the checks, errors pass 1.
    assert mixed_error((laws.logpdf(x), laws.logsf(x)), want).max() < 1e-9


@given(
    st.integers(0, 2**32),
    st.sampled_from(["S0", "S1"]),
    st.sampled_from(["logpdf", "logcdf", "logsf"]),
    st.integers(1, 39),
)
def test_shuffling_or_splitting_a_batch_changes_nothing(seed, parameterization, name, cut):
    rng = np.random.default_rng(seed)
    alpha, beta = random_shapes(rng, 40, least=0.5)
    x = random_points(rng, alpha, beta, 1, parameterization)[:, 0]
    laws, order = Stable(alpha, beta, parameterization=parameterization), rng.permutation(40)
    pieces = [getattr(laws[rows], name)(x[rows]) for rows in np.split(order, [cut])]
    error = mixed_error(np.concatenate(pieces), getattr(laws, name)(x)[order])
    assert error.max() < TOLERANCES["density"][0]


@pytest.mark.parametrize(("alpha", "x"), [(0.5, 1e-9), (0.8, 0.04), (0.8, 1e-12), (0.95, 1e-9)])
def test_gradients_deep_in_a_light_tail(alpha, x):
    """The log density is then its leading term, whose log is smooth in alpha and x."""

    def leading(alpha, x):
        power = alpha / (1 - alpha)
        return (alpha - 1) * (alpha / x) ** power / np.cos(np.pi * alpha / 2) ** (1 / (1 - alpha))

    by_alpha = leading(alpha + 1e-30j, x).imag / 1e-30
    by_x = leading(alpha, x * (1 + 1e-30j)).imag / (1e-30 * x)
    got = Stable(alpha, 1, parameterization="S1").logpdf_gradient(x)
    assert_allclose(got[[0, 3]], [by_alpha, -by_x], rtol=1e-6)
    assert got[1] == -np.inf


def test_the_way_down_from_the_normal_law_overflows_to_infinity():
    assert Stable(2, -1 + 7e-11).logpdf_gradient(54.787)[0] == -np.inf


def test_the_gradient_is_smooth_through_zeta_when_the_support_nearly_ends_there():
    law = Stable(0.7098691712206795, 1 - 3.4e-10, parameterization="S1")
    assert_allclose(law.logpdf_gradient(0.0), law.logpdf_gradient([-1e-6, 1e-6]).mean(axis=0))
