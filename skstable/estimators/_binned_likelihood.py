"""Maximum likelihood from counts in bins."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.recorded import MAX_BINS, BinnedSample, Sample
from skstable._fitting.standard_errors import LIKELIHOOD_LOW_COVERAGE, StandardLaws
from skstable._utils import CACHES, Array, Causes, Count, forget_fit, map_in_parallel, settings_of
from skstable._utils.tables import read_input, row_index
from skstable.estimators._binned import (
    BinnedColumn,
    Stream,
    binned_covariance,
    bins_of_quantiles,
    count_partitions,
    fit_binned,
    gather_binned,
    in_bin_order,
    is_empty_batch,
    is_partitioned,
    placeholder_row,
)
from skstable.estimators._shared import IterativeEstimator

# A new batch makes these public attributes out of date.
_FITTED_ATTRIBUTES = "alpha_", "beta_", "scale_", "loc_", "n_iter_", "converged_"
# These attributes carry the state from one call of `partial_fit` to the next.
_STREAM_ATTRIBUTES = "_stream", "_last_fits"


class _LazyAttribute:
    """A descriptor for a fitted attribute that is computed when first read after `partial_fit`.

    The fit stores the value on the instance, where it hides this descriptor until the next batch.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is None:
            return self
        state = vars(estimator)
        if "_stream" in state and "_fits" not in state:
            estimator._fit_stream()
        if self.name not in state:
            raise AttributeError(f"{owner.__name__!r} object has no attribute {self.name!r}")
        return state[self.name]


def _lazy() -> Any:
    """Return a `_LazyAttribute`, typed as Any so that it can override an annotated attribute."""
    return _LazyAttribute()


