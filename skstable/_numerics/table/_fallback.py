"""Values too small for the density table, with derivatives by differences of the quadratures."""

from functools import cache

import numpy as np

from skstable._numerics import ALPHA, BETA
from skstable._numerics.exact import Shape, evaluate_standard
from skstable._utils import Array

# Balances truncation against the 1e-13 noise of the quadratures in second differences.
_STEP = 1e-4
# Orders in (alpha, beta, d) of the first and second derivatives, as `TableValues` lists them.
_FIRST = [1, 0, 0], [0, 1, 0], [0, 0, 1]
_SECOND = [2, 1, 0, 1, 0, 0], [0, 1, 2, 0, 1, 0], [0, 0, 0, 1, 1, 2]
# The two variables of each second derivative.
_PAIRS = [0, 0, 1, 0, 1, 2], [0, 1, 1, 2, 2, 2]


def _stencil(at: float, low: float, high: float, free: bool = True) -> tuple[list[float], Array]:
    """Three points inside the bounds, and the weights that give a value and two derivatives."""
    if not free:
        return [at], np.array([[1.0], [0], [0]])
    steps = np.arange(-1, 2) + (at - _STEP < low) - (at + _STEP > high)
    weights = np.linalg.inv(np.vander(steps, increasing=True))
    return (at + _STEP * steps).tolist(), weights * np.array([[1], [1 / _STEP], [2 / _STEP**2]])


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
    """``log V`` of one law at 1-D distances, and `first` and `second` of `TableValues`.

    `free` says whether derivatives are wanted by alpha, and by beta. They are 0 at a value that is
    outside the support.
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
    cube = np.array([[log_value(a, b) for b in betas] for a in alphas])
    # A neighbour outside the support counts as a steep but finite fall.
    cube = np.maximum(cube, 2 * log - 1e3)
    cube[..., outside] = 0
    of_log = np.einsum("ia,jb,kc,abcp->ijkp", by_alpha, by_beta, _stencil(0, -1, 1)[1], cube)
    # V'' / V = (log V)'' + (log V)' (log V)'.
    first = of_log[_FIRST]
    return log, (first, of_log[_SECOND] + first[_PAIRS[0]] * first[_PAIRS[1]])
