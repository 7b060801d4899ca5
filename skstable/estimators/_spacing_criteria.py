"""Smooth versions of the spacing criteria, and the asymptotic variance of each criterion.

A *criterion* h is a convex function of the ratio of a spacing to its expected size. The search
maximises the corresponding *gain*, which is ``-h`` as a function of the log of that ratio.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv, gammaln, ndtr

from skstable._utils import Array

Criterion = Callable[[Array], Array]
# Ratios beyond exp(±200) are capped, so that any criterion of moderate growth stays finite.
_MAX_LOG_RATIO = 200.0
# This is the basis matrix of the uniform cubic B-spline. Row k turns the values at four
# neighbouring knots into the coefficient of t ** k, where t is the position between the middle two.
_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# The Laguerre expansion stops at this degree, because the correlation between overlapping sums
# decreases with the degree.
_LAGUERRE_TERMS = 40
# This relative step balances rounding and truncation errors in the central difference of a
# criterion.
_DIFF_STEP = 1e-6
# Slopes that differ by less than this fraction of the largest are equal to within rounding error.
_SLOPE_TOLERANCE = 1e-9


def greenwood_gain(log_ratio: Array) -> tuple[Array, Array, Array]:
    """Return ``-(ratio - 1)**2`` and its first two derivatives with respect to the log ratio."""
    ratio = np.exp(log_ratio)
    return -((ratio - 1) ** 2), 2 * ratio * (1 - ratio), 2 * ratio * (1 - 2 * ratio)


def smoothed_gain(
    criterion: Criterion, width: float, log_ratio: Array
) -> tuple[Array, Array, Array]:
    """Return the negated criterion, smoothed over `width` in the log ratio, and its derivatives.

    The smoothed function is the cubic B-spline whose coefficients are the gains at knots `width`
    apart. The results are its value and its first two derivatives with respect to the log ratio,
    each shaped like `log_ratio`.
    """
    position = log_ratio.clip(-_MAX_LOG_RATIO, _MAX_LOG_RATIO) / width
    knot = np.floor(position)
    t = position - knot
    # The gains at the four knots around each point, of shape (4, n), determine a cubic in t.
    knots = np.exp((knot.ravel() + np.arange(-1, 3)[:, None]) * width)
    values = -np.reshape(criterion(knots.ravel()), knots.shape)
    c0, c1, c2, c3 = (_SPLINE @ values).reshape(4, *t.shape)
    return (
        c0 + t * (c1 + t * (c2 + t * c3)),
        (c1 + t * (2 * c2 + 3 * t * c3)) / width,
        (2 * c2 + 6 * t * c3) / width**2,
    )


def check_criterion(criterion: Criterion) -> Criterion:
    """Return a user's criterion as a function that accepts arrays.

    Raise a ValueError unless it is finite, convex and non-linear on a grid of ratios.
    """
    ratio = np.geomspace(0.05, 20, 25)
    try:
        values = np.asarray(criterion(ratio), dtype=float)
    except (TypeError, ValueError):
        criterion = np.vectorize(criterion, otypes=[float])
        values = criterion(ratio)
    if values.shape == ratio.shape and np.isfinite(values).all():
        slopes = np.diff(values) / np.diff(ratio)
        tolerance = _SLOPE_TOLERANCE * np.abs(slopes).max()
        convex = (np.diff(slopes) >= -tolerance).all()
        curved = slopes[-1] > slopes[0] + tolerance
        if convex and curved:
            return criterion
    raise ValueError("criterion must be a convex, non-linear function, applied to each spacing.")


def variance_factor(criterion: Criterion, order: int, overlapping: bool) -> float:
    """Return the ratio of the estimator's asymptotic variance to the Cramér-Rao bound.

    Let W be the mean of `order` standard exponential variables, and ``xi = W h'(W)``. The ratio is
    the long-run variance of ``xi - W E[xi]``, divided by ``E[W^2 h''(W)]^2`` (Ghosh and
    Jammalamadaka, for order 1). The covariances between overlapping spacings are computed from an
    expansion in Laguerre polynomials.
    """
    # Expectations over W are computed on an even grid of its normal scores.
    normal = np.linspace(-7.5, 7.5, 6000)
    weight = np.exp(-(normal**2) / 2)
    weight /= weight.sum()
    w = gammaincinv(order, ndtr(normal)) / order

    xi = (criterion(w * (1 + _DIFF_STEP)) - criterion(w * (1 - _DIFF_STEP))) / (2 * _DIFF_STEP)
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
        # Between two sums, this polynomial has the correlation (shared)_j / (order)_j, where (x)_j
        # is the rising factorial.
        correlation = np.exp(
            gammaln(shared + j) - gammaln(shared) + gammaln(order) - gammaln(order + j)
        )
        variance += 2 * correlation.sum() * (influence * polynomial @ weight) ** 2
    return float(variance / curvature**2)
