"""Tables that convert ratios of sample quantiles to stable parameters.

Five quantiles are used: the median, a pair in the *body* (by default the quartiles), and a pair in
the *tails* (by default at 5% and 95%). A table has a row for each value of `_lightness`, which
rises with alpha, and a column for each beta in [0, 1]. It has four *planes*, which hold alpha, the
`_skew`, the log of the body range, and the median of the standard S0 law.

Reference: McCulloch, "Simple consistent estimators of stable distribution parameters".
"""

import math
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from skstable._numerics import ALPHA, ALPHA_MIN, BETA
from skstable._numerics.table import Coordinates, LawBatch
from skstable._utils import Array

# The table for these tail and body levels is shipped. Tables for other levels are built on demand.
DEFAULT_LEVELS = (0.05, 0.25)
# Down to this level, the density table gives quantiles that are accurate to 1e-5.
MIN_LEVEL = 0.001
# The positions of the five quantiles along the last axis of an array.
_LOW_TAIL, _LOW_BODY, _MEDIAN, _HIGH_BODY, _HIGH_TAIL = range(5)
# The positions of the planes along the first axis of a table.
_ALPHA_PLANE, _SKEW_PLANE, _SPREAD_PLANE, _MEDIAN_PLANE = range(4)
# The rows of this matrix turn five quantiles into four ranges: tail to tail, median to upper tail,
# lower tail to median, and the body.
_RANGES = np.array([[-1.0, 0, 0, 0, 1], [0, 0, -1, 0, 1], [-1, 0, 1, 0, 0], [0, -1, 0, 1, 0]])
# The rows of this matrix turn the logs of those ranges into the logs of McCulloch's statistics.
_RATIOS = np.array([[1.0, 0, 0, -1], [0, 1, -1, 0], [0, 0, 0, 1]])
# With this many rows, linear interpolation in a table is accurate to 3e-4 in alpha.
_N_ROWS = 400
# With this many columns, it is as accurate in beta.
_N_COLUMNS = 65
# Quantiles are computed at these alphas, and cubic splines interpolate between them.
_ALPHAS = ALPHA_MIN + (2 - ALPHA_MIN) * np.linspace(0, 1, 70) ** 1.3


def five_levels(tail: float, body: float) -> Array:
    """Return the five increasing probability levels, given the lower `tail` and `body` levels."""
    return np.array([tail, body, 0.5, 1 - body, 1 - tail])


def mcculloch_statistics(quantiles: Array) -> tuple[Array, Array]:
    """Return McCulloch's statistics of each row of five quantiles, and their Jacobian.

    The statistics are ``log nu_alpha``, the `_skew`, the log of the body range, and the median. The
    shapes are (n_series, 4) and (n_series, 4, 5).
    """
    ranges = np.maximum(quantiles @ _RANGES.T, 1e-3 * (quantiles @ _RANGES[3])[:, None])
    derivatives = np.zeros((len(quantiles), 4, 5))
    derivatives[:, :3], derivatives[:, 3, 2] = _RATIOS @ (_RANGES / ranges[..., None]), 1
    return np.column_stack([np.log(ranges) @ _RATIOS.T, quantiles[:, _MEDIAN]]), derivatives


def _range(quantiles: Array, low: int, high: int) -> Array:
    """Return the distance from column `low` to column `high` in each row of five quantiles."""
    return quantiles[:, high] - quantiles[:, low]


def _lightness(quantiles: Array, tail: float, body: float) -> Array:
    """Return ``log nu_alpha`` of the normal law divided by that of these quantiles.

    McCulloch's ``nu_alpha`` is the tail range over the body range. The result is 1 at alpha = 2,
    and falls towards 0 as the tails get heavier.
    """
    ratio = _range(quantiles, _LOW_TAIL, _HIGH_TAIL) / _range(quantiles, _LOW_BODY, _HIGH_BODY)
    return math.log(ndtri(tail) / ndtri(body)) / np.log(ratio)


def _skew(quantiles: Array) -> Array:
    """Return ``2 artanh(nu_beta)``, which unlike McCulloch's ``nu_beta`` does not saturate."""
    return np.log(_range(quantiles, _MEDIAN, _HIGH_TAIL) / _range(quantiles, _LOW_TAIL, _MEDIAN))


def build_quantile_table(tail: float, body: float, symmetric: bool) -> Array:
    """Compute the table for these levels, of shape (4, n_rows, n_columns).

    A `symmetric` table has only the column for beta = 0.
    """
    betas = np.zeros(1) if symmetric else np.linspace(0, 1, _N_COLUMNS)
    fine = np.linspace(ALPHA_MIN, 2, 10 * _N_ROWS)
    table = np.empty((4, _N_ROWS, betas.size))
    point = np.zeros((_ALPHAS.size, 4))
    in_s0 = Coordinates.s0(_ALPHAS.size)
    for column, beta in enumerate(betas):
        point[:, ALPHA], point[:, BETA] = _ALPHAS, beta
        laws = LawBatch(point, in_s0, density=False, order=1)
        quantiles = laws.quantiles(five_levels(tail, body))[0]
        log_spread, median = np.log(_range(quantiles, _LOW_BODY, _HIGH_BODY)), quantiles[:, _MEDIAN]
        computed = [_lightness(quantiles, tail, body), _skew(quantiles), log_spread, median]
        lightness, *rest = CubicSpline(_ALPHAS, computed, axis=1)(fine)
        lightness = np.maximum.accumulate(lightness)
        for index, values in enumerate([fine, *rest]):
            table[index, :, column] = np.interp(np.linspace(0, 1, _N_ROWS), lightness, values)
    # The last row is the normal law, and the first column the symmetric laws.
    table[_ALPHA_PLANE, -1], table[_SKEW_PLANE, -1] = 2, 0
    table[_SKEW_PLANE, :, 0] = table[_MEDIAN_PLANE, :, 0] = 0
    # At small alpha the skew peaks before beta = 1; the smaller solution is taken.
    table[_SKEW_PLANE] = np.maximum.accumulate(table[_SKEW_PLANE], axis=1)
    return table


