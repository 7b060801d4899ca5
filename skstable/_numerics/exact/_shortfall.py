"""The mean shortfall ``E[x - X | X <= x]``, as an integral of the distribution function."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import log_expit

from skstable._numerics.exact._one_law import evaluate_standard
from skstable._numerics.exact._quadrature import gauss_rule
from skstable._numerics.exact._shape import Shape
from skstable._utils import Array, chunks

# This many upper limits of a single law are integrated at once, to keep the work arrays small.
_LIMITS_PER_CHUNK = 64


def _rule_up_to(end: float, unit: float, index: float) -> tuple[Array, Array]:
    """Return the nodes and weights for the integral of a cdf from minus infinity to `end`.

    `end` itself is appended as a last node that has no weight, because the caller divides by the
    cdf there. `unit` and `index` are as in `mean_shortfall`.
    """
    # The panels grow geometrically away from `end`, and away from 0, where the cdf may have a kink.
    spans = np.exp(np.arange(-20, 40, 0.25)) * (unit + abs(end))
    edges = np.unique(np.concatenate([end - spans, [0, end], spans, -spans]).clip(max=end))
    nodes, weights = gauss_rule(edges)
    # Left of `start` the cdf is a power, whose integral is cdf(start) |start| / (index - 1).
    start = edges[0]
    return np.append(nodes, [start, end]), np.append(weights, -start / (index - 1))


def mean_shortfall(
    log_odds: Callable[[Array], Array], x: Array, unit: float, index: float
) -> Array:
    """Return ``E[x - X | X <= x]``, the integral of the cdf up to `x` divided by the cdf at `x`.

    Parameters
    ----------
    log_odds : callable
        It returns the law's ``log(cdf / sf)`` at a 1-D array of points.
    x : ndarray of shape (n,)
        The upper limits of the integrals.
    unit : float
        The cdf must be smooth on the scale of `unit`, or of the distance from 0.
    index : float
        The tail index of the left tail, which must exceed 1.

    Returns
    -------
    ndarray of shape (n,)
        The mean shortfalls, which are infinite where `x` is not finite.
    """
    out = np.full(x.size, np.inf)
    for rows in chunks(np.flatnonzero(np.isfinite(x)), _LIMITS_PER_CHUNK):
        rules = [_rule_up_to(end, unit, index) for end in x[rows].tolist()]
        # Evaluate the nodes of all rules in one call, so that they share the interpolant of the
        # law.
        nodes = [part for part, _ in rules]
        log_cdf = log_expit(log_odds(np.concatenate(nodes)))
        parts = np.split(log_cdf, np.cumsum([part.size for part in nodes])[:-1])
        for row, part, (_, weights) in zip(rows, parts, rules, strict=True):
            out[row] = np.nan_to_num(np.exp(part[:-1] - part[-1]) @ weights)
    return out


def standard_shortfall(shape: Shape, x: Array) -> Array:
    """Return ``E[x - X | X <= x]`` for one standard stable law, with `x` in the frame of `shape`.

    It is infinite if the left tail has no mean.
    """
    if shape.alpha <= 1 and shape.beta < 1:
        return np.full(x.size, np.inf)
    log_odds = partial(evaluate_standard, shape, density=False)
    return mean_shortfall(log_odds, x, shape.width, shape.alpha if shape.alpha > 1 else np.inf)
