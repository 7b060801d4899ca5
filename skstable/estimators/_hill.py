"""Hill's tail-index estimator and its mean-of-order-p generalisation."""

import math
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from skstable._fitting import Fits, ParetoTail
from skstable._fitting.batches import FittedColumns
from skstable._fitting.models import RowLaws
from skstable._fitting.recorded import Recorded, Sample, find_piles, inner_pile_causes, pile_causes
from skstable._fitting.stable_search import START_LEVELS, invert_given_alpha, mcculloch_statistics
from skstable._fitting.standard_errors import StandardLaws, low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN
from skstable._numerics.power_law import (
    are_whole,
    extremes,
    hill_origin,
    power_law_count,
    zeta_index,
)
from skstable._numerics.solvers import sandwich
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    FitRecord,
    PerColumn,
    as_floats,
    check_broadcasts,
    check_choice,
    check_flag,
    check_real,
    check_tail_size,
    check_within,
    column_labeller,
    parameter_lines,
    warn,
)
from skstable._utils.tables import fitted_names
from skstable.estimators._base import BaseStableEstimator

# Tied extremes would give an infinite index, so the index is capped at this value.
_MAX_INDEX = 1e3
# The lower confidence limit of alpha is at most this value. An index far above 2 does not show that
# alpha is exactly 2, so the interval must keep some width.
_MAX_ALPHA_LOWER_LIMIT = 1.95
# Fewer tied values than this never cause a warning.
_MIN_TIES = 3
# If this fraction of the k extremes is tied at the maximum, the data appear to be capped.
_MIN_CAPPED_SHARE = 0.02
# If this fraction of the k extremes is tied at the threshold, the data appear to be rounded.
_MIN_ROUNDED_SHARE = 0.25
# Counts get a warning if fitting them as continuous values is off by this many standard errors.
_MAX_COUNT_BIAS = 0.5
# Under a power law, the expected number of values above the sample maximum has a standard
# exponential law. It exceeds this limit only once in 20,000 samples.
_MAX_EXPECTED_ABOVE = 10

_CUT_OFF = (
    "its tail is not a power law: the fitted one expects many values above the largest, so far "
    "probabilities are too high (the tail is lighter, or cut off: use GeneralizedPareto)"
)
_IF_CLIPPED = "if they were, use GeneralizedPareto or MaximumLikelihood(limits='auto')"
_COUNTS = (
    "its tail consists of small whole numbers, and taking them for continuous values biases the "
    "index (use discrete=True)"
)
_NEGATIVE_COUNTS = (
    "it has negative counts, whose sizes are pooled with the others (if they are a code for "
    "missing values, such as -999, leave those rows out; to ignore them, set tail='right')"
)
_NO_TAIL = (
    "its tail has fewer than two values, since almost none lie beyond the centre on that side "
    "(check tail= and center=; for negative data, use tail='left')"
)
_NOT_WHOLE = "discrete=True needs whole numbers, and its tail has others"
_CAPPED = (
    "its most extreme values are tied, as under a cap, which makes the index too large (use "
    "GeneralizedPareto, which allows for a cap)"
)
_ROUNDED = "many values are tied at the threshold, which biases the index (lower k)"
_ONE_SIDED = (
    "its values all have one sign, and measured from their median the tail looks too heavy "
    "(use center=0)"
)
_NO_CENTRE = "its lower and upper quartiles are equal (for the index alone, set center or tail)"
_NO_BODY = (
    "its quartiles are equal, so beta, scale and loc mean little (the index is unaffected: use "
    "only tail_index_, tail_sf and tail_isf)"
)
_SCORE_IS_BLIND = (
    "the tail index is above 2, where the stable law that is scored cannot see it, so tuning by "
    "this score spoils the index (give the search scoring=make_stable_scorer('tail'))"
)


