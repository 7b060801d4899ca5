"""Error bars by resampling."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import FittedColumns, batch_sizes, working_copy
from skstable._numerics import ALPHA, BETA, LOC, TURN
from skstable._utils import (
    Array,
    Seed,
    as_generator,
    check_choice,
    check_count,
    check_real,
    read_table,
    report,
)

# Estimates kept, over all resamples and columns: 3 GB.
_MAX_KEPT = 10**8


class BootstrapResult(NamedTuple):
    """Bootstrap errors of (alpha, beta, scale, loc). A table adds an axis for its columns."""

    statistic: Array
    """The estimates from the data, of shape (..., 4)."""
    standard_error: Array
    """Their standard errors, of shape (..., 4)."""
    confidence_interval: Array
    """Percentile intervals, of shape (..., 4, 2)."""
    bootstrap_distribution: Array
    """The estimates from the resamples, of shape (n_resamples, ..., 4); NaN where a fit failed."""


def _blocks(count: int, n: int, length: int, rng: np.random.Generator) -> Array:
    """Row numbers of `count` resamples made of runs that wrap around the end."""
    starts = rng.integers(n, size=(count, math.ceil(n / length), 1))
    return ((starts + np.arange(length)) % n).reshape(count, -1)[:, :n]


def bootstrap(
    estimator: Any,
    X: ArrayLike,
    *,
    method: str = "parametric",
    n_resamples: int = 999,
    block_length: int | str = "auto",
    level: float = 0.95,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> BootstrapResult:
    """Standard errors and intervals, from refits of resampled data.

    Parameters
    ----------
    estimator : estimator
        The method. A copy is fitted to `X`, and to all resamples as one wide table.
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        The data.
    method : {"parametric", "iid", "block"}, default="parametric"
        Draw from the fitted law; draw rows with replacement; or draw runs of consecutive rows,
        which keeps dependence such as the volatility clusters of returns.
    n_resamples : int, default=999
        Up to 1e6, with at most 1e10 values and 1e8 fits in all.
    block_length : int or "auto", default="auto"
        Rows in a run, at most half of all. ``"auto"`` is the square root of their number.
    level : float, default=0.95
        Confidence of the intervals.
    random_state : int, RandomState or Generator, optional
        Source of randomness.
    n_jobs : int, optional
        Number of joblib workers. It does not change the result.

    Returns
    -------
    BootstrapResult

    References
    ----------
    Politis and Romano, "A circular block-resampling procedure for stationary data".

    Examples
    --------
    >>> from skstable import McCulloch
    >>> from skstable.datasets import load_index_returns
    >>> from skstable.stats import bootstrap
    >>> x = load_index_returns().data[:, 0]
    >>> result = bootstrap(McCulloch(), x, method="block", random_state=0)
    >>> bool(result.standard_error[2] > 2 * McCulloch().fit(x).std_errors_[2])
    True
    """
    check_choice("method", method, ("parametric", "iid", "block"))
    check_real("level", level, 0, 1)
    rng = as_generator(random_state)
    fit = working_copy(estimator, n_jobs=n_jobs, random_state=rng)
    table = read_table(X, allow_nan=fit.nan_policy == "omit")
    values, (n, width) = table.values, table.values.shape
    sizes = batch_sizes("n_resamples", n_resamples, values.size)
    if n_resamples * width > _MAX_KEPT:
        raise ValueError(f"n_resamples times the number of columns is limited to {_MAX_KEPT:.0e}.")
    check_count("block_length", block_length, 1, max(n // 2, 1), auto=True)
    length = math.isqrt(n) if isinstance(block_length, str) else block_length
    fitted = FittedColumns(fit.fit(X))
    fitter, estimates, missing = fitted.fitter, fitted.estimates(), np.isnan(values)

    def refit(count: int) -> Array:
        if method == "parametric":
            samples = fitted.law().rvs((count, n, width), rng)
            samples = fitter.as_recorded(
                samples, fitted.fits, values[missing.argmin(axis=0), range(width)]
            )
            samples[:, missing] = np.nan
        else:
            samples = values[_blocks(count, n, length if method == "block" else 1, rng)]
        fits = fitter.fit_rows(
            samples.transpose(0, 2, 1).reshape(-1, n), ragged=bool(missing.any())
        )
        return fitter.estimates(fits).reshape(count, width, 4)

    draws = np.concatenate([refit(count) for count in sizes])
    draws[:, ~fitted.fits.succeeded] = np.nan
    if getattr(fit, "circular", False):
        draws[..., LOC] -= TURN * np.round((draws[..., LOC] - estimates[:, LOC]) / TURN)
    lost = np.isnan(draws[..., ALPHA]).any(axis=0) & fitted.fits.succeeded
    notes = {"some resamples could not be fitted, and are left out": lost}
    report("bootstrap", notes, {}, table.label, on_error="nan")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # columns with no fit give NaN
        errors = np.nanstd(draws - estimates, axis=0, ddof=1)
        bounds = np.moveaxis(
            np.nanquantile(draws, [0.5 - level / 2, 0.5 + level / 2], axis=0), 0, -1
        )
    if fitter.free[BETA]:
        # Beta is arbitrary in the resamples with alpha = 2.
        bounds[(estimates[:, ALPHA] == 2) | (bounds[:, ALPHA, 1] == 2), BETA] = -1, 1
    if table.is_1d:
        return BootstrapResult(estimates[0], errors[0], bounds[0], draws[:, 0])
    return BootstrapResult(estimates, errors, bounds, draws)
