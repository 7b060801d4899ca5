"""Mahalanobis distances under a shape matrix, for rows that may lack some entries."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skstable._utils import Array, chunk_slices

# Values in a block of rows, which then stays in cache.
_BLOCK = 2**15


def row_blocks(n: int, width: int) -> Iterator[slice]:
    height = max(_BLOCK // width, min(width, 256, 2**22 // width), 1)
    return chunk_slices(n, height)


def log_quarter_squares(z: Array) -> Array:
    """``log(|z| ** 2 / 4)`` of each row, even where the square overflows."""
    with np.errstate(all="ignore"):
        u = np.log(np.einsum("ij,ij->i", z, z))
        if (huge := np.flatnonzero(u == np.inf)).size:
            top = np.abs(z[huge]).max(axis=1, keepdims=True)
            u[huge] = np.fmin(
                2 * np.log(top[:, 0]) + np.log(np.square(z[huge] / top).sum(axis=1)), np.inf
            )
    u -= math.log(4)
    return u


class Gaps:
    """Where a table lacks entries. Rows that lack the same ones share the work of completing."""

    def __init__(self, X: Array) -> None:
        self.missing = np.isnan(X)
        self.counts = self.missing.sum(axis=1)
        packed = np.ascontiguousarray(np.packbits(self.missing, axis=1))
        keys = packed.view(f"V{packed.shape[1]}")[:, 0]
        self._pattern = np.unique(keys, return_inverse=True)[1]
        self._order = np.argsort(self._pattern, kind="stable")

    def blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        """For m rows that each lack k entries, in p patterns.

        The rows, (m,); the missing columns of each pattern, (p, k); and each row's pattern, (m,).
        """
        counts = self.counts[self._order]
        for k in np.unique(counts[counts > 0]).tolist():
            alike = self._order[counts == k]
            for block in row_blocks(alike.size, max(k * k, self.missing.shape[1])):
                rows = alike[block]
                is_first = np.diff(self._pattern[rows], prepend=-1) > 0
                patterns = np.nonzero(self.missing[rows[is_first]])[1].reshape(-1, k)
                yield rows, patterns, is_first.cumsum() - 1


class Completed(NamedTuple):
    """Rows in units of the scales, whose missing entries have their conditional means."""

    rows: Array
    # For each row: its number of entries, and the log determinant of their shape.
    dimensions: Array
    log_determinants: Array
    # The sum over rows of the conditional shapes of the missing entries, in those units.
    unseen: Array


class Whitening:
    """A shape, as its `scale` and the Cholesky `factor` of its correlations.

    A LinAlgError says that it is singular.
    """

    def __init__(self, shape: Array) -> None:
        self.scale = scale = np.sqrt(shape.diagonal())
        self.factor = linalg.cholesky(shape / scale / scale[:, None], lower=True)
        self.log_determinant = 2 * np.log(self.factor.diagonal()).sum() + 2 * np.log(scale).sum()

    @cached_property
    def inverse(self) -> Array:
        """Rows in units of the scales, times this, are isotropic."""
        return linalg.solve_triangular(self.factor, np.eye(self.scale.size), lower=True).T

    def distances(self, X: Array, loc: Array) -> Array:
        """The u of `Radial` for complete rows. Those with NaN get NaN."""
        u, matrix = np.empty(len(X)), self.inverse / self.scale[:, None]
        with np.errstate(all="ignore"):
            for rows in row_blocks(*X.shape):
                u[rows] = log_quarter_squares(np.dot(X[rows] - loc, matrix))
        lost = np.flatnonzero(np.isnan(u))
        u[lost[~np.isnan(X[lost]).any(axis=1)]] = np.inf
        return u

    def completed(self, X: Array, loc: Array, gaps: Gaps) -> Completed:
        """A completed row has the distance of its own entries, under their marginal shape."""
        d = self.scale.size
        rows = np.where(gaps.missing, 0, (X - loc) / self.scale)
        precision, unseen = self.inverse @ self.inverse.T, np.zeros(d * d)
        logs = self.log_determinant - 2 * gaps.missing @ np.log(self.scale)
        for chosen, patterns, own in gaps.blocks():
            pairs = patterns[:, :, None] * d + patterns[:, None]
            conditional = np.linalg.inv(precision.take(pairs))
            pull = np.take_along_axis(rows[chosen] @ precision, patterns[own], axis=1)
            rows[chosen[:, None], patterns[own]] = -np.einsum("ijk,ik->ij", conditional[own], pull)
            logs[chosen] -= np.linalg.slogdet(conditional)[1][own]
            np.add.at(
                unseen, pairs.ravel(), (np.bincount(own)[:, None, None] * conditional).ravel()
            )
        return Completed(rows, d - gaps.counts, logs, unseen.reshape(d, d))
