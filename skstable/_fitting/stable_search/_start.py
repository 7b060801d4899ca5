"""Starting points of the searches."""

import numpy as np

from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search._quantile_table import START_LEVELS, quantile_start
from skstable._numerics import ALPHA, BETA, LOC, SCALE, SCALE_AND_LOC, SHAPE, START_AT_SPIKE_BELOW
from skstable._numerics.exact import tangent
from skstable._numerics.samples import QUARTILES
from skstable._numerics.table import DensityTable, table_quantiles
from skstable._utils import Array

# Free parameters start this far inside their bounds, where no tail is light.
START_LOW, START_HIGH = np.array([0.11, -0.9]), np.array([1.92, 0.9])
# The density table resolves a light tail down to about this probability.
_LIGHT_LEVEL = 1e-5
# A start that must be stretched by more than this is far from any law with that light tail, and
# the normal law is a better one.
_MOST_STRETCH = 10
_SPIKE_LEVELS = (np.arange(1024) + 0.5) / 1024


def _standard_quantiles(shape: Array, levels: Array) -> Array:
    """S0 quantiles of the laws of scale 1 with these (alpha, beta), of shape (n_laws, k)."""
    alpha, beta = shape.T
    table = DensityTable(alpha, beta, density=False, order=1)
    return table_quantiles(table, levels)[0] - table.from_zeta * (beta * tangent(alpha))[:, None]


def match_quartiles(shape: Array, quartiles: Array) -> Array:
    """Scale and S0 location that give these shapes the interquartile range and the median."""
    lower, median, upper = _standard_quantiles(shape, QUARTILES).T
    scale = (quartiles[:, 2] - quartiles[:, 0]) / (upper - lower)
    return np.column_stack([scale, quartiles[:, 1] - scale * median])


def _normal_start(sample: Sample, known: Array) -> Array:
    """The normal law's estimates: the mean, and the root mean square over sqrt(2)."""
    shares, start = sample.shares(), np.zeros((len(sample), 4))
    start[:, LOC] = (sample.values * shares).sum(axis=1)
    if not np.isnan(known[LOC]):
        start[:, LOC] = (known[LOC] - sample.centre) / sample.unit
    residual = sample.values - start[:, LOC, None]
    largest = np.abs(residual).max(axis=1)
    mean_square = ((residual / largest[:, None]) ** 2 * shares).sum(axis=1)
    start[:, ALPHA], start[:, SCALE] = 2, largest * np.sqrt(mean_square / 2)
    start[:, BETA] = np.nan_to_num(known[BETA])
    return start


def _cover_light_tail(sample: Sample, start: Array, known: Array) -> None:
    """At a known beta of ±1, move or stretch each start until the light tail holds its extreme."""
    side = known[BETA]
    extreme, far = sample.values[:, 0 if side > 0 else -1], sample.quantiles(QUARTILES)[:, 1]
    levels = np.array([_LIGHT_LEVEL, max(0.5 / sample.n, _LIGHT_LEVEL), 0.5])
    limit, usual, median = _standard_quantiles(start[:, SHAPE], 0.5 + side * (levels - 0.5)).T
    outside = side * (extreme - start[:, LOC] - start[:, SCALE] * limit) < 0
    scale = np.maximum((far - extreme) / (median - usual), start[:, SCALE])
    if not np.isnan(known[SCALE]):
        scale = known[SCALE] / sample.unit
    misfit = outside & (scale > _MOST_STRETCH * start[:, SCALE]) & np.isnan(known[ALPHA])
    start[outside, SCALE] = scale[outside]
    start[outside, LOC] = (extreme - scale * usual)[outside]
    if misfit.any() and np.isnan(known[SCALE]):
        start[misfit] = _normal_start(sample.take(misfit), known)


def location_at_extreme(sample: Sample, start: Array, side: int) -> Array:
    """For laws with beta = `side`, the S0 location that expects the light tail's last value."""
    level = 0.5 + side * (np.maximum(0.25 / sample.effective_size(), _LIGHT_LEVEL) - 0.5)
    usual = _standard_quantiles(start[:, SHAPE], level[:, None])[:, 0]
    return sample.values[:, 0 if side > 0 else -1] - start[:, SCALE] * usual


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


def starting_point(sample: Sample, known: Array, least_alpha: Array, every_value: bool) -> Array:
    """S0 parameters, (n_series, 4), well inside the bounds and with a known shape in place.

    With `every_value`, the objective needs each value to be likely, and not only the quantiles.
    """
    if known[ALPHA] == 2 and every_value:
        return _normal_start(sample, known)
    beta = None if np.isnan(known[BETA]) else float(known[BETA])
    quantiles = sample.quantiles(START_LEVELS)
    start = quantile_start(quantiles, beta)
    start[start[:, ALPHA] == 2, BETA] = 0
    shape = np.minimum(np.maximum(start[:, SHAPE], START_LOW), START_HIGH)
    shape[:, ALPHA] = np.maximum(shape[:, ALPHA], least_alpha)
    shape = np.where(np.isnan(known[SHAPE]), shape, known[SHAPE])
    # A shape far from McCulloch's needs its own scale and location.
    moved = (np.abs(shape - start[:, SHAPE]) > 0.1 * shape[:, ALPHA, None]).any(axis=1)
    spiked = np.maximum(start[:, ALPHA], shape[:, ALPHA]) < START_AT_SPIKE_BELOW
    start[:, SHAPE] = shape
    if moved.any():
        start[moved, SCALE_AND_LOC] = match_quartiles(shape[moved], quantiles[moved, 1:-1])
    if spiked.any():
        around = _around_spike(sample.take(spiked), known)
        usable = (around[:, ALPHA] >= least_alpha[spiked]) | ~np.isnan(known[ALPHA])
        start[np.flatnonzero(spiked)[usable]] = around[usable]
    if abs(known[BETA]) == 1 and every_value:
        _cover_light_tail(sample, start, known)
    if np.isnan(known[ALPHA]) and (pinned := least_alpha == 2).any():
        start[pinned] = _normal_start(sample.take(pinned), known)
    return start
