"""P-values from a normal limit or from a simulated null."""

import numpy as np
from scipy.special import ndtr

from skstable._utils import Array

ALTERNATIVES = ("two-sided", "less", "greater")


def _by_alternative(less: float, greater: float, alternative: str) -> float:
    return {"less": less, "greater": greater}.get(alternative, min(2 * min(less, greater), 1))


def normal_pvalue(z: float, alternative: str) -> float:
    return _by_alternative(ndtr(z), ndtr(-z), alternative)


def simulated_pvalue(observed: float, null: Array, alternative: str) -> float:
    """The observed value counts as one more draw, so that the test keeps its level."""
    null = null[~np.isnan(null)]
    less, greater = (
        (1 + np.count_nonzero(beyond)) / (1 + null.size)
        for beyond in (null <= observed, null >= observed)
    )
    return _by_alternative(less, greater, alternative)
