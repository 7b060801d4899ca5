"""Starting points for the search over stable parameters."""

import numpy as np

from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search._quantile_table import START_LEVELS, quantile_start
from skstable._numerics import ALPHA, BETA, LOC, SCALE, SCALE_AND_LOC, SHAPE, START_AT_SPIKE_BELOW
from skstable._numerics.exact import tangent
from skstable._numerics.samples import QUARTILES
from skstable._numerics.table import DensityTable, table_quantiles
from skstable._utils import Array

# A free alpha and beta start no lower than this, which is inside their bounds.
START_LOW = np.array([0.11, -0.9])
# They start no higher than this. Between the two limits, neither tail is light.
START_HIGH = np.array([1.92, 0.9])
# The density table resolves a light tail down to about this probability.
_MIN_LIGHT_TAIL_LEVEL = 1e-5
# If covering the light tail multiplies the scale by more than this, the data are far from any law
# with that tail, and the normal law is a better start.
_MAX_STRETCH = 10
# The spike is located from the quantiles at these levels, which stand for a sample of any size.
_SPIKE_LEVELS = (np.arange(1024) + 0.5) / 1024


def _standard_quantiles(shape: Array, levels: Array) -> Array:
    """Return S0 quantiles, (n_laws, n_levels), at scale 1 and the (alpha, beta) in `shape`."""
    alpha, beta = shape.T
    table = DensityTable(alpha, beta, density=False, order=1)
    return table_quantiles(table, levels)[0] - table.from_zeta * (beta * tangent(alpha))[:, None]


def match_quartiles(shape: Array, quartiles: Array) -> Array:
    """Return the scale and S0 location that match a sample's median and interquartile range.

    `shape` holds (alpha, beta) and `quartiles` the three sample quartiles, in a row for each
    series. The result has shape (n_series, 2).
    """
    lower, median, upper = _standard_quantiles(shape, QUARTILES).T
    scale = (quartiles[:, 2] - quartiles[:, 0]) / (upper - lower)
    return np.column_stack([scale, quartiles[:, 1] - scale * median])


def _normal_start(sample: Sample, known: Array) -> Array:
    """Return the normal fit: alpha = 2, the mean, and the standard deviation over sqrt(2).

    A known beta or location is kept.
    """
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
    """Adjust `start` in place so that, at a known beta of ±1, no value is all but impossible.

    Where the most extreme value on the short side lies beyond the light tail, the law is shifted
    and stretched until that value is where the extreme of a sample is expected.
    """
    side = known[BETA]
    extreme, centre = sample.values[:, 0 if side > 0 else -1], sample.quantiles(QUARTILES)[:, 1]
    levels = np.array([_MIN_LIGHT_TAIL_LEVEL, max(0.5 / sample.n, _MIN_LIGHT_TAIL_LEVEL), 0.5])
    limit, expected, median = _standard_quantiles(start[:, SHAPE], 0.5 + side * (levels - 0.5)).T
    outside = side * (extreme - start[:, LOC] - start[:, SCALE] * limit) < 0
    scale = np.maximum((centre - extreme) / (median - expected), start[:, SCALE])
    if not np.isnan(known[SCALE]):
        scale = known[SCALE] / sample.unit
    misfit = outside & (scale > _MAX_STRETCH * start[:, SCALE]) & np.isnan(known[ALPHA])
    start[outside, SCALE] = scale[outside]
    start[outside, LOC] = (extreme - scale * expected)[outside]
    if misfit.any() and np.isnan(known[SCALE]):
        start[misfit] = _normal_start(sample.take(misfit), known)


def location_at_extreme(sample: Sample, start: Array, side: int) -> Array:
    """Return the S0 location that puts the short side's extreme value where it is expected.

    `start` holds the S0 parameters of laws whose beta equals `side`, which is -1 or 1.
    """
    level = 0.5 + side * (np.maximum(0.25 / sample.effective_size(), _MIN_LIGHT_TAIL_LEVEL) - 0.5)
    expected = _standard_quantiles(start[:, SHAPE], level[:, None])[:, 0]
    return sample.values[:, 0 if side > 0 else -1] - start[:, SCALE] * expected


def _spike_start(sample: Sample, known: Array) -> Array:
    """Return S0 starting parameters for a small alpha, from the position of the spike.

    Zeta is the half-sample mode. The other parameters come from the signs and the log moments
    around it. With ``angle = (pi / 2) E sign(X - zeta)`` and ``L = log |X - zeta|``, Zolotarev
    gives

        var L = pi^2 (1 / alpha^2 + 1 / 2) / 6 - angle^2,
        tan(alpha angle) = beta tan(pi alpha / 2),
        E L = log scale + euler_gamma (1 / alpha - 1) - log cos(alpha angle) / alpha.
    """
    # The half-sample mode: take the shortest half of the shortest half, and so on.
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


def starting_point(
    sample: Sample, known: Array, min_alpha: Array, uses_individual_values: bool
) -> Array:
    """Return S0 starting parameters in the sample's units, of shape (n_series, 4).

    They are usually McCulloch's estimates, moved well inside the bounds and with any known alpha or
    beta put in. `min_alpha` is the lower bound of each series. With `uses_individual_values`, the
    start must make each individual value plausible, and not only match the quantiles.
    """
    if known[ALPHA] == 2 and uses_individual_values:
        return _normal_start(sample, known)
    beta = None if np.isnan(known[BETA]) else float(known[BETA])
    quantiles = sample.quantiles(START_LEVELS)
    start = quantile_start(quantiles, beta)
    start[start[:, ALPHA] == 2, BETA] = 0
    shape = np.minimum(np.maximum(start[:, SHAPE], START_LOW), START_HIGH)
    shape[:, ALPHA] = np.maximum(shape[:, ALPHA], min_alpha)
    shape = np.where(np.isnan(known[SHAPE]), shape, known[SHAPE])
    # A shape far from McCulloch's needs its own scale and location.
    moved = (np.abs(shape - start[:, SHAPE]) > 0.1 * shape[:, ALPHA, None]).any(axis=1)
    spiked = np.maximum(start[:, ALPHA], shape[:, ALPHA]) < START_AT_SPIKE_BELOW
    start[:, SHAPE] = shape
    if moved.any():
        start[moved, SCALE_AND_LOC] = match_quartiles(shape[moved], quantiles[moved, 1:-1])
    if spiked.any():
        at_spike = _spike_start(sample.take(spiked), known)
        usable = (at_spike[:, ALPHA] >= min_alpha[spiked]) | ~np.isnan(known[ALPHA])
        start[np.flatnonzero(spiked)[usable]] = at_spike[usable]
    if abs(known[BETA]) == 1 and uses_individual_values:
        _cover_light_tail(sample, start, known)
    if np.isnan(known[ALPHA]) and (forced_normal := min_alpha == 2).any():
        start[forced_normal] = _normal_start(sample.take(forced_normal), known)
    return start
