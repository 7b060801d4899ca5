"""Apply a function of one standard law to values whose laws differ."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils import Array


def _groups(shapes: list[Array]) -> Iterator[tuple[list[float], Array]]:
    """Each distinct combination of shape parameters, with the flat positions that have it."""
    distinct, which, counts = np.unique(
        np.column_stack([part.ravel() for part in shapes]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    positions = np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    return zip(distinct.tolist(), positions, strict=True)


def map_shapes(function: Callable[..., Array], values: Array, *shapes: ArrayLike) -> Array:
    """Call ``function(flat values, *scalars)`` once for each distinct set of shape parameters.

    The result has the broadcast shape of all arguments, with NaN where a parameter is NaN.
    """

    def call(flat: Array, scalars: list[float]) -> Array:
        return np.full(flat.size, np.nan) if math.isnan(sum(scalars)) else function(flat, *scalars)

    parts = list(np.broadcast_arrays(*shapes))
    if not parts[0].ndim:
        return call(values.ravel(), [float(part) for part in parts]).reshape(values.shape)
    values = np.broadcast_to(values, np.broadcast_shapes(values.shape, parts[0].shape))
    if not values.size:
        return np.empty(values.shape)
    # The axes along which the parameters vary go first, which gives each law a row of values.
    varying = [axis - parts[0].ndim for axis, length in enumerate(parts[0].shape) if length > 1]
    front = list(range(len(varying)))
    moved = np.moveaxis(values, varying, front)
    rows = moved.reshape(parts[0].size, -1)
    out = np.empty(rows.shape)
    for scalars, where in _groups(parts):
        out[where] = call(rows[where].ravel(), scalars).reshape(where.size, -1)
    return np.moveaxis(out.reshape(moved.shape), front, varying)
