"""The probability of a box, by randomised quasi-Monte Carlo.

The first coordinate of a point draws A. The others go through the normal law one variable at a
time, each given those before it.

Reference: Genz and Bretz, "Computation of multivariate normal and t probabilities".
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit, ndtr, ndtri

from skstable._utils import Array

BOX_TOLERANCE = 1e-5
# Independent scramblings, whose spread gives the error; and the standard errors that must fit in
# the tolerance.
_SCRAMBLINGS, _MARGIN = 10, 7.0
# Points of a scrambling that are taken in one go, and the most coordinates in all.
_BLOCK, _MOST_WORK = 2**12, 2**31 // 4
_EDGE = 1e-16
# A box is far if the sizes that reach it have log odds above this.
_LEAST_FAR = 3.0


def _ordered(lower: Array, upper: Array, correlation: Array, size: float) -> tuple[Array, Array]:
    """An order with the tightest limits first at a typical `size`, and its Cholesky factor."""
    d = lower.size
    order, factor, means = np.arange(d), np.zeros((d, d)), np.zeros(d)
    for i in range(d):
        rest, known = order[i:], factor[i:, :i]
        spread = np.sqrt(np.maximum(1 - (known * known).sum(axis=1), _EDGE))
        low, high = ((ends[rest] / size - known @ means[:i]) / spread for ends in (lower, upper))
        chances = ndtr(high) - ndtr(low)
        j = int(chances.argmin())
        order[[i, i + j]], factor[[i, i + j]] = order[[i + j, i]], factor[[i + j, i]]
        factor[i, i] = spread[j]
        covariances = correlation[order[i + 1 :], order[i]] - factor[i + 1 :, :i] @ factor[i, :i]
        factor[i + 1 :, i] = covariances / spread[j]
        heights = np.exp(-np.square([low[j], high[j]]) / 2) / np.sqrt(2 * np.pi)
        means[i] = np.clip((heights[0] - heights[1]) / max(chances[j], _EDGE), low[j], high[j])
    return order, factor


def _integrand(
    uniforms: Array, inverse_size: Array, lower: Array, upper: Array, factor: Array
) -> Array:
    """`uniforms` has shape (d - 1, n). The limits and the factor are over its diagonal."""
    chance, normals = np.ones(inverse_size.size), np.empty(uniforms.shape)
    for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
        shift = factor[i, :i] @ normals[:i]
        below = ndtr(low * inverse_size - shift) if np.isfinite(low) else 0.0
        inside = (ndtr(high * inverse_size - shift) if np.isfinite(high) else 1.0) - below
        chance *= inside
        if i < len(uniforms):
            normals[i] = ndtri(np.clip(below + uniforms[i] * inside, _EDGE, 1 - _EDGE))
    return chance


def _odds_and_weights(uniforms: Array, far: float) -> list[tuple[Array, Array | float]]:
    """Draws of the log odds of A, which are logistic, and their weights.

    Only rare sizes reach a box that lies at log odds of `far`. So each draw then counts twice, as
    it is and shifted by `far`, weighted by its own density over the sum of the two.
    """
    odds = logit(uniforms.clip(_EDGE, 1 - _EDGE))
    if not far:
        return [(odds, 1.0)]

    def log_density(odds: Array) -> Array:
        return log_expit(odds) + log_expit(-odds)

    return [(at, expit(log_density(at) - log_density(at - far))) for at in (odds, odds + far)]


def box_probability(
    lower: Array, upper: Array, correlation: Array, size_of: Callable[[Array], Array], far: float
) -> tuple[float, float]:
    """The probability, and a bound of its error, for a shape with a unit diagonal.

    `size_of` gives the quantiles of ``sqrt(2 A)`` at some log odds, and `far` is the log odds of a
    size that reaches the box. The result is the same at every call.
    """
    from scipy.stats import qmc  # slow to load

    if far < _LEAST_FAR:
        far = 0.0
    order, factor = _ordered(lower, upper, correlation, size_of(np.array([far]))[0])
    spread, d = factor.diagonal(), lower.size
    limits = lower[order] / spread, upper[order] / spread, factor / spread[:, None]
    engines = [qmc.Sobol(d, seed=seed) for seed in range(_SCRAMBLINGS)]
    sums, blocks = np.zeros(_SCRAMBLINGS), 0
    while True:
        for _ in range(max(blocks, 1)):
            for number, engine in enumerate(engines):
                points = np.ascontiguousarray(engine.random(_BLOCK).T)
                for odds, weights in _odds_and_weights(points[0], far):
                    chances = _integrand(points[1:], 1 / size_of(odds), *limits)
                    sums[number] += np.mean(weights * chances)
        blocks = max(2 * blocks, 1)
        error = _MARGIN * np.std(sums / blocks, ddof=1) / np.sqrt(_SCRAMBLINGS)
        if error < BOX_TOLERANCE or 2 * blocks * _BLOCK * _SCRAMBLINGS * d > _MOST_WORK:
            return sums.mean() / blocks, error
