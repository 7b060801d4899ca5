"""The design matrix: a column of ones, then the robustly standardised features."""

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

# The columns' medians and quartiles are taken from a subsample of at most this many rows.
_ROWS_FOR_QUARTILES = 10_000
# Standardised values are capped here, so that sums of their squares stay finite.
_MAX_ENTRY = 1e100
# A column counts as a combination of earlier ones if they leave at most this share of its sum of
# squares unexplained.
_MIN_PIVOT = 1e-11
# Rows are processed in blocks of about this many entries, so that temporary arrays stay small.
_BLOCK_VALUES = 1 << 17
# A block has at least this many rows, however wide the design is.
_MIN_BLOCK_ROWS = 1024
# A block of a dense design has at most this many rows, however narrow the design is.
_MAX_BLOCK_ROWS = 4096


def dense(matrix: Any) -> Array:
    """Return `matrix` as a NumPy array, whether or not it is sparse."""
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def weighted_product(left: Any, weight: Array, right: Any) -> Array:
    """Return ``left' diag(weight) right`` as an array, for dense or sparse matrices."""
    if sparse.issparse(right):
        return dense(left.T @ right.multiply(weight[:, None]).tocsr())
    return left.T @ (right * weight[:, None])


def subsample_rows(n: int, count: int) -> Array | slice:
    """Return an index of at most `count` random rows out of `n`. It is the same at every call."""
    return slice(None) if n <= count else np.sort(np.random.default_rng(0).choice(n, count, False))


def quartiles(values: Array, weights: Array | None) -> Array:
    """Return the three quartiles of each row of `values`, with shape (3, n_rows)."""
    if weights is None:
        return sorted_quantiles(np.sort(values), QUARTILES).T
    order = values.argsort()
    return sorted_quantiles(np.take_along_axis(values, order, 1), QUARTILES, weights[order]).T


def column_ranges(X: Any) -> Array:
    """Return the minimum and the maximum of each column, with shape (2, n_features)."""
    return np.array([dense(ends).ravel() for ends in (X.min(axis=0), X.max(axis=0))])


def centre_and_spread(X: Any, weights: Array | None) -> tuple[Array, Array]:
    """Return the median and the interquartile range of each column.

    Where that range is 0, the largest deviation from the median takes its place.
    """
    rows = subsample_rows(X.shape[0], _ROWS_FOR_QUARTILES)
    subsample, kept = X[rows], None if weights is None else weights[rows]
    parts = (dense(subsample[:, columns]).T for columns in chunk_slices(X.shape[1], 256))
    lower, median, upper = np.hstack([quartiles(part, kept) for part in parts])
    spread = upper - lower
    if (flat := np.flatnonzero(spread == 0)).size:
        smallest, largest = column_ranges(X)[:, flat]
        spread[flat] = np.maximum(largest - median[flat], median[flat] - smallest)
    return median, spread


