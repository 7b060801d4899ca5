"""Choose the thresholds of sorted series, and collect the excesses above them."""

from typing import NamedTuple

import numpy as np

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


def count_above(values: Array, limits: Array) -> Array:
    """Return how many values of each row exceed each of its `limits`, of shape (n_series, k)."""
    return np.column_stack([(values > limit[:, None]).sum(axis=1) for limit in limits.T])


def _at_ranks(values: Array, ranks: Array) -> Array:
    """Return the values at `ranks`, of shape (n_series, k). Rank 0 is the largest of its row."""
    n = values.shape[1]
    return np.take_along_axis(values, (n - 1 - ranks).clip(0, n - 1), axis=1)


def automatic_thresholds(values: Array, n_capped: Array) -> Array:
    """Return the automatic thresholds of sorted rows, of shape (n_series, n_thresholds).

    Ranks are counted from below the `n_capped` values that lie at a cap. If ties leave too few
    excesses, the lowest threshold moves down to the next distinct value. A threshold that falls on
    a tie then moves halfway to the next larger value, because rounded values change there.
    """
    n, skipped = values.shape[1], n_capped[:, None]
    thresholds = _at_ranks(values, automatic_ranks(n) + skipped)
    last_needed = _at_ranks(values, skipped + MIN_EXCESSES - 1)
    below_needed = _at_ranks(values, (values >= last_needed).sum(axis=1, keepdims=True))
    thresholds[:, :1] = np.minimum(thresholds[:, :1], below_needed)

    counts = count_above(values, thresholds)
    is_tied = (_at_ranks(values, counts + 1) == thresholds) & (counts + 1 < n)
    return np.where(is_tied, thresholds / 2 + _at_ranks(values, counts - 1) / 2, thresholds)


class Excesses(NamedTuple):
    """The values above one threshold in each series, as fractions of the largest excess.

    Attributes
    ----------
    fractions : ndarray of shape (n_series, n_excesses)
        The excesses that are not at a cap, in decreasing order. Shorter rows end in zeros, which
        add nothing to the likelihood.
    n_exact, n_capped : ndarray of shape (n_series,)
        The number of those excesses, and the number of further ones that are censored at a cap.
    largest : ndarray of shape (n_series,)
        The largest excess, in the data's units.
    """

    fractions: Array
    n_exact: Array
    n_capped: Array
    largest: Array

    @classmethod
    def above(cls, values: Array, threshold: Array, n_capped: Array) -> "Excesses":
        """Collect the values of sorted rows that are strictly above each row's `threshold`."""
        count = np.maximum(count_above(values, threshold[:, None])[:, 0] - n_capped, 0)
        ranks = n_capped[:, None] + np.arange(max(count.max(), 1))
        largest = values[:, -1] - threshold
        excesses = np.maximum(_at_ranks(values, ranks) - threshold[:, None], 0)
        return cls(np.nan_to_num(excesses / largest[:, None]), count, n_capped, largest)


def resolution_of_tail(values: Array, threshold: Array) -> tuple[Array, Array, Array]:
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
    count = count_above(values, threshold[:, None])
    ranks = np.minimum(np.arange(count.max() + 2), count)
    gaps = -np.diff(_at_ranks(values, ranks), axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    multiples, n_distinct = gaps / step[:, None], np.count_nonzero(gaps, axis=1)
    is_multiple = np.abs(multiples - multiples.round()) < _GRID_TOLERANCE
    return step, is_multiple.all(axis=1) & (n_distinct < count[:, 0]), n_distinct
