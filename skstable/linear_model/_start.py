"""Robust initial estimates of the location and the scale, by reweighted least squares."""

import numpy as np

from skstable._numerics.solvers import newton_direction
from skstable._utils import Array
from skstable.linear_model._design import Design, dense, quartiles

# The steps toward least absolute deviations end once a step leaves the median absolute residual
# above this share of its previous value.
_MAX_SIZE_RATIO = 0.9
# Reweighting stops after this many steps in any case.
_MAX_STEPS = 80
# This many final steps use Cauchy weights, under which a gross outlier has no influence.
_CAUCHY_STEPS = 2
# Residuals this small, in units of the spread of y, are rounding error.
EXACT_TOL = 1e-11


def median_absolute(residual: Array, weights: Array | None) -> float:
    """Return the weighted median of the absolute residuals."""
    sizes = np.abs(residual)
    if weights is not None:
        return float(quartiles(sizes[None], weights)[1, 0])
    middle = [(sizes.size - 1) // 2, sizes.size // 2]
    sizes.partition(middle)
    return float(sizes[middle[0]] / 2 + sizes[middle[1]] / 2)


def solve_normal_equations(gram: Array, target: Array, free: Array) -> Array:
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
    """Return coefficients of the location that are close to those of a Cauchy likelihood.

    Reweighting moves from `start` toward least absolute deviations, and ends with Cauchy weights.
    Only the `free` coefficients move. `penalty` holds the precision of a normal prior on each, and
    `scales` holds the relative scale of each row's error.
    """
    coefficients, size, n_cauchy = start.copy(), np.inf, 0
    for _ in range(_MAX_STEPS):
        residual = (y - design.matrix @ coefficients) / scales
        before, size = size, max(median_absolute(residual, design.given_weights), EXACT_TOL / 100)
        if n_cauchy or size > _MAX_SIZE_RATIO * before:
            n_cauchy += 1
        if n_cauchy > _CAUCHY_STEPS:
            break
        standard = np.minimum(np.abs(residual) / size, 1e150)
        weight = 2 / (1 + standard**2) if n_cauchy else 1 / np.maximum(standard, 0.3)
        weight *= design.bounded_influence_weights / scales
        gradient = design.matrix.T @ (weight * np.copysign(standard, residual))
        gram = design.gram(weight / scales) + np.diag(penalty * size**2)
        gradient -= penalty * size * coefficients
        coefficients += size * solve_normal_equations(gram, gradient, free)
    return coefficients


def log_scale_slopes(design: Design, residual: Array, columns: Array, free: Array) -> Array:
    """Regress the log absolute residuals on some `columns` of the design, by least squares."""
    size = max(median_absolute(residual, design.given_weights), EXACT_TOL)
    logs = np.log(np.clip(np.abs(residual) / size, 1e-2, 1e3))
    target = design.matrix.T @ (design.bounded_influence_weights * logs)
    gram = design.bounded_influence_gram[np.ix_(columns, columns)]
    return solve_normal_equations(gram, target[columns], free)


def ridge_fit(design: Design, y: Array, free: Array, penalty: Array) -> tuple[Array, float, float]:
    """Return the coefficients, the scale and the degrees of freedom of a ridge regression.

    This is the start when there are so few rows that all could be fitted exactly. The scale comes
    from the leave-one-out residuals, since the ordinary ones can be made 0.
    """
    matrix, weights = dense(design.matrix)[:, free], design.bounded_influence_weights
    gram = design.bounded_influence_gram[np.ix_(free, free)]
    target = matrix.T @ (weights * y.clip(-1e3, 1e3))
    out, scale = np.zeros(free.size), 0.5
    for _ in range(3):
        covariance = np.linalg.pinv(gram + np.diag(2 * scale**2 * penalty[free]), hermitian=True)
        out[free] = covariance @ target
        # A row of weight w counts as w repeats, of which only one is left out.
        leverage = ((matrix @ covariance) * matrix).sum(axis=1) * weights
        single = leverage / np.maximum(design.weights, 1)
        left_out = (y - matrix @ out[free]) / np.maximum(1 - single, 1e-12)
        # For a normal law, the median and upper quartile of |error| are 0.95 and 1.63 scales.
        _, median, upper = quartiles(np.abs(left_out)[None], design.given_weights)[:, 0]
        scale = max(median / 0.95, upper / 1.63, 1e-3)
    return out, scale, float(leverage.sum())
