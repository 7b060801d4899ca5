"""Density and distribution function of a standard stable law: a formula for each region.

Both tails are carried by one smooth function, the log odds ``log(cdf / sf)``, from which each
follows with full relative accuracy. Abscissae are in the frame of `Shape`. Callers silence
floating-point warnings: infinities and NaN are used on purpose here.
"""

import math
from functools import partial

import numpy as np
from scipy.special import log_ndtr

from skstable._numerics.exact import _power_tail, _ray, _zolotarev
from skstable._numerics.exact._shape import Shape, by_reflection, tail_start
from skstable._numerics.solvers import evaluate_in_panels, log_axis
from skstable._utils import Array


def _right_half(shape: Shape, x: Array, density: bool) -> Array:
    """Values right of the centre; NaN at the points left to Zolotarev's integral."""
    out = np.full(x.size, np.nan)
    z = x + shape.origin
    far = z > tail_start(shape.alpha)
    if not far.all():
        formula = _ray.log_density if density else _ray.log_odds
        out[~far] = formula(shape, x[~far] - shape.centre)
    # At beta = -1 the right tail is light, and has no power part.
    if far.any() and shape.beta > -1:
        tail = _power_tail.log_tail(shape, z[far], density)
        out[far] = tail if density else np.log1p(-np.exp(tail)) - tail
    return out


def integrate_standard(shape: Shape, x: Array, density: bool) -> Array:
    """Log density or log odds at a flat `x`, by quadrature at every point."""
    # The normal law of variance 2.
    if shape.alpha == 2:
        if density:
            return -0.25 * x * x - 0.5 * math.log(4 * math.pi)
        return log_ndtr(x / math.sqrt(2)) - log_ndtr(-x / math.sqrt(2))
    # The limits at infinity are filled in; NaN marks the values still to be computed.
    out = np.where(np.isinf(x), -np.inf if density else x, np.nan)
    finite = np.isfinite(x)
    out[finite] = by_reflection(_right_half, shape, x[finite], x[finite] >= shape.centre, density)
    light = finite & np.isnan(out)
    if light.any():
        out[light] = _zolotarev.evaluate(shape, x[light], density)
    return out


def evaluate_standard(shape: Shape, x: Array, density: bool) -> Array:
    """Log density or log odds, interpolated wherever that is as accurate and faster."""
    if shape.alpha == 2 and density:
        return integrate_standard(shape, x, density)
    # The law varies with alpha log|x|, so small alpha affords wide panels.
    panel = 2 * max(1, 0.7 / shape.alpha)
    axis = log_axis(shape.centre, shape.width, panel, depths=(3, 1))
    return evaluate_in_panels(partial(integrate_standard, shape, density=density), axis, x)
