"""The density and distribution function of a standard stable law, by a formula for each region.

Both tails are represented by one smooth function, the log odds ``log(cdf / sf)``, from which each
follows with full relative accuracy. The functions here return the log density if `density` is true,
and otherwise the log odds. Their `x` is a 1-D array in the frame of `shape`.

Infinities and NaN are used on purpose, so callers must silence floating-point warnings.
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
    """Return the log density or the log odds at points to the right of ``shape.centre``.

    The result is NaN at the points that need Zolotarev's integral.
    """
    out = np.full(x.size, np.nan)
    z = x + shape.origin
    far = z > tail_start(shape.alpha)
    if not far.all():
        formula = _ray.log_density if density else _ray.log_odds
        out[~far] = formula(shape, x[~far] - shape.centre)
    # At beta = -1 the right tail is light, and the formula for a power tail does not apply.
    if far.any() and shape.beta > -1:
        tail = _power_tail.log_tail(shape, z[far], density)
        out[far] = tail if density else np.log1p(-np.exp(tail)) - tail
    return out


def integrate_standard(shape: Shape, x: Array, density: bool) -> Array:
    """Return the log density or the log odds at the 1-D array `x`, by quadrature at every point."""
    # At alpha = 2 the law is normal, with variance 2.
    if shape.alpha == 2:
        if density:
            return -0.25 * x * x - 0.5 * math.log(4 * math.pi)
        return log_ndtr(x / math.sqrt(2)) - log_ndtr(-x / math.sqrt(2))
    # Start with the limits at infinity. NaN marks the values that are still to be computed.
    out = np.where(np.isinf(x), -np.inf if density else x, np.nan)
    finite = np.isfinite(x)
    out[finite] = by_reflection(_right_half, shape, x[finite], x[finite] >= shape.centre, density)
    light = finite & np.isnan(out)
    if light.any():
        out[light] = _zolotarev.evaluate(shape, x[light], density)
    return out


def evaluate_standard(shape: Shape, x: Array, density: bool) -> Array:
    """Return the log density or the log odds at the 1-D array `x`, in the frame of `shape`.

    Where many points lie close together, `integrate_standard` is interpolated, which is faster and
    no less accurate.
    """
    if shape.alpha == 2 and density:
        return integrate_standard(shape, x, density)
    # The law varies with alpha log|x|, so a small alpha allows wide interpolation panels.
    panel_width = 2 * max(1, 0.7 / shape.alpha)
    axis = log_axis(shape.centre, shape.width, panel_width, depths=(3, 1))
    return evaluate_in_panels(partial(integrate_standard, shape, density=density), axis, x)