class BinnedMaximumLikelihood(IterativeEstimator):
    """Maximise the likelihood of counts in bins: for streams, histograms and data beyond memory.

    `fit` and `partial_fit` add values to a histogram of at most 4,096 bins for each column. Up to
    that many distinct values are kept as they are, and the fit is that of `MaximumLikelihood`. With
    more, the bins adapt to the data, in whatever order they arrive, and very little information is
    lost: see :doc:`/scaling_out`. `fit_histogram` and `fit_quantiles` take data that are already
    binned.

    Parameters
    ----------
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=100
        Limit on the number of Newton steps in each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :ref:`parameterisations`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the fits of the columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates for each column; floats after a 1-D input.
    n_iter_ : ndarray of shape (n_features,), or int
        The total number of Newton steps in all local searches of the last fit.
    converged_ : ndarray of shape (n_features,), or bool
        Whether the search met `tol` at a maximum.

    See Also
    --------
    MaximumLikelihood : For values in memory, also if they are rounded or clipped.

    References
    ----------
    DuMouchel, "Stable distributions in statistical inference: 2. Information from stably
    distributed samples".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import BinnedMaximumLikelihood, Stable
    >>> x = Stable(1.5, 0.3).rvs(200_000, random_state=0)
    >>> fit = BinnedMaximumLikelihood()
    >>> for batch in np.split(x, 20):
    ...     fit = fit.partial_fit(batch)
    >>> round(fit.alpha_, 1)
    1.5
    >>> round(fit.fit_histogram(*np.histogram(x, bins=40, range=(-10, 10))).alpha_, 1)
    1.5
    """

    alpha_, beta_, scale_, loc_ = _lazy(), _lazy(), _lazy(), _lazy()
    n_iter_, converged_, _fits = _lazy(), _lazy(), _lazy()
    # The fields of a `Stream`, as an ordinary tuple.
    _stream: tuple[Any, ...]
    # The previous `_fits`, kept as a starting point if values have been added since.
    _last_fits: dict[str, Array]
    _is_efficient = True
    _low_coverage_regions = LIKELIHOOD_LOW_COVERAGE

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        max_iter: Count = 100,
        tol: float = 1e-5,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.max_iter = max_iter
        self.tol = tol
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Start a new histogram for each column of `X`, and fit it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            A 1-D series is one column. A Dask array, data frame or series is read twice on its
            workers, which send back only counts.
        y : ignored
            If it is given, `X` must be 2-D.
        sample_weight : array-like of shape (n_samples,), optional
            How often each row counts, if `X` is in memory. Standard errors take the sum as the
            sample size.

        Returns
        -------
        self
        """
        return self._fit(X, y, sample_weight)

    def _fit_table(self, X: Any, y: Any, sample_weight: Any) -> Fits:
        self._check_parameters()
        forget_fit(self, (*_FITTED_ATTRIBUTES, *_STREAM_ATTRIBUTES))
        if is_partitioned(X):
            stream, is_short = self._count_on_workers(X, y, sample_weight), False
        else:
            values, weights = self._read_rows(X, y, sample_weight, reset=True)
            stream = Stream.empty(values.shape[1]).with_batch(values, weights)
            is_short = len(values) <= MAX_BINS
        if is_short:  # So few values need no binning, and the columns can be fitted together.
            fits = super()._fit_table(X, y, weights)
        else:
            stream, self._fitted_with = stream.counted(), settings_of(self)
            fits = self._fit_columns(stream.columns()).warned(stream.causes or {})
        if self.on_error == "nan" or not fits.diagnostics.failures:
            self._stream = tuple(stream)
        return fits

    def partial_fit(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Add a batch of any size to the histograms. An invalid or empty batch changes nothing.

        The fit is postponed until a result is read, and then starts from the previous estimates.
        Any warnings are issued at that time, as is the error if there are still too few values.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            Values in memory, with the columns of the first batch.
        y : ignored
        sample_weight : array-like of shape (n_samples,), optional
            How often each row counts.

        Returns
        -------
        self
        """
        self._check_parameters()
        state, settings = vars(self), settings_of(self)
        first = "_stream" not in state
        if first and "_fits" in state:
            raise ValueError(
                "partial_fit cannot add values to the bins of fit_histogram or fit_quantiles. Add "
                "to the counts and fit those again, or start a new estimator."
            )
        if is_partitioned(X):
            raise ValueError("partial_fit takes a batch in memory. Pass a Dask collection to fit.")
        if not first and is_empty_batch(X, sample_weight):
            return self
        with self._unchanged_on_error():
            values, weights = self._read_rows(X, y, sample_weight, reset=first)
            stream = Stream.empty(values.shape[1]) if first else Stream(*self._stream)
            self._stream = tuple(stream.with_batch(values, weights))
        if "_fits" in state:
            self._last_fits = state["_fits"]
        if settings != state.get("_fitted_with"):
            state.pop("_last_fits", None)
        self._fitted_with = settings
        for name in (*_FITTED_ATTRIBUTES, "_fits", *CACHES):
            state.pop(name, None)
        return self

    def fit_histogram(self, counts: ArrayLike, edges: ArrayLike | None = None) -> Self:
        """Fit counts in given bins, such as the output of `numpy.histogram`.

        Parameters
        ----------
        counts : array-like of shape (n_bins,) or (n_bins, n_features)
            A column for each series, with up to 100,000 bins. The number of non-empty bins must
            exceed the number of free parameters. Counts that are labelled by intervals, as those of
            ``pandas.cut(...).value_counts()`` are, may come in any order and need no `edges`.
        edges : array-like of shape (n_bins + 1,) or (n_bins + 1, n_features), optional
            Strictly increasing. The outer two may be infinite. If they are not, nothing is known of
            values beyond them, and the likelihood is conditional on that range: if no values fell
            outside it, add an empty bin that extends to infinity on each side.

        Returns
        -------
        self
        """
        with self._unchanged_on_error():
            table = self._read_summary(counts)
            return self._fit_given_bins(*in_bin_order(table, row_index(counts), edges))

    def fit_quantiles(self, levels: ArrayLike, values: ArrayLike, n_samples: ArrayLike) -> Self:
        """Fit published quantiles, as the edges of bins with known shares of the sample.

        Parameters
        ----------
        levels : array-like of shape (n_levels,)
            Increasing probabilities, strictly between 0 and 1: at least as many as there are free
            parameters.
        values : array-like of shape (n_levels,) or (n_levels, n_features)
            The quantiles, strictly increasing.
        n_samples : float or array-like of shape (n_features,)
            The size of the sample behind them, which sets the standard errors.

        Returns
        -------
        self
        """
        with self._unchanged_on_error():
            table = self._read_summary(values)
            return self._fit_given_bins(*bins_of_quantiles(levels, table, n_samples))

    # Reading

    @contextmanager
    def _unchanged_on_error(self) -> Iterator[None]:
        """Restore all of the estimator's attributes if the enclosed block raises an exception."""
        before = vars(self).copy()
        try:
            yield
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    def _read_summary(self, table: Any) -> Array:
        """Discard any earlier fit, and return a table of counts or quantiles as a 2-D array."""
        self._check_parameters()
        forget_fit(self, (*_FITTED_ATTRIBUTES, *_STREAM_ATTRIBUTES))
        read = read_input(self, table, reset=True, allow_1d=True, allow_nan=True, allow_inf=True)
        self._is_1d, self._fitted_with = read.is_1d, settings_of(self)
        return read.values

    def _count_on_workers(self, X: Any, y: Any, sample_weight: Any) -> Stream:
        """Record the columns of the Dask collection `X`, and return their histograms."""
        if sample_weight is not None:
            raise ValueError(
                "sample_weight is not supported with a Dask collection. Pass each partition and "
                "its weights to partial_fit."
            )
        self._read_rows(placeholder_row(X), y, None, reset=True)
        return Stream.from_histograms(
            *count_partitions(X, self.n_features_in_, self.nan_policy == "omit")
        )

    # Fitting

    def _fit_given_bins(self, counts: Array, edges: Array, causes: Causes | None = None) -> Self:
        """Fit the user's `counts`, (n_bins, n_columns), and `edges`, (n_bins + 1, n_columns)."""
        pairs = zip(counts.T, edges.T, strict=True)
        fits = self._fit_columns([BinnedColumn.given(*pair) for pair in pairs])
        return self._report_and_store(fits.warned(causes or {}))

    def _fit_stream(self) -> None:
        """Fit the values received so far, starting from the previous fit where that converged."""
        stream, last = Stream(*self._stream).counted(), vars(self).get("_last_fits", {})
        columns = stream.columns()
        if "quartiles" in last:
            for j in np.flatnonzero(last["converged"]).tolist():
                start = last["parameters"][j], last["quartiles"][j]
                columns[j] = columns[j]._replace(last_fit=start)
        self._stream = tuple(stream)
        self._report_and_store(self._fit_columns(columns).warned(stream.causes or {}))
        vars(self).pop("_last_fits", None)

    def _fit_columns(self, columns: list[BinnedColumn]) -> Fits:
        """Fit the histogram of each column."""
        fitter = BatchFitter(self, self._fitted_with)
        parts = map_in_parallel(partial(fit_binned, fitter), columns, fitter.estimator.n_jobs)
        return gather_binned(list(parts))

    def __sklearn_is_fitted__(self) -> bool:
        return "_stream" in vars(self) or "_fits" in vars(self)

    # Hooks

    def _maximise(self, sample: Sample) -> Fits:
        """Maximise the likelihood of a histogram or of exact values."""
        if isinstance(sample, BinnedSample):
            # Automatic bins can be as narrow as single values, so they need the same safeguards
            # against ties and local maxima.
            own_bins = sample.span is None
            search = self._stable_search(
                sample, uses_individual_values=own_bins, first=sample.first
            )
        else:
            search = self._stable_search(sample, uses_individual_values=True)
        search.run()
        fits = search.estimate()
        fits.statistics["data_log_likelihood"] = search.value + sample.log_jacobian()
        return fits

    def _estimate(self, sample: Sample) -> Fits:
        """Fit a block of series, first binning each one if it has more than `MAX_BINS` values."""
        if isinstance(sample, BinnedSample) or sample.n <= MAX_BINS:
            return self._maximise(sample)
        fits = Fits.empty(len(sample))
        for row in range(len(sample)):
            fits.record(np.array([row]), self._maximise(BinnedSample.from_row(sample, row)))
        return fits

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return the inverse Fisher information, allowing for the bins if the fit has edges."""
        covariance = StandardLaws(alpha, beta, self._known_loc).cramer_rao(self._free)
        if "edges" in fits.statistics:
            edges = (fits.statistics["edges"] - fits["loc"][:, None]) / fits["scale"][:, None]
            rows = ~np.isnan(edges[:, 0])
            if rows.any():
                bins = alpha[rows], beta[rows], edges[rows]
                covariance[rows] = binned_covariance(*bins, self._free, self._known_loc)
        return covariance