@dataclass
class Design:
    """A standardised design matrix, dense or sparse, with the weights of its rows.

    Attributes
    ----------
    matrix : ndarray or sparse array of shape (n_samples, 1 + n_features)
        ``[1, (X - centre) / spread]``.
    centre, spread : ndarray of shape (n_features,)
        The median of each feature, or 0 without an intercept, and its robust spread.
    weights : ndarray of shape (n_samples,)
        The weights of the rows. They are all 1 unless `weighted`.
    weighted : bool
        Whether weights were given.
    """

    matrix: Any
    centre: Array
    spread: Array
    weights: Array
    weighted: bool

    @classmethod
    def of(cls, X: Any, weights: Array | None, fit_intercept: bool) -> "Design":
        """Standardise the features `X`, and return their design."""
        median, spread = centre_and_spread(X, weights)
        spread = np.where(spread > 0, spread, np.where(median == 0, 1, np.abs(median)))
        centre = median if fit_intercept else np.zeros(median.size)
        n = X.shape[0]
        if sparse.issparse(X):
            # Centring keeps the matrix sparse: a column with a nonzero median is mostly filled.
            centred = X - sparse.csr_array(np.ones((n, 1))) @ sparse.csr_array(centre[None])
            columns = [np.ones((n, 1)), centred.multiply(1 / spread)]
            matrix = sparse.csr_array(sparse.hstack(columns))
            values = matrix.data
        else:
            matrix = values = np.empty((n, X.shape[1] + 1))
            matrix[:, 0] = 1
            np.subtract(X, centre, out=matrix[:, 1:])
            matrix /= np.append(1, spread)
        np.clip(values, -_MAX_ENTRY, _MAX_ENTRY, out=values)
        weighted = weights is not None
        return cls(matrix, centre, spread, np.ones(n) if weights is None else weights, weighted)

    def __len__(self) -> int:
        return self.weights.size

    @property
    def width(self) -> int:
        """The number of columns, including the column of ones."""
        return self.matrix.shape[1]

    @property
    def given_weights(self) -> Array | None:
        """The weights of the rows, or None if none were given."""
        return self.weights if self.weighted else None

    def take(self, rows: Array | slice) -> "Design":
        """Return the design of some rows, with the same standardisation."""
        return replace(self, matrix=self.matrix[rows], weights=self.weights[rows])

    def blocks(self) -> Iterator[tuple[slice, Any]]:
        """Yield consecutive blocks of rows, each as its slice and its part of the matrix."""
        n_rows = min(max(_BLOCK_VALUES // self.width, _MIN_BLOCK_ROWS), _MAX_BLOCK_ROWS)
        if sparse.issparse(self.matrix):  # each block costs a dense (width, width) product
            n_rows = max(n_rows, 16 * self.width)
        for rows in chunk_slices(len(self), n_rows):
            yield rows, self.matrix if len(self) <= n_rows else self.matrix[rows]

    def gram(self, weight: Array) -> Array:
        """Return the Gram matrix ``matrix' diag(weight) matrix``."""
        return sum(
            (weighted_product(block, weight[rows], block) for rows, block in self.blocks()),
            np.zeros((self.width, self.width)),
        )

    @cached_property
    def bounded_influence_weights(self) -> Array:
        """The weights of the rows, reduced so that no row of high leverage dominates.

        A row counts at most as if its squared norm were four times the median squared norm.
        """
        if sparse.issparse(self.matrix):
            squares = self.matrix.multiply(self.matrix).sum(axis=1)
        else:
            squares = np.einsum("ij,ij->i", self.matrix, self.matrix)
        rows = subsample_rows(len(self), _ROWS_FOR_QUARTILES)
        median = quartiles(squares[None, rows], self.weights[rows] if self.weighted else None)[1]
        return self.weights * np.minimum(4 * median / squares, 1)

    @cached_property
    def bounded_influence_gram(self) -> Array:
        """The Gram matrix under the `bounded_influence_weights`."""
        return self.gram(self.bounded_influence_weights)

    def independent(self, columns: Array, min_pivot: float = _MIN_PIVOT) -> tuple[Array, Array]:
        """Find the linear dependencies among some `columns`.

        Returns
        -------
        kept : ndarray of bool
            The columns that are not a linear combination of earlier ones.
        involved : ndarray of bool
            The columns that take part in any dependency.
        """
        gram = self.bounded_influence_gram[np.ix_(columns, columns)]
        size = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
        gram = gram / size / size[:, None]
        kept, involved = np.ones(columns.size, dtype=bool), np.zeros(columns.size, dtype=bool)
        with suppress(np.linalg.LinAlgError):
            if np.linalg.cholesky(gram).diagonal().min(initial=1) ** 2 > min_pivot:
                return kept, involved

        # Cholesky's method, leaving out each column whose pivot is only rounding error. That error
        # grows as earlier pivots shrink.
        root, smallest = np.zeros(gram.shape), 1.0
        for j in range(columns.size):
            remainder = gram[j:, j] - root[j:, :j] @ root[j, :j]
            kept[j] = remainder[0] > max(min_pivot, min(1e-13 / smallest, 1e-7))
            if kept[j]:
                root[j:, j] = remainder / math.sqrt(remainder[0])
                smallest = min(smallest, remainder[0])
        involved[~kept] = True
        if kept.any() and not kept.all():
            coefficients = np.linalg.solve(gram[np.ix_(kept, kept)], gram[np.ix_(kept, ~kept)])
            involved[kept] = np.abs(coefficients).max(axis=1) > 1e-5
        return kept, involved
