"""The Fisher information for models that have one stable shape among other parameters."""

import math

import numpy as np

from skstable._fitting._error_bars import WIDEST_MARGIN, moved_inside
from skstable._fitting._standard_laws import StandardLaws
from skstable._numerics import SHAPE
from skstable._utils import Array


def inner_shape(alpha: float, beta: float, n: float, free: Array) -> Array:
    """Alpha and beta, moved about one standard error inside alpha = 2 and ``|beta| = 1``.

    On those bounds the information is infinite, which says nothing about n values. `free` says
    which of the four stable parameters are estimated.
    """
    shape, limits = np.array([alpha, beta]), np.array([2, 1])
    margin = np.minimum(free[SHAPE] / math.sqrt(n), WIDEST_MARGIN)
    # No standard error is more than 2.5 times 1 / sqrt(n (2 - alpha)).
    if (limits - np.abs(shape) < 2.5 * margin / math.sqrt(max(2 - alpha, 1e-3))).any():
        first = moved_inside(shape, margin)
        variances = StandardLaws(first[:1], first[1:]).cramer_rao(free)[0].diagonal()[SHAPE]
        margin = np.fmin(np.sqrt(np.abs(variances) / n), WIDEST_MARGIN)
    return moved_inside(shape, margin)
