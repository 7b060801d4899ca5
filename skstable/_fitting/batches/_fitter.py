"""The batch fitter: an estimator, applied to the rows of arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import Fits
from skstable._fitting.batches._blocks import Block, fit_block
from skstable._fitting.batches._method import Method
from skstable._fitting.batches._windows import Windows, batches_of, block_of, fit_window_block
from skstable._fitting.recorded import Sample, take_optional
from skstable._numerics.laws import Law, tabulated, unchecked_law
from skstable._utils import (
    Array,
    Uncertainty,
    advance,
    chunk_slices,
    chunks,
    draw_seed,
    settings_of,
    share_out,
    tracking,
)
from skstable._utils.tables import read_input
from skstable.distributions import Stable

# Refits in a bootstrap of the errors, which are then good to 4%; and the size beyond which
# they are scaled by sqrt(n) instead.
_REPLICATIONS, _MOST_SIMULATED = 300, 2000
# Up to this many columns, the exact laws take only milliseconds.
MAX_EXACT_COLUMNS = 8
# A single block of fewer series than this is not worth a progress bar.
_LEAST_TRACKED = 32


class BatchFitter:
    """Fits rows or blocks of rows with an estimator's settings, and reports nothing.

    It never changes the estimator, and later changes to that do not reach it.

    Parameters
    ----------
    estimator : Method
        Fitted or not.
    settings : dict, optional
        Its parameters, if they are not those that it has now.
    """

    def __init__(self, estimator: Method, settings: dict[str, Any] | None = None) -> None:
        # An unfitted copy, which is what workers are sent.
        self.estimator = object.__new__(type(estimator))
        self.estimator.__dict__.update(settings_of(estimator) if settings is None else settings)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the parameters: the stable law's four, and perhaps more."""
        return self.estimator._parameter_names

    @property
    def free(self) -> Array:
        """Which of the parameters are estimated."""
        return self.estimator._free

    def _draw_seed(self) -> int:
        return draw_seed(self.estimator.random_state) if self.estimator._is_random() else 0

    def _fit_each(self, fit: Callable[..., Fits], blocks: Iterable[Any]) -> Iterator[Fits]:
        task = partial(fit, self.estimator, self._draw_seed())
        for fits in share_out(task, blocks, self.estimator.n_jobs):
            advance(len(fits))
            yield fits

    def fit_windows(self, windows: Windows) -> Iterator[tuple[Array, Fits]]:
        """The numbers of some windows and their fits, until each window has had its turn."""
        batches = list(batches_of(self.estimator, windows))
        results = self._fit_each(fit_window_block, (block_of(windows, batch) for batch in batches))
        return zip((batch.members for batch in batches), results, strict=True)

    def _gather(self, count: int, groups: Sequence[Array | slice], blocks: Iterable[Block]) -> Fits:
        """Fit `blocks`, whose series have the numbers in `groups`."""
        fits = Fits.empty(count, len(self.names))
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
        """Fit each row of `series`, of shape (n_series, n), leaving out its NaN.

        `weights` has shape (n,). If `ragged`, rows that miss equally many values share a block.
        `columns` is as in `Block`.
        """
        count, height = len(series), self.estimator._series_per_block(series.shape[1])
        if weights is not None and not weights.all():
            series, weights = series[:, weights > 0], weights[weights > 0]
        if count <= height:
            with tracking(type(self.estimator).__name__, count * (count >= _LEAST_TRACKED)):
                fits = fit_block(self.estimator, self._draw_seed(), Block(series, columns, weights))
                advance(count)
            return fits
        groups: list[Array | slice] = list(chunk_slices(count, height))
        if ragged:
            missing = np.concatenate([np.isnan(series[rows]).sum(axis=1) for rows in groups])
            if missing.any():
                order = missing.argsort(kind="stable")
                groups = [order[rows] for rows in groups]
        blocks = (Block(series[rows], take_optional(columns, rows), weights) for rows in groups)
        return self._gather(count, groups, blocks)

    def fit_sample(self, sample: Sample) -> Fits:
        """Fit series that another method has already standardised, in their units."""
        return self.estimator._estimate_inside(sample)

    def fit_series(self, series: Sequence[Array]) -> Fits:
        """Fit 1-D arrays of any lengths. Those of one length share blocks, so none is padded."""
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
        """The method's kind of law. The location is S0, which loses no digits near alpha = 1."""
        return self.estimator._law(*parameters)

    def reported_law(self, *parameters: Any) -> Law:
        """`law`, with the location in the estimator's parameterisation."""
        law = self.law(*parameters)
        if not isinstance(law, Stable):
            return law
        arguments = {**vars(law), "parameterization": self.estimator.parameterization}
        return unchecked_law(Stable, **arguments)

    @property
    def fits_stable_laws(self) -> bool:
        return isinstance(self.law(*np.ones(len(self.names))), Stable)

    # Results

    def estimates(self, fits: Fits) -> Array:
        """The parameters as the estimator reports them, with a row for each series."""
        return self.estimator._reported(fits)

    def errors(self, fits: Fits) -> Uncertainty:
        """The error bars of `estimates`."""
        return self.estimator._error_bars(fits)

    def intervals(self, fits: Fits, errors: Array, level: float) -> Array:
        """Confidence intervals of shape (n_series, 4, 2), given the standard errors."""
        return self.estimator._intervals(self.estimates(fits), errors, level, fits)

    def caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """For each reason, the series whose error bars are not to be trusted."""
        return self.estimator._caveats(fits, errors)

    def asymptotic_covariance(self, alpha: float) -> Array:
        """``n`` times the covariance of the estimates, under the standard symmetric law."""
        statistics = self.estimator._limiting_statistics(alpha)
        limit = Fits(np.array([[alpha, 0, 1, 0]]), statistics, n_values=np.ones(1))
        return self.estimator._covariance(limit.alpha, limit.beta, limit)[0]

    def simulated_covariance(self, alpha: Array, beta: Array, n_values: Array) -> Array:
        """`Method._covariance` by a parametric bootstrap, with the same seed for every series."""
        out = np.empty((alpha.size, 4, 4))
        for row, n in enumerate(np.minimum(n_values, _MOST_SIMULATED).astype(int)):
            draws = self.law(alpha[row], beta[row], 1, 0).rvs((_REPLICATIONS, n), random_state=0)
            refits = self.fit_rows(draws)
            out[row] = n * np.cov(refits.parameters[refits.succeeded].T)
        return out

    def frequencies(self, fits: Fits) -> Array | None:
        """Where a regression read the modulus of one series, in units of its fitted scale."""
        return self.estimator._frequencies(fits)


