"""Fit a regression: standardise the data, maximise the likelihood, and record the result."""

import math
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import misstates_size, surplus_causes, take_optional
from skstable._numerics.laws import log_odds_of, quantile_of, tabulated
from skstable._utils import Array, Cause, Diagnostics, Kind, column_labeller, name_series
from skstable.linear_model._basis import Basis, well_conditioned, within_row_space
from skstable.linear_model._calibration import Calibration, best_power, calibrate
from skstable.linear_model._design import Design
from skstable.linear_model._errors import error_statistics
from skstable.linear_model._linear_predictors import INDEX, LOC, LOG_SCALE, SHAPE, LinearPredictors
from skstable.linear_model._local_search import RegressionSearch
from skstable.linear_model._problem import RegressionProblem
from skstable.linear_model._record import RegressionFit, in_data_units
from skstable.linear_model._search import maximise_regression
from skstable.linear_model._support import Support
from skstable.linear_model._target import standardise_target

# Newton's method stores a square matrix of all coefficients, which takes 200 MB at this size.
MAX_VARIABLES = 5000

# A tail index that varies is on its bound if it is this close to it.
_NEAR_BOUND = 9e-4

_EXACT_FITS = (
    "so many rows can be fitted exactly that the likelihood is unbounded as the scale goes to 0. "
    "The search was kept away from there, and alpha, the scale and the errors mean little (if y is "
    "rounded or clipped, set resolution='auto' and limits='auto')"
)
_CONSTANT_INSTEAD = (
    "the scale and alpha were kept constant, or they would only single out exact fits (remove "
    "scale_features and alpha_features, or describe the ties in y with resolution and limits)"
)
_RIVAL = (
    "the likelihood has rival peaks with other slopes, so the slopes may jump with small changes "
    "in the data (try scale_features='all' or the log of y, and take errors from stats.bootstrap)"
)
_LEAVE_ONE_OUT = (
    "there are so few rows for each coefficient that the scale was kept above that of the "
    "leave-one-out residuals, and the intervals are rough (use fewer columns, or raise l2_penalty)"
)


class RegressionSettings(NamedTuple):
    """The settings of `StableRegressor` that a fit needs, and the names of the columns of X."""

    fit_intercept: bool
    l2_penalty: float
    limits: Any
    resolution: Any
    calibrate: bool
    cov_type: str
    max_iter: int
    tol: float
    column_names: list[Any] | None


def _free_variables(
    settings: RegressionSettings, basis: Basis, diagnostics: Diagnostics
) -> tuple[Array, int]:
    """Return the mask of the coefficients to estimate, and the rank of the location's columns.

    Without a penalty, constant and collinear columns are left out, with a warning.
    """
    design, predictors = basis.design, basis.predictors
    free, rank = np.ones(predictors.size, dtype=bool), 0
    free[predictors.intercepts[LOC]] = settings.fit_intercept
    label = column_labeller(settings.column_names)
    arguments = {LOC: "X", LOG_SCALE: "scale_features", INDEX: "alpha_features"}
    for predictor, argument in arguments.items():
        estimated = free[predictors.slices[predictor]]
        columns = predictors.columns[predictor][estimated]
        if predictor != LOC and not predictors.varies(predictor):
            continue
        kept, involved = design.independent(columns)
        rank = int(kept.sum()) if predictor == LOC else rank
        if settings.l2_penalty or kept.all():
            continue
        estimated[estimated.copy()] = kept
        tied, dropped = (
            name_series(np.isin(np.arange(1, design.width), columns[mask]), label)
            for mask in (involved, ~kept)
        )
        diagnostics.warn(
            f"in {argument}, {tied}: constant or collinear. The coefficient is set to 0 for "
            f"{dropped}, which does not change the fitted values (drop the redundant columns, or "
            "set l2_penalty)"
        )
    free[predictors.intercepts[SHAPE]] = predictors.family.free
    return free, rank


def _warn_of_search(search: RegressionSearch, calibrated: bool, diagnostics: Diagnostics) -> None:
    """Add the warnings about how and where the search has ended."""
    if search.stopped_by_guard:
        diagnostics.warn(Cause(Kind.AT_LIMIT, _EXACT_FITS))
        return
    best, predictors, shape = search.best, search.predictors, search.shape
    diagnostics.warn_if_unconverged(not best.converged, best.exhausted)
    diagnostics.warn(_LEAVE_ONE_OUT, search.initial.leave_one_out)
    diagnostics.warn(_RIVAL, search.has_rival())
    if predictors.link and shape[INDEX] > predictors.link.high - _NEAR_BOUND:
        name = predictors.family.names[INDEX]
        diagnostics.warn(
            f"{name} is at its upper bound, where its slopes are not identified: the errors are "
            "about normal (remove alpha_features)"
        )
    if not calibrated:
        predictors.rules.warn_of_shape(shape, diagnostics)


