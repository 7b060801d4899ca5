"""The covariance of a regression's parameters, from small statistics that the fit keeps."""

import math
from typing import NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._utils import Array
from skstable.linear_model._channels import LOC, SHAPE
from skstable.linear_model._design import dense
from skstable.linear_model._likelihood import symmetric
from skstable.linear_model._local_search import RegressionSearch
from skstable.linear_model._problem import RegressionProblem

# Each row's leverage and influence are computed for designs of up to so many entries, and
# columns. Larger ones have too many rows for one to matter, and use the mean leverage.
_MOST_ENTRIES, _MOST_COLUMNS = 2_000_000, 300
# A row's squared score is divided by 1 less its leverage, which is capped at this.
_MOST_LEVERAGE = 0.9


class ErrorStatistics(NamedTuple):
    """What `covariance_of` needs, by the variables of the search."""

    # See `RegressionLikelihood.information`; and the observed information of the location, if there is any.
    information: Array
    observed: Array | None
    # For each variable: its channel, the precision of its prior, and whether it is estimated.
    channel: Array
    penalty: Array
    free: Array
    # The mean row of the design, without its 1 and with far-out rows cut down.
    middle: Array
    # That of the family; None if the tail index varies.
    shape: Array | None
    # The share of the rows' freedom that the slopes leave to the residuals, as in least squares.
    left_over: float
    # That of the location's variables.
    search_unit: float
    # n times the covariance from the rows themselves, if that is to be used. It is NaN for the
    # variables that are on a bound.
    empirical: Array | None
    # The fewest equal rows that the variance of any slope is worth.
    fewest_rows: float


def _inverse_on(matrix: Array, free: Array) -> Array:
    out, square = np.zeros(matrix.shape), np.ix_(free, free)
    if free.any():
        size = np.sqrt(np.maximum(np.abs(matrix.diagonal()[free]), 1e-300))
        scaled = np.nan_to_num(matrix[square] / size / size[:, None])
        out[square] = np.linalg.inv(scaled + 1e-13 * np.eye(size.size)) / size / size[:, None]
    return out


def _is_small(regression: RegressionProblem) -> bool:
    height, width = regression.design.matrix.shape
    return width <= _MOST_COLUMNS and height * width <= _MOST_ENTRIES


def _leverages(regression: RegressionProblem) -> Array | float:
    """That of one repeat of each row."""
    design, place = regression.design, regression.channels.places[LOC]
    if not _is_small(regression):
        return min(regression.rank / max(regression.total, len(design)), _MOST_LEVERAGE)
    gram = design.bounded_influence_gram + np.diag(regression.penalty[place])
    reach = design.matrix @ _inverse_on(gram, regression.free[place])
    leverages = np.einsum("ij,ij->i", reach, dense(design.matrix))
    leverages *= design.bounded_influence_weights
    return np.clip(leverages / np.maximum(design.weights, 1), 0, _MOST_LEVERAGE)


def _sandwich(regression: RegressionProblem, scores: Array, bread: Array) -> tuple[Array, float]:
    """``bread (mean of score score') bread``, and `ErrorStatistics.fewest_rows`.

    `scores` has each row's by the channels. Their squares are raised for the row's leverage, as in
    MacKinnon and White's HC2.
    """
    design, channels = regression.design, regression.channels
    weights = design.weights / (1 - _leverages(regression)) / regression.total
    if not _is_small(regression):
        meat = np.zeros(bread.shape)
        for rows, block in design.blocks():
            squares = scores[:, rows] * (scores[:, None, rows] * weights[rows])
            channels.add(meat, channels.parts(block), squares)
        return bread @ symmetric(meat) @ bread, np.inf
    parts = zip(scores, channels.parts(dense(design.matrix)), strict=True)
    influence = np.vstack([score if part is None else score * part.T for score, part in parts])
    influence = bread @ influence
    squares = influence[channels.first[LOC] + 1 :] ** 2
    counts = (squares @ design.weights) ** 2 / (squares**2 @ design.weights)
    return (influence * weights) @ influence.T, np.fmin.reduce(counts, initial=np.inf)


