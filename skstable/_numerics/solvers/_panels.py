"""Evaluate a costly smooth function at many points, through checked piecewise polynomials.

The axis is cut into panels. A panel that holds more points than nodes is interpolated at
Chebyshev nodes, and halved until its last coefficients show that it has converged. The accepted
panels are then rewritten as low-degree polynomials on one uniform grid of cells, which makes an
evaluation a few gathers. Points in no accepted panel go to the function itself, so a result is
never less accurate for being in a large array.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from skstable._utils import Array, chunk_slices, map_chunks

# Chebyshev nodes in a panel.
_NODES = 20
_PLACES = chebyshev.chebpts1(_NODES)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PLACES, _NODES - 1)).T
# Sixteen cells of degree 7 reproduce any converged panel to 1e-14.
_CELL_DEGREE, _CELLS = 7, 16
# A panel of depth d has width 2 ** -d. The finest sets the size of the table of cells.
_MAX_DEPTH = 6
# Bound on the last Chebyshev coefficients: just above the noise of the quadratures.
_TOLERANCE = 1e-12
# The table spans this many of the widest panels on each side of 0.
_MAX_POSITION = 20
# Fewer points than this cost less to compute than to tabulate.
_MIN_POINTS = 250
# A panel repays its nodes only if it holds somewhat more points than that.
_MIN_POINTS_IN_PANEL = 1.25 * _NODES
# Points read to learn where the others lie.
_SURVEY = 8192
# Points per pass, so that the work arrays stay in cache.
BLOCK = 16384
# Points per call of the function itself, which bounds its memory.
_DIRECT_BLOCK = 1 << 18


@dataclass(frozen=True)
class Axis:
    """A change of variable under which the function is smooth on panels of width 1."""

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    # Depth at which to start in the panels nearest 0, the next ones, and so on; then 0.
    depths: tuple[int, ...]


@cache
def _to_cells(n_cells: int) -> Array:
    """Matrices from a panel's coefficients to a polynomial in each of its cells.

    The shape is (_CELL_DEGREE + 1, _NODES, n_cells), highest power first. The variable of each
    polynomial is the position within the cell, from -1/2 to 1/2.
    """
    nodes = chebyshev.chebpts1(_CELL_DEGREE + 1) / 2
    position = (np.arange(n_cells)[:, None] + 0.5 + nodes) * (2 / n_cells) - 1
    values = chebyshev.chebvander(position, _NODES - 1)
    powers = np.linalg.solve(np.vander(nodes), values)
    # The first Chebyshev polynomial is exactly 1: a large constant must not leak into the rest.
    powers[:, :-1, 0] = 0
    powers[:, -1, 0] = 1
    return np.ascontiguousarray(powers.transpose(1, 2, 0))


def _fit_panels(
    function: Callable[[Array], Array],
    axis: Axis,
    survey: Array,
    min_count: float,
    tolerance: float,
) -> tuple[Array, Array, Array]:
    """Interpolate `function` on the panels that hold at least `min_count` points of `survey`.

    `survey` holds sorted positions on the axis. The results are the left ends and the depths of
    the accepted panels, (n_panels,), and their Chebyshev coefficients, (n_panels, _NODES).
    """
    # Start with the panels that the points fall in, at the depths that the axis asks for.
    from_zero = np.minimum(np.abs(np.floor(survey) + 0.5).astype(int), len(axis.depths))
    depth = np.array([*axis.depths, 0])[from_zero]
    left, first = np.unique(np.floor(survey * 2.0**depth) / 2.0**depth, return_index=True)
    depth = depth[first]
    accepted = [(left[:0], depth[:0], np.empty((0, _NODES)))]
    while True:
        # Drop the panels that are too empty or too narrow.
        count = np.searchsorted(survey, left + 0.5**depth) - np.searchsorted(survey, left)
        wanted = (count >= min_count) & (depth <= _MAX_DEPTH)
        left, depth = left[wanted], depth[wanted]
        if not left.size:
            lefts, depths, coefficients = zip(*accepted, strict=True)
            return np.concatenate(lefts), np.concatenate(depths), np.concatenate(coefficients)

        # Accept those that have converged. The tolerance is relative for values beyond 10.
        position = left[:, None] + 0.5 ** (depth[:, None] + 1) * (1 + _PLACES)
        values = function(axis.inverse(position.ravel())).reshape(position.shape)
        series = values @ _TO_SERIES
        size = np.clip(np.abs(values).min(axis=1) / 10, 1, 1e290)
        converged = np.abs(series[:, -3:]).max(axis=1) <= tolerance * size
        accepted.append((left[converged], depth[converged], series[converged]))

        # Halve the others, unless they have no finite value at all.
        split = ~converged & np.isfinite(values).any(axis=1)
        left, depth = left[split], depth[split] + 1
        left = np.concatenate([left, left + 0.5**depth])
        depth = np.concatenate([depth, depth])


def _interpolate(x: Array, axis: Axis, left: Array, depth: Array, series: Array) -> Array:
    """Values at a flat `x` of the panels that `_fit_panels` accepted; NaN outside them."""
    # The table has a row for each power and a column for each cell, `per_unit` to a unit of axis.
    per_unit = _CELLS << int(depth.max())
    start = np.rint(left * per_unit).astype(int)
    # One cell of NaN at each end catches the points that fall outside.
    offset = start.min() - 1
    table = np.full((_CELL_DEGREE + 1, (start + (per_unit >> depth)).max() - offset + 1), np.nan)
    for level in np.unique(depth):
        here = depth == level
        n_cells = per_unit >> int(level)
        cells = (start[here] - offset)[:, None] + np.arange(n_cells)
        table[:, cells] = series[here] @ _to_cells(n_cells)

    out = np.empty(x.size)
    for rows in chunk_slices(x.size, BLOCK):
        # Each point's cell, and its position from the middle of that cell.
        position = axis.forward(x[rows])
        position *= per_unit
        work = np.floor(position)
        position -= work
        position -= 0.5
        cell = work.astype(np.intp)
        cell -= offset
        # Horner's rule, in place in `out`.
        value = table[0].take(cell, out=out[rows], mode="clip")
        for row in table[1:]:
            value *= position
            value += row.take(cell, out=work, mode="clip")
    return out


def evaluate_in_panels(
    function: Callable[[Array], Array],
    axis: Axis,
    x: Array,
    passes: int = 2,
    tolerance: float = _TOLERANCE,
) -> Array:
    """``function(x)`` for a flat array, interpolated where the points are dense on `axis`.

    Panels are placed from a subsample of `x`. The points that they miss are surveyed again, up to
    `passes` surveys in all, and the rest go to `function` itself.
    """
    if x.size < _MIN_POINTS:
        return function(x)
    if passes:
        stride = math.ceil(x.size / _SURVEY)
        survey = np.sort(axis.forward(x[::stride]))
        survey = survey[np.abs(survey) < _MAX_POSITION]
        left, depth, series = _fit_panels(
            function, axis, survey, _MIN_POINTS_IN_PANEL / stride, tolerance
        )
        if left.size:
            out = _interpolate(x, axis, left, depth, series)
            missed = np.flatnonzero(np.isnan(out))
            if missed.size:
                # Another survey pays only if this one skipped points, and many are left.
                survey_again = stride > 1 and missed.size > 4 * _MIN_POINTS
                passes_left = passes - 1 if survey_again else 0
                out[missed] = evaluate_in_panels(function, axis, x[missed], passes_left, tolerance)
            return out
    return in_blocks(function, x)


def in_blocks(function: Callable[[Array], Array], x: Array) -> Array:
    """``function(x)``, with bounded work arrays."""
    if not x.size:
        return np.empty(0)
    return map_chunks(lambda rows: function(x[rows]), x.size, _DIRECT_BLOCK)


def log_axis(centre: float, width: float, panel: float, depths: tuple[int, ...]) -> Axis:
    """The axis ``sign(d) log(1 + |d| / width) / panel``, for ``d = x - centre``."""
    log_width = np.log(width)

    def forward(x: Array) -> Array:
        distance = x - centre if centre else x
        position = np.abs(distance)
        position += width
        np.log(position, out=position)
        position -= log_width
        position *= 1 / panel
        return np.copysign(position, distance, out=position)

    def inverse(position: Array) -> Array:
        return centre + np.copysign(width * np.expm1(np.abs(position) * panel), position)

    return Axis(forward, inverse, depths)
