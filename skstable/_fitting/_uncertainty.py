"""Error bars of a fit: the covariance near the bounds, its units, intervals and the summary."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skstable._numerics import ALPHA_MIN, s1_jacobian, transposed
from skstable._utils import Array

NAMES = ("alpha", "beta", "scale", "loc")
# The margins from the bounds never exceed these, however little data there is.
_WIDEST_MARGIN = np.array([0.4, 0.7])
# Rounds of the search for margins equal to the standard errors found at them.
_ROUNDS = 4
# Series whose covariances are computed together.
_BATCH = 256


class Uncertainty(NamedTuple):
    std_errors: Array
    covariance: Array


def _inside_bounds(
    covariance_at: Callable[[Array, Array], Array], shape: Array, rows: Array, n: Array, free: Array
) -> Array:
    """Covariances taken at least one standard error inside alpha = 2 and |beta| = 1.

    On those bounds the information is infinite, and the asymptotic error of 0 says nothing about
    a finite sample.
    """
    out = np.empty((rows.size, 4, 4))
    margin = np.minimum(free[:2] / np.sqrt(n)[:, None], _WIDEST_MARGIN)
    used, todo = np.full(shape.shape, np.nan), np.arange(rows.size)
    for _ in range(_ROUNDS):
        inside = np.copysign(np.minimum(np.abs(shape), np.array([2, 1]) - margin), shape)
        todo = np.flatnonzero((inside != used).any(axis=1))
        if not todo.size:
            break
        used = inside
        out[todo] = covariance_at(inside[todo], rows[todo]) / n[todo, None, None]
        errors = np.sqrt(np.abs(out[:, [0, 1], [0, 1]]))
        margin = np.fmin(errors, _WIDEST_MARGIN) * free[:2]
    return out


def assemble(
    covariance_at: Callable[[Array, Array], Array],
    parameters: Array,
    n: Array,
    free: Array,
    s1: bool,
) -> Uncertainty:
    """Errors in the data's units, from a function of shapes and series numbers.

    That function gives the S0 covariance of one observation, for scale 1.
    """
    standard = np.full((len(parameters), 4, 4), np.nan)
    fitted = np.flatnonzero(~np.isnan(parameters[:, 0]))
    alpha, beta, scale, _ = parameters.T
    with np.errstate(all="ignore"):
        for start in range(0, fitted.size, _BATCH):
            rows = fitted[start : start + _BATCH]
            standard[rows] = _inside_bounds(
                covariance_at, parameters[rows, :2], rows, n[rows], free
            )
        if s1:
            change = s1_jacobian(alpha, beta, scale)
            change[:, 3, :2] /= scale[:, None]
            standard = change @ standard @ transposed(change)
        standard = (standard + transposed(standard)) / 2 * np.outer(free, free)
        units = np.where([False, False, True, True], scale[:, None], 1.0)
        errors = np.sqrt(np.abs(standard.diagonal(axis1=1, axis2=2))) * units
        return Uncertainty(errors, standard * units[:, None] * units[..., None])


def intervals(estimates: Array, errors: Array, level: float) -> Array:
    """Normal intervals, that of the scale taken in its logarithm, cut to the parameter space."""
    steps = ndtri((1 + level) / 2) * errors[..., None] * np.array([-1, 1])
    out = estimates[..., None] + steps
    out[:, 0] = out[:, 0].clip(ALPHA_MIN, 2)
    out[:, 1] = out[:, 1].clip(-1, 1)
    out[(estimates[:, 0] == 2) & (errors[:, 1] > 0), 1] = -1, 1
    out[:, 2] = estimates[:, 2:3] * np.exp(np.minimum(steps[:, 2] / estimates[:, 2:3], 50))
    return out
