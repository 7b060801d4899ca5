"""Standard errors in the data's units, including those of estimates on or near a bound."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from skstable._fitting import Fits
from skstable._numerics import ALPHA, LOC, SCALE_AND_LOC, SHAPE
from skstable._numerics.exact import s1_jacobian, tangent
from skstable._numerics.solvers import transposed
from skstable._utils import Array, Uncertainty, chunks

# A covariance is evaluated at a margin inside alpha = 2 and |beta| = 1. However small the sample
# is, the margins in alpha and beta do not exceed these.
MAX_MARGIN = np.array([0.4, 0.7])
# The margins are iterated up to this many times, to make them equal the standard errors there.
_MARGIN_ITERATIONS = 4
# An estimate that was stopped only by the tie guard gets these standard errors, at scale 1. Its
# confidence intervals then span the whole parameter space.
_UNKNOWN_ERRORS = np.array([1.0, 1.1, 3.0, 3.0])
# The information can be inverted while the S0 and S1 locations are at most this many scales apart.
_MAX_LOCATION_SHIFT = 1e4
# Covariances are computed for this many series at a time, so that temporary arrays stay small.
_SERIES_PER_CHUNK = 256

# A function of alpha, beta and the fits, which returns n times the S0 covariance at
# scale 1. See `BaseStableEstimator._covariance`.
Covariance: TypeAlias = Callable[[Array, Array, Fits], Array]


def _covariance_near_pole(covariance: Covariance, alpha: Array, beta: Array, fits: Fits) -> Array:
    """Evaluate `covariance` with a known S1 location, which may be very far from the data.

    Close to the pole at alpha = 1 the information is singular to within rounding error. It is
    therefore evaluated further from the pole and rescaled. Only the standard error of alpha
    changes, in proportion to ``alpha - 1``.
    """
    shift = np.abs(beta * tangent(alpha))
    factor = np.where(alpha == 1, 1, np.maximum(shift / _MAX_LOCATION_SHIFT, 1))
    out = covariance(np.where(factor > 1, 1 + (alpha - 1) * factor, alpha), beta, fits)
    out[:, ALPHA] /= factor[:, None]
    out[:, :, ALPHA] /= factor[:, None]
    return out


def moved_inside(shape: Array, margin: Array) -> Array:
    """Return (alpha, beta), on the last axis, at least `margin` inside their bounds.

    The bounds concerned are alpha = 2 and ``|beta| = 1``.
    """
    return np.copysign(np.minimum(np.abs(shape), np.array([2, 1]) - margin), shape)


def _covariance_inside_bounds(covariance: Covariance, fits: Fits, free: Array) -> Array:
    """Return covariances at scale 1, evaluated at least one standard error inside the bounds.

    At alpha = 2 and at ``|beta| = 1`` the information is infinite, and the asymptotic standard
    error of 0 says nothing about a finite sample. The result has shape (n_series, 4, 4).
    """
    shape, n = fits.parameters[:, SHAPE], fits.n_values
    out = np.empty((len(fits), 4, 4))
    margin = np.minimum(free[SHAPE] / np.sqrt(n)[:, None], MAX_MARGIN)
    used = np.full(shape.shape, np.nan)
    for _ in range(_MARGIN_ITERATIONS):
        inside = moved_inside(shape, margin)
        moved = np.flatnonzero((inside != used).any(axis=1))
        if not moved.size:
            break
        used = inside
        alpha, beta = inside[moved].T
        out[moved] = covariance(alpha, beta, fits.take(moved)) / n[moved, None, None]
        errors = np.sqrt(np.abs(out.diagonal(axis1=1, axis2=2)[:, SHAPE]))
        margin = np.fmin(errors, MAX_MARGIN) * free[SHAPE]
    return out


def error_bars(covariance: Covariance, fits: Fits, free: Array, in_s1: bool) -> Uncertainty:
    """Return the standard errors and covariances of `fits` in the data's units.

    `free` is the mask of the estimated parameters, and `in_s1` says whether the location is
    reported in S1 or in S0. A series that has no fit gets NaN.
    """
    standard = np.full((len(fits), 4, 4), np.nan)
    if in_s1 and not free[LOC] and free.sum() > 1:
        covariance = partial(_covariance_near_pole, covariance)
    with np.errstate(all="ignore"):
        for rows in chunks(np.flatnonzero(fits.succeeded), _SERIES_PER_CHUNK):
            standard[rows] = _covariance_inside_bounds(covariance, fits.take(rows), free)
        if "held" in fits.statistics:
            standard[fits.statistics["held"] & fits.succeeded] = np.diag(_UNKNOWN_ERRORS**2)
        if in_s1:
            # The delta method, with the location still in units of the scale.
            jacobian = s1_jacobian(fits["alpha"], fits["beta"], fits["scale"])
            jacobian[:, LOC, SHAPE] /= fits["scale"][:, None]
            standard = jacobian @ standard @ transposed(jacobian)
        standard = (standard + transposed(standard)) / 2 * np.outer(free, free)
        units = np.ones((len(fits), 4))
        units[:, SCALE_AND_LOC] = fits["scale"][:, None]
        return Uncertainty.in_units(standard, units)