def _empirical(search: RegressionSearch, robust: bool) -> tuple[Array | None, float]:
    """The sandwich; or the inverse of the observed information, if the expected does not apply."""
    regression = search.regression
    if search.derivatives is None or (regression.target.observed.all_exact and not robust):
        return None, np.inf
    channels, (curvature, scores) = regression.channels, search.derivatives
    inside, shape = regression.free.copy(), search.shape
    least, most = channels.family.bounds()
    inside[channels.first[SHAPE]] = (
        (least < shape) & (shape < most) & ~channels.family.unidentified(shape)
    )
    covariance, fewest_rows = _inverse_on(curvature, inside), np.inf
    if robust:
        # A prior is worth as much as rows that agree with the model.
        of_prior = (covariance * search.likelihood.penalty) @ covariance
        covariance, fewest_rows = _sandwich(regression, scores, covariance)
        covariance += of_prior
    return np.where(np.outer(inside, inside), covariance, np.nan), fewest_rows


def error_statistics(search: RegressionSearch, robust: bool) -> ErrorStatistics:
    regression, channels, likelihood = search.regression, search.channels, search.likelihood
    place, sums = channels.places[LOC], regression.design.bounded_influence_gram[0]
    n_rows, found = max(regression.total, len(regression.design)), search.derivatives
    empirical, fewest_rows = _empirical(search, robust and not search.first.is_left_out)
    return ErrorStatistics(
        information=likelihood.information(search.best.point),
        observed=None if found is None else found.curvature[place, place].copy(),
        channel=np.repeat(range(len(channels.columns)), [*map(len, channels.columns)]),
        penalty=likelihood.penalty,
        free=regression.free,
        middle=sums[1:] / sums[0],
        shape=None if channels.link else search.shape,
        left_over=max(1 - max(regression.rank - 1, 0) / n_rows, 0.1),
        search_unit=search.first.unit,
        empirical=empirical,
        fewest_rows=fewest_rows,
    )


def model_covariance(kept: ErrorStatistics, family: Family, n: float) -> Array:
    """The inverse of the expected information of one row in n.

    A far-out row of X promises much information, and gives none if it is taken for an outlier. So
    no slope gets a smaller variance than the observed information gives it.
    """
    information, channel, free = kept.information, kept.channel, kept.free
    loc = slice(channel.searchsorted(channel[-1]), None)
    if kept.shape is not None:
        of_law = family.information(np.array(kept.shape), n)
        information = information * of_law[np.ix_(channel, channel)]
    covariance = _inverse_on(information + np.diag(kept.penalty), free)
    if kept.observed is not None:
        observed = _inverse_on(kept.observed, free[loc]).diagonal()
        extra = np.fmax(observed - covariance.diagonal()[loc], 0)[1:]
        # A slope varies that much more, with the fit at the middle of the data held still.
        moves = np.vstack([-kept.middle * free[loc.start], np.eye(extra.size)])
        covariance[loc, loc] += (moves * extra) @ moves.T
    factor = np.where(channel == channel[-1], 1 / math.sqrt(kept.left_over), 1)
    return covariance * np.outer(factor, factor)


def covariance_of(kept: ErrorStatistics, family: Family, n: float) -> Array:
    """That of n rows, with y in units of its spread."""
    covariance = model_covariance(kept, family, n)
    if kept.empirical is not None:
        inside = kept.empirical.diagonal() > 0
        on_bounds = np.where(np.outer(~inside, ~inside), covariance, 0)
        covariance = np.where(np.outer(inside, inside), kept.empirical, on_bounds)
    factor = np.where(kept.channel == kept.channel[-1], kept.search_unit, 1)
    return covariance * np.outer(factor, factor) / n
