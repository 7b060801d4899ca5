"""The `Model` interface for estimators that fit one law to each column."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skstable._fitting.batches import FittedColumns, Method
from skstable._fitting.models._model import Model, Refits, Resampling, Statistic
from skstable._fitting.models._row_laws import RowLaws
from skstable._fitting.recorded import Recording
from skstable._numerics import ALPHA, BETA, LOC
from skstable._numerics.laws import FULL_TURN, parameter_shape
from skstable._utils import Array, as_floats, chunks, series_per_block
from skstable._utils.tables import fitted_names, read_table


class ColumnModel(Method, Model):
    """A `Method` that is also a `Model`. It fits many replicates at once, as one wide table."""

    _always_resampled = False

    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        fitted = FittedColumns(self)
        rows = RowLaws(fitted.read(X), fitted.law(), recording=Recording.from_fits(fitted.fits))
        rows.names, rows.method = fitted_names(self), fitted
        return rows

    def _replicates(self, plan: Resampling, count: int) -> Iterable[tuple[Any, Any]]:
        return ((sample, None) for sample in self._samples(plan, count))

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

    def _unidentified(self, values: Array) -> Array:
        fitter, unidentified = FittedColumns(self).fitter, super()._unidentified(values)
        if fitter.free[BETA] and fitter.fits_stable_laws:
            unidentified[:, BETA] = values[:, ALPHA] == 2
        return unidentified

    def _bootstrap(self, plan: Resampling, statistic: Statistic | None) -> Refits:
        fitted = FittedColumns(self)
        fitter, estimates, batches = fitted.fitter, fitted.estimates(), []
        for count in plan.sizes:
            samples = self._samples(plan, count)
            series = samples.transpose(0, 2, 1).reshape(-1, samples.shape[1])
            columns = np.tile(np.arange(len(estimates)), count)
            fits = fitter.fit_rows(series, ragged=self.nan_policy == "omit", columns=columns)
            reported = fitter.estimates(fits)
            if statistic is not None:  # a law needs alpha inside its range
                reported[:, ALPHA] = fits.alpha
            batches.append(reported.reshape(count, *estimates.shape))
        draws = np.concatenate(batches)
        draws[:, ~fitted.fits.succeeded] = np.nan
        if getattr(self, "circular", False):
            draws[..., LOC] -= FULL_TURN * np.round(
                (draws[..., LOC] - estimates[:, LOC]) / FULL_TURN
            )
        lost = np.isnan(draws[..., ALPHA]).any(axis=0) & fitted.fits.succeeded
        if statistic is None:
            return Refits(estimates, draws, lost)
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
            fits = fitter.fit_rows(samples, columns=np.full(count, column))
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