def _calibration(search: RegressionSearch, n_coefficients: float, typical: Array) -> Calibration:
    """Return the empirical quantiles of the standardised residuals at the best point.

    `typical` holds the shape parameters at the means of the features. If the tail index varies,
    each residual is first mapped to the same quantile of that typical law.
    """
    likelihood, predictors, point = search.likelihood, search.predictors, search.best.point
    locations, log_scales = likelihood.locations_and_log_scales(point)
    power, at_centre = 1.0, point[predictors.intercepts[LOG_SCALE]]
    if predictors.varies(LOG_SCALE) and np.isfinite(likelihood.observed).all():
        residuals = likelihood.y - locations
        power = best_power(residuals, log_scales - at_centre, likelihood.design.given_weights)
    log_scales = at_centre + power * (log_scales - at_centre)
    z = likelihood.observed.standardised(locations, np.exp(-log_scales))
    law = predictors.family.law([*typical], 1, 0)
    if predictors.link:
        shapes = predictors.row_shapes(point, predictors.submatrices(likelihood.design.matrix))
        row_laws = tabulated(predictors.family.law(shapes, 1, 0))
        z = z.map(lambda ends: quantile_of(tabulated(law), log_odds_of(row_laws, ends)))
    return calibrate(z, likelihood.design.weights, law, n_coefficients)._replace(power=power)


def _maximise(regression: RegressionProblem, diagnostics: Diagnostics) -> RegressionSearch:
    """Maximise the likelihood, and make the scale and the index constant if a guard stops that.

    In that case their slopes are removed from ``regression.free``.
    """
    search, predictors = maximise_regression(regression), regression.predictors
    other_slopes = np.append(predictors.slopes[INDEX], predictors.slopes[LOG_SCALE])
    if not (search.stopped_by_guard and regression.free[other_slopes].any()):
        return search
    diagnostics.warn(_CONSTANT_INSTEAD)
    regression.free[other_slopes] = False
    again = maximise_regression(regression)
    again.n_iter, again.stopped_by_guard = again.n_iter + search.n_iter, True
    return again


def fit_model(
    settings: RegressionSettings,
    predictors: LinearPredictors,
    X: Any,
    y: Array,
    weights: Array | None,
    censored: Array | None,
) -> tuple[RegressionFit, Diagnostics]:
    """Fit checked data with these `settings`, and return the fit and its warnings."""
    if weights is not None and not weights.all():
        used = weights > 0
        X, y, weights, censored = X[used], y[used], weights[used], take_optional(censored, used)
    if predictors.size > MAX_VARIABLES:
        raise ValueError(
            f"StableRegressor is limited to {MAX_VARIABLES} parameters; got {predictors.size}."
        )
    is_misweighted = misstates_size(weights)
    fit_intercept, l2_penalty = settings.fit_intercept, settings.l2_penalty
    target, weights, target_warnings = standardise_target(
        y, weights, censored, settings.limits, settings.resolution, centred=fit_intercept
    )
    given = Basis(Design.of(X, weights, fit_intercept), predictors)
    basis = within_row_space(given) if l2_penalty else well_conditioned(X, given, fit_intercept)
    design, searched, expansion = basis
    diagnostics = Diagnostics()
    free, rank = _free_variables(settings, basis, diagnostics)
    n_rows = max(len(design), design.weights.sum())
    if n_rows < 2 or (n_rows <= rank and not l2_penalty):
        raise ValueError(
            f"Got {len(design)} sample(s) for {X.shape[1] + fit_intercept} coefficients. "
            "With no more rows than coefficients, set l2_penalty above 0."
        )

    penalty = np.where(searched.is_slope, float(l2_penalty), 0.0)
    regression = RegressionProblem(
        design, target, searched, free, penalty, rank, settings.max_iter, settings.tol
    )
    search = _maximise(regression, diagnostics)
    best, initial = search.best, search.initial
    if best.value == -np.inf and not search.stopped_by_guard:
        raise ValueError("No law of this known shape gives every residual a positive density.")

    # Convert the point to the units of the standardised target, and to the original columns.
    point, loc, dropped = best.point.copy(), searched.slices[LOC], ~free & searched.is_slope
    point[loc] = initial.coefficients + initial.unit * point[loc]
    point[searched.intercepts[LOG_SCALE]] += math.log(initial.unit)
    if expansion is not None:
        point = expansion @ point
    reported = in_data_units(point, given, target)
    reduced = searched.size < predictors.size
    # Leave-one-out residuals need no inflation, but they do not show the law of the errors either.
    n_coefficients = int(free[searched.is_slope].sum())
    calibration = None
    if settings.calibrate and not initial.leave_one_out:
        typical = reported.parameters[X.shape[1] + 1 :][: len(predictors.family.names)]
        calibration = _calibration(search, n_coefficients, typical)
    fit = RegressionFit(
        reported,
        error_statistics(search, robust=settings.cov_type == "robust"),
        Support.of(X, search, calibrated=calibration is not None),
        calibration,
        predictors.features(LOG_SCALE),
        predictors.features(INDEX),
        recording=tuple(target.recording),
        expansion=expansion,
        unseen_variance=1 / l2_penalty if reduced else 0.0,
        dropped=np.zeros(predictors.size, dtype=bool) if reduced else dropped[reported.order],
        n_values=regression.n_values,
        n_rows=len(design),
        n_coefficients=0 if initial.leave_one_out else n_coefficients,
        n_iter=best.n_iter,
        converged=best.converged and not search.stopped_by_guard,
        held=search.stopped_by_guard,
        has_rival=search.has_rival(),
        scales_differ=search.is_heteroscedastic(),
        has_censored_rows=censored is not None,
        is_misweighted=is_misweighted,
    )
    diagnostics.extend(target_warnings)
    if searched.family.is_tempered and settings.resolution is None and censored is None:
        causes = surplus_causes(np.sort(y), "set resolution='auto', which leaves them out")
        diagnostics.extend(
            Diagnostics({f"in y, {cause}": search.shape[INDEX] < 1 for cause in causes})
        )
    _warn_of_search(search, settings.calibrate, diagnostics)
    return fit, diagnostics
