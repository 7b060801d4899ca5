"""Array helpers for sorted values whose weights are optional."""

from typing import Any

import numpy as np

from skstable._utils import Array


def take_optional(array: Array | None, index: Any) -> Array | None:
    """Return ``array[index]``, or None if the optional `array` is None."""
    return None if array is None else array[index]


def run_starts(values: Array) -> Array:
    """Return the flat index of the first entry of each run of equal values.

    `values` is sorted along its last axis. Each row begins a new run.
    """
    is_new = np.ones(values.shape, dtype=bool)
    np.not_equal(values[..., 1:], values[..., :-1], out=is_new[..., 1:])
    return np.flatnonzero(is_new)


def run_totals(starts: Array, size: int, weights: Array | None) -> Array:
    """Return the total weight of each run, or its length if there are no `weights`.

    The runs begin at the flat indices `starts`, in an array of `size` entries.
    """
    if weights is None:
        return (np.append(starts[1:], size) - starts).astype(float)
    return np.add.reduceat(weights.ravel(), starts)
