"""The covariance of a regression's parameters, from small statistics that the fit keeps."""

import math
from typing import Any

import numpy as np

from skstable._fitting import StandardLaws, inner_shape
from skstable._numerics import ALPHA, LOC, SHAPE
from skstable._utils import Array
from skstable.linear_model._search import RegressionSearch


def _inverse_on(matrix: Array, free: Array) -> Array:
    out, square = np.zeros(matrix.shape), np.ix_(free, free)
    if free.any():
        size = np.sqrt(np.maximum(np.abs(matrix.diagonal()[free]), 1e-300))
        scaled = np.nan_to_num(matrix[square] / size / size[:, None])
        out[square] = np.linalg.inv(scaled + 1e-13 * np.eye(size.size)) / size / size[:, None]
    return out


def error_statistics(search: RegressionSearch) -> dict[str, Any]:
    """What `covariance_of` needs, by the variables of the search."""
    likelihood, channels, problem = search.likelihood, search.channels, search.problem
    place, sums = channels.places[LOC], problem.design.tamed_gram[0]
    return {
        "information": likelihood.information(search.point),
        "observed": None if search.curvature is None else search.curvature[place, place].copy(),
        "channel": np.repeat(np.arange(4), [len(columns) for columns in channels.columns]),
        "middle": sums[1:] / sums[0],
        "penalty": likelihood.penalty,
        "free": problem.free,
        "shape": None if channels.varies(ALPHA) else search.shape(),
        # The fitted slopes make the residuals too small, as in least squares.
        "left_over": max(1 - max(problem.rank - 1, 0) / max(search.total, len(problem.y)), 0.1),
    }


def covariance_of(fits: dict[str, Any]) -> Array:
    """The inverse of the expected information, for the parameters over their ``units``.

    A far-out row of X promises much information, and gives none if it is taken for an outlier. So
    no slope gets a smaller variance than the observed information gives it.
    """
    information, channel, free = fits["information"], fits["channel"], fits["free"]
    first, of_location = channel.searchsorted(np.arange(4)), channel == LOC
    if fits["shape"] is not None:
        free_of_law = np.array([*free[first[SHAPE]], True, True])
        shape = inner_shape(fits["shape"][0], fits["shape"][1], fits["n_values"], free_of_law)
        of_law = StandardLaws(shape[:1], shape[1:]).information()[0]
        information = information * of_law[np.ix_(channel, channel)]
    covariance = _inverse_on(information + np.diag(fits["penalty"]), free)

    if fits["observed"] is not None:
        observed = _inverse_on(fits["observed"], free[of_location]).diagonal()
        extra = np.fmax(observed - covariance.diagonal()[of_location], 0)[1:]
        # A slope varies that much more, with the fit at the middle of the data held still.
        moves = np.vstack([-fits["middle"] * free[first[LOC]], np.eye(extra.size)])
        covariance[first[LOC] :, first[LOC] :] += (moves * extra) @ moves.T
    factor = np.ones(free.size)
    factor[of_location] = fits["search_unit"] / math.sqrt(fits["left_over"])
    covariance *= np.outer(factor, factor) / fits["n_values"]

    # The four intercepts move to where they are reported.
    covariance[first] = fits["mixing"] @ covariance
    covariance[:, first] = covariance @ fits["mixing"].T
    return covariance[np.ix_(fits["order"], fits["order"])]
