"""Cut the windows of one long array into blocks, and fit them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skstable._fitting import Fits
from skstable._fitting.batches._blocks import Block, fit_block
from skstable._fitting.batches._method import Method
from skstable._fitting.batches._sliding import Overlapping, fit_overlapping
from skstable._utils import Array, block_height, chunks

# A window shares a sort if it has so many values, and is so many times as long as the step from
# one window to the next. Otherwise a sort of its own is as quick.
_LEAST_SHARED, _LEAST_OVERLAP = 400, 100
# The two ends of a group's windows move, in all, this many times sqrt(length * step). That balances
# the cost of the group's sort against that of the values that each window skips.
_REACH = 4
# Windows that are written out share a sort among so many blocks.
_BLOCKS_PER_SORT = 4


class Windows(NamedTuple):
    """Window i is ``values[start[i]:stop[i]]``, with `n_values` that are not NaN.

    Neither `start` nor `stop` ever falls.
    """

    values: Array
    start: Array
    stop: Array
    n_values: Array


class Batch(NamedTuple):
    """The numbers of some windows, and the group of each if they share sorts."""

    members: Array
    group: Array | None = None


def _written_out(values: Array, start: Array, stop: Array) -> Array:
    """A row for each stretch of `values`, filled up with NaN."""
    length = stop - start
    width = int(length.max())
    if start.max() + width <= values.size:
        rows = sliding_window_view(values, width)[start]
    else:
        rows = values.take(start[:, None] + np.arange(width), mode="clip")
    if length.min() < width:
        rows[np.arange(width) >= length[:, None]] = np.nan
    return rows


def _shared_sorts(method: Method, windows: Windows, members: Array, step: float) -> Iterator[Batch]:
    start, stop = windows.start[members], windows.stop[members]
    length = int((stop - start).max())
    reach = int(_REACH * np.sqrt(length * step))
    group = np.append(0, (np.diff((start + stop) // reach) > 0).cumsum())
    height = _BLOCKS_PER_SORT * method._series_per_block(length)
    height = block_height(reach) if method._reads_quantiles else height
    is_cut = np.diff(np.arange(members.size) // height) + np.diff(group // block_height(length))
    for top, end in pairwise([0, *np.flatnonzero(is_cut) + 1, members.size]):
        yield Batch(members[top:end], group[top:end] - group[top])


def batches_of(method: Method, windows: Windows) -> Iterator[Batch]:
    """Each window once, among those with which it is best fitted."""
    length = windows.stop - windows.start
    step = max(float(np.median(np.diff(windows.stop))), 1) if length.size > 1 else np.inf
    shares = windows.n_values >= max(_LEAST_SHARED, _LEAST_OVERLAP * step)
    # The engine fits one count at a time. So where the counts keep changing, as when a window
    # grows, equal counts from all over do better together than neighbours do.
    changes = np.diff(windows.n_values, prepend=-1) != 0
    shares &= ~(changes & np.append(changes[1:], True))
    if shares.any():
        yield from _shared_sorts(method, windows, np.flatnonzero(shares), step)
    rest = np.flatnonzero(~shares)
    if rest.size:
        rest, longest = rest[windows.n_values[rest].argsort(kind="stable")], int(length[rest].max())
        yield from map(Batch, chunks(rest, method._series_per_block(longest)))


def block_of(windows: Windows, batch: Batch) -> Block | Overlapping:
    """All that a worker needs of the values."""
    members, group = batch
    start, stop = windows.start[members], windows.stop[members]
    if group is None:
        return Block(_written_out(windows.values, start, stop))
    first = np.flatnonzero(np.diff(group, prepend=-1))
    unions = _written_out(windows.values, start[first], np.maximum.reduceat(stop, first))
    start, stop = ((each - start[first][group]).astype(np.int32) for each in (start, stop))
    return Overlapping(unions, group, start, stop, windows.n_values[members])


def fit_window_block(method: Method, seed: int, block: Block | Overlapping) -> Fits:
    if isinstance(block, Block):
        return fit_block(method, seed, block)
    return fit_overlapping(method, seed, block)
