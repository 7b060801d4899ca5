"""Fit a regression in the data's units: set the problem up, search, and report."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._numerics import ALPHA, BETA, FARTHEST, LOC, LOG_SCALE, SHAPE
from skstable._utils import HELD, STALLED, UNCONVERGED, Array, name_series
from skstable.linear_model._design import Design, centre_and_spread
from skstable.linear_model._errors import error_statistics
from skstable.linear_model._likelihood import Channels, alpha_of_logit, alpha_slope
from skstable.linear_model._search import Problem, RegressionSearch

# Newton's method holds a square matrix of all variables: 200 MB at this size.
MAX_VARIABLES = 5000

_EXACT_FITS = (
    "so many rows can be fitted exactly that the likelihood is unbounded as the scale goes to 0. "
    "The search was kept away from there, and alpha, the scale and the errors mean little"
)
_LEFT_OUT = (
    "there are so few rows for each coefficient that the scale was kept above that of the "
    "leave-one-out residuals"
)


class Settings(NamedTuple):
    # Alpha and beta, NaN where they are estimated.
    known: Array
    scale_columns: Array
    alpha_columns: Array
    l2_penalty: float
    fit_intercept: bool
    max_iter: int
    tol: float


def _free_variables(
    design: Design, channels: Channels, settings: Settings, label: Callable[[int], str]
) -> tuple[Array, int, list[str]]:
    """Which variables are estimated; the rank of the location's columns; and what to warn of."""
    free, notes, rank = np.ones(channels.size, dtype=bool), [], 0
    free[channels.first[LOC]] = settings.fit_intercept
    roles = {LOC: "X", LOG_SCALE: "scale_features", ALPHA: "alpha_features"}
    for channel, role in roles.items():
        mine = free[channels.places[channel]]
        columns = channels.columns[channel][mine]
        if not channels.varies(channel):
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
    free[channels.first[SHAPE]] = np.isnan(settings.known)
    return free, rank, notes


def _outcome(search: RegressionSearch) -> list[str]:
    if search.held:
        return [f"{HELD}: {_EXACT_FITS}"]
    notes = [] if search.converged else [UNCONVERGED if search.exhausted else STALLED]
    (alpha, beta), (alpha_is_free, beta_is_free) = search.shape(), search.likelihood.free
    if search.scale_is_left_out:
        notes.append(_LEFT_OUT)
    if alpha_is_free and alpha > (1.999 if search.channels.varies(ALPHA) else np.nextafter(2, 0)):
        lost = "its slopes are" if search.channels.varies(ALPHA) else "beta is"
        notes.append(f"alpha is at its upper bound of 2, where {lost} not identified")
    elif beta_is_free and abs(beta) == 1:
        notes.append("beta is at its bound of -1 or 1")
    return notes


def _in_data_units(
    point: Array,
    design: Design,
    channels: Channels,
    y_units: tuple[float, float],
) -> dict[str, Array]:
    """The parameters in the order of ``parameter_names_``, with what predictions need."""
    (y_centre, y_spread), first, places = y_units, channels.first, channels.places
    means = (design.weights / design.weights.sum()) @ design.matrix
    point[first[LOG_SCALE]] += math.log(y_spread)
    slopes = {c: np.arange(places[c].start + 1, places[c].stop) for c in (ALPHA, LOG_SCALE, LOC)}
    alpha, log_scale = (means[channels.columns[c]] @ point[places[c]] for c in (ALPHA, LOG_SCALE))
    alpha = alpha_of_logit(alpha) if channels.varies(ALPHA) else point[ALPHA]
    scale = math.exp(np.clip(log_scale, -700, 700))

    # Each parameter is its unit times a linear function of the variables, or has such a slope.
    order = np.concatenate(
        [slopes[LOC], first[[LOC, ALPHA, BETA, LOG_SCALE]], slopes[LOG_SCALE], slopes[ALPHA]]
    )
    units = np.ones(point.size)
    for channel, mine in slopes.items():
        units[mine] = 1 / design.spread[channels.columns[channel][1:] - 1]
    units[places[LOC]] *= y_spread
    units[first[LOG_SCALE]] = scale
    units[ALPHA] = max(alpha_slope(alpha), 1e-12) if channels.varies(ALPHA) else 1
    # The reported intercepts, as linear functions of the variables.
    mixing = np.zeros((4, point.size))
    mixing[np.arange(4), first] = 1
    mixing[LOC, slopes[LOC]] = -design.centre / design.spread
    for channel in (ALPHA, LOG_SCALE):
        mixing[channel, slopes[channel]] = means[channels.columns[channel][1:]]

    values = point * units
    intercept = y_centre + y_spread * (mixing[LOC] @ point)
    values[first] = alpha, point[first[BETA]], scale, intercept
    return {
        "parameters": values[order],
        "units": units[order],
        "mixing": mixing,
        "order": order,
        "centre": design.centre,
        # The logit of alpha and the log scale at the centre, which far-out rows cannot move.
        "at_centre": point[first[[ALPHA, LOG_SCALE]]],
    }


def fit_model(
    X: Any, y: Array, weights: Array | None, settings: Settings, label: Callable[[int], str]
) -> tuple[dict[str, Any], list[str]]:
    """What the estimator keeps, and what it warns of."""
    if weights is not None and not weights.all():
        X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
    channels = Channels(X.shape[1] + 1, settings.scale_columns + 1, settings.alpha_columns + 1)
    if channels.size > MAX_VARIABLES:
        raise ValueError(
            f"StableRegressor is limited to {MAX_VARIABLES} parameters; got {channels.size}."
        )
    design = Design.of(X, weights, settings.fit_intercept)
    free, rank, notes = _free_variables(design, channels, settings, label)
    n_rows = max(len(design), design.weights.sum())
    if n_rows < 2 or (n_rows <= rank and not settings.l2_penalty):
        raise ValueError(
            f"Got {len(design)} sample(s) for {X.shape[1] + settings.fit_intercept} coefficients. "
            "With no more rows than coefficients, set l2_penalty above 0."
        )

    (median,), (spread,) = centre_and_spread(y[:, None], weights)
    y_units = median * settings.fit_intercept, spread or abs(median) or 1.0
    penalty = np.full(channels.size, float(settings.l2_penalty))
    penalty[channels.first] = 0
    standard = ((y - y_units[0]) / y_units[1]).clip(-FARTHEST, FARTHEST)
    search = RegressionSearch(
        Problem(
            design,
            standard,
            channels,
            free,
            penalty,
            settings.known,
            rank,
            settings.max_iter,
            settings.tol,
        )
    )
    if search.value == -np.inf and not search.held:
        raise ValueError("No law with this alpha and beta gives every residual a positive density.")
    fits: dict[str, Any] = _in_data_units(search.result(), design, channels, y_units)
    dropped = ~free
    dropped[channels.first] = False
    fits |= error_statistics(search) | {
        "search_unit": search.unit,
        "dropped": dropped[fits["order"]],
        "n_values": search.total,
        "n_iter": min(search.n_iter, settings.max_iter),
        "converged": search.converged and not search.held,
        "held": search.held,
        "scale_columns": settings.scale_columns,
        "alpha_columns": settings.alpha_columns,
    }
    return fits, notes + _outcome(search)
