"""Confidence intervals of the four stable parameters."""

import numpy as np

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, SCALE
from skstable._utils import Array, normal_intervals


def stable_intervals(estimates: Array, errors: Array, level: float) -> Array:
    """Normal intervals, that of the scale taken in its logarithm, cut to the parameter space.

    The arguments have shape (n_series, 4), and the result (n_series, 4, 2).
    """
    out = normal_intervals(estimates, errors, level, positive=np.arange(4) == SCALE)
    out[:, ALPHA] = out[:, ALPHA].clip(ALPHA_MIN, 2)
    out[:, BETA] = out[:, BETA].clip(-1, 1)
    unidentified = (estimates[:, ALPHA] == 2) & (errors[:, BETA] > 0)
    out[unidentified, BETA] = -1, 1
    return out
