"""Detect ties that no continuous law explains.

A *pile* is an excess of ties at the smallest or the largest value, which suggests censoring. An
*inner pile* suggests that only some rows were censored there. A *surplus* is an excess at the
commonest value, such as the zero returns of holidays.
"""

from typing import NamedTuple

import numpy as np

from skstable._fitting.recorded._runs import run_starts, run_totals, take_optional
from skstable._fitting.recorded._weights import tie_counts
from skstable._utils import Array

# Fewer ties than this at an extreme are never taken for a pile.
_MIN_PILE = 3
# A pile is compared with the counts of this many distinct values next to it.
_N_NEIGHBOURS = 5
# A pile has this multiple of the largest of those counts, plus this many of its Poisson errors.
_ABOVE_NEARBY = 2, 3
# Counts from this size up rise smoothly towards the middle of a rounded sample.
_LARGE_COUNT = 10
# Beside such a count, this multiple and this many errors are enough for a pile at an extreme.
_ABOVE_NEXT = 1.25, 4
# An inner value has more chances to stand out by luck, so it needs these instead.
_INNER_ABOVE_NEXT = 1.5, 5
# A mode is the peak of a rounded sample if a neighbour has this share of the second largest count.
_PEAK_SHARE = 0.7
# An inner pile has at least this many ties, so that repeated rows and chance make none.
_MIN_INNER_PILE = 8
# It also has at least this share of the values. A smaller one moves alpha by under about 0.03.
_MIN_INNER_SHARE = 0.004
# Zeros between the quartiles are taken for the returns of holidays, up to this share of the values.
_MAX_HOLIDAY_SHARE = 0.1
# Fewer ties than this are never taken for a surplus.
_MIN_SURPLUS = 5
# Without a grid, a value stands out if it is more than this many times as common as any other.
_MIN_SURPLUS_RATIO = 3
# The density beside a tie is estimated from a ring of the nearest other values, as many as there
# are ties. The ring holds at least this share of the other values.
_MIN_RING_SHARE = 0.03
# However many ties there are, the ring is not asked to hold more than this share.
_MAX_RING_SHARE = 0.15
# However small the sample is, the ring holds at least this many values.
_MIN_RING_COUNT = 20
# If the rings need more than this share of the values, the grid is too coarse to show the density.
_MAX_SHARE_IN_RINGS = 0.85


def _is_far_commoner(count: Array, neighbour: Array, ratio: float, n_errors: float) -> Array:
    """Return whether `count` is `n_errors` Poisson errors above `ratio` times a `neighbour`."""
    return count >= ratio * neighbour + n_errors * np.sqrt(neighbour)


def _starts_with_pile(values: Array, weights: Array | None) -> Array:
    """Return whether each row, sorted in either direction, has a pile at its first value."""
    n, out = values.shape[1], np.zeros(len(values), dtype=bool)
    suspect = values[:, 0] == values[:, min(_MIN_PILE, n) - 1]
    if weights is not None:
        suspect |= (weights[:, 0] >= _MIN_PILE) | (values[:, 0] == values[:, 1])
    if not np.count_nonzero(suspect):
        return out
    values, weights = values[suspect], take_optional(weights, suspect)
    end, rows, counts = np.zeros(len(values), dtype=int), np.arange(len(values)), []
    for _ in range(1 + _N_NEIGHBOURS):
        run = (values == values[rows, np.minimum(end, n - 1), None]) & (end < n)[:, None]
        length = run.sum(axis=1)
        counts.append(length if weights is None else (run * weights).sum(axis=1))
        end += length
    # If the neighbours are tied too, as rounded values are, the count must be well beyond chance.
    own, following, nearby = counts[0], counts[1], np.max(counts[1:], axis=0)
    is_pile = np.where(nearby > 1, _is_far_commoner(own, nearby, *_ABOVE_NEARBY), own >= _MIN_PILE)
    is_pile |= (following >= _LARGE_COUNT) & _is_far_commoner(own, following, *_ABOVE_NEXT)
    out[suspect] = is_pile & (nearby > 0)
    return out


def find_piles(values: Array, weights: Array | None) -> Array:
    """Return whether sorted rows have a pile at their minimum and maximum, (n_rows, 2)."""
    weights = tie_counts(weights)
    backwards = values[:, ::-1], take_optional(weights, np.s_[:, ::-1])
    return np.column_stack([_starts_with_pile(values, weights), _starts_with_pile(*backwards)])


