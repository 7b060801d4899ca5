"""Apply a function of standard laws to an array of values whose laws may differ.

Here `shapes` is a list with one array for each shape parameter, such as ``[alpha, beta]``.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils import Array


def shape_groups(shapes: list[Array]) -> Iterator[tuple[list[float], Array]]:
    """Iterate over the distinct combinations of parameters, each with its flat indices."""
    distinct, which, counts = np.unique(
        np.column_stack([part.ravel() for part in shapes]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    positions = np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    return zip(distinct.tolist(), positions, strict=True)


def map_rows(
    function: Callable[..., Array], values: Array, shapes: list[Any], trailing: tuple[int, ...] = ()
) -> Array:
    """Apply a function of many laws to values and parameters that broadcast against each other.

    Parameters
    ----------
    function : callable
        It is called once, as ``function(rows, *parameters)``. Each parameter has shape (n_laws,),
        and `rows` has shape (n_laws, n_values), with the values of one law in each row.
    values : ndarray
        The points at which to evaluate the laws.
    shapes : list of float or ndarray
        The shape parameters.
    trailing : tuple of int, default=()
        The shape of the function's result for a single value.

    Returns
    -------
    ndarray
        The results, in the broadcast shape of all arguments followed by `trailing`.
    """
    if all(isinstance(part, float) for part in shapes) and values.size:
        out = function(values.reshape(1, -1), *(np.array([part]) for part in shapes))
        return out.reshape(values.shape + trailing)
    parts = list(np.broadcast_arrays(*shapes))
    values = np.broadcast_to(values, np.broadcast_shapes(values.shape, parts[0].shape))
    if not values.size:
        return np.empty(values.shape + trailing)

    # The axes along which the parameters vary go first.
    first = values.ndim - parts[0].ndim
    varying = [first + axis for axis, length in enumerate(parts[0].shape) if length > 1]
    front = list(range(len(varying)))
    moved = np.moveaxis(values, varying, front)
    out = function(moved.reshape(parts[0].size, -1), *(part.ravel() for part in parts))
    return np.moveaxis(out.reshape(moved.shape + trailing), front, varying)


def each_shape(
    function: Callable[..., Array], rows: Array, shapes: list[Array], trailing: tuple[int, ...] = ()
) -> Array:
    """Apply a function of one law to `rows`, with one call for each distinct law.

    Each array in `shapes` has one entry for each row. The call is
    ``function(values, *parameters)``, with a 1-D array of values and scalar parameters. The result
    has shape ``rows.shape + trailing``, and is NaN for a law with a NaN parameter.
    """

    def call(values: Array, scalars: list[float]) -> Array:
        if math.isnan(sum(scalars)):
            return np.full(values.shape + trailing, np.nan)
        return function(values.ravel(), *scalars).reshape(values.shape + trailing)

    if len(rows) == 1:
        return call(rows, [float(part[0]) for part in shapes])
    out = np.empty(rows.shape + trailing)
    for scalars, where in shape_groups(shapes):
        out[where] = call(rows[where], scalars)
    return out


def map_shapes(function: Callable[..., Array], values: Array, *shapes: ArrayLike) -> Array:
    """Apply a function of one law to values and parameters that broadcast against each other.

    ``function(values, *parameters)`` is called once for each distinct law, as in `each_shape`.
    """
    return map_rows(lambda rows, *parts: each_shape(function, rows, [*parts]), values, [*shapes])
