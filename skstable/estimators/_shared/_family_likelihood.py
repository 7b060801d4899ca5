"""Maximum likelihood for the laws of any `Family`, with a scale and a location."""

from typing import Any, ClassVar

import numpy as np

from skstable._fitting import LOC_PARAMETER, SCALE_PARAMETER, Fits, standardised
from skstable._fitting.families import Family, OneLawLikelihood
from skstable._fitting.recorded import Recording, Sample, as_observed
from skstable._fitting.search import Problem, SingleSearch
from skstable._fitting.stable_search import TieGuard
from skstable._numerics.laws import Law
from skstable._numerics.solvers import inverse
from skstable._utils import Array, Parameter, Uncertainty, check_iterations
from skstable.estimators._shared._recorded import RecordedLikelihood


class FamilyLikelihood(RecordedLikelihood):
    """Base class of the estimators that maximise the likelihood of one series at a time.

    A subclass sets `_family`, and stores `max_iter`, `tol`, `limits`, `resolution`, `nan_policy`,
    `on_error` and `n_jobs` in its constructor. A law that needs a search of its own declares its
    `_parameters` instead, and overrides `_law`, `_fit_series` and `_series_covariance`.
    """

    max_iter: Any
    tol: float
    _family: ClassVar[type[Family]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "_family" in vars(cls):
            shape: list[Parameter] = [each.parameter for each in cls._family.variables]
            cls._parameters = (*shape, SCALE_PARAMETER, LOC_PARAMETER)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_iterations(self.max_iter, self.tol)

    def _check_settings(self) -> None:
        """Check any further settings. By default there are none."""

    def _known_family(self) -> Family:
        return self._family(
            **{name: getattr(self, name, None) for name in self._parameter_names[:-2]}
        )

    def _law(self, *parameters: Any) -> Law:
        return self._known_family().law(parameters[:-2], *parameters[-2:])

    def _estimate(self, sample: Sample) -> Fits:
        fits = Fits.empty(len(sample), self._parameters)
        for row, units in enumerate(zip(sample.centre, sample.unit, strict=True)):
            series = sample.take(np.array([row])) if len(sample) > 1 else sample
            known = standardised(self._parameters, self._known, *units)
            fits.record(np.array([row]), self._fit_series(series, known))
        if "recording" in fits.statistics:
            fits.statistics["resolution"] = Recording(*fits.statistics["recording"].T).tick
        return fits

    def _fit_series(self, series: Sample, known: Array) -> Fits:
        """Fit one standardised series. `known` has the fixed parameters in its units, or NaN.

        The variables of the search are those of the shape, the log scale and the location.
        """
        family, (counted, observed) = self._known_family(), as_observed(series)
        share = 0.0 if series.recorded.tick > 0 else series.largest_tie()[0][0]
        fixed, (lowest, highest) = [np.log(known[-2]), known[-1]], family.bounds(share)
        lower, upper = (
            np.append(lowest, np.fmax(fixed, -np.inf)),
            np.append(highest, np.fmin(fixed, np.inf)),
        )
        likelihood = OneLawLikelihood(family, observed, counted.row_shares(0))

        def max_step(point: Array) -> Array:
            return np.append(family.max_step(point[:-2]), [1, 2 * np.exp(point[-2])])

        search = SingleSearch(Problem(likelihood, lower, upper, max_step, self.max_iter, self.tol))
        shape, scale, loc = family.start(counted, lowest)
        search.maximise_from(np.append(shape, [np.log(scale), loc]))
        for other in family.restarts(search.best.point[:-2]):
            search.maximise_from(np.append(other, search.best.point[-2:]))
        point, value, n_iter, converged, exhausted = search.best
        is_held = family.is_guarded(lowest) and point[0] == lowest[0]
        parameters = [*family.values(point[:-2]), np.exp(point[-2]), point[-1]]
        in_scales = np.append(np.ones(point.size - 1), parameters[-2])
        information = likelihood(point, -np.inf)[2] * np.outer(in_scales, in_scales)
        statistics = {
            "n_iter": np.array([n_iter]),
            "converged": np.array([converged and not is_held]),
            "data_log_likelihood": value + counted.log_jacobian(),
            "recording": np.array(series.recording),
            "observed_information": information[None],
        }
        fits = Fits(np.array([parameters]), statistics)
        fits.diagnostics.warn_if_unconverged(not converged, exhausted)
        if is_held:
            guard = TieGuard(series)
            fits.diagnostics.extend(guard.diagnose(np.array([True]), "set resolution='auto'"))
        return fits

    def _series_covariance(self, fit: Fits, recording: Recording) -> Array:
        """Return the covariance of one fit, in the units that `_error_bars` describes.

        It is the inverse of the expected information, or for rounded or censored values that of the
        observed information.
        """
        family, n, free = self._known_family(), fit.n_values[0], np.ix_(self._free, self._free)
        information = fit.statistics["observed_information"][0]
        if not (recording.is_censored or recording.tick > 0):
            shape = [each.of(fit[each.parameter.name][0]) for each in family.variables]
            information = family.information(np.array(shape), n)
        out = np.zeros(information.shape)
        out[free] = inverse(n * information[free])
        return out

    def _error_bars(self, fits: Fits) -> Uncertainty:
        """Return the standard errors and the covariance of the estimates, in the data's units.

        `_series_covariance` has the positive parameters in logs, and the location in scales.
        """
        size, recordings = len(self._parameters), Recording.from_fits(fits)
        covariance, units = np.full((len(fits), size, size), np.nan), np.ones((len(fits), size))
        with np.errstate(all="ignore"):
            for row in np.flatnonzero(fits.succeeded):
                fit = fits.take(slice(row, row + 1))
                covariance[row] = self._series_covariance(fit, recordings.take(row))
        for j, parameter in enumerate(self._parameters):
            if parameter.log_transformed or parameter.is_location:
                units[:, j] = fits["scale" if parameter.is_location else parameter.name]
        return Uncertainty.in_units(covariance, units)
