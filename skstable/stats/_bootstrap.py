"""Standard errors and confidence intervals by the bootstrap."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting.models import (
    Refitter,
    Resampling,
    batch_sizes,
    model_and_input,
    needs_target,
    without_time,
)
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    Seed,
    as_generator,
    check_choice,
    check_count,
    check_real,
    column_labeller,
    tracking,
)
from skstable._utils.tables import read_table, warn_if_misaligned

# The estimates for this many resamples times columns take 3 GB, and all of them are kept.
_MAX_FITS = 10**8

_SOME_FAILED = (
    "some resamples could not be fitted, and are left out, so the intervals may be too narrow "
    "(the data may be too few or too tied for this method)"
)


class Interval(np.ndarray[Any, Any]):
    """An array of intervals, whose last axis holds the two ends.

    As in SciPy's bootstrap result, the ends are also available as `low` and `high`.
    """

    @property
    def low(self) -> Any:
        """The lower ends of the intervals."""
        return np.asarray(self)[..., 0][()]

    @property
    def high(self) -> Any:
        """The upper ends of the intervals."""
        return np.asarray(self)[..., 1][()]

    # Indexing and arithmetic return ordinary arrays, since the result need not hold intervals.

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class BootstrapResult(NamedTuple):
    """Bootstrap estimates, standard errors and confidence intervals.

    The shapes below are for an estimator of (alpha, beta, scale, loc), and ``...`` is an axis for
    the columns if the input was a table. For a model, the axis of length 4 runs over its
    ``parameter_names_`` instead, as in its ``std_errors_``. If `bootstrap` was given a `statistic`,
    the shape of that statistic replaces (..., 4).
    """

    statistic: Array
    """The estimates from the data, of shape (..., 4)."""
    standard_error: Array
    """Their standard errors, of shape (..., 4)."""
    confidence_interval: Interval
    """Percentile intervals, of shape (..., 4, 2). Their ends are also ``.low`` and ``.high``."""
    bootstrap_distribution: Array
    """The estimates from the resamples, of shape (n_resamples, ..., 4); NaN where a fit failed."""


class _TailBootstrapResult(BootstrapResult):
    """A `BootstrapResult` that also has `tail_index`, which is the result for the tail index."""

    tail_index: BootstrapResult

    def __repr__(self) -> str:
        index = self.tail_index
        return (
            f"tail_index: {index.statistic}, with standard error {index.standard_error} and "
            f"interval {index.confidence_interval.tolist()}\n{BootstrapResult(*self)!r}"
        )


def _circular_block_rows(count: int, n: int, length: int, rng: np.random.Generator) -> Array:
    """Return the row numbers of `count` circular block resamples, of shape (count, n).

    Each resample joins runs of `length` consecutive rows, which start at random and wrap around the
    end of the data. A length of 1 gives ordinary resampling with replacement.
    """
    starts = rng.integers(n, size=(count, math.ceil(n / length), 1))
    return ((starts + np.arange(length)) % n).reshape(count, -1)[:, :n]


def _summarise(estimates: Array, draws: Array, level: float) -> BootstrapResult:
    """Return the standard errors and percentile intervals of the bootstrap `draws`.

    The resamples run along the first axis, and NaN is left out. An infinite draw makes the standard
    error infinite, and also any end of the interval that depends on it.
    """
    flat, largest = draws.reshape(len(draws), -1), np.finfo(float).max / 4
    usable = np.count_nonzero(~np.isnan(flat), axis=0) > 1
    errors, bounds = np.full(usable.size, np.nan), np.full((usable.size, 2), np.nan)
    if usable.any():
        with np.errstate(all="ignore"):
            # Centring on the estimate gives a fixed parameter a standard error of exactly 0.
            centre = np.nan_to_num(np.ravel(estimates), posinf=0, neginf=0)
            errors[usable] = np.nanstd((flat - centre)[:, usable], axis=0, ddof=1)
        # Infinite draws are clipped for the interpolation, and the infinite ends restored below.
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
    y: ArrayLike | None = None,
    statistic: Callable[[Any], ArrayLike] | None = None,
    method: str = "parametric",
    n_resamples: Count = 999,
    block_length: Count | str = "auto",
    level: float = 0.95,
    random_state: Seed = None,
    n_jobs: Count | None = None,
) -> BootstrapResult:
    """Compute standard errors and confidence intervals by refitting resampled data.

    Parameters
    ----------
    estimator : estimator
        An estimator of a law or a tail, a `StableRegressor` or a volatility model. A copy is fitted
        to the data and to each resample, so it cannot be frozen. The earlier steps of a pipeline
        are fitted only once, and a parameter search is replaced by its best estimator.
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        The data.
    y : array-like of shape (n_samples,), optional
        The target of a regression.
    statistic : callable, optional
        ``statistic(law)`` is a quantity, such as ``law.value_at_risk(0.01)``, whose errors are
        wanted in place of the parameters'. It is called with the fitted law, and once with the
        laws of all resamples, which run along a new first axis of the parameters.
        A regression gives it the law of each row of `X`, and a volatility model that of the step
        after `X`; they call it once for each resample.
        `GeneralizedPareto` has no law, and gives it each fitted estimator instead.
    method : {"parametric", "iid", "block"}, default="parametric"
        Draw from the fitted law; draw rows with replacement; or draw runs of consecutive rows,
        which keeps dependence such as the volatility clusters of returns. A regression always
        resamples its rows, and a volatility model its residuals, from which it builds a series: in
        runs with ``"block"``, and otherwise singly.
        `Hill` and `GeneralizedPareto` model only a tail, so they too always resample rows.
    n_resamples : int, default=999
        The number of resamples: up to 1e6, with at most 1e10 values and 1e8 fits in all.
    block_length : int or "auto", default="auto"
        The number of rows in a run, at most ``n_samples / 2``. ``"auto"`` is the square root of
        ``n_samples``.
    level : float, default=0.95
        The confidence level of the intervals.
    random_state : int, RandomState or Generator, optional
        Source of randomness.
    n_jobs : int, optional
        Number of joblib workers. It does not change the result.

    Returns
    -------
    BootstrapResult
        For `Hill` and `GeneralizedPareto`, it also has the attribute ``tail_index``, which is a
        `BootstrapResult` for the tail index alone.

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
    if statistic is not None and not callable(statistic):
        raise ValueError(f"statistic must be None or a function of a law; got {statistic!r}.")
    rng = as_generator(random_state)
    warn_if_misaligned(X, y=y)
    model, data, y = model_and_input(estimator, X, y, n_jobs=n_jobs, random_state=rng)
    if needs_target(model):  # The features of a regression may be sparse, so they are not read.
        n, width = (*np.shape(data), 1, 1)[:2]
    else:
        values = without_time(model, data)
        n, width = read_table(
            values, allow_nan=model.nan_policy == "omit", inner=model
        ).values.shape
    sizes = batch_sizes("n_resamples", n_resamples, n * width)
    if n_resamples * width > _MAX_FITS:
        raise ValueError(f"n_resamples times the number of columns is limited to {_MAX_FITS:.0e}.")
    check_count("block_length", block_length, 1, max(n // 2, 1), auto=True)
    length = math.isqrt(n) if isinstance(block_length, str) else int(block_length)
    rows = partial(_circular_block_rows, n=n, length=length if method == "block" else 1, rng=rng)
    refitter = Refitter(model, Resampling(data, y, sizes, rng, n_jobs, rows))
    record = refitter.record
    with tracking("bootstrap", refitter.n_fits):
        estimates, draws, failed, tail_index = refitter.bootstrap(statistic, method == "parametric")
    diagnostics = Diagnostics({_SOME_FAILED: failed})
    diagnostics.issue("bootstrap", column_labeller(record.labels), noun=record.noun)
    result = _summarise(estimates, draws, level)
    if statistic is not None:
        return result
    # A parameter that is unidentified at the estimate, or at either end of the intervals, gets its
    # whole range. An example is beta, which is arbitrary in the resamples with alpha = 2.
    bounds = result.confidence_interval
    unidentified = (
        refitter.unidentified(estimates)
        | refitter.unidentified(bounds.low)
        | refitter.unidentified(bounds.high)
    )
    ranges = np.array([(each.low, each.high) for each in record.parameters])
    bounds[unidentified] = ranges[np.nonzero(unidentified)[1]]
    if refitter.is_1d:
        errors = result.standard_error[0]
        result = BootstrapResult(estimates[0], errors, bounds[0].view(Interval), draws[:, 0])
    if tail_index is None:
        return result
    (index, index_draws), with_index = tail_index, _TailBootstrapResult(*result)
    series = 0 if refitter.is_1d else slice(None)
    with_index.tail_index = _summarise(index[series], index_draws[:, series], level)
    return with_index
