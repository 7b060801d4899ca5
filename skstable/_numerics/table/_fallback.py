"""Compute values that are too small for the density table, by quadrature and finite differences."""

from functools import cache

import numpy as np

from skstable._numerics import ALPHA, BETA
from skstable._numerics.exact import Shape, evaluate_standard
from skstable._utils import Array

# In second differences, this step balances truncation against the 1e-13 noise of the quadratures.
_STEP = 1e-4
# The three lists give the order in alpha, in beta and in d of each row of `TableValues.first`.
_FIRST_ORDERS = [1, 0, 0], [0, 1, 0], [0, 0, 1]
# These give the same for each row of `TableValues.second`.
_SECOND_ORDERS = [2, 1, 0, 1, 0, 0], [0, 1, 2, 0, 1, 0], [0, 0, 0, 1, 1, 2]
# These are the two variables of each second derivative, as indices into (alpha, beta, d).
_PAIRS = [0, 0, 1, 0, 1, 2], [0, 1, 1, 2, 2, 2]


def _stencil(x: float, low: float, high: float, free: bool = True) -> tuple[list[float], Array]:
    """Return three points near `x` within [low, high], and their finite-difference weights.

    The three rows of weights give the value and the first two derivatives at `x`. For a
    variable that is not `free`, `x` is the only point and the derivatives are 0.
    """
    if not free:
        return [x], np.array([[1.0], [0], [0]])
    steps = np.arange(-1, 2) + (x - _STEP < low) - (x + _STEP > high)
    weights = np.linalg.inv(np.vander(steps, increasing=True))
    return (x + _STEP * steps).tolist(), weights * np.array([[1], [1 / _STEP], [2 / _STEP**2]])


def integrate_with_derivatives(
    alpha: float,
    beta: float,
    distance: Array,
    stretch: Array,
    *,
    from_zeta: bool,
    density: bool,
    free: tuple[bool, bool],
) -> tuple[Array, tuple[Array, Array]]:
    """Compute the log density or log tail of one law by quadrature, with two derivatives.

    Parameters
    ----------
    alpha, beta : float
        The shape parameters.
    distance, stretch : ndarray of shape (n,)
        The signed distances from the origin, and the unit of the derivatives with respect to each.
    from_zeta : bool
        Whether the origin is zeta, and not the S0 origin.
    density : bool
        Whether to compute the density or the tail.
    free : pair of bool
        Whether the derivatives with respect to alpha, and to beta, are wanted.

    Returns
    -------
    log : ndarray of shape (n,)
        The log density or log tail.
    derivatives : pair of ndarray of shapes (3, n) and (6, n)
        The fields `first` and `second` of `TableValues`. They are 0 at a value outside the support.
        For a density, one such value makes them 0 at all values.
    """
    points = distance + _STEP * stretch * np.arange(-1, 2)[:, None]

    @cache
    def log_value(alpha: float, beta: float) -> Array:
        shape = Shape.of(alpha, beta)
        x = points.ravel() + ((shape.zeta if from_zeta else 0.0) - shape.origin)
        value = evaluate_standard(shape, x, density).reshape(points.shape)
        return value if density else -np.logaddexp(0, np.where(distance < 0, -value, value))

    log = log_value(alpha, beta)[1]
    outside = np.isinf(log)
    if outside.all() or (density and outside.any()):
        return log, (np.zeros((3, log.size)), np.zeros((6, log.size)))
    alphas, by_alpha = _stencil(alpha, 0, 2, free[ALPHA])
    betas, by_beta = _stencil(beta, -1, 1, free[BETA])
    grid = np.array([[log_value(a, b) for b in betas] for a in alphas])
    # A neighbour outside the support counts as a steep but finite fall.
    grid = np.maximum(grid, 2 * log - 1e3)
    grid[..., outside] = 0
    partials = np.einsum("ia,jb,kc,abcp->ijkp", by_alpha, by_beta, _stencil(0, -1, 1)[1], grid)
    # V'' / V = (log V)'' + (log V)' (log V)'.
    first = partials[_FIRST_ORDERS]
    return log, (first, partials[_SECOND_ORDERS] + first[_PAIRS[0]] * first[_PAIRS[1]])
