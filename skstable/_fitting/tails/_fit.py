"""Fit the upper tail of sorted series: above one threshold, or averaged over several."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skstable._fitting import SCALE_PARAMETER, Fits
from skstable._fitting.recorded import find_piles
from skstable._fitting.tails._checks import diagnose_tail
from skstable._fitting.tails._design_effect import DependentRows
from skstable._fitting.tails._likelihood import (
    ThresholdPosterior,
    find_root,
    maximum_likelihood,
    posterior,
)
from skstable._fitting.tails._sample import TailSample
from skstable._fitting.tails._tails import BODY_LEVELS, FittedTails, kept_ranks
from skstable._fitting.tails._thresholds import (
    MIN_EXCESSES,
    Excesses,
    automatic_thresholds,
    resolution_of_tail,
    with_enough_excesses,
)
from skstable._utils import Array, Causes, Parameter

TAIL_PARAMETERS = Parameter("shape"), SCALE_PARAMETER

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
# Dependent rows with the worth of fewer independent excesses than this may not be stationary.
_FEW_EFFECTIVE = 8
# In the interval of the shape, a threshold has full weight from this many times sqrt(n) excesses.
# Below that its weight falls as the cube of their number, so that the interval shrinks as n grows.
_SHAPE_EXCESSES = 2
# A high threshold with the worth of fewer than this is left out. It would only widen the intervals.
_MIN_EFFECTIVE = 5
# A threshold does not fit if its Kolmogorov-Smirnov distance is above this, and is also above the
# second number over the square root of its number of excesses, which is significant at about 1%.
_MAX_MISFIT, _MAX_SCALED_MISFIT = 0.1, 1.6
# This many of the highest thresholds are kept whether or not they fit.
_MIN_THRESHOLDS = 2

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
    "are larger: mark the tied rows with censored= in GeneralizedPareto.fit)"
)
_FEW_EPISODES = (
    "its large values come from only a few episodes or groups, as they do under a trend or if the "
    "data look like levels such as prices, so the intervals are rough (remove any trend, or use a "
    "longer record)"
)
_COARSE = (
    f"its tail has fewer than {_FEW_DISTINCT} distinct values, which say little about larger ones "
    "(use the observed frequencies, or data that are recorded more finely)"
)


def shape_quantiles(
    means: Array, variances: Array, levels: Array, weights: Array | float = 1.0
) -> Array:
    """Return quantiles of the shape, of shape (n_series, n_levels), over all thresholds together.

    The posterior at each threshold is taken to be normal. `means` and `variances` have shape
    (n_series, n_thresholds), and hold NaN for a threshold that was not used. `weights` are the
    relative weights of the thresholds.
    """
    deviations, is_used = np.sqrt(variances), ~np.isnan(means)
    shares = is_used * weights
    wanted = levels * shares.sum(axis=1, keepdims=True)
    means, deviations = (np.where(is_used, part, np.nan) for part in (means, deviations))
    low = np.fmin.reduce(means - 9 * deviations, axis=1, keepdims=True)
    high = np.fmax.reduce(means + 9 * deviations, axis=1, keepdims=True)
    means, deviations = np.where(is_used, means, np.inf), np.where(is_used, deviations, 1)

    def surplus(shape: Array) -> Array:
        below = ndtr((shape[..., None] - means[:, None]) / deviations[:, None])
        return (below * shares[:, None]).sum(axis=2) - wanted

    return find_root(surplus, low, high, 18)


class TailRule(NamedTuple):
    """How to place the thresholds: automatically, or else one at `threshold` or below rank `k`.

    `k` is a count, or a fraction of the sample size. `sign` is -1 if the values are minus the
    user's.
    """

    threshold: float | None = None
    k: float | None = None
    sign: int = 1

    @property
    def is_automatic(self) -> bool:
        return self.threshold is None and self.k is None

    def fixed_threshold(self, sample: TailSample) -> Array:
        """Return the user's threshold for each series, or the least value if it is automatic."""
        if self.k is None:
            lowest = sample.values[:, 0]
            return lowest if self.threshold is None else np.full(lowest.size, self.threshold)
        rank = int(self.k) if self.k >= 1 else round(self.k * sample.size)
        threshold = sample.at_ranks(np.full((len(sample.values), 1), rank), sample.counts)
        return (with_enough_excesses(sample, threshold) if rank >= MIN_EXCESSES else threshold)[
            :, 0
        ]


