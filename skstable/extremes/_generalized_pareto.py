"""The generalised Pareto estimator of a far tail."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import SCALE_PARAMETER, Fits
from skstable._fitting.batches import TAIL_ONLY, FittedColumns
from skstable._fitting.models import (
    TAIL_LEVELS,
    ColumnModel,
    Model,
    Refits,
    Resampling,
    RowLaws,
    Statistic,
)
from skstable._fitting.recorded import Recorded, Sample
from skstable._fitting.tails import FittedTails, fit_tails, shape_quantiles
from skstable._numerics.laws import Law
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    FitRecord,
    Parameter,
    PerColumn,
    Uncertainty,
    as_floats,
    check_broadcasts,
    check_choice,
    check_real,
    check_tail_size,
    check_within,
    chunks,
    column_labeller,
    confidence_intervals,
    warn,
)
from skstable._utils.tables import fitted_names, read_weights, row_index

# A quantile gets a warning if it is this many times rarer than the largest value of the sample.
_MAX_EXTRAPOLATION = 1000
# The summary shows the value that is exceeded with this probability.
_SUMMARY_PROBABILITY = 1e-3
# Points evaluated in one go, so that the work stays in cache.
_POINTS_PER_CHUNK = 256

_IN_THE_BODY = (
    "GeneralizedPareto: some {}, where the fitted tail does not hold. Those results come from the "
    "sample's own quantiles. To model that part of the data, raise k or fit a whole law."
)
_TOO_FAR = (
    f"GeneralizedPareto: some p are over {_MAX_EXTRAPOLATION} times rarer than anything in the "
    "sample. A real tail may change its shape long before that, which the interval does not allow "
    "for. Treat those results as rough, or use more data."
)
_NO_MEAN = (
    "the fitted shape is 1 or more, so the tail has no finite mean (use quantiles from tail_isf "
    "instead)"
)


class _NoWholeLaw:
    """Stands for the law in `RowLaws`, and refuses any tool that needs more than quantiles."""

    def __getitem__(self, columns: Any) -> Any:
        raise ValueError(TAIL_ONLY.format("GeneralizedPareto"))


class GeneralizedPareto(ColumnModel):
    r"""Estimate far quantiles from the values above a threshold, column by column.

    For almost any law, the excess :math:`y` of a value over a high threshold approximately follows
    the generalised Pareto law

    .. math:: P(Y > y) = (1 + \xi y / \sigma)^{-1 / \xi},

    with shape :math:`\xi` and scale :math:`\sigma`. A positive shape is a power tail, a shape of 0
    is an exponential tail, and a negative shape is a tail that ends. Nothing is assumed about the
    rest of the data, except that the rows are independent.

    By default no threshold has to be chosen. The estimator computes the posterior at each of seven
    thresholds, mixes them with equal weights, and reports the median and an equal-tailed interval.
    The interval therefore includes the uncertainty about the threshold. The calculation draws no
    random numbers. See :doc:`/tails` for the method and its record on real data.

    Parameters
    ----------
    k : "auto", int or float, default="auto"
        ``"auto"`` averages over thresholds. An integer, or a fraction of the sample size, puts one
        threshold at the ``k + 1``-th largest value, and gives the classical maximum-likelihood fit
        of the values strictly above it.
    threshold : float, optional
        One threshold for the classical fit, in place of `k`. With ``tail="left"`` it applies to
        ``-X``.
    tail : {"right", "left"}, default="right"
        ``"left"`` models ``-X``, so that losses are positive. All attributes, arguments and results
        then refer to ``-X``.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the columns are shared.

    Attributes
    ----------
    shape_ : ndarray of shape (n_features,), or float
        The shape, which SciPy calls ``c``; a float after a 1-D input. With ``k="auto"`` it is the
        posterior median over all thresholds. Standard errors and intervals list the shape and then
        the scale.
    tail_index_ : ndarray of shape (n_features,), or float
        ``1 / shape_``, or infinity for a shape of 0 or less.
    scale_, threshold_, k_ : ndarray of shape (n_features,), or scalar
        The scale, the threshold, and the number of values above it. With ``k="auto"`` they describe
        the lowest threshold, so use `tail_isf` for quantiles, and not a formula in these.
    n_features_in_ : int
        Number of columns seen by `fit`.
    feature_names_in_ : ndarray of str
        The names of those columns, if the input had names.

    See Also
    --------
    Hill : For a tail that is known to be an exact power law.
    TemperedMaximumLikelihood : For a law of all the values.
    skstable.plotting.TailDisplay : Draws the fitted tail and its interval over the data.

    Notes
    -----
    Values that pile up at the maximum are taken to be censored by a cap, with a warning, and no
    quantile is then reported above the cap. With ``k="auto"``, the results for counts and other
    coarsely rounded values are rounded in the same way.

    The intervals of the classical fit are also posterior intervals, under a vague prior.

    References
    ----------
    Coles, "An Introduction to Statistical Modeling of Extreme Values".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import GeneralizedPareto
    >>> x = np.random.default_rng(0).lognormal(size=5000)  # the true value is 22.0
    >>> fit = GeneralizedPareto().fit(x)
    >>> low, high = fit.tail_isf_interval(0.001)
    >>> bool(low < 22.0 < high)
    True
    """

    shape_: PerColumn
    scale_: PerColumn
    tail_index_: PerColumn
    threshold_: PerColumn
    k_: Any

    _parameters = Parameter("shape"), SCALE_PARAMETER
    _attributes: ClassVar = {"tail_index": np.nan, "threshold": np.nan, "k": np.nan}
    _standardises = False
    _always_resampled = True
    _fits_a_tail = True
    _default_grid: ClassVar = {"k": ["auto", 0.02, 0.05, 0.1, 0.2]}

    def __init__(
        self,
        *,
        k: Count | float | str = "auto",
        threshold: float | None = None,
        tail: str = "right",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.k: Any = k
        self.threshold = threshold
        self.tail = tail
        self.nan_policy = nan_policy
        self.on_error = on_error
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the tail of each column of `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            At least 5 values in each column, and preferably hundreds. A 1-D series is one column.
        y : ignored
            If it is given, `X` must be 2-D.

        Returns
        -------
        self
        """
        return self._fit(X, y)

    def tail_sf(self, x: ArrayLike) -> Any:
        """Return the probability of a value above `x`.

        Columns run along the last axis of `x`, so pass ``x[:, None]`` for a grid. Below
        `threshold_` the result is the sample's own frequency, with a warning.
        """
        values = as_floats("x", x)
        check_broadcasts("x", values, len(FittedColumns(self).fits))
        if (values < self.threshold_).any():
            warn(_IN_THE_BODY.format("x are below threshold_"))
        return np.exp(-self._evaluate(FittedTails.hazard, values))

    def tail_isf(self, p: ArrayLike) -> Any:
        """Return the value that is exceeded with probability `p`. This inverts `tail_sf`.

        Columns run along the last axis of `p`. For ``p > k_ / n`` the result is the sample's own
        quantile, with a warning.
        """
        return self._evaluate(FittedTails.quantile, self._hazard_of(p))

    def tail_isf_interval(self, p: ArrayLike, level: float = 0.95) -> Array:
        """Return an interval for `tail_isf` at confidence `level`, with its ends on a last axis."""
        check_real("level", level, 0, 1)
        return self._evaluate(partial(FittedTails.interval, level=level), self._hazard_of(p), (2,))

    def tail_mean(self, p: ArrayLike) -> Any:
        """Return the mean of the values beyond ``tail_isf(p)``, which is the expected shortfall.

        It is the mean of `tail_isf` over the probabilities below `p`. For a shape of 1 or more it
        is infinite, with a warning.
        """
        means = self._evaluate(FittedTails.mean_beyond, self._hazard_of(p))
        is_infinite = np.isinf(means).reshape(-1, self.n_features_in_).any(axis=0)
        diagnostics = Diagnostics({_NO_MEAN: is_infinite & (self.shape_ >= 1)})
        diagnostics.issue(type(self).__name__, column_labeller(fitted_names(self)))
        return means

    def score(
        self, X: ArrayLike, y: Any = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return minus the pinball loss of the fitted far quantiles on `X`. Higher is better.

        The loss is averaged over the rows and over the quantiles that are exceeded with probability
        5%, 1% and 0.1%, and it is summed over the columns. `y` is ignored.
        """
        rows = self._tail_rows(X)
        weights = read_weights(sample_weight, len(rows.values), row_index(X))
        return -rows.pinball(TAIL_LEVELS, weights)

    # Evaluating the fitted tails

    @property
    def _is_left(self) -> bool:
        return self._fitted_with["tail"] == "left"

    def _hazard_of(self, p: ArrayLike) -> Array:
        """Check the user's probabilities, warn of any out of the fit's reach, and return -log p."""
        probability, fits = check_within("p", p, 0, 1, "[]"), FittedColumns(self).fits
        check_broadcasts("p", probability, len(fits))
        expected = probability * self._shaped(np.where(fits.succeeded, fits.n_values, np.nan))
        if (expected > self.k_ * (1 + 1e-12)).any():
            warn(_IN_THE_BODY.format("p are above k_ / n"))
        elif (expected * _MAX_EXTRAPOLATION < 1 - 1e-12).any():
            warn(_TOO_FAR)
        with np.errstate(divide="ignore"):
            return -np.log(probability)

    def _evaluate(
        self,
        method: Callable[[FittedTails, Array], Array],
        points: Array,
        result_shape: tuple[int, ...] = (),
    ) -> Any:
        """Apply a `method` of `FittedTails` at `points`, whose last axis runs over the columns.

        `result_shape` is the shape of the result for one point.
        """
        fits = FittedColumns(self).fits
        points, columns = np.broadcast_arrays(points, self._shaped(np.arange(len(fits))))
        shape, points, columns = points.shape, points.ravel(), columns.ravel()
        out = np.full((points.size, *result_shape), np.nan)
        usable = np.flatnonzero(fits.succeeded[columns] & ~np.isnan(points))
        with np.errstate(all="ignore"):
            for some in chunks(usable, _POINTS_PER_CHUNK):
                out[some] = method(FittedTails.of(fits).take(columns[some]), points[some])
        return out.reshape((*shape, *result_shape))[()]

    # The hooks of the engine

    def _check_settings(self) -> None:
        check_tail_size(self.k, ("auto",))
        check_choice("tail", self.tail, ("right", "left"))
        if self.threshold is not None:
            check_real("threshold", self.threshold)
            if not isinstance(self.k, str):
                raise ValueError(f"Give either k or threshold, not both; got k={self.k!r}.")

    def _recorded(self, values: Array, weights: Array | None, columns: Array | None) -> Recorded:
        """Take the values as they are. The fit itself deals with ties in the tail."""
        return Recorded(values, weights, Diagnostics(n_series=len(values)))

    def _footprint(self, n: int) -> int:
        """Allow for the posterior, which has about a thousand numbers however short a series is."""
        return max(n, 1024)

    def _estimate(self, sample: Sample) -> Fits:
        values = -sample.values[:, ::-1] if self.tail == "left" else sample.values
        if self.threshold is not None:
            return fit_tails(values, np.full(len(values), float(self.threshold)))
        if isinstance(self.k, str):
            return fit_tails(values, None)
        k = int(self.k) if isinstance(self.k, Integral) else round(self.k * sample.n)
        fits = fit_tails(values, values[:, -1 - min(k, sample.n - 1)])
        too_large = isinstance(self.k, Integral) and k >= sample.n
        fits.diagnostics.fail(f"k={k} must be less than its number of values", too_large)
        return fits

    def _error_bars(self, fits: Fits) -> Uncertainty:
        units = np.column_stack([np.ones(len(fits)), fits["scale"]])
        unknown = np.full((len(fits), 2, 2), np.nan)
        covariance = fits.statistics.get("covariance", unknown)
        return Uncertainty.in_units(
            np.where(fits.succeeded[:, None, None], covariance, np.nan), units
        )

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        """Return normal intervals, except that an averaged shape gets its posterior's quantiles."""
        bounds = confidence_intervals(self._parameters, estimates, errors, level)
        if self.threshold is None and isinstance(self.k, str) and fits.succeeded.any():
            means, variances = (fits.statistics[f"shape_{name}"] for name in ("means", "variances"))
            ends = shape_quantiles(means, variances, np.array([1 - level, 1 + level]) / 2)
            bounds[fits.succeeded, 0] = ends[fits.succeeded]
        return bounds

    def _subject(self) -> str:
        return "left tail, as -X" if self._is_left else "right tail"

    def _record(self) -> FitRecord:
        return super()._record()._replace(more_lines=self._summary_lines)

    def _summary_lines(self, level: float) -> list[list[str]]:
        """Return what the summary says of each column's thresholds and its 1-in-1,000 value."""
        hazard = np.array([-np.log(_SUMMARY_PROBABILITY)])
        values = self._evaluate(FittedTails.quantile, hazard)
        ends = self._evaluate(partial(FittedTails.interval, level=level), hazard, (2,))
        is_averaged = self._fitted_with["threshold"] is None and self._fitted_with["k"] == "auto"
        which = "The fit averages over thresholds. The lowest" if is_averaged else "The threshold"
        columns = np.atleast_1d(self.threshold_), np.atleast_1d(self.k_), values, ends
        return [
            [
                f"  {which} is {threshold:.6g}, with {k:.0f} values above it.",
                f"  One value in {1 / _SUMMARY_PROBABILITY:,.0f} is above {value:.5g} "
                f"({100 * level:g}% interval: {low:.5g} to {high:.5g}).",
            ]
            for threshold, k, value, (low, high) in zip(*columns, strict=True)
        ]

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        """Return the data with their fitted quantiles, which is all that a pinball loss needs."""

        def quantiles(level: float) -> Array:
            if self._is_left:
                return -self._evaluate(FittedTails.quantile, -np.log([[level]]))
            return self._evaluate(FittedTails.quantile, -np.log1p([[-level]]))

        values, law = FittedColumns(self).read(X), cast(Law, _NoWholeLaw())
        return RowLaws(values, law, names=fitted_names(self), own_quantiles=quantiles)

    def _tail_rows(self, X: Any) -> RowLaws:
        rows = self._row_laws(X, None)
        if self._is_left:
            rows.values = -rows.values
        rows.own_quantiles = lambda level: self._evaluate(
            FittedTails.quantile, -np.log1p([[-level]])
        )
        return rows

    def _law_given(self, X: Any) -> Self:
        """Return the fit itself, whose `tail_isf` and other methods a bootstrap statistic uses."""
        return self

    def _bootstrap(self, plan: Resampling, statistic: Statistic | None) -> Refits:
        """Fit all resamples as one table, unless a `statistic` needs each as a fitted estimator."""
        if statistic is None:
            return super()._bootstrap(plan, statistic)
        return Model._bootstrap(self, plan, statistic)
