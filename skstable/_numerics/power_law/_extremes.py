"""The most extreme values of a sample, and Hill's estimator of the tail index."""

from typing import Any

import numpy as np

from skstable._utils import Array


def extremes(values: Array, centre: Array, tail: str, count: int) -> Array:
    """Return the `count` largest deviations from the centre in each sorted row, largest first.

    `values` has shape (n_rows, n) and `centre` has shape (n_rows,). The deviations are
    ``x - centre`` if `tail` is "right", ``centre - x`` if it is "left", and pooled for "both".
    """
    right = values[:, : -count - 1 : -1] - centre[:, None]
    left = centre[:, None] - values[:, :count]
    if tail != "both":
        return right if tail == "right" else left
    both = np.abs(left) if count >= values.shape[1] else np.hstack([right, left])
    return np.sort(both, axis=1)[:, : -count - 1 : -1]


def hill_origin(center: Any, discrete: bool) -> float | None:
    """Return the point that `Hill`'s `center` stands for, or None for the median.

    The zeta law describes the counts themselves, so with `discrete` the median is not used.
    """
    if isinstance(center, str) or center is True:
        return 0 if discrete else None
    return center or 0


def hill_path(logs: Array, p: float) -> Array:
    """Return Hill's estimates of the tail index from the k = 1, 2, ... largest deviations.

    `logs` holds the logs of the deviations, largest first. Let ``U`` be the ratios of the k largest
    to the next. The estimate is ``1 / mean(log U)`` for ``p = 0``, and the mean-of-order-p estimate
    ``p / (1 - 1 / mean(U ** p))`` for ``p > 0``.
    """
    k = np.arange(1, logs.size)
    if p == 0:
        return 1 / (logs.cumsum()[:-1] / k - logs[1:])
    log_mean = np.logaddexp.accumulate(p * logs)[:-1] - np.log(k)
    return -p / np.expm1(p * logs[1:] - log_mean)