def _lowest_that_fits(sample: TailSample, thresholds: Array, effects: Array) -> tuple[Array, Array]:
    """Return the position of the lowest threshold that fits, and a first shape there.

    A threshold does not fit if it lies inside another group of values, such as near-zero readings.
    """
    start, shape = np.full(len(thresholds), -1), np.zeros(len(thresholds))
    for j in range(last := thresholds.shape[1] - _MIN_THRESHOLDS + 1):
        excesses = Excesses.above(sample, thresholds[:, j], effects[:, j])
        step = resolution_of_tail(sample, thresholds[:, j])[0]
        first = posterior(excesses, step, np.zeros(step.size), _FIRST_PRIOR_SCALE)
        misfit = excesses.misfit(sample.masses, first.shape, np.exp(first.log_scale), step)
        allowed = np.maximum(
            _MAX_SCALED_MISFIT / np.sqrt(excesses.n_exact / effects[:, j]), _MAX_MISFIT
        )
        next_has_enough = (
            sample.above(thresholds[:, [j + 1]], sample.exact_counts)[:, 0] >= MIN_EXCESSES
        )
        is_chosen = (start < 0) & ~((misfit > allowed) & next_has_enough & (j < last - 1))
        start[is_chosen], shape[is_chosen] = j, first.shape[is_chosen]
        if (start >= 0).all():
            break
    return start, shape


def _posteriors(
    all_excesses: list[Excesses], step: Array, first_shape: Array | None, unused: Array
) -> ThresholdPosterior:
    """Return the posteriors at all thresholds, with no weight on those that are `unused`.

    Without a `first_shape` on which to centre the prior, the prior is vague.
    """
    centre, scale = np.zeros(step.size), _VAGUE_PRIOR_SCALE
    if first_shape is not None:
        centre = first_shape - np.clip(first_shape / 2, -_MAX_SHIFT_UP, _MAX_SHIFT_DOWN)
        scale = _PRIOR_SCALE
    each = [posterior(excesses, step, centre, scale) for excesses in all_excesses]
    stacked = ThresholdPosterior(*(np.stack(parts, axis=1) for parts in zip(*each, strict=True)))
    stacked.weight[unused], stacked.shape[unused] = 0, np.nan
    stacked.theta[unused] = stacked.rate[unused] = 1
    stacked.weight[:] /= stacked.weight.sum(axis=(1, 2), keepdims=True)
    return stacked


def _covariance(found: ThresholdPosterior, weights: Array) -> Array:
    """Return the posterior covariance of the shape and the log scale, of shape (n_series, 2, 2).

    The shape varies over the thresholds with these `weights`, and the scale is that of the lowest.
    """
    share = np.where(np.isnan(found.shape), 0, weights)
    share /= share.sum(axis=1, keepdims=True)
    mean = np.nansum(share * found.shape, axis=1, keepdims=True)
    overall = np.nansum(share * (found.shape_variance + (found.shape - mean) ** 2), axis=1)
    variance, between = np.maximum(overall, found.shape_variance[:, 0]), found.covariance[:, 0]
    return np.array([[variance, between], [between, found.log_scale_variance[:, 0]]]).T


def _design_effects(rows: Sequence[DependentRows] | None, thresholds: Array) -> Array:
    if rows is None:
        return np.ones(thresholds.shape)
    return np.array([each.effects(own) for each, own in zip(rows, thresholds, strict=True)])


def _variance_factors(sample: TailSample, points: Array) -> Array:
    """Return how much censoring raises the variance of the share of values above `points`."""
    observed = sample.above(points, sample.weights)
    return np.where(observed > 0, sample.above(points, sample.masses) / observed, 1)


