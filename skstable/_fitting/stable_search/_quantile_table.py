"""Tables that turn quantile ratios into stable parameters.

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

# The quantiles whose table is shipped.
DEFAULT_LEVELS = (0.05, 0.25)
# The density table gives quantiles to 1e-5 down to this level.
MIN_LEVEL = 0.001
# The five quantiles, in order; and the planes of a table.
_LOW_TAIL, _LOW_BODY, _MEDIAN, _HIGH_BODY, _HIGH_TAIL = range(5)
_ALPHA_PLANE, _SKEW_PLANE, _SPREAD_PLANE, _MEDIAN_PLANE = range(4)
# Tail, right, left and body ranges among McCulloch's five quantiles; then his statistics in logs.
_RANGES = np.array([[-1.0, 0, 0, 0, 1], [0, 0, -1, 0, 1], [-1, 0, 1, 0, 0], [0, -1, 0, 1, 0]])
_RATIOS = np.array([[1.0, 0, 0, -1], [0, 1, -1, 0], [0, 0, 0, 1]])
# Straight lines between this many rows and columns are good to 3e-4 in alpha and beta.
_ROWS, _COLUMNS = 400, 65
# Laws computed along alpha; cubic splines fill in the rest.
_ALPHAS = ALPHA_MIN + (2 - ALPHA_MIN) * np.linspace(0, 1, 70) ** 1.3


def five_levels(tail: float, body: float) -> Array:
    return np.array([tail, body, 0.5, 1 - body, 1 - tail])


def mcculloch_statistics(quantiles: Array) -> tuple[Array, Array]:
    """Log ``nu_alpha``, the skew, the log body range and the median; and their derivatives."""
    ranges = np.maximum(quantiles @ _RANGES.T, 1e-3 * (quantiles @ _RANGES[3])[:, None])
    derivatives = np.zeros((len(quantiles), 4, 5))
    derivatives[:, :3], derivatives[:, 3, 2] = _RATIOS @ (_RANGES / ranges[..., None]), 1
    return np.column_stack([np.log(ranges) @ _RATIOS.T, quantiles[:, _MEDIAN]]), derivatives


def _range(quantiles: Array, low: int, high: int) -> Array:
    return quantiles[:, high] - quantiles[:, low]


def _lightness(quantiles: Array, tail: float, body: float) -> Array:
    """The normal law's log of McCulloch's ratio ``nu_alpha``, over this one's: 1 at alpha = 2."""
    ratio = _range(quantiles, _LOW_TAIL, _HIGH_TAIL) / _range(quantiles, _LOW_BODY, _HIGH_BODY)
    return math.log(ndtri(tail) / ndtri(body)) / np.log(ratio)


def _skew(quantiles: Array) -> Array:
    """``2 artanh(nu_beta)``, which unlike McCulloch's ``nu_beta`` does not saturate."""
    return np.log(_range(quantiles, _MEDIAN, _HIGH_TAIL) / _range(quantiles, _LOW_TAIL, _MEDIAN))


def build_quantile_table(tail: float, body: float, symmetric: bool) -> Array:
    """Alpha, skew, log body spread and median, by lightness and by beta >= 0."""
    betas = np.zeros(1) if symmetric else np.linspace(0, 1, _COLUMNS)
    fine = np.linspace(ALPHA_MIN, 2, 10 * _ROWS)
    table = np.empty((4, _ROWS, betas.size))
    point = np.zeros((_ALPHAS.size, 4))
    in_s0 = Coordinates.s0(_ALPHAS.size)
    for column, beta in enumerate(betas):
        point[:, ALPHA], point[:, BETA] = _ALPHAS, beta
        laws = LawBatch(point, in_s0, density=False, order=1)
        quantiles = laws.quantiles(five_levels(tail, body))[0]
        log_spread, median = np.log(_range(quantiles, _LOW_BODY, _HIGH_BODY)), quantiles[:, _MEDIAN]
        known = [_lightness(quantiles, tail, body), _skew(quantiles), log_spread, median]
        lightness, *rest = CubicSpline(_ALPHAS, known, axis=1)(fine)
        lightness = np.maximum.accumulate(lightness)
        for index, values in enumerate([fine, *rest]):
            table[index, :, column] = np.interp(np.linspace(0, 1, _ROWS), lightness, values)
    # The last row is the normal law, and the first column the symmetric laws.
    table[_ALPHA_PLANE, -1], table[_SKEW_PLANE, -1] = 2, 0
    table[_SKEW_PLANE, :, 0] = table[_MEDIAN_PLANE, :, 0] = 0
    # At small alpha the skew peaks before beta = 1; the smaller solution is taken.
    table[_SKEW_PLANE] = np.maximum.accumulate(table[_SKEW_PLANE], axis=1)
    return table


