"""Spacing criteria as smooth gains for the search, and the variance that each one costs.

A criterion h is a convex function of a spacing's ratio to its expected size. A gain is ``-h``, as
a function of the log of that ratio.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv, gammaln, ndtr

from skstable._utils import Array

Criterion = Callable[[Array], Array]
# Ratios beyond exp(±200) are capped, so that any criterion of moderate growth stays finite.
_FARTHEST = 200.0
# Rows give the weights of four knots in powers of the position: a cubic B-spline.
_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# The correlation of overlapping sums falls with the degree, so their expansion is cut off here.
_LAGUERRE_TERMS = 40
# Relative step of the central difference of a criterion: balances rounding against truncation.
_STEP = 1e-6
# Slopes that differ by less than this share of the largest are equal to rounding.
_SLOPE_NOISE = 1e-9


def greenwood_gain(log_ratio: Array) -> tuple[Array, Array, Array]:
    """``-(ratio - 1)**2``, and its first two derivatives by the log ratio."""
    ratio = np.exp(log_ratio)
    return -((ratio - 1) ** 2), 2 * ratio * (1 - ratio), 2 * ratio * (1 - 2 * ratio)


def smoothed_gain(
    criterion: Criterion, width: float, log_ratio: Array
) -> tuple[Array, Array, Array]:
    """The negated criterion, blurred over `width` in the log ratio so that it has derivatives.

    It is the cubic B-spline whose coefficients are the gains at knots `width` apart. The results
    are its value and its first two derivatives by the log ratio, each shaped like `log_ratio`.
    """
    position = log_ratio.clip(-_FARTHEST, _FARTHEST) / width
    knot = np.floor(position)
    t = position - knot
    # The ratios at the four knots around each point, (4, n), give its cubic in t.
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
        noise = _SLOPE_NOISE * np.abs(slopes).max()
        convex = (np.diff(slopes) >= -noise).all()
        curved = slopes[-1] > slopes[0] + noise
        if convex and curved:
            return criterion
    raise ValueError("criterion must be a convex, non-linear function, applied to each spacing.")


def variance_factor(criterion: Criterion, order: int, overlapping: bool) -> float:
    """The asymptotic variance over the Cramér-Rao bound.

    With W a mean of `order` exponentials and ``xi = W h'(W)``, it is the long-run variance of
    ``xi - W E[xi]`` over ``E[W^2 h''(W)]^2`` (Ghosh and Jammalamadaka for order 1). Overlapping
    sums are correlated through their expansions in Laguerre polynomials.
    """
    # Means over W are taken on an even grid of its normal scores.
    normal = np.linspace(-7.5, 7.5, 6000)
    weight = np.exp(-(normal**2) / 2)
    weight /= weight.sum()
    w = gammaincinv(order, ndtr(normal)) / order

    xi = (criterion(w * (1 + _STEP)) - criterion(w * (1 - _STEP))) / (2 * _STEP)
    influence = xi - w * (xi @ weight)
    # E[W^2 h''(W)], integrated by parts so that h needs no second derivative.
    curvature = order * (influence * (w - 1)) @ weight
    variance = influence**2 @ weight
    if not overlapping:
        return float(order * variance / curvature**2)

    # Add the covariances with the sums on both sides, which share 1 to order - 1 exponentials.
    shared = np.arange(1, order)
    previous, polynomial = np.zeros_like(w), np.ones_like(w)
    for j in range(1, _LAGUERRE_TERMS):
        # The orthonormal polynomial of degree j in order * W, by the three-term recurrence.
        following = (order * w - order - 2 * (j - 1)) * polynomial
        following -= np.sqrt((j - 1) * (order + j - 2)) * previous
        previous, polynomial = polynomial, following / np.sqrt(j * (order + j - 1))
        # Its correlation between two sums is (shared)_j / (order)_j, in rising factorials.
        correlation = np.exp(
            gammaln(shared + j) - gammaln(shared) + gammaln(order) - gammaln(order + j)
        )
        variance += 2 * correlation.sum() * (influence * polynomial @ weight) ** 2
    return float(variance / curvature**2)
