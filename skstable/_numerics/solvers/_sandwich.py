"""Sandwich covariances, and the linear algebra on batches of small matrices that they need."""

from collections.abc import Callable

import numpy as np

from skstable._utils import Array, map_chunks

# A chunk of covariance matrices holds at most this many entries, which bounds its memory.
_ENTRIES_PER_CHUNK = 1 << 20
# The norm of a row or column is at least this, so that a row of zeros can be divided by it.
_TINY = 1e-300
# Singular values below this share of the largest are rounding error.
_RANK_TOLERANCE = 1e-14


def transposed(matrices: Array) -> Array:
    """Return a view of a stack of matrices in which each is transposed."""
    return matrices.swapaxes(-1, -2)


def inverse(matrices: Array) -> Array:
    """Invert matrices, (..., k, k), whose rows and columns may differ by orders of magnitude.

    With diagonal matrices R and C that balance A, the result is ``C pinv(R A C) R``.
    """
    # Scale the rows halfway, then the columns, then the rows fully.
    rows = 1 / np.sqrt(np.maximum(np.abs(matrices).max(axis=-1, keepdims=True), _TINY))
    columns = 1 / np.maximum(np.abs(matrices * rows).max(axis=-2, keepdims=True), _TINY)
    balanced = np.nan_to_num(matrices * rows * columns, posinf=0, neginf=0)
    rows_again = 1 / np.maximum(np.abs(balanced).max(axis=-1, keepdims=True), _TINY)
    inverted = np.linalg.pinv(balanced * rows_again, _RANK_TOLERANCE)
    return transposed(columns) * inverted * transposed(rows * rows_again)


def sandwich(equations: Array, slopes: Array, spread: Array, free: Array) -> Array:
    """Return the covariance of the parameters that solve a set of estimating equations.

    The equations are ``equations @ (statistics - their expectation) = 0``. The covariance is
    ``L spread L'``, with the influence matrix ``L = (equations slopes)**-1 equations``.

    Parameters
    ----------
    equations : ndarray of shape (n_fits, n_params, n_stats)
        One equation for each parameter.
    slopes : ndarray of shape (n_fits, n_stats, n_params)
        Derivatives of the expectation with respect to all parameters.
    spread : ndarray of shape (n_fits, n_stats, n_stats) or (n_stats, n_stats)
        Covariance of the statistics.
    free : boolean ndarray of shape (n_params,)
        The estimated parameters. The equations of the others are dropped.

    Returns
    -------
    ndarray of shape (n_fits, n_params, n_params)
        Zero in the rows and columns of the parameters that are not free.
    """
    influence = np.zeros((len(slopes), free.size, slopes.shape[1]))
    if free.any():
        influence[:, free] = inverse(equations[:, free] @ slopes[..., free]) @ equations[:, free]
    return influence @ spread @ transposed(influence)


def in_batches(function: Callable[[slice], Array], count: int, size: int) -> Array:
    """Concatenate ``function(rows)`` over slices of `count` rows.

    The slices are short enough for each row to need a matrix of shape (size, size).
    """
    return map_chunks(function, count, max(_ENTRIES_PER_CHUNK // size**2, 1))


def gram(vectors: Array, weight: Array) -> Array:
    """Return ``sum_i w_i v_i v_i'``, (m, k, k), for `vectors` (m, k, n) and `weight` (m, n)."""
    return (vectors * weight[:, None]) @ transposed(vectors)
