"""Fit the upper tail of sorted series: above one threshold, or averaged over several."""

import numpy as np
from scipy.special import ndtr

from skstable._fitting import Fits
from skstable._fitting.recorded import find_piles
from skstable._fitting.tails._likelihood import (
    ThresholdPosterior,
    find_root,
    maximum_likelihood,
    posterior,
)
from skstable._fitting.tails._tails import FittedTails, kept_ranks
from skstable._fitting.tails._thresholds import (
    MIN_EXCESSES,
    Excesses,
    automatic_thresholds,
    count_above,
    resolution_of_tail,
)
from skstable._utils import Array

# A first estimate of the shape, at the lowest threshold, uses a prior of this scale about 0.
_FIRST_PRIOR_SCALE = 0.5
# The prior at every threshold is centred halfway between that estimate and 0, because the tails of
# real data tend to get lighter further out. It moves by no more than these amounts, up and down, so
# that a bounded or a very heavy tail is still believed.
_MAX_SHIFT_UP = 0.15
_MAX_SHIFT_DOWN = 0.4
# This is the scale of that prior. It lets a high threshold follow its own few values.
_PRIOR_SCALE = 0.3
# With a threshold that the user chose, the intervals use a prior so wide that it hardly matters.
_VAGUE_PRIOR_SCALE = 2.0
# A grid is coarse, and results are rounded to it, if its step is over this share of the scale.
_COARSE_GRID = 0.05
# With fewer excesses than this, the standard error of the shape is over 0.2.
_FEW_EXCESSES = 25
# With fewer distinct values than this, the tail has no shape to speak of.
_FEW_DISTINCT = 4

_TOO_FEW = (
    f"its tail has fewer than {MIN_EXCESSES} values above the threshold (use more data, a larger k "
    "or a lower threshold)"
)
_FEW = (
    f"fewer than {_FEW_EXCESSES} values lie above the threshold, so far quantiles are little more "
    "than a guess (rely on tail_isf_interval, and use more data if you can)"
)
_CAPPED = (
    "its most extreme values are tied, as under a cap. They were fitted as censored, and no "
    "quantile is reported beyond them (if the cap is only a limit of recording, the true values "
    "are larger, and the tied rows need their real values)"
)
_COARSE = (
    f"its tail has fewer than {_FEW_DISTINCT} distinct values, which say little about larger ones "
    "(use the observed frequencies, or data that are recorded more finely)"
)


def shape_quantiles(means: Array, variances: Array, levels: Array) -> Array:
    """Return quantiles of the shape, of shape (n_series, n_levels), over all thresholds together.

    The posterior at each threshold is taken to be normal. `means` and `variances` have shape
    (n_series, n_thresholds), and hold NaN for a threshold that was not used.
    """
    deviations, is_used = np.sqrt(variances), ~np.isnan(means)
    wanted = levels * is_used.sum(axis=1, keepdims=True)
    means, deviations = (np.where(is_used, part, np.nan) for part in (means, deviations))
    low = np.fmin.reduce(means - 9 * deviations, axis=1, keepdims=True)
    high = np.fmax.reduce(means + 9 * deviations, axis=1, keepdims=True)
    means, deviations = np.where(is_used, means, np.inf), np.where(is_used, deviations, 1)

    def surplus(shape: Array) -> Array:
        return ndtr((shape[..., None] - means[:, None]) / deviations[:, None]).sum(axis=2) - wanted

    return find_root(surplus, low, high, 18)


def _posteriors(all_excesses: list[Excesses], step: Array, averaged: bool) -> ThresholdPosterior:
    """Return the posteriors at all thresholds. One with too few excesses gets no weight."""
    centre, scale = np.zeros(step.size), _VAGUE_PRIOR_SCALE
    if averaged:
        first = posterior(all_excesses[0], step, centre, _FIRST_PRIOR_SCALE).shape
        centre, scale = first - np.clip(first / 2, -_MAX_SHIFT_UP, _MAX_SHIFT_DOWN), _PRIOR_SCALE
    each = [posterior(excesses, step, centre, scale) for excesses in all_excesses]
    stacked = ThresholdPosterior(*(np.stack(parts, axis=1) for parts in zip(*each, strict=True)))
    unused = np.column_stack([excesses.n_exact < MIN_EXCESSES for excesses in all_excesses])
    stacked.weight[unused], stacked.shape[unused] = 0, np.nan
    stacked.theta[unused] = stacked.rate[unused] = 1
    stacked.weight[:] /= stacked.weight.sum(axis=(1, 2), keepdims=True)
    return stacked


