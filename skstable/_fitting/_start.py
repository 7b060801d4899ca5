"""Starting points of the searches."""

import numpy as np

from skstable._fitting._quantile_table import START_LEVELS, quantile_start
from skstable._fitting._sample import Sample
from skstable._numerics import Atlas, tangent
from skstable._utils import Array

# Free parameters start this far inside their bounds, where no tail is light.
START_LOW, START_HIGH = np.array([0.11, -0.9]), np.array([1.92, 0.9])
# Below this alpha the likelihood has a local peak at every value near zeta, and quantiles do not
# place zeta well enough to find the right one.
_SPIKED_ALPHA = 0.35
_SPIKE_LEVELS = (np.arange(1024) + 0.5) / 1024


def match_quartiles(alpha: Array, beta: Array) -> Array:
    """Scale and S0 location that give these shapes the median 0 and interquartile range 2."""
    atlas = Atlas(alpha, beta, density=False, order=1)
    lower, median, upper = atlas.quantiles(np.array([0.25, 0.5, 0.75]))[0].T
    scale = 2 / (upper - lower)
    return np.column_stack(
        [scale, scale * (atlas.from_zeta[:, 0] * beta * tangent(alpha) - median)]
    )


def _around_spike(sample: Sample, known: Array) -> Array:
    """Zeta at the half-sample mode; the rest from the signs and log moments around it."""
    window = quantiles = sample.quantiles(_SPIKE_LEVELS)
    while window.shape[1] > 3:
        size = window.shape[1] // 2 + 1
        first = (window[:, size - 1 :] - window[:, : 1 - size]).argmin(axis=1)
        window = np.take_along_axis(window, first[:, None] + np.arange(size), axis=1)
    zeta = window[:, 1]
    distance = quantiles - zeta[:, None]
    logs = np.log(np.maximum(np.abs(distance), np.ptp(window, axis=1, keepdims=True) / 2 + 1e-40))
    angle = np.pi / 2 * np.sign(distance).mean(axis=1)
    alpha = (6 / np.pi**2 * (logs.var(axis=1) + angle**2) - 0.5) ** -0.5
    alpha = (
        np.fmin(np.fmax(alpha, START_LOW[0]), 0.5) if np.isnan(known[0]) else known[0] + 0 * zeta
    )
    beta = (np.tan(alpha * angle) / tangent(alpha)).clip(-0.95, 0.95)
    beta = np.where(np.isnan(known[1]), beta, known[1])
    log_scale = (
        logs.mean(axis=1) - np.euler_gamma * (1 / alpha - 1) + np.log(np.cos(alpha * angle)) / alpha
    )
    scale = np.exp(log_scale)
    return np.column_stack([alpha, beta, scale, zeta + beta * scale * tangent(alpha)])


def starting_point(sample: Sample, known: Array, least_alpha: Array) -> Array:
    """S0 parameters well inside the bounds, with a known alpha and beta in place."""
    beta = None if np.isnan(known[1]) else float(known[1])
    start = quantile_start(sample.quantiles(START_LEVELS), beta)
    start[start[:, 0] == 2, 1] *= 0
    shape = np.minimum(np.maximum(start[:, :2], START_LOW), START_HIGH)
    shape[:, 0] = np.maximum(shape[:, 0], least_alpha)
    shape = np.where(np.isnan(known[:2]), shape, known[:2])
    moved = (np.abs(shape - start[:, :2]) > 0.1 * shape[:, :1]).any(axis=1)
    spiked = np.maximum(start[:, 0], shape[:, 0]) < _SPIKED_ALPHA
    start[:, :2] = shape
    if moved.any():
        start[moved, 2:] = match_quartiles(shape[moved, 0], shape[moved, 1])
    if spiked.any():
        around = _around_spike(sample.take(spiked), known)
        usable = (around[:, 0] >= least_alpha[spiked]) | ~np.isnan(known[0])
        start[np.flatnonzero(spiked)[usable]] = around[usable]
    return start
