"""Density, tails, quantiles and shortfall of standard tempered stable laws.

Values are measured from each law's `origin`. A law with many of them is interpolated.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.special import log_expit

from skstable._numerics.exact import entropy_of
from skstable._numerics.laws import map_rows, map_shapes, shape_groups
from skstable._numerics.solvers import Axis, evaluate_in_panels, log_axis
from skstable._numerics.tempered._cumulant import FROM_DRIFT_BELOW, TemperedShapes
from skstable._numerics.tempered._descent import log_right_integrals
from skstable._utils import Array, chunks

# Bound on the last Chebyshev coefficients of a panel: above the noise of the contour integrals.
_TOLERANCE = 2e-10
# Points on their paths at once, so that the work stays in cache.
_POINTS = 1024
# From this many values, a law is given to the interpolation on its own.
_MANY = 250
# A tail above this is taken from the other side, where it is the small one.
_LOG_LARGE_TAIL = math.log(0.99)
# A Newton step from this residual in the log odds lands at the noise of the integrals.
_RESIDUAL = 1e-6
# Newton's steps may cycle. After the first figure, every other step is a bisection.
_FREE_STEPS, _MAX_STEPS = 12, 160
# A peak within this many widths of the end of the support is by it. No quantile of such a law is
# nearer to the end than exp(-_DEEPEST) times the peak's distance.
_NEAR_EDGE, _DEEPEST = 10.0, 60.0

# From one law for each point, and the points, to the results.
_Formula: TypeAlias = Callable[[TemperedShapes, Array], Array]


def _log_density(laws: TemperedShapes, x: Array) -> Array:
    left = x + laws.origin < 0
    return log_right_integrals(laws.mirrored(left), np.where(left, -x, x), 0)[0]


def _odds_and_density(laws: TemperedShapes, x: Array) -> tuple[Array, Array]:
    left = x < laws.peak()[0]
    tail, density = log_right_integrals(laws.mirrored(left), np.where(left, -x, x), 1)
    if (large := tail > _LOG_LARGE_TAIL).any():
        left ^= large
        again = laws.take(large).mirrored(left[large]), np.where(left, -x, x)[large]
        tail[large], density[large] = log_right_integrals(*again, 1)
    odds = np.log(-np.expm1(tail)) - tail
    return np.where(left, -odds, odds), density


def _log_odds(laws: TemperedShapes, x: Array) -> Array:
    return _odds_and_density(laws, x)[0]


def _stretch(laws: TemperedShapes) -> Array:
    """The centre, width and side of `_abscissa`: shape (3, n)."""
    centre, width = laws.peak()
    side = np.sign(laws.shares[0]) - np.sign(laws.shares[1])
    by_edge = laws.from_drift & (np.abs(centre) < _NEAR_EDGE * width)
    return np.array([centre, width, side * by_edge])


def _abscissa(stretch: Array, y: Array) -> tuple[Array, Array]:
    """x and its derivative by y.

    It is ``centre + width sinh(y)``, or ``centre exp(side y)`` where the peak is by the end of the
    support, so that the distance from there keeps its digits.
    """
    centre, width, side = stretch
    x = np.where(side, centre * np.exp(side * y), centre + width * np.sinh(y))
    return x, np.where(side, np.abs(x), width * np.cosh(y))


def _solve(laws: TemperedShapes, target: Array) -> Array:
    """The y of `_abscissa` at which the log odds are `target`, by safeguarded Newton steps.

    It is NaN where they fail.
    """
    centre, width, side = stretch = _stretch(laws)
    # No tail is heavier than that of its rate, or than Chebyshev's bound near the mean.
    reach = np.abs(laws.origin) + (10 + np.abs(target)) * (1 + 2 / laws.rates.min(axis=0))
    high = np.arcsinh(reach / np.where(side, np.abs(centre), width))
    low, high = np.where(side > 0, -_DEEPEST, -high), np.where(side < 0, _DEEPEST, high)
    y = np.arcsinh(target / 2)
    y = np.where((low < y) & (y < high), y, (low + high) / 2)
    out, todo = y.copy(), np.arange(y.size)
    for count in range(_MAX_STEPS):
        x, x_slope = _abscissa(stretch, y)
        odds, density = _odds_and_density(laws, x)
        slope = np.exp(density - log_expit(odds) - log_expit(-odds)) * x_slope
        # The residual is measured in asinh, which straightens a light tail too.
        residual = (np.arcsinh(odds) - np.arcsinh(target)) * np.hypot(1, odds)
        low, high = np.where(odds < target, y, low), np.where(odds > target, y, high)
        newton = y - residual / slope
        done = (np.abs(residual) < _RESIDUAL) & (low <= newton) & (newton <= high)
        usable = (low < newton) & (newton < high) & (count < _FREE_STEPS or count % 2 == 0)
        y = np.where(done | usable, newton, (low + high) / 2)
        going = ~done & (_abscissa(stretch, y)[0] != x) & ~np.isnan(odds)
        out[todo] = np.where(going | np.isnan(odds), np.nan, y)
        if not going.any():
            break
        laws, stretch = laws.take(going), stretch[:, going]
        todo, target, y, low, high = (part[going] for part in (todo, target, y, low, high))
    return out


def _shortfall(laws: TemperedShapes, x: Array) -> Array:
    """``E[x - X | X <= x]``, which is 0 at the end of the support."""
    excess, tail = log_right_integrals(laws.mirrored(np.ones(x.size, dtype=bool)), -x, 2)
    return np.where(np.isneginf(tail), 0, np.exp(excess - tail))


_LIMITS: dict[_Formula, float] = {_log_density: -np.inf, _shortfall: 0.0}


def _in_batches(formula: _Formula, laws: TemperedShapes, x: Array) -> Array:
    """`formula` at the finite `x`. `laws` has one law for each, or one for all."""
    out = np.where(np.isinf(x), _LIMITS.get(formula, x), np.nan)
    for rows in chunks(np.flatnonzero(np.isfinite(x)), _POINTS):
        out[rows] = formula(laws.take(rows * (laws.alpha.size > 1)), x[rows])
    return out


def _interpolated(formula: _Formula, laws: TemperedShapes, axis: Axis, x: Array) -> Array:
    """`formula` for a single law, interpolated where `x` is dense on `axis`."""
    return evaluate_in_panels(partial(_in_batches, formula, laws), axis, x, tolerance=_TOLERANCE)


def _evaluate(formula: _Formula, laws: TemperedShapes, x: Array) -> Array:
    """At standard values `x`."""
    if laws.alpha.size > 1:
        return _in_batches(formula, laws, x - laws.origin)
    (centre,), (width,) = laws.peak()
    # As for the stable law, small alpha affords wide panels, but only in a sharp peak.
    panel = 2 * max(1, 0.7 / laws.alpha[0]) if width < 1e-3 else 2
    axis = log_axis(centre, width, panel, depths=(2, 1))
    return _interpolated(formula, laws, axis, x - laws.origin if laws.from_drift else x)


def _invert(laws: TemperedShapes, odds: Array) -> Array:
    """The quantiles at these log odds, from the origin."""
    centre, width, _ = stretch = _stretch(laws)
    if laws.alpha.size > 1 or odds.size < _MANY:
        return _abscissa(stretch, _in_batches(_solve, laws, odds))[0]
    # A sharp peak holds little probability, so it is sharp in the log odds too.
    (middle,), (density,) = _odds_and_density(laws, centre)
    across = np.exp(density - log_expit(middle) - log_expit(-middle)) * width[0]
    is_sharp = across < 0.5 and abs(middle) < 30
    axis = log_axis(middle, across, 2, (1,)) if is_sharp else log_axis(0, 2, 2, (1,))
    return _abscissa(stretch, _interpolated(_solve, laws, axis, odds))[0]


def _quantiles(laws: TemperedShapes, odds: Array) -> Array:
    return laws.origin + _invert(laws, odds)


def _tail_means(laws: TemperedShapes, odds: Array) -> Array:
    """The mean below each quantile.

    The quantile stays measured from the origin. Its sum with that may be rounded across a whole
    peak, and so have quite another probability below it.
    """
    x = _invert(laws, odds)
    return laws.origin + (x - _in_batches(_shortfall, laws, x))


def _mode(laws: TemperedShapes) -> float:
    """On grids that close in on it, then by a parabola."""
    (centre,), (width,) = laws.peak()
    middle, half = 0.0, float(np.arcsinh(10 / width))
    while True:
        y = middle + np.linspace(-half, half, 41)
        log = _in_batches(_log_density, laws, centre + width * np.sinh(y))
        best = int(log[1:-1].argmax()) + 1
        middle, half = y[best], half / 20
        if half < 2e-3:
            break
    below, top, above = log[best - 1 : best + 2]
    middle += np.nan_to_num(half * (above - below) / (2 * (2 * top - above - below)))
    return float(laws.origin[0] + centre + width * np.sinh(middle))


def _entropy(laws: TemperedShapes) -> float:
    (centre,), (width,) = laws.peak()
    farthest = float(np.abs(laws.origin[0]) + 100 * (1 + 1 / laws.rates.min()))

    def log_density(z: Array) -> Array:
        x = centre + width * z
        out, near = np.full(z.size, -np.inf), np.abs(x) < farthest
        axis = log_axis(centre, width, 2, depths=(2, 1))
        out[near] = _interpolated(_log_density, laws, axis, x[near]) + math.log(width)
        return out

    return entropy_of(log_density, 0, min(1, 30 / math.log(farthest / width))) + math.log(width)


_FUNCTIONS: dict[str, _Formula] = {
    "logpdf": partial(_evaluate, _log_density),
    "log_odds": partial(_evaluate, _log_odds),
    "tail_mean": _tail_means,
    "quantile": _quantiles,
}
_SUMMARIES = {"mode": _mode, "entropy": _entropy}


def _refuse_failures(name: str, out: Array, values: Array, shapes: list[Any]) -> None:
    """Raise if a result is NaN though its law and its point are not."""
    if not (failed := np.isnan(out)).any():
        return
    cases = np.array([np.broadcast_to(part, failed.shape)[failed] for part in (values, *shapes)])
    for value, alpha, beta, left, right in cases[:, ~np.isnan(cases).any(axis=0)].T[:1]:
        raise ValueError(
            f"The {name.replace('_', ' ')} of the tempered law with alpha={alpha:.12g}, "
            f"beta={beta:.12g}, and rates of {left:g} (left) and {right:g} (right) per standard "
            f"deviation cannot be computed to 1e-8 at the standardised argument {value:g}: its "
            "integral does not converge, or loses its digits to cancellation."
        )


def tempered_values(name: str, values: Array, shapes: list[Any]) -> Array:
    """One of `_FUNCTIONS`. `shapes` holds alpha, beta, and the standardised left and right rate."""
    function = _FUNCTIONS[name]

    def of_rows(rows: Array, *parameters: Array) -> Array:
        table, width = np.array(parameters), rows.shape[1]
        if len(rows) == 1 and not np.isnan(table).any():
            return function(TemperedShapes.of(*table), rows[0])[None]
        out, todo = np.full(rows.shape, np.nan), ~np.isnan(table).any(axis=0)
        # Laws with many values go one at a time.
        for law, where in shape_groups([*np.where(todo, table, 0)]):
            if where.size * width >= _MANY and todo[where[0]]:
                found = function(TemperedShapes.of(*np.array(law)[:, None]), rows[where].ravel())
                out[where], todo[where] = found.reshape(-1, width), False
        small = table[0] < FROM_DRIFT_BELOW
        for where in (todo & small), (todo & ~small):
            if where.any():
                laws = TemperedShapes.of(*np.repeat(table[:, where], width, axis=1))
                out[where] = function(laws, rows[where].ravel()).reshape(-1, width)
        return out

    out = map_rows(of_rows, values, shapes)
    _refuse_failures(name, out, values, shapes)
    return out


def tempered_summary(name: str, shapes: list[Any]) -> Array:
    """One of `_SUMMARIES`, for `shapes` as above."""

    def of_law(zeros: Array, *law: float) -> Array:
        return zeros + _SUMMARIES[name](TemperedShapes.of(*np.array(law)[:, None]))

    out = map_shapes(of_law, np.zeros(()), *shapes)
    _refuse_failures(name, out, np.zeros(()), shapes)
    return out
