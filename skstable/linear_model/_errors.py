"""The covariance of a regression's parameters, from small statistics that the fit stores."""

import math
from typing import NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._utils import Array
from skstable.linear_model._design import dense
from skstable.linear_model._likelihood import symmetric
from skstable.linear_model._linear_predictors import LOC, SHAPE
from skstable.linear_model._local_search import RegressionSearch
from skstable.linear_model._problem import RegressionProblem

# Each row's leverage and influence are computed for designs of up to this many entries. Larger ones
# have too many rows for one to matter, and use the mean leverage.
_MAX_ENTRIES = 2_000_000
# Designs with more columns than this also use the mean leverage.
_MAX_COLUMNS = 300
# A row's squared score is divided by 1 - leverage, so the leverage is capped at this value.
_MAX_LEVERAGE = 0.9


class ErrorStatistics(NamedTuple):
    """The statistics from which `covariance_of` works, for the p coefficients of the search.

    The names of the fields are keys of the estimator's stored `_fits`, so they must not change.

    Attributes
    ----------
    information : ndarray of shape (p, p)
        The result of `RegressionLikelihood.information`.
    observed : ndarray or None
        The observed information of the location's coefficients; None after an exact fit.
    channel : ndarray of shape (p,)
        The number of the linear predictor to which each coefficient belongs.
    penalty, free : ndarray of shape (p,)
        The precision of each coefficient's prior, and whether the coefficient is estimated.
    middle : ndarray
        The mean row of the design under the bounded influence weights, without its leading 1.
    shape : ndarray or None
        The family's shape, or None if the tail index varies.
    left_over : float
        The residual degrees of freedom as a share of the rows, as in least squares.
    search_unit : float
        The unit of the location's coefficients in the search: see `InitialFit`.
    empirical : ndarray of shape (p, p) or None
        n times the covariance estimated from the rows themselves, or None if that of the model is
        used. It is NaN for the coefficients that are on a bound.
    fewest_rows : float
        The smallest effective number of rows on which the variance of any slope rests.
    """

    information: Array
    observed: Array | None
    channel: Array
    penalty: Array
    free: Array
    middle: Array
    shape: Array | None
    left_over: float
    search_unit: float
    empirical: Array | None
    fewest_rows: float


def _inverse_on(matrix: Array, free: Array) -> Array:
    """Return the inverse of the block of `matrix` for the `free` entries, with 0 elsewhere."""
    out, block = np.zeros(matrix.shape), np.ix_(free, free)
    if free.any():
        size = np.sqrt(np.maximum(np.abs(matrix.diagonal()[free]), 1e-300))
        scaled = np.nan_to_num(matrix[block] / size / size[:, None])
        out[block] = np.linalg.inv(scaled + 1e-13 * np.eye(size.size)) / size / size[:, None]
    return out


def _is_small(regression: RegressionProblem) -> bool:
    """Return whether the design is small enough to compute the influence of each row."""
    n_rows, width = regression.design.matrix.shape
    return width <= _MAX_COLUMNS and n_rows * width <= _MAX_ENTRIES


def _leverages(regression: RegressionProblem) -> Array | float:
    """Return the leverage of a single repeat of each row, or their mean for a large design."""
    design, loc = regression.design, regression.predictors.slices[LOC]
    if not _is_small(regression):
        return min(regression.rank / max(regression.n_values, len(design)), _MAX_LEVERAGE)
    gram = design.bounded_influence_gram + np.diag(regression.penalty[loc])
    solved = design.matrix @ _inverse_on(gram, regression.free[loc])
    leverages = np.einsum("ij,ij->i", solved, dense(design.matrix))
    leverages *= design.bounded_influence_weights
    return np.clip(leverages / np.maximum(design.weights, 1), 0, _MAX_LEVERAGE)


def _sandwich(regression: RegressionProblem, scores: Array, bread: Array) -> tuple[Array, float]:
    """Return ``bread @ mean(score score') @ bread``, and `fewest_rows` of `ErrorStatistics`.

    `scores` has shape (n_predictors, n_samples). Their squares are inflated for each row's
    leverage, as in MacKinnon and White's HC2.
    """
    design, predictors = regression.design, regression.predictors
    weights = design.weights / (1 - _leverages(regression)) / regression.n_values
    if not _is_small(regression):
        meat = np.zeros(bread.shape)
        for rows, block in design.blocks():
            squares = scores[:, rows] * (scores[:, None, rows] * weights[rows])
            predictors.add_products(meat, predictors.submatrices(block), squares)
        return bread @ symmetric(meat) @ bread, np.inf
    parts = zip(scores, predictors.submatrices(dense(design.matrix)), strict=True)
    influence = np.vstack([score if part is None else score * part.T for score, part in parts])
    influence = bread @ influence
    squares = influence[predictors.intercepts[LOC] + 1 :] ** 2
    counts = (squares @ design.weights) ** 2 / (squares**2 @ design.weights)
    return (influence * weights) @ influence.T, np.fmin.reduce(counts, initial=np.inf)


