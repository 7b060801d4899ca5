"""Find the highest of the many peaks that the location has when alpha is small.

The density then has a spike at zeta, narrower than the gaps between the nearest values, and the
objective has a local peak wherever a few of them lie close together.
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
_CROWDED = 40
# In a smaller sample the highest peak is a spike on one value, which says nothing of the law.
_LEAST_SIZE = 22
# Zeta is tried at this many half ranks on each side of its place.
_HALF_RANKS = 16
# And at these multiples of the spike's width on each side, for peaks inside a wide gap.
_WIDTHS = np.outer([-1, 1], 2 ** np.arange(-1, 4, 0.5)).ravel()
# Peaks that promise to come within this much of the best total are climbed; at most so many.
_PROMISE, _MAX_PEAKS_SEARCHED = 1.5, 3
# The gain foreseen from moving the other parameters is capped at this total.
_MOST_FORESEEN = 4.0
# A scan is repeated while it finds a better peak, up to this many times.
_ROUNDS = 3
# Series scanned together.
_BATCH = 64


def _is_spiked(sample: Sample, rows: Array, point: Array) -> Array:
    """Whether the spike is narrow beside the gaps between values, or beside the tick."""
    alpha = point[:, ALPHA]
    width = peak_width(alpha)
    inside = sample.effective_size()[rows] * width * special.gamma(1 + 1 / alpha) / np.pi
    narrow = inside < _CROWDED
    if isinstance(sample, RoundedSample):
        narrow |= sample.step[rows, 0] > width * np.exp(point[:, LOG_SCALE])
    return narrow & (sample.effective_size()[rows] >= _LEAST_SIZE)


def _places(sample: Sample, row: int, zeta: float, size: float) -> Array:
    """Increasing places for zeta: at and between the nearest values, or across three ticks."""
    offsets = np.arange(-_HALF_RANKS, _HALF_RANKS + 1)
    levels, values = sample.quantile_curve(row)
    if isinstance(sample, RoundedSample):
        places = np.interp(np.interp(zeta, values, levels) + offsets / (2 * size), levels, values)
        span = 1.5 * sample.step[row, 0]
        return places if np.ptp(places) > 2 * span else zeta + offsets * span / _HALF_RANKS
    # The window is kept inside the sample, and the outermost gap is continued beyond its end.
    middle = np.clip(
        values.searchsorted(zeta), _HALF_RANKS / 2 - 2, values.size + 1 - _HALF_RANKS / 2
    )
    ranks = np.round(middle) + offsets / 2
    inside = ranks.clip(0, values.size - 1)
    gap = np.where(ranks < 0, values[2] - values[0], values[-1] - values[-3]) / 2
    return np.interp(inside, np.arange(values.size), values) + (ranks - inside) * gap


def _promise(
    search: StableLocalSearch, rows: Array, points: Array, size: Array
) -> tuple[Array, Array]:
    """The objective plus the gain that Newton foresees at the same location; and its slope there.

    `points` has shape (n_rows, n_places, 4), and the results (n_rows, n_places).
    """
    flat, series = points.reshape(-1, 4), np.repeat(rows, points.shape[1])
    search.coordinates.in_s1[rows] = True
    value, gradient, curvature = search.objective(flat, series, np.full(len(flat), np.inf))
    smooth = np.isfinite(gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
    gradient[~smooth], curvature[~smooth] = 0, np.eye(4)
    moving = np.broadcast_to(search.free & (np.arange(4) != LOC), flat.shape)
    gain = (newton_direction(gradient, curvature, moving) * gradient).sum(axis=1) / 2
    gain = np.minimum(gain.reshape(len(rows), -1), _MOST_FORESEEN / size[:, None])
    promise = np.where(smooth, value, -np.inf).reshape(gain.shape) + gain
    return promise, gradient[:, LOC].reshape(gain.shape)


def _scan(search: StableLocalSearch, rows: Array) -> None:
    sample, size = search.sample, search.sample.effective_size()[rows]
    point, in_s0 = search.point[rows], ~search.in_s1[rows]
    point[in_s0] = search.best_point(rows, True)[in_s0]
    zeta, searched = point[:, LOC, None].copy(), search.converged[rows]
    if search.free[BETA]:
        # At ±1 no value could be on the other side of zeta.
        searched &= np.abs(point[:, BETA]) < 1 - 2 / size
        point[:, BETA] = np.clip(point[:, BETA], 2 / size - 1, 1 - 2 / size)
    places = np.array([_places(sample, *each) for each in zip(rows, zeta[:, 0], size, strict=True)])
    width = peak_width(point[:, ALPHA]) * np.exp(point[:, LOG_SCALE])
    places = np.sort(np.hstack([places, zeta + width[:, None] * _WIDTHS]))
    points = np.repeat(point[:, None], places.shape[1], axis=1)
    points[..., LOC] = places
    promise, slope = _promise(search, rows, points, size)

    # A peak lies between a place and its uphill neighbour if that is lower.
    own = np.arange(places.shape[1])
    uphill = np.clip(own + np.where(slope > 0, 1, -1), 0, own[-1])
    there, their_promise, their_slope = (
        np.take_along_axis(part, uphill, axis=1) for part in (places, promise, slope)
    )
    is_peak = their_promise <= promise
    is_known = ((places - zeta) * (there - zeta) <= 0) & (their_slope * slope <= 0)
    # It is about as high as a parabola that has this slope and turns halfway there.
    promise += np.minimum(slope * (there - places) / 4, _MOST_FORESEEN / size[:, None])
    promise[~is_peak | (is_known & searched[:, None])] = -np.inf

    each = np.arange(rows.size)
    for best in np.argsort(-promise, axis=1)[:, :_MAX_PEAKS_SEARCHED].T:
        worth = promise[each, best] > search.value[rows] - _PROMISE / size
        search.maximise_from(rows[worth], points[each, best][worth], True)


def search_other_peaks(search: StableLocalSearch, rows: Array) -> None:
    """Try zeta at the places near its own, and climb from the most promising of them."""
    for _ in range(_ROUNDS):
        rows = rows[np.isfinite(search.value[rows])]
        rows = rows[search.point[rows, ALPHA] < SCAN_PEAKS_BELOW]
        if not rows.size:
            return
        rows = rows[_is_spiked(search.sample, rows, search.point[rows])]
        before = search.value[rows]
        for batch in chunks(rows, _BATCH):
            _scan(search, batch)
        rows = rows[search.value[rows] > before + 1e-6]
