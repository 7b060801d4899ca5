"""Evaluate a costly smooth function at many points, through checked piecewise polynomials.

The axis is cut into intervals called *panels*. A panel that holds more points than nodes is
interpolated at Chebyshev nodes, and halved until its last coefficients show that it has converged.
The accepted panels are then rewritten as polynomials of low degree on one uniform grid of *cells*,
so that an evaluation needs only a few table look-ups. Points outside the accepted panels are passed
to the function itself, so a result is never less accurate for being in a large array.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from skstable._utils import Array, chunk_slices, map_chunks

# Each panel is interpolated at this many Chebyshev nodes.
_N_NODES = 20
_CHEBYSHEV_NODES = chebyshev.chebpts1(_N_NODES)
# This matrix maps values at the nodes to Chebyshev coefficients.
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV_NODES, _N_NODES - 1)).T
# The polynomial in each cell has this degree.
_CELL_DEGREE = 7
# With that degree, this many cells reproduce any converged panel to 1e-14.
_CELLS_PER_PANEL = 16
# A panel of depth d has width 2 ** -d. The limit on d bounds the size of the table of cells.
_MAX_DEPTH = 6
# This bound on a panel's last Chebyshev coefficients is just above the noise of the quadratures.
_TOLERANCE = 1e-12
# The table spans this many of the widest panels on each side of 0.
_MAX_POSITION = 20
# Fewer points than this cost less to compute than to tabulate.
_MIN_POINTS = 250
# Interpolating a panel saves time only if it holds somewhat more points than nodes.
_MIN_POINTS_IN_PANEL = 1.25 * _N_NODES
# The panels are placed from a subsample, the *survey*, of at most this many points.
_SURVEY_SIZE = 8192
# This many points are processed at a time, so that the work arrays stay in cache.
CACHE_CHUNK_SIZE = 16384
# The function itself is called on at most this many points at a time, which bounds its memory.
_POINTS_PER_CALL = 1 << 18


@dataclass(frozen=True)
class Axis:
    """A change of variable under which a function is smooth on panels of width 1.

    Attributes
    ----------
    forward, inverse : callable
        The map from x to the position on the axis, and its inverse.
    depths : tuple of int
        How often the panels are halved at the outset: first those next to 0, then their outer
        neighbours, and so on. The remaining panels start with width 1.
    """

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    depths: tuple[int, ...]


@cache
def _to_cells(n_cells: int) -> Array:
    """Return the matrices that map a panel's coefficients to a polynomial in each of its cells.

    The shape is (_CELL_DEGREE + 1, _NODES, n_cells), highest power first. The variable of each
    polynomial is the position within the cell, from -1/2 to 1/2.
    """
    nodes = chebyshev.chebpts1(_CELL_DEGREE + 1) / 2
    position = (np.arange(n_cells)[:, None] + 0.5 + nodes) * (2 / n_cells) - 1
    values = chebyshev.chebvander(position, _N_NODES - 1)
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
    accepted = [(left[:0], depth[:0], np.empty((0, _N_NODES)))]
    while True:
        # Drop the panels that hold too few points or are too narrow.
        count = np.searchsorted(survey, left + 0.5**depth) - np.searchsorted(survey, left)
        wanted = (count >= min_count) & (depth <= _MAX_DEPTH)
        left, depth = left[wanted], depth[wanted]
        if not left.size:
            lefts, depths, coefficients = zip(*accepted, strict=True)
            return np.concatenate(lefts), np.concatenate(depths), np.concatenate(coefficients)

        # Accept those that have converged. The tolerance is relative for values beyond 10.
        position = left[:, None] + 0.5 ** (depth[:, None] + 1) * (1 + _CHEBYSHEV_NODES)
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
    """Evaluate the panels that `_fit_panels` accepted at a flat `x`, giving NaN outside them."""
    # The table has a row for each power and a column for each cell. One unit of the axis holds
    # `per_unit` cells.
    per_unit = _CELLS_PER_PANEL << int(depth.max())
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
    for rows in chunk_slices(x.size, CACHE_CHUNK_SIZE):
        # Find each point's cell, and its position from the middle of that cell.
        position = axis.forward(x[rows])
        position *= per_unit
        work = np.floor(position)
        position -= work
        position -= 0.5
        cell = work.astype(np.intp)
        cell -= offset
        # Apply Horner's rule, in place in `out`.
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
    """Return ``function(x)`` for a flat array, by interpolation where the points are dense.

    Parameters
    ----------
    function : callable
        It maps a flat array to an array of the same shape, point by point.
    axis : Axis
        The change of variable on which the panels are laid out.
    x : ndarray of shape (n,)
        The points.
    passes : int
        The largest number of surveys. Each survey places panels from a subsample of the points that
        are still uncovered. The points left at the end are passed to `function` itself.
    tolerance : float
        The bound on the last Chebyshev coefficients of an accepted panel.
    """
    if x.size < _MIN_POINTS:
        return function(x)
    if passes:
        stride = math.ceil(x.size / _SURVEY_SIZE)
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
    """Return ``function(x)`` for a flat array, computed in chunks that bound its memory."""
    if not x.size:
        return np.empty(0)
    return map_chunks(lambda rows: function(x[rows]), x.size, _POINTS_PER_CALL)


def log_axis(centre: float, width: float, panel: float, depths: tuple[int, ...]) -> Axis:
    """Return the axis ``sign(d) log(1 + |d| / width) / panel``, where ``d = x - centre``."""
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
