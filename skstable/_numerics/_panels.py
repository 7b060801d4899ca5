"""Evaluate a costly smooth function at many points, through checked piecewise polynomials.

The axis is cut into panels. A panel that holds more points than nodes is interpolated at
Chebyshev nodes, and halved until its last coefficients show that it has converged. The accepted
panels are then rewritten as low-degree polynomials on one uniform grid of cells, which makes an
evaluation a few gathers. Points in no accepted panel go to the function itself, so a result is
never less accurate for being in a large array.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from skstable._utils import Array

_NODES = 20
# Sixteen cells of degree 7 reproduce any converged panel to 1e-14.
_CELL_DEGREE, _CELLS = 7, 16
_MAX_DEPTH = 6
# Bound on the last Chebyshev coefficients: just above the noise of the quadratures.
_TOLERANCE = 1e-12
# The widest panels: the table spans this many on each side of 0.
_REACH = 20
# Fewer points than this cost less to compute than to tabulate.
_MIN_POINTS = 250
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
def _transform() -> tuple[Array, Array]:
    """Chebyshev nodes, and the matrix from values there to coefficients."""
    nodes = chebyshev.chebpts1(_NODES)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1)).T


@cache
def _to_cells(n_cells: int) -> Array:
    """Matrix from a panel's coefficients to powers of the position within each of its cells."""
    nodes = chebyshev.chebpts1(_CELL_DEGREE + 1) / 2
    position = (np.arange(n_cells)[:, None] + 0.5 + nodes) * (2 / n_cells) - 1
    values = chebyshev.chebvander(position, _NODES - 1)
    powers = np.linalg.solve(np.vander(nodes), values)
    powers[:, :-1, 0], powers[:, -1, 0] = 0, 1
    return np.ascontiguousarray(powers.transpose(1, 2, 0))


def _fit_panels(
    function: Callable[[Array], Array], axis: Axis, survey: Array, least: float
) -> tuple[Array, Array, Array]:
    """Left ends, depths and coefficients of the accepted panels."""
    nodes, transform = _transform()
    ring = np.minimum(np.abs(np.floor(survey) + 0.5).astype(int), len(axis.depths))
    depth = np.array([*axis.depths, 0])[ring]
    left, first = np.unique(np.floor(survey * 2.0**depth) / 2.0**depth, return_index=True)
    depth = depth[first]
    accepted = [(left[:0], depth[:0], np.empty((0, _NODES)))]
    while True:
        count = np.searchsorted(survey, left + 0.5**depth) - np.searchsorted(survey, left)
        wanted = (count >= least) & (depth <= _MAX_DEPTH)
        left, depth = left[wanted], depth[wanted]
        if not left.size:
            lefts, depths, coefficients = zip(*accepted, strict=True)
            return np.concatenate(lefts), np.concatenate(depths), np.concatenate(coefficients)
        position = left[:, None] + 0.5 ** (depth[:, None] + 1) * (1 + nodes)
        values = function(axis.inverse(position.ravel())).reshape(position.shape)
        series = values @ transform
        size = np.clip(np.abs(values).min(axis=1) / 10, 1, 1e290)
        good = np.abs(series[:, -3:]).max(axis=1) <= _TOLERANCE * size
        accepted.append((left[good], depth[good], series[good]))
        split = ~good & np.isfinite(values).any(axis=1)
        left, depth = left[split], depth[split] + 1
        left, depth = np.concatenate([left, left + 0.5**depth]), np.concatenate([depth, depth])


def _interpolate(x: Array, axis: Axis, left: Array, depth: Array, series: Array) -> Array:
    """Values of the accepted panels at `x`; NaN elsewhere."""
    per_unit = _CELLS << int(depth.max())
    start = np.rint(left * per_unit).astype(int)
    # One cell of NaN at each end catches the points that fall outside.
    offset = start.min() - 1
    table = np.full((_CELL_DEGREE + 1, (start + (per_unit >> depth)).max() - offset + 1), np.nan)
    for level in np.unique(depth):
        n_cells, here = per_unit >> int(level), depth == level
        table[:, (start[here] - offset)[:, None] + np.arange(n_cells)] = series[here] @ _to_cells(
            n_cells
        )
    out = np.empty(x.size)
    for begin in range(0, x.size, BLOCK):
        position = axis.forward(x[begin : begin + BLOCK])
        position *= per_unit
        work = np.floor(position)
        position -= work
        position -= 0.5
        cell = work.astype(np.intp)
        cell -= offset
        value = table[0].take(cell, out=out[begin : begin + BLOCK], mode="clip")
        for row in table[1:]:
            value *= position
            value += row.take(cell, out=work, mode="clip")
    return out


def evaluate_in_panels(
    function: Callable[[Array], Array], axis: Axis, x: Array, passes: int = 2
) -> Array:
    """``function(x)`` for a flat array. A second pass takes up what the first survey missed."""
    if x.size < _MIN_POINTS:
        return function(x)
    if passes:
        stride = -(-x.size // _SURVEY)
        survey = np.sort(axis.forward(x[::stride]))
        survey = survey[np.abs(survey) < _REACH]
        panels = _fit_panels(function, axis, survey, 1.25 * _NODES / stride)
        if panels[0].size:
            out = _interpolate(x, axis, *panels)
            missed = np.flatnonzero(np.isnan(out))
            if missed.size:
                again = passes - 1 if stride > 1 and missed.size > 4 * _MIN_POINTS else 0
                out[missed] = evaluate_in_panels(function, axis, x[missed], again)
            return out
    return in_blocks(function, x)


def in_blocks(function: Callable[[Array], Array], x: Array) -> Array:
    """``function(x)``, with bounded work arrays."""
    out = np.empty(x.size)
    for begin in range(0, x.size, _DIRECT_BLOCK):
        out[begin : begin + _DIRECT_BLOCK] = function(x[begin : begin + _DIRECT_BLOCK])
    return out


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
