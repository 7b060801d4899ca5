"""The law of a regression's standardised residuals, as the rows themselves show it."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from skstable._fitting.recorded import Intervals, Sample
from skstable._numerics.laws import log_odds_of, quantile_of, tabulated
from skstable._utils import Array

# The curve keeps at most this many points, evenly spread in the log odds.
_MOST_POINTS = 1000
# Rounds in which censored rows hand their weight on to the residuals beyond their limits.
_ROUNDS = 30
# The powers of the scale that are tried, and the levels at which they are judged.
_POWERS, _LEVELS = (1.0, 0.85, 0.7, 0.55, 0.4), np.array([0.05, 0.5, 0.95])


def widening(n_rows: float, n_coefficients: float) -> float:
    """New errors over residuals: a fit shrinks those, and adds its own error to these."""
    return math.sqrt((n_rows + n_coefficients) / max(n_rows - n_coefficients - 1, n_rows / 10))


class Calibration(NamedTuple):
    """Increasing probabilities, and the quantiles of a new standardised error there."""

    levels: Array
    quantiles: Array
    # Errors are standardised by the scale to this power: see `best_power`.
    power: float = 1.0

    def at(self, levels: Array, law: Any) -> Array:
        """Beyond the levels that the rows can show, `law` goes on from the last of them."""
        inside = levels.clip(self.levels[0], self.levels[-1])
        out = np.interp(inside, self.levels, self.quantiles)
        return out if (inside == levels).all() else out + law.ppf(levels) - law.ppf(inside)


def _inside_intervals(z: Intervals, law: Any) -> Array:
    """A residual for each row: its own, or one that `law` draws within its interval."""
    out, rows = z.low.copy(), np.flatnonzero(z.low < z.high)
    uniform = np.random.default_rng(0).random(rows.size)
    low, high = z.take(rows)
    inner = low + uniform * (high - low)
    if (censored := ~np.isfinite(inner)).any():
        first, last = (expit(log_odds_of(law, ends[censored])) for ends in (low, high))
        level = (first + uniform[censored] * (last - first)).clip(1e-9, 1 - 1e-9)
        inner[censored] = quantile_of(law, logit(level)).clip(low[censored], high[censored])
    out[rows] = inner
    return out


def _redistributed(points: Array, z: Intervals, weights: Array) -> Array:
    """The weights of sorted `points`, once censored rows have shared theirs out in proportion.

    This is the self-consistent estimate of Turnbull, "The empirical distribution function with
    arbitrarily grouped, censored and truncated data". `z` and `weights` follow `points`.
    """
    censored = np.isinf(z.low) | np.isinf(z.high)
    first = points.searchsorted(z.low[censored])
    last = points.searchsorted(z.high[censored], "right")
    masses, size = weights, points.size + 1
    for _ in range(_ROUNDS * censored.any()):
        total = np.append(0, masses.cumsum())
        rate = weights[censored] / np.maximum(total[last] - total[first], 1e-300)
        steps = np.bincount(first, rate, size) - np.bincount(last, rate, size)
        masses = weights * ~censored + masses * np.maximum(steps.cumsum()[:-1], 0)
    return masses


def best_power(errors: Array, log_scales: Array, weights: Array | None) -> float:
    """The power of the scale whose multiples give the rows the least pinball loss.

    Under heavy tails the likelihood fits the scale to the width of the peak, which may vary more
    between rows than the quantiles do. The power is 1 unless a lower one is clearly better.
    """
    losses = []
    for power in _POWERS:
        scales = np.exp(power * log_scales)
        quantiles = Sample.of(errors / scales, weights).quantiles(_LEVELS).T * scales
        # The loss of a quantile of 0 is taken off, so that outliers do not swamp the differences.
        loss = (
            np.maximum(quantiles - errors, 0)
            - np.maximum(-errors, 0)
            - _LEVELS[:, None] * quantiles
        )
        losses.append(loss.sum(axis=0))
    gains = losses[0] - np.array(losses)
    mean = np.average(gains, axis=1, weights=weights)
    size = errors.size if weights is None else max(weights.sum(), errors.size)
    error = np.sqrt(np.average((gains - mean[:, None]) ** 2, axis=1, weights=weights) / size)
    return _POWERS[int(np.argmax(np.nan_to_num(mean - error)))]


def calibrate(z: Intervals, weights: Array, law: Any, n_coefficients: float) -> Calibration:
    """From standardised residuals, which under the model follow `law`."""
    points = _inside_intervals(z, tabulated(law))
    order = points.argsort()
    points, weights = points[order], weights[order] / min(weights.mean(), 1)
    masses, n = _redistributed(points, z.take(order), weights), weights.sum()
    # A new value is below the i-th of n with probability i / (n + 1). A weight is so many repeats.
    top = masses.cumsum()
    ranks = np.column_stack([top - np.maximum(masses - 1, 0), top]).ravel()
    ranks += np.repeat(1 - np.minimum(masses, 1), 2) / 2
    levels, points = np.maximum.accumulate(ranks).clip(1, n) / (n + 1), points.repeat(2)
    if n > _MOST_POINTS:
        kept = expit(np.linspace(logit(levels[0]), logit(levels[-1]), _MOST_POINTS))
        levels, points = kept, np.interp(kept, levels, points)
    median = np.interp(0.5, levels, points)
    return Calibration(levels, median + widening(n, n_coefficients) * (points - median))
