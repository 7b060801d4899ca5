"""`MultivariateStable`."""

import pickle
import tracemalloc

import numpy as np
import pytest
from elliptical_reference import log_density
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import mixed_error

from skstable import MultivariateStable, Stable

SHAPE, LOC = np.array([[4, 1, -0.5], [1, 1, 0.2], [-0.5, 0.2, 9]]), np.array([1, -2, 0.5])


def equicorrelated(d, diagonal, rest):
    return rest + (diagonal - rest) * np.eye(d)


@pytest.mark.parametrize("alpha", [0.2, 0.5, 1.3, 1.5, 1.999, 2 - 1e-13, 2])
def test_one_dimension_is_the_stable_law(alpha):
    x, law, line = (
        np.r_[0, np.geomspace(1e-6, 1e10, 60)],
        MultivariateStable(alpha, 1),
        Stable(alpha),
    )
    assert mixed_error(law.logpdf(x), line.logpdf(x)).max() < 1e-12
    assert_allclose(law.distance_sf(x * x), 2 * line.sf(x), rtol=1e-10, atol=1e-290)


@pytest.mark.parametrize("d", [2, 50, 1000])
def test_the_cauchy_law(d):
    x = np.outer(np.geomspace(1e-4, 1e10, 400), np.ones(d) / np.sqrt(d))
    law = MultivariateStable(1, d)
    assert (
        mixed_error(law.logpdf(x), stats.multivariate_t(np.zeros(d), df=1).logpdf(x)).max() < 1e-11
    )
    squared = np.geomspace(1e-2, 1e20, 50)
    assert_allclose(law.distance_sf(squared), stats.f(d, 1).sf(squared / d), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "d", "squared"),
    [
        (0.5, 1000, 1),
        (0.5, 1000, 1e20),
        (1.7, 3, 5),
        (2 - 1e-9, 10, 170),
        (1.2, 100, 1e-3),
        (1.99, 50, 1e8),
    ],
)
def test_the_density_against_mpmath(alpha, d, squared):
    got = MultivariateStable(alpha, d).logpdf(np.eye(d)[0] * np.sqrt(squared))
    assert mixed_error(got, log_density(alpha, d, squared, 28)) < 1e-12


def test_published_values():
    for d, density, box in (2, 0.0121182825, 0.0497322119), (3, 0.0016031722, 0.0159120027):
        law = MultivariateStable(1.71, equicorrelated(d, 10, 7.5))
        assert law.pdf(np.arange(d)) == pytest.approx(density, abs=1e-10)
        assert law.probability(-1, 1) == pytest.approx(box, abs=1e-5)
    for rest, box in (0.1, 0.514804919), (0.9, 0.707487559):
        law = MultivariateStable(1.7, equicorrelated(4, 1, rest))
        assert law.probability(-2, 2) == pytest.approx(box, abs=1e-5)


def test_boxes_with_closed_forms():
    # Equal correlations of a half give an orthant 1 / (d + 1), under any elliptical law.
    law = MultivariateStable(0.7, equicorrelated(10, 1, 0.5), loc=3)
    assert law.probability(3, np.inf) == pytest.approx(1 / 11, abs=1e-5)
    lower, upper = np.array([-1, -3, -np.inf]), np.array([4, 0, 2])

    def normal_box(size):
        return np.prod(stats.norm.cdf(upper * size) - stats.norm.cdf(lower * size))

    # The Cauchy law is a normal one over a half-normal.
    want = integrate.quad(lambda size: normal_box(size) * stats.halfnorm.pdf(size), 0, 10)[0]
    assert MultivariateStable(1, 3).probability(lower, upper) == pytest.approx(want, abs=1e-5)
    assert MultivariateStable(2, 3).probability(lower, upper) == pytest.approx(
        normal_box(0.5**0.5), abs=1e-5
    )
    law = MultivariateStable(1.5, SHAPE, LOC)
    got = law.probability([[-np.inf] * 3, [-np.inf, 5, -np.inf], [0, 0, np.inf]], np.inf)
    assert_allclose(got, [1, Stable(1.5, 0, 1, -2).sf(5), 0])


