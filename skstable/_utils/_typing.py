"""Type aliases shared by the whole package."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Count: TypeAlias = int | np.integer[Any]
Seed: TypeAlias = int | np.integer[Any] | np.random.RandomState | np.random.Generator | None

if TYPE_CHECKING:

    class PerColumn(np.ndarray[Any, Any], float):  # type: ignore[misc]
        """An array with an entry for each column, or a float after a 1-D input.

        A type checker lets it be used as either, and leaves open what arithmetic on it gives.
        """

        __add__: Any
        __radd__: Any
        __sub__: Any
        __rsub__: Any
        __mul__: Any
        __rmul__: Any
        __truediv__: Any
        __rtruediv__: Any
        __pow__: Any
        __rpow__: Any
        __neg__: Any
        __abs__: Any
        __lt__: Any
        __le__: Any
        __gt__: Any
        __ge__: Any

else:
    PerColumn = Any
