"""Choose the threshold above which a sample is closest to a power law.

Reference: Clauset, Shalizi and Newman, "Power-law distributions in empirical data".

Each distinct value is a candidate threshold. Let ``y`` be the logs of the distinct values in
decreasing order, and ``c_i`` the number of values whose log is at least ``y_i``. Candidate j has
the maximum-likelihood index ``a_j`` and the Kolmogorov-Smirnov distance

    D_j = max over i <= j of |c_i / c_j - exp(-a_j (y_i - y_j))|.

For whole numbers, the zeta law replaces the exponential in this formula and in the likelihood.

The difference inside the bars is called the *gap* of candidate j at position i. Computing every
distance would take time proportional to n squared. However, the gap at any one i is a lower bound
of D_j, and neighbouring candidates have their largest gap at nearly the same i. A few exact
distances are therefore enough to rule out the other candidates.
"""

from itertools import pairwise

import numpy as np

from skstable._numerics.power_law._zeta import log_zeta, zeta_index
from skstable._utils import Array

# The first lower bounds of D_j are the gaps at the positions that are these fractions of j.
_PROBE_FRACTIONS = 0.5, 0.15


class _Candidates:
    """The candidate thresholds, and the one with the smallest distance found so far.

    `logs` and `counts` are the ``y`` and ``c`` of the module's docstring.
    """

    def __init__(self, logs: Array, counts: Array) -> None:
        self.logs, self.counts = logs, counts
        # Lowering the threshold by one step adds that step to the log excess of every value above
        # it.
        excess = np.cumsum(counts[:-1] * -np.diff(logs))
        self.index = np.append(np.inf, counts[1:] / excess)
        self.best, self.min_distance = 0, np.inf

    def gaps(self, i: Array | slice | int, j: Array | int) -> Array:
        """Return the empirical minus the fitted survival function at positions `i`, for `j`."""
        fitted = np.exp(self.index[j] * (self.logs[j] - self.logs[i]))
        return self.counts[i] / self.counts[j] - fitted

    def measure(self, j: int) -> tuple[int, int]:
        """Compute the distance of candidate `j`, and record the candidate if it is the best so far.

        Return the positions of its most positive and its most negative gap.
        """
        gaps = self.gaps(slice(j + 1), j)
        above, below = int(gaps.argmax()), int(gaps.argmin())
        distance = max(gaps[above], -gaps[below])
        if distance < self.min_distance:
            self.best, self.min_distance = j, distance
        return above, below

    def search(self, remaining: Array) -> None:
        """Measure each of the candidates in `remaining`, or rule it out by a lower bound.

        `remaining` holds their positions, in increasing order.
        """
        bound = np.zeros(remaining.size)
        for fraction in _PROBE_FRACTIONS:
            probes = (fraction * remaining).astype(int)
            bound = np.maximum(bound, np.abs(self.gaps(probes, remaining)))
            possible = bound < self.min_distance
            remaining, bound = remaining[possible], bound[possible]
        while remaining.size:
            lowest = bound.argmin()
            bound[lowest] = np.inf
            for position in self.measure(int(remaining[lowest])):
                first = remaining.searchsorted(position)
                gaps = np.abs(self.gaps(position, remaining[first:]))
                np.maximum(bound[first:], gaps, out=bound[first:])
            possible = bound < self.min_distance
            remaining, bound = remaining[possible], bound[possible]


class _DiscreteCandidates(_Candidates):
    """The candidate thresholds of whole numbers, whose distinct `values` follow a zeta law."""

    def __init__(self, values: Array, counts: Array) -> None:
        super().__init__(np.log(values), counts)
        self.values = values
        # The continuous index is the reciprocal of the mean log excess.
        self.index[1:] = zeta_index(1 / self.index[1:], values[1:])
        self.log_total = np.append(np.nan, log_zeta(self.index[1:], values[1:]))

    def gaps(self, i: Array | slice | int, j: Array | int) -> Array:
        fitted = np.exp(log_zeta(self.index[j], self.values[i]) - self.log_total[j])
        return self.counts[i] / self.counts[j] - fitted


def power_law_count(distances: Array, discrete: bool = False) -> int:
    """Return the number of `distances` that are at or above the best threshold.

    The `distances` must be positive and in decreasing order. With `discrete` they are counts.
    """
    if distances.size < 2:
        return distances.size
    logs = np.log(distances)
    last_of_run = np.flatnonzero(np.append(logs[1:] < logs[:-1], True))
    if last_of_run.size < 2:
        return distances.size
    counts = last_of_run + 1.0
    candidates = (
        _DiscreteCandidates(distances[last_of_run], counts)
        if discrete
        else _Candidates(logs[last_of_run], counts)
    )

    # The positions are split into ranges that halve in length. Measuring one candidate from each
    # range gives a distance to beat, and then each range is searched.
    ends = [last_of_run.size >> shift for shift in range(last_of_run.size.bit_length())]
    for end in ends[:-1]:
        candidates.measure(end - 1)
    for end, start in pairwise(ends):
        candidates.search(np.arange(start, end))
    return int(candidates.counts[candidates.best])
