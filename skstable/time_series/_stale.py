"""Runs of equal values, as a stale price, a halt or a late listing gives. They count as missing."""

import numpy as np

from skstable._utils import Array

# A run is stale from this length on.
STALE_RUN = 5
STALE = (
    f"runs of {STALE_RUN} or more zeros (or other equal values) were skipped as stale prices, so "
    "the risk is that from before the run"
)


def runs_of(x: Array) -> tuple[Array, Array]:
    """The start and the length of each run of equal values, single values included."""
    starts = np.flatnonzero(np.append(x.size > 0, x[1:] != x[:-1]))
    return starts, np.diff(np.append(starts, x.size))


def is_used(column: Array) -> Array:
    """The rows that are neither missing nor stale."""
    used = ~np.isnan(column)
    lengths = runs_of(column[used])[1]
    used[used] = np.repeat(lengths < STALE_RUN, lengths)
    return used
