"""Sandwich covariances, and the linear algebra on batches of small matrices that they need."""

from collections.abc import Callable

import numpy as np

from skstable._utils import Array

# Entries of a batch of covariance matrices held at once.
_COVARIANCE_WORK = 1 << 20


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def inverse(matrices: Array) -> Array:
    """Inverses of matrices whose rows and columns may differ in size by many orders."""
    rows = 1 / np.sqrt(np.maximum(np.abs(matrices).max(axis=-1, keepdims=True), 1e-300))
    columns = 1 / np.maximum(np.abs(matrices * rows).max(axis=-2, keepdims=True), 1e-300)
    balanced = np.nan_to_num(matrices * rows * columns, posinf=0, neginf=0)
    again = 1 / np.maximum(np.abs(balanced).max(axis=-1, keepdims=True), 1e-300)
    return transposed(columns) * np.linalg.pinv(balanced * again, 1e-14) * transposed(rows * again)


def sandwich(equations: Array, slopes: Array, spread: Array, free: Array) -> Array:
    """Covariance of the solution of ``equations @ (statistics - their expectation) = 0``.

    `slopes` holds the derivatives of the expectation by all parameters and `spread` the
    covariance of the statistics. There is one equation for each parameter; those of the
    parameters that are not `free` are dropped.
    """
    influence = np.zeros((len(slopes), free.size, slopes.shape[1]))
    if free.any():
        influence[:, free] = inverse(equations[:, free] @ slopes[..., free]) @ equations[:, free]
    return influence @ spread @ transposed(influence)


def in_batches(function: Callable[[slice], Array], count: int, size: int) -> Array:
    """Join ``function(rows)`` over batches small enough for matrices of this `size`."""
    height = max(_COVARIANCE_WORK // size**2, 1)
    return np.concatenate([function(slice(top, top + height)) for top in range(0, count, height)])


def gram(vectors: Array, weight: Array) -> Array:
    """The weighted sum over the last axis of outer products."""
    return (vectors * weight[:, None]) @ vectors.transpose(0, 2, 1)