class FittedColumns:
    """The fits that an estimator holds, with the settings that made them.

    Attributes
    ----------
    fitter : BatchFitter
        With the settings of the last fit, whatever was set since.
    fits : Fits
        A row for each column.
    """

    def __init__(self, estimator: Method) -> None:
        check_is_fitted(estimator)
        self.estimator: Any = estimator
        self.fitter = BatchFitter(estimator, estimator._fitted_with)
        self.fits = Fits.from_dict(estimator._fits)

    def estimates(self) -> Array:
        """The reported parameters, of shape (n_columns, 4)."""
        return self.fitter.estimates(self.fits)

    def law(self, columns: int | Array | slice = slice(None)) -> Law:
        """The law of some columns, in S0."""
        return self.fitter.law(*self.fits.parameters[columns].T)

    def fast_law(self, columns: Array | slice = slice(None)) -> Law:
        """`law`, read from the density table if the fit has many columns."""
        law = self.law(columns)
        return tabulated(law) if len(self.fits) > MAX_EXACT_COLUMNS else law

    def read(self, X: Any) -> Array:
        """New data, with NaN where it is missing and in the columns that were not fitted."""
        omit = self.fitter.estimator.nan_policy == "omit"
        values = read_input(self.estimator, X, reset=False, allow_1d=True, allow_nan=omit).values
        fitted = self.fits.succeeded
        return values if fitted.all() else np.where(fitted, values, np.nan)
