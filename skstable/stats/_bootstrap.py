"""Error bars by resampling."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import FittedColumns, batch_sizes, working_copy
from skstable._numerics import ALPHA, BETA, LOC, TURN, Law, parameter_shape
from skstable._utils import (
    Array,
    Seed,
    as_floats,
    as_generator,
    check_choice,
    check_count,
    check_real,
    read_table,
    report,
    tracking,
)

# Estimates kept, over all resamples and columns: 3 GB.
_MAX_KEPT = 10**8


class Interval(np.ndarray[Any, Any]):
    """An array whose last axis holds the two ends of intervals. They are named as in SciPy."""

    @property
    def low(self) -> Any:
        return np.asarray(self)[..., 0][()]

    @property
    def high(self) -> Any:
        return np.asarray(self)[..., 1][()]

    # Parts and functions of it are plain arrays.

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class BootstrapResult(NamedTuple):
    """Bootstrap errors of (alpha, beta, scale, loc). A table adds an axis for its columns.

    With a `statistic`, its own shape takes the place of (..., 4).
    """

    statistic: Array
    """The estimates from the data, of shape (..., 4)."""
    standard_error: Array
    """Their standard errors, of shape (..., 4)."""
    confidence_interval: Interval
    """Percentile intervals, of shape (..., 4, 2). Their ends are also ``.low`` and ``.high``."""
    bootstrap_distribution: Array
    """The estimates from the resamples, of shape (n_resamples, ..., 4); NaN where a fit failed."""


def _blocks(count: int, n: int, length: int, rng: np.random.Generator) -> Array:
    """Row numbers of `count` resamples made of runs that wrap around the end."""
    starts = rng.integers(n, size=(count, math.ceil(n / length), 1))
    return ((starts + np.arange(length)) % n).reshape(count, -1)[:, :n]


def _apply(statistic: Callable[[Any], ArrayLike], law: Law, laws: Law) -> tuple[Array, Array]:
    """A statistic of the fitted law, and of the resamples' laws."""
    value, draws = (as_floats("The result of statistic", statistic(each)) for each in (law, laws))
    wanted = (parameter_shape(laws)[0], *value.shape)
    if draws.shape != wanted:
        raise ValueError(
            f"statistic must keep the resamples on its first axis, and give shape {wanted}; got "
            f"{draws.shape}. For several levels, use law[..., None].value_at_risk(levels)."
        )
    return value[()], draws


def _summarise(estimates: Array, draws: Array, level: float) -> BootstrapResult:
    """The spread of `draws` along their first axis, leaving out NaN. Some may be infinite."""
    flat, largest = draws.reshape(len(draws), -1), np.finfo(float).max / 4
    usable = np.count_nonzero(~np.isnan(flat), axis=0) > 1
    errors, bounds = np.full(usable.size, np.nan), np.full((usable.size, 2), np.nan)
    if usable.any():
        with np.errstate(all="ignore"):
            # A fixed parameter has an error of exactly 0.
            centre = np.nan_to_num(np.ravel(estimates), posinf=0, neginf=0)
            errors[usable] = np.nanstd((flat - centre)[:, usable], axis=0, ddof=1)
        finite = flat[:, usable].clip(-largest, largest)
        bounds[usable] = np.nanquantile(finite, [0.5 - level / 2, 0.5 + level / 2], axis=0).T
    unbounded = np.count_nonzero(np.isinf(flat), axis=0) > 0
    errors[unbounded] = np.inf
    bounds[unbounded[:, None] & (np.abs(bounds) > 1e-20 * largest)] *= np.inf
    shape = draws.shape[1:]
    return BootstrapResult(
        estimates, errors.reshape(shape)[()], bounds.reshape(*shape, 2).view(Interval), draws
    )


def bootstrap(
    estimator: Any,
    X: ArrayLike,
    *,
    statistic: Callable[[Any], ArrayLike] | None = None,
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
    statistic : callable, optional
        ``statistic(law)`` is a quantity, such as ``law.value_at_risk(0.01)``, whose errors are
        wanted in place of the parameters'. It is called with the fitted law, and once with the
        laws of all resamples, which run along a new first axis of the parameters.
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
    Politis and Romano (1992), "A circular block-resampling procedure for stationary data".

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
    if statistic is not None and not callable(statistic):
        raise ValueError(f"statistic must be None or a function of a law; got {statistic!r}.")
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
        found = fitter.estimates(fits)
        if statistic is not None:  # a law needs alpha inside its range
            found[:, ALPHA] = fits.alpha
        return found.reshape(count, width, -1)

    with tracking("bootstrap", n_resamples * width):
        draws = np.concatenate([refit(count) for count in sizes])
    draws[:, ~fitted.fits.succeeded] = np.nan
    if getattr(fit, "circular", False):
        draws[..., LOC] -= TURN * np.round((draws[..., LOC] - estimates[:, LOC]) / TURN)
    lost = np.isnan(draws[..., ALPHA]).any(axis=0) & fitted.fits.succeeded
    notes = {"some resamples could not be fitted, and are left out": lost}
    report("bootstrap", notes, {}, table.label, on_error="nan")
    if statistic is not None:
        law = fitter.reported_law(*np.moveaxis(draws[:, 0] if table.is_1d else draws, -1, 0))
        return _summarise(*_apply(statistic, fitted.estimator.distribution_, law), level)
    result = _summarise(estimates, draws, level)
    if fitter.free[BETA] and fitter.fits_stable_laws:
        # Beta is arbitrary in the resamples with alpha = 2.
        bounds = result.confidence_interval
        bounds[(estimates[:, ALPHA] == 2) | (bounds.high[:, ALPHA] == 2), BETA] = -1, 1
    if table.is_1d:
        bounds = result.confidence_interval[0].view(Interval)
        return BootstrapResult(estimates[0], result.standard_error[0], bounds, draws[:, 0])
    return result
