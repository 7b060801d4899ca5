"""Densities, tails, quantiles and shortfalls of standard tempered stable laws.

Unless a function says otherwise, values are measured from each law's `TemperedShapes.origin`, and
`laws` has one law for each value or one for all. A law with many values is interpolated.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.special import log_expit

from skstable._numerics import FROM_DRIFT_BELOW
from skstable._numerics.exact import differential_entropy
from skstable._numerics.laws import map_rows, map_shapes, shape_groups
from skstable._numerics.solvers import Axis, evaluate_in_panels, log_axis
from skstable._numerics.tempered._cumulant import TemperedShapes
from skstable._numerics.tempered._descent import log_right_integrals
from skstable._utils import Array, chunks

# This bound on a panel's last Chebyshev coefficients is above the noise of the contour integrals.
_TOLERANCE = 2e-10
# This many points are integrated at a time, so that the work arrays stay in cache.
_POINTS_PER_CHUNK = 1024
# A law with at least this many values is evaluated on its own, so that it can be interpolated.
_MIN_VALUES_TO_INTERPOLATE = 250
# A tail above 0.99 is computed as the complement of the other tail, which is small and accurate.
_LOG_LARGE_TAIL = math.log(0.99)
# One Newton step from this residual in the log odds reaches the noise level of the integrals.
_RESIDUAL = 1e-6
# Newton's steps may cycle, so after this many, every other step is a bisection.
_PURE_NEWTON_STEPS = 12
# A quantile that has not converged after this many steps is NaN.
_MAX_STEPS = 160
# A peak within this many of its widths from the end of the support counts as near the edge.
_NEAR_EDGE = 10.0
# No quantile of such a law is nearer to the end than exp(-60) times the peak's distance from it.
_MAX_LOG_SHRINKAGE = 60.0

# A formula takes a batch of laws and a point for each, and returns a result for each point.
_Formula: TypeAlias = Callable[[TemperedShapes, Array], Array]


def _log_density(laws: TemperedShapes, x: Array) -> Array:
    """Return the log density at finite `x`."""
    left = x + laws.origin < 0
    return log_right_integrals(laws.mirrored(left), np.where(left, -x, x), 0)[0]


def _odds_and_density(laws: TemperedShapes, x: Array) -> tuple[Array, Array]:
    """Return ``log(cdf / sf)`` and the log density at finite `x`."""
    left = x < laws.peak()[0]
    tail, density = log_right_integrals(laws.mirrored(left), np.where(left, -x, x), 1)
    if (large := tail > _LOG_LARGE_TAIL).any():
        left ^= large
        again = laws.take(large).mirrored(left[large]), np.where(left, -x, x)[large]
        tail[large], density[large] = log_right_integrals(*again, 1)
    odds = np.log(-np.expm1(tail)) - tail
    return np.where(left, -odds, odds), density


def _log_odds(laws: TemperedShapes, x: Array) -> Array:
    """Return ``log(cdf / sf)`` at finite `x`."""
    return _odds_and_density(laws, x)[0]


def _quantile_map(laws: TemperedShapes) -> Array:
    """Return the centre, width and side that `_abscissa` needs, of shape (3, n).

    The side is 1 or -1 for a law that lies on that side of its drift and has its peak near the
    drift. Otherwise it is 0.
    """
    centre, width = laws.peak()
    side = np.sign(laws.shares[0]) - np.sign(laws.shares[1])
    near_edge = laws.from_drift & (np.abs(centre) < _NEAR_EDGE * width)
    return np.array([centre, width, side * near_edge])


def _abscissa(mapping: Array, y: Array) -> tuple[Array, Array]:
    """Map the variable y, in which quantiles are solved, to x, and return x and ``dx / dy``.

    The map is ``centre + width sinh(y)``. If the peak is near the end of the support, it is
    ``centre exp(side y)``, so that the distance from that end stays accurate.
    """
    centre, width, side = mapping
    x = np.where(side, centre * np.exp(side * y), centre + width * np.sinh(y))
    return x, np.where(side, np.abs(x), width * np.cosh(y))


def _solve(laws: TemperedShapes, target: Array) -> Array:
    """Find the y of `_abscissa` at which the log odds equal `target`, or NaN on failure.

    The method is Newton's, safeguarded by bisection.
    """
    centre, width, side = mapping = _quantile_map(laws)
    # Bracket the root. No tail is heavier than the exponential tail of its rate, or than
    # Chebyshev's bound near the mean.
    max_distance = np.abs(laws.origin) + (10 + np.abs(target)) * (1 + 2 / laws.rates.min(axis=0))
    high = np.arcsinh(max_distance / np.where(side, np.abs(centre), width))
    low = np.where(side > 0, -_MAX_LOG_SHRINKAGE, -high)
    high = np.where(side < 0, _MAX_LOG_SHRINKAGE, high)
    y = np.arcsinh(target / 2)
    y = np.where((low < y) & (y < high), y, (low + high) / 2)
    out, pending = y.copy(), np.arange(y.size)
    for count in range(_MAX_STEPS):
        x, x_slope = _abscissa(mapping, y)
        odds, density = _odds_and_density(laws, x)
        slope = np.exp(density - log_expit(odds) - log_expit(-odds)) * x_slope
        # The residual is measured in asinh of the log odds, which is nearly linear in a light tail
        # too.
        residual = (np.arcsinh(odds) - np.arcsinh(target)) * np.hypot(1, odds)
        low, high = np.where(odds < target, y, low), np.where(odds > target, y, high)
        newton = y - residual / slope
        done = (np.abs(residual) < _RESIDUAL) & (low <= newton) & (newton <= high)
        usable = (low < newton) & (newton < high) & (count < _PURE_NEWTON_STEPS or count % 2 == 0)
        y = np.where(done | usable, newton, (low + high) / 2)
        active = ~done & (_abscissa(mapping, y)[0] != x) & ~np.isnan(odds)
        out[pending] = np.where(active | np.isnan(odds), np.nan, y)
        if not active.any():
            break
        laws, mapping = laws.take(active), mapping[:, active]
        pending, target, y, low, high = (part[active] for part in (pending, target, y, low, high))
    return out


def _shortfall(laws: TemperedShapes, x: Array) -> Array:
    """Return ``E[x - X | X <= x]``, which is 0 at the end of the support."""
    excess, tail = log_right_integrals(laws.mirrored(np.ones(x.size, dtype=bool)), -x, 2)
    return np.where(np.isneginf(tail), 0, np.exp(excess - tail))


# These are the results of formulas at an infinite argument. The others return that argument.
_AT_INFINITY: dict[_Formula, float] = {_log_density: -np.inf, _shortfall: 0.0}


def _in_chunks(formula: _Formula, laws: TemperedShapes, x: Array) -> Array:
    """Apply `formula` to the finite `x` in chunks, and fill in the results at infinity."""
    out = np.where(np.isinf(x), _AT_INFINITY.get(formula, x), np.nan)
    for rows in chunks(np.flatnonzero(np.isfinite(x)), _POINTS_PER_CHUNK):
        out[rows] = formula(laws.take(rows * (laws.alpha.size > 1)), x[rows])
    return out


def _interpolated(formula: _Formula, laws: TemperedShapes, axis: Axis, x: Array) -> Array:
    """Evaluate `formula` for a single law, by interpolation where `x` is dense on `axis`."""
    return evaluate_in_panels(partial(_in_chunks, formula, laws), axis, x, tolerance=_TOLERANCE)


def _evaluate(formula: _Formula, laws: TemperedShapes, x: Array) -> Array:
    """Evaluate `formula` at standard values `x`, which are measured from the mean."""
    if laws.alpha.size > 1:
        return _in_chunks(formula, laws, x - laws.origin)
    (centre,), (width,) = laws.peak()
    # As for the stable law, small alpha allows wide panels, but only if the peak is sharp.
    panel = 2 * max(1, 0.7 / laws.alpha[0]) if width < 1e-3 else 2
    axis = log_axis(centre, width, panel, depths=(2, 1))
    return _interpolated(formula, laws, axis, x - laws.origin if laws.from_drift else x)


def _invert(laws: TemperedShapes, odds: Array) -> Array:
    """Return the quantiles at the log odds `odds`, measured from the origin."""
    centre, width, _ = mapping = _quantile_map(laws)
    if laws.alpha.size > 1 or odds.size < _MIN_VALUES_TO_INTERPOLATE:
        return _abscissa(mapping, _in_chunks(_solve, laws, odds))[0]
    # A sharp peak holds little probability, so it is sharp in the log odds too.
    (middle,), (density,) = _odds_and_density(laws, centre)
    odds_width = np.exp(density - log_expit(middle) - log_expit(-middle)) * width[0]
    is_sharp = odds_width < 0.5 and abs(middle) < 30
    axis = log_axis(middle, odds_width, 2, (1,)) if is_sharp else log_axis(0, 2, 2, (1,))
    return _abscissa(mapping, _interpolated(_solve, laws, axis, odds))[0]


def _quantiles(laws: TemperedShapes, odds: Array) -> Array:
    """Return the quantiles at the log odds `odds`, measured from the mean."""
    return laws.origin + _invert(laws, odds)


def _tail_means(laws: TemperedShapes, odds: Array) -> Array:
    """Return ``E[X | X <= q]``, measured from the mean, for the quantile q at each log odds.

    The origin is added to the quantile only at the end. Rounding that sum may move it across a
    whole peak, to a point with a quite different probability below it.
    """
    x = _invert(laws, odds)
    return laws.origin + (x - _in_chunks(_shortfall, laws, x))


def _mode(laws: TemperedShapes) -> float:
    """Return the mode of one law, from ever finer grids and a final parabolic interpolation."""
    (centre,), (width,) = laws.peak()
    middle, half = 0.0, float(np.arcsinh(10 / width))
    while True:
        y = middle + np.linspace(-half, half, 41)
        log = _in_chunks(_log_density, laws, centre + width * np.sinh(y))
        best = int(log[1:-1].argmax()) + 1
        middle, half = y[best], half / 20
        if half < 2e-3:
            break
    below, highest, above = log[best - 1 : best + 2]
    middle += np.nan_to_num(half * (above - below) / (2 * (2 * highest - above - below)))
    return float(laws.origin[0] + centre + width * np.sinh(middle))


def _entropy(laws: TemperedShapes) -> float:
    """Return the differential entropy of one law."""
    (centre,), (width,) = laws.peak()
    farthest = float(np.abs(laws.origin[0]) + 100 * (1 + 1 / laws.rates.min()))

    def log_density(z: Array) -> Array:
        x = centre + width * z
        out, near = np.full(z.size, -np.inf), np.abs(x) < farthest
        axis = log_axis(centre, width, 2, depths=(2, 1))
        out[near] = _interpolated(_log_density, laws, axis, x[near]) + math.log(width)
        return out

    return differential_entropy(log_density, 0, min(1, 30 / math.log(farthest / width))) + math.log(
        width
    )


_FUNCTIONS: dict[str, _Formula] = {
    "logpdf": partial(_evaluate, _log_density),
    "log_odds": partial(_evaluate, _log_odds),
    "tail_mean": _tail_means,
    "quantile": _quantiles,
}
_SUMMARIES = {"mode": _mode, "entropy": _entropy}


def _raise_if_failed(name: str, out: Array, values: Array, shapes: list[Any]) -> None:
    """Raise a ValueError if a result is NaN although its parameters and its argument are not."""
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
    """Evaluate a function of standard tempered stable laws, which have mean 0 and variance 1.

    Parameters
    ----------
    name : {"logpdf", "log_odds", "quantile", "tail_mean"}
        The function. "tail_mean" is the mean of the values below a quantile.
    values : ndarray
        Standard values for the first two functions, and log odds for the last two.
    shapes : list of four float or ndarray
        Alpha, beta, and the left and right rates per standard deviation. They broadcast against
        `values`.
    """
    function = _FUNCTIONS[name]

    def evaluate_rows(rows: Array, *parameters: Array) -> Array:
        table, width = np.array(parameters), rows.shape[1]
        if len(rows) == 1 and not np.isnan(table).any():
            return function(TemperedShapes.of(*table), rows[0])[None]
        out, pending = np.full(rows.shape, np.nan), ~np.isnan(table).any(axis=0)
        # Laws with many values are evaluated one at a time.
        for law, where in shape_groups([*np.where(pending, table, 0)]):
            if where.size * width >= _MIN_VALUES_TO_INTERPOLATE and pending[where[0]]:
                found = function(TemperedShapes.of(*np.array(law)[:, None]), rows[where].ravel())
                out[where], pending[where] = found.reshape(-1, width), False
        # The rest form two batches, since all laws of a batch must share the kind of origin.
        small = table[0] < FROM_DRIFT_BELOW
        for where in (pending & small), (pending & ~small):
            if where.any():
                laws = TemperedShapes.of(*np.repeat(table[:, where], width, axis=1))
                out[where] = function(laws, rows[where].ravel()).reshape(-1, width)
        return out

    out = map_rows(evaluate_rows, values, shapes)
    _raise_if_failed(name, out, values, shapes)
    return out


def tempered_summary(name: str, shapes: list[Any]) -> Array:
    """Return the "mode" or "entropy" of standard laws, with `shapes` as in `tempered_values`."""

    def summarise_law(zeros: Array, *law: float) -> Array:
        return zeros + _SUMMARIES[name](TemperedShapes.of(*np.array(law)[:, None]))

    out = map_shapes(summarise_law, np.zeros(()), *shapes)
    _raise_if_failed(name, out, np.zeros(()), shapes)
    return out
