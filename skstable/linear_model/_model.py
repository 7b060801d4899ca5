"""Fit a regression in the data's units: set the problem up, search, and report."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from skstable._numerics.laws import log_odds_of, quantile_of, tabulated
from skstable._utils import HELD, Array, Diagnostics, column_labeller, name_series
from skstable._utils.tables import fitted_names
from skstable.linear_model._basis import well_conditioned, within_row_space
from skstable.linear_model._calibration import Calibration, best_power, calibrate
from skstable.linear_model._channels import INDEX, LOC, LOG_SCALE, SHAPE, Channels
from skstable.linear_model._design import Design
from skstable.linear_model._errors import error_statistics
from skstable.linear_model._local_search import RegressionSearch
from skstable.linear_model._problem import RegressionProblem
from skstable.linear_model._record import RegressionFit, in_data_units
from skstable.linear_model._search import maximise_regression
from skstable.linear_model._support import Support
from skstable.linear_model._target import standardise_target

if TYPE_CHECKING:
    from skstable.linear_model._regressor import StableRegressor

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


def _free_variables(
    estimator: "StableRegressor", design: Design, channels: Channels, diagnostics: Diagnostics
) -> tuple[Array, int]:
    """Which variables are estimated; the rank of the location's columns; and what to warn of."""
    free, rank = np.ones(channels.size, dtype=bool), 0
    free[channels.first[LOC]] = estimator.fit_intercept
    label = column_labeller(fitted_names(estimator))
    roles = {LOC: "X", LOG_SCALE: "scale_features", INDEX: "alpha_features"}
    for channel, role in roles.items():
        mine = free[channels.places[channel]]
        columns = channels.columns[channel][mine]
        if channel != LOC and not channels.varies(channel):
            continue
        kept, involved = design.independent(columns)
        rank = int(kept.sum()) if channel == LOC else rank
        if estimator.l2_penalty or kept.all():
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
    free[channels.first[SHAPE]] = channels.family.free
    return free, rank


def _warn_of_search(search: RegressionSearch, calibrated: bool, diagnostics: Diagnostics) -> None:
    if search.stopped_by_guard:
        diagnostics.warn(f"{HELD}: {_EXACT_FITS}")
        return
    best, channels, shape = search.best, search.channels, search.shape
    diagnostics.warn_if_unconverged(not best.converged, best.exhausted)
    diagnostics.warn(_LEFT_OUT, search.first.is_left_out)
    diagnostics.warn(_RIVAL, search.has_rival())
    if channels.link and shape[INDEX] > channels.link.high - _NEAR_BOUND:
        name = channels.family.names[INDEX]
        diagnostics.warn(f"{name} is at its upper bound, where its slopes are not identified")
    if not calibrated:
        channels.rules.warn_of_shape(shape, diagnostics)


def _calibration(search: RegressionSearch, n_coefficients: float, typical: Array) -> Calibration:
    """For the law of the `typical` values of the shape, to which other rows' laws are mapped."""
    likelihood, channels, point = search.likelihood, search.channels, search.best.point
    locations, log_scales = likelihood.locations_and_log_scales(point)
    power, at_centre = 1.0, point[channels.first[LOG_SCALE]]
    if channels.varies(LOG_SCALE) and np.isfinite(likelihood.observed).all():
        residuals = likelihood.y - locations
        power = best_power(residuals, log_scales - at_centre, likelihood.design.given_weights)
    log_scales = at_centre + power * (log_scales - at_centre)
    z = likelihood.observed.standardised(locations, np.exp(-log_scales))
    law = channels.family.law([*typical], 1, 0)
    if channels.link:
        shapes = channels.shapes(point, channels.parts(likelihood.design.matrix))
        own = tabulated(channels.family.law(shapes, 1, 0))
        z = z.map(lambda ends: quantile_of(tabulated(law), log_odds_of(own, ends)))
    return calibrate(z, likelihood.design.weights, law, n_coefficients)._replace(power=power)


