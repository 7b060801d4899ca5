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
    """Indices of the values below the k quantiles, then above, (2 k,); the upper one's share, (k,).

    The probabilities come as bytes, so that they can be a key of the cache.
    """
    position = (np.frombuffer(levels) * n - 0.5).clip(0, n - 1)
    index = position.astype(np.intp)
    return np.concatenate([index, np.minimum(index + 1, n - 1)]), position - index


def quantiles_by_rank(values_at: Callable[[Array], Array], n: int, probabilities: Array) -> Array:
    """`sorted_quantiles` of rows of n values, of which ``values_at(ranks)`` gives some columns."""
    index, share = _neighbours(probabilities.tobytes(), n)
    return _interpolated(values_at(index), share)


def _interpolated(ends: Array, share: Array) -> Array:
    half = ends.shape[1] // 2
    low, high = ends[:, :half], ends[:, half:]
    return low + share * (high - low)


def sorted_quantiles(values: Array, probabilities: Array, weights: Array | None = None) -> Array:
    """Quantiles of sorted rows. The i-th of n values sits at ``(i - 1/2) / n``, as in McCulloch.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n)
    probabilities : ndarray of shape (k,)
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
    # Each quantile's position among the repeated values, counted from 0.
    position = np.maximum(probabilities * total[:, -1:] - 0.5, 0)
    share = position % 1
    # Repeat j fills the running total from j to j + 1: find the value that holds its middle.
    middles = np.hstack([position - share + 0.5, position - share + 1.5])
    index = np.array([row.searchsorted(at) for row, at in zip(total, middles, strict=True)])
    return _interpolated(np.take_along_axis(values, np.minimum(index, n - 1), axis=1), share)


def tie_runs(values: Array) -> Array:
    """Flat positions at which a row or a new value starts, in sorted `values`, (n_rows, n)."""
    is_new = np.ones(values.shape, dtype=bool)
    # In a sorted pair of one sign, this is the smaller size; in any other it is negative.
    allowed = np.maximum(values[:, :-1], -values[:, 1:])
    allowed *= _TIE_TOLERANCE
    is_new[:, 1:] = np.diff(values) > np.maximum(allowed, 0, out=allowed)
    return np.flatnonzero(is_new)


def quantile_covariance(probabilities: Array, density: Array) -> Array:
    """Asymptotic covariance of sample quantiles, for one observation.

    It is ``(min(p_i, p_j) - p_i p_j) / (f_i f_j)``, of shape (..., k, k), for `probabilities` p of
    shape (k,) and the `density` f at their quantiles, (..., k).
    """
    bridge = np.minimum.outer(probabilities, probabilities) - np.outer(probabilities, probabilities)
    return bridge / (density[..., None] * density[..., None, :])
