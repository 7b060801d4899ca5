"""The design matrix: a column of ones, then the features in robust units. It may be sparse."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skstable._numerics.samples import QUARTILES, sorted_quantiles
from skstable._utils import Array, chunk_slices

# Rows from which the columns' medians and quartiles are taken.
_SURVEYED = 10_000
# Standardised values are capped here, so that sums of their squares stay finite.
_FARTHEST = 1e100
# A column is a combination of those before it if they leave this share of its square.
_LEAST_PIVOT = 1e-11
# Entries of the design that are handled in one go.
_BLOCK_VALUES, _LEAST_ROWS, _MOST_ROWS = 1 << 17, 1024, 4096


def dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def weighted_product(left: Any, weight: Array, right: Any) -> Array:
    """``left' diag(weight) right``, for dense or sparse matrices."""
    if sparse.issparse(right):
        return dense(left.T @ right.multiply(weight[:, None]).tocsr())
    return left.T @ (right * weight[:, None])


def some_rows(n: int, count: int) -> Array | slice:
    """All rows, or the same random `count` of them at every call."""
    return slice(None) if n <= count else np.sort(np.random.default_rng(0).choice(n, count, False))


def quartiles(values: Array, weights: Array | None) -> Array:
    """Of each row of `values`, with shape (3, n_rows)."""
    if weights is None:
        return sorted_quantiles(np.sort(values), QUARTILES).T
    order = values.argsort()
    return sorted_quantiles(np.take_along_axis(values, order, 1), QUARTILES, weights[order]).T


def column_ranges(X: Any) -> Array:
    """Return the minimum and the maximum of each column, with shape (2, n_features)."""
    return np.array([dense(ends).ravel() for ends in (X.min(axis=0), X.max(axis=0))])


def centre_and_spread(X: Any, weights: Array | None) -> tuple[Array, Array]:
    """Each column's median, and its interquartile range or else its largest deviation."""
    rows = some_rows(X.shape[0], _SURVEYED)
    surveyed, kept = X[rows], None if weights is None else weights[rows]
    parts = (dense(surveyed[:, columns]).T for columns in chunk_slices(X.shape[1], 256))
    lower, median, upper = np.hstack([quartiles(part, kept) for part in parts])
    spread = upper - lower
    if (flat := np.flatnonzero(spread == 0)).size:
        least, most = column_ranges(X)[:, flat]
        spread[flat] = np.maximum(most - median[flat], median[flat] - least)
    return median, spread


@dataclass
class Design:
    """``matrix = [1, (X - centre) / spread]``, with the weights of the rows."""

    matrix: Any
    centre: Array
    spread: Array
    weights: Array
    # Whether those are not all 1.
    weighted: bool

    @classmethod
    def of(cls, X: Any, weights: Array | None, fit_intercept: bool) -> "Design":
        median, spread = centre_and_spread(X, weights)
        spread = np.where(spread > 0, spread, np.where(median == 0, 1, np.abs(median)))
        centre = median if fit_intercept else np.zeros(median.size)
        n = X.shape[0]
        if sparse.issparse(X):
            # A column whose median is not 0 is mostly filled already.
            centred = X - sparse.csr_array(np.ones((n, 1))) @ sparse.csr_array(centre[None])
            matrix = sparse.csr_array(
                sparse.hstack([np.ones((n, 1)), centred.multiply(1 / spread)])
            )
            values = matrix.data
        else:
            matrix = values = np.empty((n, X.shape[1] + 1))
            matrix[:, 0] = 1
            np.subtract(X, centre, out=matrix[:, 1:])
            matrix /= np.append(1, spread)
        np.clip(values, -_FARTHEST, _FARTHEST, out=values)
        weighted = weights is not None
        return cls(matrix, centre, spread, np.ones(n) if weights is None else weights, weighted)

    def __len__(self) -> int:
        return self.weights.size

    @property
    def width(self) -> int:
        return self.matrix.shape[1]

    @property
    def given_weights(self) -> Array | None:
        return self.weights if self.weighted else None

    def take(self, rows: Array | slice) -> "Design":
        return replace(self, matrix=self.matrix[rows], weights=self.weights[rows])

    def blocks(self) -> Iterator[tuple[slice, Any]]:
        height = min(max(_BLOCK_VALUES // self.width, _LEAST_ROWS), _MOST_ROWS)
        if sparse.issparse(self.matrix):  # each block adds to a dense square of this width
            height = max(height, 16 * self.width)
        for rows in chunk_slices(len(self), height):
            yield rows, self.matrix if len(self) <= height else self.matrix[rows]

    def gram(self, weight: Array) -> Array:
        return sum(
            (weighted_product(block, weight[rows], block) for rows, block in self.blocks()),
            np.zeros((self.width, self.width)),
        )

    @cached_property
    def bounded_influence_weights(self) -> Array:
        """The weights, cut down so that no far-out row counts for more than a few."""
        if sparse.issparse(self.matrix):
            squares = self.matrix.multiply(self.matrix).sum(axis=1)
        else:
            squares = np.einsum("ij,ij->i", self.matrix, self.matrix)
        rows = some_rows(len(self), _SURVEYED)
        usual = quartiles(squares[None, rows], self.weights[rows] if self.weighted else None)[1]
        return self.weights * np.minimum(4 * usual / squares, 1)

    @cached_property
    def bounded_influence_gram(self) -> Array:
        return self.gram(self.bounded_influence_weights)

    def independent(self, columns: Array, least_pivot: float = _LEAST_PIVOT) -> tuple[Array, Array]:
        """Masks of the `columns` that are no combination of earlier ones; and of all in one."""
        gram = self.bounded_influence_gram[np.ix_(columns, columns)]
        size = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
        gram = gram / size / size[:, None]
        kept, involved = np.ones(columns.size, dtype=bool), np.zeros(columns.size, dtype=bool)
        with suppress(np.linalg.LinAlgError):
            if np.linalg.cholesky(gram).diagonal().min(initial=1) ** 2 > least_pivot:
                return kept, involved

        # Cholesky's method, leaving out each column whose pivot is only rounding error. That error
        # grows as earlier pivots shrink.
        root, least = np.zeros(gram.shape), 1.0
        for j in range(columns.size):
            rest = gram[j:, j] - root[j:, :j] @ root[j, :j]
            kept[j] = rest[0] > max(least_pivot, min(1e-13 / least, 1e-7))
            if kept[j]:
                root[j:, j], least = rest / math.sqrt(rest[0]), min(least, rest[0])
        involved[~kept] = True
        if kept.any() and not kept.all():
            parts = np.linalg.solve(gram[np.ix_(kept, kept)], gram[np.ix_(kept, ~kept)])
            involved[kept] = np.abs(parts).max(axis=1) > 1e-5
        return kept, involved