def automatic_k(n: int) -> int:
    """Return the default number of extremes, ``n ** (2/3) / log log n``, but at most ``n / 4``.

    The result is never less than 2.
    """
    return max(min(int(n ** (2 / 3) / math.log(math.log(max(n, 3)))), n // 4), 2)


def _spread_equal_quartiles(values: Array, quantiles: Array) -> Array:
    """Separate the five `quantiles`, in place, in the rows whose quartiles are equal.

    They are moved apart in proportion to the median of the non-zero distances from the median.
    Return the mask of the rows that were changed.
    """
    _, lower, median, upper, _ = quantiles.T
    tied = lower == upper
    for row in np.flatnonzero(tied):
        distance = np.abs(values[row] - median[row])
        quantiles[row] += np.median(distance[distance > 0]) * np.array([-1, -0.5, 0, 0.5, 1])
    return tied


class Hill(BaseStableEstimator):
    r"""Estimate the tail index from the `k` most extreme values.

    With :math:`U_i` the ratios of the `k` largest distances from the centre to the next one, the
    reciprocal of the index is the mean of :math:`\log U_i`, or for :math:`p > 0`

    .. math:: (1 - 1 / \overline{U^p}) / p.

    It assumes only a Pareto tail. **On stable data it overshoots badly above alpha = 1.5**, where
    the power law sets in too far out: an index of 3 or more is usual at alpha = 1.9. Its standard
    error leaves that bias out. Beta, scale and location are matched to McCulloch's quantiles at
    `alpha_`.

    For the probability of an extreme value use `tail_sf` and `tail_isf`, which extend the fitted
    tail. ``distribution_`` is a stable law matched to the body, and can be far off there.

    Parameters
    ----------
    k : "auto", "ks", int or float, default="auto"
        Number of extremes, or a fraction of the sample size. ``"auto"`` is the rule of Loretan and
        Phillips, ``n ** (2/3) / log(log(n))``. ``"ks"`` takes the threshold above which the values
        are closest to a power law, by the Kolmogorov-Smirnov distance.
    p : float, default=0
        Order of the mean, from 0 to 10. It must be under half the index for a finite variance.
    tail : {"both", "right", "left"}, default="both"
        The tail used; ``"both"`` pools the two.
    center : "median", float, bool or None, default="median"
        The point from which distances are measured. True means the median, and False or None 0,
        which gives up equivariance under shifts. Use 0 for positive data such as losses: measured
        from their median, a Pareto tail looks heavier than it is.
    discrete : bool, default=False
        Whether the values are counts. Those from the threshold up are then fitted by the zeta law,
        ``P(X = x)`` proportional to ``x ** -(1 + index)``, by exact maximum likelihood. They are
        measured from 0 unless `center` is a number, and `p` must be 0.
    beta : float, optional
        Known skewness.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :ref:`parameterisations`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates for each column; floats after a 1-D input.
    tail_index_ : ndarray of shape (n_features,), or float
        The index of the tail. The density falls with an exponent that is larger by 1. `alpha_` is
        this index, cut to [0.1, 2].
    k_ : ndarray of shape (n_features,), or int
        The number of extremes used, not counting the threshold itself. With `discrete`, all
        values from the threshold up are used and counted.
    threshold_ : ndarray of shape (n_features,), or float
        The distance from the centre at which the tail starts: the ``k + 1``-th largest.
    center_ : ndarray of shape (n_features,), or float
        The point from which distances are measured.

    See Also
    --------
    GeneralizedPareto : For far quantiles, without assuming an exact power law.
    skstable.stats.power_law_test : Tests that assumption.
    MaximumLikelihood : For data that are stable throughout.
    skstable.plotting.HillDisplay : The index against k.

    References
    ----------
    Hill (1975), "A simple general approach to inference about the tail of a distribution".

    Brilhante, Gomes and Pestana, "A simple generalisation of the Hill estimator".

    Loretan and Phillips, "Testing the covariance stationarity of heavy-tailed time series".

    Clauset, Shalizi and Newman, "Power-law distributions in empirical data".

    Weissman, "Estimation of parameters and large quantiles based on the k largest
    observations".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import Hill
    >>> x = 1 + np.random.default_rng(0).pareto(3, 100_000)
    >>> round(Hill(k=0.2, tail="right", center=0).fit(x).tail_index_, 1)
    3.0
    """

    tail_index_: PerColumn
    k_: Any
    threshold_: PerColumn
    center_: PerColumn
    # This is the value for pickles that lack the parameter.
    discrete = False

    _attributes: ClassVar = {"tail_index": np.nan, "k": 0, "threshold": np.nan, "center": np.nan}
    _standardises = False
    # The stable law that is matched to the body need not have the fitted tail, so a bootstrap does
    # not draw from it, and its bounds are no reason to warn.
    _always_resampled = True
    _warns_of_bounds = False
    _fits_a_tail = True
    # The power law of a stable tail sets in late, so the index is too high by up to this much.
    _alpha_bias = 0.3
    # With 0.05 or 0.2 in the grid, a search raises the error of far quantiles on Student t tails.
    _default_grid: ClassVar = {"k": ["auto", 0.01, 0.02, 0.1]}

    def __init__(
        self,
        *,
        k: Count | float | str = "auto",
        p: float = 0,
        tail: str = "both",
        center: str | float | bool | None = "median",
        discrete: bool = False,
        beta: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.k: Any = k
        self.p = p
        self.tail = tail
        self.center = center
        self.discrete = discrete
        self.beta = beta
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        check_tail_size(self.k, ("auto", "ks"))
        check_real("p", self.p, 0, 10, "[]")
        check_flag("discrete", self.discrete)
        if self.discrete and self.p != 0:
            raise ValueError(f"p must be 0 with discrete=True; got {self.p!r}.")
        check_choice("tail", self.tail, ("both", "right", "left"))
        if isinstance(self.center, str):
            check_choice("center", self.center, ("median",))
        elif self.center is not None and not isinstance(self.center, bool):
            check_real("center", self.center)

    def _recorded(self, values: Array, weights: Array | None, columns: Array | None) -> Recorded:
        """Warn of a pile of ties only at an end that is fitted, so not at the least of counts."""
        piles, origin = find_piles(values, weights), hill_origin(self.center, self.discrete)
        piles &= [self.tail != "right", self.tail != "left"]
        if origin is not None:
            piles &= np.column_stack([values[:, 0] < origin, values[:, -1] > origin])
        causes = pile_causes(values, piles, _IF_CLIPPED) | inner_pile_causes(values, weights)
        return Recorded(values, weights, Diagnostics(causes))

    def _extremes(self, sample: Sample, centre: Array) -> tuple[Array, Array | int]:
        """Return the largest distances from `centre`, and the number of extremes that `k` requests.

        Each row of distances is in decreasing order, and extends to the threshold if the sample has
        enough values.
        """
        if self.k == "ks":
            largest = extremes(sample.values, centre, self.tail, sample.n)
            positive = (row[: np.count_nonzero(row > 0)] for row in largest)
            counts = np.array([power_law_count(row, self.discrete) for row in positive])
            return largest[:, : max(counts.max(), 2)], counts - 1
        if isinstance(self.k, str):
            requested = automatic_k(sample.n)
        else:
            requested = int(self.k) if self.k >= 1 else max(round(self.k * sample.n), 1)
        # The zeta law needs all the ties at the threshold.
        count = sample.n if self.discrete else min(requested + 1, sample.n)
        return extremes(sample.values, centre, self.tail, count), requested

    def _tail_warnings(
        self, values: Array, centre: Array, largest: Array, k: Array, threshold: Array, index: Array
    ) -> dict[str, Array]:
        """Return the warnings about tied extremes and an unsuitable centre, each with its mask.

        `largest` holds the largest distances from `centre`, in decreasing order in each row.
        """
        at_maximum = (largest == largest[:, :1]).sum(axis=1)
        at_threshold = k - (largest > threshold[:, None]).sum(axis=1)
        capped = at_maximum >= np.maximum(_MIN_CAPPED_SHARE * k, _MIN_TIES)
        rounded = at_threshold >= np.maximum(_MIN_ROUNDED_SHARE * k, _MIN_TIES)
        # Taking counts for continuous values moves the threshold by half a unit. This is the bias
        # that results, in standard errors.
        bias = index * np.sqrt(k) / (2 * threshold)
        counted = are_whole(np.maximum(largest, threshold[:, None])) & (bias > _MAX_COUNT_BIAS)
        start = threshold - 0.5 if self.discrete else threshold
        expected = k * (start / largest[:, 0]) ** index
        causes = {_CAPPED: capped, _CUT_OFF: (expected > _MAX_EXPECTED_ABOVE) & ~capped}
        if self.discrete:
            causes[_NEGATIVE_COUNTS] = (values[:, 0] < centre) & (self.tail == "both")
        else:
            causes |= {_COUNTS: counted & ~capped, _ROUNDED: rounded & ~capped & ~counted}
        if hill_origin(self.center, self.discrete) is None:
            # A symmetric law that is merely far from 0 has extremes on both sides.
            minimum, maximum = values[:, 0], values[:, -1]
            positive = (minimum >= 0) & (centre - minimum < threshold)
            negative = (maximum <= 0) & (maximum - centre < threshold)
            causes[_ONE_SIDED] = (positive | negative) & (centre != 0)
        return causes

    def _estimate(self, sample: Sample) -> Fits:
        """Estimate the tail index, and match the other parameters to quantiles at that alpha."""
        quantiles, origin = sample.quantiles(START_LEVELS), hill_origin(self.center, self.discrete)
        median = quantiles[:, START_LEVELS.size // 2].copy()
        centre = median if origin is None else np.full(len(sample), float(origin))
        largest, requested = self._extremes(sample, centre)
        available = (largest > 0).sum(axis=1) - 1
        k = np.maximum(np.minimum(requested, available), 1)
        threshold = largest[np.arange(len(largest)), k]
        excess = np.maximum(np.log(np.maximum(largest, 1e-300)) - np.log(threshold[:, None]), 0)
        if self.discrete:
            k = np.count_nonzero(largest >= threshold[:, None], axis=1)
            index = zeta_index(np.maximum(excess.sum(axis=1) / k, 1e-12), threshold)
        elif self.p == 0:
            index = k / excess.sum(axis=1)
        else:
            index = self.p * (1 + k / np.expm1(self.p * excess).sum(axis=1))
        # This also replaces the NaN of a series that has no tail, and that fails below.
        index = np.fmin(index, _MAX_INDEX)
        alpha = np.minimum(np.maximum(index, ALPHA_MIN), 2)
        causes = self._tail_warnings(sample.values, centre, largest, k, threshold, index)
        has_no_body = _spread_equal_quartiles(sample.values, quantiles)
        causes[_NO_BODY] = has_no_body & (not self.discrete)
        cause = "p is not under half the tail index, so the estimate is unreliable (lower p)"
        causes[cause] = 2 * self.p >= index
        fits = Fits(
            invert_given_alpha(quantiles, alpha, self.beta),
            {"tail_index": index, "k": k, "threshold": threshold, "center": centre},
            causes,
            {_NO_TAIL: available < 1},
        )
        if origin is None and self.tail == "both":
            fits.diagnostics.fail(_NO_CENTRE, has_no_body)
        if self.discrete:
            has_tail, is_whole = available >= 1, are_whole(np.maximum(largest, threshold[:, None]))
            fits.diagnostics.fail(_NOT_WHOLE, has_tail & ~is_whole)
            all_equal = has_tail & (threshold == largest[:, 0])
            fits.diagnostics.fail("the values in its tail are all equal", all_equal)
        if isinstance(self.k, Integral):
            cause = f"k={self.k} must be less than the number of values in its tail"
            fits.diagnostics.fail(cause, available < requested)
        elif not isinstance(self.k, str):
            cause = (
                "k was lowered to fit the number of values in its tail, so it reaches into the "
                "body and the index may be biased (use a smaller k)"
            )
            fits.diagnostics.warn(cause, available < requested)
        return fits

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        """Return confidence intervals, with that of alpha derived from the raw tail index.

        The interval of the index is clipped to the parameter space.
        """
        out = super()._intervals(estimates, errors, level, fits)
        low = fits.statistics.get("tail_index", np.nan) - ndtri((1 + level) / 2) * errors[:, ALPHA]
        out[:, ALPHA, 0] = np.maximum(out[:, ALPHA, 0], np.minimum(low, _MAX_ALPHA_LOWER_LIMIT))
        return out

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance of the estimates, by the delta method.

        The six statistics are the tail index and McCulloch's five quantiles. The index is treated
        as independent of the quantiles, which determine beta, the scale and the location.
        """
        laws, tail = StandardLaws(alpha, beta), ParetoTail.from_fits(fits, self.discrete)
        quantiles, quantile_jacobian, quantile_cov = laws.quantiles(START_LEVELS)
        equations = np.zeros((alpha.size, 4, 6))
        jacobian = np.zeros((alpha.size, 6, 4))
        joint_cov = np.zeros((alpha.size, 6, 6))
        equations[:, 1:, 1:] = mcculloch_statistics(quantiles)[1][:, 1:]
        jacobian[:, 1:], joint_cov[:, 1:, 1:] = quantile_jacobian, quantile_cov
        equations[:, 0, 0] = jacobian[:, 0, 0] = 1
        joint_cov[:, 0, 0] = tail.errors(self.p) ** 2 * fits.n_values
        return laws.to_s0(sandwich(equations, jacobian, joint_cov, self._free))

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return the caveat that the intervals ignore the choice of the threshold by ``k="ks"``."""
        reason = "with k='ks', since they take the threshold as known"
        return {low_coverage_caveat(reason): fits.succeeded & (self.k == "ks")}

    def _fitted_tails(self) -> ParetoTail:
        fitted = FittedColumns(self)
        return ParetoTail.from_fits(fitted.fits, self._fitted_with.get("discrete", False))

    def _subject(self) -> str:
        return "power-law tail"

    def _record(self) -> FitRecord:
        return super()._record()._replace(first_lines=self._index_lines)

    def _index_lines(self, level: float) -> list[list[str]]:
        """Return the lines about the tail index with which `summary` opens each column."""
        tail, p = self._fitted_tails(), self._fitted_with["p"]
        errors, bounds, lines = tail.errors(p), tail.interval(level, p), []
        centres = np.broadcast_to(getattr(self, "center_", np.nan), tail.k.shape)
        for j, (index, threshold, k) in enumerate(
            zip(tail.tail_index, tail.threshold, tail.k, strict=True)
        ):
            start = "" if np.isnan(threshold) else f", beyond {threshold:.6g}"
            row = tail.tail_index[[j]], errors[[j]], bounds[[j]]
            lines.append(
                [
                    *parameter_lines(("index",), *row, level),
                    f"  Distances, as in tail_isf, are measured from center_ = {centres[j]:.6g}.",
                    f"  The tail index is from the {k:.0f} largest distances{start}.",
                    f"  The density's exponent is the index plus 1, which is {index + 1:.5g}.",
                    f"  {super()._subject()}, matched to the body and not to the tail:",
                ]
            )
        return lines

    def score(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        criterion: str = "log_likelihood",
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Score the stable law that is matched to the body, as `BaseStableEstimator.score` does.

        That law is the same for every index above 2, so such an index gives a warning. To tune
        `k`, score the fitted tail itself with ``make_stable_scorer("tail")``.
        """
        score = super().score(X, y, criterion=criterion, sample_weight=sample_weight)
        diagnostics = Diagnostics({_SCORE_IS_BLIND: self._fitted_tails().tail_index > 2})
        diagnostics.issue("Hill.score", column_labeller(fitted_names(self)))
        return score

    def _tail_rows(self, X: Any) -> RowLaws:
        rows, side = self._row_laws(X, None), self._fitted_with["tail"]
        tail = self._tail_for("X", rows.values)
        deviations = rows.values - getattr(self, "center_", np.nan)
        if side == "both":
            deviations = np.abs(deviations)
        rows.values = -deviations if side == "left" else deviations
        rows.own_quantiles = lambda level: tail.isf(np.array(1 - level))
        return rows

    def tail_index_interval(self, level: float = 0.95) -> Array:
        """Return a confidence interval for `tail_index_`, of shape (n_features, 2) or (2,).

        It is exact for independent values from a Pareto tail, with a fixed `k` and ``p = 0``. If
        the power law sets in only slowly, the estimate is biased and the interval can miss the true
        index most of the time. `GeneralizedPareto` allows for that.
        """
        check_real("level", level, 0, 1)
        tail = self._fitted_tails()
        self._warn_of_caveats(tail.errors(self._fitted_with["p"]))
        return self._shaped(tail.interval(level, self._fitted_with["p"]))

    def _tail_for(self, name: str, values: Array) -> ParetoTail:
        """Return the fitted tails, shaped to broadcast against the last axis of `values`.

        `name` is what an error message calls `values`.
        """
        fits = FittedColumns(self).fits
        if "threshold" not in fits.statistics and fits.succeeded.any():
            raise ValueError("This Hill was pickled without its threshold. Fit it again.")
        check_broadcasts(name, values, len(fits))
        return self._fitted_tails().take(0) if self._is_1d else self._fitted_tails()

    def tail_sf(self, x: ArrayLike) -> Any:
        """Return the probability of a distance from the centre above `x`, on the chosen side.

        It is Weissman's ``(k / n) (x / threshold_) ** -tail_index_``, or with `discrete` that of
        the zeta law. Columns run along the last axis of `x`. Below the threshold the formula does
        not hold, and it warns.
        """
        distance = as_floats("x", x)
        tail = self._tail_for("x", distance)
        if (distance < tail.threshold).any():
            warn(
                "Hill: some x are below threshold_, where the fitted tail does not hold. Use "
                "the sample's own frequencies there."
            )
        return tail.sf(distance)

    def tail_isf(self, p: ArrayLike) -> Any:
        """Return the distance from the centre that is exceeded with probability `p`.

        It is the inverse of `tail_sf`. For a value of the right tail in the data's own terms, add
        `center_`.
        """
        probability = check_within("p", p, 0, 1, "[]")
        tail = self._tail_for("p", probability)
        if (probability > tail.share).any():
            warn(
                "Hill: some p are above k / n, where the fitted tail does not hold. Use the "
                "sample's own quantiles there."
            )
        return tail.isf(probability)
