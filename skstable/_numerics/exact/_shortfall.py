"""The mean shortfall ``E[x - X | X <= x]``, as an integral of the distribution function."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special
from scipy.special import log_expit, roots_legendre

from skstable._numerics.exact._one_law import evaluate_standard
from skstable._numerics.exact._quadrature import gauss_rule
from skstable._numerics.exact._shape import Shape
from skstable._utils import Array, chunks

# `many_shortfalls` integrates over v, at the points x - (2 + |x|) expm1(v), on panels with these
# edges. Beyond the last edge the cdf is a pure power.
_PANEL_EDGES = np.array([0, 0.12, 0.3, 0.55, 0.85, 1.2, 1.7, 2.5, 4, 7, 12, 19, 30])
# This many laws are integrated at once, which keeps the temporary arrays small.
_LAWS_PER_CHUNK = 512
# This many upper limits of a single law are integrated at once, for the same reason.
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


def many_shortfalls(
    cdf: Callable[[Array, Array, Array], tuple[Array, Array]],
    x: Array,
    alpha: Array,
    beta: Array,
    tolerance: float,
) -> Array:
    """Return ``E[x - X | X <= x]`` for many standard S0 laws, with one point for each law.

    All the laws use the same quadrature rule, so that they can be evaluated together.

    Parameters
    ----------
    cdf : callable
        ``cdf(points, alpha, beta)`` returns the distribution function and a bound on its absolute
        error. Like `points`, both have one row for each law.
    x, alpha, beta : ndarray of shape (n,)
        The upper limits and the parameters of their laws.
    tolerance : float
        The largest relative error that is accepted.

    Returns
    -------
    ndarray of shape (n,)
        The mean shortfalls. They are infinite if the left tail has no mean, and otherwise NaN where
        the rule does not apply or its estimated error exceeds `tolerance`.
    """
    v, weight = gauss_rule(_PANEL_EDGES)
    # Two points follow the nodes: the far end of the last panel, and x itself.
    offset, weight = np.expm1(np.concatenate([v, [_PANEL_EDGES[-1], 0]])), weight * np.exp(v)
    n_nodes = v.size // (_PANEL_EDGES.size - 1)
    # The last Legendre coefficient of a panel is about the square root of the relative error of its
    # integral.
    last_term = n_nodes * special.eval_legendre(n_nodes - 1, roots_legendre(n_nodes)[0])

    out = np.where((alpha <= 1) & (beta < 1), np.inf, np.nan)
    for rows in chunks(np.flatnonzero((alpha > 1) & np.isfinite(x)), _LAWS_PER_CHUNK):
        unit = 2 + np.abs(x[rows])
        points = x[rows, None] - unit[:, None] * offset
        values, errors = cdf(points, alpha[rows], beta[rows])
        # The integral of the power tail beyond the last panel is this multiple of the cdf at its
        # end.
        remainder = -points[:, -2] / (alpha[rows] - 1)
        total, error = (
            unit * (part[:, :-2] @ weight) + remainder * part[:, -2] for part in (values, errors)
        )
        panels = (values[:, :-2] * weight).reshape(rows.size, -1, n_nodes)
        last_coefficients = unit * np.abs(panels @ last_term).sum(axis=1) / total
        error = error / total + errors[:, -1] / values[:, -1] + last_coefficients**2
        accurate = (total > 0) & (values[:, -1] > 0) & (error < tolerance)
        out[rows] = np.where(accurate, total / values[:, -1], np.nan)
    return out
