"""Check the tails of a fitted law against a few extreme values of its data.

Let p be the fitted probability of exceeding the j-th largest of n values, and let N be binomial
with n trials and probability p. The data have j - 1 values above that point, and j at or above it.
The right tail is too heavy if ``P(N <= j - 1)`` is tiny, and too light if ``P(N >= j)`` is. The
left tail is treated in the same way. Only ten order statistics have to be kept for this.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, betaincc

from skstable._fitting import Fits
from skstable._fitting.recorded._histogram import Histogram
from skstable._fitting.recorded._recording import Recording
from skstable._utils import Array

# The tails are checked at the values of these ranks from each end.
_RANKS = np.array([1, 2, 4, 8, 16])
# Each of the 20 comparisons has this level, so that together they reject under 0.2% of true laws.
_LEVEL = 1e-4
# The expected and the observed count must also differ by this factor. Up to rank 16 they always do
# at that level, but a histogram or weights can give large counts, whose small errors do no harm.
_MIN_RATIO = 2.0
# The typical weight of a tail is taken from at most this share of the rows.
_TAIL_SHARE = 1 / 16


def _positions(n: int) -> Array:
    """Return the indices of the checked values in a sorted series of length `n`, of shape (2, 5).

    A short series repeats a rank rather than reach into its middle half.
    """
    from_end = np.minimum(_RANKS, max(n // 4, 1)) - 1
    return np.array([from_end, n - 1 - from_end])


def _weight_beyond(weights: Array) -> Array:
    """Return the total weight outside each checked value, of shape (n_series, 2, 5)."""
    from_end = _positions(weights.shape[1])[0]
    ends = np.stack([weights[:, : _RANKS[-1]], weights[:, ::-1][:, : _RANKS[-1]]], axis=1)
    return (ends.cumsum(axis=2) - ends)[..., from_end]


def extremes_of_values(values: Array, weights: Array | None) -> dict[str, Array]:
    """Return the entries of `Fits.statistics` that the check needs, for sorted rows of values.

    A row of weight 1,000 tells no more of a far tail than one of weight 1. Weights are therefore
    counted in units of the typical weight in the sparser tail, which is 1 in a table of counts.
    """
    n = values.shape[1]
    statistics = {"extremes": values[:, _positions(n)]}
    if weights is not None:
        length = int(np.clip(n * _TAIL_SHARE, 1, _RANKS[-1]))
        ends = np.stack([weights[:, :length], weights[:, -length:]])
        unit = ((ends / ends.sum(axis=2, keepdims=True) * ends).sum(axis=2)).min(axis=0)
        statistics["beyond_extremes"] = _weight_beyond(weights) / unit[:, None, None]
        statistics["unit_weight"] = unit
    return statistics


def extremes_of_bins(histogram: Histogram) -> dict[str, Array]:
    """Return the same statistics for one histogram, in which the ranks are those of its bins."""
    left, right = _positions(histogram.size)
    return {
        "extremes": np.array([[histogram.low[left], histogram.high[right]]]),
        "inner_extremes": np.array([[histogram.high[left], histogram.low[right]]]),
        "beyond_extremes": _weight_beyond(histogram.counts[None]),
    }


def _tail_probabilities(law: Any, points: Array, span: Array) -> Array:
    """Return the probability below ``points[:, 0]`` and above ``points[:, 1]``, within `span`.

    `points` and the result have shape (n_series, 2, k), and `span` has shape (n_series, 2).
    """
    points = np.concatenate([points, span[..., None]], axis=2)
    tails = np.stack([law.cdf(points[:, 0].T).T, law.sf(points[:, 1].T).T], axis=1)
    outside = tails[..., -1:]
    return ((tails[..., :-1] - outside) / (1 - outside.sum(axis=1, keepdims=True))).clip(0, 1)


class TailCheck(NamedTuple):
    """The result of the check. Each field has shape (n_series, 2), with the left tail first.

    Attributes
    ----------
    verdict : ndarray
        1 if the fitted tail is too heavy, -1 if it is too light, 0 if it passes, and NaN if the
        series has no fit or its extremes were not kept.
    point, expected, observed : ndarray
        For a tail that fails, the value at which the evidence is strongest, and the numbers of
        values beyond it under the law and in the data.
    """

    verdict: Array
    point: Array
    expected: Array
    observed: Array

    @classmethod
    def of(cls, law: Any, fits: Fits) -> "TailCheck":
        """Check `law` against the extremes in `fits`.

        The law needs only `cdf` and `sf`, and has one set of parameters for each series.
        """
        count, statistics = len(fits), fits.statistics

        def stored(name: str, default: Any) -> Array:
            return np.where(np.isnan(value := statistics.get(name, np.nan)), default, value)

        extremes = stored("extremes", np.full((count, 2, _RANKS.size), np.nan))
        # A rounded or censored value stands for an interval, of which each end is used once.
        low, high = Recording.from_fits(fits).take(np.s_[:, None, None]).intervals(extremes)
        outer = np.stack([low[:, 0], high[:, 1]], axis=1)
        inner = stored("inner_extremes", np.stack([high[:, 0], low[:, 1]], axis=1))
        n_values = fits.n_values[:, None, None]
        ranks = np.minimum(_RANKS, np.maximum(n_values // 4, 1))
        beyond = stored("beyond_extremes", np.broadcast_to(ranks - 1, extremes.shape))
        reached = np.minimum(ranks, beyond + 1)
        unit = np.reshape(stored("unit_weight", 1.0), (-1, 1, 1))
        n = n_values / unit
        # A histogram with finite outer edges says nothing of the values outside them.
        edges = stored("edges", np.nan)
        span = np.broadcast_to(edges[:, [0, -1]] if edges.ndim else edges, (count, 2))
        span = np.where(np.isnan(span), [-np.inf, np.inf], span)

        # Along the last axis, five tests for a heavy tail are followed by five for a light one.
        points, counts = np.dstack([outer, inner]), np.dstack([beyond, reached])
        with np.errstate(all="ignore"):
            shares = _tail_probabilities(law, points, span)
            above_outer, above_inner = np.dsplit(shares, 2)
            heavy = betaincc(beyond + 1, n - beyond, above_outer)
            light = betainc(reached, n - reached + 1, above_inner)
        matters = np.dstack(
            [n * above_outer > _MIN_RATIO * beyond, reached > _MIN_RATIO * n * above_inner]
        )
        pvalues = np.where(matters, np.nan_to_num(np.dstack([heavy, light]), nan=1), 1)
        worst = pvalues.argmin(axis=2)
        verdict = np.where(worst < _RANKS.size, 1.0, -1.0) * (pvalues.min(axis=2) < _LEVEL)
        verdict[np.isnan(extremes[..., 0] + shares[..., 0])] = np.nan
        parts = points, n_values * shares, unit * counts
        return cls(verdict, *(np.take_along_axis(a, worst[..., None], 2)[..., 0] for a in parts))

    @property
    def failed(self) -> Array:
        """The mask of the series with a tail that fails, of shape (n_series,)."""
        return (np.abs(self.verdict) == 1).any(axis=1)

    def faults(self, series: int) -> str:
        """Say which tails of one series fail, and by how much. The text is empty if none does."""
        clauses = []
        for tail, (side, direction) in enumerate([("left", "below"), ("right", "above")]):
            verdict, point, expected, observed = (field[series, tail] for field in self)
            if abs(verdict) == 1:
                kind, bound = ("heavier", "at most") if verdict > 0 else ("lighter", "at least")
                found = f"{bound} {observed:,.0f}" if observed >= 1 or verdict < 0 else "none"
                expects = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
                clauses.append(
                    f"the fitted {side} tail is far {kind} than the data: the law expects "
                    f"{expects} values {direction} {point:.6g}, and the data have {found}"
                )
        return "; ".join(clauses)
