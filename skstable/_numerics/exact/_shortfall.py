"""The mean distance below a quantile, as an integral of the distribution function."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special
from scipy.special import log_expit, roots_legendre

from skstable._numerics.exact._one_law import evaluate_standard
from skstable._numerics.exact._quadrature import gauss_rule
from skstable._numerics.exact._shape import Shape
from skstable._utils import Array, chunks

# Panels in v, for points at ``(2 + |x|) expm1(v)`` below x. Beyond them the cdf is a power.
_EDGES = np.array([0, 0.12, 0.3, 0.55, 0.85, 1.2, 1.7, 2.5, 4, 7, 12, 19, 30])
# Laws integrated in one go, and upper ends of a single law.
_LAWS, _ENDS = 512, 64


def _rule_up_to(end: float, unit: float, index: float) -> tuple[Array, Array]:
    """Nodes and weights for the integral of a cdf up to `end`, which follows the nodes."""
    # Geometric panels from `end`, and from 0 where the cdf may have a kink.
    spans = np.exp(np.arange(-20, 40, 0.25)) * (unit + abs(end))
    edges = np.unique(np.concatenate([end - spans, [0, end], spans, -spans]).clip(max=end))
    nodes, weights = gauss_rule(edges)
    # Left of `start` the cdf is a power, whose integral is cdf(start) |start| / (index - 1).
    start = edges[0]
    return np.append(nodes, [start, end]), np.append(weights, -start / (index - 1))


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
    out = np.full(x.size, np.inf)
    for rows in chunks(np.flatnonzero(np.isfinite(x)), _ENDS):
        rules = [_rule_up_to(end, unit, index) for end in x[rows].tolist()]
        # One call for all their nodes, which then share the law's interpolant.
        nodes = [part for part, _ in rules]
        log_cdf = log_expit(log_odds(np.concatenate(nodes)))
        parts = np.split(log_cdf, np.cumsum([part.size for part in nodes])[:-1])
        for row, part, (_, weights) in zip(rows, parts, rules, strict=True):
            out[row] = np.nan_to_num(np.exp(part[:-1] - part[-1]) @ weights)
    return out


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
    for rows in chunks(np.flatnonzero((alpha > 1) & np.isfinite(x)), _LAWS):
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
