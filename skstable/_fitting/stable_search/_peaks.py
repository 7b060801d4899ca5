"""Find the highest of the many local maxima in the location when alpha is small.

The density then has a spike at zeta that is narrower than the gaps between the nearest values. The
objective has a local maximum, or *peak*, wherever a few of those values lie close together.
"""

import numpy as np
from scipy import special

from skstable._fitting.recorded import RoundedSample, Sample
from skstable._fitting.stable_search._local_search import StableLocalSearch
from skstable._numerics import ALPHA, BETA, LOC, LOG_SCALE, SCAN_PEAKS_BELOW
from skstable._numerics.exact import peak_width
from skstable._numerics.solvers import newton_direction
from skstable._utils import Array, chunks

# With more values than this inside the spike, their peaks merge into one.
_MAX_VALUES_IN_SPIKE = 40
# In a smaller sample the highest peak is a spike on one value, which says nothing of the law.
_MIN_SIZE = 22
# Zeta is tried at this many steps of half a rank on each side of its current estimate.
_HALF_RANKS = 16
# It is also tried at these multiples of the spike's width, to find peaks inside a wide gap.
_WIDTH_MULTIPLES = np.outer([-1, 1], 2 ** np.arange(-1, 4, 0.5)).ravel()
# A peak is searched only if its predicted total objective is within this much of the best.
_MAX_PREDICTED_LOSS = 1.5
# Each scan runs a local search from at most this many peaks, which bounds its cost.
_MAX_PEAKS_SEARCHED = 3
# A gain in the total objective that a quadratic approximation predicts is capped at this.
_MAX_PREDICTED_GAIN = 4.0
# A scan is repeated while it finds a better peak, up to this many times.
_MAX_SCANS = 3
# This many series are scanned together, so that temporary arrays stay small.
_SERIES_PER_SCAN = 64


def is_spiked(sample: Sample, rows: Array, point: Array) -> Array:
    """Return whether each spike is narrow compared with the gaps between values or the tick."""
    alpha = point[:, ALPHA]
    width = peak_width(alpha)
    inside = sample.effective_size()[rows] * width * special.gamma(1 + 1 / alpha) / np.pi
    narrow = inside < _MAX_VALUES_IN_SPIKE
    if isinstance(sample, RoundedSample):
        narrow |= sample.step[rows, 0] > width * np.exp(point[:, LOG_SCALE])
    return narrow & (sample.effective_size()[rows] >= _MIN_SIZE)


def _candidates(sample: Sample, row: int, zeta: float, size: float) -> Array:
    """Return increasing candidates for zeta in one series, whose effective size is `size`.

    They lie at and between the values nearest to `zeta`. For rounded values they span at least
    three ticks.
    """
    offsets = np.arange(-_HALF_RANKS, _HALF_RANKS + 1)
    levels, values = sample.quantile_curve(row)
    if isinstance(sample, RoundedSample):
        nearby_levels = np.interp(zeta, values, levels) + offsets / (2 * size)
        locations = np.interp(nearby_levels, levels, values)
        span = 1.5 * sample.step[row, 0]
        return locations if np.ptp(locations) > 2 * span else zeta + offsets * span / _HALF_RANKS
    # The window is kept inside the sample, and the outermost gap is continued beyond its end.
    middle = np.clip(
        values.searchsorted(zeta), _HALF_RANKS / 2 - 2, values.size + 1 - _HALF_RANKS / 2
    )
    ranks = np.round(middle) + offsets / 2
    inside = ranks.clip(0, values.size - 1)
    gap = np.where(ranks < 0, values[2] - values[0], values[-1] - values[-3]) / 2
    return np.interp(inside, np.arange(values.size), values) + (ranks - inside) * gap


