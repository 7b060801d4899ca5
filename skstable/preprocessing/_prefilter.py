"""Filters that remove the predictable part of a series, so that the tails of its shocks show.

The series are the rows of an array, with NaN for missing values. The result for a row depends
neither on the other rows nor on any NaN that pads it. In an autoregression of order p, a *window*
is a run of p + 1 consecutive values: the p lags, and the value that they predict.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skstable._utils import Array, chunk_slices

# This maps each order of autoregression to the number of complete windows that it needs. A row gets
# the highest order for which it has enough. Two lags suffice to cancel a sinusoid.
_MIN_WINDOWS_BY_ORDER = {16: 960, 8: 128, 4: 32, 2: 16}
# The autoregression is fitted to at most this many windows per lag. Its estimation error then adds
# about 1 / 16 to the variance of the residuals.
_WINDOWS_PER_LAG = 16
# One window is taken from each of several equal parts of a row, at these fixed random positions
# within the parts. Evenly spaced windows could meet a sinusoid at only one phase.
_JITTER = np.random.default_rng(0).random(_WINDOWS_PER_LAG * max(_MIN_WINDOWS_BY_ORDER))
# A window has full weight until its sum of squares exceeds this multiple of the median.
_FULL_WEIGHT_RATIO = 2
# This ridge penalty, relative to the trace, keeps the equations solvable for a pure sinusoid.
_RIDGE = 1e-14
# Standardised values are clipped here while the autoregression is fitted, so no square overflows.
_MAX_STANDARDISED = 1e50
# Rows are filtered in chunks of about this many values, so that their windows stay in the cache.
_CHUNK_VALUES = 2**16


def _difference(x: Array) -> Array:
    """Return the first differences along each row, with NaN in the first column."""
    out = np.full(x.shape, np.nan)
    np.subtract(x[:, 1:], x[:, :-1], out=out[:, 1:])
    return out


def _row_medians(values: Array, used: Array) -> Array:
    """Return the lower median of the `used` entries in each row, of shape (n_rows, 1)."""
    if used.all():
        middle = (values.shape[1] - 1) // 2
        return np.partition(values, middle)[:, middle, None]
    ordered = np.sort(np.where(used, values, np.inf))
    return ordered[np.arange(len(values)), (used.sum(axis=1) - 1) // 2][:, None]


def _complete_windows(missing: Array, order: int) -> Array:
    """Return the mask of the windows with no missing value, of shape (n_rows, n_times - order)."""
    gap, width = missing, 1
    while width <= order:
        shift = min(width, order + 1 - width)
        gap, width = gap[:, shift:] | gap[:, :-shift], width + shift
    return ~gap


def _choose_windows(complete: Array, max_windows: int) -> tuple[Array, Array]:
    """Choose at most `max_windows` of the `complete` windows in each row, spread along the row.

    Return the start of each chosen window and a mask, both of shape (n_rows, n_chosen). The mask is
    false for the entries that only pad a row with fewer windows than the others.
    """
    counts = complete.sum(axis=1, keepdims=True)
    slots = np.arange(min(counts.max(), max_windows))
    spread_out = ((slots + _JITTER[slots]) * (counts / max_windows)).astype(int)
    ranks = np.where(counts > max_windows, spread_out, np.minimum(slots, counts - 1))
    if complete.all():
        return ranks, slots < counts
    earlier = counts.cumsum(axis=0) - counts
    return np.flatnonzero(complete)[earlier + ranks] % complete.shape[1], slots < counts


def _fit_prediction_error_filter(
    windows: Array, outlyingness: Array, used: Array
) -> tuple[Array, Array]:
    """Regress the last value of each window on its lags, by weighted least squares.

    Parameters
    ----------
    windows : ndarray of shape (n_rows, n_windows, order + 1)
        The values in each window.
    outlyingness : ndarray of shape (n_rows, n_windows, order + 1)
        The values by which a window is judged to be an outlier. Beyond a limit, its weight falls
        as the fourth power of their Euclidean norm, so that a distant outlier has no influence.
    used : ndarray of shape (n_rows, n_windows)
        The mask of the windows that take part.

    Returns
    -------
    coefficients : ndarray of shape (n_rows, order + 1)
        Minus the regression coefficients, followed by 1.
    intercept : ndarray of shape (n_rows, 1)
        The intercept. The residual of a window is ``window @ coefficients - intercept``.
    """
    squares = np.einsum("rwk,rwk->rw", outlyingness, outlyingness)
    limit = _FULL_WEIGHT_RATIO * _row_medians(squares, used) + np.finfo(float).tiny
    weights = used * (limit / np.maximum(squares, limit)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    mean = weights[:, None] @ windows
    covariance = (windows * weights[..., None]).transpose(0, 2, 1) @ windows
    ridge = _RIDGE * np.einsum("rkk->r", covariance) + _MAX_STANDARDISED**-2
    covariance -= mean.transpose(0, 2, 1) * mean
    lags = covariance[:, :-1, :-1] + ridge[:, None, None] * np.eye(windows.shape[2] - 1)
    coefficients = np.ones((len(windows), windows.shape[2]))
    coefficients[:, :-1] = -np.linalg.solve(lags, covariance[:, :-1, -1:])[..., 0]
    return coefficients, (mean[:, 0] * coefficients).sum(axis=1, keepdims=True)


def _apply_filter(x: Array, coefficients: Array) -> Array:
    """Return ``sum(coefficients[k] * x[t + k] for k)`` in each row, for every start ``t``."""
    lagged = sliding_window_view(x, x.shape[1] - coefficients.shape[1] + 1, axis=1)
    return np.einsum("rkt,rk->rt", lagged, coefficients)


def _residuals(x: Array, complete: Array, order: int) -> Array:
    """Return the residuals of a robust autoregression, of shape (n_rows, n_times - order).

    The autoregression is fitted twice. The first fit downweights the windows that hold large
    values. The second downweights those that hold large residuals of the first, which catches
    outliers that are hidden under a periodic signal.
    """
    starts, used = _choose_windows(complete, _WINDOWS_PER_LAG * order)
    rows = np.arange(len(x))[:, None]
    centred = x - _row_medians(x[rows, starts], used)
    spread = _row_medians(np.abs(centred[rows, starts]), used)
    spread[spread == 0] = 1
    with np.errstate(over="ignore"):
        standardised = (centred / spread).clip(-_MAX_STANDARDISED, _MAX_STANDARDISED)
    windows = sliding_window_view(standardised, order + 1, axis=1)[rows, starts]
    coefficients, intercept = _fit_prediction_error_filter(windows, windows, used)

    errors = np.zeros(x.shape)
    first_residuals = _apply_filter(standardised, coefficients) - intercept
    np.copyto(errors[:, order:], first_residuals, where=complete)
    outlyingness = sliding_window_view(errors, order + 1, axis=1)[rows, starts]
    coefficients, intercept = _fit_prediction_error_filter(windows, outlyingness, used)
    return _apply_filter(centred, coefficients) - intercept * spread


def _autoregression(x: Array) -> Array:
    """Return the residuals of each row, from the highest order for which it has enough windows.

    The result has the shape of `x`. A row that is too short for every order is all NaN.
    """
    out, remaining = np.full(x.shape, np.nan), np.arange(len(x))
    for order, min_windows in _MIN_WINDOWS_BY_ORDER.items():
        if remaining.size and x.shape[1] > order:
            complete = _complete_windows(np.isnan(x[remaining]), order)
            enough = complete.sum(axis=1) >= min_windows
            rows, remaining = remaining[enough], remaining[~enough]
            if rows.size:
                out[rows, order:] = _residuals(x[rows], complete[enough], order)
    return out


PREFILTERS: dict[str, Callable[[Array], Array]] = {
    "difference": _difference,
    "autoregression": _autoregression,
}


def filter_rows(name: str, x: Array) -> Array:
    """Apply the prefilter called `name` to each row of `x`.

    The result is NaN where a value, or a lag that predicts it, is missing. Leading columns that are
    NaN in every row are dropped.
    """
    out = np.empty(x.shape)
    for rows in chunk_slices(len(x), max(1, _CHUNK_VALUES // x.shape[1])):
        out[rows] = PREFILTERS[name](x[rows])
    # Keeping the empty leading columns would force every fit onto the slower path for missing
    # values.
    first = next((j for j in range(x.shape[1]) if not np.isnan(out[:, j]).all()), 0)
    return out[:, first:]


def filter_series(name: str, series: list[Array]) -> list[Array]:
    """Apply the prefilter called `name` to 1-D arrays of any lengths, and drop the NaN.

    Series of similar length are padded to a common length and filtered together.
    """
    lengths = np.array([values.size for values in series])
    out, remaining = list(series), np.argsort(-lengths, kind="stable")
    while remaining.size and (width := lengths[remaining[0]]):
        rows, remaining = np.split(remaining, [max(1, _CHUNK_VALUES // width)])
        padded = np.full((rows.size, width), np.nan)
        for padded_row, row in zip(padded, rows, strict=True):
            padded_row[: lengths[row]] = series[row]
        for padded_row, row in zip(PREFILTERS[name](padded), rows, strict=True):
            out[row] = padded_row[~np.isnan(padded_row)]
    return out
