"""The tail index from the growth of sums."""

from typing import Any

import numpy as np

from skstable._utils import Array, Count, Seed, as_generator, check_count, chunk_slices, warn
from skstable._utils.tables import read_table

# Two blocks of two rows are the least that can be compared.
_LEAST_ROWS = 4
# Entries that are held as doubles at a time.
_CHUNK = 2**17
# The rows are shuffled as often as reading this many entries allows, within these bounds. More
# shuffles than the upper one gain little.
_ENTRIES_READ, _SHUFFLES = 10**8, (2, 32)
# With a larger share of equal pairs of rows, leaving them out biases the estimate visibly.
_MOST_TIED = 0.01


def _from_tensor(X: Any) -> Any:
    """A view of a PyTorch tensor as an array; anything else as it is."""
    if not hasattr(X, "detach"):
        return X
    X = X.detach().cpu()
    return (X.float() if str(X.dtype) == "torch.bfloat16" else X).numpy()


def _read_rows(X: Any) -> Array:
    """Draws by coordinates. An array of numbers keeps its type and its memory."""
    if isinstance(X, list | tuple):
        X = [_from_tensor(row) for row in X]
        if len({np.shape(row) for row in X}) > 1:
            raise ValueError("The rows of X must all have the same shape.")
        X = np.array(X)
    X = _from_tensor(X)
    plain = isinstance(X, np.ndarray) and not isinstance(X, np.ma.MaskedArray)
    if plain and X.dtype.kind in "fiu" and X.ndim and X.size:
        return np.asarray(X).reshape(len(X), -1)
    return read_table(X, allow_nan=True).values


def _squared_lengths(X: Array, blocks: Array, unit: float) -> tuple[Array, Array]:
    """Those of the differences of pairs of rows, and of their sum in each block, in `unit`.

    `blocks` holds numbers of rows, and has shape (n_blocks, block size, 2).
    """
    count, size = blocks.shape[:2]
    width = min(X.shape[1], max(1, _CHUNK // size))
    height = max(1, _CHUNK // (size * width))
    singles, sums = np.zeros((count, size)), np.zeros(count)
    for some in chunk_slices(count, height):
        for columns in chunk_slices(X.shape[1], width):
            part = X[:, columns]
            steps = np.subtract(part[blocks[some, :, 0]], part[blocks[some, :, 1]], dtype=float)
            steps /= unit
            singles[some] += np.einsum("bkj,bkj->bk", steps, steps)
            sums[some] += np.square(steps.sum(axis=1)).sum(axis=1)
    return singles, sums


def block_sum_index(
    X: Any, block_size: Count | str = "auto", *, random_state: Seed = None
) -> float:
    """Estimate the tail index of numbers or vectors from how fast their sums grow.

    A sum of K centred stable draws is ``K ** (1 / alpha)`` times as long as one, so::

        alpha = log K / (mean log |sum of K draws| - mean log |draw|)

    The draws are differences of rows paired at random, which are centred and symmetric whatever
    the location and skewness of `X`. Lengths are Euclidean, so coordinates of unlike scales do
    not pass for a heavy tail. The means are taken over 2 to 32 shuffles, fewer for larger `X`.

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
        The estimate. It is not cut at 2, and is infinite if the sums do not grow.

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
    if n < _LEAST_ROWS:
        raise ValueError(f"X needs at least {_LEAST_ROWS} rows, one for each draw; got {n}.")
    check_count("block_size", block_size, 2, n // 2, auto=True)
    size = max(2, round(n ** (1 / 3))) if block_size == "auto" else int(block_size)
    ends = np.array([X.min(), X.max()], dtype=float)
    if not np.isfinite(ends).all():
        row = np.argmin(np.isfinite(X.min(axis=1)) & np.isfinite(X.max(axis=1)))
        raise ValueError(f"Input contains NaN or infinity, first in row {row}. Drop such rows.")

    # For single draws and for sums: the total of the log lengths, and how many are not zero.
    totals, counts = np.zeros(2), np.zeros(2)
    shuffles, n_pairs = int(np.clip(_ENTRIES_READ // X.size, *_SHUFFLES)), n // (2 * size) * size
    for _ in range(shuffles):
        blocks = rng.permutation(n)[: 2 * n_pairs].reshape(-1, size, 2)
        for kind, squares in enumerate(_squared_lengths(X, blocks, np.abs(ends).max() or 1)):
            totals[kind] += np.log(squares[squares > 0]).sum() / 2
            counts[kind] += np.count_nonzero(squares)
    if not counts.all():
        raise ValueError("The rows of X are all equal, or nearly all, so they have no tail index.")
    if (tied := 1 - counts[0] / (shuffles * n_pairs)) > _MOST_TIED:
        warn(
            f"block_sum_index: {tied:.0%} of the pairs of rows are equal and are left out, which "
            "biases the estimate. It is meant for continuous values."
        )
    single, summed = totals / counts
    return float(np.log(size) / (summed - single)) if summed > single else np.inf