def _covariance(found: ThresholdPosterior) -> Array:
    """Return the posterior covariance of the shape and the log scale, of shape (n_series, 2, 2).

    The shape varies over all thresholds, and the scale is that of the lowest.
    """
    is_used = ~np.isnan(found.shape)
    share = is_used / is_used.sum(axis=1, keepdims=True)
    mean = np.nansum(share * found.shape, axis=1, keepdims=True)
    overall = np.nansum(share * (found.shape_variance + (found.shape - mean) ** 2), axis=1)
    variance, between = np.maximum(overall, found.shape_variance[:, 0]), found.covariance[:, 0]
    return np.array([[variance, between], [between, found.log_scale_variance[:, 0]]]).T


def fit_tails(values: Array, threshold: Array | None) -> Fits:
    """Fit the upper tail of each row of `values`, which are sorted in increasing order.

    Parameters
    ----------
    values : ndarray of shape (n_series, n)
    threshold : ndarray of shape (n_series,) or None
        The one threshold of each series, or None to average over the automatic ones.

    Returns
    -------
    Fits
        The parameters are the shape and the scale. The statistics hold a `FittedTails`.
    """
    n, largest = values.shape[1], values[:, -1]
    n_at_top = np.count_nonzero(values == largest[:, None], axis=1)
    is_piled = find_piles(values, None)[:, 1]
    # Censoring the largest values must leave enough others to fit.
    floor = values[:, 0] if threshold is None else threshold
    is_capped = is_piled & (count_above(values, floor[:, None])[:, 0] - n_at_top >= MIN_EXCESSES)
    n_capped = n_at_top * is_capped
    thresholds = automatic_thresholds(values, n_capped) if threshold is None else threshold[:, None]
    all_excesses = [Excesses.above(values, each, n_capped) for each in thresholds.T]
    counts = np.column_stack([excesses.n_exact for excesses in all_excesses])
    step, on_grid, n_distinct = resolution_of_tail(values, thresholds[:, 0])

    found = _posteriors(all_excesses, step, averaged=threshold is None)
    if threshold is None:
        shape = shape_quantiles(found.shape, found.shape_variance, np.array([0.5]))[:, 0]
        scale = np.exp(found.log_scale[:, 0])
    else:
        shape, scale = maximum_likelihood(all_excesses[0])
    is_coarse = on_grid & (step > _COARSE_GRID * scale) & (threshold is None)
    parameters, failed = np.column_stack([shape, scale]), counts[:, 0] < MIN_EXCESSES
    tails = FittedTails(
        parameters,
        np.full(len(values), float(n)),
        thresholds,
        counts,
        n_capped,
        np.where(is_coarse, step, 0),
        values[:, n - kept_ranks(np.array(n))],
        found.weight,
        found.theta,
        found.rate,
    )
    statistics = {
        **tails.as_statistics(),
        "tail_index": np.select([failed, shape <= 0], [np.nan, np.inf], 1 / shape),
        "threshold": np.where(failed, np.nan, thresholds[:, 0]),
        "k": counts[:, 0] + n_capped,
        "shape_means": found.shape,
        "shape_variances": found.shape_variance,
        "covariance": _covariance(found),
    }
    warnings = {
        _CAPPED: is_capped,
        _FEW: counts[:, 0] < _FEW_EXCESSES,
        _COARSE: n_distinct < _FEW_DISTINCT,
    }
    return Fits(parameters, statistics, warnings, {_TOO_FEW: failed})
