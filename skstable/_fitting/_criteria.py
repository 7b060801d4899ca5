"""The names of the scores and of the families, and the scale of the regressions."""

import numpy as np

from skstable._numerics import CRITERIA
from skstable._utils import Array

SCORE_CRITERIA = ("log_likelihood", *CRITERIA)
OUTSIDE_SUPPORT = (
    "have zero density under the fitted law, as when alpha <= 1 and beta = -1 or 1 bound its "
    "support. Fix beta inside (-1, 1), or score with make_stable_scorer('ks') or 'pinball'."
)
FAMILIES = ("stable", "linnik")


def double_log(modulus: Array) -> Array:
    """``log(-log |cf|)``, kept finite: for a stable law, a line of slope alpha in log t."""
    return np.log(-np.log(np.minimum(np.maximum(modulus, 1e-300), 1 - 1e-16)))
