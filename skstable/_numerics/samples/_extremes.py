"""The extremes of a sample, and Hill's estimate from them."""

from typing import Any

import numpy as np

from skstable._utils import Array


def extremes(values: Array, centre: Array, tail: str, count: int) -> Array:
    """The `count` largest distances from the centre in sorted rows, largest first."""
    right = values[:, : -count - 1 : -1] - centre[:, None]
    left = centre[:, None] - values[:, :count]
    if tail != "both":
        return right if tail == "right" else left
    both = np.abs(left) if count >= values.shape[1] else np.hstack([right, left])
    return np.sort(both, axis=1)[:, : -count - 1 : -1]


def hill_origin(center: Any) -> float | None:
    """The point that Hill's `center` stands for, in the data's units; None for the median."""
    if isinstance(center, str) or center is True:
        return None
    return center or 0


def hill_path(logs: Array, p: float) -> Array:
    """The index from k = 1, 2, ... extremes, given the logs of the distances, largest first.

    With ``U`` the ratios of the k largest to the next, it is ``1 / mean(log U)``, or for ``p > 0``
    it is ``p / (1 - 1 / mean(U ** p))``.
    """
    k = np.arange(1, logs.size)
    if p == 0:
        return 1 / (logs.cumsum()[:-1] / k - logs[1:])
    log_mean = np.logaddexp.accumulate(p * logs)[:-1] - np.log(k)
    return -p / np.expm1(p * logs[1:] - log_mean)
