"""The record that a regression stores of its fit, in the data's units.

The names of the fields of these records are keys of the estimator's `_fits`. Pickles hold them, so
they must not change.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.recorded import Recording
from skstable._utils import Array, Uncertainty
from skstable.linear_model._basis import Basis
from skstable.linear_model._calibration import Calibration
from skstable.linear_model._errors import ErrorStatistics, covariance_of
from skstable.linear_model._linear_predictors import INDEX, LOC, LOG_SCALE, SHAPE
from skstable.linear_model._support import Support
from skstable.linear_model._target import Target


class ReportedParameters(NamedTuple):
    """The parameters that the user sees, and how they depend on the p coefficients of a point.

    Attributes
    ----------
    parameters : ndarray of shape (p,)
        The estimates, in the order of ``parameter_names_``.
    units : ndarray of shape (p,)
        The derivative of each parameter with respect to its slope, or to its row of `mixing`.
    mixing : ndarray of shape (n_predictors, p)
        The linear map from a point to the intercepts at the values of X where they are reported.
    first : ndarray of shape (n_predictors,)
        The positions of the intercepts in a point.
    order : ndarray of shape (p,)
        The position in a point of the coefficient behind each parameter.
    centre : ndarray of shape (n_features,)
        The centre of the design, which outlying rows cannot move.
    at_centre : ndarray of shape (2,)
        The linear predictors of the tail index and of the log scale at that centre.
    """

    parameters: Array
    units: Array
    mixing: Array
    first: Array
    order: Array
    centre: Array
    at_centre: Array


def in_data_units(point: Array, basis: Basis, target: Target) -> ReportedParameters:
    """Convert a `point` for the standardised design and target to the reported parameters.

    The intercept of the log scale in `point` is modified in place.
    """
    design, predictors = basis.design, basis.predictors
    family, intercepts, slopes = predictors.family, predictors.intercepts, predictors.slopes
    point[intercepts[LOG_SCALE]] += math.log(target.spread)

    # The location's intercept is reported at X = 0, and the other intercepts at the mean of X.
    means = (design.weights / design.weights.sum()) @ design.matrix
    mixing = np.zeros((intercepts.size, point.size))
    mixing[np.arange(intercepts.size), intercepts] = 1
    mixing[LOC, slopes[LOC]] = -design.centre / design.spread
    for k in (INDEX, LOG_SCALE):
        mixing[k, slopes[k]] = means[predictors.columns[k][1:]]
    at_mean = point.copy()
    at_mean[intercepts] = mixing @ point
    shape = predictors.shape(at_mean)
    shape[family.unidentified(shape)] = 0
    law = family.values(shape)
    scale = math.exp(np.clip(at_mean[intercepts[LOG_SCALE]], -700, 700))

    units = np.ones(point.size)
    for k in (INDEX, LOG_SCALE, LOC):
        units[slopes[k]] = 1 / design.spread[predictors.features(k)]
    units[predictors.slices[LOC]] *= target.spread
    units[intercepts[SHAPE]] = np.where(
        [each.log_transformed for each in family.parameters], law, 1
    )
    units[intercepts[LOG_SCALE]] = scale
    if predictors.link:
        units[INDEX] = max(predictors.link.derivative(shape[INDEX]), 1e-12)
    values = point * units
    values[intercepts] = *law, scale, target.centre + target.spread * at_mean[intercepts[LOC]]
    order = np.r_[slopes[LOC], np.roll(intercepts, 1), slopes[LOG_SCALE], slopes[INDEX]]
    at_centre = point[intercepts[[INDEX, LOG_SCALE]]]
    values, units = values[order], units[order]
    return ReportedParameters(values, units, mixing, intercepts, order, design.centre, at_centre)


class RegressionFit(NamedTuple):
    """Everything that a fitted regressor needs for its predictions and standard errors.

    Attributes
    ----------
    scale_columns, index_columns : ndarray of int
        The columns of X on which the scale and the tail index depend.
    recording : tuple of float
        The entries of the target's `Recording`.
    expansion : ndarray or None
        The map from the basis of the search to the original columns: see `Basis`.
    unseen_variance : float
        The prior variance that the penalty gives to any directions that this basis leaves out.
    dropped : ndarray of bool
        The mask of the parameters whose columns were left out.
    n_values, n_rows
        The sum of the weights, and the number of rows of positive weight.
    n_coefficients : float
        The number of estimated slopes, or 0 if the scale comes from leave-one-out residuals.
    held : bool
        Whether a guard against exact fits has stopped the search: see `RegressionSearch`.
    has_rival : bool
        Whether a maximum with clearly different slopes is nearly as high.
    scales_differ : bool
        Whether a score test finds that the scale varies more than the model allows.
    has_censored_rows : bool
        Whether the user marked some rows as censored.
    is_misweighted : bool
        Whether the sum of the weights is no plausible sample size: see `misstates_size`.
    """

    reported: ReportedParameters
    statistics: ErrorStatistics
    support: Support
    calibration: Calibration | None
    scale_columns: Array
    index_columns: Array
    recording: tuple[float, ...]
    expansion: Array | None
    unseen_variance: float
    dropped: Array
    n_values: float
    n_rows: int
    n_coefficients: float
    n_iter: int
    converged: bool
    held: bool
    has_rival: bool
    scales_differ: bool
    has_censored_rows: bool
    is_misweighted: bool

    def as_dict(self) -> dict[str, Any]:
        """Return all fields in one flat dict, so that a pickle names none of these classes."""
        flat = dict(zip(self._fields[len(_PARTS) :], self[len(_PARTS) :], strict=True))
        for part in self.reported, self.statistics, self.support, self.calibration:
            flat |= {} if part is None else part._asdict()
        return flat

    @classmethod
    def from_dict(cls, flat: dict[str, Any]) -> "RegressionFit":
        """Rebuild the record from the result of `as_dict`."""

        def part(kind: Any) -> Any:
            return kind(*(flat[name] for name in kind._fields)) if kind._fields[0] in flat else None

        return cls(*map(part, _PARTS), *(flat[name] for name in cls._fields[len(_PARTS) :]))

    def uncertainty(self, family: Family) -> Uncertainty:
        """Return the covariance and the standard errors of the reported parameters."""
        reported, expansion = self.reported, self.expansion
        with np.errstate(all="ignore"):
            covariance = covariance_of(self.statistics, family, self.n_values)
            if expansion is not None:
                # For orthonormal E, the result is E C E' + v (I - E E') in the location's slopes.
                unseen = self.unseen_variance / self.statistics.left_over
                slopes = np.arange(len(expansion)) > reported.first[LOC]
                covariance -= np.diag(unseen * expansion[slopes].any(axis=0))
                covariance = expansion @ covariance @ expansion.T
                covariance[slopes, slopes] += unseen
            # Transform the intercepts to the values of X at which they are reported.
            covariance[reported.first] = reported.mixing @ covariance
            covariance[:, reported.first] = covariance @ reported.mixing.T
            covariance = covariance[np.ix_(reported.order, reported.order)]
            found = Uncertainty.in_units(covariance[None], reported.units[None])
        # Errors are unknown for a column that was left out, and if a guard has stopped the search.
        errors, covariance = found.std_errors[0], found.covariance[0]
        unknown = self.dropped | (self.held & (errors != 0))
        errors[unknown] = covariance[unknown] = covariance[:, unknown] = np.nan
        return found


# These records are the first fields of a `RegressionFit`, in order.
_PARTS: tuple[Any, ...] = ReportedParameters, ErrorStatistics, Support, Calibration


def from_format_2(flat: dict[str, Any], n_features: int) -> dict[str, Any]:
    """Convert the `_fits` of a pickle in format 2 to the form of `RegressionFit.as_dict`."""
    renamed = {"index_columns": flat.pop("alpha_columns")}
    derived = {"first": flat["channel"].searchsorted(np.arange(4)), "n_coefficients": 0}
    absent = dict.fromkeys(("empirical", "expansion"))
    neutral = {"fewest_rows": np.inf, "unseen_variance": 0.0, "n_rows": 0}
    neutral |= {"has_rival": False, "scales_differ": False}
    recording = {"recording": tuple(Recording()), **Support.unlimited(n_features)._asdict()}
    return {**flat, **renamed, **derived, **absent, **neutral, **recording}
