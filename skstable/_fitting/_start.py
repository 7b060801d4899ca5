"""Starting points of the searches."""

import numpy as np

from skstable._fitting._quantile_table import START_LEVELS, quantile_start
from skstable._fitting._sample import Sample
from skstable._numerics import (
    ALPHA,
    BETA,
    SCALE_AND_LOC,
    SHAPE,
    DensityTable,
    table_quantiles,
    tangent,
)
from skstable._utils import Array

# Free parameters start this far inside their bounds, where no tail is light.
START_LOW, START_HIGH = np.array([0.11, -0.9]), np.array([1.92, 0.9])
# Below this alpha the likelihood has a local peak at every value near zeta, and quantiles do not
# place zeta well enough to find the right one.
_SPIKED_ALPHA = 0.35
_SPIKE_LEVELS = (np.arange(1024) + 0.5) / 1024


def match_quartiles(alpha: Array, beta: Array) -> Array:
    """Scale and S0 location that give these shapes the median 0 and interquartile range 2."""
    table = DensityTable(alpha, beta, density=False, order=1)
    lower, median, upper = table_quantiles(table, np.array([0.25, 0.5, 0.75]))[0].T
    scale = 2 / (upper - lower)
    s0_median = median - table.from_zeta[:, 0] * beta * tangent(alpha)
    return np.column_stack([scale, -scale * s0_median])


def _around_spike(sample: Sample, known: Array) -> Array:
    """Zeta at the half-sample mode; the rest from the signs and log moments around it.

    With ``angle = (pi / 2) E sign(X - zeta)`` and ``L = log |X - zeta|``, Zolotarev gives

        var L = pi^2 (1 / alpha^2 + 1 / 2) / 6 - angle^2,
        tan(alpha angle) = beta tan(pi alpha / 2),
        E L = log scale + euler_gamma (1 / alpha - 1) - log cos(alpha angle) / alpha.
    """
    # The shortest half of the shortest half, and so on.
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
    alpha = np.fmin(np.fmax(alpha, START_LOW[ALPHA]), 0.5)
    alpha = np.where(np.isnan(known[ALPHA]), alpha, known[ALPHA])
    beta = (np.tan(alpha * angle) / tangent(alpha)).clip(-0.95, 0.95)
    beta = np.where(np.isnan(known[BETA]), beta, known[BETA])
    log_scale = logs.mean(axis=1) - np.euler_gamma * (1 / alpha - 1)
    scale = np.exp(log_scale + np.log(np.cos(alpha * angle)) / alpha)
    return np.column_stack([alpha, beta, scale, zeta + beta * scale * tangent(alpha)])


def starting_point(sample: Sample, known: Array, least_alpha: Array) -> Array:
    """S0 parameters, (n_series, 4), well inside the bounds and with a known shape in place."""
    beta = None if np.isnan(known[BETA]) else float(known[BETA])
    start = quantile_start(sample.quantiles(START_LEVELS), beta)
    start[start[:, ALPHA] == 2, BETA] = 0
    shape = np.minimum(np.maximum(start[:, SHAPE], START_LOW), START_HIGH)
    shape[:, ALPHA] = np.maximum(shape[:, ALPHA], least_alpha)
    shape = np.where(np.isnan(known[SHAPE]), shape, known[SHAPE])
    # A shape far from McCulloch's needs its own scale and location.
    moved = (np.abs(shape - start[:, SHAPE]) > 0.1 * shape[:, ALPHA, None]).any(axis=1)
    spiked = np.maximum(start[:, ALPHA], shape[:, ALPHA]) < _SPIKED_ALPHA
    start[:, SHAPE] = shape
    if moved.any():
        start[moved, SCALE_AND_LOC] = match_quartiles(*shape[moved].T)
    if spiked.any():
        around = _around_spike(sample.take(spiked), known)
        usable = (around[:, ALPHA] >= least_alpha[spiked]) | ~np.isnan(known[ALPHA])
        start[np.flatnonzero(spiked)[usable]] = around[usable]
    return start
