"""The mean distance below a quantile, as an integral of the distribution function."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special
from scipy.special import log_expit, roots_legendre

from skstable._numerics._functionals import gauss_rule
from skstable._numerics._shape import Shape
from skstable._numerics._standard import evaluate_standard
from skstable._utils import Array

# Panels in v, for points at ``(2 + |x|) expm1(v)`` below x. Beyond them the cdf is a power.
_EDGES = np.array([0, 0.12, 0.3, 0.55, 0.85, 1.2, 1.7, 2.5, 4, 7, 12, 19, 30])
# Laws integrated in one go.
_LAWS = 512


def mean_shortfall(
    log_odds: Callable[[Array], Array], x: Array, unit: float, index: float
) -> Array:
    """``E[x - X | X <= x]``, the integral of the cdf up to `x` over its value there.

    Parameters
    ----------
    log_odds : callable
        The law's ``log(cdf / sf)``, of a flat array.
    x : ndarray of shape (n,)
        The upper ends.
    unit : float
        The cdf must be smooth on the scale of `unit`, or of the distance from 0.
    index : float
        The exponent of the left tail, above 1.

    Returns
    -------
    ndarray of shape (n,)
        Infinite where `x` is not finite.
    """
    out = np.empty(x.size)
    for position, end in enumerate(x.tolist()):
        # Geometric panels from `end`, and from 0 where the cdf may have a kink.
        spans = np.exp(np.arange(-20, 40, 0.25)) * (unit + abs(end))
        edges = np.unique(np.concatenate([end - spans, [0, end], spans, -spans]).clip(max=end))
        nodes, weights = gauss_rule(edges)
        start = edges[0]
        log_cdf = log_expit(log_odds(np.concatenate([nodes, [start, end]])))
        ratio = np.exp(log_cdf[:-1] - log_cdf[-1])
        at_nodes, at_start = ratio[:-1], ratio[-1]
        # Left of `start` the cdf is a power, whose integral is cdf(start) |start| / (index - 1).
        out[position] = at_nodes @ weights - at_start * start / (index - 1)
    return np.where(np.isfinite(x), np.nan_to_num(out), np.inf)


def standard_shortfall(shape: Shape, x: Array) -> Array:
    """`mean_shortfall` of one standard stable law."""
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
    """The same for S0 laws with one value each, by a fixed rule; NaN where that may err by more.

    ``cdf(points, alpha, beta)`` gives values and bounds of their errors, with a row for each law.
    """
    v, weight = gauss_rule(_EDGES)
    offset, weight = np.expm1(np.concatenate([v, [_EDGES[-1], 0]])), weight * np.exp(v)
    size = v.size // (_EDGES.size - 1)
    # The last Legendre coefficient of a panel is about the root of the relative error of its sum.
    last_term = size * special.eval_legendre(size - 1, roots_legendre(size)[0])

    out = np.where((alpha <= 1) & (beta < 1), np.inf, np.nan)
    members = np.flatnonzero((alpha > 1) & np.isfinite(x))
    for top in range(0, members.size, _LAWS):
        rows = members[top : top + _LAWS]
        unit = 2 + np.abs(x[rows])
        points = x[rows, None] - unit[:, None] * offset
        values, errors = cdf(points, alpha[rows], beta[rows])
        remainder = -points[:, -2] / (alpha[rows] - 1)
        total, error = (
            unit * (part[:, :-2] @ weight) + remainder * part[:, -2] for part in (values, errors)
        )
        panels = (values[:, :-2] * weight).reshape(rows.size, -1, size)
        roughness = unit * np.abs(panels @ last_term).sum(axis=1) / total
        error = error / total + errors[:, -1] / values[:, -1] + roughness**2
        sound = (total > 0) & (values[:, -1] > 0) & (error < tolerance)
        out[rows] = np.where(sound, total / values[:, -1], np.nan)
    return out
