"""Fit a regression in the data's units: set the problem up, search, and report."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting import Family, why_stopped
from skstable._utils import HELD, Array, Uncertainty, name_series
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._design import Design
from skstable.linear_model._errors import ErrorStatistics, covariance_of, error_statistics
from skstable.linear_model._problem import FirstFit, Regression, first_fit
from skstable.linear_model._search import Outcome, find_maximum
from skstable.linear_model._target import recorded_target, standard_target

# Newton's method holds a square matrix of all variables: 200 MB at this size.
MAX_VARIABLES = 5000

# A tail index that varies is on its bound if it is this close to it.
_NEAR_BOUND = 9e-4

_EXACT_FITS = (
    "so many rows can be fitted exactly that the likelihood is unbounded as the scale goes to 0. "
    "The search was kept away from there, and alpha, the scale and the errors mean little"
)
_LEFT_OUT = (
    "there are so few rows for each coefficient that the scale was kept above that of the "
    "leave-one-out residuals"
)


class Settings(NamedTuple):
    family: Family
    scale_columns: Array
    index_columns: Array
    l2_penalty: float
    fit_intercept: bool
    limits: Any
    resolution: Any
    max_iter: int
    tol: float


class Reported(NamedTuple):
    """The parameters in the order of ``parameter_names_``, and how they follow from a point."""

    parameters: Array
    # Each is its unit times a linear function of the variables, or has such a slope.
    units: Array
    # Those functions, for the intercept of each channel; and the variable behind each parameter.
    mixing: Array
    order: Array
    # The centre of the design; and there the channels of the tail index and the log scale, which
    # far-out rows cannot move.
    centre: Array
    at_centre: Array


class RegressionFit(NamedTuple):
    reported: Reported
    statistics: ErrorStatistics
    scale_columns: Array
    index_columns: Array
    n_values: float
    n_iter: int
    converged: bool
    held: bool
    # The entries of the target's `Recording`.
    recording: tuple[float, ...]

    def as_dict(self) -> dict[str, Any]:
        """What an estimator keeps: plain arrays, so that its pickle names no class of ours."""
        rest = dict(zip(self._fields[2:], self[2:], strict=True))
        return {**self.reported._asdict(), **self.statistics._asdict(), **rest}

    @classmethod
    def from_dict(cls, flat: dict[str, Any]) -> "RegressionFit":
        def part(kind: Any) -> Any:
            return kind(*(flat[name] for name in kind._fields))

        rest = (flat[name] for name in cls._fields[2:])
        return cls(part(Reported), part(ErrorStatistics), *rest)

    def uncertainty(self, family: Family) -> Uncertainty:
        reported, statistics = self.reported, self.statistics
        first = statistics.channel.searchsorted(np.arange(len(reported.mixing)))
        with np.errstate(all="ignore"):
            covariance = covariance_of(statistics, family, self.n_values)
            # The intercepts move to where they are reported.
            covariance[first] = reported.mixing @ covariance
            covariance[:, first] = covariance @ reported.mixing.T
            covariance = covariance[np.ix_(reported.order, reported.order)]
            found = Uncertainty.in_units(covariance[None], reported.units[None])
        # The fit says nothing of a column that was left out, nor after a guard has stopped it.
        dropped = ~statistics.free
        dropped[first] = False
        errors, covariance = found.std_errors[0], found.covariance[0]
        unknown = dropped[reported.order] | (self.held & (errors != 0))
        errors[unknown] = covariance[unknown] = covariance[:, unknown] = np.nan
        return found


def _free_variables(
    design: Design, channels: Channels, settings: Settings, label: Callable[[int], str]
) -> tuple[Array, int, list[str]]:
    """Which variables are estimated; the rank of the location's columns; and what to warn of."""
    free, notes, rank = np.ones(channels.size, dtype=bool), [], 0
    free[channels.first[LOC]] = settings.fit_intercept
    roles = {LOC: "X", LOG_SCALE: "scale_features", INDEX: "alpha_features"}
    for channel, role in roles.items():
        mine = free[channels.places[channel]]
        columns = channels.columns[channel][mine]
        if channel != LOC and not channels.varies(channel):
            continue
        kept, involved = design.independent(columns)
        rank = int(kept.sum()) if channel == LOC else rank
        if settings.l2_penalty or kept.all():
            continue
        mine[mine.copy()] = kept
        tied, dropped = (
            name_series(np.isin(np.arange(1, design.width), columns[mask]), label)
            for mask in (involved, ~kept)
        )
        notes.append(
            f"in {role}, {tied}: constant or collinear. The coefficient is set to 0 for {dropped}, "
            "which does not change the fitted values"
        )
    free[channels.first[SHAPE]] = settings.family.free
    return free, rank, notes


