"""The empirical quantiles of a regression's standardised residuals, for ``calibrate=True``."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from skstable._fitting.recorded import Intervals, Sample
from skstable._fitting.tails import far_quantiles
from skstable._numerics.laws import log_odds_of, quantile_of, tabulated
from skstable._utils import Array

# The quantile function keeps at most this many points, evenly spaced in the log odds.
_MAX_POINTS = 1000
# The tail beyond the residuals is fitted to at most this many of them.
_MAX_TAIL_RANKS = 100_000
# Censored rows pass their weight to the residuals beyond their limits in this many iterations.
_TURNBULL_ITERATIONS = 30
# `best_power` tries these powers of the scale. The first is that of the model.
_POWERS = 1.0, 0.85, 0.7, 0.55, 0.4
# It compares their pinball losses at the median and at the ends of a 90% interval.
_LEVELS = np.array([0.05, 0.5, 0.95])


def inflation_factor(n_rows: float, n_coefficients: float) -> float:
    """Return the factor by which prediction errors for new rows exceed the residuals.

    Fitting shrinks the residuals, whereas a new error also contains the error of the estimate.
    """
    return math.sqrt((n_rows + n_coefficients) / max(n_rows - n_coefficients - 1, n_rows / 10))


class Calibration(NamedTuple):
    """The empirical quantile function of a new standardised error.

    The names of the fields are keys of the estimator's stored `_fits`, so they must not change.

    Attributes
    ----------
    levels, quantiles : ndarray of shape (n_points,)
        Increasing probabilities, and the quantile at each.
    power : float
        The errors are standardised by this power of the scale: see `best_power`.
    """

    levels: Array
    quantiles: Array
    power: float = 1.0

    def at(self, levels: Array, law: Any) -> Array:
        """Return the quantiles at `levels`.

        Beyond the stored levels, they follow a generalised Pareto tail of the residuals. If that
        cannot be fitted, they grow as those of `law` do.
        """
        inside = levels.clip(self.levels[0], self.levels[-1])
        out = np.interp(inside, self.levels, self.quantiles)
        for sign, beyond in (-1, levels < inside), (1, levels > inside):
            if beyond.any():
                growth = self._growth(sign, levels[beyond] if sign < 0 else 1 - levels[beyond])
                if np.isnan(growth).any():
                    growth = np.abs(law.ppf(levels[beyond]) - law.ppf(inside[beyond]))
                out[beyond] += sign * growth
        return out

    def _growth(self, sign: int, probabilities: Array) -> Array:
        """Return how far the tail on the side `sign` reaches beyond the last residual.

        That residual may be well above or below the fitted quantile of its level. The difference
        fades in proportion to the probability, so that the quantiles neither jump nor stay off.
        """
        last = self.levels[0]
        ranks = np.arange(1, min(round(1 / last), _MAX_TAIL_RANKS))
        places = last * ranks if sign < 0 else 1 - last * ranks
        residuals = sign * np.interp(places, self.levels, self.quantiles)
        shares = np.append(last, probabilities) / (last * (ranks.size + 1))
        with np.errstate(divide="ignore"):
            first, *fitted = far_quantiles(residuals, shares)
        offset = (first - residuals[0]) * probabilities / last
        return np.maximum(np.array(fitted) - offset - residuals[0], 0)


def _imputed_residuals(z: Intervals, law: Any) -> Array:
    """Return each exact residual, and a random value within the interval of each other one.

    The value is uniform in a finite interval, and is drawn from `law` in a censored tail.
    """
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


def _turnbull_masses(points: Array, z: Intervals, weights: Array) -> Array:
    """Return the masses of sorted `points` after censored rows have shared out their weights.

    Each censored row gives its weight to the points in its interval, in proportion to their masses.
    This is the self-consistent estimate of Turnbull, "The empirical distribution function with
    arbitrarily grouped, censored and truncated data". `z` and `weights` are in the order of
    `points`.
    """
    censored = np.isinf(z.low) | np.isinf(z.high)
    first = points.searchsorted(z.low[censored])
    last = points.searchsorted(z.high[censored], "right")
    masses, size = weights, points.size + 1
    for _ in range(_TURNBULL_ITERATIONS * censored.any()):
        total = np.append(0, masses.cumsum())
        rate = weights[censored] / np.maximum(total[last] - total[first], 1e-300)
        steps = np.bincount(first, rate, size) - np.bincount(last, rate, size)
        masses = weights * ~censored + masses * np.maximum(steps.cumsum()[:-1], 0)
    return masses


def best_power(errors: Array, log_scales: Array, weights: Array | None) -> float:
    """Return the power of the scale whose multiples, as quantiles, have the least pinball loss.

    Under heavy tails the likelihood fits the scale to the width of the peak, which may vary more
    between rows than the quantiles do. The power is 1 unless a lower one is better by more than one
    standard error.
    """
    losses = []
    for power in _POWERS:
        scales = np.exp(power * log_scales)
        quantiles = Sample.of(errors / scales, weights).quantiles(_LEVELS).T * scales
        # The loss of a quantile of 0 is subtracted, so that outliers do not swamp differences.
        excess = np.maximum(quantiles - errors, 0) - np.maximum(-errors, 0)
        loss = excess - _LEVELS[:, None] * quantiles
        losses.append(loss.sum(axis=0))
    gains = losses[0] - np.array(losses)
    mean = np.average(gains, axis=1, weights=weights)
    size = errors.size if weights is None else max(weights.sum(), errors.size)
    error = np.sqrt(np.average((gains - mean[:, None]) ** 2, axis=1, weights=weights) / size)
    return _POWERS[int(np.argmax(np.nan_to_num(mean - error)))]


def calibrate(z: Intervals, weights: Array, law: Any, n_coefficients: float) -> Calibration:
    """Estimate the quantile function of new errors from the standardised residuals `z`.

    Under the model the residuals follow `law`, which serves to impute the censored ones. The
    quantiles are spread about their median by the `inflation_factor` for `n_coefficients`.
    """
    points = _imputed_residuals(z, tabulated(law))
    order = points.argsort()
    points, weights = points[order], weights[order] / min(weights.mean(), 1)
    masses, n = _turnbull_masses(points, z.take(order), weights), weights.sum()
    # A new value is below the i-th smallest of n with probability i / (n + 1). A row of weight w
    # counts as w repeats, so each point has a first and a last rank.
    cumulative = masses.cumsum()
    ranks = np.column_stack([cumulative - np.maximum(masses - 1, 0), cumulative]).ravel()
    ranks += np.repeat(1 - np.minimum(masses, 1), 2) / 2
    levels, points = np.maximum.accumulate(ranks).clip(1, n) / (n + 1), points.repeat(2)
    if n > _MAX_POINTS:
        kept = expit(np.linspace(logit(levels[0]), logit(levels[-1]), _MAX_POINTS))
        levels, points = kept, np.interp(kept, levels, points)
    median = np.interp(0.5, levels, points)
    return Calibration(levels, median + inflation_factor(n, n_coefficients) * (points - median))
