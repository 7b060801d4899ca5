"""Apply an estimator to many series, and give access to the fit that an estimator holds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import Fits
from skstable._fitting.batches._blocks import Block, fit_block
from skstable._fitting.batches._method import Method
from skstable._fitting.batches._windows import (
    Windows,
    extract_block,
    fit_window_block,
    window_batches,
)
from skstable._fitting.recorded import Sample, take_optional
from skstable._numerics.laws import Law, tabulated
from skstable._utils import (
    Array,
    Uncertainty,
    advance,
    chunk_slices,
    chunks,
    draw_seed,
    map_in_parallel,
    settings_of,
    tracking,
)
from skstable._utils.tables import read_input
from skstable.distributions import Stable

# With this many refits, bootstrap standard errors are accurate to about 4%.
_REPLICATIONS = 300
# Longer samples than this are not simulated. Their errors are scaled by 1 / sqrt(n) instead.
_MAX_SIMULATED_SIZE = 2000
# Up to this many columns, the exact laws take only milliseconds, so the density table is not used.
MAX_EXACT_COLUMNS = 8
# A single block of fewer series than this is not worth a progress bar.
_MIN_TRACKED = 32


class BatchFitter:
    """Fits many series with an estimator's settings, and returns results instead of warning.

    It never changes the estimator, and is not affected by later changes to it.

    Parameters
    ----------
    estimator : Method
        The estimator, which may be fitted or not.
    settings : dict, optional
        The parameters to use. By default they are the estimator's current ones.
    """

    def __init__(self, estimator: Method, settings: dict[str, Any] | None = None) -> None:
        # Parallel workers receive this unfitted copy.
        self.estimator = object.__new__(type(estimator))
        self.estimator.__dict__.update(settings_of(estimator) if settings is None else settings)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return self.estimator._parameter_names

    @property
    def free(self) -> Array:
        """The mask of the parameters that are estimated."""
        return self.estimator._free

    def near(self, parameters: Array) -> "BatchFitter":
        """Return a fitter for series drawn from the law with `parameters`; it may start there."""
        fitter = BatchFitter(self.estimator)
        fitter.estimator._drawn_from = parameters
        return fitter

    def _draw_seed(self) -> int:
        """Return the seed that all blocks of one call share, or 0 if the method is not random."""
        return draw_seed(self.estimator.random_state) if self.estimator._is_random() else 0

    def _fit_each(self, fit: Callable[..., Fits], blocks: Iterable[Any]) -> Iterator[Fits]:
        """Yield ``fit(estimator, seed, block)`` for each block, in parallel if `n_jobs` asks."""
        task = partial(fit, self.estimator, self._draw_seed())
        for fits in map_in_parallel(task, blocks, self.estimator.n_jobs):
            advance(len(fits))
            yield fits

    def fit_windows(self, windows: Windows) -> Iterator[tuple[Array, Fits]]:
        """Fit all `windows` in batches, and iterate over each batch's indices and results."""
        batches = list(window_batches(self.estimator, windows))
        blocks = (extract_block(windows, batch) for batch in batches)
        results = self._fit_each(fit_window_block, blocks)
        return zip((batch.members for batch in batches), results, strict=True)

    def _gather(self, count: int, groups: Sequence[Array | slice], blocks: Iterable[Block]) -> Fits:
        """Fit `blocks`, and put each result in the rows that its entry of `groups` indexes."""
        fits = Fits.empty(count, self.estimator._parameters)
        with tracking(type(self.estimator).__name__, count):
            for rows, part in zip(groups, self._fit_each(fit_block, blocks), strict=True):
                fits.record(rows, part)
        return fits

    def fit_rows(
        self,
        series: Array,
        weights: Array | None = None,
        ragged: bool = False,
        columns: Array | None = None,
    ) -> Fits:
        """Fit each row of `series`, leaving out its missing values.

        Parameters
        ----------
        series : ndarray of shape (n_series, n)
        weights : ndarray of shape (n,), optional
            The frequency weights, which all series share.
        ragged : bool, default=False
            Whether to put rows with equally many missing values in the same block, for speed.
        columns : ndarray of shape (n_series,), optional
            The column of the user's table that each series belongs to, for per-column settings.
        """
        count, block_size = len(series), self.estimator._series_per_block(series.shape[1])
        if weights is not None and not weights.all():
            series, weights = series[:, weights > 0], weights[weights > 0]
        if count <= block_size:
            with tracking(type(self.estimator).__name__, count * (count >= _MIN_TRACKED)):
                fits = fit_block(self.estimator, self._draw_seed(), Block(series, columns, weights))
                advance(count)
            return fits
        groups: list[Array | slice] = list(chunk_slices(count, block_size))
        if ragged:
            missing = np.concatenate([np.isnan(series[rows]).sum(axis=1) for rows in groups])
            if missing.any():
                order = missing.argsort(kind="stable")
                groups = [order[rows] for rows in groups]
        blocks = (Block(series[rows], take_optional(columns, rows), weights) for rows in groups)
        return self._gather(count, groups, blocks)

    def fit_sample(self, sample: Sample) -> Fits:
        """Fit a `sample` that is already standardised, and return results in its units."""
        return self.estimator._estimate_inside(sample)

    def fit_series(self, series: Sequence[Array]) -> Fits:
        """Fit 1-D arrays of any lengths. Only equal lengths share a block, so none is padded."""
        lengths = np.array([values.size for values in series])
        order = lengths.argsort(kind="stable")
        groups: list[Array] = []
        for members in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1):
            groups += chunks(members, self.estimator._series_per_block(int(lengths[members[0]])))

        def block(rows: Array) -> Array:
            if not lengths[rows[0]]:
                return np.full((rows.size, 1), np.nan)
            return np.array([series[row] for row in rows.tolist()], dtype=float)

        return self._gather(len(series), groups, (Block(block(rows)) for rows in groups))

    # Laws

    def law(self, *parameters: Any) -> Law:
        """Return the law with these parameters, as `Fits` holds them."""
        return self.estimator._law(*parameters)

    def reported_law(self, *parameters: Any) -> Law:
        """Return the law with these parameters, given in the estimator's parameterisation."""
        return self.estimator._reported_law(*parameters)

    @property
    def fits_stable_laws(self) -> bool:
        """Whether the method fits stable laws, and not those of another family."""
        return isinstance(self.law(*np.ones(len(self.names))), Stable)

    # Results

    def estimates(self, fits: Fits) -> Array:
        """Return the parameters as the estimator reports them, with a row for each series."""
        return self.estimator._reported(fits)

    def errors(self, fits: Fits) -> Uncertainty:
        """Return the standard errors and covariances of `estimates`."""
        return self.estimator._error_bars(fits)

    def intervals(self, fits: Fits, errors: Array, level: float) -> Array:
        """Return confidence intervals, (n_series, n_parameters, 2), given standard `errors`."""
        return self.estimator._intervals(self.estimates(fits), errors, level, fits)

    def caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return a mask of series for each reason why standard errors may be unreliable."""
        return self.estimator._caveats(fits, errors)

    def asymptotic_covariance(self, parameters: Array) -> Array:
        """Return n times the covariance of the estimates, under one standard law."""
        return self.estimator._asymptotic_covariance(parameters)

    def simulated_covariance(self, shapes: Array, n_values: Array) -> Array:
        """Estimate n times the covariance by a parametric bootstrap, with one seed for all series.

        A row of `shapes` holds the parameters of a law, but for its scale of 1 and location of 0.
        """
        out = np.empty((len(shapes), len(self.names), len(self.names)))
        for row, n in enumerate(np.minimum(n_values, _MAX_SIMULATED_SIZE).astype(int)):
            draws = self.law(*shapes[row], 1, 0).rvs((_REPLICATIONS, n), random_state=0)
            refits = self.fit_rows(draws)
            out[row] = n * np.cov(refits.parameters[refits.succeeded].T)
        return out

    def frequencies(self, fits: Fits) -> Array | None:
        """Return the frequencies of a characteristic-function fit: see `Method._frequencies`."""
        return self.estimator._frequencies(fits)


class FittedColumns:
    """The fits that a fitted estimator holds, with the settings that produced them.

    Attributes
    ----------
    fitter : BatchFitter
        A fitter with the settings of the last fit, even if `set_params` has changed them since.
    fits : Fits
        The results, with a row for each column.
    """

    def __init__(self, estimator: Method) -> None:
        check_is_fitted(estimator)
        self.estimator: Any = estimator
        self.fitter = BatchFitter(estimator, estimator._fitted_with)
        self.fits = Fits.from_dict(estimator._fits, estimator._parameters)

    def estimates(self) -> Array:
        """Return the reported parameters, of shape (n_columns, n_parameters)."""
        return self.fitter.estimates(self.fits)

    def law(self, columns: int | Array | slice = slice(None)) -> Law:
        """Return the fitted law of `columns`."""
        return self.fitter.law(*self.fits.parameters[columns].T)

    def fast_law(self, columns: Array | slice = slice(None)) -> Law:
        """Return the fitted law of `columns`, from the density table if the fit is wide."""
        law = self.law(columns)
        return tabulated(law) if len(self.fits) > MAX_EXACT_COLUMNS else law

    def read(self, X: Any) -> Array:
        """Validate new data, and return them with NaN in the columns that have no fit."""
        omit = self.fitter.estimator.nan_policy == "omit"
        values = read_input(self.estimator, X, reset=False, allow_1d=True, allow_nan=omit).values
        fitted = self.fits.succeeded
        return values if fitted.all() else np.where(fitted, values, np.nan)
