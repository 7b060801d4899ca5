"""The generalised Pareto estimator of a far tail."""

import copy
import datetime
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import Fits
from skstable._fitting.batches import TAIL_ONLY, BatchFitter, FittedColumns
from skstable._fitting.models import TAIL_LEVELS, Model, Refits, Resampling, RowLaws, Statistic
from skstable._fitting.recorded import Recorded, Sample
from skstable._fitting.tails import (
    TAIL_PARAMETERS,
    FittedTails,
    TailRule,
    TailSample,
    cluster_in_order,
    fit_tails,
    shape_quantiles,
)
from skstable._numerics.laws import Law
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    FitRecord,
    PerColumn,
    Uncertainty,
    advance,
    check_choice,
    check_count,
    check_real,
    check_tail_size,
    chunks,
    confidence_intervals,
    forget_fit,
    map_in_parallel,
    settings_of,
    silence,
    tracking,
)
from skstable._utils.tables import (
    column_causes,
    fitted_names,
    look_like_levels,
    parse_span,
    read_weights,
    row_index,
)
from skstable.extremes._fitted import FittedPareto
from skstable.extremes._reading import DatedRows, read_record
from skstable.extremes._record import Record

# The summary shows the value that is exceeded with this probability.
_SUMMARY_PROBABILITY = 1e-3
# A bootstrap cannot judge a quantile beyond which fewer independent values than this are expected.
_MIN_BOOTSTRAPPED = 10
# Rows are sorted if at least this share of the steps between them goes one way.
_SORTED_SHARE = 0.97

_ALLOW_FOR_IT = "set dependence='serial' for a time series, or pass groups= to fit"
_CLUSTERED = (
    "its large values cluster in the order of the rows, so the intervals are too narrow "
    f"({_ALLOW_FOR_IT}; dependence='none' takes the rows as independent)"
)
_LEVELS = (
    "neighbouring rows are almost equal, so the data look like levels (if they are prices, fit "
    f"their returns; if they only change slowly, as temperatures do, {_ALLOW_FOR_IT})"
)
_FEW_LARGEST = (
    "the statistic rests on the few largest values, which no resample can exceed, so the interval "
    "is too low and too narrow (use tail_isf_interval or return_level_interval, with "
    "GeneralizedPareto(dependence='serial') for a time series)"
)


def _is_sorted(column: Array) -> bool:
    steps = np.diff(column[~np.isnan(column)])
    return bool(
        max((steps > 0).sum(), (steps < 0).sum()) >= _SORTED_SHARE * np.count_nonzero(steps)
    )


def _clusters(values: Array, fits: Fits) -> Array:
    """Return whether the large `values` of each column cluster, other than by being sorted."""
    threshold = fits.statistics.get("threshold", np.full(len(fits), np.nan))
    found = cluster_in_order(values, threshold) & fits.succeeded
    found[found] = [not _is_sorted(values[:, j]) for j in np.flatnonzero(found)]
    return found


def _fit_part(rule: TailRule, is_serial: bool, part: Record) -> Fits:
    fits = part.fit(rule, is_serial)
    fits.statistics["clusters"] = _clusters(part.values, fits)
    return fits


class _NoWholeLaw:
    """Stands for the law in `RowLaws`, and refuses any tool that needs more than quantiles."""

    def __getitem__(self, columns: Any) -> Any:
        raise ValueError(TAIL_ONLY.format("GeneralizedPareto"))