def _fit_sample(
    sample: TailSample, rule: TailRule, rows: Sequence[DependentRows] | None, n_capped: float
) -> Fits:
    """Fit series that have no cap, or one series whose `n_capped` values at a cap are bounds."""
    count, n = len(sample.values), sample.total_weight
    thresholds = (
        automatic_thresholds(sample) if rule.is_automatic else rule.fixed_threshold(sample)[:, None]
    )
    effects, first_shape = _design_effects(rows, thresholds), None
    lowest, unused = thresholds[:, 0], np.zeros(thresholds.shape, dtype=bool)
    if rule.is_automatic:
        start, first_shape = _lowest_that_fits(sample, thresholds, effects)
        places = start[:, None] + np.arange(thresholds.shape[1])
        unused, places = places >= thresholds.shape[1], np.minimum(places, thresholds.shape[1] - 1)
        thresholds, effects = (np.take_along_axis(a, places, axis=1) for a in (thresholds, effects))
    all_excesses = [
        Excesses.above(sample, *pair) for pair in zip(thresholds.T, effects.T, strict=True)
    ]
    n_exact, n_seen = (
        sample.above(thresholds, each) for each in (sample.exact_counts, sample.counts)
    )
    step, on_grid, n_distinct = resolution_of_tail(sample, thresholds[:, 0])

    # Dependence can leave a high threshold with the worth of only a few independent excesses.
    worth = np.column_stack([excesses.n_exact for excesses in all_excesses]) / effects
    is_weak = worth < np.minimum(_MIN_EFFECTIVE, n_exact - 1)
    is_weak[:, :_MIN_THRESHOLDS] = False
    found = _posteriors(
        all_excesses, step, first_shape, unused | is_weak | (n_exact < MIN_EXCESSES)
    )
    if rule.is_automatic:
        shape = shape_quantiles(found.shape, found.shape_variance, np.array([0.5]))[:, 0]
        scale = np.exp(found.log_scale[:, 0])
    else:
        shape, scale = maximum_likelihood(all_excesses[0])
    shape_weights = np.minimum(n_exact / (_SHAPE_EXCESSES * np.sqrt(sample.size)), 1) ** 3
    coarse_step = np.where(on_grid & (step > _COARSE_GRID * scale), step, 0)
    parameters, failed = np.column_stack([shape, scale]), n_exact[:, 0] < MIN_EXCESSES
    ranks, masses = kept_ranks(np.array(n)), sample.masses
    tails = FittedTails(
        parameters=parameters,
        n_values=np.full(count, n),
        thresholds=thresholds,
        counts=worth,
        n_capped=np.full(count, n_capped),
        tick=coarse_step if rule.is_automatic else np.zeros(count),
        order_statistics=sample.at_ranks(np.tile(ranks - 1, (count, 1)), masses),
        weight=found.weight,
        theta=found.theta,
        rate=found.rate,
        n_above=sample.above(thresholds, masses).astype(float),
    )
    if rows is not None:
        effects = effects * _variance_factors(sample, thresholds)
        pairs = zip(np.log(np.maximum(tails.n_above, 1))[:, ::-1], effects[:, ::-1], strict=True)
        at_knots = np.array([np.interp(np.log(ranks), *pair) for pair in pairs])
        tails = tails._replace(effects=effects, knot_effects=at_knots)
    body_ranks = np.tile(((1 - BODY_LEVELS) * n).astype(int), (count, 1))
    statistics = {
        **tails.as_statistics(),
        "body": sample.at_ranks(body_ranks, masses),
        "tail_index": np.select([failed, shape <= 0], [np.nan, np.inf], 1 / shape),
        "threshold": np.where(failed, np.nan, thresholds[:, 0]),
        "k": np.round(n_seen[:, 0]).astype(int),
        "shape_means": found.shape,
        "shape_variances": found.shape_variance,
        "shape_weights": shape_weights,
        "covariance": _covariance(found, shape_weights),
    }
    warnings: Causes = {
        _CAPPED: n_capped > 0,
        _FEW: n_exact[:, 0] < _FEW_EXCESSES,
        _FEW_EPISODES: (tails.counts[:, 0] < _FEW_EFFECTIVE) & (n_exact[:, 0] >= _FEW_EXCESSES),
        _COARSE: n_distinct < _FEW_DISTINCT,
    }
    failures: Causes = {
        _TOO_FEW: failed,
        f"k={rule.k} must be less than its number of values": (rule.k or 0) >= sample.size,
    }
    fits = Fits(
        parameters,
        statistics,
        warnings,
        failures,
        n_values=tails.n_values,
        declared=TAIL_PARAMETERS,
    )
    own_step = np.zeros(count) if rule.is_automatic else coarse_step
    fits.diagnostics.extend(diagnose_tail(sample, lowest, own_step, rule.sign))
    return fits


def _n_capped(sample: TailSample, floor: Array) -> Array:
    """Return the number of values in a pile at each maximum, if enough others are above `floor`."""
    values, exact = sample.values, sample.exact_counts
    is_piled = find_piles(values, None if exact is None else exact[None])[:, 1]
    at_top, above = sample.above(
        np.column_stack([np.nextafter(values[:, -1], -np.inf), floor]), exact
    ).T
    return np.where(is_piled & (above - at_top >= MIN_EXCESSES), at_top, 0)


def fit_tails(
    sample: TailSample, rule: TailRule, rows: Sequence[DependentRows] | None = None
) -> Fits:
    """Fit the upper tail of each series.

    `rows` holds the same series in the order of time, if they may be dependent or have weights. The
    parameters of the result are the shape and the scale, and its statistics hold a `FittedTails`.
    """
    n_capped = _n_capped(sample, rule.fixed_threshold(sample))
    if not n_capped.any():
        return _fit_sample(sample, rule, rows, 0.0)
    fits = Fits.empty(n_capped.size, TAIL_PARAMETERS)
    if (free := np.flatnonzero(n_capped == 0)).size:
        own_rows = rows and [rows[j] for j in free.tolist()]
        fits.record(free, _fit_sample(TailSample(sample.values[free]), rule, own_rows, 0.0))
    for j in np.flatnonzero(n_capped).tolist():
        part = _fit_sample(sample.censored_at_top(j), rule, rows and [rows[j]], float(n_capped[j]))
        fits.record(slice(j, j + 1), part)
    return fits
