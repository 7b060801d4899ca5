"""The matching engine: choose parameters so that a model's statistics equal the observed ones.

It knows nothing of any law. A *binding* function gives the expected statistics and their
derivatives; a *spread* is the covariance of the statistics of one observation. All arrays hold a
batch of problems on their first axis.

Reference: Gouriéroux, Monfort and Renault, "Indirect inference".
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import chdtrc

from skstable._numerics.solvers._newton import Objective
from skstable._numerics.solvers._sandwich import sandwich, transposed
from skstable._utils import Array

WEIGHTINGS = ("two_step", "identity")
BINDINGS = ("exact", "simulated")
# Added to the diagonal of a correlation matrix, which may be singular to rounding.
_RIDGE = 1e-10
# The first of two steps only sets the weights, and may stop this many times sooner.
_FIRST_STEP_SLACK = 1000.0
# Each round brings the simulated binding's solution about 1 / sqrt(n H) times closer.
_SIMULATION_ROUNDS = 3


class MatchedModel(Protocol):
    """What is matched. A `point` holds parameters, and has shape (n_fits, n_params)."""

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        """Expected statistics, (n_fits, n_stats), and their slopes, (n_fits, n_stats, n_params).

        `rows` gives the number of the problem that each point belongs to.
        """

    def spread(self, point: Array) -> Array:
        """Covariance of the statistics of one observation, (n_fits, n_stats, n_stats)."""


def whiten(spread: Array) -> Array:
    """Matrices W with ``W spread W' = I``; both have shape (n_fits, n_stats, n_stats).

    A `spread` that is not finite is taken as the identity.
    """
    identity = np.eye(spread.shape[1])
    finite = np.isfinite(spread).all(axis=(1, 2), keepdims=True)
    spread = np.where(finite, spread, identity)
    deviation = np.sqrt(np.maximum(spread.diagonal(axis1=1, axis2=2), 1e-300))[:, None]
    correlation = spread / deviation / transposed(deviation)
    try:
        root = np.linalg.cholesky(correlation + _RIDGE * identity)
    except np.linalg.LinAlgError:
        # Some matrix is not positive definite: use the sizes of the eigenvalues.
        eigenvalues, vectors = np.linalg.eigh(correlation)
        return transposed(vectors / np.sqrt(np.abs(eigenvalues[:, None]) + _RIDGE)) / deviation
    return np.linalg.inv(root) / deviation


def weighted_distance(
    residual: Array, slopes: Array, whitener: Array | None
) -> tuple[Array, Array, Array]:
    """The objective ``-|W r|**2 / 2``, its gradient and its Gauss-Newton curvature.

    Parameters
    ----------
    residual : ndarray of shape (n_fits, n_stats)
        r, the observed statistics less the expected ones.
    slopes : ndarray of shape (n_fits, n_stats, n_params)
        D, the derivatives of the expected statistics.
    whitener : ndarray of shape (n_fits, n_stats, n_stats) or None
        W; None stands for the identity.

    Returns
    -------
    value : ndarray of shape (n_fits,)
    gradient : ndarray of shape (n_fits, n_params)
        ``(W D)' W r``.
    curvature : ndarray of shape (n_fits, n_params, n_params)
        ``(W D)' W D``.
    """
    residual = residual[..., None]
    if whitener is not None:
        residual, slopes = whitener @ residual, whitener @ slopes
    value = -0.5 * (residual * residual).sum(axis=(1, 2))
    gradient = (transposed(slopes) @ residual)[..., 0]
    return value, gradient, transposed(slopes) @ slopes


def match_statistics(
    model: MatchedModel,
    observed: Array,
    maximise_from: Callable[[Objective, float], Array],
    first_whitener: Array | None,
    weighting: str,
    simulate: Callable[[Array], Array] | None = None,
) -> tuple[Array, Array, Array]:
    """Minimise ``|W (observed - binding(point))|**2`` for each problem.

    Parameters
    ----------
    model : Model
    observed : ndarray of shape (n_fits, n_stats)
    climb : callable
        ``maximise_from(objective, slack)`` maximises an objective from where it last stopped, to `slack`
        times its usual tolerance, and returns the point.
    first_whitener : ndarray of shape (n_fits, n_stats, n_stats) or None
        The first W; None stands for the identity.
    weighting : {"two_step", "identity"}
        "two_step" solves again, with the W that whitens the spread at the first solution.
        "identity" keeps the first W.
    simulate : callable, optional
        The simulated binding, a function of the point. Its difference from the exact binding,
        which barely depends on the parameters when the random numbers are held fixed, is taken
        off the target until the two agree.

    Returns
    -------
    point : ndarray of shape (n_fits, n_params)
    residual : ndarray of shape (n_fits, n_stats)
        The target less the expected statistics at `point`.
    slopes : ndarray of shape (n_fits, n_stats, n_params)
        Derivatives of the expected statistics there.
    """
    all_rows = np.arange(len(observed))

    def solve(target: Array, whitener: Array | None, slack: float = 1) -> Array:
        def objective(point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            expected, slopes = model.binding(point, rows)
            return weighted_distance(
                target[rows] - expected, slopes, None if whitener is None else whitener[rows]
            )

        return maximise_from(objective, slack)

    target, whitener = observed, first_whitener
    if weighting == "two_step":
        first_point = solve(target, whitener, _FIRST_STEP_SLACK)
        whitener = whiten(model.spread(first_point))
    point = solve(target, whitener)
    if simulate is not None:
        for _ in range(_SIMULATION_ROUNDS):
            target = observed - simulate(point) + model.binding(point, all_rows)[0]
            point = solve(target, whitener)
    expected, slopes = model.binding(point, all_rows)
    return point, target - expected, slopes


def matching_covariance(slopes: Array, spread: Array, weighting: str, free: Array) -> Array:
    """Covariance of the matched parameters for one observation, with shapes as in `sandwich`.

    For slopes D and spread S it is ``(D' S**-1 D)**-1`` with "two_step" weights, and otherwise
    ``(D' D)**-1 D' S D (D' D)**-1``.
    """
    if weighting == "two_step":
        slopes, spread = whiten(spread) @ slopes, np.eye(spread.shape[1])
    return sandwich(transposed(slopes), slopes, spread, free)


def misfit(residual: Array, slopes: Array, spread: Array) -> Array:
    """The J statistic of one observation, (n_fits,), valid whatever weights gave the residual.

    It is the squared length of the whitened residual, less its projection on the whitened slopes.
    `slopes`, of shape (n_fits, n_stats, n_free), holds only the estimated parameters' columns.
    """
    whitener = whiten(spread)
    residual, slopes = whitener @ residual[..., None], np.nan_to_num(whitener @ slopes)
    if slopes.shape[2]:
        basis = np.linalg.qr(slopes)[0]
        residual = residual - basis @ (transposed(basis) @ residual)
    return (residual * residual).sum(axis=(1, 2))


def j_pvalue(statistic: Array, degrees: Array | int) -> Array:
    """The chi-square tail beyond a J statistic; NaN where there are no degrees of freedom."""
    return np.where(degrees > 0, chdtrc(np.maximum(degrees, 1), statistic), np.nan)
