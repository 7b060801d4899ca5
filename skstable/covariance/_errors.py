"""The Cramér-Rao covariance of alpha, the scales and the locations.

In an elliptical law three blocks are orthogonal: the location; alpha with the overall size; and the
shape at a fixed determinant. Each needs only a mean over the law of the distance.
"""

import math

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtri

from skstable._numerics import ELLIPTICAL_ALPHA_MIN
from skstable._numerics.elliptical import radial
from skstable._utils import Array, Uncertainty
from skstable.covariance._distances import alpha_step
from skstable.covariance._fit import EllipticalFit

_N_NODES = 1500


def _information(alpha: float, dimension: int, is_known: bool) -> tuple[Array, float, float]:
    """That of one row: by alpha and the log size; and by the location and the rest of the shape.

    The last two are factors, which would be 1 / 2 and 1 under the normal law.
    """
    law, half = radial(alpha, dimension), dimension / 2
    width, reach = 0.5 / math.sqrt(half), 60 / alpha if alpha < 2 else 5
    y, step = np.linspace(
        -math.asinh((60 / alpha + 40) / width), math.asinh(reach / width), _N_NODES, retstep=True
    )
    u = math.log(half) + width * np.sinh(y)
    log, log_weight, _ = law.terms(u)
    chances = np.exp(law.log_density_of_u(u, log)) * width * np.cosh(y) * step
    pull, by_alpha = np.exp(u + log_weight), np.zeros(u.size)
    if not is_known:
        move = alpha_step(alpha)
        above, below = (radial(alpha + sign * move, dimension).terms(u)[0] for sign in (1, -1))
        by_alpha = (above - below) / (2 * move)
    scores = np.array([by_alpha, pull - half])
    of_location = chances @ (pull * np.exp(log_weight)) / dimension
    return (scores * chances) @ scores.T, of_location, chances @ pull**2 / (half * (half + 1))


def uncertainty_of(fit: EllipticalFit, is_known: bool) -> Uncertainty:
    """With gaps, a column's error is that of its own number of values, which is approximate."""
    d, n, alpha = fit.loc.size, fit.n_rows[1:].sum(), fit.alpha
    if not is_known:  # the information is infinite at 2, which says nothing about n rows
        alpha = min(max(alpha, ELLIPTICAL_ALPHA_MIN + 1e-3), 2 - min(4 / n, 0.2))
    radial_part, of_location, of_shape = np.zeros((2, 2)), 0.0, 0.0
    for dimension in np.flatnonzero(fit.n_rows[1:]) + 1:
        count = fit.n_rows[dimension]
        first, second, third = _information(alpha, int(dimension), is_known)
        radial_part += count * first
        of_location, of_shape = of_location + count * second, of_shape + count * third
    pair = np.diag([0, 1 / radial_part[1, 1]]) if is_known else np.linalg.inv(radial_part)

    scale = np.sqrt(fit.shape.diagonal())
    correlation = fit.shape / scale / scale[:, None]
    fewer = np.sqrt(np.outer(n / fit.n_values, n / fit.n_values))
    # A log scale is half the log size, and half the log of its entry in the rest of the shape.
    spread = block_diag([[1.0]], np.full((d, 1), 0.5))
    covariance = block_diag(spread @ pair @ spread.T, fewer * correlation / of_location)
    covariance[1 : d + 1, 1 : d + 1] += fewer * (correlation**2 - 1 / d) / (2 * of_shape)
    return Uncertainty.in_units(covariance[None], np.concatenate([[1], scale, scale])[None])


def alpha_interval(fit: EllipticalFit, error: float, level: float) -> Array:
    """The alphas that lie within z of their own standard errors from the estimate.

    Towards 2 the error shrinks, so an estimate that is too high would otherwise seem too sure. The
    variance is taken as a line in alpha.
    """
    z = ndtri((1 + level) / 2)
    drop = min(2 * error, fit.alpha - ELLIPTICAL_ALPHA_MIN)
    below = uncertainty_of(fit._replace(alpha=fit.alpha - drop), False).std_errors[0, 0]
    shift = z * z * (below**2 - error**2) / max(drop, error) / 2
    ends = fit.alpha - shift + math.hypot(shift, z * error) * np.array([-1, 1])
    return ends.clip(ELLIPTICAL_ALPHA_MIN, 2)
