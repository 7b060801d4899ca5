"""Take the predictable part out of series, so that their tails show.

Series are the rows of an array, with NaN for missing values. A row's result depends on no other
row, nor on the NaN that pad it.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skstable._utils import Array, chunk_slices

# Numbers of lags, and the windows without a gap that each needs. A row gets the first that it
# can. Two lags cancel a tone.
_ORDERS = {16: 960, 8: 128, 4: 32, 2: 16}
# The predictor is fitted to at most this many windows for each lag. Its error then adds about
# 1 / 16 to the variance of the residuals.
_WINDOWS_PER_LAG = 16
# Where each lies in its share of the row. Even spacing could meet a tone at one phase only.
_JITTER = np.random.default_rng(0).random(_WINDOWS_PER_LAG * max(_ORDERS))
# A window loses weight beyond this many times the median sum of squares.
_FULL_WEIGHT = 2
# Relative to the trace. It keeps the equations of a pure tone solvable.
_RIDGE = 1e-14
# In spreads. Values are cut here while the predictor is fitted, so that no square overflows.
_FARTHEST = 1e50
# Values in a block of rows, whose windows then stay in the cache.
_BLOCK_SIZE = 2**16


def _difference(x: Array) -> Array:
    out = np.full(x.shape, np.nan)
    np.subtract(x[:, 1:], x[:, :-1], out=out[:, 1:])
    return out


def _median(values: Array, used: Array) -> Array:
    """The lower median of the used values in each row, as a column."""
    if used.all():
        middle = (values.shape[1] - 1) // 2
        return np.partition(values, middle)[:, middle, None]
    ordered = np.sort(np.where(used, values, np.inf))
    return ordered[np.arange(len(values)), (used.sum(axis=1) - 1) // 2][:, None]


def _complete_windows(missing: Array, order: int) -> Array:
    """Whether the ``order + 1`` values from each place on are all there."""
    gap, width = missing, 1
    while width <= order:
        shift = min(width, order + 1 - width)
        gap, width = gap[:, shift:] | gap[:, :-shift], width + shift
    return ~gap


def _choose_windows(complete: Array, most: int) -> tuple[Array, Array]:
    """Where the windows to be fitted start in each row, and which of these slots are used."""
    counts = complete.sum(axis=1, keepdims=True)
    slots = np.arange(min(counts.max(), most))
    spread_out = ((slots + _JITTER[slots]) * (counts / most)).astype(int)
    ranks = np.where(counts > most, spread_out, np.minimum(slots, counts - 1))
    if complete.all():
        return ranks, slots < counts
    earlier = counts.cumsum(axis=0) - counts
    return np.flatnonzero(complete)[earlier + ranks] % complete.shape[1], slots < counts


def _error_filter(windows: Array, suspects: Array, used: Array) -> tuple[Array, Array]:
    """Weighted least squares for the last value of each window: its taps, and their mean output.

    `windows` and `suspects` have shape (rows, windows, order + 1). The weight of a window falls
    as the fourth power of the length of its `suspects`, so a far outlier has no pull at all.
    """
    squares = np.einsum("rwk,rwk->rw", suspects, suspects)
    limit = _FULL_WEIGHT * _median(squares, used) + np.finfo(float).tiny
    weights = used * (limit / np.maximum(squares, limit)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    mean = weights[:, None] @ windows
    covariance = (windows * weights[..., None]).transpose(0, 2, 1) @ windows
    ridge = _RIDGE * np.einsum("rkk->r", covariance) + _FARTHEST**-2
    covariance -= mean.transpose(0, 2, 1) * mean
    lags = covariance[:, :-1, :-1] + ridge[:, None, None] * np.eye(windows.shape[2] - 1)
    taps = np.ones((len(windows), windows.shape[2]))
    taps[:, :-1] = -np.linalg.solve(lags, covariance[:, :-1, -1:])[..., 0]
    return taps, (mean[:, 0] * taps).sum(axis=1, keepdims=True)


def _filtered(x: Array, taps: Array) -> Array:
    """``sum(taps[k] * x[t + k])`` for each start ``t``."""
    lagged = sliding_window_view(x, x.shape[1] - taps.shape[1] + 1, axis=1)
    return np.einsum("rkt,rk->rt", lagged, taps)


def _residuals(x: Array, complete: Array, order: int) -> Array:
    """The errors of a robust predictor, from time `order` on.

    The first fit distrusts windows that hold large values. The second distrusts those that hold
    large errors of the first, as outliers that hide under a tone do.
    """
    starts, used = _choose_windows(complete, _WINDOWS_PER_LAG * order)
    rows = np.arange(len(x))[:, None]
    centred = x - _median(x[rows, starts], used)
    spread = _median(np.abs(centred[rows, starts]), used)
    spread[spread == 0] = 1
    with np.errstate(over="ignore"):
        standard = (centred / spread).clip(-_FARTHEST, _FARTHEST)
    windows = sliding_window_view(standard, order + 1, axis=1)[rows, starts]
    taps, offset = _error_filter(windows, windows, used)

    errors = np.zeros(x.shape)
    np.copyto(errors[:, order:], _filtered(standard, taps) - offset, where=complete)
    suspects = sliding_window_view(errors, order + 1, axis=1)[rows, starts]
    taps, offset = _error_filter(windows, suspects, used)
    return _filtered(centred, taps) - offset * spread


def _autoregression(x: Array) -> Array:
    out, left = np.full(x.shape, np.nan), np.arange(len(x))
    for order, least in _ORDERS.items():
        if left.size and x.shape[1] > order:
            complete = _complete_windows(np.isnan(x[left]), order)
            enough = complete.sum(axis=1) >= least
            rows, left = left[enough], left[~enough]
            if rows.size:
                out[rows, order:] = _residuals(x[rows], complete[enough], order)
    return out


PREFILTERS: dict[str, Callable[[Array], Array]] = {
    "difference": _difference,
    "autoregression": _autoregression,
}


def filter_rows(name: str, x: Array) -> Array:
    """Each row, filtered; NaN where a value or one that predicts it is missing."""
    out = np.empty(x.shape)
    for rows in chunk_slices(len(x), max(1, _BLOCK_SIZE // x.shape[1])):
        out[rows] = PREFILTERS[name](x[rows])
    # Columns that no row can fill would send every fit down the slower path for gaps.
    first = next((j for j in range(x.shape[1]) if not np.isnan(out[:, j]).all()), 0)
    return out[:, first:]


def filter_series(name: str, series: list[Array]) -> list[Array]:
    """`filter_rows` for 1-D arrays, without the NaN. Those of like length are padded together."""
    lengths = np.array([values.size for values in series])
    out, left = list(series), np.argsort(-lengths, kind="stable")
    while left.size and (width := lengths[left[0]]):
        rows, left = np.split(left, [max(1, _BLOCK_SIZE // width)])
        padded = np.full((rows.size, width), np.nan)
        for line, row in zip(padded, rows, strict=True):
            line[: lengths[row]] = series[row]
        for line, row in zip(PREFILTERS[name](padded), rows, strict=True):
            out[row] = line[~np.isnan(line)]
    return out
