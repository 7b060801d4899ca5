"""Spacings of a sample under a law, and the criteria that measure how uneven they are."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_expit

from skstable._numerics._order_statistics import tie_runs
from skstable._utils import Array

# Convex functions of a spacing over its expected size.
CRITERIA: dict[str, Callable[[Array], Array]] = {
    "log": lambda ratio: -np.log(ratio),
    "greenwood": lambda ratio: (ratio - 1) ** 2,
    "rao": lambda ratio: np.abs(ratio - 1),
}


def spread_ties(values: Array) -> Array:
    """Undo the rounding of sorted rows, whose ties would give spacings of zero.

    Each run of ties is spread evenly over an interval centred on it, as wide as the gap to the
    nearest other value. For data rounded to a tick, that is the tick.
    """
    starts = tie_runs(values)
    if starts.size == values.size:
        return values
    counts = np.diff(starts, append=values.size)
    starts, counts = starts[counts > 1], counts[counts > 1]
    n, flat, ends = values.shape[1], values.flatten(), starts + counts
    below = np.where(starts % n > 0, flat[starts] - flat[starts - 1], np.inf)
    above = np.where(ends % n > 0, flat[ends % flat.size] - flat[ends - 1], np.inf)
    step = np.nan_to_num(np.minimum(below, above), posinf=0) / counts
    rank = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    first = flat[starts] - step * (counts - 1) / 2
    flat[np.repeat(starts, counts) + rank] = np.repeat(first, counts) + rank * np.repeat(
        step, counts
    )
    return flat.reshape(values.shape)


def spacing_statistic(log_odds: Array, criterion: str) -> Array:
    """The mean criterion of the n + 1 spacings, from the log odds of sorted rows."""
    with np.errstate(all="ignore"):
        edge = np.full((len(log_odds), 1), np.inf)
        low, high = np.hstack([-edge, log_odds]), np.hstack([log_odds, edge])
        # cdf(high) - cdf(low), as a product that cancels in neither tail.
        gap = np.log(-np.expm1(np.minimum(low - high, -1e-16)))
        log_ratio = np.fmax(log_expit(high) + log_expit(-low) + gap, -np.inf) + np.log(low.shape[1])
        terms = -log_ratio if criterion == "log" else CRITERIA[criterion](np.exp(log_ratio))
        return terms.mean(axis=1)
