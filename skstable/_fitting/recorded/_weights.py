"""What the weights of rows mean, for the detectors of ties and for standard errors.

Weights are frequencies, so a weight of 3 stands for three equal rows. Weights that are not all
whole numbers, such as those of a survey, are never read as ties.
"""

import numpy as np

from skstable._utils import Array

# Fractional weights misstate the sample size if their sum is off by more than this factor.
_MAX_SIZE_RATIO = 2

MISWEIGHTED = (
    "sample_weight is not whole numbers, and adds up to far more or less than the number of rows, "
    "but the errors take that sum as the sample size (unless the weights w are counts, pass "
    "w * w.sum() / (w**2).sum(), which gives the same estimates)"
)


def tie_counts(weights: Array | None) -> Array | None:
    """Return `weights` if they count tied values, or else None, so that a row counts once."""
    return None if weights is None or (weights % 1).any() else weights


def misstates_size(weights: Array | None) -> bool:
    """Return whether 1-D fractional `weights` add up to an implausible sample size.

    Plausible sums run from Kish's effective size, ``sum(w)^2 / sum(w^2)``, to the number of rows.
    """
    if weights is None or tie_counts(weights) is not None:
        return False
    total = weights.sum()
    effective = 1 / np.square(weights / total).sum()
    return not effective / _MAX_SIZE_RATIO < total < np.count_nonzero(weights) * _MAX_SIZE_RATIO
