"""Likelihood of the skewed t law, in the variables (log df, log gamma, log scale, loc)."""

import numpy as np
from scipy.special import betaln, digamma

from skstable._numerics._newton import Solution, maximize
from skstable._utils import Array

# For data of median 0 and interquartile range 2. The likelihood is unbounded as df and scale go
# to 0 on a value, and flat as gamma goes to 0 or infinity on one-sided data.
SKEWED_T_LOWER = np.array([np.log(0.2), -4.0, -9.0, -np.inf])
SKEWED_T_UPPER = np.array([np.log(1000.0), 4.0, np.inf, np.inf])
_STEP = 1e-6
_VALUES = 1 << 15


def log_t(z: Array, df: Array) -> Array:
    """Log density of Student's t, without overflow in ``z**2``."""
    return -betaln(0.5, df / 2) - np.log(df) / 2 - (df + 1) * _log_radius(z / np.sqrt(df))


def _log_radius(w: Array) -> Array:
    size = np.abs(w)
    return np.where(size < 1e150, np.log1p(size * size) / 2, np.log(size))


def skewed_t_terms(x: Array, point: Array) -> tuple[Array, Array]:
    """Log density of each value, and its four derivatives on the middle axis."""
    log_df, log_gamma, log_scale, loc = point.T[..., None]
    df, sign = np.exp(log_df), np.sign(x - loc)
    stretch = np.exp(-log_scale - log_df / 2) * np.where(
        sign > 0, np.exp(-log_gamma), np.exp(log_gamma)
    )
    w = np.clip((x - loc) * stretch, -1e305, 1e305)
    radius, capped = _log_radius(w), np.clip(w, -1e150, 1e150)
    pull = (df + 1) * capped / (1 + capped * capped)
    push = pull * capped
    constant = -betaln(0.5, df / 2) - log_df / 2 - np.log(np.cosh(log_gamma)) - log_scale
    by_df = df * ((digamma((df + 1) / 2) - digamma(df / 2)) / 2 - radius) + (push - 1) / 2
    scores = [by_df, sign * push - np.tanh(log_gamma), push - 1, pull * stretch]
    return constant - (df + 1) * radius, np.stack(scores, axis=1)


def skewed_t_mean_terms(x: Array, point: Array) -> tuple[Array, Array]:
    """Means of `terms` over each row."""
    value, score = np.zeros(len(x)), np.zeros((len(x), 4))
    for start in range(0, x.shape[1], _VALUES):
        log, scores = skewed_t_terms(x[:, start : start + _VALUES], point)
        value += log.sum(axis=1)
        score += scores.sum(axis=2)
    return value / x.shape[1], score / x.shape[1]


def fit_skewed_t(
    x: Array, lower: Array = SKEWED_T_LOWER, upper: Array = SKEWED_T_UPPER
) -> Solution:
    """Fit each row of standardised values."""

    def objective(point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        values = x if rows.size == len(x) else x[rows]
        value, score = skewed_t_mean_terms(values, point)
        steps = _STEP * np.eye(4)
        change = np.stack(
            [score - skewed_t_mean_terms(values, point + step)[1] for step in steps], axis=1
        )
        return value, score, (change + change.transpose(0, 2, 1)) / (2 * _STEP)

    start = np.tile([np.log(3.0), 0, 0, 0], (len(x), 1))
    return maximize(
        objective, start, 0 * start + lower, 0 * start + upper, np.ones_like, max_iter=300, tol=1e-7
    )
