"""Fit each column of a table with a `Method`, and present the result as a `Model`."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from skstable._fitting import Fits, clipped
from skstable._fitting.batches import BatchFitter, FittedColumns, Method
from skstable._fitting.models._model import Model, Refits, Resampling, Statistic
from skstable._fitting.models._row_laws import RowLaws
from skstable._fitting.recorded import MISWEIGHTED, Recording, misstates_size
from skstable._numerics.laws import FULL_TURN, parameter_shape
from skstable._utils import (
    Array,
    Diagnostics,
    FitRecord,
    as_floats,
    chunks,
    column_heading,
    column_labeller,
    forget_fit,
    series_per_block,
    settings_of,
)
from skstable._utils.tables import column_causes, fitted_names, read_input, read_table, read_weights


def _tail_indices(fits: Fits) -> Array:
    """Return the tail index of each series, with NaN if it failed or the method has none."""
    return np.where(fits.succeeded, fits.statistics.get("tail_index", np.nan), np.nan)


class ColumnModel(Method, Model):
    """A `Method` that reads a user's table, stores its fits, and is also a `Model`.

    It fits many replicates at once, as one wide table.
    """

    _always_resampled = False
    # The keys of `Fits.statistics` that become fitted attributes, with an underscore appended. Each
    # has the value that a column gets if no column could be fitted.
    _attributes: ClassVar[dict[str, Any]] = {}

    def _fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit each column, report the problems, and store the results."""
        return self._report_and_store(self._fit_table(X, y, sample_weight))

    def _fit_table(self, X: Any, y: Any, sample_weight: Any) -> Fits:
        """Forget any earlier fit, validate the settings and the data, and fit each column."""
        self._check_parameters()
        forget_fit(self, [f"{name}_" for name in (*self._parameter_names, *self._attributes)])
        values, weights = self._read_rows(X, y, sample_weight, reset=True)
        self._fitted_with = settings_of(self)
        fitter, omit = BatchFitter(self, self._fitted_with), self.nan_policy == "omit"
        self._check_width(width := values.shape[1])
        fits = fitter.fit_rows(values.T, weights, ragged=omit, columns=np.arange(width))
        if misstates_size(weights):
            fits.statistics["misweighted"] = fits.succeeded
        return fits.warned(column_causes(values))

    def _read_rows(self, X: Any, y: Any, weights: Any, reset: bool) -> tuple[Array, Array | None]:
        """Return the validated values, (n_samples, n_features), and their row weights or None.

        With `reset`, record the number and names of the columns, and whether `X` is 1-D. Otherwise,
        check `X` against the recorded columns.
        """
        omit = self.nan_policy == "omit"
        table = read_input(self, X, reset=reset, allow_1d=y is None, allow_nan=omit)
        if reset:
            self._is_1d = table.is_1d
        return table.values, read_weights(weights, len(table.values), table.row_index)

    def _report_and_store(self, fits: Fits) -> Self:
        """Issue the warnings and errors of a fit. Unless that raises an error, store the fit."""
        label, on_error = column_labeller(fitted_names(self)), self._fitted_with["on_error"]
        fits.diagnostics.issue(type(self).__name__, label, on_error=on_error)
        self._store(fits)
        return self

    def _store(self, fits: Fits) -> None:
        """Keep `fits`, and set the fitted attributes."""
        self._fits, fitter = fits.as_dict(), BatchFitter(self, self._fitted_with)
        for name, values in zip(fitter.names, fitter.estimates(fits).T.copy(), strict=True):
            setattr(self, f"{name}_", self._shaped(values))
        for name, blank in self._attributes.items():
            if name in fits.statistics:
                setattr(self, f"{name}_", self._shaped(fits.statistics[name]))
            elif not fits.succeeded.any():
                setattr(self, f"{name}_", self._shaped(np.array([blank] * len(fits))))

    def _record(self) -> FitRecord:
        """Return the record from which standard errors, intervals and summaries are computed."""
        fitted, names = FittedColumns(self), fitted_names(self)
        fitter, fits = fitted.fitter, fitted.fits
        mean = fits.statistics.get("data_log_likelihood")
        misweighted = {MISWEIGHTED: fits.statistics.get("misweighted", np.zeros(len(fits), bool))}
        return FitRecord(
            self._parameters,
            fitted.estimates(),
            uncertainty=partial(fitter.errors, fits),
            caveats=lambda errors: fitter.caveats(fits, errors) | misweighted,
            intervals=partial(fitter.intervals, fits),
            title=f"{type(self).__name__}: {self._subject()}",
            heading=column_heading(fits.n_values, names, self._is_1d),
            labels=names,
            log_likelihood=None if mean is None else fits.n_values * mean,
        )

    @abstractmethod
    def _subject(self) -> str:
        """Return what was fitted, for the title of the summary."""

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        fitted = FittedColumns(self)
        rows = RowLaws(fitted.read(X), fitted.law(), recording=Recording.from_fits(fitted.fits))
        rows.names, rows.method = fitted_names(self), fitted
        return rows

    def _replicates(self, plan: Resampling, count: int) -> Iterable[tuple[Any, Any]]:
        samples = self._samples(plan, count)
        return ((sample[:, 0] if self._is_1d else sample, None) for sample in samples)

    def _samples(self, plan: Resampling, count: int) -> Array:
        """Return `count` replicates of the data, of shape (count, n_rows, n_columns).

        Replicates drawn from the fitted law are rounded, censored and missing as the data are.
        """
        values, fitted = read_table(plan.X, allow_nan=True).values, FittedColumns(self)
        if plan.rows is not None:
            return values[plan.rows(count)]
        samples = fitted.law().rvs((count, *values.shape), plan.rng)
        samples = Recording.from_fits(fitted.fits).applied(samples)
        samples[:, np.isnan(values)] = np.nan
        return samples

    def _bootstrap(self, plan: Resampling, statistic: Statistic | None) -> Refits:
        fitted = FittedColumns(self)
        fitter, estimates, batches = fitted.fitter, fitted.estimates(), []
        indices = []
        for count in plan.sizes:
            samples = self._samples(plan, count)
            series = samples.transpose(0, 2, 1).reshape(-1, samples.shape[1])
            columns = np.tile(np.arange(len(estimates)), count)
            fits = fitter.fit_rows(series, ragged=self.nan_policy == "omit", columns=columns)
            reported = fitter.estimates(fits)
            if statistic is not None:  # A method may report estimates that no law can have.
                reported = clipped(self._parameters, reported)
            batches.append(reported.reshape(count, *estimates.shape))
            indices.append(_tail_indices(fits).reshape(count, -1))
        draws = np.concatenate(batches)
        draws[:, ~fitted.fits.succeeded] = np.nan
        if getattr(self, "circular", False):
            is_angle = [parameter.is_location for parameter in self._parameters]
            draws[..., is_angle] -= FULL_TURN * np.round(
                (draws - estimates)[..., is_angle] / FULL_TURN
            )
        lost = np.isnan(draws).any(axis=(0, 2)) & fitted.fits.succeeded
        if statistic is None:
            tail_index = _tail_indices(fitted.fits), np.concatenate(indices)
            has_index = fitted.fits.tail_index is not None
            return Refits(estimates, draws, lost, tail_index if has_index else None)
        laws = fitter.reported_law(*np.moveaxis(draws[:, 0] if self._is_1d else draws, -1, 0))
        value, draws = (
            as_floats("The result of statistic", statistic(each))
            for each in (self._law_given(plan.X), laws)
        )
        if draws.shape != (wanted := (parameter_shape(laws)[0], *value.shape)):
            raise ValueError(
                f"statistic must keep the resamples on its first axis, and give shape {wanted}; "
                f"got {draws.shape}. For several levels, use law[..., None].value_at_risk(levels)."
            )
        return Refits(value[()], draws, lost)

    def _distances(self, plan: Resampling, name: str) -> Refits:
        fitted, rows = FittedColumns(self), self._row_laws(plan.X, None)
        fitter = fitted.fitter

        def simulate(column: int, values: Array, count: int) -> Array:
            """Return the distances of `count` draws from a column's law to their own fits."""
            samples = fitted.law(column).rvs((count, values.size), plan.rng)
            fit = fitted.fits.take(slice(column, column + 1))
            samples = np.sort(Recording.from_fits(fit).applied(samples))
            fits = fitter.near(fit.parameters[0]).fit_rows(samples, columns=np.full(count, column))
            out = np.full(count, np.nan)
            for batch in chunks(np.flatnonzero(fits.succeeded), series_per_block(8 * values.size)):
                law = fitter.law(*fits.parameters[batch].T)
                laws = RowLaws(
                    samples[batch].T, law, recording=Recording.from_fits(fits.take(batch))
                )
                out[batch] = laws.distances(name, fast=batch.size > 1)
            return out

        draws = np.full((sum(plan.sizes), len(fitted.fits)), np.nan)
        for j in np.flatnonzero(fitted.fits.succeeded).tolist():
            values = np.sort(rows.values[~np.isnan(rows.values[:, j]), j])
            draws[:, j] = np.concatenate([simulate(j, values, count) for count in plan.sizes])
        return Refits(rows.distances(name, fast=False), draws, np.isnan(draws).any(axis=0))


def fit_unreported(model: ColumnModel, X: Any, sample_weight: Any = None) -> Diagnostics:
    """Fit `model`, and return its problems for the caller to report. Failed columns get NaN."""
    fits = model._fit_table(X, None, sample_weight)
    model._store(fits)
    return fits.diagnostics
