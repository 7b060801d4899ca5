"""Choose the thresholds of sorted series, and collect the excesses above them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skstable._fitting.tails._sample import TailSample
from skstable._utils import Array

# The generalised Pareto law has two parameters, so a threshold needs at least three excesses.
MIN_EXCESSES = 3
# The automatic fit averages over this many thresholds. Using more changes little.
_N_THRESHOLDS = 7
# The highest automatic threshold has at least this many values above it.
_MIN_AUTOMATIC_K = 6
# Values lie on a grid if they are within this fraction of a step from it.
_GRID_TOLERANCE = 1e-3


def automatic_ranks(n: int) -> Array:
    """Return the numbers of values above the automatic thresholds, lowest threshold first.

    They are spaced geometrically from ``min(n ** (3/4), n / 4)`` down to ``n ** (1/4)``. None is
    below 6, unless the sample is too small for that.
    """
    fewest = max(n**0.25, _MIN_AUTOMATIC_K)
    most = max(min(n**0.75, n / 4), fewest)
    return np.minimum(np.geomspace(most, fewest, _N_THRESHOLDS).round().astype(int), n - 1)


def with_enough_excesses(sample: TailSample, threshold: Array) -> Array:
    """Return `threshold`, (n_series, 1), or the next lower value if ties leave too few excesses."""
    exact = sample.exact_counts
    last_needed = sample.at_ranks(np.full(threshold.shape, MIN_EXCESSES - 1), exact)
    n_needed = sample.above(np.nextafter(last_needed, -np.inf), exact)
    return np.minimum(threshold, sample.at_ranks(n_needed, exact))


def automatic_thresholds(sample: TailSample) -> Array:
    """Return the automatic thresholds, of shape (n_series, n_thresholds).

    Ranks are counted among the exact values. A threshold that falls on a tie moves halfway to the
    next larger value, because rounded values change there.
    """
    exact, each = sample.exact_counts, np.zeros((len(sample.values), 1), dtype=int)
    at_ranks, above = partial(sample.at_ranks, amounts=exact), partial(sample.above, amounts=exact)
    thresholds = at_ranks(each + automatic_ranks(sample.size))
    thresholds[:, :1] = with_enough_excesses(sample, thresholds[:, :1])

    counts, n_exact = above(thresholds), sample.size if exact is None else exact.sum()
    is_tied = (at_ranks(counts + 1) == thresholds) & (counts + 1 < n_exact)
    return np.where(is_tied, thresholds / 2 + at_ranks(counts - 1) / 2, thresholds)


class Excesses(NamedTuple):
    """The values above one threshold in each series, as fractions of the largest excess.

    Attributes
    ----------
    fractions : ndarray of shape (n_series, n_excesses)
        The excesses in decreasing order. Shorter rows end in zeros, which add nothing to the
        likelihood.
    weights : ndarray of shape (2, n_excesses), or None
        For a single weighted or censored series, the weight of each excess if it is exact, and its
        weight in any case.
    n_exact : ndarray of shape (n_series,)
        The total weight of the exact excesses.
    middle, largest : ndarray of shape (n_series,)
        The median of the exact fractions, and the largest excess in the data's units.
    effect : ndarray of shape (n_series,)
        The design effect, by which the log-likelihood is divided.
    """

    fractions: Array
    weights: Array | None
    n_exact: Array
    middle: Array
    largest: Array
    effect: Array

    @classmethod
    def above(cls, sample: TailSample, threshold: Array, effect: Array) -> "Excesses":
        """Collect the values that are strictly above the `threshold` of each series."""
        limit, exact, weights = threshold[:, None], sample.exact_counts, None
        n_exact = sample.above(limit, None)[:, 0]
        top = slice(None, -1 - max(int(n_exact.max()), 1), -1)
        largest = sample.values[:, -1:] - limit
        fractions = np.nan_to_num(np.maximum(sample.values[:, top] - limit, 0) / largest)
        middle = (sample.at_ranks(sample.above(limit, exact) // 2, exact) - limit) / largest
        if exact is not None and sample.weights is not None:
            in_any_case = np.where(fractions[0] > 0, sample.weights[top], 0)
            weights = np.array([np.where(exact[top] > 0, in_any_case, 0), in_any_case])
            n_exact = weights[:1].sum(axis=1)
        return cls(fractions, weights, n_exact, np.fmax(middle[:, 0], 0), largest[:, 0], effect)

    def misfit(self, masses: Array | None, shape: Array, scale: Array, step: Array) -> Array:
        """Return the Kolmogorov-Smirnov distance of each series from a generalised Pareto law.

        Each value may be off by one `step`. `masses` are those of the whole `TailSample`.
        """
        excess, is_exact = self.fractions * self.largest[:, None], self.fractions > 0
        mass = is_exact * (1.0 if masses is None else masses[::-1][: excess.shape[1]])
        reached = mass.cumsum(axis=1) / mass.sum(axis=1, keepdims=True)
        beyond = reached - mass / mass.sum(axis=1, keepdims=True)
        margins = np.array([-step, step])[..., None]
        lower, upper = np.exp(
            -unit_hazard(np.maximum(excess + margins, 0) / scale[:, None], shape[:, None])
        )
        if self.weights is not None:
            is_exact = is_exact & (self.weights[0] > 0)
        return np.where(is_exact, np.maximum(reached - lower, upper - beyond), 0).max(axis=1)


def unit_hazard(excess: Array, theta: Array) -> Array:
    """Return ``log(1 + theta excess) / theta``, which is infinite beyond the end of the support."""
    return np.log1p(np.maximum(theta * excess, -1)) / theta


def resolution_of_tail(sample: TailSample, threshold: Array) -> tuple[Array, Array, Array]:
    """Describe how finely the values above `threshold`, and the next one below it, are recorded.

    Returns
    -------
    step : ndarray of shape (n_series,)
        The smallest gap between distinct values.
    on_grid : ndarray of shape (n_series,)
        Whether some values are tied, and all gaps are multiples of that step, as for counts.
    n_distinct : ndarray of shape (n_series,)
        The number of distinct values above the threshold.
    """
    n_entries, count = (sample.above(threshold[:, None], each) for each in (None, sample.counts))
    ranks = np.minimum(np.arange(n_entries.max() + 2), n_entries)
    gaps = -np.diff(sample.at_ranks(ranks, None), axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    multiples, n_distinct = gaps / step[:, None], np.count_nonzero(gaps, axis=1)
    is_multiple = np.abs(multiples - multiples.round()) < _GRID_TOLERANCE
    return step, is_multiple.all(axis=1) & (n_distinct < count[:, 0]), n_distinct
