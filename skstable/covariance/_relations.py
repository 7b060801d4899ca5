"""Find the columns that are constant, or linear functions of other columns."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skstable._utils import Array

# A column is determined by the others if its residual is below this share of its norm.
_RANK_TOLERANCE = 3e-7
# A column whose slope is smaller than this takes no part in a relation.
_MIN_SLOPE = 1e-6
# A row whose relative error is larger than this shows that a relation does not hold.
_MAX_ERROR = 1e-4
# If this many first rows show no relation, the remaining rows need not be examined.
_SCREENING_ROWS = 5000


def _triangular_factor(X: Array) -> tuple[Array, Array]:
    """Return the factor R of the QR decomposition of ``[1, X]``, and the norms of its columns.

    Large rows are first scaled down, which preserves every linear relation and keeps those rows
    from dominating.
    """
    rows = np.column_stack([np.ones(len(X)), X])
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    return np.asarray(np.linalg.qr(rows, mode="r")), np.linalg.norm(rows, axis=0)


def _independent_columns(triangle: Array, norms: Array) -> Array:
    """Return the mask of a set of columns that, with the constant, span all columns.

    The arguments are the results of `_triangular_factor`.
    """
    rest = triangle[1:, 1:] / np.maximum(norms[1:], 1e-300)
    factor, order = linalg.qr(rest, mode="r", pivoting=True)
    needed = order[: np.count_nonzero(np.abs(factor.diagonal()) > _RANK_TOLERANCE)]
    return np.isin(np.arange(rest.shape[1]), needed)


class Relations(NamedTuple):
    """The linear relations among d columns: every row equals ``offsets + slopes @ row[kept]``.

    `kept` is the mask of k linearly independent columns, and `slopes` has shape (d, k).
    """

    kept: Array
    offsets: Array
    slopes: Array

    @classmethod
    def of(cls, X: Array, constant: Array, find_collinear: bool) -> "Relations":
        """Return the relations among the columns of `X`, which is 0 in its `constant` columns.

        If `find_collinear` is true, collinear columns are sought in the complete rows, and the
        relations are then verified in the other rows. Otherwise only the constant columns are
        dropped.
        """
        d, has_gaps = X.shape[1], np.isnan(X).any(axis=1)
        constants_only = cls(~constant, np.zeros(d), np.eye(d)[:, ~constant])
        complete = X[~has_gaps] if has_gaps.any() else X
        if not find_collinear or len(complete) <= d + 1:
            return constants_only
        if _independent_columns(*_triangular_factor(complete[: max(_SCREENING_ROWS, 4 * d)])).all():
            return constants_only
        triangle, norms = _triangular_factor(complete)
        kept = _independent_columns(triangle, norms)
        basis = triangle[:, np.append(True, kept)]
        coefficients = np.linalg.lstsq(basis, triangle[:, 1:], rcond=None)[0]
        found = cls(kept, coefficients[0], coefficients[1:].T)
        return found if kept.any() and found._hold_in(X[has_gaps]) else constants_only

    def _hold_in(self, X: Array) -> bool:
        """Return whether each relation holds in the rows of `X` that have all of its entries."""
        for j in np.flatnonzero(~self.kept):
            used = np.abs(self.slopes[j]) > _MIN_SLOPE
            terms = X[:, np.flatnonzero(self.kept)[used]] * self.slopes[j, used]
            errors = X[:, j] - self.offsets[j] - terms.sum(axis=1)
            if (np.abs(errors) > _MAX_ERROR * (1 + np.abs(terms).sum(axis=1))).any():
                return False
        return True

    @property
    def involved(self) -> Array:
        """The mask of the columns that take part in some relation."""
        involved = ~self.kept
        involved[self.kept] = (np.abs(self.slopes[~self.kept]) > _MIN_SLOPE).any(axis=0)
        return involved