def _empirical_covariance(search: RegressionSearch, robust: bool) -> tuple[Array | None, float]:
    """Return the fields `empirical` and `fewest_rows` of `ErrorStatistics`.

    If `robust`, the covariance is the sandwich. Otherwise it is needed only for a rounded or
    censored target, to which the expected information does not apply, and is the inverse of the
    observed information.
    """
    regression = search.regression
    if search.derivatives is None or (regression.target.observed.all_exact and not robust):
        return None, np.inf
    predictors, (curvature, scores) = regression.predictors, search.derivatives
    interior, shape = regression.free.copy(), search.shape
    lower, upper = predictors.family.bounds()
    off_bounds = (lower < shape) & (shape < upper)
    interior[predictors.intercepts[SHAPE]] = off_bounds & ~predictors.family.unidentified(shape)
    covariance, fewest_rows = _inverse_on(curvature, interior), np.inf
    if robust:
        # The penalty is a prior, which counts like further rows that agree with the model.
        prior_term = (covariance * search.likelihood.penalty) @ covariance
        covariance, fewest_rows = _sandwich(regression, scores, covariance)
        covariance += prior_term
    return np.where(np.outer(interior, interior), covariance, np.nan), fewest_rows


def error_statistics(search: RegressionSearch, robust: bool) -> ErrorStatistics:
    """Collect what the standard errors need from a finished search.

    `robust` asks for the sandwich, which is not used if the scale is from leave-one-out residuals.
    """
    regression, predictors, likelihood = search.regression, search.predictors, search.likelihood
    loc, sums = predictors.slices[LOC], regression.design.bounded_influence_gram[0]
    n_rows, derivatives = max(regression.n_values, len(regression.design)), search.derivatives
    use_sandwich = robust and not search.initial.leave_one_out
    empirical, fewest_rows = _empirical_covariance(search, use_sandwich)
    return ErrorStatistics(
        information=likelihood.information(search.best.point),
        observed=None if derivatives is None else derivatives.curvature[loc, loc].copy(),
        channel=np.repeat(range(len(predictors.columns)), [*map(len, predictors.columns)]),
        penalty=likelihood.penalty,
        free=regression.free,
        middle=sums[1:] / sums[0],
        shape=None if predictors.link else search.shape,
        left_over=max(1 - max(regression.rank - 1, 0) / n_rows, 0.1),
        search_unit=search.initial.unit,
        empirical=empirical,
        fewest_rows=fewest_rows,
    )


def model_covariance(stored: ErrorStatistics, family: Family, n: float) -> Array:
    """Return the inverse of the expected information per row, for a fit to `n` rows.

    A row of high leverage has a large expected information, but gives none if it is treated as an
    outlier. So no slope gets a smaller variance than the observed information gives it.
    """
    information, predictor, free = stored.information, stored.channel, stored.free
    loc = slice(predictor.searchsorted(predictor[-1]), None)
    if stored.shape is not None:
        law_information = family.information(np.array(stored.shape), n)
        information = information * law_information[np.ix_(predictor, predictor)]
    covariance = _inverse_on(information + np.diag(stored.penalty), free)
    if stored.observed is not None:
        observed = _inverse_on(stored.observed, free[loc]).diagonal()
        extra = np.fmax(observed - covariance.diagonal()[loc], 0)[1:]
        # Add the extra variance to each slope, keeping the fitted value at the mean row fixed.
        moves = np.vstack([-stored.middle * free[loc.start], np.eye(extra.size)])
        covariance[loc, loc] += (moves * extra) @ moves.T
    factor = np.where(predictor == predictor[-1], 1 / math.sqrt(stored.left_over), 1)
    return covariance * np.outer(factor, factor)


def covariance_of(stored: ErrorStatistics, family: Family, n: float) -> Array:
    """Return the covariance of the coefficients from `n` rows, with y in units of its spread."""
    covariance = model_covariance(stored, family, n)
    if stored.empirical is not None:
        interior = stored.empirical.diagonal() > 0
        on_bounds = np.where(np.outer(~interior, ~interior), covariance, 0)
        covariance = np.where(np.outer(interior, interior), stored.empirical, on_bounds)
    factor = np.where(stored.channel == stored.channel[-1], stored.search_unit, 1)
    return covariance * np.outer(factor, factor) / n