def _predict_maxima(
    search: StableLocalSearch, rows: Array, points: Array, size: Array
) -> tuple[Array, Array]:
    """Predict the maximum of the objective over the other parameters at each S1 location.

    The prediction is the objective plus the gain expected from one Newton step. The derivative of
    the objective with respect to the location is returned too. `points` has shape (n_rows,
    n_locations, 4), and both results (n_rows, n_locations).
    """
    flat, series = points.reshape(-1, 4), np.repeat(rows, points.shape[1])
    search.coordinates.in_s1[rows] = True
    value, gradient, curvature = search.objective(flat, series, np.full(len(flat), np.inf))
    smooth = np.isfinite(gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
    gradient[~smooth], curvature[~smooth] = 0, np.eye(4)
    moving = np.broadcast_to(search.free & (np.arange(4) != LOC), flat.shape)
    gain = (newton_direction(gradient, curvature, moving) * gradient).sum(axis=1) / 2
    gain = np.minimum(gain.reshape(len(rows), -1), _MAX_PREDICTED_GAIN / size[:, None])
    predicted = np.where(smooth, value, -np.inf).reshape(gain.shape) + gain
    return predicted, gradient[:, LOC].reshape(gain.shape)


def _scan(search: StableLocalSearch, rows: Array) -> None:
    """Evaluate candidates for zeta once, and run local searches from the most promising peaks."""
    sample, size = search.sample, search.sample.effective_size()[rows]
    point, in_s0 = search.point[rows], ~search.in_s1[rows]
    point[in_s0] = search.best_point(rows, True)[in_s0]
    zeta, is_local_maximum = point[:, LOC, None].copy(), search.converged[rows]
    if search.free[BETA]:
        # At beta = ±1 no value could lie on the other side of zeta, so beta is moved inside.
        is_local_maximum &= np.abs(point[:, BETA]) < 1 - 2 / size
        point[:, BETA] = np.clip(point[:, BETA], 2 / size - 1, 1 - 2 / size)
    series = zip(rows, zeta[:, 0], size, strict=True)
    locations = np.array([_candidates(sample, *each) for each in series])
    width = peak_width(point[:, ALPHA]) * np.exp(point[:, LOG_SCALE])
    locations = np.sort(np.hstack([locations, zeta + width[:, None] * _WIDTH_MULTIPLES]))
    points = np.repeat(point[:, None], locations.shape[1], axis=1)
    points[..., LOC] = locations
    predicted, slope = _predict_maxima(search, rows, points, size)

    # A peak lies between a candidate and its neighbour in the uphill direction if
    # that is no higher.
    columns = np.arange(locations.shape[1])
    uphill = np.clip(columns + np.where(slope > 0, 1, -1), 0, columns[-1])
    neighbour, uphill_predicted, uphill_slope = (
        np.take_along_axis(part, uphill, axis=1) for part in (locations, predicted, slope)
    )
    is_peak = uphill_predicted <= predicted
    is_current = ((locations - zeta) * (neighbour - zeta) <= 0) & (uphill_slope * slope <= 0)
    # Its value is about that of a parabola with this slope and its vertex halfway to the neighbour.
    rise = slope * (neighbour - locations) / 4
    predicted += np.minimum(rise, _MAX_PREDICTED_GAIN / size[:, None])
    predicted[~is_peak | (is_current & is_local_maximum[:, None])] = -np.inf

    each = np.arange(rows.size)
    for best in np.argsort(-predicted, axis=1)[:, :_MAX_PEAKS_SEARCHED].T:
        promising = predicted[each, best] > search.value[rows] - _MAX_PREDICTED_LOSS / size
        search.maximise_from(rows[promising], points[each, best][promising], True)


def search_other_peaks(search: StableLocalSearch, rows: Array) -> None:
    """Scan the peaks near the current zeta, and repeat for the series whose fit improves."""
    for _ in range(_MAX_SCANS):
        rows = rows[np.isfinite(search.value[rows])]
        rows = rows[search.point[rows, ALPHA] < SCAN_PEAKS_BELOW]
        if not rows.size:
            return
        rows = rows[is_spiked(search.sample, rows, search.point[rows])]
        before = search.value[rows]
        for batch in chunks(rows, _SERIES_PER_SCAN):
            _scan(search, batch)
        rows = rows[search.value[rows] > before + 1e-6]
