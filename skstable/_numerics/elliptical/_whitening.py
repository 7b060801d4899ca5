"""Mahalanobis distances under a shape matrix, for rows that may have missing entries."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skstable._utils import Array, chunk_slices

# A block of rows holds about this many values, so that it stays in cache.
_VALUES_PER_BLOCK = 2**15


def row_blocks(n: int, width: int) -> Iterator[slice]:
    """Yield slices that divide `n` rows of `width` values into blocks that fit in cache.

    Wide rows get larger blocks, of up to 256 rows and ``2**22`` values.
    """
    n_rows = max(_VALUES_PER_BLOCK // width, min(width, 256, 2**22 // width), 1)
    return chunk_slices(n, n_rows)


def log_quarter_squares(z: Array) -> Array:
    """Return ``log(|z| ** 2 / 4)`` for each row of `z`, even where the square overflows."""
    with np.errstate(all="ignore"):
        u = np.log(np.einsum("ij,ij->i", z, z))
        if (huge := np.flatnonzero(u == np.inf)).size:
            largest = np.abs(z[huge]).max(axis=1, keepdims=True)
            u[huge] = np.fmin(
                2 * np.log(largest[:, 0]) + np.log(np.square(z[huge] / largest).sum(axis=1)), np.inf
            )
    u -= math.log(4)
    return u


class MissingPatterns:
    """The patterns of missing entries in a table. Rows with one pattern are imputed together.

    Attributes
    ----------
    missing : boolean ndarray of shape (n, d)
        Where the table is NaN.
    counts : ndarray of shape (n,)
        The number of missing entries in each row.
    """

    def __init__(self, X: Array) -> None:
        self.missing = np.isnan(X)
        self.counts = self.missing.sum(axis=1)
        packed = np.ascontiguousarray(np.packbits(self.missing, axis=1))
        keys = packed.view(f"V{packed.shape[1]}")[:, 0]
        self._pattern = np.unique(keys, return_inverse=True)[1]
        self._order = np.argsort(self._pattern, kind="stable")

    def blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield blocks of m rows that each lack k entries, in p distinct patterns.

        Yields
        ------
        rows : ndarray of shape (m,)
            The indices of the rows.
        patterns : ndarray of shape (p, k)
            The missing columns of each pattern.
        pattern_index : ndarray of shape (m,)
            The pattern of each row.
        """
        counts = self.counts[self._order]
        for k in np.unique(counts[counts > 0]).tolist():
            same_count = self._order[counts == k]
            for block in row_blocks(same_count.size, max(k * k, self.missing.shape[1])):
                rows = same_count[block]
                is_first = np.diff(self._pattern[rows], prepend=-1) > 0
                patterns = np.nonzero(self.missing[rows[is_first]])[1].reshape(-1, k)
                yield rows, patterns, is_first.cumsum() - 1


class ImputedRows(NamedTuple):
    """A table whose missing entries are imputed by their conditional means.

    Attributes
    ----------
    rows : ndarray of shape (n, d)
        The imputed rows, centred and divided by the scale of each column.
    dimensions : ndarray of shape (n,)
        The number of observed entries in each row.
    log_determinants : ndarray of shape (n,)
        The log determinant of the shape matrix of each row's observed entries.
    unseen : ndarray of shape (d, d)
        The sum over rows of the conditional shape matrix of the missing entries, in the units of
        `rows`. It is the scatter that imputation leaves out.
    """

    rows: Array
    dimensions: Array
    log_determinants: Array
    unseen: Array


class Whitening:
    """A factorised shape matrix, which transforms rows to isotropic ones.

    The constructor raises a LinAlgError if the matrix is singular.

    Attributes
    ----------
    scale : ndarray of shape (d,)
        The square roots of its diagonal.
    factor : ndarray of shape (d, d)
        The lower Cholesky factor of its correlation matrix.
    log_determinant : float
        The log determinant of the shape matrix.
    """

    def __init__(self, shape: Array) -> None:
        self.scale = scale = np.sqrt(shape.diagonal())
        # SciPy has its own pool of BLAS threads, and alternating with NumPy's slows both down.
        self.factor = np.linalg.cholesky(shape / scale / scale[:, None])
        self.log_determinant = 2 * np.log(self.factor.diagonal()).sum() + 2 * np.log(scale).sum()

    @cached_property
    def inverse(self) -> Array:
        """The transposed inverse of `factor`, so that ``(rows / scale) @ inverse`` is isotropic."""
        return np.linalg.inv(self.factor.T)

    def distances(self, X: Array, loc: Array) -> Array:
        """Return ``u = log(r**2 / 4)`` for the Mahalanobis distance r of each row from `loc`.

        A row with a missing entry gets NaN.
        """
        u, matrix = np.empty(len(X)), self.inverse / self.scale[:, None]
        with np.errstate(all="ignore"):
            for rows in row_blocks(*X.shape):
                u[rows] = log_quarter_squares(np.dot(X[rows] - loc, matrix))
        # In a complete row, a NaN can only come from infinite values or overflow.
        undefined = np.flatnonzero(np.isnan(u))
        u[undefined[~np.isnan(X[undefined]).any(axis=1)]] = np.inf
        return u

    def completed(self, X: Array, loc: Array, gaps: MissingPatterns) -> ImputedRows:
        """Impute the missing entries of `X` by their conditional means.

        The Mahalanobis distance of an imputed row equals that of its observed entries under their
        marginal shape matrix.
        """
        d = self.scale.size
        rows = np.where(gaps.missing, 0, (X - loc) / self.scale)
        precision, unseen = self.inverse @ self.inverse.T, np.zeros(d * d)
        logs = self.log_determinant - 2 * gaps.missing @ np.log(self.scale)
        for chosen, patterns, pattern_index in gaps.blocks():
            pairs = patterns[:, :, None] * d + patterns[:, None]
            conditional = np.linalg.inv(precision.take(pairs))
            gradient = np.take_along_axis(rows[chosen] @ precision, patterns[pattern_index], axis=1)
            imputed = -np.einsum("ijk,ik->ij", conditional[pattern_index], gradient)
            rows[chosen[:, None], patterns[pattern_index]] = imputed
            logs[chosen] -= np.linalg.slogdet(conditional)[1][pattern_index]
            totals = np.bincount(pattern_index)[:, None, None] * conditional
            np.add.at(unseen, pairs.ravel(), totals.ravel())
        return ImputedRows(rows, d - gaps.counts, logs, unseen.reshape(d, d))