class GeneralizedPareto(FittedPareto):
    r"""Estimate far quantiles from the values above a threshold, column by column.

    For almost any law, the excess :math:`y` of a value over a high threshold approximately follows
    the generalised Pareto law

    .. math:: P(Y > y) = (1 + \xi y / \sigma)^{-1 / \xi},

    with shape :math:`\xi` and scale :math:`\sigma`. A positive shape is a power tail, a shape of 0
    is an exponential tail, and a negative shape is a tail that ends. Nothing is assumed about the
    rest of the data. The rows may be dependent, weighted or censored.

    By default no threshold has to be chosen. The estimator computes the posterior at each of seven
    thresholds, mixes them with equal weights, and reports the median and an equal-tailed interval.
    The interval therefore includes the uncertainty about the threshold. The calculation draws no
    random numbers. The notes below give the method, and :doc:`/evidence` its record on real data.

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
    dependence : {"auto", "serial", "none"}, default="auto"
        ``"serial"`` takes the rows as a time series, and widens the intervals by how much the large
        values cluster. ``"none"`` takes them as independent. ``"auto"`` is ``"serial"`` if the rows
        have dates, in the index or in one column. Otherwise it takes them as independent, and the
        intervals warn if the large values cluster in the order of the rows.
    block : int, str or timedelta, optional
        A number of rows, or a span of time such as ``"30D"``. The fit is then to the largest value
        of each block, and probabilities refer to a block. Missing values and gaps of over a week in
        the dates take up no room in a block, and do not count in a return period.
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
        posterior median over all thresholds. Its error and its interval come mainly from those with
        over ``sqrt(n)`` excesses. Standard errors and intervals list the shape and then the scale.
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
    The default fit has four steps.

    1. It takes seven thresholds. The numbers of values above them fall geometrically from
       ``n ** (3/4)`` to ``n ** (1/4)``, but stay between 6 and a quarter of the sample. It drops
       the lowest ones for as long as their Kolmogorov-Smirnov distance is above both 0.1 and
       ``1.6 / sqrt(k)``, as when they lie among near-zero readings.
    2. At each threshold, it computes the posterior of the shape, the scale and the probability of
       exceeding the threshold.
    3. The prior of the shape is a Student t with 4 degrees of freedom and scale 0.3. It is centred
       halfway between 0 and a first estimate from the lowest threshold, but at most 0.4 below that
       estimate or 0.15 above it. This leans towards lighter tails, as real data do far out.
    4. It mixes the seven posteriors with equal weights, and reports the median and the equal-tailed
       interval. The variance of the scale is raised by 40%, because the law is only an
       approximation.

    Dependence, groups and fractional weights divide the log-likelihood and the counts at each
    threshold by a *design effect*. That is the variance of the number or the size of the excesses,
    measured from the groups or from overlapping blocks of at least ``sqrt(n)`` rows, over the
    variance for independent rows. Censored values enter the likelihood as such, and the share above
    a threshold is Kaplan and Meier's.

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

    _parameters = TAIL_PARAMETERS
    _attributes: ClassVar = {"tail_index": np.nan, "threshold": np.nan, "k": np.nan}
    _standardises = False
    _always_resampled = True
    _fits_a_tail = True
    _reads_dates = True
    # As for a splitter, routed groups arrive without being asked for.
    __metadata_request__fit: ClassVar = {"groups": True}
    _default_grid: ClassVar = {"k": ["auto", 0.02, 0.05, 0.1, 0.2]}

    def __init__(
        self,
        *,
        k: Count | float | str = "auto",
        threshold: float | None = None,
        tail: str = "right",
        dependence: str = "auto",
        block: Count | str | datetime.timedelta | np.timedelta64 | None = None,
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.k: Any = k
        self.threshold = threshold
        self.tail = tail
        self.dependence = dependence
        self.block: Any = block
        self.nan_policy = nan_policy
        self.on_error = on_error
        self.n_jobs = n_jobs

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        *,
        censored: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the tail of each column of `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            At least 5 values in each column, and preferably hundreds. A 1-D series is one column.
            Dates may be in the index or in one column, in any order.
        y : ignored
            If it is given, `X` must be 2-D.
        sample_weight : array-like of shape (n_samples,), optional
            Whole numbers give the result of repeated rows. Other weights, such as a survey's, count
            only relative to each other, and their spread widens the intervals.
        censored : array-like of shape (n_samples,) or that of `X`, optional
            It is 1 where the true value is at least the recorded one, -1 where it is at most that,
            and 0 elsewhere. All results then describe the true values. The limit of a row must not
            depend on its value.
        groups : array-like of shape (n_samples,), optional
            Labels of rows that belong together, such as one day's flights. The groups are taken as
            independent, and the rows inside them are not. This takes the place of `dependence`.

        Returns
        -------
        self
        """
        self._check_parameters()
        forget_fit(self, [f"{name}_" for name in (*self._parameter_names, *self._attributes)])
        if self.block is not None and sample_weight is not None:
            raise ValueError("sample_weight cannot be used with block: a maximum has no weight.")
        omit = self.nan_policy == "omit"
        record, table, _ = read_record(
            self, X, y, omit, sample_weight, censored, groups, reset=True
        )
        self._is_1d, self._fitted_with = table.is_1d, settings_of(self)
        is_dated = record.times is not None
        is_serial = self.dependence == "serial" or (self.dependence == "auto" and is_dated)
        is_checked = self.dependence == "auto" and not is_serial and groups is None
        fits = self._fit_record(record, is_serial)
        fits.statistics["clusters"] &= self.dependence != "none"
        fits.statistics["ignores_clusters"] = fits.statistics["clusters"] & is_checked
        fits.statistics["is_dated"] = np.full(len(fits), is_dated)
        if is_dated:
            years = [record.years(j) or np.nan for j in range(len(fits))]
            fits.statistics["values_per_period"] = fits.n_values / years
        elif self.block is not None:
            fits.statistics["values_per_period"] = np.full(len(fits), 1 / self.block)
        causes = column_causes(table.values, np.zeros(len(fits), dtype=bool))
        if is_checked and self.block is None:
            causes[_LEVELS] = look_like_levels(table.values)
        return self._report_and_store(fits.warned(causes))

    def _fit_record(self, record: Record, is_serial: bool) -> Fits:
        """Fit each column of `record`, and find whether its large values cluster."""
        signed, width = self._signed(record, self.tail), record.values.shape[1]
        is_weighted = record.weights is not None or record.sides is not None
        if not (is_weighted or is_serial or record.groups is not None or self.block is not None):
            fitter, omit = BatchFitter(self), self.nan_policy == "omit"
            fits = fitter.fit_rows(record.values.T, ragged=omit)
            fits.statistics["clusters"] = _clusters(signed.values, fits)
            return fits
        # Complete columns are fitted together, unless they have weights, censoring or blocks.
        is_apart = np.isnan(record.values).any(axis=0) | is_weighted | (self.block is not None)
        together = list(
            chunks(np.flatnonzero(~is_apart), self._series_per_block(len(record.values)))
        )
        apart, block = np.flatnonzero(is_apart).tolist(), self._block(self.block)

        def parts() -> Iterator[Record]:
            yield from (signed.take(slice(None), columns) for columns in together)
            yield from (
                signed.column(j) if block is None else signed.maxima(j, block) for j in apart
            )

        fits, task = Fits.empty(width, TAIL_PARAMETERS), partial(_fit_part, self._rule(), is_serial)
        places = [*together, *(np.array([j]) for j in apart)]
        with tracking(type(self).__name__, width if width > 1 else 0):
            for columns, part in zip(
                places, map_in_parallel(task, parts(), self.n_jobs), strict=True
            ):
                fits.record(columns, part)
                advance(len(part))
        return fits

    @staticmethod
    def _signed(record: Record, tail: str) -> Record:
        """Return the record of the values whose upper tail is wanted."""
        if tail == "right":
            return record
        return record._replace(
            values=-record.values, sides=None if record.sides is None else -record.sides
        )

    @staticmethod
    def _block(block: Any) -> Any:
        """Validate `block`, and return it as None, a number of rows or a timedelta64."""
        if isinstance(block, str | datetime.timedelta | np.timedelta64):
            return parse_span("block", block)
        if block is not None:
            check_count("block", block, 1, 10**9)
        return block

    def _rule(self) -> TailRule:
        k = None if isinstance(self.k, str) else self.k
        return TailRule(self.threshold, k, -1 if self.tail == "left" else 1)

    def _upgraded(self, version: int) -> None:
        if version >= 5:
            return
        added = {"dependence": "auto", "block": None}
        vars(self).update(added)
        if "_fits" in vars(self):
            self._fitted_with |= added
            if "counts" in self._fits:
                self._fits["n_above"] = self._fits["counts"] + self._fits["n_capped"][:, None]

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

    @property
    def _is_left(self) -> bool:
        return self._fitted_with["tail"] == "left"

    # The hooks of the engine

    def _check_settings(self) -> None:
        check_tail_size(self.k, ("auto",))
        check_choice("tail", self.tail, ("right", "left"))
        check_choice("dependence", self.dependence, ("auto", "serial", "none"))
        self._block(self.block)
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
        if self.block is not None:
            raise ValueError("block applies only to GeneralizedPareto.fit. Leave it out here.")
        values = -sample.values[:, ::-1] if self.tail == "left" else sample.values
        return fit_tails(TailSample(values), self._rule())

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        return {_CLUSTERED: fits.statistics.get("ignores_clusters", np.zeros(len(fits), bool))}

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
            levels, weights = (
                np.array([1 - level, 1 + level]) / 2,
                fits.statistics.get("shape_weights", 1.0),
            )
            ends = shape_quantiles(means, variances, levels, weights)
            ends = np.sort(np.column_stack([ends, estimates[:, 0]]))[:, ::2]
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
        ends = self._interval(FittedTails.quantile, hazard, level, warns=False)
        is_averaged = self._fitted_with["threshold"] is None and self._fitted_with["k"] == "auto"
        which = "The fit averages over thresholds. The lowest" if is_averaged else "The threshold"
        noun = "block maximum" if self._has_blocks else "value"
        columns = np.atleast_1d(self.threshold_), np.atleast_1d(self.k_), values, ends
        return [
            [
                f"  {which} is {threshold:.6g}, with {k:.0f} values above it.",
                f"  One {noun} in {1 / _SUMMARY_PROBABILITY:,.0f} is above {value:.5g} "
                f"({100 * level:g}% interval: {low:.5g} to {high:.5g}).",
            ]
            for threshold, k, value, (low, high) in zip(*columns, strict=True)
        ]

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        """Return the data with their fitted quantiles, which is all that a pinball loss needs.

        After a fit with `block`, every value but the extreme of its block is NaN.
        """

        def quantiles(level: float) -> Array:
            if self._is_left:
                return -self._evaluate(FittedTails.quantile, -np.log([[level]]))
            return self._evaluate(FittedTails.quantile, -np.log1p([[-level]]))

        succeeded, settings = FittedColumns(self).fits.succeeded, self._fitted_with
        record, _, order = read_record(self, X, None, settings["nan_policy"] == "omit")
        is_used = np.broadcast_to(succeeded, record.values.shape).copy()
        if (block := self._block(settings["block"])) is not None:
            signed = self._signed(record, settings["tail"])
            for j, column in enumerate(is_used.T):
                column &= np.isin(np.arange(column.size), signed.rows_of_maxima(j, block)[0])
        values = np.empty(is_used.shape)
        values[order] = np.where(is_used, record.values, np.nan)
        law = cast(Law, _NoWholeLaw())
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

    def _replicates(self, plan: Resampling, count: int) -> Iterable[tuple[Any, Any]]:
        """Return resampled values, which take the dates of the rows that they replace."""
        record, table, _ = read_record(self, plan.X, None, allow_nan=True)
        assert plan.rows is not None
        values = record.values[:, 0] if table.is_1d else record.values
        return ((DatedRows(values[rows], record.times), None) for rows in plan.rows(count))

    def _bootstrap(self, plan: Resampling, statistic: Statistic | None) -> Refits:
        """Fit all resamples as one table, unless each is needed as a fitted estimator."""
        if statistic is None and self.block is None:
            values = read_record(self, plan.X, None, allow_nan=True)[0].values
            return super()._bootstrap(plan._replace(X=values), statistic)
        if statistic is not None:
            watched, fits = copy.copy(self), FittedColumns(self).fits
            watched._asked = []
            with silence("all"):
                statistic(watched)
            effect = self._statistic("effects", 1.0).reshape(len(fits), -1)[:, 0]
            size = self._shaped(fits.n_values / effect)
            rarest = min((np.nanmin(p * size) for p in watched._asked), default=np.inf)
            Diagnostics({_FEW_LARGEST: rarest < _MIN_BOOTSTRAPPED}).issue("bootstrap")
        return Model._bootstrap(self, plan, statistic)
