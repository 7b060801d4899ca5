"""A regression in standardised units, and the robust initial fit from which its search starts."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skstable._utils import Array
from skstable.linear_model._design import Design, subsample_rows
from skstable.linear_model._linear_predictors import LOC, LOG_SCALE, LinearPredictors
from skstable.linear_model._start import (
    EXACT_TOL,
    log_scale_slopes,
    median_absolute,
    ridge_fit,
    robust_coefficients,
)
from skstable.linear_model._target import Target

# With more rows than this, the start is computed from a random subsample.
_MAX_ROWS_FOR_START = 50_000
# That subsample has this many rows, or 100 for each column if that is more.
_SUBSAMPLE_SIZE = 20_000
# If most residuals are 0, the others are capped at this multiple of their median absolute value.
_MAX_RESIDUAL = 5


@dataclass
class RegressionProblem:
    """The standardised data of a regression, and what is to be estimated from them.

    Attributes
    ----------
    free, penalty : ndarray of shape (p,)
        Whether each coefficient is estimated, and the precision of its normal prior.
    rank : int
        The number of coefficients of the location that the rows identify.
    max_iter, tol
        The settings of each local search.
    """

    design: Design
    target: Target
    predictors: LinearPredictors
    free: Array
    penalty: Array
    rank: int
    max_iter: int
    tol: float

    @property
    def n_values(self) -> float:
        """The sample size, which is the sum of the weights."""
        return float(self.design.weights.sum())


class InitialFit(NamedTuple):
    """A robust initial fit. The search works on its residuals, divided by `unit`.

    Attributes
    ----------
    coefficients : ndarray
        The coefficients of the location.
    unit : float
        The typical size of the residuals, which is usually their median absolute value.
    log_scale_slopes : ndarray
        The coefficients of the log scale, with an intercept of 0.
    exact_share : float
        The share of the rows that can be fitted exactly.
    rows : ndarray, slice or None
        The subsample that was used, or None for all rows.
    leave_one_out : bool
        Whether `unit` comes from leave-one-out residuals, because ordinary ones could all be 0.
    is_exact : bool
        Whether most rows lie exactly on the fit, and not merely because their targets are tied.
    """

    coefficients: Array
    unit: float
    log_scale_slopes: Array
    exact_share: float
    rows: Array | slice | None
    leave_one_out: bool = False
    is_exact: bool = False


def _row_shares(design: Design, y: Array) -> Array:
    """Return the share of the total weight that each distinct row of (X, y) has."""
    keys = y + design.matrix @ np.cos(np.arange(design.width))
    shares = np.bincount(np.unique(keys, return_inverse=True)[1], design.weights)
    return shares / design.weights.sum()


def _share_fitted_exactly(design: Design, y: Array, rank: int, has_intercept: bool) -> float:
    """Return the share of the weight that some fit is sure to match exactly.

    Any `rank` distinct rows can be fitted exactly. With an intercept, so can tied values of y.
    """
    tied = (np.diff(np.sort(y)) == 0).any()
    if not tied and not design.weighted:
        return rank / y.size
    largest_rows = np.sort(_row_shares(design, y))[::-1][:rank].sum()
    largest_tie = np.bincount(np.unique(y, return_inverse=True)[1], design.weights).max()
    return float(max(largest_rows, has_intercept * largest_tie / design.weights.sum()))


def _rows_for_start(design: Design, free: Array) -> Array | slice | None:
    """Return a subsample that identifies all `free` coefficients, or None to use all rows."""
    is_short = len(design) <= max(_MAX_ROWS_FOR_START, 200 * design.width)
    if is_short or sparse.issparse(design.matrix):
        return None
    rows = subsample_rows(len(design), max(_SUBSAMPLE_SIZE, 100 * design.width))
    return rows if design.take(rows).independent(np.flatnonzero(free))[0].all() else None


def initial_fit(regression: RegressionProblem) -> InitialFit:
    """Return a robust fit of the location and the scale, or a ridge fit if rows are scarce."""
    predictors, design, y = regression.predictors, regression.design, regression.target.imputed
    free, penalty = (part[predictors.slices[LOC]] for part in (regression.free, regression.penalty))
    if (rows := _rows_for_start(design, free)) is not None:
        design, y = design.take(rows), y[rows]
    columns = predictors.columns[LOG_SCALE]
    slopes = np.zeros(columns.size)
    share = _share_fitted_exactly(design, y, regression.rank, bool(free[0]))
    # The probability of an interval is bounded, however small the scale.
    share *= bool(np.equal(*regression.target.observed).any())
    if penalty.any() and 3 * regression.rank > _row_shares(design, y).size:
        coefficients, unit, degrees_of_freedom = ridge_fit(design, y, free, penalty)
        share *= degrees_of_freedom / max(regression.rank, 1)
        return InitialFit(coefficients, unit, slopes, share, rows, leave_one_out=True)

    penalty = penalty * design.weights.sum() / regression.n_values
    coefficients = robust_coefficients(design, y, free, penalty, np.zeros(design.width))
    scales: Any = 1.0
    if predictors.varies(LOG_SCALE):
        free_slopes = regression.free[predictors.slices[LOG_SCALE]]
        slopes = log_scale_slopes(design, y - design.matrix @ coefficients, columns, free_slopes)
        slopes[0] = 0
        scales = np.exp((design.matrix[:, columns] @ slopes).clip(-30, 30))
        coefficients = robust_coefficients(design, y, free, penalty, coefficients, scales)
    residual = (y - design.matrix @ coefficients) / scales

    unit = median_absolute(residual, design.given_weights)
    exact = np.abs(residual) <= 10 * EXACT_TOL
    share = max(share, design.weights @ exact / design.weights.sum())
    sloped = exact.any() and np.ptp(y[exact]) > 10 * EXACT_TOL and exact.sum() > 2 * regression.rank
    is_exact = bool(sloped and design.weights @ exact > design.weights.sum() / 2)
    if exact.all():
        unit = EXACT_TOL
    elif share >= 0.5:
        # The median is of no use here. Take the scale of a normal law, with outliers capped.
        typical = min(median_absolute(residual[~exact], None), 1 if is_exact else np.inf)
        squares = np.minimum(residual * residual, (_MAX_RESIDUAL * typical) ** 2)
        unit = math.sqrt(np.average(squares, weights=design.weights) / 2)
    return InitialFit(coefficients, unit, slopes, share, rows, is_exact=is_exact)