@lru_cache(maxsize=32)
def _table(tail: float, body: float, symmetric: bool) -> Array:
    if (tail, body) != DEFAULT_LEVELS:
        return build_quantile_table(tail, body, symmetric)
    with (files(__package__) / "mcculloch.npz").open("rb") as file, np.load(file) as saved:
        return saved["table"]


def _between(position: Array, size: int) -> tuple[Array, Array, Array]:
    """Neighbouring indices and the share of the second, for positions in [0, 1]."""
    position = position * (size - 1)
    index = position.astype(np.intp)
    return index, np.minimum(index + 1, size - 1), position - index


def invert_quantiles(quantiles: Array, tail: float, body: float, beta: float | None) -> Array:
    """The S0 parameters that have these five quantiles in each row. `beta` may be known."""
    table = _table(tail, body, beta == 0 and (tail, body) != DEFAULT_LEVELS)
    lightness = np.fmax(np.fmin(np.abs(_lightness(quantiles, tail, body)), 1), 0)
    return _look_up(table, lightness, quantiles, beta)


@cache
def _table_by_alpha() -> Array:
    table, alphas = _table(*DEFAULT_LEVELS, False), np.linspace(ALPHA_MIN, 2, _ROWS)
    columns = [
        [np.interp(alphas, column[0], row) for row in column] for column in table.transpose(2, 0, 1)
    ]
    return np.transpose(columns, (1, 2, 0)).copy()


def invert_given_alpha(quantiles: Array, alpha: Array, beta: float | None) -> Array:
    """Like `quantile_start`, with alpha known."""
    out = _look_up(_table_by_alpha(), (alpha - ALPHA_MIN) / (2 - ALPHA_MIN), quantiles, beta)
    out[:, ALPHA] = alpha
    return out


def _beta_of_skew(skews: Array, skew: Array) -> Array:
    """Invert each row of `skews`, which rises with beta from 0 to 1, by a straight line."""
    size = np.fmax(np.abs(skew), 0)
    series, index = np.arange(len(skews)), (skews[:, 1:-1] < size[:, None]).sum(axis=1)
    start = skews[series, index]
    step = np.fmin((size - start) / (skews[series, index + 1] - start), 1)
    return np.copysign((index + step) / (_COLUMNS - 1), skew)


def _look_up(table: Array, position: Array, quantiles: Array, known_beta: float | None) -> Array:
    """S0 parameters from five quantiles in each row, at a position in [0, 1] down the table."""
    below, above, share = _between(position, _ROWS)
    if known_beta is None:
        skews = table[_SKEW_PLANE, below]
        skews += share[:, None] * (table[_SKEW_PLANE, above] - skews)
        beta = _beta_of_skew(skews, _skew(quantiles))
    else:
        beta = np.full(len(quantiles), float(known_beta))
    # Bilinear interpolation of all planes.
    left, right, part = _between(np.abs(beta), table.shape[2])
    cells = np.array([below, above])[:, None] * table.shape[2] + np.array([left, right])
    corners = table.reshape(4, -1).take(cells, axis=1)
    edges = corners[:, 0] + share * (corners[:, 1] - corners[:, 0])
    alpha, _, log_spread, median = edges[:, 0] + part * (edges[:, 1] - edges[:, 0])
    scale = _range(quantiles, _LOW_BODY, _HIGH_BODY) * np.exp(-log_spread)
    loc = quantiles[:, _MEDIAN] - scale * median * np.sign(beta)
    return np.array([alpha, beta, scale, loc]).T


def quantile_start(quantiles: Array, beta: float | None = None) -> Array:
    """McCulloch's estimates from the quantiles at `START_LEVELS`."""
    return invert_quantiles(quantiles, *DEFAULT_LEVELS, beta)


START_LEVELS = five_levels(*DEFAULT_LEVELS)
