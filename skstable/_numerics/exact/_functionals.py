"""Numbers that summarise a standard stable law: mode, entropy and Fisher information."""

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

# Balances truncation against the 1e-13 noise of the density, for scores good to 1e-7.
_SCORE_STEP = 1e-4
# Differences stay this many steps inside a bound, where the log density is singular.
_STEPS_FROM_BOUND = 300
# A few roundings of alpha or beta: a shorter step would not move them.
_MIN_SCORE_STEP = 1e-15
# The information is integrated out to where a tail holds about exp(-25) of the mass.
_TAIL_DECAY = 25
# The entropy leaves out exp(-40) of the mass, and its step resolves the steepest light tail.
_ENTROPY_DECAY, _ENTROPY_STEP = 40, 0.02


def standard_inverter(shape: Shape) -> Inverter:
    """The quantile function, of the log odds."""
    one_sided = shape.centred_on_zeta and abs(shape.beta) == 1
    return Inverter(
        lambda x: evaluate_standard(shape, x, density=False),
        lambda x: evaluate_standard(shape, x, density=True),
        shape.centre,
        1.0 if one_sided else shape.width,
        int(shape.beta) if one_sided else 0,
    )


def standard_mode(shape: Shape) -> float:
    """The mode, in the frame of `shape`: the root of the density's slope, bracketed on a grid."""
    if shape.beta == 0 or shape.alpha == 2:
        return 0.0
    y = np.linspace(-1, 1, 81) * math.asinh(4 / shape.width)
    grid = shape.centre + shape.width * np.sinh(y)
    best = int(np.argmax(integrate_standard(shape, grid, density=True)))
    low, high = grid[best - 1], grid[best + 1]
    return float(
        brentq(lambda x: _ray.density_slope(shape, x), low, high, xtol=1e-14 * shape.width)
    )


def entropy_of(log_density: Callable[[Array], Array], centre: float, index: float) -> float:
    """``-E[log f]`` of a law that is smooth on each side of `centre`.

    `index` is the exponent of its tails. The rule is the trapezoid in the log of the distance.
    """
    span = _ENTROPY_DECAY / min(index, 1)
    distance = np.exp(np.arange(-span, span, _ENTROPY_STEP))
    log = log_density(centre + np.concatenate([-distance, distance]))
    mass = np.exp(log) * np.tile(distance, 2) * _ENTROPY_STEP
    return float(-(mass[mass > 0] @ log[mass > 0]))


def _difference(function: Callable[[float], Array], at: float, low: float, high: float) -> Array:
    """The derivative by a central difference inside ``[low, high]``; 0 on either bound."""
    room = min(at - low, high - at)
    if room > 0:
        step = min(_SCORE_STEP, max(room / _STEPS_FROM_BOUND, min(room, _MIN_SCORE_STEP)))
        return (function(at + step) - function(at - step)) / ((at + step) - (at - step))
    return np.zeros_like(function(at))


def standard_information(alpha: float, beta: float) -> tuple[Array, bool]:
    """Fisher information ``E[score score']`` of one observation from a standard law.

    Returns
    -------
    information : ndarray of shape (4, 4)
        About (alpha, beta, log scale, loc). A parameter on its bound has infinite information,
        and its cross terms are reported as 0.
    in_s1 : bool
        Whether that loc is the S1 one, which holds zeta still where the law has a sharp peak
        there. Otherwise it is the S0 one.
    """
    shape = Shape.of(alpha, beta)
    in_s1 = alpha < S1_SCORES_BELOW

    # Quadrature in y, with x = width sinh(y): narrow panels in the body, wide ones in the tails.
    y_max = _TAIL_DECAY / alpha - math.log(shape.width)
    edges = np.concatenate([np.arange(0, 4, 0.125), np.arange(4, y_max, max(0.5, 0.25 / alpha))])
    y, weight = gauss_rule(np.concatenate([-edges[:0:-1], edges]))
    x = shape.width * np.sinh(y)
    stretch = shape.width * np.cosh(y)  # dx / dy

    def logpdf(alpha: float, beta: float, shift: Array | float = 0.0) -> Array:
        moved = Shape.of(alpha, beta)
        high, low = moved.offset("S1" if in_s1 else "S0")
        return evaluate_standard(moved, x + shift + high + low, density=True)

    mass = np.exp(logpdf(alpha, beta)) * stretch * weight
    # The slope of the log density in x gives the scores of the log scale and of loc.
    slope = _difference(lambda step: logpdf(alpha, beta, step * stretch), 0, -1, 1) / stretch
    scores = np.array(
        [
            _difference(lambda value: logpdf(value, beta), alpha, 0, 2),
            _difference(lambda value: logpdf(alpha, value), beta, -1, 1),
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
