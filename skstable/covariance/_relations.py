"""Columns that are constant, or linear functions of others."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skstable._utils import Array

# What is left of a column, in its own size, if the others determine it.
_NOTHING_LEFT = 3e-7
# A column with a smaller slope takes no part in a relation, and a row with a larger error breaks
# it.
_LEAST_SLOPE, _LARGEST_ERROR = 1e-6, 1e-4
# A relation that fails on this many rows needs no look at the rest.
_FIRST_ROWS = 5000


def _triangle(X: Array) -> tuple[Array, Array]:
    """R of the QR factors of a constant and the columns, and the lengths of those.

    Far rows are scaled down, which keeps every relation and lets none of them dominate.
    """
    rows = np.column_stack([np.ones(len(X)), X])
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    return np.asarray(np.linalg.qr(rows, mode="r")), np.linalg.norm(rows, axis=0)


def _independent(triangle: Array, lengths: Array) -> Array:
    """The columns that are needed to span all, after the constant."""
    rest = triangle[1:, 1:] / np.maximum(lengths[1:], 1e-300)
    factor, order = linalg.qr(rest, mode="r", pivoting=True)
    needed = order[: np.count_nonzero(np.abs(factor.diagonal()) > _NOTHING_LEFT)]
    return np.isin(np.arange(rest.shape[1]), needed)


class Relations(NamedTuple):
    """Every row is ``offsets + slopes @ row[kept]``."""

    kept: Array
    offsets: Array
    slopes: Array

    @classmethod
    def of(cls, X: Array, constant: Array, look_further: bool) -> "Relations":
        """`X` is 0 in its `constant` columns. Other relations are sought in its complete rows."""
        d, has_gaps = X.shape[1], np.isnan(X).any(axis=1)
        of_constants = cls(~constant, np.zeros(d), np.eye(d)[:, ~constant])
        complete = X[~has_gaps] if has_gaps.any() else X
        if not look_further or len(complete) <= d + 1:
            return of_constants
        if _independent(*_triangle(complete[: max(_FIRST_ROWS, 4 * d)])).all():
            return of_constants
        triangle, lengths = _triangle(complete)
        kept = _independent(triangle, lengths)
        basis = triangle[:, np.append(True, kept)]
        coefficients = np.linalg.lstsq(basis, triangle[:, 1:], rcond=None)[0]
        found = cls(kept, coefficients[0], coefficients[1:].T)
        return found if kept.any() and found._hold_in(X[has_gaps]) else of_constants

    def _hold_in(self, X: Array) -> bool:
        """Whether each relation holds in the rows that have all of its entries."""
        for j in np.flatnonzero(~self.kept):
            used = np.abs(self.slopes[j]) > _LEAST_SLOPE
            terms = X[:, np.flatnonzero(self.kept)[used]] * self.slopes[j, used]
            errors = X[:, j] - self.offsets[j] - terms.sum(axis=1)
            if (np.abs(errors) > _LARGEST_ERROR * (1 + np.abs(terms).sum(axis=1))).any():
                return False
        return True

    @property
    def involved(self) -> Array:
        """The columns that take part in some relation."""
        involved = ~self.kept
        involved[self.kept] = (np.abs(self.slopes[~self.kept]) > _LEAST_SLOPE).any(axis=0)
        return involved
