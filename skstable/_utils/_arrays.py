"""Checks of arguments that are arrays of numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils._checks import check_choice
from skstable._utils._typing import Array


def as_floats(name: str, value: ArrayLike) -> Array:
    """`value` as an array of doubles; masked entries become NaN."""
    try:
        if np.asarray(value).dtype.kind in "cmMUS":
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers; got {value!r:.80}.") from None


def check_within(
    name: str,
    value: ArrayLike,
    low: float = -np.inf,
    high: float = np.inf,
    ends: str = "()",
    *,
    nan_policy: str = "raise",
) -> Any:
    """`value` as an array, checked against an interval whose brackets are in `ends`."""
    array = as_floats(name, value)
    inside = (array >= low if ends[0] == "[" else array > low) & (
        array <= high if ends[1] == "]" else array < high
    )
    if nan_policy != "raise":
        check_choice("nan_policy", nan_policy, ("raise", "propagate"))
        inside |= np.isnan(array)
    if not inside.all():
        raise ValueError(
            f"{name} must be in {ends[0]}{low:g}, {high:g}{ends[1]}; "
            f"got {float(array[~inside][0])!r}."
        )
    return array
