"""The linear predictors of a regression, and the layout of their coefficients in one vector.

Each parameter of a row's law has a linear predictor: a linear combination of some columns of the
design, the first of which is the column of ones. There is one for each variable of the family's
shape, then one for the log scale and one for the location. A *point* is the vector of all their
coefficients, in that order. The *tail index*, or index, is the first variable of the shape.
"""

from typing import Any

import numpy as np

from skstable._fitting.families import Family, LawFit
from skstable._fitting.search import Blocks
from skstable._utils import Array
from skstable.linear_model._design import weighted_product
from skstable.linear_model._family_rules import rules_for

# These are the positions of the tail index, the log scale and the location among the linear
# predictors. `SHAPE` selects those of the family's shape.
INDEX, LOG_SCALE, LOC = 0, -2, -1
SHAPE = slice(LOG_SCALE)
# The absolute value of a row's log scale is capped here, so that the scale stays finite.
MAX_LOG_SCALE = 300.0


class LinearPredictors:
    """The columns of the design in each linear predictor, and their positions in a point.

    Parameters
    ----------
    family : Family
        The family of the errors.
    width : int
        The number of columns of the design. The location depends on all of them.
    scale_columns, index_columns : ndarray of int
        The columns of the design, apart from the ones, on which the scale and the index depend.

    Attributes
    ----------
    columns : list of ndarray
        For each linear predictor, its columns of the design.
    slices, slopes : list
        For each linear predictor, the positions in a point of all its coefficients, and of its
        slopes alone.
    intercepts : ndarray of shape (n_predictors,)
        The position of each intercept in a point.
    is_slope : ndarray of shape (size,)
        The mask of the entries of a point that are not intercepts.
    rules : FamilyRules
        What the regression needs to know about the family.
    link : Link or None
        The link function of the tail index, or None if the index is constant.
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
        self.slices, self.size = list(self.blocks.places.values()), self.blocks.size
        self.intercepts = np.array([where.start for where in self.slices])
        self.slopes = [np.arange(where.start + 1, where.stop) for where in self.slices]
        self.is_slope = ~np.isin(np.arange(self.size), self.intercepts)

    def varies(self, predictor: int) -> bool:
        """Return whether a linear predictor depends on any feature."""
        return self.columns[predictor].size > 1

    def features(self, predictor: int) -> Array:
        """Return the numbers of the columns of X on which a linear predictor depends."""
        return self.columns[predictor][1:] - 1

    def shape(self, point: Array) -> Array:
        """Return the family's shape at the centre of the design, where only intercepts count."""
        shape = point[self.intercepts[SHAPE]]
        if self.link:
            shape[INDEX] = self.link.index(shape[INDEX])
        return shape

    def with_shape(self, point: Array, shape: Array) -> Array:
        """Return a copy of `point` that has this shape at the centre of the design."""
        out = point.copy()
        out[self.intercepts[SHAPE]] = shape
        if self.link:
            out[INDEX] = self.link.predictor(shape[INDEX])
        return out

    def with_law(self, point: Array, law: LawFit) -> Array:
        """Return a copy of `point` that absorbs a `law` fitted to its standardised residuals."""
        point = self.with_shape(point, law.shape)
        point[self.intercepts[LOC]] += law.loc * np.exp(point[self.intercepts[LOG_SCALE]])
        point[self.intercepts[LOG_SCALE]] += np.log(law.scale)
        return point

    def submatrices(self, block: Any) -> list[Any]:
        """Return each linear predictor's columns of a `block` of rows; None if it is constant."""
        return [*(block[:, each] if each.size > 1 else None for each in self.columns[:LOC]), block]

    def row_shapes(self, point: Array, parts: list[Any]) -> list[Any]:
        """Return the shape variables of the rows whose `submatrices` are `parts`.

        A variable is a float if it is constant, and otherwise has an entry for each row.
        """
        shape = list(point[self.intercepts[SHAPE]])
        if self.link:
            shape[INDEX] = self.link.index(parts[INDEX] @ point[self.slices[INDEX]])
        return shape

    def add_products(self, out: Array, parts: list[Any], weights: Array) -> None:
        """Add ``parts[j]' diag(weights[j, k]) parts[k]`` to block (j, k) of `out`, for k <= j.

        By the chain rule, this turns second derivatives with respect to the linear predictors into
        a Hessian of the coefficients. `parts` comes from `submatrices`, and `weights` has shape
        (n_predictors, n_predictors, n_rows).
        """
        sums = weights.sum(axis=2)
        for j, left in enumerate(parts):
            for k, right in enumerate(parts[: j + 1]):
                if left is not None and right is not None:
                    term = weighted_product(left, weights[j, k], right)
                elif left is not None:
                    term = (weights[j, k] @ left)[:, None]
                else:
                    term = sums[j, k] if right is None else weights[j, k] @ right
                out[self.slices[j], self.slices[k]] += term
