"""The quantile function, mode, entropy and Fisher information of a standard stable law."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from skstable._numerics import S1_SCORES_BELOW
from skstable._numerics.exact import _ray
from skstable._numerics.exact._one_law import evaluate_standard, integrate_standard
from skstable._numerics.exact._quadrature import gauss_rule
from skstable._numerics.exact._shape import Shape
from skstable._numerics.solvers import Inverter
from skstable._utils import Array

# This finite-difference step balances the truncation error against the density's noise of 1e-13,
# and gives scores that are accurate to 1e-7.
_SCORE_STEP = 1e-4
# The log density is singular on a bound of alpha or beta, so the step is shortened until the bound
# is this many steps away.
_STEPS_FROM_BOUND = 300
# This is a few rounding errors of alpha or beta, so a shorter step would not change them.
_MIN_SCORE_STEP = 1e-15
# The information is integrated out to where a tail holds about exp(-25) of the probability.
_INFORMATION_DECAY = 25
# The integral for the entropy leaves out about exp(-40) of the probability.
_ENTROPY_DECAY = 40
# This step, in the logarithm of the distance, resolves the steepest light tail.
_ENTROPY_STEP = 0.02


def standard_inverter(shape: Shape) -> Inverter:
    """Return the quantile function, which maps log odds to values in the frame of `shape`."""
    one_sided = shape.centred_on_zeta and abs(shape.beta) == 1
    return Inverter(
        lambda x: evaluate_standard(shape, x, density=False),
        lambda x: evaluate_standard(shape, x, density=True),
        shape.centre,
        1.0 if one_sided else shape.width,
        int(shape.beta) if one_sided else 0,
    )


def standard_mode(shape: Shape) -> float:
    """Return the mode, in the frame of `shape`.

    It is the root of the derivative of the density, and is first bracketed on a grid.
    """
    if shape.beta == 0 or shape.alpha == 2:
        return 0.0
    y = np.linspace(-1, 1, 81) * math.asinh(4 / shape.width)
    grid = shape.centre + shape.width * np.sinh(y)
    best = int(np.argmax(integrate_standard(shape, grid, density=True)))
    low, high = grid[best - 1], grid[best + 1]
    return float(
        brentq(lambda x: _ray.density_slope(shape, x), low, high, xtol=1e-14 * shape.width)
    )


def differential_entropy(
    log_density: Callable[[Array], Array], centre: float, index: float
) -> float:
    """Return the differential entropy ``-E[log f(X)]`` of a law with density f.

    The trapezoid rule is applied in the logarithm of the distance from `centre`.

    Parameters
    ----------
    log_density : callable
        It returns ``log f`` at a 1-D array of points.
    centre : float
        A point on each side of which the density is smooth.
    index : float
        The tail index: the probability beyond x decays like ``|x| ** -index``.
    """
    span = _ENTROPY_DECAY / min(index, 1)
    distance = np.exp(np.arange(-span, span, _ENTROPY_STEP))
    log_f = log_density(centre + np.concatenate([-distance, distance]))
    mass = np.exp(log_f) * np.tile(distance, 2) * _ENTROPY_STEP
    return float(-(mass[mass > 0] @ log_f[mass > 0]))


def _central_difference(
    function: Callable[[float], Array], at: float, low: float, high: float
) -> Array:
    """Return the derivative of `function` at `at`, from values within ``[low, high]``.

    On either bound a central difference is impossible, and the result is 0.
    """
    to_bound = min(at - low, high - at)
    if to_bound > 0:
        step = min(_SCORE_STEP, max(to_bound / _STEPS_FROM_BOUND, min(to_bound, _MIN_SCORE_STEP)))
        return (function(at + step) - function(at - step)) / ((at + step) - (at - step))
    return np.zeros_like(function(at))


def standard_information(alpha: float, beta: float) -> tuple[Array, bool]:
    """Return the Fisher information ``E[score score']`` of one observation from a standard law.

    Returns
    -------
    information : ndarray of shape (4, 4)
        The information about (alpha, beta, log scale, loc). A parameter on its bound has infinite
        information, and its cross terms are reported as 0.
    in_s1 : bool
        Whether loc is the S1 location rather than the S0 one. S1 is used when the density has a
        sharp peak at zeta, because that peak then does not move with alpha and beta.
    """
    shape = Shape.of(alpha, beta)
    in_s1 = alpha < S1_SCORES_BELOW

    # Integrate over y, with x = width sinh(y), on narrow panels in the body and wide ones in the
    # tails.
    y_max = _INFORMATION_DECAY / alpha - math.log(shape.width)
    edges = np.concatenate([np.arange(0, 4, 0.125), np.arange(4, y_max, max(0.5, 0.25 / alpha))])
    y, weight = gauss_rule(np.concatenate([-edges[:0:-1], edges]))
    x = shape.width * np.sinh(y)
    dx_dy = shape.width * np.cosh(y)

    def logpdf(alpha: float, beta: float, shift: Array | float = 0.0) -> Array:
        perturbed = Shape.of(alpha, beta)
        high, low = perturbed.offset("S1" if in_s1 else "S0")
        return evaluate_standard(perturbed, x + shift + high + low, density=True)

    mass = np.exp(logpdf(alpha, beta)) * dx_dy * weight
    # The slope of the log density in x gives the scores of the log scale and of loc.
    slope = _central_difference(lambda step: logpdf(alpha, beta, step * dx_dy), 0, -1, 1) / dx_dy
    scores = np.array(
        [
            _central_difference(lambda value: logpdf(value, beta), alpha, 0, 2),
            _central_difference(lambda value: logpdf(alpha, value), beta, -1, 1),
            -1 - x * slope,
            -slope,
        ]
    )
    used = (mass > 0) & np.isfinite(scores).all(axis=0)
    information = (scores[:, used] * mass[used]) @ scores[:, used].T
    if alpha == 2:
        information[0, 0] = np.inf
    elif abs(beta) == 1:
        information[1, 1] = np.inf
    return (information + information.T) / 2, in_s1