def _notes(channels: Channels, first: FirstFit, outcome: Outcome) -> list[str]:
    if outcome.held:
        return [f"{HELD}: {_EXACT_FITS}"]
    best, shape = outcome.best, channels.shape(outcome.best.point)
    causes = why_stopped(not best.converged, best.exhausted) | {_LEFT_OUT: first.is_left_out}
    notes = [text for text, applies in causes.items() if applies]
    if channels.link and shape[INDEX] > channels.link.high - _NEAR_BOUND:
        name, bound = channels.family.names[INDEX], channels.family.parameters[INDEX].high
        return [
            *notes,
            f"{name} is at its upper bound of {bound:g}, where its slopes are not identified",
        ]
    return notes + channels.family.notes(shape)


def _in_data_units(
    point: Array, design: Design, channels: Channels, y_centre: float, y_spread: float
) -> Reported:
    """`point` is in the units of the design and of the standardised y."""
    family, first, places = channels.family, channels.first, channels.places
    point[first[LOG_SCALE]] += math.log(y_spread)
    slopes = {c: np.arange(places[c].start + 1, places[c].stop) for c in (INDEX, LOG_SCALE, LOC)}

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
    shape[family.idle(shape)] = 0
    law = family.values(shape)
    scale = math.exp(np.clip(at_mean[first[LOG_SCALE]], -700, 700))

    units = np.ones(point.size)
    for channel, mine in slopes.items():
        units[mine] = 1 / design.spread[channels.columns[channel][1:] - 1]
    units[places[LOC]] *= y_spread
    units[first[SHAPE]] = np.where([each.in_logs for each in family.parameters], law, 1)
    units[first[LOG_SCALE]] = scale
    if channels.link:
        units[INDEX] = max(channels.link.slope(shape[INDEX]), 1e-12)
    values = point * units
    values[first] = *law, scale, y_centre + y_spread * at_mean[first[LOC]]
    order = np.r_[slopes[LOC], np.roll(first, 1), slopes[LOG_SCALE], slopes[INDEX]]
    at_centre = point[first[[INDEX, LOG_SCALE]]]
    return Reported(values[order], units[order], mixing, order, design.centre, at_centre)


def fit_model(
    X: Any, y: Array, weights: Array | None, settings: Settings, label: Callable[[int], str]
) -> tuple[RegressionFit, list[str]]:
    """What the estimator keeps, and what it warns of."""
    if weights is not None and not weights.all():
        X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
    channels = Channels(
        settings.family, X.shape[1] + 1, settings.scale_columns + 1, settings.index_columns + 1
    )
    if channels.size > MAX_VARIABLES:
        raise ValueError(
            f"StableRegressor is limited to {MAX_VARIABLES} parameters; got {channels.size}."
        )
    y, weights, recording, of_target = recorded_target(
        y, weights, settings.limits, settings.resolution
    )
    design = Design.of(X, weights, settings.fit_intercept)
    free, rank, notes = _free_variables(design, channels, settings, label)
    n_rows = max(len(design), design.weights.sum())
    if n_rows < 2 or (n_rows <= rank and not settings.l2_penalty):
        raise ValueError(
            f"Got {len(design)} sample(s) for {X.shape[1] + settings.fit_intercept} coefficients. "
            "With no more rows than coefficients, set l2_penalty above 0."
        )

    target = standard_target(y, weights, recording, settings.fit_intercept)
    penalty = np.full(channels.size, float(settings.l2_penalty))
    penalty[channels.first] = 0
    effort = settings.max_iter, settings.tol
    regression = Regression(
        design, target.observed, target.stand_ins, channels, free, penalty, rank, *effort
    )
    first = first_fit(regression)
    outcome = find_maximum(regression, first)
    best = outcome.best
    if best.value == -np.inf and not outcome.held:
        raise ValueError("No law of this known shape gives every residual a positive density.")

    point, loc = best.point.copy(), channels.places[LOC]
    point[loc] = first.coefficients + first.unit * point[loc]
    point[channels.first[LOG_SCALE]] += math.log(first.unit)
    fit = RegressionFit(
        _in_data_units(point, design, channels, target.centre, target.spread),
        error_statistics(regression, outcome, first.unit),
        settings.scale_columns,
        settings.index_columns,
        n_values=regression.total,
        n_iter=best.n_iter,
        converged=best.converged and not outcome.held,
        held=outcome.held,
        recording=tuple(recording),
    )
    return fit, notes + of_target + _notes(channels, first, outcome)
