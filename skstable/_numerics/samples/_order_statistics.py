"""Quantiles and ties of sorted rows."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from skstable._utils import Array

QUARTILES = np.array([0.25, 0.5, 0.75])

# Values this close, relative to their distance from the median, differ by rounding alone.
_TIE_TOLERANCE = 1e-9


@lru_cache(maxsize=64)
def _neighbours(levels: bytes, n: int) -> tuple[Array, Array]:
    """Locate k quantiles between the order statistics of a sample of size n.

    The probabilities `levels` are given as bytes, so that they can be a key of the cache.

    Returns
    -------
    index : ndarray of shape (2 k,)
        The ranks of the values just below the quantiles, followed by those just above.
    share : ndarray of shape (k,)
        The weight of the upper value in the linear interpolation.
    """
    position = (np.frombuffer(levels) * n - 0.5).clip(0, n - 1)
    index = position.astype(np.intp)
    return np.concatenate([index, np.minimum(index + 1, n - 1)]), position - index


def quantiles_by_rank(values_at: Callable[[Array], Array], n: int, probabilities: Array) -> Array:
    """Return the quantiles of rows of n values, given a function for their order statistics.

    ``values_at(ranks)`` returns the values with those ranks, counted from 0, as an array of shape
    (n_rows, len(ranks)). The quantiles are defined as in `sorted_quantiles`.
    """
    index, share = _neighbours(probabilities.tobytes(), n)
    return _interpolated(values_at(index), share)


def _interpolated(ends: Array, share: Array) -> Array:
    """Interpolate linearly from the first half of the columns of `ends` to the second half."""
    half = ends.shape[1] // 2
    low, high = ends[:, :half], ends[:, half:]
    return low + share * (high - low)


def sorted_quantiles(values: Array, probabilities: Array, weights: Array | None = None) -> Array:
    """Return the quantiles of sorted rows, by linear interpolation.

    The i-th of n values is the quantile at probability ``(i - 1/2) / n``, as in McCulloch's method.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n)
        A sorted sample in each row.
    probabilities : ndarray of shape (k,)
        The levels of the quantiles.
    weights : ndarray of shape (n_rows, n), optional
        Integer weights give the quantiles of the repeated values. Weights whose mean is below 1
        are scaled to mean 1.

    Returns
    -------
    ndarray of shape (n_rows, k)
    """
    n = values.shape[1]
    if weights is None:
        return quantiles_by_rank(lambda ranks: values.take(ranks, axis=1), n, probabilities)
    total = np.cumsum(weights, axis=1)
    total /= np.minimum(total[:, -1:] / n, 1)
    # Find each quantile's position among the repeated values, counted from 0.
    position = np.maximum(probabilities * total[:, -1:] - 0.5, 0)
    share = position % 1
    # Repeated value j covers the cumulative weight from j to j + 1. Find the original value whose
    # weight covers the middle of that range.
    middles = np.hstack([position - share + 0.5, position - share + 1.5])
    index = np.array([row.searchsorted(at) for row, at in zip(total, middles, strict=True)])
    return _interpolated(np.take_along_axis(values, np.minimum(index, n - 1), axis=1), share)


def tie_runs(values: Array) -> Array:
    """Return the flat index at which each run of tied values starts.

    `values` has shape (n_rows, n), with sorted rows. Every row starts a new run, and a value
    without ties is a run of length 1. The tolerance for a tie is relative to the distance from 0,
    which is the median of standardised rows.
    """
    is_new = np.ones(values.shape, dtype=bool)
    # For neighbours of the same sign this is the smaller absolute value. Otherwise it is negative.
    allowed = np.maximum(values[:, :-1], -values[:, 1:])
    allowed *= _TIE_TOLERANCE
    is_new[:, 1:] = np.diff(values) > np.maximum(allowed, 0, out=allowed)
    return np.flatnonzero(is_new)


def quantile_covariance(probabilities: Array, density: Array) -> Array:
    """Return the asymptotic covariance of sample quantiles, for one observation.

    It is ``(min(p_i, p_j) - p_i p_j) / (f_i f_j)``, of shape (..., k, k), for `probabilities` p of
    shape (k,) and the `density` f at their quantiles, (..., k).
    """
    bridge = np.minimum.outer(probabilities, probabilities) - np.outer(probabilities, probabilities)
    return bridge / (density[..., None] * density[..., None, :])
