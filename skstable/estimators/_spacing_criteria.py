"""Spacing criteria as smooth gains for the search, and the variance that each one costs."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv, gammaln, ndtr

from skstable._utils import Array

Criterion = Callable[[Array], Array]
# Ratios beyond exp(±200) are capped, so that any criterion of moderate growth stays finite.
_FARTHEST = 200.0
# Rows give the weights of four knots in powers of the position: a cubic B-spline.
_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_LAGUERRE_TERMS = 40


def greenwood_gain(log_ratio: Array) -> tuple[Array, Array, Array]:
    ratio = np.exp(log_ratio)
    return -((ratio - 1) ** 2), 2 * ratio * (1 - ratio), 2 * ratio * (1 - 2 * ratio)


def smoothed_gain(
    criterion: Criterion, width: float, log_ratio: Array
) -> tuple[Array, Array, Array]:
    """The negated criterion, blurred over `width` in the log ratio so that it has derivatives."""
    position = log_ratio.clip(-_FARTHEST, _FARTHEST) / width
    knot = np.floor(position)
    t = position - knot
    knots = np.exp((knot.ravel() + np.arange(-1, 3)[:, None]) * width)
    values = -np.reshape(criterion(knots.ravel()), knots.shape)
    c0, c1, c2, c3 = (_SPLINE @ values).reshape(4, *t.shape)
    return (
        c0 + t * (c1 + t * (c2 + t * c3)),
        (c1 + t * (2 * c2 + 3 * t * c3)) / width,
        (2 * c2 + 6 * t * c3) / width**2,
    )


def check_criterion(criterion: Criterion) -> Criterion:
    """A user's function, made to take arrays if it does not, and checked to be convex."""
    ratio = np.geomspace(0.05, 20, 25)
    try:
        values = np.asarray(criterion(ratio), dtype=float)
    except (TypeError, ValueError):
        criterion = np.vectorize(criterion, otypes=[float])
        values = criterion(ratio)
    if values.shape == ratio.shape and np.isfinite(values).all():
        slopes = np.diff(values) / np.diff(ratio)
        noise = 1e-9 * np.abs(slopes).max()
        if (np.diff(slopes) >= -noise).all() and slopes[-1] > slopes[0] + noise:
            return criterion
    raise ValueError("criterion must be a convex, non-linear function, applied to each spacing.")


def variance_factor(criterion: Criterion, order: int, overlapping: bool) -> float:
    """The asymptotic variance over the Cramér-Rao bound.

    With W a mean of `order` exponentials and ``xi = W h'(W)``, it is the long-run variance of
    ``xi - W E[xi]`` over ``E[W^2 h''(W)]^2`` (Ghosh and Jammalamadaka for order 1). Overlapping
    sums are correlated through their expansions in Laguerre polynomials.
    """
    normal = np.linspace(-7.5, 7.5, 6000)
    weight = np.exp(-(normal**2) / 2)
    weight /= weight.sum()
    w = gammaincinv(order, ndtr(normal)) / order
    xi = (criterion(w * (1 + 1e-6)) - criterion(w * (1 - 1e-6))) / 2e-6
    influence = xi - w * (xi @ weight)
    curvature = order * (influence * (w - 1)) @ weight
    variance = influence**2 @ weight
    if not overlapping:
        return float(order * variance / curvature**2)
    shared, before, polynomial = np.arange(1, order), 0 * w, 1 + 0 * w
    for j in range(1, _LAGUERRE_TERMS):
        following = (order * w - order - 2 * (j - 1)) * polynomial - np.sqrt(
            (j - 1) * (order + j - 2)
        ) * before
        before, polynomial = polynomial, following / np.sqrt(j * (order + j - 1))
        correlation = np.exp(
            gammaln(shared + j) - gammaln(shared) + gammaln(order) - gammaln(order + j)
        )
        variance += 2 * correlation.sum() * (influence * polynomial @ weight) ** 2
    return float(variance / curvature**2)