@lru_cache(maxsize=32)
def _table(tail: float, body: float, symmetric: bool) -> Array:
    """Return the table for these levels: the shipped one if it applies, or else a new one."""
    if (tail, body) != DEFAULT_LEVELS:
        return build_quantile_table(tail, body, symmetric)
    with (files(__package__) / "mcculloch.npz").open("rb") as file, np.load(file) as saved:
        return saved["table"]


def _bracket(position: Array, size: int) -> tuple[Array, Array, Array]:
    """Return the two indices around each `position` in [0, 1], and the weight of the second.

    The positions 0 and 1 are the first and last entries of an axis of this `size`.
    """
    position = position * (size - 1)
    index = position.astype(np.intp)
    return index, np.minimum(index + 1, size - 1), position - index


def invert_quantiles(quantiles: Array, tail: float, body: float, beta: float | None) -> Array:
    """Return the S0 parameters, (n_series, 4), that match each row of five quantiles.

    `tail` and `body` are the lower levels of the quantiles. `beta` is its known value, or None.
    """
    table = _table(tail, body, beta == 0 and (tail, body) != DEFAULT_LEVELS)
    lightness = np.fmax(np.fmin(np.abs(_lightness(quantiles, tail, body)), 1), 0)
    return _look_up(table, lightness, quantiles, beta)


@cache
def _table_by_alpha() -> Array:
    """Return the default table, resampled so that its rows are evenly spaced in alpha."""
    table, alphas = _table(*DEFAULT_LEVELS, False), np.linspace(ALPHA_MIN, 2, _N_ROWS)
    columns = [
        [np.interp(alphas, column[0], row) for row in column] for column in table.transpose(2, 0, 1)
    ]
    return np.transpose(columns, (1, 2, 0)).copy()


def invert_given_alpha(quantiles: Array, alpha: Array, beta: float | None) -> Array:
    """Return the S0 parameters that match the quantiles at `START_LEVELS`, given each `alpha`."""
    out = _look_up(_table_by_alpha(), (alpha - ALPHA_MIN) / (2 - ALPHA_MIN), quantiles, beta)
    out[:, ALPHA] = alpha
    return out


def _beta_of_skew(skews: Array, skew: Array) -> Array:
    """Return the beta that has each `skew`, by linear interpolation in its row of `skews`.

    Each row of `skews` rises as beta goes from 0 to 1.
    """
    size = np.fmax(np.abs(skew), 0)
    series, index = np.arange(len(skews)), (skews[:, 1:-1] < size[:, None]).sum(axis=1)
    start = skews[series, index]
    # For a small alpha the skew levels off, and rounding can make its last step negative.
    step = np.fmin((size - start) / np.abs(skews[series, index + 1] - start), 1)
    return np.copysign((index + step) / (_N_COLUMNS - 1), skew)


def _look_up(table: Array, position: Array, quantiles: Array, known_beta: float | None) -> Array:
    """Return the S0 parameters for each row of five quantiles, by interpolation in `table`.

    `position` runs from 0 at the first row of the table to 1 at the last.
    """
    below, above, share = _bracket(position, _N_ROWS)
    if known_beta is None:
        skews = table[_SKEW_PLANE, below]
        skews += share[:, None] * (table[_SKEW_PLANE, above] - skews)
        beta = _beta_of_skew(skews, _skew(quantiles))
    else:
        beta = np.full(len(quantiles), float(known_beta))
    # Bilinear interpolation of all planes.
    left, right, column_share = _bracket(np.abs(beta), table.shape[2])
    cells = np.array([below, above])[:, None] * table.shape[2] + np.array([left, right])
    corners = table.reshape(4, -1).take(cells, axis=1)
    edges = corners[:, 0] + share * (corners[:, 1] - corners[:, 0])
    alpha, _, log_spread, median = edges[:, 0] + column_share * (edges[:, 1] - edges[:, 0])
    scale = _range(quantiles, _LOW_BODY, _HIGH_BODY) * np.exp(-log_spread)
    loc = quantiles[:, _MEDIAN] - scale * median * np.sign(beta)
    return np.array([alpha, beta, scale, loc]).T


def quantile_start(quantiles: Array, beta: float | None = None) -> Array:
    """Return McCulloch's S0 estimates, (n_series, 4), from the quantiles at `START_LEVELS`."""
    return invert_quantiles(quantiles, *DEFAULT_LEVELS, beta)


# The levels of the five quantiles from which searches get their starting points.
START_LEVELS = five_levels(*DEFAULT_LEVELS)
