"""Quantiles and ties of sorted rows."""

from functools import lru_cache

import numpy as np

from skstable._utils import Array

# Values this close, relative to their distance from the median, differ by rounding alone.
_TIE_TOLERANCE = 1e-9


@lru_cache(maxsize=64)
def _neighbours(levels: bytes, n: int) -> tuple[Array, Array]:
    """The two values that each quantile lies between, and the share of the second."""
    position = (np.frombuffer(levels) * n - 0.5).clip(0, n - 1)
    index = position.astype(np.intp)
    return np.concatenate([index, np.minimum(index + 1, n - 1)]), position - index


def sorted_quantiles(values: Array, probabilities: Array, weights: Array | None = None) -> Array:
    """Quantiles of sorted rows. The i-th of n values sits at ``(i - 1/2) / n``, as in McCulloch.

    Integer weights give the quantiles of the repeated values.
    """
    n = values.shape[1]
    if weights is None:
        index, share = _neighbours(probabilities.tobytes(), n)
        ends = values.take(index, axis=1)
    else:
        total = np.cumsum(weights, axis=1)
        total /= np.minimum(total[:, -1:] / n, 1)
        position = np.maximum(probabilities * total[:, -1:] - 0.5, 0)
        share = position % 1
        middles = np.hstack([position - share + 0.5, position - share + 1.5])
        index = np.array([row.searchsorted(at) for row, at in zip(total, middles, strict=True)])
        ends = np.take_along_axis(values, np.minimum(index, n - 1), axis=1)
    low = ends[:, : probabilities.size]
    return low + share * (ends[:, probabilities.size :] - low)


def tie_runs(values: Array) -> Array:
    """Flat positions at which a new value starts, in sorted rows."""
    fresh = np.ones(values.shape, dtype=bool)
    # In a sorted pair of one sign, this is the smaller size; in any other it is negative.
    allowed = np.maximum(values[:, :-1], -values[:, 1:])
    allowed *= _TIE_TOLERANCE
    fresh[:, 1:] = np.diff(values) > np.maximum(allowed, 0, out=allowed)
    return np.flatnonzero(fresh)


def quantile_covariance(probabilities: Array, density: Array) -> Array:
    """Covariance of sample quantiles, given the density at them."""
    bridge = np.minimum.outer(probabilities, probabilities) - np.outer(probabilities, probabilities)
    return bridge / (density[..., None] * density[..., None, :])
