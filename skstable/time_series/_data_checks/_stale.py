"""Find stale values, which are long runs of nearly equal values, and are treated as missing.

Such runs come from a price that was not updated, a trading halt or a late listing. Their values may
differ by rounding noise.
"""

import numpy as np

from skstable._utils import Array

# A run of at least this many nearly equal values is taken for a stale price.
STALE_RUN = 5
# Neighbouring values are nearly equal if they differ by at most this share of a typical difference.
# About one pair of real returns in 500 does, so a run of five takes some 1e10 rows to come by
# chance.
_RELATIVE_TOLERANCE = 2e-3
STALE = (
    f"runs of {STALE_RUN} or more zeros (or other equal values, to within rounding noise) were "
    "skipped as stale prices, so the risk is that from before the run (check that the price is "
    "still being updated)"
)


def stale_tolerance(values: Array) -> float:
    """Return the largest difference at which neighbours in this series count as nearly equal."""
    steps = np.abs(np.diff(values))
    return _RELATIVE_TOLERANCE * float(np.quantile(steps, 0.75)) if steps.size else 0.0


def runs_of(x: Array, tolerance: float) -> tuple[Array, Array]:
    """Return the start and the length of each run of nearly equal values, including runs of one."""
    with np.errstate(over="ignore"):
        starts = np.flatnonzero(np.append(x.size > 0, np.abs(np.diff(x)) > tolerance))
    return starts, np.diff(np.append(starts, x.size))


def last_run(x: Array, length: int) -> Array:
    """Return the last `length` values, cut or padded in front with NaN to `STALE_RUN` of them."""
    return np.append(np.full(STALE_RUN, np.nan), x[-min(length, STALE_RUN) :])[-STALE_RUN:]


def is_used(column: Array, tolerance: float) -> Array:
    """Return the mask of the rows that are neither missing nor stale."""
    used = ~np.isnan(column)
    lengths = runs_of(column[used], tolerance)[1]
    used[used] = np.repeat(lengths < STALE_RUN, lengths)
    return used
