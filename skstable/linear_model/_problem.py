"""A regression in standardised units, and the robust first fit that its search starts from."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skstable._utils import Array
from skstable.linear_model._channels import LOC, LOG_SCALE, Channels
from skstable.linear_model._design import Design, some_rows
from skstable.linear_model._start import (
    EXACT,
    log_scale_slopes,
    ridge_fit,
    robust_coefficients,
    typical_size,
)
from skstable.linear_model._target import Target

# With more rows than this, a random part of them gives the start.
_MOST_FOR_START, _PART = 50_000, 20_000
# Where most residuals are 0, the others count up to this many times their typical size.
_FARTHEST_RESIDUAL = 5


@dataclass
class RegressionProblem:
    design: Design
    target: Target
    channels: Channels
    # Of each variable: whether it is estimated, and the precision of its normal prior.
    free: Array
    penalty: Array
    # The number of coefficients of the location that the rows can tell apart.
    rank: int
    max_iter: int
    tol: float

    @property
    def total(self) -> float:
        return float(self.design.weights.sum())


class FirstFit(NamedTuple):
    """The search works on its residuals, in units of their typical size."""

    coefficients: Array
    unit: float
    log_scale_slopes: Array
    # The share of the rows that can be fitted exactly.
    exact_share: float
    # The rows that it used; None for all.
    rows: Array | slice | None
    # Whether `unit` is from leave-one-out residuals, since the others could all be made 0.
    is_left_out: bool = False
    # Whether most rows lie exactly on it, and not because their targets are tied.
    is_exact: bool = False


def _row_shares(design: Design, y: Array) -> Array:
    """The share of the weight that each distinct row has."""
    keys = y + design.matrix @ np.cos(np.arange(design.width))
    shares = np.bincount(np.unique(keys, return_inverse=True)[1], design.weights)
    return shares / design.weights.sum()


def _share_fitted_exactly(design: Design, y: Array, rank: int, has_intercept: bool) -> float:
    """Any `rank` distinct rows can be fitted exactly, and so can tied values of y."""
    tied = (np.diff(np.sort(y)) == 0).any()
    if not tied and not design.weighted:
        return rank / y.size
    of_rows = np.sort(_row_shares(design, y))[::-1][:rank].sum()
    of_value = np.bincount(np.unique(y, return_inverse=True)[1], design.weights).max()
    return float(max(of_rows, has_intercept * of_value / design.weights.sum()))


def _rows_for_start(design: Design, free: Array) -> Array | slice | None:
    """A part of the rows that tells all coefficients apart, if there are many."""
    if len(design) <= max(_MOST_FOR_START, 200 * design.width) or sparse.issparse(design.matrix):
        return None
    rows = some_rows(len(design), max(_PART, 100 * design.width))
    return rows if design.take(rows).independent(np.flatnonzero(free))[0].all() else None


def first_fit(regression: RegressionProblem) -> FirstFit:
    channels, design, y = regression.channels, regression.design, regression.target.imputed
    free, penalty = (part[channels.places[LOC]] for part in (regression.free, regression.penalty))
    if (rows := _rows_for_start(design, free)) is not None:
        design, y = design.take(rows), y[rows]
    columns = channels.columns[LOG_SCALE]
    slopes = np.zeros(columns.size)
    share = _share_fitted_exactly(design, y, regression.rank, bool(free[0]))
    # The probability of an interval is bounded, however small the scale.
    share *= bool(np.equal(*regression.target.observed).any())
    if penalty.any() and 3 * regression.rank > _row_shares(design, y).size:
        coefficients, unit, count = ridge_fit(design, y, free, penalty)
        share *= count / max(regression.rank, 1)
        return FirstFit(coefficients, unit, slopes, share, rows, is_left_out=True)

    penalty = penalty * design.weights.sum() / regression.total
    coefficients = robust_coefficients(design, y, free, penalty, np.zeros(design.width))
    scales: Any = 1.0
    if channels.varies(LOG_SCALE):
        free_slopes = regression.free[channels.places[LOG_SCALE]]
        slopes = log_scale_slopes(design, y - design.matrix @ coefficients, columns, free_slopes)
        slopes[0] = 0
        scales = np.exp((design.matrix[:, columns] @ slopes).clip(-30, 30))
        coefficients = robust_coefficients(design, y, free, penalty, coefficients, scales)
    residual = (y - design.matrix @ coefficients) / scales

    unit, exact = typical_size(residual, design.given_weights), np.abs(residual) <= 10 * EXACT
    share = max(share, design.weights @ exact / design.weights.sum())
    sloped = exact.any() and np.ptp(y[exact]) > 10 * EXACT and exact.sum() > 2 * regression.rank
    is_exact = bool(sloped and design.weights @ exact > design.weights.sum() / 2)
    if exact.all():
        unit = EXACT
    elif share >= 0.5:
        # The scale of a normal law for all the residuals, with outliers cut down.
        typical = min(typical_size(residual[~exact], None), 1 if is_exact else np.inf)
        squares = np.minimum(residual * residual, (_FARTHEST_RESIDUAL * typical) ** 2)
        unit = math.sqrt(np.average(squares, weights=design.weights) / 2)
    return FirstFit(coefficients, unit, slopes, share, rows, is_exact=is_exact)
