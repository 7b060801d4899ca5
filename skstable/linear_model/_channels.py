"""The variables of a regression.

Each parameter of a row's law has a *channel*: a linear function of some columns of the design, the
first of which is the column of ones. The channels are the variables of the family's shape, then the
log scale and the location. A *point* holds their coefficients in that order.
"""

from typing import Any

import numpy as np

from skstable._fitting.families import Family, LawFit
from skstable._fitting.search import Blocks
from skstable._utils import Array
from skstable.linear_model._design import weighted_product
from skstable.linear_model._family_rules import rules_for

# The places of the tail index, the log scale and the location among the channels.
INDEX, LOG_SCALE, LOC = 0, -2, -1
SHAPE = slice(LOG_SCALE)
# A row's log scale is capped at this size.
LARGEST_LOG_SCALE = 300.0


class Channels:
    """The columns of the design in each channel, and their places in a point.

    Attributes
    ----------
    link : Link or None
        That of the tail index, if it varies.
    first : ndarray
        The places of the intercepts.
    """

    def __init__(
        self, family: Family, width: int, scale_columns: Array, index_columns: Array
    ) -> None:
        self.family, ones = family, np.zeros(1, dtype=int)
        self.columns = [ones] * len(family.names) + [np.append(0, scale_columns), np.arange(width)]
        self.columns[INDEX] = np.append(0, index_columns)
        self.rules = rules_for(family)
        self.link = self.rules.index_link if index_columns.size else None
        names = (*family.names, "scale", "loc")
        self.blocks = Blocks(**dict(zip(names, map(len, self.columns), strict=True)))
        self.places, self.size = list(self.blocks.places.values()), self.blocks.size
        self.first = np.array([place.start for place in self.places])
        self.slopes = [np.arange(place.start + 1, place.stop) for place in self.places]
        self.is_slope = ~np.isin(np.arange(self.size), self.first)

    def varies(self, channel: int) -> bool:
        return self.columns[channel].size > 1

    def features(self, channel: int) -> Array:
        """Return the numbers of the columns of X on which a linear predictor depends."""
        return self.columns[channel][1:] - 1

    def shape(self, point: Array) -> Array:
        """That of the family, at the centre of the design."""
        shape = point[self.first[SHAPE]]
        if self.link:
            shape[INDEX] = self.link.index(shape[INDEX])
        return shape

    def with_shape(self, point: Array, shape: Array) -> Array:
        out = point.copy()
        out[self.first[SHAPE]] = shape
        if self.link:
            out[INDEX] = self.link.channel(shape[INDEX])
        return out

    def with_law(self, point: Array, law: LawFit) -> Array:
        """Return a copy of `point` that absorbs a `law` fitted to its standardised residuals."""
        point = self.with_shape(point, law.shape)
        point[self.first[LOC]] += law.loc * np.exp(point[self.first[LOG_SCALE]])
        point[self.first[LOG_SCALE]] += np.log(law.scale)
        return point

    def parts(self, block: Any) -> list[Any]:
        """Each channel's columns of some rows; None for a channel that is one number."""
        return [*(block[:, each] if each.size > 1 else None for each in self.columns[:LOC]), block]

    def shapes(self, point: Array, parts: list[Any]) -> list[Any]:
        """The shape of some rows. A variable is a float if all rows agree in it."""
        shape = list(point[self.first[SHAPE]])
        if self.link:
            shape[INDEX] = self.link.index(parts[INDEX] @ point[self.places[INDEX]])
        return shape

    def add(self, total: Array, parts: list[Any], square: Array) -> None:
        """Add ``sum_i part_c[i]' square[c, d, i] part_d[i]`` to the lower blocks of `total`."""
        sums = square.sum(axis=2)
        for c, left in enumerate(parts):
            for d, right in enumerate(parts[: c + 1]):
                if left is not None and right is not None:
                    term = weighted_product(left, square[c, d], right)
                elif left is not None:
                    term = (square[c, d] @ left)[:, None]
                else:
                    term = sums[c, d] if right is None else square[c, d] @ right
                total[self.places[c], self.places[d]] += term
