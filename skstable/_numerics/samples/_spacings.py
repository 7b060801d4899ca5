"""Spacings of a sample under a law, and the criteria that measure how uneven they are."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_expit

from skstable._numerics.samples._order_statistics import tie_runs
from skstable._utils import Array

# Each criterion is a convex function of the ratio of a spacing to its expected size.
CRITERIA: dict[str, Callable[[Array], Array]] = {
    "log": lambda ratio: -np.log(ratio),
    "greenwood": lambda ratio: (ratio - 1) ** 2,
    "rao": lambda ratio: np.abs(ratio - 1),
}
# Equal log odds count as this far apart, about one rounding error, so that no spacing is 0.
_MIN_GAP = 1e-16


def spread_ties(values: Array) -> Array:
    """Undo the rounding of sorted rows, whose ties would give spacings of zero.

    Each run of ties is spread evenly over an interval centred on it, as wide as the gap to the
    nearest other value. For rounded data, that width is the rounding unit. `values` and the result
    have shape (n_rows, n).
    """
    starts = tie_runs(values)
    if starts.size == values.size:
        return values
    counts = np.diff(starts, append=values.size)
    starts, counts = starts[counts > 1], counts[counts > 1]
    ends = starts + counts
    n = values.shape[1]
    flat = values.flatten()

    # Find the gaps on both sides of each run, which are infinite at the ends of a row. A constant
    # row is left unchanged.
    below = np.where(starts % n > 0, flat[starts] - flat[starts - 1], np.inf)
    above = np.where(ends % n > 0, flat[ends % flat.size] - flat[ends - 1], np.inf)
    step = np.nan_to_num(np.minimum(below, above), posinf=0) / counts

    # The value of a given rank within its run goes to first + rank * step.
    rank = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    first = flat[starts] - step * (counts - 1) / 2
    tied = np.repeat(starts, counts) + rank
    flat[tied] = np.repeat(first, counts) + rank * np.repeat(step, counts)
    return flat.reshape(values.shape)


def spacing_statistic(log_odds: Array, criterion: str) -> Array:
    """Return the mean of ``h((n + 1) D)`` over the n + 1 spacings D of each row.

    A spacing is the increase of the cdf between successive order statistics, and h is
    ``CRITERIA[criterion]``. `log_odds`, of shape (n_rows, n), holds ``log(cdf / sf)`` at the sorted
    values. The result has shape (n_rows,).
    """
    with np.errstate(all="ignore"):
        edge = np.full((len(log_odds), 1), np.inf)
        low, high = np.hstack([-edge, log_odds]), np.hstack([log_odds, edge])
        # D = expit(high) expit(-low) (1 - exp(low - high)), which is accurate in both tails.
        log_gap = np.log(-np.expm1(np.minimum(low - high, -_MIN_GAP)))
        log_spacing = log_expit(high) + log_expit(-low) + log_gap
        # Two equal infinite ends give NaN, which fmax turns into a spacing of 0.
        log_ratio = np.fmax(log_spacing, -np.inf) + np.log(low.shape[1])
        terms = -log_ratio if criterion == "log" else CRITERIA[criterion](np.exp(log_ratio))
        return terms.mean(axis=1)
