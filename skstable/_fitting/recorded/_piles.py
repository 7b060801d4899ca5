"""Ties that no smooth law explains: piles at an extreme, and a surplus at one value."""

from typing import NamedTuple

import numpy as np

from skstable._fitting.recorded._runs import take_optional
from skstable._utils import Array

# A pile has at least this many values, and is compared with this many distinct ones next to it.
_LEAST_PILE, _NEIGHBOURS = 3, 5
# A surplus has at least this many. Off a grid, its value is this many times as common as any other.
_LEAST_SURPLUS, _STANDS_OUT = 5, 3
# The density beside it is that of as many of the nearest other values: between these shares of
# them, and at least this number.
_NEAREST_SHARE, _WIDEST_SHARE, _LEAST_NEAREST = 0.03, 0.15, 20
# If it takes more than this share of them to see how the density falls, the grid is too coarse.
_MOST_NEAREST = 0.85


def as_counts(weights: Array) -> Array:
    """Weights along the last axis, scaled to a mean of 1 if theirs is less."""
    return weights / np.minimum(weights.mean(axis=-1, keepdims=True), 1)


def _starts_with_pile(values: Array, weights: Array | None) -> Array:
    """For rows that are sorted either way."""
    n, out = values.shape[1], np.zeros(len(values), dtype=bool)
    suspect = values[:, 0] == values[:, min(_LEAST_PILE, n) - 1]
    if weights is not None:
        weights = as_counts(weights)
        suspect |= (weights[:, 0] >= _LEAST_PILE) | (values[:, 0] == values[:, 1])
    if not np.count_nonzero(suspect):
        return out
    values, weights = values[suspect], take_optional(weights, suspect)
    end, each, counts = np.zeros(len(values), dtype=int), np.arange(len(values)), []
    for _ in range(1 + _NEIGHBOURS):
        run = (values == values[each, np.minimum(end, n - 1), None]) & (end < n)[:, None]
        length = run.sum(axis=1)
        counts.append(length if weights is None else (run * weights).sum(axis=1))
        end += length
    # Among rounded values, the count must be well beyond chance.
    usual = np.max(counts[1:], axis=0)
    needed = np.where(usual > 1, 2 * usual + 3 * np.sqrt(usual), _LEAST_PILE)
    # Where counts are large, they rise towards the middle, and the very next one is the measure.
    next_one = np.where(counts[1] >= 10, counts[1], np.inf)
    needed = np.minimum(needed, 1.25 * next_one + 4 * np.sqrt(next_one))
    out[suspect] = (counts[0] >= needed) & (usual > 0)
    return out


def piles(values: Array, weights: Array | None) -> Array:
    """Whether sorted rows pile up at their least value, and at their largest: (n_rows, 2)."""
    backwards = values[:, ::-1], take_optional(weights, np.s_[:, ::-1])
    return np.column_stack([_starts_with_pile(values, weights), _starts_with_pile(*backwards)])


class Surplus(NamedTuple):
    """A value with so many `ties`, of which its neighbours explain `kept`.

    Those are as many as rounding to this `width` would bring; it is 0 if they are few.
    """

    value: float
    ties: float
    kept: float
    width: float


def _hole_around(distance: Array, counts: Array, ties: float) -> tuple[float, float]:
    """The values that are missing next to a point, and the density around it; or 0 and NaN.

    At an even density, the mean distance of a ring is ``(hole + its middle rank) / (2 density)``.
    Two rings give both. Unlike their radii, those means are steady where the values cluster.
    """
    order = distance.argsort()
    distance, counts = distance[order], counts[order]
    within, rings = counts.cumsum(), []
    wanted = max(min(ties, _WIDEST_SHARE * within[-1]), _NEAREST_SHARE * within[-1], _LEAST_NEAREST)
    for _ in range(2):
        last = min(within.searchsorted(wanted), within.size - 1)
        end = distance.searchsorted(distance[last] * (1 + 1e-6), side="right")
        if within[end - 1] > _MOST_NEAREST * within[-1]:
            return 0.0, np.nan
        rings.append((within[end - 1], distance[:end] @ counts[:end]))
        wanted = 2.5 * within[end - 1]
    (inner, inner_sum), (both, both_sum) = rings
    density = both / (4 * ((both_sum - inner_sum) / (both - inner) - inner_sum / inner))
    hole = 2 * density * inner_sum / inner - inner / 2
    return hole * (hole > np.sqrt(inner)), density


def find_surplus(points: Array, counts: Array, on_grid: bool) -> Surplus | None:
    """Of the commonest of the increasing `points`, unless that is next to an end.

    Its neighbours explain as many ties as they have, and more under a peak. They also explain those
    that fill a hole among them, as when returns are 0 because a price moved by less than its tick.
    """
    top = int(counts.argmax())
    ties, others = float(counts[top]), np.delete(counts, top)
    if not 1 < top < points.size - 2 or ties < _LEAST_SURPLUS:
        return None
    hole, density = _hole_around(np.abs(np.delete(points, top) - points[top]), others, ties)
    # Under a sharp peak the counts go on rising, by up to the cube of their last step.
    beside = counts[[top - 1, top + 1]]
    rise = max(beside.sum() / counts[[top - 2, top + 2]].sum(), 1)
    most = max(beside.max() * rise**3, hole, others.max())
    is_surplus = ties > 1.25 * most + 4 * np.sqrt(most)
    if not (is_surplus or (not on_grid and ties > _STANDS_OUT * others.max())):
        return None
    kept = min(max(beside.mean() * np.sqrt(rise), hole), ties) if is_surplus else ties
    width = np.nan_to_num(kept / density) * (kept > _LEAST_SURPLUS)
    return Surplus(float(points[top]), ties, kept, float(width))
