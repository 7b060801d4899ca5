"""Find stale values, which are long runs of equal values, and are treated as missing.

Such runs come from a price that was not updated, a trading halt or a late listing.
"""

import numpy as np

from skstable._utils import Array

# A run of at least this many equal values is taken for a stale price.
STALE_RUN = 5
STALE = (
    f"runs of {STALE_RUN} or more zeros (or other equal values) were skipped as stale prices, so "
    "the risk is that from before the run (check that the price is still being updated)"
)


def runs_of(x: Array) -> tuple[Array, Array]:
    """Return the start and the length of each run of equal values, including runs of one."""
    starts = np.flatnonzero(np.append(x.size > 0, x[1:] != x[:-1]))
    return starts, np.diff(np.append(starts, x.size))


def is_used(column: Array) -> Array:
    """Return the mask of the rows that are neither missing nor stale."""
    used = ~np.isnan(column)
    lengths = runs_of(column[used])[1]
    used[used] = np.repeat(lengths < STALE_RUN, lengths)
    return used
