"""Fit a regression in the data's units: set the problem up, search, and report."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._numerics.laws import log_odds_of, quantile_of, tabulated
from skstable._utils import HELD, Array, Diagnostics, name_series
from skstable.linear_model._basis import well_conditioned, within_row_space
from skstable.linear_model._calibration import Calibration, best_power, calibrate
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._design import Design
from skstable.linear_model._errors import error_statistics
from skstable.linear_model._problem import FirstFit, RegressionProblem, first_fit
from skstable.linear_model._record import RegressionFit, in_data_units
from skstable.linear_model._search import Outcome, maximise_regression
from skstable.linear_model._support import Support
from skstable.linear_model._target import recorded_target, standard_target

# Newton's method holds a square matrix of all variables: 200 MB at this size.
MAX_VARIABLES = 5000

# A tail index that varies is on its bound if it is this close to it.
_NEAR_BOUND = 9e-4

_EXACT_FITS = (
    "so many rows can be fitted exactly that the likelihood is unbounded as the scale goes to 0. "
    "The search was kept away from there, and alpha, the scale and the errors mean little (if y is "
    "rounded or clipped, set resolution='auto' and limits='auto')"
)
_CONSTANT_INSTEAD = (
    "the scale and alpha were kept constant, or they would only single out exact fits"
)
_RIVAL = (
    "the likelihood has rival peaks with other slopes, so the slopes may jump with small changes "
    "in the data (try scale_features='all' or the log of y, and take errors from stats.bootstrap)"
)
_LEFT_OUT = (
    "there are so few rows for each coefficient that the scale was kept above that of the "
    "leave-one-out residuals"
)


class RegressionSettings(NamedTuple):
    family: Family
    scale_columns: Array
    index_columns: Array
    l2_penalty: float
    fit_intercept: bool
    limits: Any
    resolution: Any
    robust: bool
    calibrate: bool
    max_iter: int
    tol: float


def _free_variables(
    design: Design,
    channels: Channels,
    settings: RegressionSettings,
    label: Callable[[int], str],
    diagnostics: Diagnostics,
) -> tuple[Array, int]:
    """Which variables are estimated; the rank of the location's columns; and what to warn of."""
    free, rank = np.ones(channels.size, dtype=bool), 0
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
        diagnostics.warn(
            f"in {role}, {tied}: constant or collinear. The coefficient is set to 0 for {dropped}, "
            "which does not change the fitted values"
        )
    free[channels.first[SHAPE]] = settings.family.free
    return free, rank


def _warn_of_search(
    first: FirstFit, outcome: Outcome, calibrated: bool, diagnostics: Diagnostics
) -> None:
    if outcome.held:
        diagnostics.warn(f"{HELD}: {_EXACT_FITS}")
        return
    best, channels = outcome.best, outcome.likelihood.channels
    diagnostics.warn_if_unconverged(not best.converged, best.exhausted)
    diagnostics.warn(_LEFT_OUT, first.is_left_out)
    diagnostics.warn(_RIVAL, outcome.has_rival)
    shape = channels.shape(best.point)
    if channels.link and shape[INDEX] > channels.link.high - _NEAR_BOUND:
        name = channels.family.names[INDEX]
        diagnostics.warn(f"{name} is at its upper bound, where its slopes are not identified")
    if not calibrated:
        channels.rules.warn_of_shape(shape, diagnostics)


def _calibration(outcome: Outcome, n_coefficients: float, typical: Array) -> Calibration:
    """For the law of the `typical` values of the shape, to which other rows' laws are mapped."""
    likelihood, point, channels = (
        outcome.likelihood,
        outcome.best.point,
        outcome.likelihood.channels,
    )
    locations, log_scales = likelihood.locations_and_log_scales(point)
    power, at_centre = 1.0, point[channels.first[LOG_SCALE]]
    if channels.varies(LOG_SCALE) and np.isfinite(likelihood.observed).all():
        power = best_power(
            likelihood.y - locations, log_scales - at_centre, likelihood.design.given_weights
        )
    log_scales = at_centre + power * (log_scales - at_centre)
    z = likelihood.observed.standardised(locations, np.exp(-log_scales))
    law = channels.family.law([*typical], 1, 0)
    if channels.link:
        shapes = channels.shapes(point, channels.parts(likelihood.design.matrix))
        own = tabulated(channels.family.law(shapes, 1, 0))
        z = z.map(lambda ends: quantile_of(tabulated(law), log_odds_of(own, ends)))
    return calibrate(z, likelihood.design.weights, law, n_coefficients)._replace(power=power)