@pytest.mark.parametrize("alpha", [0.5, 1.5, 1.99, 2 - 1e-9])
@pytest.mark.parametrize("limit", [1e8, 1e30])
@pytest.mark.parametrize("correlation", [-0.5, 0, 0.9])
def test_far_boxes_keep_their_digits(alpha, limit, correlation):
    """Far out, the tail of the size is a power. So both columns are there as often as one, times
    ``E min(Z1, Z2)+ ** alpha / E Z1+ ** alpha``, which is a ratio of integrals over the angle."""

    def beyond(angle):
        return integrate.quad(lambda turn: np.cos(turn) ** alpha, angle, np.pi / 2)[0]

    want = Stable(alpha).sf(limit) * beyond(np.arccos(correlation) / 2) / beyond(0)
    law = MultivariateStable(alpha, equicorrelated(2, 1, correlation))
    assert_allclose(
        law.probability([[limit] * 2, [-np.inf] * 2], [[np.inf] * 2, [-limit] * 2]), want, rtol=1e-3
    )


@pytest.mark.parametrize("alpha", [0.5, 1, 1.8, 2 - 1e-9, 2])
def test_draws_agree_with_projections_marginals_and_distances(alpha):
    law, n = MultivariateStable(alpha, SHAPE, LOC), 5000
    X, weights, part = law.rvs(n, 0), np.array([[1, -2, 0.5], [0, 0, 1]]), law.marginal([2, 0])
    uniforms = (
        *law.project(weights).cdf(X @ weights.T).T,
        law.distance_sf(law.mahalanobis(X)),
        part.distance_sf(part.mahalanobis(X[:, [2, 0]])),
    )
    assert min(stats.kstest(each, "uniform").pvalue for each in uniforms) > 1e-3
    assert abs(np.exp(0.2j * X @ weights[0]).mean() - law.cf(0.2 * weights[0])) < 4 / np.sqrt(n)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.2, 2), st.integers(0, 100))
def test_linear_maps(alpha, seed):
    rng = np.random.default_rng(seed)
    matrix, x = rng.normal(size=(3, 3)) + 2 * np.eye(3), rng.standard_cauchy((2, 4, 3))
    moved = MultivariateStable(alpha, matrix @ matrix.T, LOC).logpdf(x @ matrix.T + LOC)
    want = MultivariateStable(alpha, 3).logpdf(x) - np.linalg.slogdet(matrix)[1]
    assert_allclose(moved, want, rtol=1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [3, SHAPE], ids=["isotropic", "matrix"])
def test_far_and_missing_points(shape):
    law = MultivariateStable(1.5, shape)
    logs = law.logpdf([[1e100, 0, 0], [1e300, 0, 0], [np.inf, 0, 1], [np.nan, 0, 0]])
    assert logs[0] - logs[1] == pytest.approx(4.5 * np.log(1e200))
    assert_allclose(logs[2:], [-np.inf, np.nan])
    assert_allclose(law.distance_sf([-1, 0, np.inf, np.nan]), [1, 1, 0, np.nan])


def test_isotropic_draws_form_no_matrix():
    tracemalloc.start()
    law = pickle.loads(pickle.dumps(MultivariateStable(1.5, 10**6)))
    draws = law.rvs(2, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert draws.shape == (2, 10**6)
    assert peak < 2 * draws.nbytes
    assert law == MultivariateStable(1.5, 10**6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: MultivariateStable(0.1, 2), "alpha must be"),
        (lambda: MultivariateStable(1, [[1, 2], [2, 1]]), "positive definite"),
        (lambda: MultivariateStable(1, np.full((2, 2), 0.3)), "positive definite"),
        (lambda: MultivariateStable(1, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: MultivariateStable(1, 2.5), "square matrix"),
        (lambda: MultivariateStable(1, 2, [1, 2, 3]), "loc must"),
        (lambda: MultivariateStable(1, 2).logpdf([1, 2, 3]), "2 entries"),
        (lambda: MultivariateStable(1, 2).marginal([0, 0]), "distinct"),
        (lambda: MultivariateStable(1, 2).project([0, 0]), "all zero"),
        (lambda: MultivariateStable(1, 2).probability(1, 0), "above upper"),
        (lambda: MultivariateStable(1, 200).probability(0, 1), "at most 100"),
        (lambda: MultivariateStable(1, 10**6).rvs(10**6), "limited"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
