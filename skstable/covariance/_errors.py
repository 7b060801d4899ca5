"""The asymptotic (Cramér-Rao) covariance of alpha, the scales and the locations.

The Fisher information of an elliptical law has three orthogonal blocks: the location; alpha with
the overall size of the shape; and the shape at a fixed determinant. Each block needs only an
expectation over the law of the distance.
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

# Expectations over the law of the distance use the trapezoid rule with this many nodes.
_N_NODES = 1500


def _information(alpha: float, dimension: int, is_known: bool) -> tuple[Array, float, float]:
    """Return the three blocks of the Fisher information of one row.

    The first is the 2 x 2 matrix for alpha and the log size, with zeros for alpha if it `is_known`.
    The other two are scalar factors, for the location and for the shape at a fixed determinant.
    Under the normal law they are 1 / 2 and 1.
    """
    law, half = radial(alpha, dimension), dimension / 2
    width = 0.5 / math.sqrt(half)
    left, right = 60 / alpha + 40, 60 / alpha if alpha < 2 else 5
    # The nodes cover that range of u on both sides of log(half), and are densest there.
    ends = -math.asinh(left / width), math.asinh(right / width)
    y, step = np.linspace(*ends, _N_NODES, retstep=True)
    u = math.log(half) + width * np.sinh(y)
    log, log_weight, _ = law.terms(u)
    masses = np.exp(law.log_density_of_u(u, log)) * width * np.cosh(y) * step
    weighted_distance, by_alpha = np.exp(u + log_weight), np.zeros(u.size)
    if not is_known:
        delta = alpha_step(alpha)
        above, below = (radial(alpha + sign * delta, dimension).terms(u)[0] for sign in (1, -1))
        by_alpha = (above - below) / (2 * delta)
    scores = np.array([by_alpha, weighted_distance - half])
    location_factor = masses @ (weighted_distance * np.exp(log_weight)) / dimension
    shape_factor = masses @ weighted_distance**2 / (half * (half + 1))
    return (scores * masses) @ scores.T, location_factor, shape_factor


def uncertainty_of(fit: EllipticalFit, is_known: bool) -> Uncertainty:
    """Return the covariance of the estimates of alpha, the scales and the locations.

    `is_known` says whether alpha was fixed. With missing values, the errors of each column are
    scaled to its own number of values, which is an approximation.
    """
    d, n, alpha = fit.loc.size, fit.n_rows[1:].sum(), fit.alpha
    if not is_known:
        # The information is infinite at alpha = 2, which does not describe a finite sample.
        alpha = min(max(alpha, ELLIPTICAL_ALPHA_MIN + 1e-3), 2 - min(4 / n, 0.2))
    radial_total, location_factor, shape_factor = np.zeros((2, 2)), 0.0, 0.0
    for dimension in np.flatnonzero(fit.n_rows[1:]) + 1:
        count = fit.n_rows[dimension]
        radial_block, location_term, shape_term = _information(alpha, int(dimension), is_known)
        radial_total += count * radial_block
        location_factor += count * location_term
        shape_factor += count * shape_term
    inverse = np.diag([0, 1 / radial_total[1, 1]]) if is_known else np.linalg.inv(radial_total)

    scale = np.sqrt(fit.shape.diagonal())
    correlation = fit.shape / scale / scale[:, None]
    inflation = np.sqrt(np.outer(n / fit.n_values, n / fit.n_values))
    # A column's log scale is half the log size, plus half the log of its diagonal entry in the
    # shape at a fixed determinant.
    jacobian = block_diag([[1.0]], np.full((d, 1), 0.5))
    covariance = block_diag(
        jacobian @ inverse @ jacobian.T, inflation * correlation / location_factor
    )
    covariance[1 : d + 1, 1 : d + 1] += inflation * (correlation**2 - 1 / d) / (2 * shape_factor)
    return Uncertainty.in_units(covariance[None], np.concatenate([[1], scale, scale])[None])


def alpha_interval(fit: EllipticalFit, error: float, level: float) -> Array:
    """Return a confidence interval for alpha, whose estimate has the standard error `error`.

    It holds every alpha that lies within z standard errors of the estimate, where the standard
    error is taken at that alpha and z is the normal quantile for `level`. The error shrinks towards
    2, so the usual interval would be too narrow around an estimate that is too high. The variance
    is approximated as a linear function of alpha.
    """
    z = ndtri((1 + level) / 2)
    drop = min(2 * error, fit.alpha - ELLIPTICAL_ALPHA_MIN)
    below = uncertainty_of(fit._replace(alpha=fit.alpha - drop), False).std_errors[0, 0]
    shift = z * z * (below**2 - error**2) / max(drop, error) / 2
    ends = fit.alpha - shift + math.hypot(shift, z * error) * np.array([-1, 1])
    return ends.clip(ELLIPTICAL_ALPHA_MIN, 2)
