"""The probability of a box under an elliptical stable law, by randomised quasi-Monte Carlo.

The first coordinate of a Sobol point draws the mixing variable A, and with it the *size*
``sqrt(2 A)`` that multiplies a normal vector. The other coordinates draw that vector one variable
at a time, each conditional on those before it and restricted to its limits.

Reference: Genz and Bretz, "Computation of multivariate normal and t probabilities".
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit, ndtr, ndtri

from skstable._utils import Array

# Sampling stops when the bound of the absolute error is below this.
BOX_TOLERANCE = 1e-5
# The standard error is estimated from this many independent scramblings of the Sobol sequence.
_SCRAMBLINGS = 10
# The error bound is this many standard errors.
_N_STANDARD_ERRORS = 7.0
# This many points of a scrambling are evaluated at a time.
_POINTS_PER_BLOCK = 2**12
# Sampling also stops before the total number of coordinates drawn would exceed this.
_MAX_COORDINATES = 2**31 // 4
# Probabilities and variances are kept this far from their limits, so that results stay finite.
_EPSILON = 1e-16
# Importance sampling is used if the size needed to reach the box has at least these log odds.
_MIN_FAR_ODDS = 3.0


def _order_variables(
    lower: Array, upper: Array, correlation: Array, size: float
) -> tuple[Array, Array]:
    """Order the variables so that the most restrictive limits come first.

    The limits are judged at a typical `size`, with the earlier variables at their truncated means.
    Return the order, and the Cholesky factor of the correlation matrix in that order.
    """
    d = lower.size
    order, factor, means = np.arange(d), np.zeros((d, d)), np.zeros(d)
    for i in range(d):
        remaining, known = order[i:], factor[i:, :i]
        std = np.sqrt(np.maximum(1 - (known * known).sum(axis=1), _EPSILON))
        low, high = ((ends[remaining] / size - known @ means[:i]) / std for ends in (lower, upper))
        masses = ndtr(high) - ndtr(low)
        j = int(masses.argmin())
        order[[i, i + j]], factor[[i, i + j]] = order[[i + j, i]], factor[[i + j, i]]
        factor[i, i] = std[j]
        covariances = correlation[order[i + 1 :], order[i]] - factor[i + 1 :, :i] @ factor[i, :i]
        factor[i + 1 :, i] = covariances / std[j]
        densities = np.exp(-np.square([low[j], high[j]]) / 2) / np.sqrt(2 * np.pi)
        means[i] = np.clip(
            (densities[0] - densities[1]) / max(masses[j], _EPSILON), low[j], high[j]
        )
    return order, factor


def _integrand(
    uniforms: Array, inverse_size: Array, lower: Array, upper: Array, factor: Array
) -> Array:
    """Return the product of the conditional normal probabilities of the limits, at n points.

    `uniforms` has shape (d - 1, n) and `inverse_size` has shape (n,). The limits and the rows of
    the Cholesky `factor` must have been divided by the diagonal of that factor.
    """
    probability, normals = np.ones(inverse_size.size), np.empty(uniforms.shape)
    for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
        shift = factor[i, :i] @ normals[:i]
        below = ndtr(low * inverse_size - shift) if np.isfinite(low) else 0.0
        inside = (ndtr(high * inverse_size - shift) if np.isfinite(high) else 1.0) - below
        probability *= inside
        if i < len(uniforms):
            normals[i] = ndtri(np.clip(below + uniforms[i] * inside, _EPSILON, 1 - _EPSILON))
    return probability


def _odds_and_weights(uniforms: Array, far: float) -> list[tuple[Array, Array | float]]:
    """Convert uniforms to draws of the log odds of A, and return pairs of draws and weights.

    The log odds have a logistic law. Only rare sizes reach a box that lies at log odds of `far`. So
    unless `far` is 0, each draw is used twice, as it is and shifted by `far`. Its importance weight
    is the logistic density divided by the sum of the original and the shifted density.
    """
    odds = logit(uniforms.clip(_EPSILON, 1 - _EPSILON))
    if not far:
        return [(odds, 1.0)]

    def log_density(odds: Array) -> Array:
        return log_expit(odds) + log_expit(-odds)

    return [(x, expit(log_density(x) - log_density(x - far))) for x in (odds, odds + far)]


def box_probability(
    lower: Array, upper: Array, correlation: Array, size_of: Callable[[Array], Array], far: float
) -> tuple[float, float]:
    """Return the probability of a box and a bound of its error. Every call gives the same result.

    Parameters
    ----------
    lower, upper : ndarray of shape (d,)
        The standardised limits of the box, which may be infinite.
    correlation : ndarray of shape (d, d)
        The shape matrix, scaled to a unit diagonal.
    size_of : callable
        It maps log odds to the quantiles of the size ``sqrt(2 A)``.
    far : float
        The log odds of a size that is large enough to reach the box.
    """
    from scipy.stats import qmc  # slow to load

    if far < _MIN_FAR_ODDS:
        far = 0.0
    order, factor = _order_variables(lower, upper, correlation, size_of(np.array([far]))[0])
    std, d = factor.diagonal(), lower.size
    limits = lower[order] / std, upper[order] / std, factor / std[:, None]
    engines = [qmc.Sobol(d, seed=seed) for seed in range(_SCRAMBLINGS)]
    sums, blocks = np.zeros(_SCRAMBLINGS), 0
    while True:
        for _ in range(max(blocks, 1)):
            for number, engine in enumerate(engines):
                points = np.ascontiguousarray(engine.random(_POINTS_PER_BLOCK).T)
                for odds, weights in _odds_and_weights(points[0], far):
                    probabilities = _integrand(points[1:], 1 / size_of(odds), *limits)
                    sums[number] += np.mean(weights * probabilities)
        blocks = max(2 * blocks, 1)
        error = _N_STANDARD_ERRORS * np.std(sums / blocks, ddof=1) / np.sqrt(_SCRAMBLINGS)
        next_cost = 2 * blocks * _POINTS_PER_BLOCK * _SCRAMBLINGS * d
        if error < BOX_TOLERANCE or next_cost > _MAX_COORDINATES:
            return sums.mean() / blocks, error