def fit_model(
    X: Any,
    y: Array,
    weights: Array | None,
    settings: RegressionSettings,
    label: Callable[[int], str],
) -> tuple[RegressionFit, Diagnostics]:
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
    original = Design.of(X, weights, settings.fit_intercept)
    if settings.l2_penalty:
        design, searched, expansion = within_row_space(original, channels)
    else:
        design, searched, expansion = well_conditioned(
            X, original, channels, settings.fit_intercept
        )
    diagnostics = Diagnostics()
    free, rank = _free_variables(design, searched, settings, label, diagnostics)
    n_rows = max(len(design), design.weights.sum())
    if n_rows < 2 or (n_rows <= rank and not settings.l2_penalty):
        raise ValueError(
            f"Got {len(design)} sample(s) for {X.shape[1] + settings.fit_intercept} coefficients. "
            "With no more rows than coefficients, set l2_penalty above 0."
        )

    target = standard_target(y, weights, recording, settings.fit_intercept)
    penalty = np.full(searched.size, float(settings.l2_penalty))
    penalty[searched.first] = 0
    effort = settings.max_iter, settings.tol
    regression = RegressionProblem(
        design, target.observed, target.stand_ins, searched, free, penalty, rank, *effort
    )
    first = first_fit(regression)
    outcome = maximise_regression(regression, first)
    varying = np.arange(searched.size) < searched.first[LOC]
    varying[searched.first] = False
    if outcome.held and (free & varying).any():
        free &= ~varying
        first, steps = first_fit(regression), outcome.best.n_iter
        outcome = maximise_regression(regression, first)
        outcome = outcome._replace(
            best=outcome.best._replace(n_iter=outcome.best.n_iter + steps), held=True
        )
        diagnostics.warn(_CONSTANT_INSTEAD)
    best = outcome.best
    if best.value == -np.inf and not outcome.held:
        raise ValueError("No law of this known shape gives every residual a positive density.")

    # Back to the units of the target, and to the original columns.
    point, loc, dropped = best.point.copy(), searched.places[LOC], ~free
    point[loc] = first.coefficients + first.unit * point[loc]
    point[searched.first[LOG_SCALE]] += math.log(first.unit)
    dropped[searched.first] = False
    if expansion is not None:
        point = expansion @ point
    reported = in_data_units(point, original, channels, target)
    reduced = searched.size < channels.size
    # Residuals that are left out need no widening, but nor do they show the law of the errors.
    n_coefficients = int(free.sum() - free[searched.first].sum())
    calibration = None
    if settings.calibrate and not first.is_left_out:
        typical = reported.parameters[X.shape[1] + 1 :][: len(settings.family.names)]
        calibration = _calibration(outcome, n_coefficients, typical)
    fit = RegressionFit(
        reported,
        error_statistics(
            regression, outcome, first.unit, settings.robust and not first.is_left_out
        ),
        Support.of(X, outcome, first.unit * target.spread, calibration is not None),
        calibration,
        settings.scale_columns,
        settings.index_columns,
        recording=tuple(recording),
        expansion=expansion,
        unseen_variance=1 / settings.l2_penalty if reduced else 0.0,
        dropped=np.zeros(channels.size, dtype=bool) if reduced else dropped[reported.order],
        n_values=regression.total,
        n_rows=len(design),
        n_coefficients=0 if first.is_left_out else n_coefficients,
        n_iter=best.n_iter,
        converged=best.converged and not outcome.held,
        held=outcome.held,
        has_rival=outcome.has_rival,
        scales_differ=outcome.scales_differ,
    )
    diagnostics.extend(of_target)
    _warn_of_search(first, outcome, settings.calibrate, diagnostics)
    return fit, diagnostics
