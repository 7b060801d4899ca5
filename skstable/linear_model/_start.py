"""A robust first fit of the location and the scale, by reweighted least squares."""

import numpy as np

from skstable._numerics.solvers import newton_direction
from skstable._utils import Array
from skstable.linear_model._design import Design, dense, quartiles

# The steps toward least absolute deviations end when the residuals shrink by less than this.
_PROGRESS, _MOST_STEPS = 0.9, 80
# Steps with Cauchy's weights, which let go of outliers altogether.
_CAUCHY_STEPS = 2
# Residuals this small, in units of the spread of y, are rounding error.
EXACT = 1e-11


def typical_size(residual: Array, weights: Array | None) -> float:
    """The median size."""
    sizes = np.abs(residual)
    if weights is not None:
        return float(quartiles(sizes[None], weights)[1, 0])
    middle = [(sizes.size - 1) // 2, sizes.size // 2]
    sizes.partition(middle)
    return float(sizes[middle[0]] / 2 + sizes[middle[1]] / 2)


def solve_free(gram: Array, target: Array, free: Array) -> Array:
    """Solve the normal equations in the `free` variables, even if they are nearly singular."""
    return newton_direction(target[None], gram[None], free[None])[0]


def robust_coefficients(
    design: Design,
    y: Array,
    free: Array,
    penalty: Array,
    start: Array,
    scales: Array | float = 1.0,
) -> Array:
    """Coefficients close to those of a Cauchy likelihood, for errors of these relative `scales`.

    `penalty` holds the precision of a normal prior on each coefficient.
    """
    coefficients, size, n_cauchy = start.copy(), np.inf, 0
    for _ in range(_MOST_STEPS):
        residual = (y - design.matrix @ coefficients) / scales
        before, size = size, max(typical_size(residual, design.given_weights), EXACT / 100)
        if n_cauchy or size > _PROGRESS * before:
            n_cauchy += 1
        if n_cauchy > _CAUCHY_STEPS:
            break
        standard = np.minimum(np.abs(residual) / size, 1e150)
        weight = 2 / (1 + standard**2) if n_cauchy else 1 / np.maximum(standard, 0.3)
        weight *= design.bounded_influence_weights / scales
        pull = design.matrix.T @ (weight * np.copysign(standard, residual))
        gram = design.gram(weight / scales) + np.diag(penalty * size**2)
        coefficients += size * solve_free(gram, pull - penalty * size * coefficients, free)
    return coefficients


def log_scale_slopes(design: Design, residual: Array, columns: Array, free: Array) -> Array:
    """Least squares on the log sizes of the residuals, for these columns of the design."""
    size = max(typical_size(residual, design.given_weights), EXACT)
    logs = np.log(np.clip(np.abs(residual) / size, 1e-2, 1e3))
    target = design.matrix.T @ (design.bounded_influence_weights * logs)
    return solve_free(
        design.bounded_influence_gram[np.ix_(columns, columns)], target[columns], free
    )


def ridge_fit(design: Design, y: Array, free: Array, penalty: Array) -> tuple[Array, float, float]:
    """For rows that could all be fitted: coefficients, a scale, and the degrees of freedom.

    The scale is from the leave-one-out residuals, since the others can be made 0.
    """
    matrix, weights = dense(design.matrix)[:, free], design.bounded_influence_weights
    gram = design.bounded_influence_gram[np.ix_(free, free)]
    target = matrix.T @ (weights * y.clip(-1e3, 1e3))
    out, scale = np.zeros(free.size), 0.5
    for _ in range(3):
        covariance = np.linalg.pinv(gram + np.diag(2 * scale**2 * penalty[free]), hermitian=True)
        out[free] = covariance @ target
        # The leverage of one repeat of a row.
        leverage = ((matrix @ covariance) * matrix).sum(axis=1) * weights
        single = leverage / np.maximum(design.weights, 1)
        left_out = (y - matrix @ out[free]) / np.maximum(1 - single, 1e-12)
        # From the quartiles of their size, as for a normal law: 0.95 and 1.63 scales.
        _, median, upper = quartiles(np.abs(left_out)[None], design.given_weights)[:, 0]
        scale = max(median / 0.95, upper / 1.63, 1e-3)
    return out, scale, float(leverage.sum())
