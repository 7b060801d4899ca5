"""The covariance of a regression's parameters, from small statistics that the fit keeps."""

import math
from typing import NamedTuple

import numpy as np

from skstable._fitting import Family
from skstable._utils import Array
from skstable.linear_model._channels import LOC, SHAPE
from skstable.linear_model._problem import Regression
from skstable.linear_model._search import Outcome


class ErrorStatistics(NamedTuple):
    """What `covariance_of` needs, by the variables of the search."""

    # See `Likelihood.information`; and the observed information of the location, if there is any.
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
    # If the expected information does not apply, n times the covariance of the variables that are
    # not on a bound, and NaN for the others.
    empirical: Array | None


def _empirical(regression: Regression, outcome: Outcome) -> Array | None:
    """The inverse of the observed information."""
    if outcome.curvature is None:
        return None
    channels, point = regression.channels, outcome.best.point
    inside, shape = regression.free.copy(), channels.shape(point)
    least, most = channels.family.bounds()
    inside[channels.first[SHAPE]] = (least < shape) & (shape < most) & ~channels.family.idle(shape)
    return np.where(np.outer(inside, inside), _inverse_on(outcome.curvature, inside), np.nan)


def error_statistics(regression: Regression, outcome: Outcome, unit: float) -> ErrorStatistics:
    channels, likelihood, point = regression.channels, outcome.likelihood, outcome.best.point
    place, sums = channels.places[LOC], regression.design.tamed_gram[0]
    n_rows = max(regression.total, len(regression.y))
    return ErrorStatistics(
        information=likelihood.information(point),
        observed=None if outcome.curvature is None else outcome.curvature[place, place].copy(),
        channel=np.repeat(range(len(channels.columns)), [*map(len, channels.columns)]),
        penalty=likelihood.penalty,
        free=regression.free,
        middle=sums[1:] / sums[0],
        shape=None if channels.link else channels.shape(point),
        left_over=max(1 - max(regression.rank - 1, 0) / n_rows, 0.1),
        search_unit=unit,
        empirical=None if regression.observed.all_exact else _empirical(regression, outcome),
    )


def _inverse_on(matrix: Array, free: Array) -> Array:
    out, square = np.zeros(matrix.shape), np.ix_(free, free)
    if free.any():
        size = np.sqrt(np.maximum(np.abs(matrix.diagonal()[free]), 1e-300))
        scaled = np.nan_to_num(matrix[square] / size / size[:, None])
        out[square] = np.linalg.inv(scaled + 1e-13 * np.eye(size.size)) / size / size[:, None]
    return out


def covariance_of(kept: ErrorStatistics, family: Family, n: float) -> Array:
    """The inverse of the expected information of n rows, with y in units of its spread.

    A far-out row of X promises much information, and gives none if it is taken for an outlier. So
    no slope gets a smaller variance than the observed information gives it.
    """
    information, channel, free = kept.information, kept.channel, kept.free
    loc = slice(channel.searchsorted(channel[-1]), None)
    if kept.shape is not None:
        information = (
            information * family.information(np.array(kept.shape), n)[np.ix_(channel, channel)]
        )
    covariance = _inverse_on(information + np.diag(kept.penalty), free)

    if kept.observed is not None:
        observed = _inverse_on(kept.observed, free[loc]).diagonal()
        extra = np.fmax(observed - covariance.diagonal()[loc], 0)[1:]
        # A slope varies that much more, with the fit at the middle of the data held still.
        moves = np.vstack([-kept.middle * free[loc.start], np.eye(extra.size)])
        covariance[loc, loc] += (moves * extra) @ moves.T
    if kept.empirical is not None:
        inside = kept.empirical.diagonal() > 0
        on_bounds = np.where(np.outer(~inside, ~inside), covariance, 0)
        covariance = np.where(np.outer(inside, inside), kept.empirical, on_bounds)
    factor = np.ones(free.size)
    factor[loc] = kept.search_unit / math.sqrt(kept.left_over)
    return covariance * np.outer(factor, factor) / n
