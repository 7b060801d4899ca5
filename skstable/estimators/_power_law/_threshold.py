"""The threshold above which a sample is closest to a power law.

Reference: Clauset, Shalizi and Newman, "Power-law distributions in empirical data".

Each distinct value is a candidate. With the logs ``y`` in falling order and ``c_i`` values from
``y_i`` up, candidate j has the likelihood's index ``a_j`` and the Kolmogorov-Smirnov distance

    D_j = max over i <= j of |c_i / c_j - exp(-a_j (y_i - y_j))|.

Computing them all costs n squared. But any one i gives a lower bound of every D_j, and neighbouring
candidates have their largest gap at nearly the same i. So a few exact distances rule out the rest.
"""

from itertools import pairwise

import numpy as np

from skstable._utils import Array

# Before any distance is known, candidate j is bounded by the gaps at these shares of j.
_FIRST_BOUNDS = 0.5, 0.15


class _Candidates:
    """The distinct values of a tail, with the closest candidate so far."""

    def __init__(self, logs: Array, counts: Array) -> None:
        self.logs, self.counts = logs, counts
        # Each step down in y adds itself to the excess of all values above it.
        excess = np.cumsum(counts[:-1] * -np.diff(logs))
        self.index = np.append(np.inf, counts[1:] / excess)
        self.best, self.least_distance = 0, np.inf

    def gaps(self, i: Array | slice | int, j: Array | int) -> Array:
        fitted = np.exp(self.index[j] * (self.logs[j] - self.logs[i]))
        return self.counts[i] / self.counts[j] - fitted

    def measure(self, j: int) -> tuple[int, int]:
        """Take the exact distance of a candidate; return the places of its two extreme gaps."""
        gaps = self.gaps(slice(j + 1), j)
        above, below = int(gaps.argmax()), int(gaps.argmin())
        distance = max(gaps[above], -gaps[below])
        if distance < self.least_distance:
            self.best, self.least_distance = j, distance
        return above, below

    def search(self, alive: Array) -> None:
        """Measure or rule out each of these candidates."""
        bound = np.zeros(alive.size)
        for share in _FIRST_BOUNDS:
            bound = np.maximum(bound, np.abs(self.gaps((share * alive).astype(int), alive)))
            open_still = bound < self.least_distance
            alive, bound = alive[open_still], bound[open_still]
        while alive.size:
            likeliest = bound.argmin()
            bound[likeliest] = np.inf
            for place in self.measure(int(alive[likeliest])):
                first = alive.searchsorted(place)
                np.maximum(
                    bound[first:], np.abs(self.gaps(place, alive[first:])), out=bound[first:]
                )
            open_still = bound < self.least_distance
            alive, bound = alive[open_still], bound[open_still]


def power_law_count(distances: Array) -> int:
    """How many of the `distances`, positive and largest first, are at or above the threshold."""
    if distances.size < 2:
        return distances.size
    logs = np.log(distances)
    last_of_run = np.flatnonzero(np.append(logs[1:] < logs[:-1], True))
    if last_of_run.size < 2:
        return distances.size
    candidates = _Candidates(logs[last_of_run], last_of_run + 1.0)

    # One candidate in each octave gives a distance to beat. Then the octaves are searched.
    ends = [last_of_run.size >> shift for shift in range(last_of_run.size.bit_length())]
    for end in ends[:-1]:
        candidates.measure(end - 1)
    for end, start in pairwise(ends):
        candidates.search(np.arange(start, end))
    return int(candidates.counts[candidates.best])
