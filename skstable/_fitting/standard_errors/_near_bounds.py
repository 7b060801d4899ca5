"""Error bars of a fit: its covariance near the bounds, in the user's units."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from skstable._fitting import Fits
from skstable._numerics import ALPHA, LOC, SCALE_AND_LOC, SHAPE
from skstable._numerics.exact import s1_jacobian, tangent
from skstable._numerics.solvers import transposed
from skstable._utils import Array, Uncertainty, chunks

# The margins from the bounds never exceed these, however little data there is.
WIDEST_MARGIN = np.array([0.4, 0.7])
# Rounds of the search for margins equal to the standard errors found at them.
_ROUNDS = 4
# Errors, at scale 1, of an estimate that only a guard has stopped: they span the whole space.
_UNKNOWN_ERRORS = np.array([1.0, 1.1, 3.0, 3.0])
# Up to so many scales between the two locations, the information can be inverted.
_FARTHEST_S1 = 1e4
# Series whose covariances are computed together.
_BATCH = 256

# From alpha, beta and fits to n times the S0 covariance at scale 1: see `Method._covariance`.
Covariance: TypeAlias = Callable[[Array, Array, Fits], Array]


def _off_the_pole(covariance: Covariance, alpha: Array, beta: Array, fits: Fits) -> Array:
    """`covariance` with a known S1 location, where that is very many scales from the data.

    The information is then singular to rounding. It is taken further from alpha = 1, which
    changes only the error of alpha, in proportion to ``alpha - 1``.
    """
    stretch = np.where(alpha == 1, 1, np.maximum(np.abs(beta * tangent(alpha)) / _FARTHEST_S1, 1))
    out = covariance(np.where(stretch > 1, 1 + (alpha - 1) * stretch, alpha), beta, fits)
    out[:, ALPHA] /= stretch[:, None]
    out[:, :, ALPHA] /= stretch[:, None]
    return out


def moved_inside(shape: Array, margin: Array) -> Array:
    """Alpha and beta, along the last axis, at least `margin` inside alpha = 2 and |beta| = 1."""
    return np.copysign(np.minimum(np.abs(shape), np.array([2, 1]) - margin), shape)


def _inside_bounds(covariance: Covariance, fits: Fits, free: Array) -> Array:
    """Covariances taken at least one standard error inside alpha = 2 and |beta| = 1.

    On those bounds the information is infinite, and the asymptotic error of 0 says nothing about
    a finite sample.
    """
    shape, n = fits.parameters[:, SHAPE], fits.n_values
    out = np.empty((len(fits), 4, 4))
    margin = np.minimum(free[SHAPE] / np.sqrt(n)[:, None], WIDEST_MARGIN)
    used = np.full(shape.shape, np.nan)
    for _ in range(_ROUNDS):
        inside = moved_inside(shape, margin)
        moved = np.flatnonzero((inside != used).any(axis=1))
        if not moved.size:
            break
        used = inside
        alpha, beta = inside[moved].T
        out[moved] = covariance(alpha, beta, fits.take(moved)) / n[moved, None, None]
        errors = np.sqrt(np.abs(out.diagonal(axis1=1, axis2=2)[:, SHAPE]))
        margin = np.fmin(errors, WIDEST_MARGIN) * free[SHAPE]
    return out


def error_bars(covariance: Covariance, fits: Fits, free: Array, in_s1: bool) -> Uncertainty:
    """Errors in the data's units, of the S0 or the S1 parameters; NaN where a fit failed."""
    standard = np.full((len(fits), 4, 4), np.nan)
    if in_s1 and not free[LOC] and free.sum() > 1:
        covariance = partial(_off_the_pole, covariance)
    with np.errstate(all="ignore"):
        for rows in chunks(np.flatnonzero(fits.succeeded), _BATCH):
            standard[rows] = _inside_bounds(covariance, fits.take(rows), free)
        if "held" in fits.statistics:
            standard[fits.statistics["held"] & fits.succeeded] = np.diag(_UNKNOWN_ERRORS**2)
        if in_s1:
            # The delta method, with the location still in units of the scale.
            change = s1_jacobian(fits.alpha, fits.beta, fits.scale)
            change[:, LOC, SHAPE] /= fits.scale[:, None]
            standard = change @ standard @ transposed(change)
        standard = (standard + transposed(standard)) / 2 * np.outer(free, free)
        units = np.ones((len(fits), 4))
        units[:, SCALE_AND_LOC] = fits.scale[:, None]
        return Uncertainty.in_units(standard, units)