def _maximise(regression: RegressionProblem, diagnostics: Diagnostics) -> RegressionSearch:
    """Maximise the likelihood, and make the scale and the index constant if a guard stops that.

    In that case their slopes are removed from ``regression.free``.
    """
    search, channels = maximise_regression(regression), regression.channels
    other_slopes = np.append(channels.slopes[INDEX], channels.slopes[LOG_SCALE])
    if not (search.stopped_by_guard and regression.free[other_slopes].any()):
        return search
    diagnostics.warn(_CONSTANT_INSTEAD)
    regression.free[other_slopes] = False
    again = maximise_regression(regression)
    again.n_iter, again.stopped_by_guard = again.n_iter + search.n_iter, True
    return again


def fit_model(
    estimator: "StableRegressor", channels: Channels, X: Any, y: Array, weights: Array | None
) -> tuple[RegressionFit, Diagnostics]:
    """What the estimator keeps, and what it warns of."""
    if weights is not None and not weights.all():
        X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
    if channels.size > MAX_VARIABLES:
        raise ValueError(
            f"StableRegressor is limited to {MAX_VARIABLES} parameters; got {channels.size}."
        )
    fit_intercept, l2_penalty = estimator.fit_intercept, estimator.l2_penalty
    target, weights, target_warnings = standardise_target(
        y, weights, estimator.limits, estimator.resolution, centred=fit_intercept
    )
    original = Design.of(X, weights, fit_intercept)
    if l2_penalty:
        design, searched, expansion = within_row_space(original, channels)
    else:
        design, searched, expansion = well_conditioned(X, original, channels, fit_intercept)
    diagnostics = Diagnostics()
    free, rank = _free_variables(estimator, design, searched, diagnostics)
    n_rows = max(len(design), design.weights.sum())
    if n_rows < 2 or (n_rows <= rank and not l2_penalty):
        raise ValueError(
            f"Got {len(design)} sample(s) for {X.shape[1] + fit_intercept} coefficients. "
            "With no more rows than coefficients, set l2_penalty above 0."
        )

    penalty = np.where(searched.is_slope, float(l2_penalty), 0.0)
    regression = RegressionProblem(
        design, target, searched, free, penalty, rank, estimator.max_iter, estimator.tol
    )
    search = _maximise(regression, diagnostics)
    best, first = search.best, search.first
    if best.value == -np.inf and not search.stopped_by_guard:
        raise ValueError("No law of this known shape gives every residual a positive density.")

    # Back to the units of the target, and to the original columns.
    point, loc, dropped = best.point.copy(), searched.places[LOC], ~free & searched.is_slope
    point[loc] = first.coefficients + first.unit * point[loc]
    point[searched.first[LOG_SCALE]] += math.log(first.unit)
    if expansion is not None:
        point = expansion @ point
    reported = in_data_units(point, original, channels, target)
    reduced = searched.size < channels.size
    # Residuals that are left out need no widening, but nor do they show the law of the errors.
    n_coefficients = int(free[searched.is_slope].sum())
    calibration = None
    if estimator.calibrate and not first.is_left_out:
        typical = reported.parameters[X.shape[1] + 1 :][: len(channels.family.names)]
        calibration = _calibration(search, n_coefficients, typical)
    fit = RegressionFit(
        reported,
        error_statistics(search, robust=estimator.cov_type == "robust"),
        Support.of(X, search, calibrated=calibration is not None),
        calibration,
        channels.features(LOG_SCALE),
        channels.features(INDEX),
        recording=tuple(target.recording),
        expansion=expansion,
        unseen_variance=1 / l2_penalty if reduced else 0.0,
        dropped=np.zeros(channels.size, dtype=bool) if reduced else dropped[reported.order],
        n_values=regression.total,
        n_rows=len(design),
        n_coefficients=0 if first.is_left_out else n_coefficients,
        n_iter=best.n_iter,
        converged=best.converged and not search.stopped_by_guard,
        held=search.stopped_by_guard,
        has_rival=search.has_rival(),
        scales_differ=search.is_heteroscedastic(),
    )
    diagnostics.extend(target_warnings)
    _warn_of_search(search, estimator.calibrate, diagnostics)
    return fit, diagnostics
