"""P-values from a standard normal limit, or from a simulated null distribution."""

import numpy as np
from scipy.special import ndtr

from skstable._utils import Array

ALTERNATIVES = ("two-sided", "less", "greater")


def _by_alternative(less: float, greater: float, alternative: str) -> float:
    """Return the p-value for `alternative`, given the two one-sided p-values.

    The two-sided p-value is twice the smaller of them, and at most 1.
    """
    return {"less": less, "greater": greater}.get(alternative, min(2 * min(less, greater), 1))


def normal_pvalue(z: float, alternative: str) -> float:
    """Return the p-value of a statistic `z` that is standard normal under the null hypothesis."""
    return _by_alternative(ndtr(z), ndtr(-z), alternative)


def simulated_pvalue(observed: float, null: Array, alternative: str) -> float:
    """Return the Monte Carlo p-value of `observed`, given draws of the statistic under the null.

    A one-sided p-value is ``(1 + k) / (1 + n)``, where k of the n draws that are not NaN are at
    least as extreme. Counting the observed value as one more draw makes the test keep its level.
    """
    null = null[~np.isnan(null)]
    less, greater = (
        (1 + np.count_nonzero(beyond)) / (1 + null.size)
        for beyond in (null <= observed, null >= observed)
    )
    return _by_alternative(less, greater, alternative)
