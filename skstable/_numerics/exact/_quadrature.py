"""The two quadrature rules from which the integrals of the stable law are built."""

from functools import cache

import numpy as np
from scipy.special import roots_legendre

from skstable._utils import Array

_legendre_rule = cache(roots_legendre)


def gauss_rule(edges: Array, n_nodes: int = 10) -> tuple[Array, Array]:
    """Return the nodes and weights of a composite Gauss-Legendre rule, as 1-D arrays.

    The rule has `n_nodes` nodes in each panel, which is the interval between two adjacent `edges`.
    """
    nodes, weights = _legendre_rule(n_nodes)
    half_width = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half_width * (1 + nodes)).ravel(), (half_width * weights).ravel()


def double_exponential(s: Array, knee: float = 0.0) -> tuple[Array, Array]:
    """Return ``log r = s - exp(knee - s)`` and its derivative with respect to `s`.

    The trapezoid rule in s then integrates over r > 0. Above the `knee` its nodes are almost evenly
    spaced in ``log r``. Below it they thin out quickly, so that few are needed to approach r = 0.
    """
    offset = np.exp(knee - s)
    return s - offset, 1 + offset
