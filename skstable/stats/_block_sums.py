"""Estimate the tail index from the rate at which sums of draws grow."""

from typing import Any

import numpy as np

from skstable._utils import Array, Count, Seed, as_generator, check_count, chunk_slices, warn
from skstable._utils.tables import read_table

# The smallest block is a sum of two differences, which takes this many rows.
_MIN_ROWS = 4
# Only this many entries are converted to float64 at a time, so that the input is never copied
# whole.
_CHUNK_VALUES = 2**17
# The rows are shuffled as many times as is possible while reading this many entries in all.
_ENTRY_BUDGET = 10**8
# The number of shuffles is kept within these bounds. More shuffles than the upper one gain little.
_SHUFFLE_BOUNDS = 2, 32
# Pairs of equal rows are left out, which visibly biases the estimate if their share exceeds this.
_MAX_TIED_SHARE = 0.01


def _from_tensor(X: Any) -> Any:
    """Return a PyTorch tensor as a NumPy array (a view if possible), and other input unchanged."""
    if not hasattr(X, "detach"):
        return X
    X = X.detach().cpu()
    return (X.float() if str(X.dtype) == "torch.bfloat16" else X).numpy()


def _read_rows(X: Any) -> Array:
    """Return `X` as an array of shape (n_draws, n_coordinates).

    A numeric array keeps its dtype, and is not copied if it can be reshaped in place.
    """
    if isinstance(X, list | tuple):
        X = [_from_tensor(row) for row in X]
        if len({np.shape(row) for row in X}) > 1:
            raise ValueError("The rows of X must all have the same shape.")
        X = np.array(X)
    X = _from_tensor(X)
    is_unmasked_array = isinstance(X, np.ndarray) and not isinstance(X, np.ma.MaskedArray)
    if is_unmasked_array and X.dtype.kind in "fiu" and X.ndim and X.size:
        return np.asarray(X).reshape(len(X), -1)
    return read_table(X, allow_nan=True).values


def _squared_norms(X: Array, blocks: Array, unit: float) -> tuple[Array, Array]:
    """Return the squared norms of differences of paired rows, and of their sum in each block.

    `blocks` has shape (n_blocks, block_size, 2), and holds the row numbers of each pair. The
    differences are divided by `unit` before they are squared. The two results have shapes
    (n_blocks, block_size) and (n_blocks,).
    """
    count, size = blocks.shape[:2]
    columns_per_chunk = min(X.shape[1], max(1, _CHUNK_VALUES // size))
    blocks_per_chunk = max(1, _CHUNK_VALUES // (size * columns_per_chunk))
    singles, sums = np.zeros((count, size)), np.zeros(count)
    for chunk in chunk_slices(count, blocks_per_chunk):
        for columns in chunk_slices(X.shape[1], columns_per_chunk):
            part, pairs = X[:, columns], blocks[chunk]
            differences = np.subtract(part[pairs[..., 0]], part[pairs[..., 1]], dtype=float)
            differences /= unit
            singles[chunk] += np.einsum("bkj,bkj->bk", differences, differences)
            sums[chunk] += np.square(differences.sum(axis=1)).sum(axis=1)
    return singles, sums


def block_sum_index(
    X: Any, block_size: Count | str = "auto", *, random_state: Seed = None
) -> float:
    """Estimate the tail index of numbers or vectors from how fast their sums grow.

    A sum of K centred stable draws is ``K ** (1 / alpha)`` times as long as one, so::

        alpha = log K / (mean log |sum of K draws| - mean log |draw|)

    The draws are differences of rows paired at random, which are centred and symmetric whatever
    the location and skewness of `X`. Lengths are Euclidean, so coordinates with different scales
    are not mistaken for a heavy tail. The means are taken over 2 to 32 shuffles, fewer for
    larger `X`.

    Parameters
    ----------
    X : array-like or tensor of shape (n_draws,) or (n_draws, ...)
        At least 4 independent draws of one law, such as the gradients of minibatches at fixed
        weights. A 2-D array or CPU tensor is read in pieces and not copied, unless it is bfloat16.
    block_size : int or "auto", default="auto"
        K, from 2 to ``n_draws // 2``; by default the cube root of ``n_draws``. If the law is not
        stable, the estimate depends on K, and nears the tail index (at most 2) as K grows.
    random_state : int, Generator or RandomState, optional
        Seeds the shuffles.

    Returns
    -------
    float
        The estimate. It is not truncated at 2, and is infinite if the sums do not grow.

    References
    ----------
    Mohammadi, Mohammadpour and Ogata, "On estimating the tail index and the spectral measure of
    multivariate alpha-stable distributions".

    Examples
    --------
    >>> from skstable import Stable
    >>> from skstable.stats import block_sum_index
    >>> X = Stable(1.5, loc=100).rvs((10_000, 5), random_state=0)
    >>> round(block_sum_index(X, random_state=0), 1)
    1.5
    """
    rng, X = as_generator(random_state), _read_rows(X)
    n = len(X)
    if n < _MIN_ROWS:
        raise ValueError(f"X needs at least {_MIN_ROWS} rows, one for each draw; got {n}.")
    check_count("block_size", block_size, 2, n // 2, auto=True)
    size = max(2, round(n ** (1 / 3))) if block_size == "auto" else int(block_size)
    extremes = np.array([X.min(), X.max()], dtype=float)
    if not np.isfinite(extremes).all():
        row = np.argmin(np.isfinite(X.min(axis=1)) & np.isfinite(X.max(axis=1)))
        raise ValueError(f"Input contains NaN or infinity, first in row {row}. Drop such rows.")

    # Entry 0 is for single differences and entry 1 for block sums. `totals` adds up the logarithms
    # of the non-zero norms, and `counts` counts them.
    totals, counts = np.zeros(2), np.zeros(2)
    shuffles = int(np.clip(_ENTRY_BUDGET // X.size, *_SHUFFLE_BOUNDS))
    n_pairs = n // (2 * size) * size
    for _ in range(shuffles):
        blocks = rng.permutation(n)[: 2 * n_pairs].reshape(-1, size, 2)
        for kind, squares in enumerate(_squared_norms(X, blocks, np.abs(extremes).max() or 1)):
            totals[kind] += np.log(squares[squares > 0]).sum() / 2
            counts[kind] += np.count_nonzero(squares)
    if not counts.all():
        raise ValueError("The rows of X are all equal, or nearly all, so they have no tail index.")
    if (tied := 1 - counts[0] / (shuffles * n_pairs)) > _MAX_TIED_SHARE:
        warn(
            f"block_sum_index: {tied:.0%} of the pairs of rows are equal and are left out, which "
            "biases the estimate. It is meant for continuous values."
        )
    single, summed = totals / counts
    return float(np.log(size) / (summed - single)) if summed > single else np.inf
