"""Replace the sorted values of a long series by fewer weighted points."""

from itertools import pairwise

import numpy as np
from scipy import special

from skstable._fitting.recorded._runs import run_starts
from skstable._utils import Array

# So many values at each end are kept as they are, because a light tail is steep there.
_N_EXTREMES = 20
# Bins that suit any stable law are at most this wide in the log odds of the rank, which follows a
# light tail, and in the asinh of the standardised value, which follows a power tail.
_LOG_ODDS_STEP, _ASINH_STEP = 0.15, 0.15
# To follow a spike, they are also at most this wide in the log distance from the narrowest group
# of this many neighbouring values.
_SPIKE_STEP, _GROUP_SIZE = 0.15, 16
# The moments of about this many values are found at a time, which bounds the memory.
_VALUES_PER_CHUNK = 1 << 15


def count_ties(values: Array, shares: Array) -> tuple[Array, Array]:
    """Return the distinct ones of the sorted `values`, and the total of the `shares` of each.

    If that would not halve their number, it is not worth a copy, and both are returned as they are.
    """
    if 2 * np.count_nonzero(values[1:] != values[:-1]) >= values.size:
        return values, shares
    starts = run_starts(values)
    return values[starts], np.add.reduceat(shares, starts)


def asinh_cuts(values: Array, centre: float, width: float, step: float) -> Array:
    """Return the ranks that cut sorted `values` at steps of ``asinh((x - centre) / width)``."""
    low, high = np.arcsinh((values[[0, -1]] - centre) / width)
    return values.searchsorted(centre + width * np.sinh(np.arange(low, high, step)))


def _cuts_for_any_law(values: Array) -> Array:
    """Return ranks that cut standardised `values` into bins over which a stable law is smooth."""
    n = values.size
    ranks = n * special.expit(np.arange(-np.log(n), np.log(n), _LOG_ODDS_STEP))
    edges = values[::_GROUP_SIZE]
    densest = np.diff(edges).argmin()
    width = max(edges[densest + 1] - edges[densest], 1e-30) / 2
    mode = edges[densest] + width
    distances = width * np.exp(np.arange(0, -np.log(width), _SPIKE_STEP))
    spike = values.searchsorted(np.append(mode - distances, mode + distances))
    return np.concatenate([ranks.astype(int), asinh_cuts(values, 0, 1, _ASINH_STEP), spike])


def _moments(values: Array, shares: Array, starts: Array) -> tuple[Array, Array, Array, Array]:
    """Return each bin's share, its mean less its first value, and two central moments."""
    lengths, total = np.diff(starts, append=values.size), np.add.reduceat(shares, starts)
    deviations = values - values[starts].repeat(lengths)
    mean = np.add.reduceat(shares * deviations, starts) / total
    deviations -= mean.repeat(lengths)
    squares = shares * deviations**2
    second, third = (np.add.reduceat(terms, starts) for terms in (squares, squares * deviations))
    return total, mean, second / total, third / total


def condense(values: Array, shares: Array, cuts: Array | None = None) -> tuple[Array, Array]:
    """Return weighted points that give nearly the mean of any smooth function of the `values`.

    The sorted values, of shape (n,), are cut into bins at the ranks `cuts`. The default suits the
    log density of any stable law, if the values are standardised. Each bin is replaced by the
    two-point Gauss rule of its own values, which keeps their first three moments. If these are
    the mean m, the variance v and the third central moment 2 h v, the points are

        m + h - sqrt(h^2 + v)    and    m + h + sqrt(h^2 + v).
    """
    n = values.size
    cuts = _cuts_for_any_law(values) if cuts is None else cuts
    extremes = np.arange(_N_EXTREMES + 1), n - np.arange(1, _N_EXTREMES + 1)
    starts = np.unique(np.concatenate([cuts[cuts < n], *extremes]))
    ends = np.append(starts[1:], n)
    total, mean, variance, third_moment = moments = np.empty((4, starts.size))
    chunk_starts = run_starts(starts // _VALUES_PER_CHUNK).tolist()
    for low, high in pairwise([*chunk_starts, starts.size]):
        part = slice(starts[low], ends[high - 1])
        moments[:, low:high] = _moments(values[part], shares[part], starts[low:high] - starts[low])

    first, last = values[starts], values[ends - 1]
    has_spread = variance > 0
    shift = third_moment / (2 * np.where(has_spread, variance, 1))
    radius = np.sqrt(shift**2 + variance)
    lower_share = np.where(has_spread, (1 + shift / np.where(has_spread, radius, 1)) / 2, 1)
    points = np.clip(first + mean + shift + np.array([-radius, radius]), first, last).T
    weights = (total * np.array([lower_share, 1 - lower_share])).T
    return points[weights > 0], weights[weights > 0]