def find_inner_piles(
    values: Array,
    weights: Array | None,
    is_exact: Array | None = None,
    min_share: float = _MIN_INNER_SHARE,
) -> Array:
    """Return whether each sorted row has a pile at a value other than its two extremes.

    A pile must be far commoner than its neighbours. The peak of a rounded sample can be so too,
    but then its neighbours are the next commonest values. If the `weights` are counts, `is_exact`
    may mark the values that are not bins of positive width. A pile holds `min_share` of the values.
    """
    counts = tie_counts(weights)
    n, out = values.shape[1], np.zeros(len(values), dtype=bool)
    rows = np.arange(len(values))
    if counts is None:
        # A long run of equal values includes two neighbours of this thinned sample.
        thinned = values[:, :: int(max(_MIN_INNER_PILE, min_share * n)) // 2]
        rows = np.flatnonzero((thinned[:, 1:] == thinned[:, :-1]).any(axis=1))
        if not rows.size:
            return out
    values = values[rows]
    starts = run_starts(values)
    ties, row = run_totals(starts, values.size, counts), starts // n
    first = row.searchsorted(np.arange(rows.size))
    total = np.add.reduceat(ties, first)[row]
    before = ties.cumsum() - ties

    def neighbour(step: int) -> Array:
        return np.where(np.roll(row, step) == row, np.roll(ties, step), 0)

    adjacent = np.maximum(neighbour(1), neighbour(-1))
    nearby = np.max([adjacent, *map(neighbour, (-3, -2, 2, 3))], axis=0)
    piled = _is_far_commoner(ties - _MIN_PILE, nearby, *_ABOVE_NEARBY)
    piled |= (adjacent >= _LARGE_COUNT) & _is_far_commoner(ties, adjacent, *_INNER_ABOVE_NEXT)
    piled &= ties >= min_share * total
    if is_exact is not None and counts is not None:
        piled &= is_exact.ravel()[starts]
    piled[first] = piled[first - 1] = False

    is_mode = ties == np.maximum.reduceat(ties, first)[row]
    runner_up = np.maximum.reduceat(ties * ~is_mode, first)[row]
    piled &= ~(is_mode & (adjacent >= np.maximum(_PEAK_SHARE * runner_up, _MIN_PILE)))
    is_central = np.abs((before - before[first][row] + ties / 2) / total - 0.5) < 0.25
    piled &= ~((values.ravel()[starts] == 0) & is_central & (ties < _MAX_HOLIDAY_SHARE * total))
    out[rows[row[piled]]] = True
    return out


class Surplus(NamedTuple):
    """A value that is tied more often than its neighbours suggest.

    Attributes
    ----------
    value : float
        The tied value.
    ties : float
        How often it occurs.
    kept : float
        How many of those ties the neighbouring values explain.
    width : float
        The width of a rounding interval that would produce `kept` ties, or 0 if they are few.
    """

    value: float
    ties: float
    kept: float
    width: float


def _hole_around(distance: Array, counts: Array, ties: float) -> tuple[float, float]:
    """Return the number of values that are missing next to a point, and the density around it.

    `distance` and `counts` describe the other distinct values. They are divided into an inner and
    an outer ring around the point. At a constant density, the mean distance in a ring is
    ``(hole + its middle rank) / (2 density)``, so two rings determine both unknowns. Unlike the
    radii of the rings, these means are stable where the values cluster. The result is (0, NaN) if
    there are too few values for two rings.
    """
    order = distance.argsort()
    distance, counts = distance[order], counts[order]
    cumulative, rings = counts.cumsum(), []
    total = cumulative[-1]
    target_count = max(min(ties, _MAX_RING_SHARE * total), _MIN_RING_SHARE * total, _MIN_RING_COUNT)
    for _ in range(2):
        last = min(cumulative.searchsorted(target_count), cumulative.size - 1)
        end = distance.searchsorted(distance[last] * (1 + 1e-6), side="right")
        if cumulative[end - 1] > _MAX_SHARE_IN_RINGS * total:
            return 0.0, np.nan
        rings.append((cumulative[end - 1], distance[:end] @ counts[:end]))
        target_count = 2.5 * cumulative[end - 1]
    (inner, inner_sum), (both, both_sum) = rings
    density = both / (4 * ((both_sum - inner_sum) / (both - inner) - inner_sum / inner))
    hole = 2 * density * inner_sum / inner - inner / 2
    return hole if hole > np.sqrt(inner) else 0.0, density


def find_surplus(points: Array, counts: Array, on_grid: bool) -> Surplus | None:
    """Return the `Surplus` at the commonest of the increasing `points`, or None if it has none.

    The two points at either end are never a surplus. The neighbours of a point explain as many ties
    as they have themselves, and more at a peak. They also explain ties that fill a hole among them,
    as when returns are 0 because a price moved by less than its tick.
    """
    mode = int(counts.argmax())
    ties, others = float(counts[mode]), np.delete(counts, mode)
    if not 1 < mode < points.size - 2 or ties < _MIN_SURPLUS:
        return None
    hole, density = _hole_around(np.abs(np.delete(points, mode) - points[mode]), others, ties)
    # At a sharp peak the counts go on rising, by up to the cube of their last ratio.
    neighbour_counts = counts[[mode - 1, mode + 1]]
    rise = max(neighbour_counts.sum() / counts[[mode - 2, mode + 2]].sum(), 1)
    max_explained = max(neighbour_counts.max() * rise**3, hole, others.max())
    is_surplus = _is_far_commoner(np.array(ties), max_explained, *_ABOVE_NEXT)
    if not (is_surplus or (not on_grid and ties > _MIN_SURPLUS_RATIO * others.max())):
        return None
    kept = min(max(neighbour_counts.mean() * np.sqrt(rise), hole), ties) if is_surplus else ties
    width = np.nan_to_num(kept / density) if kept > _MIN_SURPLUS else 0
    return Surplus(float(points[mode]), ties, kept, float(width))
