"""Arrange the moving windows of one long array into blocks, and fit them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skstable._fitting import Fits
from skstable._fitting.batches._blocks import Block, fit_block
from skstable._fitting.batches._method import Method
from skstable._fitting.batches._sliding import Overlapping, fit_overlapping
from skstable._utils import Array, chunks, series_per_block

# A window with fewer values than this is sorted on its own, which is as quick as sharing a sort.
_MIN_SHARED_LENGTH = 400
# Sharing a sort also pays only if a window is this many times as long as the step between windows.
_MIN_OVERLAP = 100
# Within a group that shares a sort, the two ends of the window move by this multiple of sqrt(length
# * step) in total. That balances the cost of the sort against the cost of the values that each
# window skips.
_GROUP_TRAVEL = 4
# If the method needs every value of each window, a batch holds this many blocks, which share sorts.
_BLOCKS_PER_SORT = 4


class Windows(NamedTuple):
    """Moving windows over one array. Window i is ``values[start[i]:stop[i]]``.

    `start` and `stop` are non-decreasing. `n_values` counts the values of each window that are not
    NaN.
    """

    values: Array
    start: Array
    stop: Array
    n_values: Array


class Batch(NamedTuple):
    """The indices of windows that are fitted together and, if they share sorts, their groups."""

    members: Array
    group: Array | None = None


def _copy_windows(values: Array, start: Array, stop: Array) -> Array:
    """Return an array whose row i is ``values[start[i]:stop[i]]``, padded with NaN."""
    length = stop - start
    width = int(length.max())
    if start.max() + width <= values.size:
        rows = sliding_window_view(values, width)[start]
    else:
        rows = values.take(start[:, None] + np.arange(width), mode="clip")
    if length.min() < width:
        rows[np.arange(width) >= length[:, None]] = np.nan
    return rows


def _grouped_batches(
    method: Method, windows: Windows, members: Array, step: float
) -> Iterator[Batch]:
    """Yield batches of the windows `members`, in groups of neighbours that share one sort.

    `step` is the typical distance from one window to the next.
    """
    start, stop = windows.start[members], windows.stop[members]
    length = int((stop - start).max())
    travel = int(_GROUP_TRAVEL * np.sqrt(length * step))
    group = np.append(0, (np.diff((start + stop) // travel) > 0).cumsum())
    batch_size = _BLOCKS_PER_SORT * method._series_per_block(length)
    batch_size = series_per_block(travel) if method._reads_quantiles else batch_size
    is_cut = np.diff(np.arange(members.size) // batch_size) + np.diff(
        group // series_per_block(length)
    )
    for first, end in pairwise([0, *np.flatnonzero(is_cut) + 1, members.size]):
        yield Batch(members[first:end], group[first:end] - group[first])


def window_batches(method: Method, windows: Windows) -> Iterator[Batch]:
    """Yield batches that contain each window once, grouped so that they are quick to fit."""
    length = windows.stop - windows.start
    step = max(float(np.median(np.diff(windows.stop))), 1) if length.size > 1 else np.inf
    shares_sort = windows.n_values >= max(_MIN_SHARED_LENGTH, _MIN_OVERLAP * step)
    # Only windows with equally many values are fitted in one call. Where that number keeps
    # changing, as in an expanding window, it is quicker to batch by that number than by position.
    changes = np.diff(windows.n_values, prepend=-1) != 0
    shares_sort &= ~(changes & np.append(changes[1:], True))
    if shares_sort.any():
        yield from _grouped_batches(method, windows, np.flatnonzero(shares_sort), step)
    rest = np.flatnonzero(~shares_sort)
    if rest.size:
        rest, longest = rest[windows.n_values[rest].argsort(kind="stable")], int(length[rest].max())
        yield from map(Batch, chunks(rest, method._series_per_block(longest)))


def extract_block(windows: Windows, batch: Batch) -> Block | Overlapping:
    """Copy out the values that a worker needs in order to fit one batch of windows."""
    members, group = batch
    start, stop = windows.start[members], windows.stop[members]
    if group is None:
        return Block(_copy_windows(windows.values, start, stop))
    first = np.flatnonzero(np.diff(group, prepend=-1))
    unions = _copy_windows(windows.values, start[first], np.maximum.reduceat(stop, first))
    start, stop = ((each - start[first][group]).astype(np.int32) for each in (start, stop))
    return Overlapping(unions, group, start, stop, windows.n_values[members])


def fit_window_block(method: Method, seed: int, block: Block | Overlapping) -> Fits:
    """Fit a block from `extract_block`, whether or not its windows share sorts."""
    if isinstance(block, Block):
        return fit_block(method, seed, block)
    return fit_overlapping(method, seed, block)
