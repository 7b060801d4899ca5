"""What a regression keeps of its fit, in the data's units."""

import math
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.recorded import Recording
from skstable._utils import Array, Uncertainty
from skstable.linear_model._calibration import Calibration
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._design import Design
from skstable.linear_model._errors import ErrorStatistics, covariance_of
from skstable.linear_model._support import Support
from skstable.linear_model._target import Target


class Reported(NamedTuple):
    """The parameters in the order of ``parameter_names_``, and how they follow from a point."""

    parameters: Array
    # Each is its unit times a linear function of the variables, or has such a slope.
    units: Array
    # Those functions for the intercepts, and their places; and the variable behind each parameter.
    mixing: Array
    first: Array
    order: Array
    # The centre of the design; and there the channels of the tail index and the log scale, which
    # far-out rows cannot move.
    centre: Array
    at_centre: Array


def in_data_units(point: Array, design: Design, channels: Channels, target: Target) -> Reported:
    """`point` is in the units of the design and of the target."""
    family, first, slopes = channels.family, channels.first, channels.slopes
    point[first[LOG_SCALE]] += math.log(target.spread)

    # The location's intercept is where X is 0, and the others are at its mean.
    means = (design.weights / design.weights.sum()) @ design.matrix
    mixing = np.zeros((first.size, point.size))
    mixing[np.arange(first.size), first] = 1
    mixing[LOC, slopes[LOC]] = -design.centre / design.spread
    for channel in (INDEX, LOG_SCALE):
        mixing[channel, slopes[channel]] = means[channels.columns[channel][1:]]
    at_mean = point.copy()
    at_mean[first] = mixing @ point
    shape = channels.shape(at_mean)
    shape[family.unidentified(shape)] = 0
    law = family.values(shape)
    scale = math.exp(np.clip(at_mean[first[LOG_SCALE]], -700, 700))

    units = np.ones(point.size)
    for channel in (INDEX, LOG_SCALE, LOC):
        units[slopes[channel]] = 1 / design.spread[channels.features(channel)]
    units[channels.places[LOC]] *= target.spread
    units[first[SHAPE]] = np.where([each.in_logs for each in family.parameters], law, 1)
    units[first[LOG_SCALE]] = scale
    if channels.link:
        units[INDEX] = max(channels.link.derivative(shape[INDEX]), 1e-12)
    values = point * units
    values[first] = *law, scale, target.centre + target.spread * at_mean[first[LOC]]
    order = np.r_[slopes[LOC], np.roll(first, 1), slopes[LOG_SCALE], slopes[INDEX]]
    at_centre = point[first[[INDEX, LOG_SCALE]]]
    return Reported(values[order], units[order], mixing, first, order, design.centre, at_centre)


class RegressionFit(NamedTuple):
    reported: Reported
    statistics: ErrorStatistics
    support: Support
    calibration: Calibration | None
    scale_columns: Array
    index_columns: Array
    # The entries of the target's `Recording`.
    recording: tuple[float, ...]
    # See `Basis`. If that left directions out, the variance that the penalty gives them.
    expansion: Array | None
    unseen_variance: float
    # The parameters of the columns that were left out.
    dropped: Array
    # The sum of the weights, and the number of rows that have any.
    n_values: float
    n_rows: int
    n_coefficients: float
    n_iter: int
    converged: bool
    held: bool
    # See `Outcome`.
    has_rival: bool
    scales_differ: bool

    def as_dict(self) -> dict[str, Any]:
        """What an estimator keeps: plain arrays, so that its pickle names no class of ours."""
        flat = dict(zip(self._fields[len(_PARTS) :], self[len(_PARTS) :], strict=True))
        for part in self.reported, self.statistics, self.support, self.calibration:
            flat |= {} if part is None else part._asdict()
        return flat

    @classmethod
    def from_dict(cls, flat: dict[str, Any]) -> "RegressionFit":
        def part(kind: Any) -> Any:
            return kind(*(flat[name] for name in kind._fields)) if kind._fields[0] in flat else None

        return cls(*map(part, _PARTS), *(flat[name] for name in cls._fields[len(_PARTS) :]))

    def uncertainty(self, family: Family) -> Uncertainty:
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
            # The intercepts move to where they are reported.
            covariance[reported.first] = reported.mixing @ covariance
            covariance[:, reported.first] = covariance @ reported.mixing.T
            covariance = covariance[np.ix_(reported.order, reported.order)]
            found = Uncertainty.in_units(covariance[None], reported.units[None])
        # The fit says nothing of a column that was left out, nor after a guard has stopped it.
        errors, covariance = found.std_errors[0], found.covariance[0]
        unknown = self.dropped | (self.held & (errors != 0))
        errors[unknown] = covariance[unknown] = covariance[:, unknown] = np.nan
        return found


_PARTS: tuple[Any, ...] = Reported, ErrorStatistics, Support, Calibration


def from_format_2(flat: dict[str, Any], n_features: int) -> dict[str, Any]:
    """`RegressionFit.as_dict`, from what that format kept."""
    renamed = {"index_columns": flat.pop("alpha_columns")}
    derived = {"first": flat["channel"].searchsorted(np.arange(4)), "n_coefficients": 0}
    absent = dict.fromkeys(("empirical", "expansion"))
    neutral = {"fewest_rows": np.inf, "unseen_variance": 0.0, "n_rows": 0}
    neutral |= {"has_rival": False, "scales_differ": False}
    recording = {"recording": tuple(Recording()), **Support.unlimited(n_features)._asdict()}
    return {**flat, **renamed, **derived, **absent, **neutral, **recording}
